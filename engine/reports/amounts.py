"""Energy and money for people, so that the figures on one card add up as they are shown."""

import math
from typing import NamedTuple

from engine.common.phrases import in_currency
from engine.reports.wording import rounded


def money(amount: float, currency: str) -> str:
    text = f"{abs(amount):,.2f}" if abs(amount) < 100.0 else rounded(abs(amount))
    return ("−" if amount <= -0.005 else "") + in_currency(text, currency)


def kwh(energy_kwh: float) -> str:
    """To three digits."""
    return f"{rounded(energy_kwh)} kWh"


def tonnes(mass_kg: float) -> str:
    return f"{rounded(mass_kg / 1000.0)} t" if abs(mass_kg) >= 999.5 else f"{rounded(mass_kg)} kg"


def change(share: float) -> str:
    """A saving or a loss, in per cent."""
    return f"{100.0 * share:z.1f} %".replace("-", "−")


class Energies(NamedTuple):
    """Rounds all to the fourth digit of the largest, and takes differences of what is shown."""

    largest_kwh: float

    def of(self, energy_kwh: float) -> str:
        return f"{energy_kwh:z,.{self.decimals}f} kWh".replace("-", "−")

    def between(self, first_kwh: float, second_kwh: float) -> str:
        return self.of(round(first_kwh, self.decimals) - round(second_kwh, self.decimals))

    @property
    def decimals(self) -> int:
        return min(max(3 - math.floor(math.log10(self.largest_kwh or 1.0)), 0), 3)
