"""The places where a cluster's traffic is, and what they hear. The seed has no part in them."""

from functools import lru_cache

import numpy as np

from engine.common import draws
from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.demand.cluster import Cluster
from engine.demand.survey import Survey, cluster_gain, disc_radii_m, survey_cluster
from engine.network.carriers import is_on_carrier
from engine.network.places import positions_m
from engine.propagation import tr38901
from engine.propagation.gains import parts
from engine.propagation.model import Receivers
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parameters import Parameters
from engine.scenario.parts import cluster_of
from engine.scenario.placing.neighbours import SITES_FOR_PLACES, neighbours_of, not_neighbours
from engine.scenario.placing.placement import Placement, place_rrhs, scattered

# Drawn for each RRH. A large cluster has fewer, so that its gains stay near _MOST_PAIRS numbers.
_MOST_PLACES_PER_RRH, _FEWEST_PLACES_PER_RRH, _MOST_PAIRS = 300, 100, 36_000_000
_MOST_LISTED_PLACES = 100_000
# Nearer than this, a cluster's discs still meet its neighbours', so that no gap lacks traffic.
_REACHES_TO_BE_ALONE = 2.0


@lru_cache(maxsize=2)
def counted_survey(counted: Parameters) -> Survey:
    """Of the network on which traffic was counted, as `geometry_of` gives it."""
    found = place_rrhs(counted)
    cluster = cluster_of(counted, lay_out_rrhs(counted, found))
    places, always_kept = _candidates(counted, found, cluster)
    heard = neighbours_of(counted, SITES_FOR_PLACES).signals.heard(places)
    gain, caps_w = cluster_gain(cluster.gains, places), cluster.network.cells.cap_w
    best_w = np.concatenate([(gain[part] * caps_w).max(axis=1) for part in parts(*gain.shape)])
    kept = (best_w > 0.0) & (always_kept | (best_w >= heard.strongest_w))
    if not kept.any():
        raise InputError(
            "The cluster is strongest at none of the places, so its traffic has nowhere to be. "
            "Move the centre, or take more RRHs.",
            "rrh_count",
        )
    gain = gain if kept.all() else gain[kept]
    return survey_cluster(cluster.network, places.part(kept), gain, heard.total_w[kept])


def survey(design: Parameters, counted: Parameters) -> Survey:
    """Of a design, at the places of the counted network. Both are as `geometry_of` gives them."""
    return counted_survey(counted) if design == counted else _design_survey(design, counted)


@lru_cache(maxsize=2)
def _design_survey(design: Parameters, counted: Parameters) -> Survey:
    known, cluster = counted_survey(counted), cluster_of(design, lay_out_rrhs(design))
    places = known.places._replace(height_m=_heights_m(design, known.places.numbers))
    own_rrhs, neighbours_w = (
        {"rrhs": counted.rrhs, "rrh_count": counted.rrh_count},
        known.neighbours_w,
    )
    differs_in_rrhs_alone = design.model_copy(update=own_rrhs) == counted
    if not differs_in_rrhs_alone or not_neighbours(design) != not_neighbours(counted):
        neighbours_w = neighbours_of(design, SITES_FOR_PLACES).signals.heard(places).total_w
    gain = cluster_gain(cluster.gains, places)
    return survey_cluster(cluster.network, places, gain, neighbours_w, known.pinned)


def _candidates(
    scenario: Parameters, found: Placement, cluster: Cluster
) -> tuple[Receivers, Bools]:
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
        centres_m, radii_m = _discs(scenario, found, cluster)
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


def _discs(scenario: Parameters, found: Placement, cluster: Cluster) -> tuple[Complexes, Floats]:
    """The centre and the radius of the disc in which each RRH's places are drawn."""
    if (sites := scenario.site_list) is None or found.frame is None:
        count = scenario.rrh_count
        return np.zeros(count, np.complex128), np.full(count, found.radius_m)
    sites_m = positions_m(sites, found.frame)[is_on_carrier(sites, scenario.cluster_carrier_mhz)]
    radii_m = disc_radii_m(cluster.network, cluster.propagation, sites_m, _REACHES_TO_BE_ALONE)
    return cluster.network.cells.position_m, np.maximum(radii_m, 4.0 * scenario.min_distance_m)


def _heights_m(scenario: Parameters, numbers: Integers) -> Floats:
    heights_m = np.full(len(numbers), scenario.user_height_m)
    if scenario.user_list and (column := scenario.user_list.column("height_m")):
        listed_m = np.array(column, np.float64)[numbers - 1]
        heights_m = np.where(np.isnan(listed_m), heights_m, listed_m)
    return np.minimum(heights_m, tr38901.HIGHEST_USER_M)
