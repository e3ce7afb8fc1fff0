"""A false proof is the worst fault that the product can have."""

import itertools
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.optimise.methods.optimal import sets, tree
from engine.optimise.methods.search.method import LocalSearch
from engine.optimise.plan import GAVE_UP
from tests.support.problems import KINDS, cases, check_plan, drawn, load_case, with_whole_model

SHAPES = [(1, 4, 2), (2, 4, 1), (3, 2, 2), (3, 3, 1), (3, 3, 2), (4, 2, 2), (5, 2, 3)]


def check_against_exhaustive_search(problem):
    plan = engine.solve(problem, time_limit_s=None)
    truth = engine.solve(problem, "es", time_limit_s=None)
    check_plan(problem, plan)
    assert plan.status == truth.status != "failed"
    if truth.links is not None:
        assert plan.total_power_w == pytest.approx(truth.total_power_w, 2e-6)
        assert max(plan.bound_trace) <= truth.total_power_w * (1 + 1e-6)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), shape=st.sampled_from(SHAPES))
def test_the_proof_agrees_with_exhaustive_search(kind, seed, shape):
    check_against_exhaustive_search(drawn(kind, seed, *shape))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("listed_size", [1, 3])
def test_the_tree_needs_no_good_start_and_no_list_of_all_sets(kind, listed_size, monkeypatch):
    """A start that is already optimal would hide a bound that cuts off too much."""
    monkeypatch.setattr(LocalSearch, "descend", lambda self: None)
    monkeypatch.setattr(LocalSearch, "anneal", lambda self, work: None)
    monkeypatch.setattr(
        "engine.optimise.methods.search.method.sparse_start", lambda _, run: run.full_cooperation()
    )
    monkeypatch.setattr(sets, "_listed_size", lambda _, rrhs, __: min(listed_size, rrhs))
    for seed in range(12):
        check_against_exhaustive_search(drawn(kind, seed))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tight caps", "cheap links", "near the edge"])
def test_the_proof_agrees_with_the_cone_form_on_every_link_matrix(kind):
    problem = drawn(kind, 5, users=2, rrhs=3, antennas=1)
    rows = list(itertools.product([False, True], repeat=3))[1:]
    plans = [engine.solve_links(problem, links, "socp") for links in itertools.product(rows, rows)]
    least_w = min(plan.total_power_w or np.inf for plan in plans)
    assert engine.solve(problem).total_power_w == pytest.approx(least_w, 1e-5)


@pytest.mark.parametrize("path", cases("optimum/*"))
def test_known_optima_are_proved(path):
    problem, known = load_case(path)
    plan = engine.solve(problem, time_limit_s=None)
    assert (plan.method, plan.status) == ("optimal", "optimal")
    assert plan.total_power_w == pytest.approx(known["expected_total_power_w"], 1e-5)


def test_search_is_within_half_a_percent_on_a_busy_cluster():
    loaded = [load_case(case.values[0]) for case in cases("optimum/k8n4l2*")]
    ratios = [
        engine.solve(problem, "search", time_limit_s=None).total_power_w
        / known["expected_total_power_w"]
        for problem, known in loaded
    ]
    assert np.mean(ratios) <= 1.005


@pytest.mark.slow
@pytest.mark.parametrize("path", cases("loaded/*") + cases("large/*"))
def test_a_search_cut_short_has_a_valid_bound_and_traces_it(path, ticking_clock):
    problem, known = load_case(path)
    plan = engine.solve(problem, time_limit_s=0.5)
    check_plan(problem, plan)
    assert plan.lower_bound_w <= known["best_known_total_power_w"] * (1 + 1e-6)
    assert len(plan.trace) == len(plan.bound_trace)
    assert (np.diff(plan.bound_trace) >= 0).all()
    assert (np.diff(plan.trace) <= 1e-6).all()


@pytest.mark.parametrize("most_bytes", [0, 60_000])
def test_a_full_pool_ends_with_a_gap_and_not_a_proof(most_bytes, monkeypatch, ticking_clock):
    monkeypatch.setattr(tree, "_MAX_OPEN_NODE_BYTES", most_bytes)
    problem, known = load_case(cases("loaded/k12*")[0].values[0])
    plan = engine.solve(problem, time_limit_s=2, options={"effort": 0})
    assert plan.status == "feasible"
    assert plan.lower_bound_w < known["best_known_total_power_w"]


@pytest.fixture
def two_threads_at_once(monkeypatch):
    for name, value in (("ON_ONE_THREAD", 0.0), ("BETWEEN_TRACES", 1e3)):
        monkeypatch.setattr(tree, f"_WORK_{name}", value)
    monkeypatch.setattr(tree, "_FEWEST_NODES_TO_SHARE", 2)
    monkeypatch.setattr(LocalSearch, "descend", lambda self: None)
    monkeypatch.setattr(LocalSearch, "anneal", lambda self, work: None)
    monkeypatch.setattr(tree, "dealt", spy := Mock(wraps=tree.dealt))
    yield
    assert spy.called


def test_two_threads_agree_with_exhaustive_search(two_threads_at_once):
    for seed, kind in enumerate([*KINDS] * 3):
        problem = drawn(kind, seed)
        check_against_exhaustive_search(with_whole_model(problem, seed) if seed % 2 else problem)


def test_two_threads_prove_the_same_way_every_time(two_threads_at_once):
    problem, known = load_case(cases("optimum/k8n4l2*")[0].values[0])
    first, second = (engine.solve(problem, time_limit_s=None) for _ in range(2))
    assert first.total_power_w == pytest.approx(known["expected_total_power_w"], 1e-5)
    assert (first.status, first.bound_trace) == ("optimal", second.bound_trace)
    assert np.array_equal(first.beamformers, second.beamformers)


def test_a_proof_may_need_more_links_than_a_byte_counts():
    """One user, who needs 300 of 310 equal RRHs at their caps."""
    problem = engine.Problem(
        np.ones((1, 310, 1)), noise_power_w=299.5**2, sinr_target_db=0.0, max_power_w=1.0
    )
    plan = engine.solve(problem, options={"most_work": 1e7})
    check_plan(problem, plan)
    assert plan.lower_bound_w <= 300 * 5.0 + 2.0 * 299.5**2 / 300 <= plan.total_power_w * 1.000001


@pytest.mark.parametrize("path", cases("sleep/k15n10l2_0*"))
def test_a_gap_ends_the_proof_early_and_is_not_called_one(path, monkeypatch):
    monkeypatch.setattr(tree, "_WORK_BEFORE_SETTLING", 0.0)
    problem, expected = load_case(path)
    plan = engine.solve(problem, options={"gap": 0.1})
    above_floor_w = plan.total_power_w - problem.sleep_power_w.sum()
    assert plan.status == "feasible"
    assert 0 < plan.total_power_w - plan.lower_bound_w <= 0.1 * above_floor_w
    assert plan.lower_bound_w < expected["expected_total_power_w"] <= plan.total_power_w * 1.000001


def test_a_hopeless_proof_stops_early_and_says_so():
    problem, known = load_case(cases("large/k40*")[0].values[0])
    plan = engine.solve(problem, options={"effort": 0})
    assert (plan.status, plan.timed_out, GAVE_UP in plan.reason) == ("feasible", False, True)
    assert plan.lower_bound_w < known["best_known_total_power_w"]
