"""An hour of the conventional network, for the search."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.common.units import HOURS
from engine.demand.loads import LoadState
from engine.demand.survey import nearest
from engine.operate.guards import Experience, Guards, Limits, Standing, uses, with_total
from engine.operate.operation import ROUGH, HourDemand, Operation
from engine.operate.schedule.search import Closings, Effort, main_heirs

# By the most gains that a network's survey has, times the days to plan.
_EFFORTS = (
    (100_000, Effort(6, 40, 3)),
    (300_000, Effort(4, 12, 1)),
    (np.inf, Effort(2, 0, 0, 1.0)),
)
_BLAME_FOR_LOAD, _BLAME_FOR_MOVING = 3.0, 0.6
_MOST_BLAMED, _BLAMED_EXCESS, _LEAST_BLAME = 8, 0.7, 0.01


class Recent:
    """The last few states. A day's hours share them, and start from each other's."""

    def __init__(self, tolerance: float = ROUGH) -> None:
        self.tolerance, self.states = tolerance, list[tuple[int, LoadState]]()


class TrafficHour:
    """What the conventional network and C-RAN share: an hour's traffic, and the loads under it."""

    def __init__(self, operation: Operation, hour: int, guards: Guards, recent: Recent) -> None:
        self.operation, self.hour, self.guards, self._recent = operation, hour, guards, recent
        self.network, self.today = operation.network, operation.busiest.all_awake(hour)

    @property
    def demand(self) -> HourDemand:
        return self.operation.busiest.demand(self.hour)

    @property
    def effort(self) -> Effort:
        size = self.operation.live.model.fixed.gain.size * self.operation.hour_count / HOURS
        return next(effort for most, effort in _EFFORTS if size <= most)

    @property
    def asked_share(self) -> float:
        return self.guards.serve * self.today.experience.served_share

    @cached_property
    def limits(self) -> Limits:
        return self.operation.limits(self.hour, self.guards)

    def relief(self, awake: Bools) -> Floats:
        return self.demand.model.by_home(self.demand.traffic_mbps)

    def state(self, awake: Bools) -> LoadState:
        states, start = self._recent.states, self.today.load
        for hour, state in states:
            if hour == self.hour and np.array_equal(state.awake, awake):
                return state
        if states and not awake.all():
            hour, near = states[0]
            busier = self.operation.traffic_mbps[[self.hour, hour]] + 1e-9
            start = np.where(near.awake, near.load * busier[0] / busier[1], start).clip(max=1.0)
        states[:] = [
            (self.hour, self.demand.state(awake, start, self._recent.tolerance)),
            *states[:3],
        ]
        return states[0][1]

    def excess(self, load: Floats, experience: Experience) -> Floats:
        today = Standing(self.today.load, self.today.experience)
        return self.limits.excess(self.network.cells.site, Standing(load, experience), today)

    def culprits(
        self, state: LoadState, excess: Floats, lost_mbps: Floats, suspects: Bools, least: int
    ) -> list[int]:
        """For each site that is past a guard, the suspects most to blame for about that excess.

        If only the whole network's service is short, those with the most `lost_mbps`.
        """
        if not (sites := np.flatnonzero(excess[:-1])).size:
            worst = np.flatnonzero(suspects)[np.argsort(-lost_mbps[suspects])]
            return worst[:least].tolist() if excess[-1] else []
        blame = self._blame(state, sites) + self._nearness(sites, suspects, least)
        (row, cell), shares = (pairs := blame.tocoo()).coords, pairs.data
        shares = shares / blame.sum(axis=1)[row]
        order = np.lexsort((-shares, row))
        row, cell, shares = (each[order[suspects[cell[order]]]] for each in (row, cell, shares))
        first, before = np.searchsorted(row, row), shares.cumsum() - shares
        rank = np.arange(len(row)) - first
        is_needed = before - before[first] < _BLAMED_EXCESS * excess[sites[row]]
        is_needed &= (shares > _LEAST_BLAME) & (rank < _MOST_BLAMED)
        return cell[is_needed | (rank < least)].tolist()

    def _blame(self, state: LoadState, sites: Integers) -> sparse.csr_array:
        """(sites, N): about how much each cell's sleep slows each site's users.

        It moves its own users, and loads cells that serve the site's or that interfere with those.
        """
        site, passed = self.network.cells.site, state.covers()
        cell, mbps = np.flatnonzero(np.isin(site, sites)), state.cell_traffic_mbps + 1e-9
        own = (mbps / self.network.by_site(mbps)[site])[cell]

        def of_own(values: Floats) -> sparse.csr_array:
            pairs = np.searchsorted(sites, site[cell]), cell
            return sparse.csr_array((values, pairs), (len(sites), len(site)))

        moved, is_full = of_own(own * ~state.awake[cell]), state.load > self.limits.ceiling
        served = of_own(own * state.awake[cell] + _BLAME_FOR_LOAD * is_full[cell]) + moved @ passed
        exposed = served / np.maximum(1.0 - state.load, 0.2) + served @ state.model.interferers
        return (exposed @ passed.T) * self.today.load + _BLAME_FOR_MOVING * moved

    def _nearness(self, sites: Integers, suspects: Bools, count: int) -> sparse.csr_array:
        """(sites, N): a little blame for the nearest suspects, for where no cause is seen."""
        sites_m, cells_m = self.network.sites.position_m[sites], self.network.cells.position_m
        cell = np.flatnonzero(suspects)[nearest(cells_m[suspects], sites_m, count)]
        blame = 1e-3 / (1.0 + np.abs(cells_m[cell] - sites_m[:, None]))
        pairs = np.arange(len(sites)).repeat(cell.shape[1]), cell.ravel()
        return sparse.csr_array((blame.ravel(), pairs), (len(sites), len(cells_m)))


