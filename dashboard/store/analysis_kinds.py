"""The kinds of analysis: long work on a scenario, which is saved with its request and result.

One that is listed in `ANALYSIS_KINDS` is run, listed, deleted, purged and carried in bundles with
no further code, and no migration.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from engine.common.errors import InputError
from engine.common.validation import ValidatedModel
from engine.operate.centralise.case import Case
from engine.operate.centralise.request import CaseRequest
from engine.operate.centralise.work import CaseWork, check_can_centralise
from engine.operate.energy.check import EnergyRequest, EnergyWork, check_request
from engine.operate.energy.result import Energy
from engine.operate.energy.wording import in_brief
from engine.operate.parts import NamedParts, Results
from engine.operate.schedule.limits import check_can_schedule
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.schedule import Schedule
from engine.operate.schedule.work import DayWork
from engine.reports.amounts import money
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network
from engine.studies.session.standings import Standing, case_standing, schedule_standing

Request = TypeVar("Request", bound=ValidatedModel)
Outcome = TypeVar("Outcome", bound=ValidatedModel)


@dataclass(frozen=True)
class AnalysisKind(Generic[Request, Outcome]):
    name: str
    """As it is stored, and the noun for one of them."""
    request: type[Request]
    result: type[Outcome]
    work: Callable[[Scenario, Request], NamedParts]
    assemble: Callable[[Any, Results], Outcome]
    """Takes the work, with no part pending."""
    headline: Callable[[Outcome], str]
    """What its list shows of it."""
    check_request: Callable[[Scenario, Request], None] = lambda _scenario, _request: None
    check_result: Callable[[Scenario, Outcome], None] = lambda _scenario, _result: None
    """For one that comes in a bundle. Both checks raise `InputError`."""
    standing: Callable[[Scenario, Request, Outcome], Standing] | None = None
    """What a session compares of it, if one can."""


def _check_schedule(scenario: Scenario, schedule: Schedule) -> None:
    if schedule.foremost.awake.shape[1] != len(planned_network(scenario, schedule.whole).cells):
        raise InputError("Its schedule does not fit its network.")


SCHEDULE = AnalysisKind(
    "schedule",
    DayRequest,
    Schedule,
    DayWork,
    DayWork.schedule,
    lambda schedule: f"{schedule.foremost.saving_kwh_per_day:z,.2f} kWh",
    check_can_schedule,
    _check_schedule,
    schedule_standing,
)
ENERGY = AnalysisKind(
    "energy check", EnergyRequest, Energy, EnergyWork, EnergyWork.energy, in_brief, check_request
)


def _check_case(scenario: Scenario, case: Case) -> None:
    network = planned_network(scenario, case.whole)
    if (len(case.cells), len(case.sites)) != (len(network.cells), len(network.sites.name)):
        raise InputError("Its case does not fit its network.")


CASE = AnalysisKind(
    "case",
    CaseRequest,
    Case,
    CaseWork,
    CaseWork.case,
    lambda case: money(case.net_present_value, case.currency),
    check_can_centralise,
    _check_case,
    case_standing,
)

ANALYSIS_KINDS: dict[str, AnalysisKind[Any, Any]] = {
    kind.name: kind for kind in (SCHEDULE, ENERGY, CASE)
}
