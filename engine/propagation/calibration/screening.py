"""Readings that contradict the list of sites: of another cell, or of a sector listed wrongly."""

import math

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats
from engine.common.errors import shown
from engine.common.phrases import counted, listed
from engine.network.network import Cells
from engine.propagation.calibration.fitting import Fitted, Observations, fit_shared
from engine.propagation.model import Propagation

_LEAST_POINTS = 20
_STRONGEST_SHARE = 0.1
# A sector's readings end where going half as far again adds under this share of them.
_GAP_RATIO, _GAP_SHARE = 1.5, 0.02
_PATCH_M = 500.0
# Far readings are taken for a mistake only if they are this much stronger than the fit allows.
_TOO_STRONG_DB = 15.0
# A position is doubted if the strongest readings are this much farther than usual, and this strong.
_FAR_RATIO, _LEAST_FAR_M, _DOUBTFUL_DB = 2.0, 250.0, 8.0
# A cell serves far from its mast only where it is this much luckier than usual.
_SERVING_LUCK_DB = 8.0
_TRUSTED_MEDIANS = 3.0
_MOST_TURN_DEG = 60.0
# A panel's pattern is flat beyond this angle.
_BEAM_EDGE_DEG = 100.0
_LEAST_SHARE_AHEAD, _LEAST_CORRELATION = 0.1, 0.4


def screen(
    model: Propagation, cells: Cells, seen: Observations, cell_count: int, one_cell: bool
) -> tuple[Bools, list[str]]:
    """Which points to keep, and warnings about the others. With `one_cell`, no position has two."""
    distance_m, points = np.abs(seen.offset_m), seen.points
    sectors = {s: own for s, own in points.of_each_sector() if _count(own) >= _LEAST_POINTS}
    if not sectors:
        return np.ones(len(distance_m), np.bool_), []
    detached = np.zeros(len(distance_m), np.bool_)
    peak_m, median_m = {}, float(np.median(distance_m))
    for sector, own in sectors.items():
        detached[own] = distance_m[own] > _end_of_readings_m(distance_m[own], median_m)
        attached = own.start + np.flatnonzero(~detached[own])
        peak_m[sector] = float(np.median(distance_m[attached][_strongest(points.level[attached])]))
    usual_m = np.quantile(list(peak_m.values()), 0.5, method="lower")
    far = [sector for sector in sectors if peak_m[sector] > max(_FAR_RATIO * usual_m, _LEAST_FAR_M)]
    trusted = ~detached & ~np.isin(points.sector, far)
    # A few far mistakes would flatten the slope, and then seem to fit it.
    trusted &= distance_m <= _TRUSTED_MEDIANS * np.median(distance_m[trusted])
    fitted = fit_shared(model, seen.where(trusted), cell_count)
    excess_db = fitted.residual_db(seen) - (_SERVING_LUCK_DB if one_cell else 0.0)

    kept, misplaced = np.ones(len(distance_m), np.bool_), []
    for sector in far:
        own = sectors[sector]
        # The strongest of any sector are about one σ above the fit.
        strongest_db = np.median(excess_db[own][_strongest(points.level[own])])
        strongest_db -= fitted.fit.shadowing_db
        if strongest_db > _DOUBTFUL_DB:
            kept[own] = strongest_db <= _TOO_STRONG_DB
            fate = "" if kept[own.start] else ", left out"
            misplaced.append(f"{shown(cells.id[sector], 40)} ({peak_m[sector]:,.0f} m{fate})")
    strays = kept & _strays(seen, detached, excess_db, fitted.fit.shadowing_db)
    warnings = []
    if misplaced:
        warnings.append(
            f"The strongest readings of {counted(len(misplaced), 'sector')} lie far from the "
            f"listed position: {listed(misplaced, 8)}. Check the list."
        )
    if strays.any():
        names = [shown(cells.id[sector], 40) for sector in np.unique(points.sector[strays])]
        warnings.append(
            f"Left out {counted(points.readings[strays].sum(), 'reading')} of {listed(names)} "
            f"as too strong for their distance, about {np.median(distance_m[strays]) / 1000.0:.1f} "
            "km. They lie apart from the rest, and are probably of other cells with the same id or "
            "PCI, or of a repeater."
        )
    return kept & ~strays, warnings


