"""A false proof is the worst fault that the product can have."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.methods.optimal import method as tree
from engine.methods.optimal import sets
from engine.methods.search.method import LocalSearch
from tests.support.problems import KINDS, cases, check_plan, drawn, load_case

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
        "engine.methods.search.method._sparse_start", lambda _, run: run.full_cooperation()
    )
    monkeypatch.setattr(sets, "_listed_size", lambda _, rrhs, __: min(listed_size, rrhs))
    for seed in range(12):
        check_against_exhaustive_search(drawn(kind, seed))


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


@pytest.mark.parametrize("path", cases("loaded/*") + cases("large/*"))
def test_a_search_cut_short_has_a_valid_bound_and_traces_it(path, ticking_clock):
    problem, known = load_case(path)
    plan = engine.solve(problem, time_limit_s=0.5)
    check_plan(problem, plan)
    assert plan.lower_bound_w <= known["best_known_total_power_w"] * (1 + 1e-6)
    assert len(plan.trace) == len(plan.bound_trace)
    assert (np.diff(plan.bound_trace) >= 0).all()
    assert (np.diff(plan.trace) <= 1e-6).all()


def test_a_full_pool_ends_with_a_gap_and_not_a_proof(monkeypatch, ticking_clock):
    monkeypatch.setattr(tree, "_MAX_OPEN_NODE_BYTES", 0)
    problem, known = load_case(cases("loaded/k12*")[0].values[0])
    plan = engine.solve(problem, time_limit_s=2, options={"effort": 0})
    assert plan.status == "feasible"
    assert plan.lower_bound_w < known["best_known_total_power_w"]
