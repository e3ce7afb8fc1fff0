"""Plans under the splits that send samples, against exhaustive search and prices worked by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import engine
from engine.operate.today.result import conventional_of
from engine.optimise.analysis.comparison import compare_plans
from engine.optimise.audit import audit
from engine.optimise.methods.registry import METHODS
from engine.reports import method_comparison
from engine.scenario.starting.typical import typical_values
from engine.studies.assessment.wording import against_conventional
from tests.support.commands import cranplan

# For 4 antennas at 20 MHz, from Demir et al.'s GOPS and 74 W for 180 of them, with cooling.
W_PER_GOPS = 74 / 180 / 0.9
LINK_W, PORT_W = 0.541 * W_PER_GOPS, 10.0
CELL_W = {"7.2x": 9.12 * W_PER_GOPS, "8": (9.12 + 15.0) * W_PER_GOPS}


def small(radio, **values):
    scenario = engine.Scenario(user_count=3, rrh_count=3, antennas_per_rrh=4, bandwidth_mhz=20.0)
    return (scenario.with_radio(radio) if radio else scenario).replace(**values)


def every_choice(problem):
    """Each set of links that works, and its amplifiers' power, with no other cost."""
    plain = engine.Problem(
        problem.channels, problem.error_variance, problem.noise_power_w, problem.sinr_target_db,
        problem.max_power_w, 0.0, problem.amplifier_factor,
    )  # fmt: skip
    sets = [each for each in product([False, True], repeat=problem.rrh_count) if any(each)]
    for links in map(np.array, product(sets, repeat=problem.user_count)):
        if amplifiers_w := engine.solve_links(plain, links).total_power_w:
            yield links, amplifiers_w


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("split", "radio", "sleeps"),
    [("7.2x", None, False), ("7.2x", "4t", False), ("7.2x", "micro", True), ("8", "micro", True)],
)
def test_optimal_finds_the_least_of_every_choice_of_links(split, radio, sleeps, seed):
    problem = small(radio, split=split, seed=seed).problem()

    def parts_w(links, amplifiers_w):
        used = links.any(axis=0)
        static_w = np.where(used, problem.active_power_w, problem.sleep_power_w).sum()
        baseband_w = LINK_W * links.sum() + CELL_W[split] * (used.sum() if sleeps else 3)
        return 3 * PORT_W, baseband_w, static_w + amplifiers_w

    best_w = min((parts_w(*each) for each in every_choice(problem)), key=sum)
    plan = engine.solve(problem)
    assert plan.status == "optimal"
    found_w = plan.fronthaul_power_w, plan.baseband_power_w, plan.rrh_power_w
    assert found_w == pytest.approx(best_w, rel=2e-3)
    assert plan.total_power_w == pytest.approx(sum(found_w))
    assert engine.bounds(problem).lower_w <= plan.total_power_w * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_each_rrh_may_have_its_own_ports_and_baseband(seed):
    port_w, awake_w, share = np.random.default_rng(seed).uniform(0.0, [[9], [3], [1]], (3, 3))
    problem = replace(
        small(None, seed=seed, fronthaul_w_per_bps_hz=0.1 * (seed % 2)).problem(),
        port_power_w=port_w,
        baseband_w_per_link=0.3,
        active_baseband_w=awake_w,
        sleep_baseband_w=share * awake_w,
    )
    best_w = port_w.sum() + min(
        amplifiers_w
        + (0.3 + problem.fronthaul_w_per_bps_hz * problem.rate_bps_hz) @ links.sum(axis=1)
        + awake_w @ np.where(links.any(axis=0), 1.0, share)
        for links, amplifiers_w in every_choice(problem)
    )
    plan = engine.solve(problem)
    assert (plan.status, plan.total_power_w) == ("optimal", pytest.approx(best_w, rel=1e-5))
    part = problem.of_rrhs(np.array([True, False, True]))
    assert part.port_power_w.tolist() == port_w[::2].tolist()
    assert part.fingerprint == replace(part).fingerprint != problem.fingerprint


