"""Which days can be planned, about how long they take, and how many workers fit in memory."""

from engine.common.errors import InputError
from engine.jit.machine import memory_mb
from engine.operate.schedule.counted_users import user_count_at
from engine.operate.schedule.demand import DayDemand
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.sampling import USERS_FOR_SERVICE, draws_for
from engine.scenario.draws import is_single_draw
from engine.scenario.live import live_network
from engine.scenario.scenario import Scenario, check_is_scenario

MOST_SECONDS = 3600.0
MOST_MB = 2000
# On one core, for K users on N RRHs of M antennas in all. Admission and a time slot's plan grow
# with K² M, and a descent with K N. These are right to a factor of about three.
_ADMISSION_S, _SLOT_PLAN_S, _DESCENT_S = 3e-8, 5e-7, 4e-5
# For each hour: the search, the figures and the three stresses together.
_SAMPLES_OF_SERVICE, _PLANS = 5, 24
_MB_OF_MAIN_PROCESS, _MB_OF_WORKER, _MOST_MB_OF_DRAWS = 600, 80, 300


def check_can_schedule(scenario: Scenario, request: DayRequest) -> None:
    check_is_scenario(scenario)
    if is_single_draw(scenario):
        raise InputError(
            "Imported channels are a single draw, and a schedule has to be tried on many. "
            "Use a site list or levels instead.",
            "channel_data",
        )
    if request.only and not scenario.has_traffic:
        raise InputError(
            "The conventional network carries traffic, and this scenario has a count of users. "
            "Set traffic_mbps or busy_load, or take typical values.",
            "only",
        )
    if (seconds := estimated_seconds(scenario, request)) > MOST_SECONDS:
        advice = "Plan a district at a time, with fewer RRHs and users."
        if scenario.has_traffic:
            advice = "Schedule only the conventional network, which takes seconds, or fewer RRHs."
        raise InputError(
            f"This day would take about {seconds / 3600.0:,.1f} hours on one core; allowed: up to "
            f"{MOST_SECONDS / 3600.0:g}. {advice}",
            "rrh_count",
        )


def estimated_seconds(scenario: Scenario, request: DayRequest) -> float:
    """Of C-RAN's part, on one core. The conventional network's is always short."""
    if request.only:
        return 0.0
    seconds, antennas = 0.0, scenario.rrh_count * scenario.antennas_per_rrh
    for users in _user_counts(scenario, request):
        draws = _SAMPLES_OF_SERVICE * draws_for(USERS_FOR_SERVICE, users, 30, USERS_FOR_SERVICE)
        plan_s = _DESCENT_S * users * scenario.rrh_count
        if scenario.has_traffic:
            plan_s = _SLOT_PLAN_S * users**2 * antennas
        seconds += (draws + _PLANS) * _ADMISSION_S * users**2 * antennas + _PLANS * plan_s
    return seconds


def workers_that_fit(scenario: Scenario) -> int:
    """Each may keep draws of its own. Time slots are never kept, but each ranks the RRHs."""
    draws_mb = 5 * USERS_FOR_SERVICE * scenario.rrh_count * scenario.antennas_per_rrh * 40 / 2**20
    each_mb = _MB_OF_WORKER + min(draws_mb, _MOST_MB_OF_DRAWS)
    return max(int((min(memory_mb(), MOST_MB) - _MB_OF_MAIN_PROCESS) / each_mb), 1)


def _user_counts(scenario: Scenario, request: DayRequest) -> list[float]:
    """Of each hour that has work of its own."""
    if not scenario.has_traffic:
        return list({user_count_at(scenario, load) for load in request.loads})
    peak = DayDemand(live_network(scenario), request).at(request.loads.index(max(request.loads)))
    slots = peak.slots(peak.state(rough=True))
    slots.check_size()
    return [load * slots.mean_user_count for load in request.loads]
