"""What any hour with sleeping cells must keep, against the same hour with all awake.

Each guard is kept at each of the M sites, and some for the whole network too. So arrays of what is
to spare have M + 1 entries, of which the last is the whole network's.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.common.arrays import Floats, Integers
from engine.common.validation import ValidatedModel, parameter
from engine.demand.loads import LoadState, rate_of

# Each site keeps this much of its own service and area, so that a large network hides no hole.
SITE_SHARE = 0.95
# A cell that is at its limit with all awake may pass it by no more than the loads' own error.
_LEEWAY = 8e-4


class Guards(ValidatedModel):
    serve: float = parameter(
        0.995, "Serve", "The share of today's service and coverage to keep.", (0.5, 1.0)
    )
    most_load: float = parameter(
        0.6, "Most load", "No cell is filled past this, or past its own load today.", (0.05, 1.0)
    )
    keep_rate: float = parameter(
        1.0, "Keep rate", "The share of its lowest user rate today that each site keeps.", (0, 1)
    )


class Experience(NamedTuple):
    """Of each site's own users, (M,), wherever they are served."""

    traffic_mbps: Floats
    served_mbps: Floats
    users: Floats
    """The mean number who are being sent data."""

    @classmethod
    def of(cls, state: LoadState) -> "Experience":
        by_cell = state.cell_traffic_mbps, state.cell_served_mbps, state.cell_users
        return cls._make(map(state.model.network.by_site, by_cell))

    @property
    def rate_mbps(self) -> Floats:
        """NaN for a site that carries nothing."""
        return rate_of(self.traffic_mbps, self.users)

    @property
    def mean_rate_mbps(self) -> float | None:
        return float(self.traffic_mbps.sum() / self.users.sum()) if self.users.any() else None

    @property
    def served_share(self) -> float:
        whole_mbps = self.traffic_mbps.sum()
        return min(float(self.served_mbps.sum() / whole_mbps), 1.0) if whole_mbps else 1.0


class Standing(NamedTuple):
    """What the guards see of a network in one hour."""

    load: Floats
    experience: Experience


class Limits(NamedTuple):
    """The guards of one hour."""

    ceiling: Floats
    """(N,)."""
    least_served_mbps: Floats
    """(M + 1,)."""
    most_users: Floats
    """(M,). At a given traffic, fewer users at once means a higher rate."""

    @classmethod
    def of(cls, guards: Guards, load: Floats, today: Experience, lowest_mbps: Floats) -> "Limits":
        """lowest_mbps: each site's lowest rate in any hour today."""
        at_floor = today.traffic_mbps / np.maximum(guards.keep_rate * lowest_mbps, 1e-12)
        return cls(
            np.maximum(guards.most_load, load + _LEEWAY),
            least_kept(today.served_mbps, guards.serve),
            np.fmax(at_floor, today.users * (1.0 + _LEEWAY)),
        )

    def excess(self, site: Integers, now: Standing, today: Standing) -> Floats:
        """(M + 1,): of what sleep has changed, the share that is past a guard. 0 where none is.

        site: each cell's.
        """
        served_mbps, today_mbps = (with_total(it.experience.served_mbps) for it in (now, today))
        found = _past(-served_mbps, -self.least_served_mbps, -today_mbps)
        of_rates = _past(now.experience.users, self.most_users, today.experience.users)
        found[:-1] = np.maximum(found[:-1], of_rates)
        np.maximum.at(found, site, _past(now.load, self.ceiling, today.load))
        return found


def _past(value: Floats, limit: Floats, start: Floats) -> Floats:
    return np.maximum(value - limit, 0.0) / np.maximum(value - np.minimum(start, limit), 1e-300)


def with_total(by_site: Floats) -> Floats:
    return np.append(by_site, by_site.sum())


def least_kept(by_site: Floats, serve: float) -> Floats:
    """(M + 1,). The last digits of a sum depend on its order, so a little is taken off."""
    return np.append(min(serve, SITE_SHARE) * by_site, serve * by_site.sum()) * (1.0 - 1e-9)


def uses(
    cell: Integers, where: Integers, amount: Floats, spare: Floats, cell_count: int
) -> sparse.csr_array:
    """(N, len(spare)): the share of what is to spare that closing each cell would take.

    The three arrays broadcast together. Entries for the same cell and place add up.
    """
    cell, where, amount = np.broadcast_arrays(cell, where, amount)
    kept = amount > 0.0
    cell, where, amount = cell[kept], where[kept], amount[kept]
    shares = amount / np.maximum(spare[where], 1e-12)
    return sparse.csr_array((shares, (cell, where)), (cell_count, len(spare)))
