"""What a case is asked to be: its hubs, its clusters, its sleep and its costs."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import StringConstraints, field_validator

from engine.common.errors import InputError, shown
from engine.common.notes import LeftOut, WarningNote
from engine.common.validation import ValidatedModel, parameter
from engine.io.profiles import DayLoad
from engine.io.readers.hints import Hints
from engine.io.readers.numbers import decimal_mark, may_group_thousands, quantity
from engine.io.readers.places import read_places
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import Table, check_row_widths
from engine.network.baseband import PLACE_W
from engine.network.fronthaul import DELAY_US_PER_KM, HUB_PORT_W
from engine.network.places import PlaceList
from engine.operate.centralise.money import Costs
from engine.operate.guards import Guards
from engine.operate.schedule.request import DayRequest, day_request
from engine.scenario.scenario import Scenario

MAX_SITES = 3000
_Names = tuple[Annotated[str, StringConstraints(max_length=200)], ...]


class Design(ValidatedModel):
    hub_count: int | None = parameter(
        None, "Hubs", "If it is unset, the fewest that latency and capacity allow.", (1, MAX_SITES)
    )
    hub_sites: int = parameter(30, "Sites in a hub", "The most that one holds.", (1, 300))
    latency_us: float = parameter(
        100.0, "Latency", "The most that the fibre may add, one way, at 5 µs a km.", (0.1, 10_000),
        unit="µs",
    )  # fmt: skip
    route_factor: float = parameter(
        1.4, "Route factor", "The length of a route, over the straight line.", (1, 5)
    )
    cluster_cells: int = parameter(
        12, "Cells in a cluster", "The most that beamform jointly.", (1, 20)
    )
    place_w: float = parameter(
        PLACE_W, "Baseband's fixed power", "What a site or a hub draws for holding any baseband.",
        (0, 100_000), unit="W",
    )  # fmt: skip
    staying_share: float = parameter(
        0.0, "Share that stays", "Of that power, what a site still draws without its baseband.",
        (0, 1),
    )  # fmt: skip
    hub_port_w: float = parameter(
        HUB_PORT_W, "Port to a hub", "What both ends of one 25 Gbit/s link draw.", (0, 1000),
        unit="W",
    )  # fmt: skip

    @property
    def reach_km(self) -> float:
        return self.latency_us / DELAY_US_PER_KM


class CaseRequest(Design):
    day: DayRequest
    """Of today's guarded sleep."""
    candidates: PlaceList | None = None
    """Without any, each site is one."""
    fixed_hubs: _Names = ()
    """Candidates or sites."""
    has_fibre: _Names = ()
    """Sites, or "all"."""
    costs: dict[str, float] = {}  # noqa: RUF012
    """Those that the user gave."""

    @field_validator("costs", mode="before")
    @classmethod
    def _check_costs(cls, costs: Any) -> Any:
        return checked_costs(costs) if isinstance(costs, Mapping) else costs


def case_request(
    scenario: Scenario,
    load: DayLoad | None = None,
    *,
    hubs: Any = None,
    crs: str | None = None,
    fix_hub: str | Iterable[str] | None = None,
    has_fibre: str | Iterable[str] | None = None,
    costs: Any = None,
    **options: Any,
) -> CaseRequest:
    """hubs, costs: tables, or what was read of them. options: of `Design`, or of the day."""
    of_day = {name: options.pop(name, None) for name in (*Guards.parameters(), "currency")}
    if isinstance(hubs, int):
        raise InputError(f"hubs is {hubs}; allowed: a table of places. Set hub_count.", "hubs")
    if not isinstance(hubs, PlaceList | None):
        hubs = read_candidates(Source.at(hubs), scenario, crs)
    if not isinstance(costs, Mapping | None):
        costs = read_costs(Source.at(costs))
    scenario.demand.check_conventional()
    return CaseRequest(
        day=day_request(scenario, load, only="conventional", **of_day),
        candidates=hubs,
        fixed_hubs=_names(fix_hub),
        has_fibre=_names(has_fibre),
        costs=costs or {},
        **{name: value for name, value in options.items() if value is not None},
    )


def read_candidates(source: Source, scenario: Scenario, crs: str | None = None) -> PlaceList:
    is_local = not (scenario.listed_sites and scenario.listed_sites.on_earth)
    reading = Reading(source, Hints(crs=crs or ("local" if is_local else None)))
    places = read_places(reading, "user_list")
    # A hub that was skipped may be the one that the user meant, so the case says so.
    notes = [
        WarningNote(f"{source.name}: {it}") if isinstance(it, LeftOut) else it
        for it in reading.notes
    ]
    return places.with_notes(notes)


def checked_costs(given: Mapping[str, Any]) -> dict[str, float]:
    return Costs(**{str(name): value for name, value in given.items()}).model_dump(
        exclude_unset=True
    )


def read_costs(source: Source) -> dict[str, float]:
    """From the columns Name and Value. A row that is still our guess is not the user's."""
    grid = source.grid(lambda grid: any(map(_has_costs, grid.rows)))
    if (top := next((n for n, row in enumerate(grid.rows) if _has_costs(row)), None)) is None:
        raise InputError(
            f"{source.name} starts with {shown(grid.rows[0])}; a table of costs needs the columns "
            "Name and Value. Save ours, and edit that.",
            "costs",
        )
    titles = [title.strip().casefold() for title in grid.rows[top]]
    table = Table(source.name, titles, grid.rows[top + 1 :], grid.numbers[top + 1 :], grid)
    check_row_widths(table)
    names, cells = table.text(titles.index("name")), table.text(titles.index("value"))
    origins = table.text(titles.index("origin")) if "origin" in titles else [""] * len(names)
    by_label = {label.casefold(): name for name, label in Costs.labels().items()}
    names = [by_label.get(text, text) for text in (it.strip().casefold() for it in names)]
    costs, mark = {}, decimal_mark(cells)
    for row, (name, cell) in enumerate(zip(names, cells, strict=True)):
        if not cell or name == "name":
            continue
        if name in names[:row]:
            raise InputError(f"{table.where(row)} gives {shown(name)} again.", "costs")
        if mark is None and may_group_thousands([cell]):
            doubt = "could have a decimal point or a thousands point"
            raise InputError(f"{table.where(row)}: {shown(cell)} {doubt}.", "costs")
        try:
            cost = quantity(cell, mark, {"": float, "%": lambda per_cent: per_cent / 100.0}, "")
        except ValueError as error:
            raise InputError(f"{table.where(row)}: {shown(cell)} {error}.", "costs") from None
        if origins[row] != "guess" or cost != getattr(Costs(), name, None):
            costs[name] = cost
    return checked_costs(costs)


def _has_costs(header: list[str]) -> bool:
    return {"name", "value"} <= {title.strip().casefold() for title in header}


def _names(given: str | Iterable[object] | None) -> list[str]:
    """A site's name may hold commas."""
    texts = [given] if isinstance(given, str | int) else given or ()
    return [name.strip() for text in texts for name in re.split("[;\n]", str(text)) if name.strip()]
