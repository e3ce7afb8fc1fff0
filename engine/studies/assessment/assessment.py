"""How a design fares over many draws, and how it differs from another on the same draws."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.intervals import (
    Interval,
    mean_interval,
    rare_mean_interval,
    served_share_interval,
    share_interval,
)
from engine.common.phrases import counted, notebook_summary
from engine.demand.service import OF_TRAFFIC, OF_USERS, Measure
from engine.optimise.plan import OPTIMALITY_GAP, plain

_SUMMARY = (
    "draws", "single_draw", "user_count", "all_served_share", "all_served_share_interval",
    "served_user_share", "served_user_share_interval", "mean_power_w", "mean_power_w_interval",
    "mean_lower_bound_w", "unproved_draws", "energy_j_per_mbit", "worst_draw", "sinr_headroom_db",
)  # fmt: skip
_TRAFFIC_SUMMARY = ("traffic_mbps", "reachable_share", "mean_user_count", "airtime_range_w")


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """What each of T draws came to. Each interval is a 95 % one, as (low, high).

    With traffic, a draw is a time slot, and the share of users served is the share of the traffic.
    """

    seed: int
    """That of the first draw."""
    user_count: int
    """With traffic, about as many as a slot has on average."""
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
    traffic_mbps: float | None = None
    """What the network is offered. None without traffic, as are the three arrays below."""
    reachable_share: float = 1.0
    """Of the traffic. The rest is at places that cannot get the least rate, and is in no slot."""
    slot_users: Integers | None = None
    """(T,)."""
    slot_mbps: Floats | None = None
    """(T,): the sum of the rates of each slot's users, served or not."""
    airtime_power_w: Floats | None = None
    """(T, 2): `power_w` priced at α = 0 and at α = 1. None unless every RRH has an idle power."""
    split_power_w: Floats | None = None
    """(T, 2): the fronthaul and the baseband in `power_w`. None under the paper's split."""

    def __repr__(self) -> str:
        measure = self.measure
        served = measure.share_phrase.format(f"{self.share:.1%}")
        return (
            f"<Assessment of {counted(self.draws, measure.draw_noun)}: serves {served}, "
            f"mean {self.mean_power_w:.4g} W>"
        )

    def _repr_html_(self) -> str:
        def ranged(value: float, interval: Interval | None, style: str) -> str:
            ends = f" ({interval.low:{style}} to {interval.high:{style}})" if interval else ""
            return f"{value:{style}}{ends}"

        rows = {
            self.measure.all_served_label: ranged(
                self.all_served_share, self.all_served_share_interval, ".1%"
            ),
            self.measure.served_label: ranged(
                self.served_user_share, self.served_user_share_interval, ".1%"
            ),
            "Mean power (W)": ranged(self.mean_power_w, self.mean_power_w_interval, ",.1f"),
        }
        note = "Power is that of the users served. Brackets hold 95 % intervals."
        return notebook_summary(f"Assessment of {counted(self.draws, 'draw')}", rows, note)

    @property
    def draws(self) -> int:
        return len(self.power_w)

    @property
    def measure(self) -> Measure:
        return OF_USERS if self.slot_users is None else OF_TRAFFIC

    @property
    def share(self) -> float:
        """That by which it is judged."""
        return getattr(self, self.measure.share_name)

    @property
    def share_interval(self) -> Interval | None:
        return getattr(self, f"{self.measure.share_name}_interval")

    @property
    def asked_users(self) -> Integers:
        """(T,): how many each draw has."""
        return np.full(self.draws, self.user_count) if self.slot_users is None else self.slot_users

    @property
    def mean_user_count(self) -> float:
        return float(self.asked_users.mean())

    @property
    def all_served(self) -> Bools:
        """(T,)."""
        return self.served_users == self.asked_users

    @property
    def admitted_shares(self) -> Floats:
        """(T,), whose mean is the share served of those who are in a draw.

        A slot's loss is set against the mean slot's rate, so that each bit counts alike.
        """
        if self.slot_mbps is None:
            return self.served_users / self.user_count
        lost_mbps = np.where(self.all_served, 0.0, self.slot_mbps - self.throughput_mbps)
        return 1.0 - lost_mbps / (self.slot_mbps.mean() or 1.0)

    @property
    def works(self) -> bool:
        return self.share >= self.measure.reliable_share

    @property
    def all_served_share(self) -> float:
        return float(np.mean(self.all_served))

    @property
    def all_served_share_interval(self) -> Interval | None:
        return None if self.single_draw else share_interval(self.all_served_share, self.draws)

    @property
    def served_user_share(self) -> float:
        return self.reachable_share * float(np.mean(self.admitted_shares))

    @property
    def served_user_share_interval(self) -> Interval | None:
        if self.single_draw:
            return None
        low, high = served_share_interval(self.admitted_shares, self.user_count)
        return Interval(self.reachable_share * low, self.reachable_share * high)

    @property
    def mean_power_w(self) -> float:
        """Over all draws. Serving fewer costs less, so read it with `served_user_share`."""
        return float(self.power_w.mean())

    @property
    def mean_power_w_interval(self) -> Interval | None:
        interval = mean_interval(self.power_w)
        return interval and interval._replace(low=max(interval.low, 0.0))

    @property
    def airtime_range_w(self) -> Interval | None:
        """The mean power at α = 0 and at α = 1. See `analysis.airtime`."""
        ends_w = self.airtime_power_w
        return None if ends_w is None else Interval(*ends_w.mean(axis=0).tolist())

    @property
    def mean_parts_w(self) -> dict[str, float]:
        """Those of `mean_power_w`, as a `Plan` names them. Empty under the paper's split."""
        if self.split_power_w is None:
            return {}
        fronthaul_w, baseband_w = self.split_power_w.mean(axis=0).tolist()
        return {
            "fronthaul_power_w": fronthaul_w,
            "baseband_power_w": baseband_w,
            "rrh_power_w": self.mean_power_w - fronthaul_w - baseband_w,
        }

    def of_radios(self) -> "Assessment":
        """Without ports and baseband, as the conventional network is given. It has no bound."""
        if self.split_power_w is None:
            return self
        rest_w, ends_w = self.split_power_w.sum(axis=1), self.airtime_power_w
        return replace(
            self,
            power_w=self.power_w - rest_w,
            lower_bound_w=np.zeros(self.draws),
            airtime_power_w=None if ends_w is None else ends_w - rest_w[:, None],
            split_power_w=None,
        )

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
        """The costliest of those that leave out most. Its seed is this much above the first's."""
        return int(np.lexsort((-self.power_w, self.served_users - self.asked_users))[0])

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain JSON data."""
        names = _SUMMARY if self.slot_users is None else (*_SUMMARY, *_TRAFFIC_SUMMARY)
        parts = {f"mean_{part}": power_w for part, power_w in self.mean_parts_w.items()}
        return {name: plain(getattr(self, name)) for name in names} | parts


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
        lost, lost_before = (
            each.reachable_share * (1.0 - each.admitted_shares[:draws])
            for each in (design, baseline)
        )
        all_served = 1.0 * design.all_served[:draws] - baseline.all_served[:draws]
        power_w = design.power_w[:draws] - baseline.power_w[:draws]
        # Two proofs of one optimum may differ by this much.
        power_w[np.abs(power_w) <= OPTIMALITY_GAP * baseline.power_w[:draws]] = 0.0

        def of_shares(changes: Floats, step: float, sure: float = 0.0) -> Change:
            """sure: a part of the change that is the same in every draw."""
            if draws == 1:
                return Change(float(changes.mean()) + sure, None)
            low, high = rare_mean_interval(changes, step, signed=True)
            return Change(float(changes.mean()) + sure, Interval(low + sure, high + sure))

        reached = design.reachable_share - baseline.reachable_share
        return cls(
            draws,
            of_shares(all_served, 1.0),
            of_shares(lost_before - lost, 1.0 / baseline.user_count, reached),
            Change(float(power_w.mean()), mean_interval(power_w)),
        )
