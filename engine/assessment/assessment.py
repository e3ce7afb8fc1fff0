"""How a design fares over many draws, and how it differs from another on the same draws."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.intervals import (
    Interval,
    mean_interval,
    rare_mean_interval,
    served_share_interval,
    share_interval,
)
from engine.arrays import Complexes, Floats, Integers
from engine.phrases import counted, notebook_summary
from engine.plan import OPTIMALITY_GAP, plain

# A design works if it serves everyone in this share of draws.
RELIABLE_SHARE = 0.9

_SUMMARY = (
    "draws", "single_draw", "user_count", "all_served_share", "all_served_share_interval",
    "served_user_share", "served_user_share_interval", "mean_power_w", "mean_power_w_interval",
    "mean_lower_bound_w", "unproved_draws", "energy_j_per_mbit", "worst_draw", "sinr_headroom_db",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """What each of T draws came to. Each interval is a 95 % one, as (low, high)."""

    seed: int
    """That of the first draw."""
    user_count: int
    served_users: Integers
    """(T,)."""
    power_w: Floats
    """(T,): of the plan for the users served."""
    lower_bound_w: Floats
    """(T,): no plan for those users needs less."""
    throughput_mbps: Floats
    """(T,): the sum of their rates."""
    unserved_m: Complexes
    """Where the first few thousand unserved users stood, as x + iy."""
    single_draw: bool = False
    """Imported channels cannot be redrawn, so there are no intervals."""
    sinr_headroom_db: float = math.nan
    """Of the scenario's own draw."""

    def __repr__(self) -> str:
        return (
            f"<Assessment of {self.draws} draws: everyone served in {self.all_served_share:.1%}, "
            f"{self.served_user_share:.1%} of users, mean {self.mean_power_w:.4g} W>"
        )

    def _repr_html_(self) -> str:
        def ranged(value: float, interval: Interval | None, style: str) -> str:
            ends = f" ({interval.low:{style}} to {interval.high:{style}})" if interval else ""
            return f"{value:{style}}{ends}"

        rows = {
            "Draws that serve everyone": ranged(
                self.all_served_share, self.all_served_share_interval, ".1%"
            ),
            "Users served": ranged(self.served_user_share, self.served_user_share_interval, ".1%"),
            "Mean power (W)": ranged(self.mean_power_w, self.mean_power_w_interval, ",.1f"),
        }
        note = "Power is that of the users served. Brackets hold 95 % intervals."
        return notebook_summary(f"Assessment of {counted(self.draws, 'draw')}", rows, note)

    @property
    def draws(self) -> int:
        return len(self.power_w)

    @property
    def all_served_share(self) -> float:
        return float(np.mean(self.served_users == self.user_count))

    @property
    def all_served_share_interval(self) -> Interval | None:
        return None if self.single_draw else share_interval(self.all_served_share, self.draws)

    @property
    def served_user_share(self) -> float:
        return float(np.mean(self.served_users / self.user_count))

    @property
    def served_user_share_interval(self) -> Interval | None:
        shares = self.served_users / self.user_count
        return None if self.single_draw else served_share_interval(shares, self.user_count)

    @property
    def mean_power_w(self) -> float:
        """Over all draws. Serving fewer costs less, so read it with `served_user_share`."""
        return float(self.power_w.mean())

    @property
    def mean_power_w_interval(self) -> Interval | None:
        interval = mean_interval(self.power_w)
        return interval and interval._replace(low=max(interval.low, 0.0))

    @property
    def mean_lower_bound_w(self) -> float:
        return float(self.lower_bound_w.mean())

    @property
    def unproved_draws(self) -> int:
        """Those whose plan is not proved optimal."""
        return int((self.lower_bound_w < self.power_w * (1.0 - OPTIMALITY_GAP)).sum())

    @property
    def energy_j_per_mbit(self) -> float:
        """All the energy over all the data delivered. Infinite if there is none."""
        delivered = float(self.throughput_mbps.sum())
        return float(self.power_w.sum()) / delivered if delivered else math.inf

    @property
    def worst_draw(self) -> int:
        """The costliest of those that serve fewest. Its seed is this much above the first's."""
        return int(np.lexsort((-self.power_w, self.served_users))[0])

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain JSON data."""
        return {name: plain(getattr(self, name)) for name in _SUMMARY}


class Change(NamedTuple):
    mean: float
    interval: Interval | None

    @property
    def sign(self) -> int:
        """+1 or −1 if the change is sure, and 0 if the draws cannot tell."""
        low, high = self.interval or (self.mean, self.mean)
        return int(low > 0.0) - int(high < 0.0)


class PairedDifference(NamedTuple):
    """One design less another, draw by draw, so that the luck they share cancels."""

    draws: int
    all_served_share: Change
    served_user_share: Change
    power_w: Change

    @classmethod
    def of(cls, design: Assessment, baseline: Assessment) -> "PairedDifference":
        draws = min(design.draws, baseline.draws)
        shares = [each.served_users[:draws] / each.user_count for each in (design, baseline)]
        power_w = design.power_w[:draws] - baseline.power_w[:draws]
        # Two proofs of one optimum may differ by this much.
        power_w[np.abs(power_w) <= OPTIMALITY_GAP * baseline.power_w[:draws]] = 0.0

        def of_shares(changes: Floats, step: float) -> Change:
            interval = rare_mean_interval(changes, step, signed=True) if draws > 1 else None
            return Change(float(changes.mean()), interval)

        return cls(
            draws,
            of_shares(1.0 * (shares[0] == 1.0) - (shares[1] == 1.0), 1.0),
            of_shares(shares[0] - shares[1], 1.0 / baseline.user_count),
            Change(float(power_w.mean()), mean_interval(power_w)),
        )
