"""Static power, amplifier factors and fronthaul capacity, against answers found another way."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.optimise.analysis.sleep import sleep_of
from engine.optimise.audit import audit
from engine.optimise.methods.optimal import sets
from engine.optimise.methods.registry import METHODS
from engine.optimise.methods.search.method import LocalSearch
from tests.support.problems import (
    CASES,
    KINDS,
    cases,
    check_plan,
    drawn,
    load_case,
    with_whole_model,
)

SHAPES = [(1, 4, 2), (2, 4, 1), (3, 2, 2), (3, 3, 1), (3, 3, 2), (4, 2, 2), (5, 2, 3)]
TERMS = [{"sleep": True, "capacity": False}, {"sleep": False, "capacity": True}, {}]


def least_power_w(problem, matrices=None):
    """By the paper's model alone: factors folded into the channels, the rest added by hand."""
    factor = np.broadcast_to(problem.amplifier_factor, problem.rrh_count)
    folded = engine.Problem(
        problem.channels / np.sqrt(factor)[:, None],
        problem.error_variance / factor,
        problem.noise_power_w,
        problem.sinr_target_db,
        problem.max_power_w * factor,
        problem.fronthaul_w_per_bps_hz,
        amplifier_factor=1.0,
    )
    rows = list(itertools.product([False, True], repeat=problem.rrh_count))[1:]
    least_w = np.inf
    for links in map(np.array, matrices or itertools.product(rows, repeat=problem.user_count)):
        if (problem.rate_bps_hz @ links <= problem.fronthaul_capacity_bps_hz * (1 + 1e-9)).all():
            static_w = np.where(links.any(0), problem.active_power_w, problem.sleep_power_w).sum()
            if (
                static_w + problem.fronthaul_w_per_bps_hz * problem.rate_bps_hz @ links.sum(1)
                < least_w
            ):
                total_w = engine.solve_links(folded, links).total_power_w or np.inf
                least_w = min(least_w, total_w + static_w)
    return least_w


def check_proof(problem, optimum_w):
    plan = engine.solve(problem, time_limit_s=None)
    check_plan(problem, plan)
    assert plan.status == ("optimal" if optimum_w < np.inf else "infeasible")
    assert (plan.total_power_w or np.inf) == pytest.approx(optimum_w, 3e-6)
    assert max([engine.bounds(problem).lower_w, *plan.bound_trace]) <= optimum_w * (1 + 1e-6)


@pytest.mark.parametrize("path", cases("sleep/*") + cases("capacity/*"))
def test_known_optima_are_proved_and_no_method_beats_them(path):
    problem, known = load_case(path)
    optimum_w = float(known["expected_total_power_w"])
    check_proof(problem, optimum_w)
    for method in METHODS:
        plan = engine.solve(problem, method, options={"effort": 0.02} if method == "search" else {})
        check_plan(problem, plan)
        assert (
            plan.lower_bound_w <= optimum_w * (1 + 1e-6) <= (plan.total_power_w or np.inf) * 1.00001
        )
        assert "refused" not in plan.reason
        if method == "es" and problem.user_count * problem.rrh_count <= 12:
            assert (plan.total_power_w or np.inf) == pytest.approx(optimum_w, 1e-5)
            assert plan.status != "failed"


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), shape=st.sampled_from(SHAPES), terms=st.sampled_from(TERMS))
def test_the_proof_agrees_with_exhaustive_search(kind, seed, shape, terms):
    problem = with_whole_model(drawn(kind, seed, *shape), seed, **terms)
    check_proof(problem, least_power_w(problem))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("listed_size", [1, 3])
def test_the_tree_needs_no_start_at_all(kind, listed_size, monkeypatch):
    monkeypatch.setattr(LocalSearch, "descend", lambda self: None)
    monkeypatch.setattr(LocalSearch, "anneal", lambda self, work: None)
    monkeypatch.setattr(
        "engine.optimise.methods.search.method.sparse_start", lambda _, run: run.full_cooperation()
    )
    monkeypatch.setattr(sets, "_listed_size", lambda _, rrhs, __: min(listed_size, rrhs))
    for seed in range(12):
        problem = with_whole_model(drawn(kind, seed), seed, **TERMS[seed % 3])
        check_proof(problem, least_power_w(problem))


@pytest.mark.parametrize("seed", range(8))
def test_with_free_links_the_proof_agrees_with_every_active_set(seed):
    problem = with_whole_model(drawn("free links", seed, 8, 8), seed, capacity=False)
    active_sets = list(itertools.product([False, True], repeat=8))[1:]
    check_proof(problem, least_power_w(problem, [[active] * 8 for active in active_sets]))


