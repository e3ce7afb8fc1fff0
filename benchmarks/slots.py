"""An audited time slot of the live preset's 12-cell cluster, planned singly and in batches."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmarks.common import print_table
from engine.operate.centralise.cooperation import SLOTS_PER_PICK
from engine.operate.centralise.slots import SlotPlanner
from engine.operate.schedule.slot_draws import drawn_slots
from engine.operate.schedule.slot_plans import good_plan
from engine.optimise.problem import Problem
from engine.scenario.starting.presets import PRESETS

_SLOTS, _REPEATS = 300, 5
_BY_USER = ("channels", "error_variance", "noise_power_w", "sinr_target_db")


def problems(busy_load: float) -> list[Problem]:
    """Of the users who are admitted. Static power is what being on the air adds."""
    scenario = PRESETS["live"].scenario.replace(rrh_count=12, split="data", busy_load=busy_load)
    admitted = (it.admitted() for it in drawn_slots(scenario.demand.slots, (0, 0)))
    return [it for it, _ in islice(filter(None, admitted), _SLOTS)]


def timed(plan: Callable[[], float]) -> tuple[float, float]:
    times = []
    for _ in range(_REPEATS):
        started, power_w = time.process_time(), plan()
        times.append(time.process_time() - started)
    return min(times), power_w


def singly(slots: list[Problem]) -> tuple[float, float]:
    every = [np.ones(it.error_variance.shape, np.bool_) for it in slots]
    return timed(lambda: sum(plan.rrh_power_w for plan in map(good_plan, slots, every)))


def in_batches(slots: list[Problem]) -> tuple[float, float]:
    planner, batches = SlotPlanner(), []
    for first in range(0, len(slots), SLOTS_PER_PICK):
        some = slots[first : first + SLOTS_PER_PICK]
        users = {name: np.concatenate([getattr(it, name) for it in some]) for name in _BY_USER}
        slot = np.arange(len(some)).repeat([it.user_count for it in some])
        batches.append((replace(some[0], **users), slot))

    def power_w(batch: Problem, slot: np.ndarray) -> float:
        links, radiated_w = planner.plan(batch, slot, np.ones(batch.error_variance.shape, np.bool_))
        assert links.any(axis=1).all()
        return (
            (radiated_w > 0.0) * batch.active_power_w + batch.amplifier_factor * radiated_w
        ).sum()

    return timed(lambda: sum(power_w(*it) for it in batches))


def rows() -> Iterator[list[str]]:
    for busy_load in (0.1, 0.3, 0.6):
        slots = problems(busy_load)
        # The ways take turns, so that a busy spell of the machine slows none of them alone.
        turns = [(singly(slots), in_batches(slots)) for _ in range(3)]
        seconds, power_w = np.min(turns, axis=0).T
        yield [
            f"{busy_load:g}",
            f"{np.mean([it.user_count for it in slots]):.1f}",
            f"{1e3 * seconds[0] / len(slots):.2f} ms",
            f"{seconds[1] / seconds[0]:.2f}",
            f"{power_w[1] / power_w[0]:.3f}",
        ]


def run() -> None:
    print_table(["Load", "Users", "Singly", "Batches: ratio of time", "Ratio of power"], rows())
