"""The fewest hubs that latency and capacity allow, and then the least fibre.

It is a capacitated facility location problem, of M sites and C candidates. Moving each hub to the
middle of its sites gives plans. Pricing each site's need of a hub at λ_i gives the bound

    Σ_i λ_i + the sum of the least v_j,      v_j = Σ min(d_ij − λ_i, 0) over j's best sites

and rules out most candidates. Where few are left, an integer program closes the gap.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.errors import InputError

# The cost of a route that is too long. It is more than any plan's fibre, in km.
_OUT_OF_REACH = 1e8
_PRICINGS_RANGE, _PAIRS_PRICED, _PRICINGS_PER_PLAN = (200, 1500), 1e8, 20
# Limits on work and not on time, so that the answer is the same on any machine.
_MOST_EXACT_PAIRS, _MILP_OPTIONS = 4000, {"node_limit": 200, "mip_rel_gap": 1e-6}
_INFEASIBLE = 2


class Choice(NamedTuple):
    hubs: Integers
    """Candidates."""
    hub_of_site: Integers
    """(M,): candidates."""
    cost: float
    bound: float = 0.0
    """No choice of as many hubs costs less."""

    @property
    def fits(self) -> bool:
        return self.cost < _OUT_OF_REACH

    @property
    def gap(self) -> float:
        return max(1.0 - self.bound / self.cost, 0.0) if self.cost > 1e-9 else 0.0


class Siting:
    def __init__(self, cost: Floats, most_sites: int, fixed: Bools) -> None:
        """cost: (M, C), infinite out of reach. fixed: (C,), those that must be hubs."""
        self._cost, self._fixed = np.minimum(cost, _OUT_OF_REACH), fixed
        self._most, self._sites = min(most_sites, len(cost)), np.arange(len(cost))

    def fewest(self) -> tuple[Choice, int]:
        """And a count below which there is none."""
        hubs, candidates = np.flatnonzero(self._fixed), len(self._fixed)
        least = count = first = max(math.ceil(len(self._sites) / self._most), len(hubs))
        while count <= candidates:
            if (choice := self.best(count, hubs)).fits:
                return choice, least
            least += least == count and choice.bound >= _OUT_OF_REACH
            hubs, count = choice.hubs, count + 1
            if count == first + 1:
                cover, bound = self._cover()
                least = max(least, bound)
                hubs, count = (cover, len(cover)) if len(cover) >= count else (hubs, count)
        raise InputError(
            f"Even with all {candidates:,} candidates as hubs, of {self._most} sites each, some "
            "sites have none in reach. Give more candidates, or raise hub_sites or latency_us.",
            "hubs",
        )

    def quick(self, count: int, start: Integers) -> Choice:
        """With no bound. start: hubs to which the others are added."""
        hubs, cost = start.tolist(), self._cost
        now = cost[:, hubs].min(axis=1, initial=_OUT_OF_REACH)
        if len(hubs) * self._most >= len(cost):
            now = cost[self._sites, self._assigned(start).hub_of_site]
        while len(hubs) < count:
            saving = np.maximum(now[:, None] - cost, 0.0).sum(axis=0)
            saving[hubs] = -1.0
            hubs.append(int(saving.argmax()))
            now = np.minimum(now, cost[:, hubs[-1]])
        return self._centred(np.array(hubs))

    def best(self, count: int, start: Integers) -> Choice:
        best, may_serve = self._priced(self.quick(count, start))
        if best.gap < 1e-6:
            return best
        sites, candidates = np.nonzero((self._cost < _OUT_OF_REACH) & may_serve)
        return self._exact(best, sites, candidates) if len(sites) <= _MOST_EXACT_PAIRS else best

    def _assigned(self, hubs: Integers) -> Choice:
        cost = self._cost[:, hubs]
        column = cost.argmin(axis=1)
        if np.bincount(column).max() > self._most:
            column = linear_sum_assignment(cost.repeat(self._most, axis=1))[1] // self._most
        return Choice(hubs, hubs[column], float(cost[self._sites, column].sum()))

    def _centred(self, hubs: Integers) -> Choice:
        best = self._assigned(hubs)
        while True:
            hubs = best.hubs.copy()
            for row in np.flatnonzero(~self._fixed[hubs]):
                totals = self._cost[best.hub_of_site == hubs[row]].sum(axis=0)
                totals[np.delete(hubs, row)] = np.inf
                hubs[row] = totals.argmin()
            if (found := self._assigned(hubs)).cost >= best.cost * (1.0 - 1e-9):
                return best
            best = found

    def _priced(self, best: Choice) -> tuple[Choice, Bools]:
        """By subgradient ascent. Also the pairs, (M, C), that a cheaper choice could have."""
        cost, count = np.ascontiguousarray(self._cost.T), len(best.hubs)
        longest = cost[cost < _OUT_OF_REACH].max()
        price = np.minimum(self._cost[self._sites, best.hub_of_site], longest)
        bound, pace, tried = 0.0, 1.0, set[bytes]()
        least = np.zeros_like(cost)
        steps = int(np.clip(_PAIRS_PRICED / cost.size, *_PRICINGS_RANGE))
        for step in range(steps):
            reduced = np.minimum(cost - price, 0.0)
            taken = np.argpartition(reduced, self._most - 1, axis=1)[:, : self._most]
            gains = np.take_along_axis(reduced, taken, axis=1)
            worth = gains.sum(axis=1)
            hubs = np.argsort(np.where(self._fixed, -np.inf, worth), kind="stable")[:count]
            if (value := float(price.sum() + worth[hubs].sum())) > bound:
                opening = np.maximum(worth - worth[hubs[-1]], 0.0) * ~self._fixed
                bound, least = value, value + opening[:, None] + np.maximum(cost - price, 0.0)
            else:
                pace *= 1.0 - 8.0 / steps
            slope = 1.0 - np.bincount(taken[hubs][gains[hubs] < 0.0], minlength=len(price))
            key = np.sort(hubs).tobytes()
            if (step % _PRICINGS_PER_PLAN == 0 or not slope.any()) and key not in tried:
                tried.add(key)
                best = min(best, self._centred(hubs), key=lambda each: each.cost)
            aim = min(best.cost, longest * len(price) + 1.0)
            if not slope.any() or bound >= aim * (1.0 - 1e-7):
                break
            price = price + pace * (aim - value) / (slope @ slope) * slope
        if bound > longest * len(price):
            return best._replace(bound=best.cost), least.T < 0.0
        return best._replace(bound=bound), best.cost * (1.0 + 1e-9) >= least.T

    def _exact(self, best: Choice, sites: Integers, candidates: Integers) -> Choice:
        """Over these pairs x, and the hubs y. Once y is whole, some best x is whole too."""
        pairs, count = np.arange(len(sites)), len(self._fixed)
        of_site = sparse.coo_array(
            (np.ones(len(pairs)), (sites, pairs)), (len(self._sites), len(pairs))
        )
        of_hub = sparse.coo_array((np.ones(len(pairs)), (candidates, pairs)), (count, len(pairs)))
        equal = sparse.block_diag([of_site, np.ones((1, count))])
        totals = np.append(np.ones(len(self._sites)), len(best.hubs))
        within = sparse.block_array(
            [
                [of_hub, -self._most * sparse.eye_array(count)],
                [sparse.eye_array(len(pairs)), -of_hub.T],
            ]
        )
        found = milp(
            np.append(self._cost[sites, candidates], np.zeros(count)),
            constraints=[LinearConstraint(equal, totals, totals), LinearConstraint(within, ub=0.0)],
            integrality=np.repeat([0, 1], [len(pairs), count]),
            bounds=Bounds(np.append(np.zeros(len(pairs)), self._fixed), 1.0),
            options=dict(_MILP_OPTIONS),
        )
        if found.x is None:
            return best._replace(bound=best.cost) if found.status == _INFEASIBLE else best
        other = self._assigned(np.flatnonzero(found.x[len(pairs) :] > 0.5))
        bound = max(best.bound, min(found.mip_dual_bound, best.cost))
        return min(best, other, key=lambda each: each.cost)._replace(bound=bound)

    def _cover(self) -> tuple[Integers, int]:
        """The fewest hubs that reach every site, whatever they hold, and a bound on their count."""
        found = milp(
            np.ones(len(self._fixed)),
            constraints=LinearConstraint(
                sparse.csr_array(1.0 * (self._cost < _OUT_OF_REACH)), lb=1
            ),
            integrality=1,
            bounds=Bounds(self._fixed, 1.0),
            options=dict(_MILP_OPTIONS),
        )
        return np.flatnonzero(found.x > 0.5), math.ceil(found.mip_dual_bound - 1e-6)


def trench_ends_m(hub_m: complex, sites_m: Complexes, has_fibre: Bools) -> Complexes:
    """Where each site's trench joins the others, in the shortest tree from the fibre that exists.

    A site that needs none ends at itself. This is Prim's algorithm.
    """
    joined, known_m = has_fibre.copy(), np.append(sites_m[has_fibre], hub_m)
    ends_m = known_m[np.abs(sites_m[:, None] - known_m).argmin(axis=1)]
    while not joined.all():
        site = np.where(joined, np.inf, np.abs(ends_m - sites_m)).argmin()
        joined[site] = True
        ends_m[~joined & (np.abs(sites_m - sites_m[site]) < np.abs(sites_m - ends_m))] = sites_m[
            site
        ]
    return ends_m
