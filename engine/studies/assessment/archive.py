"""A stored assessment, checked as it is read."""

import math

import numpy as np

from engine.common.arrays import Floats
from engine.common.errors import InputError
from engine.io.archive import unpack
from engine.studies.assessment.assessment import Assessment


def unpack_assessment(content: bytes) -> Assessment:
    values = unpack(content, Assessment)
    try:
        assessment = Assessment(**values)
        sound = _is_sound(assessment)
    except (AttributeError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError("The stored assessment is damaged.")
    return assessment


def _is_sound(it: Assessment) -> bool:
    by_draw = np.array([it.served_users, it.power_w, it.lower_bound_w, it.throughput_mbps], float)
    kinds = map(type, (it.seed, it.user_count, it.single_draw, it.sinr_headroom_db))
    return bool(
        tuple(kinds) == (int, int, bool, float)
        and 0 <= it.seed < 2**32
        and (by_draw.ndim, it.unserved_m.ndim, it.power_w.dtype.kind) == (2, 1, "f")
        and 0 <= by_draw.min() <= by_draw.max() < math.inf
        and it.user_count >= 1
        and (it.served_users <= it.asked_users).all()
        and _has_sound_slots(it)
        and _is_pair_by_draw(it.split_power_w, it)
        and np.isfinite(it.unserved_m).all()
    )


def _has_sound_slots(it: Assessment) -> bool:
    if it.slot_users is None:
        return all(each is None for each in (it.slot_mbps, it.airtime_power_w, it.traffic_mbps))
    by_slot = np.array([it.slot_users, it.slot_mbps, it.power_w], float)
    return bool(
        0 <= by_slot.min() <= by_slot.max() < math.inf
        and (type(it.traffic_mbps), type(it.reachable_share)) == (float, float)
        and 0.0 <= it.reachable_share <= 1.0
        and 0.0 <= (it.traffic_mbps or 0.0) < math.inf
        and _is_pair_by_draw(it.airtime_power_w, it)
    )


def _is_pair_by_draw(power_w: Floats | None, it: Assessment) -> bool:
    return power_w is None or (power_w.shape == (it.draws, 2) and bool(np.isfinite(power_w).all()))
