"""The conventional network: one cell serves each place, at a fixed power density.

Loads and interference are coupled, as in Siomina and Yuan, "Analysis of Cell Load Coupling for LTE
Network Planning and Optimization", 2012. With s the awake RRH of the largest P_n g_jn,

    SINR_j = L P_s g_js / (Σ_{n ≠ s} ρ_n P_n g_jn + csi_nmse P_s g_js + I_j + σ²)
    R_j    = η B log₂(1 + min(SINR_j, 22 dB))
    ρ_n    = min(1, Σ_{j: s = n} x_j / max(R_j, Y))

for P places with traffic x_j, N RRHs of L antennas and cap P_n, and the least rate Y. Place j is
served if R_j (1 − ρ_s) ≥ Y. An awake RRH draws idle + ρ_n (full − idle).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.common.arrays import Bools, Floats, Integers
from engine.scenario.neighbours import parts

# The highest modulation and coding carry no more above this.
_HIGHEST_SINR = 10.0 ** (22.0 / 10.0)
_LOAD_TOLERANCE, _MOST_ITERATIONS = 1e-7, 1000
# Extrapolation may circle where loads reach 1. Plain iteration, which always converges, follows it.
_MOST_EXTRAPOLATIONS = 20


class Association(NamedTuple):
    """Which RRH serves each place, for one set of awake RRHs."""

    awake: Bools
    """(N,)."""
    server: Integers
    """s, (P,)."""
    received_w: Floats
    """P_s g_js, (P,). It is 0 where no awake RRH is heard."""


class LoadState(NamedTuple):
    association: Association
    traffic_mbps: Floats
    """x_j, (P,)."""
    neighbours_w: Floats
    """I_j, (P,)."""
    load: Floats
    """ρ_n, (N,)."""
    sinr: Floats
    """(P,), as a ratio."""
    rate_mbps: Floats
    """R_j, (P,): with all of its cell's resource blocks."""
    served: Bools
    """(P,)."""
    power_w: Floats
    """(N,), the sleeping RRHs' too."""

    @property
    def served_share(self) -> float:
        """By traffic. With none, by places."""
        return share_by_traffic(self.served, self.traffic_mbps)

    @property
    def cell_traffic_mbps(self) -> Floats:
        """(N,): what each RRH is offered."""
        return np.bincount(self.association.server, self.traffic_mbps, len(self.load)).astype(
            np.float64
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ConventionalNetwork:
    """With `dataclasses.replace`, more `noise_w` stands for more loss on every path."""

    gain: NDArray[np.floating]
    """g_jn, (P, N)."""
    neighbours_w: Floats
    """I_j at the peak, (P,)."""
    noise_w: float
    antennas: int
    csi_nmse: float
    mbps_per_bps_hz: float
    least_rate_mbps: float
    cap_w: Floats
    sleep_w: Floats
    idle_w: Floats
    full_load_w: Floats
    """Each (N,), for a whole RRH. With no idle power stated, idle is the active power."""

    @cached_property
    def all_awake(self) -> Association:
        return self._best(np.ones(len(self.cap_w), np.bool_), np.arange(len(self.gain)))

    def association(self, awake: Bools, known: Association | None = None) -> Association:
        """Quickest from a `known` one in which all these RRHs, and few others, are awake."""
        if known is None or (awake & ~known.awake).any():
            known = self.all_awake
        moved = np.flatnonzero(~awake[known.server])
        server, received_w = known.server.copy(), known.received_w.copy()
        _, server[moved], received_w[moved] = self._best(awake, moved)
        return Association(awake.copy(), server, received_w)

    def state(
        self,
        traffic_mbps: Floats,
        awake: Bools | Association | None = None,
        neighbour_share: float = 1.0,
        start: Floats | None = None,
        tolerance: float = _LOAD_TOLERANCE,
    ) -> LoadState:
        """The loads at which the traffic, (P,), and the interference agree.

        neighbour_share: of the neighbours' interference at the peak. start: loads to iterate from,
        (N,), such as a similar state's. The fixed point is unique, so that only saves time.
        """
        served_by = self.association(awake) if isinstance(awake, np.ndarray) else awake
        served_by = served_by or self.all_awake
        neighbours_w = neighbour_share * self.neighbours_w
        heard_mbps = np.where(served_by.received_w > 0.0, traffic_mbps, 0.0)
        load = self._settled(served_by, heard_mbps, neighbours_w, start, None, tolerance)
        sinr = self._sinr(served_by, load, neighbours_w)
        rate_mbps = self.rate_mbps(sinr)
        served = rate_mbps * (1.0 - load[served_by.server]) >= self.least_rate_mbps
        awake_w = self.idle_w + load * (self.full_load_w - self.idle_w)
        power_w = np.where(served_by.awake, awake_w, self.sleep_w)
        return LoadState(
            served_by, traffic_mbps, neighbours_w, load, sinr, rate_mbps, served, power_w
        )

    def spread(self, cell_mbps: Floats, cell_load: Floats, neighbour_share: float = 1.0) -> Floats:
        """x_j, (P,): each RRH's traffic, evenly over the places where it is strongest.

        An RRH has an entry in `cell_mbps` or in `cell_load`, each (N,), and NaN in the other.
        """
        home, rrh_count = self.all_awake.server, len(self.cap_w)
        places = np.bincount(home, minlength=rrh_count)
        each_mbps = np.nan_to_num(cell_mbps) / np.maximum(places, 1)
        if (by_load := ~np.isnan(cell_load) & (places > 0)).any():
            neighbours_w = neighbour_share * self.neighbours_w
            fixed = np.where(by_load, cell_load, np.nan)
            load = self._settled(self.all_awake, each_mbps[home], neighbours_w, None, fixed)
            rate_mbps = self.rate_mbps(self._sinr(self.all_awake, load, neighbours_w))
            load_per_mbps = np.bincount(
                home, 1.0 / np.maximum(rate_mbps, self.least_rate_mbps), rrh_count
            )
            each_mbps[by_load] = cell_load[by_load] / load_per_mbps[by_load]
        return each_mbps[home]

    def sinr_at(self, load: Floats, awake: Bools) -> Floats:
        """(P,), at the peak, under loads that are known already."""
        return self._sinr(self.association(awake), load, self.neighbours_w)

    def rate_mbps(self, sinr: Floats) -> Floats:
        return self.mbps_per_bps_hz * np.log2(1.0 + np.minimum(sinr, _HIGHEST_SINR))

    def _settled(
        self,
        served_by: Association,
        traffic_mbps: Floats,
        neighbours_w: Floats,
        start: Floats | None,
        fixed: Floats | None = None,
        tolerance: float = _LOAD_TOLERANCE,
    ) -> Floats:
        """fixed: the loads that are known already, (N,), and NaN for the others."""
        load = np.zeros(len(self.cap_w)) if start is None else start * served_by.awake
        previous: tuple[Floats, Floats] | None = None
        for iteration in range(_MOST_ITERATIONS):
            rate_mbps = self.rate_mbps(self._sinr(served_by, load, neighbours_w))
            shares = traffic_mbps / np.maximum(rate_mbps, self.least_rate_mbps)
            needed = np.minimum(np.bincount(served_by.server, shares, len(load)), 1.0)
            if fixed is not None:
                needed = np.where(np.isnan(fixed), needed, fixed)
            step, load = needed - load, needed
            if np.abs(step).max() <= max(tolerance, self._rounding):
                break
            if previous and iteration < _MOST_EXTRAPOLATIONS:
                load = _extrapolated(needed, step, *previous)
            previous = needed, step
        return load

    @property
    def _rounding(self) -> float:
        return 30.0 * float(np.finfo(self.gain.dtype).eps)

    def _sinr(self, served_by: Association, load: Floats, neighbours_w: Floats) -> Floats:
        _, server, received_w = served_by
        every_w = self.gain @ (load * self.cap_w).astype(self.gain.dtype)
        others_w = np.maximum(every_w - load[server] * received_w, 0.0)
        unwanted_w = others_w + self.csi_nmse * received_w + neighbours_w + self.noise_w
        return self.antennas * received_w / unwanted_w

    def _best(self, awake: Bools, places: Integers) -> Association:
        server, received_w = np.zeros(len(places), np.int64), np.zeros(len(places))
        # A sleeping RRH loses even to an awake one that is not heard.
        caps_w, handicap = self.cap_w * awake, np.where(awake, 0.0, 1.0)
        for part in parts(len(places), len(awake)):
            each_w = self.gain[places[part]] * caps_w - handicap
            server[part], received_w[part] = each_w.argmax(axis=1), each_w.max(axis=1)
        return Association(awake, server, np.maximum(received_w, 0.0))


def _extrapolated(load: Floats, step: Floats, earlier_load: Floats, earlier_step: Floats) -> Floats:
    """Anderson's acceleration of depth one: the mix of two iterates whose step is least."""
    change = step - earlier_step
    weight = (step @ change) / (change @ change) if change.any() else 0.0
    return np.clip(load - weight * (load - earlier_load), 0.0, 1.0)


def share_by_traffic(chosen: Bools, traffic_mbps: Floats) -> float:
    """Of the places that are `chosen`. Where there is no traffic at all, each counts alike."""
    weights = traffic_mbps if traffic_mbps.any() else np.ones(len(chosen))
    return min(float(weights[chosen].sum() / weights.sum()), 1.0)