@pytest.mark.parametrize("backend", ["socp", "sdp"])
def test_the_conic_forms_weigh_each_amplifier(backend):
    problem = with_whole_model(drawn("tight caps", 2), 2, capacity=False)
    links = np.ones((3, 3), bool)
    plan = engine.solve_links(problem, links, backend)
    assert plan.total_power_w == pytest.approx(least_power_w(problem, [links]), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("path", cases("sleep_large/k24*"))
def test_search_beats_closing_rrhs_one_at_a_time(path):
    problem, known = load_case(path)
    plan = engine.solve(problem, "search", options={"effort": 0.3})
    check_plan(problem, plan)
    assert plan.lower_bound_w < plan.total_power_w < known["best_known_total_power_w"]
    assert (np.diff(plan.trace) <= 1e-6).all()
    assert "above the sleep floor" in plan.reason


def test_search_relieves_overloaded_fronthauls():
    free, _ = load_case(CASES / "large/k40n16l4_0.npz")
    load = free.rate_bps_hz @ engine.solve(free, "search", options={"effort": 0}).links
    problem = replace(free, fronthaul_capacity_bps_hz=0.75 * load.max())
    plan = engine.solve(problem, "search", options={"effort": 0.05})
    assert plan.status == "feasible"
    check_plan(problem, plan)


def two_cells(**more):
    """Each of two users hears its own RRH at gain 1, and the other at 0.25."""
    channels = [[[1.0, 0.0], [0.5, 0.0]], [[0.0, 0.5], [0.0, 1.0]]]
    return engine.Problem(channels, 0.0, 1.0, 0.0, fronthaul_w_per_bps_hz=1.0, **more)


def test_an_rrh_sleeps_when_that_saves_more_than_the_longer_beam_costs():
    # Both awake radiate 1 + 1 W, and one alone 1 + 4 W, at 2 W for each.
    assert engine.solve(two_cells(active_power_w=8, sleep_power_w=3)).active_rrhs.all()
    problem = two_cells(active_power_w=[10, 12], sleep_power_w=3)
    plan = engine.solve(problem)
    assert plan.active_rrhs.tolist() == [True, False]
    assert plan.total_power_w == pytest.approx(2 + 10 + 13)
    assert sleep_of(problem, plan) == pytest.approx((1, (2 + 4 + 22) - 25, 6, 0))


def test_shi_sleeps_the_costlier_rrh_and_links_the_rest_to_everyone():
    plan = engine.solve(two_cells(active_power_w=[10, 40]), "shi")
    assert plan.links.tolist() == [[True, False]] * 2


def test_full_cooperation_may_overload_where_a_sparse_plan_fits():
    problem = two_cells(fronthaul_capacity_bps_hz=1.0)
    every_link = np.ones((2, 2), bool)
    assert engine.solve(problem).status == "optimal"
    assert engine.solve(problem, "full").status == "failed"
    assert engine.solve_links(problem, every_link).status == "infeasible"
    beams = engine.solve(two_cells(), "full").beamformers
    assert "fronthaul of RRH 1" in audit(problem, every_link, beams).fault


def test_diagnosis_says_how_much_more_fronthaul_would_do():
    diagnosis = engine.diagnose(two_cells(fronthaul_capacity_bps_hz=[0.8, 0.3]))
    assert diagnosis.fronthaul_factor == pytest.approx(2 / 0.8, 3e-3)
    assert diagnosis.sinr_headroom_db == pytest.approx(10 * np.log10(2**0.4 - 1), abs=0.011)
    assert (diagnosis.power_cap_factor, diagnosis.admitted_users.sum()) == (np.inf, 0)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.sampled_from(KINDS), st.integers(0, 10**6))
def test_a_diagnosis_is_tight_under_the_whole_model(kind, seed):
    problem = with_whole_model(drawn(kind, seed), seed)

    def feasible(problem=problem, **changes):
        return engine.solve(replace(problem, **changes)).links is not None

    diagnosis = engine.diagnose(problem)
    assert (diagnosis.sinr_headroom_db >= 0) == feasible() == diagnosis.admitted_users.all()
    if diagnosis.sinr_headroom_db > -90:
        edge_db = problem.sinr_target_db + diagnosis.sinr_headroom_db
        assert feasible(sinr_target_db=edge_db - 0.02)
        assert not feasible(sinr_target_db=edge_db + 0.02)
    for name, factor in (
        ("max_power_w", diagnosis.power_cap_factor),
        ("fronthaul_capacity_bps_hz", diagnosis.fronthaul_factor),
    ):
        if factor == np.inf:
            assert not feasible(**{name: 1e4 * getattr(problem, name)})
        elif factor:
            assert feasible(**{name: 1.01 * factor * getattr(problem, name)})
            assert not feasible(**{name: 0.99 * factor * getattr(problem, name)})
    if diagnosis.admitted_users.any():
        assert feasible(problem.of_users(diagnosis.admitted_users))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"active_power_w": 3, "sleep_power_w": [1, 4]},
            r"sleep_power_w\[1\] is 4.*active_power_w",
        ),
        ({"active_power_w": -1}, "active_power_w is -1"),
        ({"fronthaul_capacity_bps_hz": np.nan}, "fronthaul_capacity_bps_hz is nan"),
        ({"amplifier_factor": [1, 2, 3]}, r"shape \(3,\)"),
    ],
)
def test_bad_values_are_refused_by_name(values, message):
    with pytest.raises(engine.InputError, match=message):
        two_cells(**values)