class _Outcome(NamedTuple):
    holds: bool
    power_w: float


class ConventionalHour(TrafficHour):
    @cached_property
    def _known(self) -> dict[bytes, _Outcome]:
        awake = np.ones(len(self.today.load), np.bool_)
        power_w = float(self.network.power_w(awake, self.today.load).sum())
        return {awake.tobytes(): _Outcome(True, power_w)}

    def serves(self, awake: Bools) -> bool:
        return self._outcome(awake).holds

    may_serve = serves

    def blamed(self, awake: Bools, suspects: Bools, least: int) -> list[int]:
        if self.serves(awake):
            return []
        state = self.state(awake)
        lost_mbps = state.cell_traffic_mbps - state.cell_served_mbps
        return self.culprits(
            state, self.excess(state.load, Experience.of(state)), lost_mbps, suspects, least
        )

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        return self._outcome(other).power_w - self._outcome(awake).power_w

    def closings(self, awake: Bools, closable: Bools) -> Closings:
        added_w, by_guard, heirs = self.estimates(awake, closable)
        return Closings(added_w, sparse.hstack(list(by_guard.values()), "csr"), heirs)

    def estimates(
        self, awake: Bools, closable: Bools
    ) -> tuple[Floats, dict[str, sparse.csr_array], sparse.csr_array]:
        """As `Closings`, with the uses by guard. That of the load has a column for each cell.

        A cell at load ρ has about ρ / (1 − ρ) users, and each is slowed by what it takes on.
        """
        state, limits, site = self.state(awake), self.limits, self.network.cells.site
        heir, taken, taken_mbps, lost_mbps = state.heirs(closable)
        count, now, price_w = len(awake), Experience.of(state), state.load_price_w()
        added_w = (taken * price_w[heir]).sum(axis=1) - state.load * price_w
        closing, free = np.arange(count)[:, None], np.maximum(1.0 - state.load, 1e-3)
        then_free = np.maximum(free[heir] - taken, 1e-3)
        more_users = np.column_stack([
            state.cell_users[heir] * (free[heir] / then_free - 1.0),
            (taken / then_free).sum(axis=1) - state.load / free,
        ])  # fmt: skip
        own_and_whole: Integers = np.column_stack([site, np.full(count, len(now.users))])
        spare_mbps = with_total(now.served_mbps) - limits.least_served_mbps
        where, spare_users = np.column_stack([site[heir], site]), limits.most_users - now.users
        by_guard = {
            "load": uses(closing, heir, taken, limits.ceiling - state.load, count),
            "rate": uses(closing, where, more_users, spare_users, count),
            "service": uses(closing, own_and_whole, lost_mbps[:, None], spare_mbps, count),
        }
        heirs = main_heirs(closing, heir, taken_mbps, count)
        return added_w - self.network.sleep_saving_w(awake), by_guard, heirs

    def _outcome(self, awake: Bools) -> _Outcome:
        if (key := awake.tobytes()) not in self._known:
            state = self.state(awake)
            self._known[key] = _Outcome(
                not self.excess(state.load, Experience.of(state)).any(), float(state.power_w.sum())
            )
        return self._known[key]
