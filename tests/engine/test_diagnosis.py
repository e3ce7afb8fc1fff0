from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine.optimise.analysis.sensitivity import power_curves
from tests.support.problems import KINDS, drawn, sinr_by_definition, with_whole_model


def feasible(problem, backend="dual", **changes):
    status = engine.solve(replace(problem, **changes), "full", backend).status
    assert status != "failed"
    return status != "infeasible"


def check_tight(problem, backend):
    diagnosis = engine.diagnose(problem)
    if diagnosis.sinr_headroom_db > -np.inf:
        edge_db = problem.sinr_target_db + diagnosis.sinr_headroom_db
        assert feasible(problem, backend, sinr_target_db=edge_db - 0.05)
        assert not feasible(problem, backend, sinr_target_db=edge_db + 0.05)
    if diagnosis.power_cap_factor < np.inf:
        edge_w = problem.max_power_w * diagnosis.power_cap_factor
        assert feasible(problem, backend, max_power_w=1.02 * edge_w)
        assert not feasible(problem, backend, max_power_w=0.98 * edge_w)
    else:
        assert not feasible(problem, backend, max_power_w=1e4 * problem.max_power_w)


@given(st.sampled_from(KINDS), st.integers(0, 10**6), st.integers(1, 7))
def test_a_diagnosis_is_tight(kind, seed, users):
    check_tight(drawn(kind, seed, users), "dual")


@pytest.mark.parametrize("kind", ["plain", "tight caps", "poor CSI", "infeasible"])
def test_the_cone_form_finds_the_same_edge(kind):
    check_tight(drawn(kind, 1), "socp")


@given(st.integers(0, 10**6))
def test_no_user_can_join_the_admitted(seed):
    problem = drawn("plain", seed, users=9, rrhs=2)
    admitted = engine.diagnose(problem).admitted_users
    assert feasible(problem.of_users(admitted))
    for user in np.flatnonzero(~admitted):
        assert not feasible(problem.of_users(admitted | (np.arange(9) == user)))


def test_a_user_with_no_channel():
    diagnosis = engine.diagnose(engine.Problem([[[1.0]], [[0.0]]], noise_power_w=1e-3))
    assert (diagnosis.sinr_headroom_db, diagnosis.power_cap_factor) == (-np.inf, np.inf)
    assert diagnosis.admitted_users.tolist() == [True, False]


@pytest.mark.parametrize("kind", ["plain", "tight caps", "mixed targets"])
@pytest.mark.parametrize("seed", range(4))
def test_prices_match_finite_differences(kind, seed):
    problem = drawn(kind, seed)
    if seed % 2:
        problem = with_whole_model(problem, seed, capacity=False)
    plan = engine.solve(problem, "full" if kind == "tight caps" else "optimal")
    explanation = engine.diagnose(problem, plan).explanation

    def slopes(field, steps):
        def total_w(step):
            moved = replace(problem, **{field: getattr(problem, field) + step})
            return engine.solve_links(moved, plan.links).total_power_w

        return np.array([(total_w(step) - total_w(-step)) / (2 * step.sum()) for step in steps])

    by_target = slopes("sinr_target_db", 1e-3 * np.eye(3))
    by_cap = slopes("max_power_w", 1e-3 * np.diag(problem.max_power_w))
    assert explanation.target_price_w_per_db == pytest.approx(by_target, 1e-3)
    assert explanation.cap_price_w_per_w == pytest.approx(-by_cap, rel=1e-2, abs=1e-3)
    assert (explanation.binding_caps == (by_cap < -1e-3)).all()


def test_what_robustness_buys():
    problem = drawn("poor CSI", 1, antennas=4)
    plan = engine.solve(problem)
    explanation = engine.diagnose(problem, plan).explanation
    trusting = engine.solve_links(replace(problem, error_variance=0.0), plan.links, "socp")
    expected_db = 10 * np.log10(sinr_by_definition(problem, trusting.beamformers))
    assert explanation.unprotected_sinr_db == pytest.approx(expected_db, abs=1e-2)
    assert (expected_db < problem.sinr_target_db).all()
    assert explanation.energy_kwh_per_year == pytest.approx(plan.total_power_w * 24 * 365 / 1000)


@pytest.mark.parametrize("target_db", [0, 14])
def test_the_rough_diagnosis_of_the_largest_networks_errs_on_the_feasible_side(
    monkeypatch, target_db
):
    problem = engine.Scenario(sinr_target_db=target_db, max_power_w=1).problem()
    exact = engine.diagnose(problem)
    monkeypatch.setattr("engine.optimise.analysis.diagnosis._MOST_USERS_IN_FULL", 2)
    rough = engine.diagnose(problem)
    assert not rough.every_link
    assert 0 <= exact.sinr_headroom_db - rough.sinr_headroom_db <= 0.25
    assert rough.power_cap_factor >= exact.power_cap_factor / 1.002
    assert (rough.power_cap_factor <= 1) == rough.admitted_users.all() == (target_db == 0)
    assert feasible(problem.of_users(rough.admitted_users))
    assert power_curves(problem, rough) == {}
