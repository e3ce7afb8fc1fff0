"""Choose the RRHs that sleep, by closing, opening and swapping whole RRHs.

A move of one link never empties an RRH, since the saving comes only with the last link. So each
move here changes the set of RRHs that the walk may use, and is judged after a descent within it.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.common.arrays import Bools, Integers
from engine.optimise.bounds import fewest_active_rrhs
from engine.optimise.methods.link_sets import rank_per_user
from engine.optimise.methods.search.pricing import NO_RRH
from engine.optimise.methods.search.rrh_pricing import RrhPrices
from engine.optimise.methods.search.walker import Walker

# A descent ends once this many of the best-priced moves in a row have failed.
_TRIES_IN_DESCENT = 4
# While many RRHs are worth closing, up to this share of those awake close in one move.
_MOST_CLOSED_AT_ONCE = 0.2
# Up to this many links, a set that fails with few is tried once more with all of them.
_MOST_LINKS_IN_FULL = 400
# The allowance for a worse set while exploring, as a share of the mean wake cost.
_HOTTEST, _COLDEST = 0.3, 0.08


class SleepSearch:
    """Starts from the walker's present plan. The walk keeps the best plan that it passes."""

    def __init__(self, walker: Walker) -> None:
        self.walker, self.run = walker, walker.run
        self.wake_cost_w = self.run.power.wake_cost_w
        self.fewest = fewest_active_rrhs(self.run.problem)
        self.tried_w: dict[bytes, float] = {}
        self._stay()

    def descend(self) -> None:
        while not self.walker.must_finish and (self._close_several() or self._take_best_move()):
            pass
        self._go_back()

    def explore(self, work: float, generator: np.random.Generator) -> None:
        """Keep moving to sets not visited yet, and accept a worse one as annealing would."""
        budget, scale_w = self.run.budget, self.wake_cost_w[self.wake_cost_w > 0.0].mean()
        start, visited = budget.work, {self.awake.tobytes()}
        while True:
            for closed, opened in self._moves():
                done = (budget.work - start) / work
                if done >= 1.0 or self.run.must_finish(0.2):
                    return
                key = self._changed([closed], opened).tobytes()
                temperature_w = scale_w * _HOTTEST * (_COLDEST / _HOTTEST) ** done
                aim_w = self.cost_w + temperature_w * generator.exponential()
                if key in visited or self.tried_w.get(key, 0.0) > aim_w:
                    continue
                if self._try([closed], opened, aim_w):
                    visited |= {key, self.awake.tobytes()}
                    break
            else:
                return

    def _stay(self) -> None:
        """Make the walker's present plan the one that moves start from."""
        walker = self.walker
        self.position, self.cost_w = walker.position, walker.cost_w
        self.awake = self.position.links.any(axis=0) | (self.wake_cost_w == 0.0)
        walker.walk.allowed[:] = self.awake
        self.prices = RrhPrices.at(walker.network, walker.walk, self.awake, self.run.budget)
        self.changes_w = self.prices.changes_w(self.position.links, self.wake_cost_w)

    def _go_back(self) -> None:
        self.walker.walk.allowed[:] = self.awake
        self.walker.move_to(self.position)

    def _moves(self) -> Iterator[tuple[int, int]]:
        """The RRH to close and the RRH to open, either of which may be `NO_RRH`. Best first."""
        closable = np.append(np.flatnonzero(self.awake & (self.wake_cost_w > 0.0)), NO_RRH)
        openable = np.append(np.flatnonzero(~self.awake), NO_RRH)
        for index in np.argsort(self.changes_w[np.ix_(closable, openable)], None, kind="stable"):
            closed, opened = closable[index // len(openable)], openable[index % len(openable)]
            if opened != NO_RRH or (closed != NO_RRH and self.awake.sum() > self.fewest):
                yield int(closed), int(opened)

    def _take_best_move(self) -> bool:
        moves = zip(range(_TRIES_IN_DESCENT), self._moves(), strict=False)
        aim_w = self.cost_w * (1.0 - 1e-9)
        return any(self._try([closed], opened, aim_w) for _, (closed, opened) in moves)

    def _close_several(self) -> bool:
        """Close RRHs that are well worth it, and of which none is to replace another."""
        closing_w, links = self.changes_w[:-1, NO_RRH], self.position.links
        worth = self.awake & (self.wake_cost_w > 0.0) & (closing_w < -0.5 * self.wake_cost_w)
        most = min(_MOST_CLOSED_AT_ONCE * self.awake.sum(), self.awake.sum() - self.fewest)
        closed: list[int] = []
        needed: set[int] = set()
        for rrh in np.argsort(closing_w, kind="stable").tolist():
            helpers = set(self.prices.replacement[links[:, rrh], rrh].tolist()) - {NO_RRH}
            if worth[rrh] and len(closed) < most and rrh not in needed and not helpers & {*closed}:
                closed.append(rrh)
                needed |= helpers
        if len(closed) < 2:
            return False
        return self._try(closed, NO_RRH, self.cost_w + 0.5 * closing_w[closed].sum())

    def _changed(self, closed: list[int], opened: int) -> Bools:
        # The extra entry is where `NO_RRH` lands.
        awake = np.append(self.awake, False)
        awake[closed], awake[opened] = False, True
        return awake[:-1]

    def _try(self, closed: list[int], opened: int, aim_w: float) -> bool:
        """Move to the changed set if its cost, after a descent, is below `aim_w`."""
        walker, awake = self.walker, self._changed(closed, opened)
        self.tried_w[key := awake.tobytes()] = math.inf
        # Links that are too dense are soon thinned, but too much radiated power is a lost cause.
        spare_w = 2.0 * (aim_w - self.run.power.static_w(awake[None]))
        starts = (
            (self.position._replace(links=links), spare_w + self._links_cost_w(links))
            for links in self._starting_links(awake, opened)
        )
        if spare_w <= 0.0 or not any(walker.move_to(*start) for start in starts):
            return False
        walker.walk.allowed[:] = awake
        if not self.run.links_are_free:
            walker.descend(aim_w)
        self.tried_w[key] = walker.cost_w
        if walker.cost_w >= aim_w or walker.must_finish:
            return False
        self._stay()
        return True

    def _links_cost_w(self, links: Bools) -> float:
        # A start may overload a fronthaul, and then carries a penalty that no limit should count.
        return (
            self.run.power.fronthaul_w(links)
            if self.run.problem.fits_fronthaul(links)
            else math.inf
        )

    def _starting_links(self, awake: Bools, opened: int) -> Iterator[Bools]:
        """Ever denser links on the RRHs awake, from the present ones with each loss replaced."""
        full = np.broadcast_to(awake, self.position.links.shape)
        if self.run.links_are_free:
            yield full
            return
        users, rrhs = np.nonzero(self.position.links & ~awake)
        links = self.position.links.copy()
        _add_links(links, users, self.prices.replacement[users, rrhs])
        if opened != NO_RRH:
            links[users, opened] = True
            links[self.prices.gain_w[:, opened] < 0.0, opened] = True
        yield (links := links & awake)
        strongest = rank_per_user(self.walker.network.gain * (awake & ~links)) == 0
        yield (links | strongest) & awake
        if full.sum() <= _MOST_LINKS_IN_FULL:
            yield full


def _add_links(links: Bools, users: Integers, rrhs: Integers) -> None:
    links[users[rrhs != NO_RRH], rrhs[rrhs != NO_RRH]] = True
