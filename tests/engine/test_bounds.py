import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from tests.support.problems import KINDS, cases, drawn, load_case


@pytest.mark.parametrize("path", cases("optimum/*"))
def test_known_lower_bounds(path):
    problem, known = load_case(path)
    assert engine.bounds(problem).lower_w == pytest.approx(known["expected_lower_w"], 1e-9)


def theorem_3_as_printed(problem):
    total_w, rrhs = 0.0, range(problem.rrh_count)
    for user, target in enumerate(problem.sinr_target):
        options = [np.inf]
        for chosen in (list(s) for size in rrhs for s in itertools.combinations(rrhs, size + 1)):
            channel = problem.channels[user, chosen].ravel()
            error = np.repeat(problem.error_variance[user, chosen], problem.antennas_per_rrh)
            largest = np.linalg.eigvalsh(
                np.outer(channel, channel.conj()) - target * np.diag(error)
            )[-1]
            if largest > 1e-25:
                radiated_w = target * problem.noise_power_w[user] / largest
                options.append(
                    problem.fronthaul_w_per_bps_hz * problem.rate_bps_hz[user] * len(chosen)
                    + problem.amplifier_factor * radiated_w
                )
        total_w += min(options)
    return total_w


@given(st.sampled_from(KINDS), st.integers(0, 10**6))
def test_the_root_search_equals_the_eigenvalues_of_all_sets(kind, seed):
    problem = drawn(kind, seed, rrhs=5)
    assert engine.bounds(problem).lower_w == pytest.approx(theorem_3_as_printed(problem), 1e-7)


def test_upper_bound():
    problem = engine.Problem(np.ones((2, 3, 1)), sinr_target_db=0.0, max_power_w=[1, 2, 3])
    assert engine.bounds(problem).upper_w == pytest.approx(5 * 3 * 2 + 2 * 6)


@pytest.mark.parametrize("path", cases("large/*"))
def test_no_bound_exceeds_a_known_plan_at_any_size(path):
    problem, known = load_case(path)
    assert 0 < engine.bounds(problem).lower_w <= known["best_known_total_power_w"]
