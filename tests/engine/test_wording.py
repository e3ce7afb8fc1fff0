"""Figures in words: no more digits than they have, and no sign where a word is plainer."""

import dataclasses

import pytest

import engine
from engine.common.intervals import Interval
from engine.optimise.analysis.comparison import compare_plans
from engine.reports.wording import reference, watts, watts_range


@pytest.mark.parametrize(
    ("power_w", "text"),
    [(719.94, "719.9 W"), (999.96, "1,000 W"), (2223.04, "2,223 W"), (float("inf"), "–")],
)
def test_an_estimate_has_whole_watts_from_a_kilowatt(power_w, text):
    assert watts(power_w, estimated=True) == text


def test_a_range_of_estimates_has_one_unit():
    assert watts_range(Interval(1813.6, 1925.4), estimated=True) == "1,814 to 1,925 W"


def test_a_narrow_gap_does_not_read_as_an_empty_range():
    plan = engine.solve(engine.Scenario().problem())
    near = dataclasses.replace(plan, status="feasible", lower_bound_w=plan.total_power_w - 0.002)
    assert "lies within 0.1 W of 127.0 W" in reference(compare_plans([near], 0.0), 0.0)


@pytest.mark.slow
def test_a_new_site_is_placed_by_the_compass():
    ranking = engine.rank_sites(engine.Scenario(sinr_target_db=12), draws=10)
    names = [each.name for each in ranking.additions]
    assert any("south" in name or "west" in name for name in names)
    assert not any("-" in name for name in names)
