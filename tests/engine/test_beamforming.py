import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.jit.budget import Budget
from engine.optimise.beamforming.backends import BACKENDS
from tests.support.problems import KINDS, cases, check_plan, drawn, load_case


def check_case(path, backend):
    problem, known = load_case(path)
    plan = engine.solve_links(problem, known["links"], backend)
    check_plan(problem, plan)
    if np.isinf(known["expected_transmit_power_w"]):
        assert plan.status == "infeasible"
    else:
        assert plan.status == "optimal"
        assert plan.transmit_power_w.sum() == pytest.approx(
            known["expected_transmit_power_w"], 1e-5
        )
    assert plan.fallback_solves == 0


@pytest.mark.parametrize("backend", ["dual", "socp"])
@pytest.mark.parametrize("path", cases("fixed_links/*"))
def test_known_answers(path, backend):
    check_case(path, backend)


@pytest.mark.parametrize("path", cases("fixed_links/k[135]n[23]*"))
def test_known_answers_by_sdp(path):
    check_case(path, "sdp")


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_lone_user_needs_the_closed_form_power(backend):
    channel, error, noise, target = np.array([3 + 4j, 1j]), 0.5, 2.0, 10**0.7
    problem = engine.Problem(channel.reshape(1, 1, 2), error, noise, 7.0)
    plan = engine.solve_links(problem, [[True]], backend)
    assert plan.transmit_power_w[0] == pytest.approx(target * noise / (26 - target * error), 1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_capped_rrh_leaves_the_rest_to_the_other(backend):
    # Amplitudes add: 2 √0.25 + 1 √P = √10.
    problem = engine.Problem([[[2.0], [1.0]]], 0.0, 1.0, 10.0, [0.25, 10.0])
    plan = engine.solve_links(problem, [[True, True]], backend)
    assert plan.transmit_power_w == pytest.approx([0.25, (10**0.5 - 1) ** 2], 1e-5)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("links", [[[0, 0], [1, 1]], [[0, 1], [1, 1]]])
def test_a_user_that_its_links_do_not_reach_is_infeasible(backend, links):
    problem = engine.Problem([[[1.0], [0.0]], [[1.0], [1.0]]], noise_power_w=1e-3)
    assert engine.solve_links(problem, links, backend).status == "infeasible"


def random_links(seed, shape):
    links = np.random.default_rng(seed).random(shape) < 0.7
    links[np.arange(shape[0]), np.arange(shape[0]) % shape[1]] = True
    return links


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(KINDS),
    st.integers(0, 10**6),
    st.integers(1, 5),
    st.integers(1, 4),
    st.integers(1, 3),
)
def test_duality_agrees_with_the_cone_form(kind, seed, users, rrhs, antennas):
    problem = drawn(kind, seed, users, rrhs, antennas)
    links = random_links(seed, (users, rrhs))
    ours, theirs = (engine.solve_links(problem, links, name) for name in ("dual", "socp"))
    check_plan(problem, ours)
    assert ours.status == theirs.status != "failed"
    assert (ours.rrh_power_w or 0) == pytest.approx(theirs.rrh_power_w or 0, 1e-5)


@settings(max_examples=25)
@given(st.sampled_from(["plain", "tight caps", "mixed targets", "poor CSI"]), st.integers(0, 10**6))
def test_all_backends_agree_under_link_weights(kind, seed):
    problem, links = drawn(kind, seed), np.ones((3, 3), bool)
    weights = np.random.default_rng(seed).uniform(1.0, 30.0, links.shape)
    answers = [
        make(problem, Budget.lasting(np.inf)).solve(links, weights) for make in BACKENDS.values()
    ]
    costs = [(weights * getattr(answer, "link_power_w", np.inf)).sum() for answer in answers]
    assert costs[1:] == pytest.approx([costs[0]] * 2, 1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_units_do_not_matter(scale):
    problem = drawn("tight caps", 1)
    scaled = dataclasses.replace(
        problem,
        channels=scale * problem.channels,
        error_variance=scale**2 * problem.error_variance,
        noise_power_w=scale**2 * problem.noise_power_w,
    )
    assert engine.solve(scaled).total_power_w == pytest.approx(engine.solve(problem).total_power_w)
