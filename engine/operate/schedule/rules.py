"""Rules that equipment can load in place of clock times, and what they do on the counters.

A cell may sleep within its windows while its own load and its covers' are below two thresholds. It
wakes when a cover's passes a third. A rule cannot flap, since

    own × its bandwidth / the cover's + the cover's < the waking threshold ≤ most_load
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Integers
from engine.common.units import HOURS
from engine.demand.loads import LoadState
from engine.network.network import Network
from engine.operate.operation import ROUGH, Hours, Operation
from engine.operate.period import clock, windows
from engine.operate.schedule.conventional import ConventionalHour
from engine.operate.schedule.schedule import Overload, Replay, Rule, Sleeper
from engine.reports.wording import percent

# Single steps scatter about an hour's load, so each threshold is this far above the planned loads.
_MARGIN_FACTOR, _MARGIN = 1.25, 0.03
_LEAST_GAP, _PER_CENT = 0.03, 0.01
# Waking takes a step, in which the load still rises. So it starts short of the ceiling.
_WAKING_SHARE = 0.92
_MOST_OVERLOADS = 1000


def rule_of(sleeper: Sleeper, network: Network, awake: Bools, most_load: float) -> Rule | None:
    """awake: (H,), the cell's own. None if no cell takes its traffic, or no rule could work."""
    if not sleeper.cover_rows:
        return None
    bandwidth_mhz = network.cells.bandwidth_mhz
    ratio = bandwidth_mhz[sleeper.row] / bandwidth_mhz[sleeper.cover_rows[0]]
    planned = sleeper.always_on_most_load, sleeper.always_on_cover_most_load
    own, cover = (_MARGIN_FACTOR * load + _MARGIN for load in planned)
    wanted = max(own * ratio + cover + _LEAST_GAP, sleeper.cover_fullest_load + _MARGIN)
    wake = _whole_per_cent(min(wanted, _WAKING_SHARE * most_load))
    scale = min((wake - _LEAST_GAP) / (own * ratio + cover), 1.0)
    own = _whole_per_cent(min(scale * own, 1.0))
    # A per cent of a wide carrier is many of its cover's, which gets what the rounding left.
    cover = _whole_per_cent(min(cover, wake - _LEAST_GAP - own * ratio))
    if min(own, cover) < _PER_CENT:
        return None
    hours = np.flatnonzero(~awake).tolist()
    return Rule(
        **dict(sleeper),
        watches=network.cells.id[[*sleeper.cover_rows]].tolist(),
        sleep_below_own_load=own,
        sleep_below_cover_load=cover,
        wake_above_cover_load=wake,
        windows=windows(hours, len(awake)),
        sleep_hours=hours,
    )


def _whole_per_cent(share: float) -> float:
    return round(_PER_CENT * math.floor(share / _PER_CENT + 1e-9), 2)


def watchful(rules: Sequence[Rule], operation: Operation, most_load: float) -> list[Rule]:
    """Each also watches any nearly full cell that it loads, when they run on the busiest hours.

    A little traffic at a cell's edge can fill it. The schedule cannot tell which cells those are,
    since the rules may keep awake one that it has asleep.
    """
    ids, count = operation.network.cells.id, operation.hour_count
    strains = sparse.csr_array((len(ids), len(ids)), dtype=np.bool_)
    for _, state in _followed(rules, operation.busiest, np.arange(count), count):
        strains += state.passed_load() * (state.load > _WAKING_SHARE * most_load) >= _PER_CENT
    found = []
    for rule in rules:
        rows = tuple(dict.fromkeys([*rule.cover_rows, *strains[[rule.row]].indices.tolist()]))
        found.append(rule.model_copy(update={"cover_rows": rows, "watches": tuple(ids[[*rows]])}))
    return found


