"""Each kind of input is declared here and nowhere else.

Its flag, its keyword, `cranplan inspect`, its row and dialog on the page, and its template all
derive from these lines.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from engine.common.imported import Imported
from engine.common.notes import Doubt
from engine.demand.counters import Counters
from engine.io.readers.array_files import holds_arrays
from engine.io.readers.channels import read_channels
from engine.io.readers.columns import LEVEL_ROLES
from engine.io.readers.drive_tests import read_drive_test
from engine.io.readers.elevation import ElevationFiles, holds_elevation, read_elevation
from engine.io.readers.filters import filters_text, mixture_notes
from engine.io.readers.hints import OPTIONS
from engine.io.readers.levels import holds_levels, read_levels
from engine.io.readers.names import clean_name
from engine.io.readers.patterns.reader import holds_pattern, read_patterns
from engine.io.readers.places import place_roles, read_places
from engine.io.readers.source import Reading, Source
from engine.io.readers.tables import unused_columns_notes
from engine.io.readers.traffic import holds_counters, read_export
from engine.io.readers.traffic.options import COLUMNS as COUNTER_COLUMNS
from engine.io.terrain_window import cut_terrain
from engine.network.patterns import PatternSet
from engine.propagation.measurements import ChannelData
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parameters import CENTRE_FIELDS
from engine.scenario.placing.antennas import has_tilted_patterns
from engine.scenario.placing.placement import place_all, rrhs_of_sites
from engine.scenario.scenario import Scenario

_NETWORK = (
    "site_list", "level_table", "channel_data", "rrhs", "users", "site_numbers", *CENTRE_FIELDS,
    "traffic_basis", "calibration", "cluster_carrier_mhz", "carrier_bandwidths",
)  # fmt: skip


@dataclass(frozen=True)
class InputKind:
    """By default, an import replaces only the earlier data of its own kind.

    The data has a `summary()`, which `cranplan inspect` prints, and a `str` that names it on pages.
    """

    name: str
    """Of its flag and its keyword."""
    field: str
    """Of the scenario, which holds its data."""
    label: str
    help: str
    template: str
    """A file in examples/."""
    reader: Callable[[Reading], Any]
    recognises: Callable[[Source], bool] = lambda source: False
    """Whether `cranplan inspect` takes a file for this kind without being told."""
    roles: Sequence[str] = ()
    """Those that its columns may be given."""
    starts: Sequence[str] = ()
    """The starting values that its dialog offers: "fit" and "typical"."""
    replaces: Sequence[str] = ()
    """Fields of the scenario that are cleared when it comes or goes."""
    never_mixed: Sequence[str] = ()
    """What its rows must share: any of "operators", "generations" and "carriers"."""
    needs: str | None = None
    """The field without which it is dropped."""
    supersedes: Callable[[Scenario], Sequence[str]] | None = None
    """Parameters whose fitted values it makes needless, in the scenario that has its data."""
    join: Callable[[Any, Any], Any] | None = None
    """Set if several files add up, and do not replace each other."""
    settings: Callable[[Scenario, Any], Mapping[str, Any]] = lambda before, data: {}
    """Parameters that change with its data, which is None if that is being removed."""
    counts: Callable[[Scenario, Scenario], Mapping[str, int]] = lambda before, after: {}
    """Counts that can be settled only once its data is in the scenario."""
    cut: Callable[[Any, Scenario], tuple[Any, list[str]]] | None = None
    """Set if only the part that the cluster needs is kept. It gives that part, and notes."""

    @property
    def options(self) -> list[str]:
        """All that its dialog offers."""
        return [*self.starts, *(name for name, each in OPTIONS.items() if self.name in each.kinds)]

    @property
    def is_network(self) -> bool:
        return "rrhs" in self.replaces

    def read(self, reading: Reading, *, only_inspects: bool = False) -> Any:
        """The data, with its warnings and its account of rows. Notes are added to the reading's."""
        data, table, notes = self.reader(reading), reading.table, reading.notes
        if not isinstance(data, Imported):
            return data
        if table:
            if not isinstance(data, Counters):  # Their reader has said so, with its own options.
                notes += [*table.grid.notes, *unused_columns_notes(table)]
            notes += mixture_notes(table, reading.hints, self.never_mixed)
            if kept := filters_text(table, reading.hints.where):
                data = data.model_copy(update={"source": clean_name(f"{table.name}, {kept}")})
        for note in notes:
            if isinstance(note, Doubt) and not only_inspects:
                raise note.question
        return data.with_notes(notes, len(reading.unfiltered.rows) if reading.unfiltered else None)


def _at_most(count: str, before: Scenario, places: Any) -> dict[str, int]:
    return {count: min(getattr(before, count), len(places))} if places else {}


