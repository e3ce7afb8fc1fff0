"""Comparisons as charts, what the caps cost, and plans that belong to another problem."""

import dataclasses

import pytest

import engine
from engine import InputError, Scenario
from engine.optimise.analysis.cap_cost import cap_cost
from engine.optimise.analysis.comparison import compare_plans, expected_time_s
from engine.reports.method_comparison import split_chart
from tests.support.commands import cranplan

TIGHT = Scenario(sinr_target_db=8, max_power_w=2)


def test_rows_go_by_total_with_their_split_and_no_empty_part():
    plans = engine.compare(Scenario().problem(), ["full", "es", "scfa", "optimal"])
    chart = split_chart(compare_plans(plans, 0.0), 0.0, cached=["scfa"])
    assert [(row.label, row.cached) for row in chart.rows] == [
        ("Optimal", False), ("SCFA", True), ("Full", False), ("ES", False),
    ]  # fmt: skip
    assert chart.parts() == ["amplifier_power_w", "fronthaul_power_w"]
    scfa, best = plans[2:]
    assert [texts[1] for texts in chart.columns().values()] == [
        f"{scfa.fronthaul_power_w:.1f}",
        f"{scfa.rrh_power_w:.1f}",
        f"{scfa.total_power_w:.1f}",
        f"+{100 * (scfa.total_power_w / best.total_power_w - 1):.1f} %",
    ]
    assert "Smooth constraint-free" in chart.rows[1].description


def test_plot_draws_a_comparison_with_each_part_to_scale():
    scenario = Scenario(user_count=3).with_radio("micro")
    plans = engine.compare(scenario.problem(), ["optimal", "full"])
    for figure in (engine.plot(plans), engine.plot(scenario, plans)):
        bars = {each.get_label(): list(each.datavalues) for each in figure.axes[0].containers}
        assert bars["Fronthaul"] == pytest.approx([plan.fronthaul_power_w for plan in plans])
        assert bars["Static"] == pytest.approx([plan.static_power_w for plan in plans])


def test_plot_draws_a_sweep():
    result = engine.sweep(Scenario(user_count=2), "sinr_target_db", [0, 3], 3, ["optimal"])
    line = engine.plot(result).axes[0].lines[0]
    assert list(line.get_ydata()) == pytest.approx([row["total_power_w"] for row in result.means])


def test_the_exported_chart_shows_the_split(capsys, tmp_path):
    cranplan(capsys, "compare", "--methods", "optimal,sca", "--out", tmp_path / "chart.svg")
    drawing, plan = (tmp_path / "chart.svg").read_text("utf-8"), engine.solve(Scenario().problem())
    for text in ("Amplifiers", f"{plan.fronthaul_power_w:.1f}", f"{plan.rrh_power_w:.1f}"):
        assert f">{text}<" in drawing
    assert "Static" not in drawing


@pytest.mark.parametrize("change", [{"seed": 3}, {"max_power_w": 10}, {"sinr_target_db": 30}])
def test_a_plan_of_another_problem_is_refused(change):
    own = engine.solve(TIGHT.problem())
    other = engine.solve(TIGHT.replace(**change).problem())
    for attempt in (
        lambda: engine.plot(TIGHT, other),
        lambda: engine.plot(TIGHT, [other]),
        lambda: engine.plot([own, other]),
        lambda: engine.diagnose(TIGHT.problem(), other),
    ):
        with pytest.raises(InputError, match=r"another problem|different problems"):
            attempt()


def test_a_plan_that_names_no_problem_is_audited():
    stored = dataclasses.replace(engine.solve(TIGHT.problem()), problem_fingerprint=None)
    assert engine.diagnose(TIGHT.problem(), stored).explanation
    with pytest.raises(InputError, match="another problem"):
        engine.diagnose(TIGHT.replace(seed=3).problem(), stored)


def test_a_cap_costs_power_though_no_rrh_is_at_it(capsys):
    plan, loose = (engine.solve(TIGHT.replace(max_power_w=cap).problem()) for cap in (2, 1000))
    assert plan.transmit_power_w.max() < 2
    cost = cap_cost(TIGHT.problem(), plan)
    assert cost.cost_w == pytest.approx(plan.total_power_w - loose.total_power_w, rel=1e-5)
    assert cost.needed_cap_w == pytest.approx(loose.transmit_power_w.max(), rel=1e-4)
    printed = cranplan(capsys, "solve", "--set", "sinr_target_db=8", "--set", "max_power_w=2").out
    assert "The caps cost 12.9 W" in printed


@pytest.mark.parametrize("cap_w", [0.02, 0.1, 0.5, 10])
@pytest.mark.parametrize("seed", range(6))
def test_the_caps_cost_what_the_optimum_saves_without_them(seed, cap_w):
    scenario = Scenario(user_count=3, rrh_count=3, seed=seed, sinr_target_db=3)
    problem = scenario.replace(max_power_w=cap_w).problem()
    plan, loose = engine.solve(problem), engine.solve(scenario.replace(max_power_w=1e4).problem())
    if plan.links is None:
        assert cap_cost(problem, plan) is None
    else:
        saving_w = plan.total_power_w - loose.total_power_w
        assert cap_cost(problem, plan).cost_w == pytest.approx(saving_w, abs=1e-4)


def test_a_poor_plan_does_not_blame_the_caps():
    problem = Scenario().problem()
    assert cap_cost(problem, engine.solve(problem, "ilr")).cost_w == 0.0


def test_exhaustive_search_counts_towards_the_time_only_if_it_would_run():
    long, refused = (Scenario(user_count=users, rrh_count=3).problem() for users in (6, 7))
    assert expected_time_s(long, ["es"]) > 4.0 > 0.1 > expected_time_s(long, ["sca"])
    assert expected_time_s(refused, ["es"]) < 0.1
