"""What joint beamforming changes, from a sample of clusters, hours and time slots.

The cells that are awake and the traffic of each are today's. A place is in a slot for as long as
its traffic takes at its slot's rate. A user whom a slot turns away is served as today, at today's
price, so no traffic is dropped. What a slot's users cost today has a known mean, so the town's
change is that mean times the ratio of the sampled changes to the sampled costs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from engine.common.arrays import Floats, Integers
from engine.common.intervals import student_quantile
from engine.network.baseband import W_PER_GOPS
from engine.operate.centralise.served import Served, spread_picks
from engine.operate.centralise.slots import PlannedSlots, SlotPlanner
from engine.operate.guards import Experience
from engine.optimise.problem import MAX_USERS, Problem

SLOTS_PER_PICK = 10
POORER_CSI, _LEAST_POOR_NMSE = 4.0, 0.05
JOINT, OWN_CELL, POORER = "joint", "own_cell", "poorer"
# However low the target, a place gets this share of today's rate, which bounds a slot's users.
_LEAST_SHARE_OF_RATE = 0.25


class Change(NamedTuple):
    """From today, for the same data."""

    radio_w: float
    gops: float
    fronthaul_w: float
    at_alpha_0_w: float
    at_alpha_1_w: float
    """What the radios' change rises by, as in `analysis.airtime`."""
    turned_away_w: float
    """What the users who stay as they are cost."""
    today_w: float
    """What all cost today."""


def poorer_nmse(csi_nmse: float) -> float:
    return min(max(POORER_CSI * csi_nmse, _LEAST_POOR_NMSE), 1.0)


def slot_rates_mbps(served: Served, floor_mbps: Floats) -> Floats:
    """(J,): that of the place's target, or of today's SINR if that is lower.

    Where that would put a site's own users under its floor, (M,), they get at least what they get
    today while they share their cell.
    """
    live, state, place = served.live, served.state, served.live.model.survey.spots.place
    target = 10.0 ** (live.target_db[place[served.spot]] / 10.0)
    least_mbps = np.maximum(_LEAST_SHARE_OF_RATE * served.rate_mbps, live.link.least_rate_mbps)
    rate_mbps = np.maximum(served.mbps_per_bps_hz * np.log2(1.0 + target), least_mbps)
    rate_mbps = np.minimum(rate_mbps, served.rate_mbps)
    shared_mbps = served.rate_mbps * (1.0 - state.load[served.cell])
    # A user may be served either way, so the lower of the two rates is judged.
    is_slow = experience_at(served, np.minimum(rate_mbps, shared_mbps)).rate_mbps < floor_mbps
    is_owed = is_slow[live.network.cells.site[live.model.home]] & (state.traffic_mbps > 0.0)
    return np.maximum(rate_mbps, shared_mbps * np.isin(place[served.spot], place[is_owed]))


def experience_at(served: Served, rate_mbps: Floats) -> Experience:
    """Users of a slot share no time, so each has its rate, (J,)."""
    state = served.state
    by_spot = np.zeros(len(state.rate_mbps))
    by_spot[served.spot] = rate_mbps
    return Experience.of(replace(state, rate_mbps=by_spot, load=np.zeros(len(state.load))))


