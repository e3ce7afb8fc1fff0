"""An hour of the conventional network, for the search."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats, Integers
from engine.demand.loads import LoadState
from engine.operate.guards import Experience, Guards, Limits, uses, with_total
from engine.operate.operation import ROUGH, HourDemand, Operation
from engine.operate.schedule.search import Closings, Effort, main_heirs

# By the most gains that a network's survey has.
_EFFORTS = (
    (100_000, Effort(6, 40, 3)),
    (300_000, Effort(4, 12, 1)),
    (np.inf, Effort(2, 0, 0, 1.0)),
)
# A cell that sends a site no traffic may still harm it. That counts as this share at the site's
# own mast, and fades with the square of the distance past the next.
_BLAME_BY_NEARNESS, _NEAR_M = 0.05, 300.0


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
        size = self.operation.live.model.fixed.gain.size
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

    def culprits(
        self, state: LoadState, broken: Bools, lost_mbps: Floats, suspects: Bools
    ) -> list[int]:
        """For each site whose guard is broken, the suspect that most likely did it.

        broken: (M + 1,). If it is only the whole network's service, the one with most `lost_mbps`.
        """
        cells, suspect, sites = (
            self.network.cells,
            np.flatnonzero(suspects),
            np.flatnonzero(broken[:-1]),
        )
        if not sites.size:
            return suspect[[lost_mbps[suspect].argmax()]].tolist() if broken[-1] else []
        apart_m = np.abs(self.network.sites.position_m[sites, None] - cells.position_m[suspect])
        blame = _BLAME_BY_NEARNESS / (1.0 + apart_m / _NEAR_M) ** 2 + (
            cells.site[suspect] == sites[:, None]
        )
        cover, share = state.covers(suspect)
        taken = uses(
            np.arange(len(suspect))[:, None],
            cells.site[cover],
            share,
            np.ones(len(broken)),
            len(suspect),
        )
        blame += taken[:, sites].toarray().T
        return suspect[(blame * (self.today.load[suspect] + 0.01)).argmax(axis=1)].tolist()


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

    def blamed(self, awake: Bools, suspects: Bools) -> list[int]:
        if self.serves(awake):
            return []
        state = self.state(awake)
        lost_mbps = state.cell_traffic_mbps - state.cell_served_mbps
        return self.culprits(state, self._broken(state), lost_mbps, suspects)

    def added_w(self, awake: Bools, other: Bools, threshold_w: float = 0.0) -> float:
        return self._outcome(other).power_w - self._outcome(awake).power_w

    def closings(self, awake: Bools) -> Closings:
        added_w, by_guard, heirs = self.estimates(awake)
        return Closings(added_w, sparse.hstack(list(by_guard.values()), "csr"), heirs)

    def estimates(
        self, awake: Bools
    ) -> tuple[Floats, dict[str, sparse.csr_array], sparse.csr_array]:
        """As `Closings`, with the uses by guard. That of the load has a column for each cell.

        A cell at load ρ has about ρ / (1 − ρ) users, and each is slowed by what it takes on.
        """
        state, limits, site = self.state(awake), self.limits, self.network.cells.site
        heir, taken, taken_mbps, lost_mbps = state.heirs(awake)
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

    def _broken(self, state: LoadState) -> Bools:
        return self.limits.broken(self.network, state.load, Experience.of(state))

    def _outcome(self, awake: Bools) -> _Outcome:
        if (key := awake.tobytes()) not in self._known:
            state = self.state(awake)
            self._known[key] = _Outcome(not self._broken(state).any(), float(state.power_w.sum()))
        return self._known[key]
