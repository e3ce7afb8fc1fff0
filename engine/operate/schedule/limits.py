"""Which days can be planned, about how long they take, and how many workers fit in memory."""

from engine.common.errors import InputError, Remedy, question
from engine.common.phrases import listed
from engine.demand.hourly import check_has_cells
from engine.demand.slots import Slots
from engine.jit.machine import memory_mb
from engine.network.carriers import carriers_of
from engine.operate.operation import ROUGH
from engine.operate.schedule.counted_users import user_count_at
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.sampling import USERS_FOR_SERVICE, draws_for
from engine.scenario.draws import is_single_draw
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.scenario.traffic.whole import is_narrowed, planned_network

MOST_SECONDS = 3600.0
MOST_MB = 2000
# On one core, for K users on N RRHs of M antennas in all. Admission and a time slot's plan grow
# with K² M, and a descent with K N. These are right to a factor of about three.
_ADMISSION_S, _SLOT_PLAN_S, _DESCENT_S = 3e-8, 5e-7, 4e-5
# For each hour: the search, the figures and the three stresses together.
_SAMPLES_OF_SERVICE, _PLANS = 5, 24
_MB_OF_MAIN_PROCESS, _MB_OF_WORKER, _MOST_MB_OF_DRAWS = 600, 80, 300
_MB_OF_CELL = 0.08


def check_can_schedule(scenario: Scenario, request: DayRequest) -> None:
    check_is_scenario(scenario)
    if is_single_draw(scenario):
        raise InputError(
            "Imported channels are a single draw, and a schedule has to be tried on many. "
            "Use a site list or levels instead.",
            "channel_data",
        )
    if request.only:
        scenario.demand.check_conventional("only")
    network = planned_network(scenario, request.whole)
    request.capacity_cells(network), request.kept_awake(network)
    if request.from_counters and scenario.counters and scenario.counters.load:
        check_has_cells(scenario.counters.load, network, scenario.counters.source)
    if (seconds := estimated_seconds(scenario, request)) > MOST_SECONDS:
        advice = "Plan a district at a time, with fewer RRHs and users."
        if scenario.demand.live:
            advice = "Schedule only the conventional network, which takes seconds, or fewer RRHs."
        raise InputError(
            f"This day would take about {seconds / 3600.0:,.1f} hours on one core; allowed: up to "
            f"{MOST_SECONDS / 3600.0:g}. {advice}",
            "rrh_count",
        )


def check_names_carrier(scenario: Scenario, request: DayRequest) -> None:
    """Where nobody has looked at a cluster, its carrier must not be our guess."""
    sites = None if scenario.propagation.measured else scenario.listed_sites
    if (
        sites
        and len(carriers := carriers_of(sites)) > 1
        and not (request.whole or is_narrowed(scenario))
    ):
        raise question(
            f"{sites.source} has {len(carriers)} carriers: {listed(list(map(str, carriers)), 6)}. "
            "C-RAN is planned for a cluster on one. Plan the conventional network on them all, or "
            "set cluster_carrier_mhz.",
            Remedy("only", "conventional"),
        )


def estimated_seconds(scenario: Scenario, request: DayRequest) -> float:
    """Of C-RAN's part, on one core. The conventional network's is always short."""
    if request.only:
        return 0.0
    seconds, antennas = 0.0, scenario.antenna_count
    rrh_count = len(planned_network(scenario, whole=False).cells)
    for users in _user_counts(scenario, request):
        draws = _SAMPLES_OF_SERVICE * draws_for(USERS_FOR_SERVICE, users, 30, USERS_FOR_SERVICE)
        plan_s = _DESCENT_S * users * rrh_count
        if scenario.demand.live:
            plan_s = _SLOT_PLAN_S * users**2 * antennas
        seconds += (draws + _PLANS) * _ADMISSION_S * users**2 * antennas + _PLANS * plan_s
    return seconds


def workers_that_fit(scenario: Scenario, request: DayRequest) -> int:
    """Each may keep draws of its own, and keeps a few states of the network."""
    draws_mb = 5 * USERS_FOR_SERVICE * scenario.antenna_count * 40 / 2**20
    each_mb = _MB_OF_WORKER + min(draws_mb, _MOST_MB_OF_DRAWS)
    each_mb += _MB_OF_CELL * len(planned_network(scenario, request.whole).cells)
    return max(int((min(memory_mb(), MOST_MB) - _MB_OF_MAIN_PROCESS) / each_mb), 1)


def _user_counts(scenario: Scenario, request: DayRequest) -> list[float]:
    """Of each hour that has work of its own."""
    if (live := scenario.demand.live) is None:
        return list({user_count_at(scenario, load) for load in request.loads})
    period = request.period(scenario, live.counted.network)
    loads = period.busiest or period.usual
    peak = int(loads.shape.argmax())
    traffic_mbps = live.counted.spread(loads.cell_mbps(live, peak))
    slots = Slots(live, live.model.state(traffic_mbps, None, live.neighbour_load, None, ROUGH))
    slots.check_size()
    return (loads.shape / (loads.shape[peak] or 1.0) * slots.mean_user_count).tolist()
