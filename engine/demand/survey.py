"""The places where traffic is, and the mean gain to each from every RRH.

A place has its own line of sight, shadowing and wall. Those are the same in every time slot, so the
scenario's seed has no part in them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common import draws
from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.network.places import positions_m
from engine.propagation import tr38901
from engine.propagation.gains import Gains, Receivers
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.neighbours import (
    SITES_FOR_PLACES,
    as_ratio,
    neighbours_of,
    not_neighbours,
    parts,
)
from engine.scenario.parameters import Parameters
from engine.scenario.placement import Placement, place_rrhs, scattered

# Drawn for each RRH. A large cluster has fewer, so that its gains stay near _MOST_PAIRS numbers.
_MOST_PLACES_PER_RRH, _FEWEST_PLACES_PER_RRH, _MOST_PAIRS = 300, 100, 36_000_000
_MOST_LISTED_PLACES = 100_000
# As in a hexagonal grid.
_SITES_NEXT_TO_ONE = 6
# More gains than this are held in single precision, which halves their memory and their products.
_MOST_PAIRS_IN_DOUBLE = 2_000_000


class Survey(NamedTuple):
    """P places, as one network's N RRHs and its neighbours reach them."""

    receivers: Receivers
    gain: NDArray[np.floating]
    """g_jn, (P, N), as a ratio."""
    neighbours_w: Floats
    """(P,): from all the neighbours, at their caps."""


@lru_cache(maxsize=2)
def counted_survey(counted: Parameters) -> Survey:
    """Of the network on which traffic was counted, as `geometry_of` gives it."""
    found = place_rrhs(counted)
    receivers, always_kept = _candidates(counted, found)
    heard, gain = (
        neighbours_of(counted, SITES_FOR_PLACES).heard(receivers),
        _gain(counted, receivers),
    )
    caps_w = np.array(lay_out_rrhs(counted, found).of_rrhs("max_power_w"))
    best_w = np.concatenate([(gain[part] * caps_w).max(axis=1) for part in parts(*gain.shape)])
    kept = (best_w > 0.0) & (always_kept | (best_w >= heard.strongest_w))
    if not kept.any():
        raise InputError(
            "The cluster is strongest at none of the places, so its traffic has nowhere to be. "
            "Move the centre, or take more RRHs.",
            "rrh_count",
        )
    return Survey(receivers.part(kept), gain if kept.all() else gain[kept], heard.total_w[kept])


def survey(design: Parameters, counted: Parameters) -> Survey:
    """Of a design, at the places of the counted network. Both are as `geometry_of` gives them."""
    return counted_survey(counted) if design == counted else _design_survey(design, counted)


@lru_cache(maxsize=2)
def _design_survey(design: Parameters, counted: Parameters) -> Survey:
    known = counted_survey(counted)
    receivers = known.receivers._replace(height_m=_heights_m(design, known.receivers.numbers))
    own_rrhs = {"rrhs": counted.rrhs, "rrh_count": counted.rrh_count}
    differs_in_rrhs_alone = design.model_copy(update=own_rrhs) == counted
    if differs_in_rrhs_alone and not_neighbours(design) == not_neighbours(counted):
        return Survey(receivers, _gain(design, receivers), known.neighbours_w)
    heard = neighbours_of(design, SITES_FOR_PLACES).heard(receivers)
    return Survey(receivers, _gain(design, receivers), heard.total_w)


def _gain(scenario: Parameters, receivers: Receivers) -> NDArray[np.floating]:
    rrhs = lay_out_rrhs(scenario).rrhs
    gains, shape = Gains(scenario, rrhs), (len(receivers.numbers), len(rrhs))
    gain = np.empty(shape, np.float64 if np.prod(shape) <= _MOST_PAIRS_IN_DOUBLE else np.float32)
    for part in parts(*shape):
        gain[part] = as_ratio(gains.drawn_db(receivers.part(part)))
    return gain


def _candidates(scenario: Parameters, found: Placement) -> tuple[Receivers, Bools]:
    """Places, and those among them that count even where a neighbour is strongest."""
    rrh_count, seed = scenario.rrh_count, scenario.site_seed or 0
    each = min(max(_MOST_PAIRS // rrh_count**2, _FEWEST_PLACES_PER_RRH), _MOST_PLACES_PER_RRH)
    table = scenario.level_table
    if (listed := table.positions if table else scenario.user_list) and found.frame:
        points_m = positions_m(listed, found.frame)
        if table:
            own = table.strongest([place.number for place in found.rrhs])
            inside = np.isfinite(own) & (own == table.strongest())
        else:
            inside = np.abs(points_m) <= found.radius_m
        # If there are too many, those of the cluster come first, in a drawn order.
        keys = draws.uniform(seed, draws.Purpose.USER_CHOICE, np.arange(len(listed)))
        order = np.argsort(np.where(inside, -keys, np.abs(points_m)), kind="stable")
        most = min(_MOST_LISTED_PLACES, _MOST_PAIRS // rrh_count)
        rows = np.sort(order[: min(most, max(3 * int(inside.sum()), each * rrh_count))])
        numbers, places_m, always_kept = rows + 1, points_m[rows], inside[rows]
    else:
        centres_m, radii_m = _discs(scenario, found)
        centres_m, radii_m = np.tile(centres_m, each), np.tile(radii_m, each)
        numbers = 1 + np.arange(len(centres_m))
        places_m = np.concatenate(
            [
                scattered(scenario, found, seed, numbers[part], (centres_m[part], radii_m[part]))
                for part in parts(len(numbers), rrh_count)
            ]
        )
        always_kept = np.zeros(len(numbers), np.bool_)
    return Receivers(places_m, _heights_m(scenario, numbers), numbers, seed), always_kept


def _discs(scenario: Parameters, found: Placement) -> tuple[Complexes, Floats]:
    """The centre and the radius of the disc in which each RRH's places are drawn.

    A real list is dense in town and sparse outside it. One disc around it all would put most places
    in fields, and leave a town's cells with none. So each disc reaches the sites next to its own.
    """
    if scenario.site_list is None or found.frame is None:
        return np.zeros(scenario.rrh_count, np.complex128), np.full(
            scenario.rrh_count, found.radius_m
        )
    from scipy.spatial import KDTree  # Only traffic on a list pays for this import.

    centres_m = np.array([rrh.position_m for rrh in lay_out_rrhs(scenario, found).rrhs])
    sites_m = positions_m(scenario.site_list, found.frame)
    tree = KDTree(np.column_stack([sites_m.real, sites_m.imag]), balanced_tree=False)
    # The nearest is the site itself.
    rank = min(1 + _SITES_NEXT_TO_ONE, len(sites_m))
    reach_m = tree.query(np.column_stack([centres_m.real, centres_m.imag]), [rank])[0][:, 0]
    return centres_m, np.maximum(reach_m, 4.0 * scenario.min_distance_m)


def _heights_m(scenario: Parameters, numbers: Integers) -> Floats:
    heights_m = np.full(len(numbers), scenario.user_height_m)
    if scenario.user_list and (column := scenario.user_list.column("height_m")):
        listed_m = np.array(column, np.float64)[numbers - 1]
        heights_m = np.where(np.isnan(listed_m), heights_m, listed_m)
    return np.minimum(heights_m, tr38901.HIGHEST_USER_M)
