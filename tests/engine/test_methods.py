"""The contract that every method in the registry must keep, and what the published ones do."""

import numpy as np
import pytest

import engine
from engine.jit.budget import Budget
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.methods.registry import METHODS
from engine.optimise.methods.scfa import ScfaOptions, starting_point
from engine.optimise.methods.scfa_descent import objective
from tests.support.problems import (
    CASES,
    KINDS,
    cases,
    check_plan,
    drawn,
    load_case,
    with_whole_model,
)

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize("path", cases("optimum/*"))
def test_no_method_beats_the_optimum_and_no_bound_exceeds_it(path):
    problem, known = load_case(path)
    optimum_w = known["expected_total_power_w"]
    for method in METHODS:
        plan = engine.solve(problem, method, time_limit_s=None if method == "optimal" else 10)
        check_plan(problem, plan)
        assert plan.lower_bound_w <= optimum_w * (1 + 1e-6), method
        if plan.links is None:
            assert method in ("es", "strongest")
            assert plan.status == "failed"
        else:
            assert plan.total_power_w >= optimum_w * (1 - 1e-6), method


@pytest.mark.parametrize("path", cases("optimum/k[345]n*"))
def test_exhaustive_search_finds_the_optimum(path):
    problem, known = load_case(path)
    plan = engine.solve(problem, "es", time_limit_s=None)
    assert plan.status == "optimal"
    assert plan.total_power_w == pytest.approx(known["expected_total_power_w"], 1e-5)


def test_exhaustive_search_refuses_with_the_count():
    plan = engine.solve(engine.Scenario().problem(), "es")
    assert (plan.status, plan.convex_solves) == ("failed", 0)
    assert "2,562,890,625" in plan.reason


@every_method
@pytest.mark.parametrize("kind", KINDS)
def test_plans_are_valid_and_repeatable(method, kind):
    problem = drawn(kind, 7)
    plan, again = (engine.solve(problem, method, time_limit_s=None) for _ in range(2))
    check_plan(problem, plan)
    assert (plan.status, plan.total_power_w, plan.trace) == (
        again.status,
        again.total_power_w,
        again.trace,
    )
    if engine.solve(problem, "full").status == "infeasible":
        assert plan.status == "infeasible"
    elif method != "strongest":
        assert plan.trace[-1] == pytest.approx(plan.total_power_w)


@every_method
@pytest.mark.parametrize("backend", ["socp", "sdp"])
def test_every_method_runs_on_every_backend(method, backend):
    problem = drawn("plain", 3, users=2, rrhs=2)
    plan = engine.solve(problem, method, backend, time_limit_s=None)
    check_plan(problem, plan)
    assert plan.total_power_w == pytest.approx(engine.solve(problem, method).total_power_w, 1e-4)


@every_method
def test_a_method_cut_short_says_so_and_keeps_its_plan_valid(method, ticking_clock):
    problem, _ = load_case(CASES / "large/k40n16l4_0.npz")
    plan = engine.solve(problem, method, time_limit_s=1e-4)
    check_plan(problem, plan)
    assert plan.status in ("feasible", "failed")
    assert plan.timed_out or method in ("es", "full", "strongest")


def test_baselines():
    problem = drawn("plain", 3, users=2, antennas=4)
    assert engine.solve(problem, "full").links.all()
    strongest = (np.abs(problem.channels) ** 2).sum(axis=2).argmax(axis=1)
    assert (engine.solve(problem, "strongest").links == np.eye(3)[strongest]).all()


@pytest.mark.parametrize("kind", ["plain", "tight caps", "poor CSI", "mixed targets"])
@pytest.mark.parametrize("nudge", [0.003, 0.3])
def test_scfa_gradient_matches_finite_differences(kind, nudge):
    problem = with_whole_model(drawn(kind, 2), 2)
    solver = DualBackend(problem, Budget.lasting(np.inf))
    full = solver.solve(np.ones((3, 3), bool))
    smoothing, start = starting_point(problem, solver.network, full, ScfaOptions())
    point = start + nudge * np.random.default_rng(0).normal(size=start.shape)
    gradient, unused = np.empty_like(point), np.empty_like(point)
    objective(solver.network, smoothing, point, gradient)
    differences = np.empty_like(point)
    for index in np.ndindex(point.shape):
        step = np.zeros_like(point)
        step[index] = 1e-7
        above, below = (
            objective(solver.network, smoothing, point + s, unused) for s in (step, -step)
        )
        differences[index] = (above - below) / 2e-7
    assert gradient == pytest.approx(differences, abs=1e-5 * np.abs(differences).max())


def mean_power_w(users, draws, *runs):
    problems = (
        engine.Scenario(user_count=users, rrh_count=3, seed=seed).problem() for seed in range(draws)
    )
    totals = [[engine.solve(problem, **run).total_power_w for run in runs] for problem in problems]
    return np.mean([row for row in totals if None not in row], axis=0)


@pytest.mark.slow
def test_scfa_is_within_3_percent_of_exhaustive_search():
    scfa_w, es_w = mean_power_w(3, 300, {"method": "scfa"}, {"method": "es"})
    assert es_w <= scfa_w <= 1.03 * es_w


@pytest.mark.slow
def test_scfa_owes_its_result_to_the_descent():
    no_descent = {"method": "scfa", "options": {"stages": 0}}
    with_w, without_w = mean_power_w(5, 150, {"method": "scfa"}, no_descent)
    assert with_w < 0.96 * without_w
