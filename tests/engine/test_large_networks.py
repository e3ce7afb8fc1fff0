"""What only large networks reach: BLAS, the sparse audit, and deadlines inside one solve."""

import numpy as np
import pytest

import engine
from engine.optimise.analysis.explanation import explain
from engine.optimise.audit import reception
from engine.optimise.methods.link_sets import rank_per_user
from engine.reports.wording import findings
from tests.support.problems import check_plan


def spread_out(users, rrhs, antennas):
    size = {"user_count": users, "rrh_count": rrhs, "antennas_per_rrh": antennas}
    return engine.Scenario(**size, radius_m=500 * (rrhs / 8) ** 0.5).problem()


@pytest.mark.parametrize("users", [128, 203])
def test_blocked_algebra_agrees_with_the_closed_form(users):
    """With one antenna for each user, the least powers solve a linear system."""
    generator = np.random.default_rng(users)
    channels = 0.05 * generator.normal(size=(users, users, 1)) + np.eye(users)[:, :, None]
    problem = engine.Problem(channels, noise_power_w=1.0, sinr_target_db=0.0, max_power_w=1e3)
    gain = channels[:, :, 0] ** 2
    power_w = np.linalg.solve(2 * np.diag(gain.diagonal()) - gain, np.ones(users))
    plan = engine.solve_links(problem, np.eye(users, dtype=bool))
    assert plan.transmit_power_w == pytest.approx(power_w, 1e-8)


@pytest.mark.slow
def test_a_brief_search_is_near_a_long_one_and_repeats():
    problem = spread_out(160, 80, 4)
    brief, again = (engine.solve(problem, "search") for _ in range(2))
    check_plan(problem, brief)
    assert np.array_equal(brief.beamformers, again.beamformers)
    longer = engine.solve(problem, "search", options={"effort": 4})
    assert brief.total_power_w <= 1.01 * longer.total_power_w


def test_the_sparse_audit_agrees_with_the_definition():
    problem = spread_out(300, 50, 2)
    beams = problem.channels * (rank_per_user(abs(problem.channels).sum(axis=2)) < 1)[:, :, None]
    heard = abs(np.einsum("kna,lna->kl", problem.channels.conj(), beams)) ** 2
    received = reception(problem, beams)
    np.testing.assert_allclose(received.signal_w, heard.diagonal(), 1e-10)
    np.testing.assert_allclose(received.interference_w, (heard * (1 - np.eye(300))).sum(1), 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("limit_s", [0.01, 0.1, 0.4])
def test_a_deadline_inside_a_large_solve_gives_a_plan_or_a_time_out(limit_s, ticking_clock):
    problem = spread_out(260, 130, 4)
    for method in ("optimal", "full"):
        plan = engine.solve(problem, method, time_limit_s=limit_s)
        check_plan(problem, plan)
        assert plan.timed_out
        assert plan.status != "infeasible"


def test_an_early_plan_is_explained_without_its_prices():
    scenario = engine.Scenario(max_power_w=0.2)
    problem, layout = scenario.problem(), scenario.layout()
    plan = engine.solve(problem)
    early = findings(scenario, layout, explain(problem, plan, priced=False))
    final = findings(scenario, layout, explain(problem, plan))
    assert list(early) == ["Caps", "Energy"] and len(final) == 4
    assert early["Caps"].startswith("At the cap")
    assert "would save" not in early["Caps"] and "would save" in final["Caps"]


def test_a_kept_solver_gives_what_a_new_one_would():
    first, second = (engine.Scenario(user_count=4, seed=seed).problem() for seed in (1, 2))
    link_sets = np.random.default_rng(0).random((30, 4, 4)) < 0.6
    in_a_row = [engine.solve_links(first, links).total_power_w for links in link_sets]
    assert 5 < in_a_row.count(None) < 25
    for links, total_w in zip(link_sets, in_a_row, strict=True):
        engine.solve_links(second, np.ones((4, 4), bool))
        assert engine.solve_links(first, links).total_power_w == total_w
