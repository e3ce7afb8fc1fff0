"""Make a case in this process, or in workers of its own."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from engine.io.loading import given_scenario, live_scenario, report_notes
from engine.io.profiles import are_files, for_counters, load_profile
from engine.io.readers.hints import OPTIONS
from engine.operate.centralise.case import Case
from engine.operate.centralise.request import CaseRequest, Design, case_request
from engine.operate.centralise.work import CaseWork, check_can_centralise
from engine.operate.guards import Guards
from engine.operate.parts import Progress, run_parts
from engine.operate.schedule.limits import workers_that_fit
from engine.scenario.scenario import Scenario


def centralise(
    scenario: Scenario | None = None,
    *,
    hubs: Any = None,
    fix_hub: str | Iterable[str] = (),
    has_fibre: str | Iterable[str] = (),
    costs: Any = None,
    profile: Any = None,
    counters: Any = None,
    jobs: int | None = None,
    **options: Any,
) -> Case:
    """Whether a town should be a C-RAN: its hubs and clusters, its energy, and the money.

    An imported list starts from the typical and fitted values.

    Args:
        hubs: A file or data frame of candidates. By default, each site is one.
        fix_hub: Candidates or sites that must be hubs.
        has_fibre: Sites that need no trench, or "all".
        costs: A dict such as `{"trench_per_m": 15}`, or a table with the columns Name and Value.
        profile: As in `schedule`, as are `counters` and `jobs`.
        **options: `hub_count`, `hub_sites`, `latency_us`, `route_factor`, `cluster_cells`,
            `place_w`, `staying_share` and `hub_port_w`; the guards and `currency` of `schedule`;
            and its `export`.

    >>> import engine
    >>> case = engine.centralise(sites="examples/sites.csv", has_fibre="all")
    >>> case.pooled.baseband_kwh_per_day < case.today.baseband_kwh_per_day
    True
    >>> case.with_costs(hub_rent=0).net_present_value > case.net_present_value
    True
    """
    own = {*Design.parameters(), *Guards.parameters(), "currency"}
    names = options.keys() - own if scenario is None else options.keys() & OPTIONS.keys()
    export = {name: options.pop(name) for name in names}
    scenario = given_scenario(scenario, export)
    scenario = live_scenario(scenario, counters, **for_counters(export, counters, profile))
    is_shared = are_files(counters)
    load = None if profile is None else load_profile(profile, is_shared=is_shared, **export)
    report_notes(load.notes if load else (), None)
    request = case_request(
        scenario, load, hubs=hubs, fix_hub=fix_hub, has_fibre=has_fibre, costs=costs,
        crs=export.get("crs"), **options,
    )  # fmt: skip
    case = deque(plan_case(scenario, request, jobs), maxlen=1)[0].outcome
    assert case is not None
    return case


def plan_case(
    scenario: Scenario, request: CaseRequest, jobs: int | None = None
) -> Iterator[Progress[Case]]:
    check_can_centralise(scenario, request)
    work = CaseWork(scenario, request)
    work.prepare()
    return run_parts(work, work.early, work.case, jobs, workers_that_fit(scenario, request.day))