def test_every_method_is_priced_alike_and_none_beats_the_proof():
    problem = small("micro", split="8", seed=1).problem()
    plans = {plan.method: plan for plan in engine.compare(problem, METHODS)}
    assert plans["es"].total_power_w == pytest.approx(plans["optimal"].total_power_w)
    for plan in plans.values():
        checked = audit(problem, plan.links, plan.beamformers)
        assert (checked.fronthaul_power_w, checked.fault) == (3 * PORT_W, None)
        assert plan.total_power_w >= plans["optimal"].total_power_w * (1 - 1e-6)


@pytest.mark.parametrize(("split", "more"), [("data", []), ("8", ["Baseband"])])
def test_a_comparison_has_a_column_for_baseband_only_if_there_is_any(split, more):
    plans = engine.compare(small(None, split=split).problem(), ["optimal"])
    chart = method_comparison.split_chart(compare_plans(plans, 0.0), 0.0)
    assert list(chart.columns()) == ["Fronthaul", *more, "RRH", "Total", "Excess"]


def test_the_commands_give_the_baseband_and_the_rate(capsys):
    settings = ["split=8", "antennas_per_rrh=4", "bandwidth_mhz=20", "user_count=3"]
    arguments = [word for setting in settings for word in ("--set", setting)]
    for command in (["solve"], ["compare", "--methods", "optimal"]):
        text = " ".join(cranplan(capsys, *command, *arguments).out.split())
        assert "4.92 Gbit/s" in text
        assert "40.0 W" in text


def test_a_fronthaul_too_narrow_for_the_samples_is_named():
    assert not small(None, split="8", fronthaul_capacity_mbps=5000.0).problem().limits_fronthaul
    with pytest.raises(engine.InputError, match=r"4,915 Mbit/s.* is 1,000"):
        small(None, split="8", fronthaul_capacity_mbps=1000.0).problem()


def test_typical_values_keep_the_split_of_which_a_capacity_or_a_cost_was_stated():
    assert typical_values(engine.Scenario(), ())["split"] == "7.2x"
    assert "split" not in typical_values(engine.Scenario(fronthaul_capacity_mbps=200.0), ())
    assert "split" not in typical_values(engine.Scenario(), ["fronthaul_w_per_bps_hz"])


@pytest.mark.parametrize("split", ["7.2x", "8"])
def test_with_no_traffic_c_ran_and_the_conventional_network_are_level(split):
    scenario = small("4t", split=split, traffic_mbps=1e-9)
    it, conventional_w = engine.assess(scenario, draws=3), conventional_of(scenario).power_w
    expected_w = [3 * PORT_W, 3 * CELL_W[split], conventional_w]
    assert list(it.mean_parts_w.values()) == pytest.approx(expected_w, rel=2e-3)
    assert it.of_radios().mean_power_w == pytest.approx(conventional_w)
    assert f"mean of {conventional_w:.1f} W" in against_conventional(it, conventional_w)


@pytest.mark.slow
def test_a_day_beside_the_conventional_network_counts_radios_alone():
    scenario = small("4t", busy_load=0.2)
    days = [engine.schedule(scenario.replace(split=it), [1.0] * 24) for it in ("7.2x", "8")]
    assert days[0].conventional == days[1].conventional
    assert days[0].hours == days[1].hours
    hour = days[0].hours[0]
    assert hour.mean_power_w == pytest.approx(hour.amplifier_power_w + hour.static_power_w)


def test_a_day_of_counted_users_pays_for_every_port_and_each_awake_cell():
    scenario = small("micro", split="8", user_count=24, sinr_target_db=-30.0)
    hour = engine.schedule(scenario, [1.0] * 24, 0.9).hours[0]
    awake = sum(hour.active_rrhs)
    assert awake < 3
    assert hour.fronthaul_power_w == pytest.approx(3 * PORT_W)
    links = (hour.baseband_power_w - awake * CELL_W["8"]) / LINK_W
    assert 0.9 * 24 < links < 24 * awake + 0.2
