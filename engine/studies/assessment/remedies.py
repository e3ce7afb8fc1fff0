"""Single changes that make a design work in most draws, each with what it would come to."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import any_in_row
from engine.common.errors import InputError
from engine.common.runner import run_each
from engine.optimise.analysis.diagnosis import (
    SCANT_HEADROOM_DB,
    admitted_links,
    is_feasible,
    sinr_headroom_db,
)
from engine.optimise.plan import plain
from engine.optimise.solve import solve
from engine.optimise.warmup import prepare
from engine.scenario.counted import under_traffic_of
from engine.scenario.demand import Traffic
from engine.scenario.draws import FIRST_CHOOSING_DRAW, draw_of, is_single_draw
from engine.scenario.editing import remove, with_scaled, with_shifted_targets
from engine.scenario.layout import rate_mbps
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.assessment.assess import DRAW_OPTIONS, affordable_draws
from engine.studies.assessment.assessment import RELIABLE_SHARE, RELIABLE_TRAFFIC_SHARE
from engine.studies.assessment.sites import candidates

# Sizing sees only so many draws, so it aims two of their standard errors (2.2 points each) above
# the share that counts as reliable.
_AIM, _MOST_SIZING_DRAWS = 0.95, 100
# A remedy has to serve most draws. Serving 60 % of 100 is two standard errors above a half.
_MOST_FAILING_SHARE = 0.4
# A change that cannot reach the aim gives up this share of draws, sooner than grow without end.
_SHARE_NOT_WORTH_IT = 0.04
# Steps of 20 to 33 %, at numbers that a planner would type.
_ROUND_FACTORS = [
    lead * 10**power for power in range(9) for lead in (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
]
_ANTENNA_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# No remedy asks for more than this factor, unless that leaves a cap below that of a large radio.
_MOST_FACTOR, _LARGE_CAP_W = 50, 200.0
# These only end the other ladders. Bisection makes a long ladder cost little more than a short one.
_MOST_FRONTHAUL_FACTOR, _MOST_ANTENNA_FACTOR = 1000, 8
_TARGET_STEP_DB, _MOST_LOWERING_DB = 0.5, 100.0
# With traffic, sizing aims half a point above the share that works, and a change has to gain more
# than the half point by which the shares of two sets of slots can differ.
_TRAFFIC_AIM, _LEAST_TRAFFIC_GAIN = RELIABLE_TRAFFIC_SHARE + 0.005, 0.005
_TRAFFIC_CUTS_PERCENT = range(10, 100, 10)


@dataclass(frozen=True)
class Remedy:
    key: str
    """targets, caps, antennas, fronthaul, users or site. With traffic, `users` cuts the traffic."""
    action: str
    scenario: Scenario
    """With the change made."""
    total_power_w: float | None
    """None if a new site, which cannot be sized, still leaves this draw with no plan."""
    sinr_headroom_db: float
    """This and the total are of the scenario's own draw, and the shares of its first `draws`."""
    draws: int
    all_served_share: float
    served_user_share: float

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data, less the scenario."""
        return {name: plain(value) for name, value in vars(self).items() if name != "scenario"}


class _Service(NamedTuple):
    all_served_share: float
    served_user_share: float


class _Step(NamedTuple):
    action: str
    build: Callable[[], Scenario]


def remedies(scenario: Scenario, jobs: int = 1) -> list[Remedy]:
    """The least change of each kind with which a design serves everyone in about 95 % of draws.

    A kind that cannot get there is sized to what it can do, if that is most draws. A design that
    works already, and has headroom in its own draw, needs none. `jobs` processes share the kinds.
    With traffic, the aim is to serve 98 % of it, and every change but a cut carries the same.

    >>> import engine
    >>> [remedy.key for remedy in engine.remedies(engine.Scenario(sinr_target_db=12))]
    ['targets', 'antennas', 'users', 'site']
    """
    return list(each_remedy(scenario, jobs))


def each_remedy(scenario: Scenario, jobs: int = 1) -> Iterator[Remedy]:
    check_is_scenario(scenario)
    draws = affordable_draws(scenario)
    works_now = is_feasible(scenario.problem(), SCANT_HEADROOM_DB)
    if scenario.has_traffic:
        share_now = _service(scenario, range(draws)).served_user_share
        if share_now >= RELIABLE_TRAFFIC_SHARE:
            return
    else:
        share_now = sum(is_feasible(draw_of(scenario, t).problem()) for t in range(draws)) / draws
        if works_now and share_now >= RELIABLE_SHARE:
            return

    def helps(remedy: Remedy) -> bool:
        if scenario.has_traffic:
            return remedy.served_user_share > share_now + _LEAST_TRAFFIC_GAIN
        more_often = remedy.all_served_share > share_now
        if remedy.key == "site":
            return more_often
        return bool(remedy.total_power_w) and (more_often or not works_now)

    prepare("optimal")
    with run_each(partial(_remedy, scenario, draws), [*_LADDERS, "site"], jobs) as found:
        yield from filter(helps, filter(None, found))


def _remedy(scenario: Scenario, draws: int, key: str) -> Remedy | None:
    if key == "site":
        step = _best_site(scenario, draws)
    elif scenario.has_traffic:
        step = _least_step_for_traffic(scenario, _LADDERS[key](scenario), draws)
    else:
        step = _least_step(_LADDERS[key](scenario), 0 if is_single_draw(scenario) else draws)
    return _priced(key, step, draws) if step else None


def _sizing_draws(draws: int) -> range:
    return range(FIRST_CHOOSING_DRAW, FIRST_CHOOSING_DRAW + min(draws, _MOST_SIZING_DRAWS))


def _best_site(scenario: Scenario, draws: int) -> _Step | None:
    """The candidate with which most users are served."""
    numbers = _sizing_draws((draws + 1) // 2)
    best = max(
        candidates(scenario),
        key=lambda each: _service(each.scenario, numbers).served_user_share,
        default=None,
    )
    if best is None:
        return None
    verb = "Add" if best.scenario.rrh_count > scenario.rrh_count else "Switch on"
    name = best.name.replace("A new site", "a new site")
    return _Step(f"{verb} {name}", lambda: best.scenario)


def _least_step(steps: Sequence[_Step], draws: int) -> _Step | None:
    """The first of ever larger steps that does enough, by bisection."""
    numbers = _sizing_draws(draws)
    # A draw that works at one step works at all later ones, and need not be solved again.
    works_from, fails_to = dict.fromkeys(numbers, len(steps)), dict.fromkeys(numbers, -1)
    built = cache(lambda index: steps[index].build())

    def failures(index: int, most: float) -> float:
        if not is_feasible(built(index).problem(), SCANT_HEADROOM_DB):
            return math.inf
        count = 0
        for number in sorted(numbers, key=lambda each: -fails_to[each]):
            if fails_to[number] < index < works_from[number]:
                if is_feasible(draw_of(built(index), number).problem()):
                    works_from[number] = index
                else:
                    fails_to[number] = index
            if index <= fails_to[number]:
                count += 1
            if count > most:
                break
        return count

    def is_refused(index: int) -> bool:
        try:
            built(index).layout()
        except InputError:
            return True
        return False

    allowed = bisect_left(range(len(steps)), True, key=is_refused)
    most_failing = _MOST_FAILING_SHARE * len(numbers)
    if not allowed or (fewest := failures(allowed - 1, most_failing)) > most_failing:
        return None
    most = max((1.0 - _AIM) * len(numbers), fewest + _SHARE_NOT_WORTH_IT * len(numbers))
    return steps[bisect_left(range(allowed), True, key=lambda at: failures(at, most) <= most)]


def _least_step_for_traffic(scenario: Scenario, steps: Sequence[_Step], draws: int) -> _Step | None:
    """The first step that reaches the aim, or else nearly all that the last one can."""
    built = cache(lambda index: under_traffic_of(scenario, steps[index].build()))

    def is_refused(index: int) -> bool:
        try:
            return not Traffic(built(index)).slots.fits
        except InputError:
            return True

    @cache
    def share(index: int) -> float:
        return _service(built(index), _sizing_draws((draws + 1) // 2)).served_user_share

    if not (allowed := bisect_left(range(len(steps)), True, key=is_refused)):
        return None
    aim = min(_TRAFFIC_AIM, share(allowed - 1) - _LEAST_TRAFFIC_GAIN)
    index = bisect_left(range(allowed), True, key=lambda at: share(at) >= aim)
    return _Step(steps[index].action, partial(built, index))


def _priced(key: str, step: _Step, draws: int) -> Remedy:
    scenario = step.build()
    problem, served = scenario.problem(), _service(scenario, range(draws))
    total_w = solve(problem, options=DRAW_OPTIONS).total_power_w
    return Remedy(key, step.action, scenario, total_w, sinr_headroom_db(problem), draws, *served)


def _service(scenario: Scenario, numbers: range) -> _Service:
    """Over the draws with these numbers. With traffic, users count by their rates."""
    asked, lost = np.zeros((2, len(numbers)))
    for index, number in enumerate(numbers):
        if problem := draw_of(scenario, number).demand.drawn_problem():
            weights = scenario.demand.weights(problem)
            asked[index] = weights.sum()
            if not is_feasible(problem):
                lost[index] = weights @ ~any_in_row(admitted_links(problem))
    reachable_share = scenario.demand.reachable_share
    admitted_share = 1.0 - lost.sum() / (asked.sum() or 1.0)
    return _Service(float(np.mean(lost == 0.0)), reachable_share * float(admitted_share))


def _lower_targets(scenario: Scenario) -> list[_Step]:
    """With traffic, only as far as the target still gives the least rate."""
    return [
        _Step(f"Lower every target by {db:g} dB", partial(with_shifted_targets, scenario, -db))
        for db in np.arange(_TARGET_STEP_DB, _MOST_LOWERING_DB, _TARGET_STEP_DB).tolist()
        if not scenario.has_traffic
        or rate_mbps(scenario.sinr_target_db - db, scenario.mbps_per_bps_hz)
        >= scenario.least_rate_mbps
    ]


def _higher_caps(scenario: Scenario) -> list[_Step]:
    caps_w = scenario.layout().of_rrhs("max_power_w")
    most = max(_MOST_FACTOR, _LARGE_CAP_W / max(caps_w))
    return _scalings(scenario, "max_power_w", "Raise every cap", "W", most)


def _more_fronthaul(scenario: Scenario) -> list[_Step]:
    if not any(scenario.layout().of_rrhs("fronthaul_capacity_mbps")):
        return []
    return _scalings(
        scenario,
        "fronthaul_capacity_mbps",
        "Raise every fronthaul capacity",
        "Mbit/s",
        _MOST_FRONTHAUL_FACTOR,
    )


def _scalings(scenario: Scenario, attribute: str, verb: str, unit: str, most: float) -> list[_Step]:
    first, *others = set(scenario.layout().of_rrhs(attribute))
    return [
        _Step(
            f"{verb} by a factor of {factor:,g}"
            if others
            else f"{verb} to {first * factor:,.6g} {unit}",
            partial(with_scaled, scenario, attribute, factor),
        )
        for factor in _ROUND_FACTORS
        if factor <= most
    ]


def _more_antennas(scenario: Scenario) -> list[_Step]:
    return [
        _Step(
            f"Fit {count} antennas to each RRH", partial(scenario.replace, antennas_per_rrh=count)
        )
        for count in _ANTENNA_COUNTS
        if 1 < count / scenario.antennas_per_rrh <= _MOST_ANTENNA_FACTOR
    ]


def _fewer_users(scenario: Scenario) -> list[_Step]:
    """Those whom this draw cannot admit go first, and then the last, up to about half."""
    if scenario.has_traffic:
        return _less_traffic(scenario)
    users, admitted = scenario.layout().users, any_in_row(admitted_links(scenario.problem()))
    order = sorted(range(len(users)), key=lambda index: (admitted[index], -index))
    numbers = [users[index].number for index in order]
    most = min(max(len(users) // 2, int((~admitted).sum()) + 1), len(users) - 1)
    return [
        _Step(
            f"Serve {len(users) - count} of the {len(users)} users",
            partial(remove, scenario, "users", numbers[:count]),
        )
        for count in range(1, most + 1)
    ]


def _less_traffic(scenario: Scenario) -> list[_Step]:
    def scaled(factor: float) -> Scenario:
        return with_scaled(with_scaled(scenario, "traffic_mbps", factor), "busy_load", factor)

    by_load = any(rrh.attributes["busy_load"] for rrh in scenario.layout().sites)
    return [
        _Step(
            f"Cut every RRH's {'busy load' if by_load else 'traffic'} by {cut} %",
            partial(scaled, 1.0 - cut / 100.0),
        )
        for cut in _TRAFFIC_CUTS_PERCENT
    ]


_LADDERS = {
    "targets": _lower_targets,
    "caps": _higher_caps,
    "antennas": _more_antennas,
    "fronthaul": _more_fronthaul,
    "users": _fewer_users,
}