def _followed(
    rules: Sequence[Rule], steps: Hours, hours: Integers, hour_count: int
) -> Iterator[tuple[int, LoadState]]:
    """The network under the rules, in each step but those in which nothing can happen."""
    cell = np.array([rule.row for rule in rules], int)
    most = max((len(rule.cover_rows) for rule in rules), default=1)
    cover = np.array([np.resize(rule.cover_rows, most) for rule in rules], int).reshape(-1, most)
    own_below, cover_below, wake_above = (
        np.array([getattr(rule, name) for rule in rules])
        for name in ("sleep_below_own_load", "sleep_below_cover_load", "wake_above_cover_load")
    )
    is_open = np.zeros((hour_count, len(rules)), np.bool_)
    for column, rule in enumerate(rules):
        is_open[list(rule.sleep_hours), column] = True
    load, taken_on = np.zeros((2, len(steps.all_awake(0).load)))
    awake = np.ones(len(load), np.bool_)
    for step, hour in enumerate(hours.tolist()):
        if awake.all() and not is_open[hour].any():
            continue
        today, before = steps.all_awake(step).load, awake.copy()
        # The load that wakes a cell is that of the step before.
        awake[cell] |= ~is_open[hour] | (load[cover].max(axis=1) > wake_above)
        is_quiet = (today[cell] < own_below) & ((today + taken_on)[cover].max(axis=1) < cover_below)
        awake[cell[is_open[hour] & is_quiet & before[cell]]] = False
        state = steps.demand(step).state(awake, (today + taken_on).clip(0, 1), 5 * ROUGH)
        load, taken_on = state.load, np.where(awake, state.load - today, 0.0)
        yield step, state


def replay(
    steps: Operation, hours: Integers, hour_count: int, rules: Sequence[Rule], most_load: float,
    first_day: date | None, is_left_out: bool,
) -> Replay:  # fmt: skip
    """steps: the network under the counters. hours: each step's hour of the rules' period."""
    cells, each_hour = steps.network.cells, int((hours[:HOURS] == hours[0]).sum())
    saving_w, switches, overloads = 0.0, 0, list[Overload]()
    awake = np.ones(len(cells), np.bool_)
    for step, state in _followed(rules, steps.usual, hours, hour_count):
        switches += int((state.awake != awake).sum())
        awake, load, today = state.awake, state.load, steps.usual.all_awake(step).load
        saving_w += (steps.today_w(step) - steps.power_w(step, awake, load)).sum()
        for full in np.flatnonzero(load > np.maximum(most_load, today) + _PER_CENT / 2):
            day, minutes = divmod(step * 60 // each_hour, 60 * HOURS)
            named = f"{first_day + timedelta(day)}" if first_day else f"Day {day + 1}"
            time = f"{named} {minutes // 60:02}:{minutes % 60:02}"
            overloads.append(Overload(time=time, cell=cells.id[full], load=load[full]))
    day_count = len(hours) // each_hour // HOURS
    return Replay(
        first_day=first_day,
        day_count=day_count,
        step_minutes=60 / each_hour,
        is_left_out=is_left_out,
        saving_kwh_per_day=saving_w / each_hour / day_count / 1000.0,
        switches_per_day=switches / day_count,
        overload_count=len(overloads),
        overloads=sorted(overloads, key=lambda each: -each.load)[:_MOST_OVERLOADS],
    )


def reasons_to_stay_awake(
    model: ConventionalHour, awake: Bools, area_uses: sparse.csr_array, rows: list[int]
) -> dict[int, str]:
    """What closing each of these cells would do in the model's hour, by its estimates."""
    network, when = model.network, clock(model.hour, model.operation.hour_count)
    added_w, by_guard, _ = model.estimates(awake, awake)
    by_guard["area"] = area_uses
    most = {guard: used.max(axis=1).toarray().ravel() for guard, used in by_guard.items()}
    reasons = {}
    for row in rows:
        guard = max(most, key=lambda guard: most[guard][row])
        where = int(by_guard[guard][[row]].toarray().argmax())
        site = "the network" if where >= len(network.sites.name) else network.sites.name[where]
        cause = {
            "load": f"fill {network.cells.id[where % len(awake)]} past its ceiling",
            "rate": f"make the users of {site} slower than their floor",
            "service": f"leave too much of the traffic of {site} unserved",
            "area": f"leave too much of the area of {site} uncovered",
        }[guard]
        if added_w[row] >= 0.0:
            cause = "cost its covers more power than it saves"
        load = percent(model.today.load[row])
        reasons[row] = f"Even at {when}, when its load is {load}, its sleep would {cause}."
    return reasons
