"""How many cells and how much traffic were read, planned and left out, and why."""

import numpy as np

from engine.common.arrays import Floats
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.common.validation import ValidatedModel
from engine.demand.capacity import has_both_loads
from engine.demand.counters import IdIndex
from engine.demand.hourly import rows_of
from engine.demand.traffic import Traffic
from engine.network.network import Network
from engine.network.places import PlaceList
from engine.operate.match import Match, compared
from engine.reports.wording import percent
from engine.scenario.calibrating.accuracy import calibration_notes
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import guessed_bandwidths_mhz, unplanned_cells
from engine.scenario.wording.links_over_terrain import places_without_height

# Past this share of the traffic or the cells, a mismatch of the two files is a warning.
_MUCH = 0.02
_FAR = 0.15
_UNLISTED, _UNPLANNED = "that the list does not have", "that are listed but not planned"


class CellAccount(ValidatedModel):
    read: int
    planned: int
    left_out: dict[str, int] = {}  # noqa: RUF012
    """By reason."""


class TrafficAccount(ValidatedModel):
    """Of an export. Its shares are of all its traffic, or of the sum of its loads."""

    source: str
    cells: CellAccount
    planned_share: float
    left_out_shares: dict[str, float]
    own_traffic_cells: int
    """Of the planned ones, those that have a row in it."""
    gives_size: bool
    """Whether its unit is known. If not, it gives only each cell's shape."""
    notes: tuple[str, ...] = ()


class Account(ValidatedModel):
    cells: CellAccount | None = None
    """Of the list."""
    traffic: TrafficAccount | None = None
    match: Match | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """These belong beside the headline."""

    @property
    def sentences(self) -> list[str]:
        found = []
        if cells := self.cells:
            reasons = [f"{count:,} {reason}" for reason, count in cells.left_out.items()]
            found.append(
                f"Planned {cells.planned:,} of the list's {counted(cells.read, 'cell')}."
                + (f" Left out {listed(reasons)}." if reasons else "")
            )
        if traffic := self.traffic:
            reasons = [
                f"{count:,} {reason} ({percent(traffic.left_out_shares[reason], 1)})"
                for reason, count in traffic.cells.left_out.items()
            ]
            found.append(
                f"Of the {counted(traffic.cells.read, 'cell')} in {traffic.source}, "
                f"{traffic.cells.planned:,} are planned, with {percent(traffic.planned_share, 1)} "
                "of its traffic." + (f" Left out {listed(reasons)}." if reasons else "")
            )
            found += traffic.notes
        return [*found, *(self.match.sentences if self.match else ()), *self.notes]

    @property
    def evidence(self) -> str:
        """For a headline: how well today matches the counters, if that can be tested."""
        return self.match.headline if self.match else ""

    @property
    def scope(self) -> str:
        """What a conventional network's power takes in."""
        if self.match and self.match.has_site_meters:
            return "A metered site's power is all that its meter feeds, such as baseband."
        return "Every figure is of the radios alone, without fronthaul or baseband."

    def matched(self, scenario: Scenario, whole: bool) -> "Account":
        """With the match, which needs the network's loads and so comes last."""
        match, warnings = compared(scenario, whole).match, list(self.warnings)
        warnings += match.warnings if match else ()
        if match and any(
            it and abs(it.modelled / it.counted - 1.0) > _FAR for it in (match.energy, match.load)
        ):
            warnings.append("The model of today is far from the counters, so do not rely on it.")
        return self.model_copy(update={"match": match, "warnings": tuple(warnings)})

    @property
    def traffic_is_counted(self) -> bool:
        """Whether an export gave every planned cell its traffic, so that no guess of it is left."""
        traffic = self.traffic
        planned = self.cells.planned if self.cells else 0
        return bool(traffic and traffic.gives_size and traffic.own_traffic_cells >= planned)


def account_of(
    scenario: Scenario, network: Network, whole: bool, export: Traffic | None
) -> Account:
    sites, count = scenario.listed_sites, len(network.cells)
    notes = [*scenario.layout().notes, *calibration_notes(scenario)]
    warnings = [str(note) for note in notes if isinstance(note, WarningNote)]
    told = [f"{sites.source}: {sites.rows}"] if sites and sites.rows and sites.rows.left_out else []
    if whole:
        warnings = [text for text in warnings if "C-RAN" not in text]
        warnings += filter(None, [places_without_height(scenario, network.sites.position_m)])
        if guessed := guessed_bandwidths_mhz(scenario):
            each = [f"{width:g} MHz on {mhz:g}" for mhz, width in sorted(guessed.items())]
            told.append(
                f"Bandwidths are guessed by band: {listed(each, 12)}. Set carrier_bandwidths."
            )
    traffic = _traffic(export, network, sites) if export and export.cell_ids else None
    if export:
        warnings += export.warnings
        told += [] if traffic else export.left_out
    if traffic and traffic.own_traffic_cells and traffic.left_out_shares.get(_UNLISTED, 0) > _MUCH:
        share = percent(traffic.left_out_shares[_UNLISTED])
        warnings.append(f"{share} of the traffic in {traffic.source} is of cells {_UNLISTED}.")
    if traffic and (others := count - traffic.own_traffic_cells):
        what = "block use" if export and export.unit == "share" else "row"
        size = "their other load's size, or else " * has_both_loads(scenario.counters)
        (warnings if others > _MUCH * count else told).append(
            f"{traffic.source} has no {what} for {others:,} of the "
            f"{counted(count, 'planned cell')}. Those have {size}the scenario's traffic, in the "
            "shape of the export's mean."
        )
    return Account(
        cells=_cells(scenario, sites, count, whole) if sites else None,
        traffic=traffic,
        notes=told,
        warnings=list(dict.fromkeys(warnings)),
    )


def _cells(scenario: Scenario, sites: PlaceList, planned: int, whole: bool) -> CellAccount:
    left_out = unplanned_cells(scenario, sites, planned, whole)
    return CellAccount(read=planned + sum(left_out.values()), planned=planned, left_out=left_out)


def _traffic(export: Traffic, network: Network, sites: PlaceList | None) -> TrafficAccount:
    index = IdIndex(export.cell_ids)
    rows, every = rows_of(index, network), np.arange(len(export.cell_ids))
    names = [] if sites is None else [*sites.names]
    if sites and sites.sectors:
        names += [
            name for column in ("cell_id", "cell_name") for name in getattr(sites.sectors, column)
        ]
    is_planned = np.isin(every, rows)
    is_listed = np.isin(every, [row for name in names if (row := index.row_of([name])) is not None])
    size: Floats = np.nansum(export.series, axis=1) / (np.nansum(export.series) or 1.0)
    groups = {_UNPLANNED: is_listed & ~is_planned, _UNLISTED: ~is_listed & ~is_planned}
    groups = {reason: members for reason, members in groups.items() if members.any()}
    left_out = {reason: int(members.sum()) for reason, members in groups.items()}
    return TrafficAccount(
        source=export.source,
        cells=CellAccount(read=len(every), planned=int(is_planned.sum()), left_out=left_out),
        planned_share=round(size[is_planned].sum(), 9),
        left_out_shares={reason: size[members].sum() for reason, members in groups.items()},
        own_traffic_cells=int((rows >= 0).sum()),
        gives_size=bool(export.unit),
        notes=export.left_out,
    )
