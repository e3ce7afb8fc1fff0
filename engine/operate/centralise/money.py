"""What centralising costs and saves. It needs no solve, so a new price shows at once."""

from collections.abc import Mapping
from typing import NamedTuple

from engine.common.units import DAYS_PER_YEAR
from engine.common.validation import ValidatedModel, parameter

_AMOUNT, _SHARE = (0, 1e12), (0, 1)


class Costs(ValidatedModel):
    """Each default is a guess. Most are from Oughton's pytal and pysim5g, in US dollars."""

    trench_per_m: float = parameter(
        25.0, "Trench", "New fibre, dug and laid: about 25 in town, 15 in suburbs and 5 outside.",
        _AMOUNT, unit="/m",
    )  # fmt: skip
    interface: float = parameter(
        1500.0, "Fronthaul interface", "For each site that is away from its hub.", _AMOUNT
    )
    hub: float = parameter(15_000.0, "Hub", "Fitting out each.", _AMOUNT)
    baseband_unit: float = parameter(
        10_000.0, "Baseband unit", "Replacing one site's. A pool needs fewer.", _AMOUNT
    )
    due_share: float = parameter(
        0.0, "Baseband due (share)", "What is due for replacement anyway. The rest is moved.",
        _SHARE,
    )  # fmt: skip
    site_rent: float = parameter(
        9600.0, "Site rent", "About 9,600 in town, 4,000 in suburbs and 1,000 outside.", _AMOUNT,
        unit="/year",
    )  # fmt: skip
    rent_saved_share: float = parameter(
        0.1,
        "Rent saved (share)",
        "The share of its rent that a site saves without baseband.",
        _SHARE,
    )
    hub_rent: float = parameter(9600.0, "Hub rent", "For each.", _AMOUNT, unit="/year")
    lease_per_km: float = parameter(
        0.0, "Fibre lease", "For the route of each site that has fibre already.", _AMOUNT,
        unit="/km/year",
    )  # fmt: skip
    energy_per_kwh: float = parameter(
        0.25, "Energy", "It starts as the scenario's tariff.", (0, 1e6), unit="/kWh"
    )
    upkeep_share: float = parameter(
        0.1,
        "Upkeep (share)",
        "The share of the price of what is built that it costs each year.",
        _SHARE,
    )
    discount_rate: float = parameter(0.05, "Discount rate", "As a share, a year.", _SHARE)
    years: int = parameter(10, "Years", "Over which the value is counted.", (1, 100))


class Build(ValidatedModel):
    """What one choice of hubs needs, and what pooling in them saves."""

    hub_count: int
    remote_sites: int
    trench_km: float
    leased_km: float
    spared_units: float
    """Of the sites' baseband units, by how many fewer servers the hubs need at their peaks."""
    saving_kwh_per_day: float


class Appraisal(NamedTuple):
    capex_items: Mapping[str, float]
    yearly_items: Mapping[str, float]
    """Savings are positive."""
    annuity: float
    """What 1 at the end of each year is worth now."""

    @property
    def capex(self) -> float:
        return sum(self.capex_items.values())

    @property
    def yearly_saving(self) -> float:
        return sum(self.yearly_items.values())

    @property
    def net_present_value(self) -> float:
        return self.annuity * self.yearly_saving - self.capex

    @property
    def payback_years(self) -> float | None:
        """Undiscounted. None if it never comes."""
        return max(self.capex, 0.0) / self.yearly_saving if self.yearly_saving > 0.0 else None


def appraise(build: Build, costs: Costs) -> Appraisal:
    built = {
        "Trenches": 1e3 * build.trench_km * costs.trench_per_m,
        "Interfaces": build.remote_sites * costs.interface,
        "Hubs": build.hub_count * costs.hub,
    }
    spared = costs.due_share * build.spared_units * costs.baseband_unit
    yearly = {
        "Energy": DAYS_PER_YEAR * build.saving_kwh_per_day * costs.energy_per_kwh,
        "Site rent": build.remote_sites * costs.site_rent * costs.rent_saved_share,
        "Hub rent": -build.hub_count * costs.hub_rent,
        "Fibre leases": -build.leased_km * costs.lease_per_km,
        "Upkeep": -costs.upkeep_share * sum(built.values()),
    }
    annuity = sum((1.0 + costs.discount_rate) ** -(1 + year) for year in range(costs.years))
    return Appraisal(built | {"Baseband not bought": -spared}, yearly, annuity)


class Swing(NamedTuple):
    name: str
    inputs: tuple[float, float]
    values: tuple[float, float]
    """The net present value at each."""


def swings(build: Build, costs: Costs) -> list[Swing]:
    """Each cost at half and at one and a half times, or from none to all. The widest first."""
    found = []
    for name, declared in Costs.parameters().items():
        now, most = getattr(costs, name), declared.most or 0.0
        low, high = (declared.kind(min(share * now, most)) for share in (0.5, 1.5))
        low, high = _WHOLE_RANGES.get(name, (max(low, declared.least or 0), high))
        values = _value_at(build, costs, name, low), _value_at(build, costs, name, high)
        found += [Swing(name, (low, high), values)] if values[0] != values[1] else []
    return sorted(found, key=lambda each: -abs(each.values[1] - each.values[0]))


_WHOLE_RANGES = {"due_share": (0.0, 1.0), "rent_saved_share": (0.0, 0.5)}


def break_even(build: Build, costs: Costs, name: str) -> float | None:
    """The cost at which the value, which is linear in it, is 0. None if no allowed one is."""
    at_zero, at_one = (_value_at(build, costs, name, each) for each in (0.0, 1.0))
    if at_zero == at_one:
        return None
    found = at_zero / (at_zero - at_one)
    return found if 0.0 <= found <= (Costs.parameters()[name].most or 0.0) else None


def _value_at(build: Build, costs: Costs, name: str, cost: float) -> float:
    return appraise(build, costs.model_copy(update={name: cost})).net_present_value
