"""A cheap stand-in for the share of users that a set of RRHs fails, by which to rank sets.

    strain(A) = mean over users of  1 / (1 + s_k(A) / s₀),      s_k(A) = Σ_{n∈A} reach_kn

s₀ is the reach of the weakest few users under the present set. So the strain counts the users near
the edge, and sees thousands of them at once. It ignores interference: it only says what to try.
"""

import numpy as np

from engine.arrays import Bools, Floats

_WEAKEST_SHARE = 0.05
_MOST_SWAPS = 50


class Strain:
    def __init__(self, reach: Floats, wake_cost_w: Floats) -> None:
        """reach: (users of many draws, N), from `Draws.lone_reach`."""
        self._reach, self._wake_cost_w = reach, wake_cost_w

    def closings(self, awake: Bools) -> list[Bools]:
        """Each set with one RRH fewer, least strain for the watts first."""
        rrhs = np.flatnonzero(awake & (self._wake_cost_w > 0.0) & (awake.sum() > 1))
        reach, total = self._scaled(awake)
        rise = _strain(total[:, None] - reach[:, rrhs]) - _strain(total)
        return [_toggled(awake, rrh) for rrh in rrhs[np.argsort(rise / self._wake_cost_w[rrhs])]]

    def openings(self, awake: Bools) -> list[Bools]:
        """Each set with one RRH more, most relief for the watts first."""
        rrhs = np.flatnonzero(~awake)
        reach, total = self._scaled(awake)
        rise = _strain(total[:, None] + reach[:, rrhs]) - _strain(total)
        return [_toggled(awake, rrh) for rrh in rrhs[np.argsort(rise / self._wake_cost_w[rrhs])]]

    def swaps(self, awake: Bools) -> list[tuple[float, Bools]]:
        """Each set with one RRH exchanged, after the strain that this adds. Least first."""
        reach, total = self._scaled(awake)
        asleep, now = np.flatnonzero(~awake), _strain(total)
        found = [
            (float(after - now), closed, opened)
            for closed in np.flatnonzero(awake & (self._wake_cost_w > 0.0))
            for opened, after in zip(
                asleep, _strain((total - reach[:, closed])[:, None] + reach[:, asleep]), strict=True
            )
        ]
        return [(rise, _toggled(awake, *pair)) for rise, *pair in sorted(found)[:_MOST_SWAPS]]

    def least_strained(self, awake: Bools, most_w: float) -> Bools:
        """As many RRHs, improved by swaps, with a wake cost below `most_w`."""
        for _ in range(int(awake.sum())):
            better = (
                swapped
                for rise, swapped in self.swaps(awake)
                if rise < 0.0 and self._wake_cost_w @ swapped < most_w
            )
            if (swapped := next(better, None)) is None:
                break
            awake = swapped
        return awake

    def _scaled(self, awake: Bools) -> tuple[Floats, Floats]:
        total = self._reach @ awake
        scale = np.quantile(total[total > 0.0], _WEAKEST_SHARE) if total.any() else 1.0
        return self._reach / scale, total / scale


def _strain(reach: Floats) -> Floats:
    return (1.0 / (1.0 + np.maximum(reach, 0.0))).mean(axis=0)


def _toggled(awake: Bools, *rrhs: int | np.integer) -> Bools:
    changed = awake.copy()
    changed[np.array(rrhs)] ^= True
    return changed
