"""Path loss, shadowing and line of sight of 3GPP TR 38.901 V17.0.0, for users below 13 m.

    Table 7.4.1-1      path loss, shadowing, ranges and default heights
    Table 7.4.2-1      the probability of line of sight; indoors, that of the open office
    Table 7.4.3-1, -2  the loss of materials, and of an outer wall
    Table 7.5-6        the Rician factor, and the shadowing of users behind an outer wall

r is the distance on the ground and d the distance in space, in m; f is in GHz; h_B and h_U are the
heights of the RRH and the user. Arrays broadcast.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import log10 as lg

from engine.common.arrays import Floats

HIGHEST_USER_M = 13.0
_LIGHT_M_PER_NS = 0.3
# The rural model's mean building height and street width.
_BUILDING_M, _STREET_M = 5.0, 20.0


@dataclass(frozen=True)
class Path:
    r: Floats
    f: float
    h_b: Floats
    h_u: Floats

    @cached_property
    def d(self) -> Floats:
        # No model holds nearer, and the indoor one is valid from there.
        return np.maximum(np.hypot(self.r, self.h_b - self.h_u), 1.0)


class Model(NamedTuple):
    line_of_sight_db: Callable[[Path], Floats]
    obstructed_db: Callable[[Path], Floats]
    """The NLOS formula alone. NLOS loss is the larger of this and the LOS loss."""
    probability: Callable[[Floats], Floats]
    """Of line of sight, at r."""
    shadowing_db: Callable[[Path], tuple[Floats | float, float]]
    """σ with and without line of sight."""
    range_m: tuple[float, float]
    """Of r. The rural model holds twice as far in line of sight."""
    rrh_height_m: float


def _urban(offset: float, slope: float, credit: float) -> Callable[[Path], Floats]:
    """offset + slope lg d + 20 lg f up to b = 4 (h_B − 1)(h_U − 1) f / c, and slope 40 beyond."""

    def loss_db(path: Path) -> Floats:
        break_m = (
            4.0
            * np.maximum(path.h_b - 1.0, 0.1)
            * np.maximum(path.h_u - 1.0, 0.1)
            * path.f
            / _LIGHT_M_PER_NS
        )
        far_db = 40.0 * lg(path.d) - credit * lg(break_m**2 + (path.h_b - path.h_u) ** 2)
        return offset + 20.0 * lg(path.f) + np.where(path.r <= break_m, slope * lg(path.d), far_db)

    return loss_db


def _urban_probability(scale_m: float) -> Callable[[Floats], Floats]:
    def probability(r: Floats) -> Floats:
        near = 18.0 / np.maximum(r, 18.0)
        return near + np.exp(-r / scale_m) * (1.0 - near)

    return probability


def _rural_break_m(path: Path) -> Floats:
    return 2.0 * np.pi * path.h_b * path.h_u * path.f / _LIGHT_M_PER_NS


def _rural(path: Path) -> Floats:
    def near_db(d: Floats) -> Floats:
        clutter = _BUILDING_M**1.72
        return (
            20.0 * lg(40.0 * np.pi * d * path.f / 3.0)
            + min(0.03 * clutter, 10.0) * lg(d)
            - min(0.044 * clutter, 14.77)
            + 0.002 * d * lg(_BUILDING_M)
        )

    break_m = _rural_break_m(path)
    return np.where(
        path.r <= break_m, near_db(path.d), near_db(break_m) + 40.0 * lg(path.d / break_m)
    )


def _rural_obstructed(path: Path) -> Floats:
    return (
        161.04
        - 7.1 * lg(_STREET_M)
        + 7.5 * lg(_BUILDING_M)
        - (24.37 - 3.7 * (_BUILDING_M / path.h_b) ** 2) * lg(path.h_b)
        + (43.42 - 3.1 * lg(path.h_b)) * (lg(path.d) - 3.0)
        + 20.0 * lg(path.f)
        - (3.2 * lg(11.75 * path.h_u) ** 2 - 4.97)
    )


def _office_probability(r: Floats) -> Floats:
    return np.where(
        r <= 49.0, np.exp(-np.maximum(r - 5.0, 0.0) / 70.8), 0.54 * np.exp(-(r - 49.0) / 211.7)
    )


MODELS = {
    "uma": Model(
        _urban(28.0, 22.0, 9.0),
        lambda p: 13.54 + 39.08 * lg(p.d) + 20.0 * lg(p.f) - 0.6 * (p.h_u - 1.5),
        _urban_probability(63.0),
        lambda _: (4.0, 6.0),
        range_m=(10.0, 5000.0),
        rrh_height_m=25.0,
    ),
    "umi": Model(
        _urban(32.4, 21.0, 9.5),
        lambda p: 22.4 + 35.3 * lg(p.d) + 21.3 * lg(p.f) - 0.3 * (p.h_u - 1.5),
        _urban_probability(36.0),
        lambda _: (4.0, 7.82),
        range_m=(10.0, 5000.0),
        rrh_height_m=10.0,
    ),
    "rma": Model(
        _rural,
        _rural_obstructed,
        lambda r: np.exp(-np.maximum(r - 10.0, 0.0) / 1000.0),
        lambda p: (np.where(p.r <= _rural_break_m(p), 4.0, 6.0), 8.0),
        range_m=(10.0, 5000.0),
        rrh_height_m=35.0,
    ),
    "inh": Model(
        lambda p: 32.4 + 17.3 * lg(p.d) + 20.0 * lg(p.f),
        lambda p: 17.3 + 38.3 * lg(p.d) + 24.9 * lg(p.f),
        _office_probability,
        lambda _: (3.0, 8.03),
        range_m=(0.0, 150.0),
        rrh_height_m=3.0,
    ),
}

# σ behind an outer wall, with or without line of sight to it.
INDOOR_SHADOWING_DB = {"uma": 7.0, "umi": 7.0, "rma": 8.0}
# The mean and σ of the Rician factor of a path in line of sight.
RICIAN_FACTOR_DB = {"uma": (9.0, 3.5), "umi": (9.0, 5.0), "rma": (7.0, 4.0), "inh": (7.0, 4.0)}


def wall_loss_db(f: float, building: str) -> tuple[float, float]:
    """The mean and σ of the loss through the outer wall of a "low" or a "high" loss building."""
    glass_db, glass_share, spread_db = {
        "low": (2.0 + 0.2 * f, 0.3, 4.4),
        "high": (23.0 + 0.3 * f, 0.7, 6.5),
    }[building]
    glass, concrete = (10.0 ** (-loss_db / 10.0) for loss_db in (glass_db, 5.0 + 4.0 * f))
    return 5.0 - 10.0 * lg(glass_share * glass + (1.0 - glass_share) * concrete), spread_db