def _all_sectors_of_a_short_list(before: Scenario, after: Scenario) -> dict[str, int]:
    is_short = after.has_sectors and after.rrh_count < before.rrh_count
    return {"rrh_count": rrhs_of_sites(after, after.rrh_count)} if is_short else {}


def _channel_counts(before: Scenario, data: ChannelData | None) -> dict[str, int]:
    if data is None:
        return {}
    users, rrhs, antennas = data.shape
    counts = {"user_count": users, "rrh_count": rrhs}
    return counts if data.large_scale else {**counts, "antennas_per_rrh": antennas}


def _antenna_pattern(before: Scenario, patterns: PatternSet | None) -> dict[str, str]:
    if patterns:
        return {"antenna_pattern": "file"}
    return {"antenna_pattern": "38.901"} if before.antenna_pattern == "file" else {}


def _held_by_patterns(after: Scenario) -> list[str]:
    if has_tilted_patterns(lay_out_rrhs(after).rrhs):
        return ["antenna_gain_dbi", "downtilt_deg"]
    return ["antenna_gain_dbi"]


_DECLARED = (
    InputKind(
        "sites", "site_list", "Sites", "Sites or sectors, in CSV, Excel, KML or GIS.",
        "sites.csv", partial(read_places, field="site_list"),
        roles=place_roles("site_list"),
        starts=("fit", "typical"),
        never_mixed=("operators", "generations"),
        replaces=_NETWORK,
        settings=partial(_at_most, "rrh_count"),
        counts=_all_sectors_of_a_short_list,
    ),
    InputKind(
        "users", "user_list", "Users", "Positions from which users are drawn.",
        "users.csv", partial(read_places, field="user_list"),
        roles=place_roles("user_list"),
        starts=("fit",),
        replaces=("users",),
        needs="site_list",
        settings=partial(_at_most, "user_count"),
    ),
    InputKind(
        "measured", "drive_test", "Drive test",
            "RSRP measured around the sites, to calibrate the model.",
        "drive.csv", read_drive_test,
        roles=LEVEL_ROLES,
        replaces=("calibration",),
        never_mixed=("operators",),
        needs="site_list",
    ),
    InputKind(
        "gains", "level_table", "RSRP table", "RSRP or path loss by cell and position.",
        "levels.csv", read_levels, holds_levels,
        roles=LEVEL_ROLES,
        starts=("fit",),
        never_mixed=("operators", "carriers"),
        replaces=_NETWORK,
        settings=lambda before, table: _at_most("rrh_count", before, table and table.cells),
        counts=lambda before, after: {"user_count": len(place_all(after).users)},
    ),
    InputKind(
        "channels", "channel_data", "Channels", "An .npy, .npz or MATLAB array.",
        "channels.npy", read_channels, lambda source: holds_arrays(source.content),
        starts=("fit",),
        replaces=_NETWORK,
        settings=_channel_counts,
    ),
    InputKind(
        "pattern", "patterns", "Antenna patterns", "MSI, NSMA, .ant or Atoll's table, or a zip.",
        "pattern.msi", read_patterns, holds_pattern,
        replaces=("calibration",),
        supersedes=_held_by_patterns,
        join=PatternSet.joined,
        settings=_antenna_pattern,
    ),
    InputKind(
        "counters", "counters", "Counters",
            "Traffic, block use, time asleep or energy, by cell and time.",
        "counters.csv", read_export, holds_counters,
        roles=tuple(COUNTER_COLUMNS),
        join=Counters.joined,
    ),
    InputKind(
        "terrain", "terrain", "Terrain", "Elevations: GeoTIFF, SRTM or ESRI ASCII; tiles in a zip.",
        "terrain.asc", read_elevation, holds_elevation,
        needs="site_list",
        replaces=("calibration",),
        join=ElevationFiles.joined,
        cut=cut_terrain,
    ),
)  # fmt: skip
KINDS = {kind.name: kind for kind in _DECLARED}
KIND_OF_FIELD = {kind.field: kind for kind in _DECLARED}
# A list that may be of sites or of users.
PLACES = replace(KINDS["sites"], reader=read_places)


def likely_kind(source: Source, *, says_levels: bool = False) -> InputKind:
    """The first kind that recognises the file. Otherwise it is a list of places, or of levels."""
    # Kinds of table come last, since a file of another kind cannot be opened as one.
    in_order = sorted(_DECLARED, key=lambda kind: (bool(kind.roles), kind.name != "counters"))
    otherwise = KINDS["gains"] if says_levels else PLACES
    return next((kind for kind in in_order if kind.recognises(source)), otherwise)
