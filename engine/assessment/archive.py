"""A stored assessment, checked as it is read."""

import math

import numpy as np

from engine.assessment.assessment import Assessment
from engine.errors import InputError
from engine.io.archive import unpack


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
        and max(it.served_users.max(), 1) <= it.user_count
        and np.isfinite(it.unserved_m).all()
    )
