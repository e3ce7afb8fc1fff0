"""Total power against the targets and against the caps, for one draw, up to where plans end."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.common.errors import InputError
from engine.optimise.analysis.diagnosis import Diagnosis
from engine.optimise.problem import Problem
from engine.optimise.solve import solve

_OPTIONS = {"most_work": 5e7}
_REACH_DB = 6.0
# Power climbs fastest at the edge, so points crowd towards it.
_SHARES_OF_THE_WAY = np.array([0.0, 0.2, 0.4, 0.58, 0.73, 0.85, 0.93, 0.98, 1.0])


class Curve(NamedTuple):
    change_db: list[float]
    """Added to every target, or to every cap."""
    power_w: list[float]
    edge_db: float | None
    """The change beyond which there is no plan, if that is near."""


def power_curves(problem: Problem, diagnosis: Diagnosis) -> dict[str, Curve]:
    """Keyed by the field that varies. A curve is empty where no such change gives a plan.

    The largest networks have none: each point would take seconds, and their edges are rough.
    """
    if not diagnosis.every_link:
        return {}
    factor = diagnosis.power_cap_factor
    return {
        "sinr_target_db": _curve(
            lambda db: replace(problem, sinr_target_db=problem.sinr_target_db + db),
            diagnosis.sinr_headroom_db,
            harder=1.0,
        ),
        "max_power_w": _curve(
            lambda db: replace(problem, max_power_w=problem.max_power_w * 10.0 ** (db / 10.0)),
            10.0 * math.log10(factor),
            harder=-1.0,
        ),
    }


def _curve(changed: Callable[[float], Problem], edge_db: float, harder: float) -> Curve:
    """harder: the sign of the changes that lead to the edge."""
    if not math.isfinite(edge_db):
        return Curve([], [], None)
    room_db = harder * edge_db
    easiest_db, hardest_db = min(room_db, 0.0) - _REACH_DB, min(room_db, 2.0 * _REACH_DB)
    changes_db = harder * (easiest_db + _SHARES_OF_THE_WAY * (hardest_db - easiest_db))
    points = dict(_powers_w(changed, sorted(changes_db.tolist())))
    return Curve(list(points), list(points.values()), edge_db if room_db == hardest_db else None)


def _powers_w(
    changed: Callable[[float], Problem], changes_db: list[float]
) -> Iterable[tuple[float, float]]:
    for change_db in changes_db:
        with suppress(InputError):
            if total_w := solve(changed(change_db), options=_OPTIONS).total_power_w:
                yield change_db, total_w