def azimuth_warnings(
    cells: Cells, seen: Observations, fitted: Fitted, strongest_only: bool
) -> list[str]:
    """Of sectors that are strongest to one side, though the ground ahead of them was driven."""
    fit, terms, turned = fitted.fit, seen.terms, []
    # With the pattern put back, this is the level that distance and terrain do not explain.
    beam_db = fitted.residual_db(seen) - fit.pattern_loss_db(terms.horizontal_db, terms.vertical_db)
    for sector, own in seen.points.of_each_sector():
        offset_m = seen.offset_m[own]
        if _count(own) < 2 * _LEAST_POINTS or not terms.horizontal_db[own].any():
            continue
        listed_deg = cells.antenna[sector].azimuth_deg % 360.0
        peak_deg = _other_peak_deg(offset_m, None if strongest_only else beam_db[own], listed_deg)
        if peak_deg is None:
            continue
        driven_m = seen.points.position_m - cells.position_m[sector]
        driven_m = driven_m[np.abs(driven_m) < np.quantile(np.abs(offset_m), 0.9)]
        if (_turn_deg(driven_m, listed_deg) < _MOST_TURN_DEG / 2.0).sum() >= _LEAST_POINTS:
            name = shown(cells.id[sector], 40)
            turned.append(f"{name} (listed {listed_deg:.0f}°, seen {peak_deg:.0f}°)")
    if not turned:
        return []
    return [
        f"The readings of {counted(len(turned), 'sector')} peak far from the listed azimuth: "
        f"{listed(turned, 8)}. The azimuth may be wrong, or the feeders crossed."
    ]


def _other_peak_deg(offset_m: Complexes, beam_db: Floats | None, listed_deg: float) -> float | None:
    """Where a sector's beam seems to point, if that is clearly not as listed."""
    turns_deg = np.arange(0.0, 360.0, 5.0)
    aside_deg = np.array([_turn_deg(offset_m, listed_deg + turn) for turn in turns_deg])
    if beam_db is None or (aside_deg[0] < _MOST_TURN_DEG).mean() < _LEAST_SHARE_AHEAD:
        # A log that has a cell only where it is strong shows its beam by where it is heard.
        merit = -aside_deg.mean(axis=1)
        is_clear = merit.max() > -_MOST_TURN_DEG
    else:
        # The correlation of the levels with a beam at each turn.
        beams = -(np.minimum(aside_deg, _BEAM_EDGE_DEG) ** 2)
        beams -= beams.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(beams, axis=1) * np.linalg.norm(beam_db - beam_db.mean())
        merit = beams @ beam_db / np.maximum(sizes, 1e-9)
        is_clear = merit.max() > _LEAST_CORRELATION + max(merit[0], 0.0)
    turn_deg = turns_deg[merit.argmax()]
    if is_clear and _MOST_TURN_DEG < turn_deg < 360.0 - _MOST_TURN_DEG:
        return (listed_deg + turn_deg) % 360.0
    return None


def _count(own: slice) -> int:
    return own.stop - own.start


def _strongest(values: Floats) -> Bools:
    return values >= np.quantile(values, 1.0 - _STRONGEST_SHARE)


def _turn_deg(offset_m: Complexes, azimuth_deg: float) -> Floats:
    """How far offsets are to either side of an azimuth."""
    return np.abs(np.angle(offset_m * np.exp(1j * math.radians(azimuth_deg - 90.0)), deg=True))


def _end_of_readings_m(distance_m: Floats, median_m: float) -> float:
    """The first gap past the nearest quarter of a sector's points, or past all sectors' median."""
    in_order = np.sort(distance_m)
    added = np.searchsorted(in_order, _GAP_RATIO * in_order, "right") - np.arange(len(in_order)) - 1
    first, within_median = len(in_order) // 4, int(np.searchsorted(in_order, median_m))
    if within_median >= _LEAST_POINTS:
        first = min(first, within_median - 1)
    return _GAP_RATIO * in_order[first + np.argmax(added[first:] <= _GAP_SHARE * len(in_order))]


def _strays(seen: Observations, detached: Bools, excess_db: Floats, spread_db: float) -> Bools:
    """Detached points are judged by the patch, so that no reading goes for its own level."""
    patch_m = seen.offset_m[detached] / _PATCH_M
    keys = np.array([seen.points.sector[detached], np.floor(patch_m.real), np.floor(patch_m.imag)])
    patch = np.unique(keys, axis=1, return_inverse=True)[1]
    counts = np.bincount(patch)
    least_db = np.bincount(patch, excess_db[detached]) / counts - spread_db / np.sqrt(counts)
    strays = detached.copy()
    strays[detached] = least_db[patch] > _TOO_STRONG_DB
    return strays
