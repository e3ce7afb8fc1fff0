import numpy as np
import pytest

import engine
from engine.optimise.audit import audit
from tests.support.problems import drawn

ONES = np.ones((2, 3, 2))


@pytest.mark.parametrize(
    ("field", "value", "allowed"),
    [
        ("channels", np.ones((2, 3)), "three axes"),
        ("channels", np.full((2, 3, 2), np.nan), "finite"),
        ("channels", np.ones((0, 3, 2)), "1 to 1,000"),
        ("channels", np.broadcast_to(1.0, (10**6, 200, 8)), "1 to 1,000"),
        ("channels", np.ones((1, 100, 100)), "4,096"),
        ("channels", [[[1], [1, 2]]], "rows of one length"),
        ("channels", "text", "numbers"),
        ("error_variance", -1.0, "0 to"),
        ("error_variance", np.zeros((3, 2)), "(2, 3)"),
        ("noise_power_w", 0.0, "1e-40"),
        ("sinr_target_db", [5.0, np.nan], "-100 to 100"),
        ("sinr_target_db", 1j, "real"),
        ("max_power_w", [1.0, 1.0], "(3,)"),
        ("max_power_w", np.inf, "1e+40"),
        ("fronthaul_w_per_bps_hz", [1, 2], "one number"),
        ("amplifier_factor", None, "real"),
    ],
)
def test_bad_input_names_the_field_and_what_is_allowed(field, value, allowed):
    with pytest.raises(engine.InputError) as caught:
        engine.Problem(**{"channels": ONES, field: value})
    assert caught.value.field == field
    assert field in str(caught.value)
    assert allowed in str(caught.value)


def test_a_problem_keeps_its_own_copy():
    channels = ONES.astype(complex)
    problem = engine.Problem(channels)
    channels[:] = 0
    assert problem.channels.all()
    assert not problem.channels.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "scfb"}, "Did you mean 'scfa'"),
        ({"backend": "scop"}, "Did you mean 'socp'"),
        ({"time_limit_s": 0}, "above 0"),
        ({"time_limit_s": float("nan")}, "above 0"),
        ({"method": "mm", "options": {"thetta": 1}}, "Did you mean 'theta'"),
        ({"method": "mm", "options": {"theta": -1}}, "theta is -1"),
        ({"options": 3}, "dict"),
    ],
)
def test_bad_arguments_of_solve(arguments, message):
    with pytest.raises(engine.InputError, match=message):
        engine.solve(engine.Problem(ONES), **arguments)


@pytest.mark.parametrize("links", [np.ones((3, 2)), np.full((2, 3), 0.5), None])
def test_bad_links(links):
    with pytest.raises(engine.InputError, match="links"):
        engine.solve_links(engine.Problem(ONES), links)


def test_the_audit_catches_each_broken_constraint():
    problem = drawn("plain", 0)
    plan = engine.solve(problem, "full")
    links, beams = plan.links, plan.beamformers
    assert audit(problem, links, beams).fault is None
    assert "SINR" in audit(problem, links, 0.999 * beams).fault
    assert "cap" in audit(problem, links, 1e3 * beams).fault
    assert "does not pay" in audit(problem, np.eye(3, dtype=bool), beams).fault
    assert audit(problem, links, np.nan * beams).fault


def test_a_solver_that_errs_gives_no_plan(monkeypatch):
    from engine.optimise.beamforming.dual import DualBackend

    honest = DualBackend.solve

    def too_weak(*arguments):
        answer = honest(*arguments)
        return answer._replace(beamformers=0.9 * answer.beamformers)

    monkeypatch.setattr(DualBackend, "solve", too_weak)
    plan = engine.solve(drawn("plain", 0), "full")
    assert (plan.status, plan.beamformers) == ("failed", None)
