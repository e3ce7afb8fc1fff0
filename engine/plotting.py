"""`engine.plot`: a network, a comparison of methods or a sweep, as a Matplotlib figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from engine.common.errors import InputError, shown
from engine.optimise.analysis.comparison import compare_plans
from engine.optimise.analysis.explanation import check_plan_is_for, explain
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel
from engine.reports.mapping.layers import Map
from engine.reports.mapping.network import NO_PLAN, network_map
from engine.reports.method_comparison import split_chart
from engine.reports.plan_tables import rrh_rows, user_rows
from engine.reports.relief import relief_of
from engine.reports.wording import verdict, watts
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.sweep.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    scenario: Scenario | Sequence[Plan] | Sweep, plan: Plan | Sequence[Plan] | Sweep | None = None
) -> "Figure":
    """A scenario's network, with the links of one of its plans.

    Given the plans from `compare`, it draws each method's power by part and its run time. Given a
    `sweep`, it draws each method's mean power. Those two may be passed without their scenario.

    >>> import engine
    >>> scenario = engine.Scenario()
    >>> engine.plot(scenario, engine.solve(scenario.problem())).axes[0].get_title()
    '127.0 W. Proved optimal'
    >>> engine.plot(engine.compare(scenario.problem(), ["optimal", "scfa"])).get_suptitle()
    'Power and run time by method'
    """
    from engine.reports.images import chart_figure  # Matplotlib is slow to import.
    from engine.reports.mapping.image import map_figure

    given: Scenario | None = None
    if plan is None and isinstance(scenario, Sweep | list | tuple):
        plan = scenario
    else:
        check_is_scenario(scenario)
        assert isinstance(scenario, Scenario)
        given = scenario
    if isinstance(plan, Sweep):
        return chart_figure(plan.power_chart())
    if given and (plan is None or isinstance(plan, Plan)):
        if plan:
            check_plan_is_for(given.problem(), plan)
        return map_figure(_network(given, plan))
    plans, floor_w = _plans_of_one_problem(plan), 0.0
    if given:
        problem = given.problem()
        floor_w = PowerModel.of(problem).sleep_floor_w
        for each in plans:
            check_plan_is_for(problem, each)
    return chart_figure(split_chart(compare_plans(plans, floor_w), floor_w))


def _network(scenario: Scenario, plan: Plan | None) -> Map:
    layout, shown_plan = scenario.layout(), plan or NO_PLAN
    explanation = explain(scenario.problem(), plan) if plan else None
    rrhs, users = (
        rows(scenario, layout, shown_plan, explanation) for rows in (rrh_rows, user_rows)
    )
    caption = f"{watts(plan.total_power_w)}. {verdict(plan)}".removeprefix("–. ") if plan else ""
    network = network_map(layout, shown_plan, rrhs, users)
    return network._replace(legend=True, relief=relief_of(scenario, layout), caption=caption)


def _plans_of_one_problem(plans: object) -> list[Plan]:
    listed = list(plans) if isinstance(plans, list | tuple) else []
    if not listed or not all(isinstance(each, Plan) for each in listed):
        raise InputError(
            f"plan is {shown(plans)}; allowed: a plan, a list of plans, or a sweep.", "plan"
        )
    if len({each.problem_fingerprint for each in listed} - {None}) > 1:
        raise InputError("The plans are for different problems, so they do not compare.", "plan")
    return listed
