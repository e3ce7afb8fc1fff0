"""What each kind of demand asks for, and how its service is judged and spoken of."""

from typing import NamedTuple, Self

from engine.common.phrases import counted

_SAME_SHARE = 0.99


class Measure(NamedTuple):
    served_noun: str
    draw_noun: str
    draws_phrase: str
    all_served_label: str
    year_phrase: str
    """Follows "a year"."""
    share_name: str
    """The share, of an assessment or a remedy, by which a design is judged."""
    share_noun: str
    """What that is a share of."""
    share_phrase: str
    """Follows "serves", and takes that share."""
    digits: int
    reliable_share: float
    """A design works if its share is at least this."""
    is_estimate: bool
    """Whether power is that of a model of a live network, and so has fewer digits."""

    @property
    def served_label(self) -> str:
        return f"{self.served_noun.capitalize()} served"


OF_USERS = Measure(
    served_noun="users",
    draw_noun="draw",
    draws_phrase="draws of users and fading",
    all_served_label="Draws that serve everyone",
    year_phrase="at the mean power",
    share_name="all_served_share",
    share_noun="draws that serve everyone",
    share_phrase="everyone in {} of draws",
    digits=0,
    reliable_share=0.9,
    is_estimate=False,
)
OF_TRAFFIC = Measure(
    served_noun="traffic",
    draw_noun="time slot",
    draws_phrase="time slots at the peak",
    all_served_label="Slots that serve all their users",
    year_phrase="at this peak traffic",
    share_name="served_user_share",
    share_noun="the traffic",
    share_phrase="{} of the traffic",
    digits=1,
    reliable_share=0.98,
    is_estimate=True,
)


class Asked(NamedTuple):
    """What a design is asked to serve. Each kind of demand leaves the other's fields empty."""

    rates_mbps: tuple[float, ...] = ()
    """Of the users, highest first."""
    radius_m: float = 0.0
    """Of the disc in which they are drawn."""
    traffic_mbps: float | None = None
    least_rate_mbps: float = 0.0

    def __str__(self) -> str:
        if self.traffic_mbps is not None:
            return f"{self.traffic_mbps:,.0f} Mbit/s of traffic"
        rates = dict.fromkeys(f"{self.rates_mbps[end]:.1f}" for end in (-1, 0))
        return f"{counted(len(self.rates_mbps), 'user')} at {' to '.join(rates)} Mbit/s"

    def shortfalls(self, baseline: Self) -> list[str]:
        """The ways in which it is less than another of its kind."""
        fewer = len(baseline.rates_mbps) - len(self.rates_mbps)
        rates = zip(self.rates_mbps, baseline.rates_mbps, strict=False)
        is_less = {
            counted(fewer, "fewer user"): fewer > 0,
            "lower targets": any(own < other * (1.0 - 1e-6) for own, other in rates),
            "a smaller area": self.has_smaller_area(baseline),
            "less traffic": (self.traffic_mbps or 0) < _SAME_SHARE * (baseline.traffic_mbps or 0),
            "a lower least rate": self.least_rate_mbps < baseline.least_rate_mbps,
        }
        return [way for way in is_less if is_less[way]]

    def has_smaller_area(self, baseline: Self) -> bool:
        return 0.0 < self.radius_m < _SAME_SHARE * baseline.radius_m