def sample(
    served: Served, rate_mbps: Floats, cluster: Integers, picks: int, seed: Sequence[int]
) -> dict[str, list[Floats]]:
    """A `Change` for each cluster picked, by its cost today and in shares of it. cluster: (N,)."""
    generator, planner, link = np.random.default_rng(seed), SlotPlanner(), served.live.link
    mean_users = served.is_reached * served.load * served.rate_mbps / np.maximum(rate_mbps, 1e-9)
    of_spot = cluster[served.cell]
    cluster_w = np.bincount(of_spot, served.slotted_w).astype(np.float64)
    found: dict[str, list[Floats]] = {JOINT: [], OWN_CELL: [], POORER: []}
    for picked in spread_picks(cluster_w, picks, generator):
        spots = np.flatnonzero(of_spot == picked)
        mean = mean_users[spots].sum()
        # An empty slot changes nothing, so only the others are drawn.
        busy_share = -np.expm1(-mean)
        chances = 1.0 - busy_share * generator.random(SLOTS_PER_PICK)
        counts = 1 + np.searchsorted(pdtr(np.arange(1, MAX_USERS // SLOTS_PER_PICK), mean), chances)
        slot = np.arange(SLOTS_PER_PICK).repeat(counts)
        users = generator.choice(spots, len(slot), p=mean_users[spots] / mean)
        bps_per_hz = rate_mbps[users] / served.mbps_per_bps_hz[users]
        members = np.flatnonzero((cluster == picked) & served.state.awake)
        batch, own = served.batch(members, users, 2.0**bps_per_hz - 1.0, generator)
        shared_among = 1 if link.csi_is_per_antenna else batch.antennas_per_rrh
        gain = (np.abs(batch.channels) ** 2).sum(axis=2) / shared_among
        poorer = replace(batch, error_variance=poorer_nmse(link.csi_nmse) * gain)
        scale = busy_share / SLOTS_PER_PICK / cluster_w[picked]
        for way, problem in (JOINT, batch), (POORER, poorer):
            alone, joint = (
                _changes(served, users, slot, problem, planner.plan(problem, slot, allowed))
                for allowed in (own, np.ones_like(own))
            )
            # Cooperation is a choice in each slot, and may cost more than it saves.
            cheaper = np.where(_total_w(joint) < _total_w(alone), joint, alone)
            found[way].append(scale * cheaper.sum(axis=1))
            found[OWN_CELL] += [scale * alone.sum(axis=1)] if way == JOINT else []
    return found


def _changes(
    served: Served, users: Integers, slot: Integers, batch: Problem, planned: PlannedSlots
) -> Floats:
    """A row for each field of `Change`, and a column for each slot."""
    in_slot, cell = np.arange(SLOTS_PER_PICK)[:, None] == slot, served.cell[users]
    link_count, on_air = planned.links.sum(axis=1), in_slot @ planned.links
    admitted, unused = link_count > 0, on_air - planned.radiated_w / batch.max_power_w
    # Today the same data takes this share of a slot, at full power.
    time = batch.rate_bps_hz / served.bps_per_hz[users]
    today_w = time * served.live.network.added_w[cell]
    gops = served.gops(cell, batch.rate_bps_hz, link_count)
    gops -= time * served.gops(cell, served.bps_per_hz[users])
    radios_w = on_air * batch.active_power_w + batch.amplifier_factor * planned.radiated_w
    return np.array([
        radios_w.sum(axis=1) - in_slot @ (admitted * today_w),
        in_slot @ (admitted * gops),
        in_slot @ (batch.fronthaul_w_per_bps_hz * (link_count - admitted) * batch.rate_bps_hz),
        -unused @ batch.active_power_w,
        unused @ (batch.amplifier_factor * batch.max_power_w),
        in_slot @ (~admitted * today_w),
        in_slot @ today_w,
    ])  # fmt: skip


def _total_w(changes: Floats) -> Floats:
    return changes[0] + W_PER_GOPS * changes[1] + changes[2]


def estimate(
    samples: Mapping[int, Sequence[Sequence[float]]], slotted_w: Floats
) -> tuple[Change, float]:
    """The town's mean, and half the width of its total's 95 % interval in W.

    samples: by hour. slotted_w: (H,), what the traffic that slots can carry costs today.
    """
    weighted = [slotted_w[hour] / len(rows) * np.array(rows) for hour, rows in samples.items()]
    if not weighted:
        return Change._make([0.0] * len(Change._fields)), 0.0
    rows = np.concatenate(weighted)
    rows *= slotted_w.mean() / rows[:, -1].sum()
    total_w, today_w = _total_w(rows.T), rows[:, -1]
    residual_w = total_w - today_w * total_w.sum() / today_w.sum()
    margin_w = student_quantile(len(rows)) * residual_w.std(ddof=1) * np.sqrt(len(rows))
    return Change._make(rows.sum(axis=0).tolist()), float(margin_w)
