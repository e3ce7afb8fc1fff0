"""Everything that a scenario holds. Each parameter is declared here and nowhere else.

The form, `--set`, validation, sweep axes and the reference page all derive from these lines.
"""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StringConstraints, field_validator, model_validator

from engine.common.errors import InputError, unknown_name
from engine.common.validation import ValidatedModel, parameter
from engine.demand.counters import Counters
from engine.network import bands
from engine.network.attributes import (
    AMPLIFIER_FACTOR_RANGE,
    BEAMWIDTH_RANGE_DEG,
    CAPACITY_RANGE_MBPS,
    GAIN_RANGE_DBI,
    POWER_RANGE_W,
    STATIC_RANGE_W,
    TARGET_RANGE_DB,
    TILT_RANGE_DEG,
    TRAFFIC_ATTRIBUTES,
    TRAFFIC_RANGE_MBPS,
    check_one_traffic,
    check_static_power,
)
from engine.network.fronthaul import Split
from engine.network.link import MACRO_REFERENCE_DBM, reference_power_dbm
from engine.network.patterns import PatternSet
from engine.network.places import PLANE_RANGE_M, PlaceList
from engine.optimise.problem import MAX_ANTENNAS_PER_RRH, MAX_RRHS, MAX_USERS, check_size
from engine.propagation.calibration.drive_test import DriveTest
from engine.propagation.calibration.result import Calibration
from engine.propagation.measurements import ChannelData, LevelTable
from engine.propagation.terrain import Terrain
from engine.scenario.fields.edits import Edit, RrhEdit, UserEdit, check_edits
from engine.scenario.fields.mistakes import refuse_misplaced
from engine.scenario.fields.records import Origins, TrafficBasis

MAX_SEED = 2**32 - 1

TARGETS, NETWORK, ANTENNAS = "Targets", "Sites and users", "Carrier and antennas"
POWER, TRAFFIC, PROPAGATION = "Radio and power", "Traffic and neighbours", "Propagation"


class Parameters(ValidatedModel):
    format: Literal[1] = 1

    sinr_target_db: float = parameter(
        5.0, "SINR target", "The signal quality that every user without its own target must get.",
        TARGET_RANGE_DB, unit="dB", symbol="γ", group=TARGETS,
    )  # fmt: skip
    max_power_w: float = parameter(
        10.0, "Power cap", "The most that an RRH without its own cap may radiate.",
        POWER_RANGE_W, unit="W", symbol="Pₜ", group=TARGETS,
    )  # fmt: skip
    csi_nmse: float = parameter(
        0.01, "CSI error",
        "The error in the channel estimates, as a share of their power. 0 is perfect knowledge.",
        (0, 1), group=TARGETS,
    )  # fmt: skip

    user_count: int = parameter(
        8, "Users", "Single-antenna users served at the same time and frequency.",
        (1, MAX_USERS), symbol="K", group=NETWORK,
    )  # fmt: skip
    rrh_count: int = parameter(
        4, "RRHs", "Remote radio heads in the cluster.", (1, MAX_RRHS), symbol="N", group=NETWORK
    )
    radius_m: float = parameter(
        500.0, "Radius",
        "Without a site list, RRHs and users are placed at random within this radius.",
        (1, 100_000), unit="m", group=NETWORK,
    )  # fmt: skip
    seed: int = parameter(
        0, "Seed", "Each number gives another random draw of positions, shadowing and fading.",
        (0, MAX_SEED), group=NETWORK,
    )  # fmt: skip
    site_seed: int | None = parameter(
        None, "Site seed", "If set, this places the RRHs, and they stay put when the seed changes.",
        (0, MAX_SEED), group=NETWORK,
    )  # fmt: skip
    centre_latitude: float | None = parameter(
        None, "Centre latitude",
        "The cluster is made of the listed sites that are nearest this centre.",
        (-90, 90), unit="°", group=NETWORK,
    )  # fmt: skip
    centre_longitude: float | None = parameter(
        None, "Centre longitude",
        "If it is unset, the centre is the site nearest the middle of the list.",
        (-180, 180), unit="°", group=NETWORK,
    )  # fmt: skip
    centre_x_m: float | None = parameter(
        None, "Centre x", "The cluster is made of the listed sites that are nearest this centre.",
        PLANE_RANGE_M, unit="m", group=NETWORK,
    )  # fmt: skip
    centre_y_m: float | None = parameter(
        None, "Centre y", "If it is unset, the centre is the site nearest the middle of the list.",
        PLANE_RANGE_M, unit="m", group=NETWORK,
    )  # fmt: skip

    traffic_mbps: float | None = parameter(
        None, "Traffic",
        "The peak traffic of each RRH that has none of its own. It replaces the user count.",
        TRAFFIC_RANGE_MBPS, unit="Mbit/s", group=TRAFFIC,
    )  # fmt: skip
    busy_load: float | None = parameter(
        None, "Busy load",
        "Another way to give traffic: the share of resource blocks in use at the peak.",
        (0, 1), group=TRAFFIC,
    )  # fmt: skip
    neighbour_load: float = parameter(
        0.0, "Neighbour load",
        "The share of their cap that listed RRHs outside the cluster radiate at the peak.",
        (0, 1), group=TRAFFIC,
    )  # fmt: skip
    least_rate_mbps: float = parameter(
        2.0, "Minimum rate",
        "With traffic, a user who would get less than this counts as not served.",
        (0.001, 10_000), unit="Mbit/s", group=TRAFFIC,
    )  # fmt: skip
    link_efficiency: float = parameter(
        1.0, "Link efficiency",
        "The share of the Shannon rate that a link reaches. LTE reaches about 0.6.",
        (0.01, 1), symbol="η", group=TRAFFIC,
    )  # fmt: skip
    keep_level_dbm: float | None = parameter(
        None, "RSRP to keep",
        "A schedule keeps the area covered at this RSRP. With traffic, unset means −100 dBm.",
        (-160, 0), unit="dBm", group=TRAFFIC,
    )  # fmt: skip

    carrier_ghz: float = parameter(
        3.5, "Frequency", "The carrier frequency. The paper's path loss does not depend on it.",
        (0.5, 100), unit="GHz", group=ANTENNAS,
    )  # fmt: skip
    bandwidth_mhz: float = parameter(
        10.0, "Bandwidth", "Sets the noise power, and turns SINR into Mbit/s.",
        (0.001, 10_000), unit="MHz", group=ANTENNAS,
    )  # fmt: skip
    cluster_carrier_mhz: float | None = parameter(
        None, "Listed carrier",
        "Of a list with several carriers, the cluster takes the cells of the one nearest this.",
        (30, 100_000), unit="MHz", group=ANTENNAS,
    )  # fmt: skip
    carrier_bandwidths: Annotated[str, StringConstraints(max_length=1000)] | None = parameter(
        None, "Bandwidth by carrier",
        "MHz for cells that list none, by EARFCN or frequency, such as 1617=20; 800=10.",
        group=ANTENNAS,
    )  # fmt: skip
    downlink_share: float | None = parameter(
        None, "Downlink share",
        "With traffic, the share of the time in which cells send. If it is unset, it is 0.75 on a "
        "TDD carrier that you or the list state, and otherwise 1.",
        (0.05, 1), group=ANTENNAS,
    )  # fmt: skip
    antennas_per_rrh: int = parameter(
        2, "Antennas per RRH", "Transmit antennas at each RRH.",
        (1, MAX_ANTENNAS_PER_RRH), symbol="L", group=ANTENNAS,
    )  # fmt: skip
    rrh_height_m: float | None = parameter(
        None, "RRH height",
        "For RRHs with no listed height. If unset, it is 25 m for urban macro, 10 m for urban "
        "micro, 35 m for rural macro and 3 m for an indoor office.",
        (1.5, 500), unit="m", group=ANTENNAS,
    )  # fmt: skip
    reference_power_dbm: float | None = parameter(
        None, "Reference power",
        "The power of one resource element. RSRP is this plus the path's gain. If it is unset, it "
        "is each cell's cap shared among its subcarriers.",
        (-60, 80), unit="dBm", group=ANTENNAS,
    )  # fmt: skip
    antenna_pattern: Literal["isotropic", "38.901", "panel", "file"] = parameter(
        "isotropic", "Pattern",
        "With any pattern but the isotropic one, each sector of a site is planned as an RRH.",
        group=ANTENNAS,
        names={
            "isotropic": "Isotropic", "38.901": "3GPP element", "panel": "Sector panel",
            "file": "From a file",
        },
    )  # fmt: skip
    sectors_per_site: int = parameter(
        3, "Sectors per site",
        "Where no list gives azimuths, this many sectors are spread evenly from north.",
        (1, 12), group=ANTENNAS,
    )  # fmt: skip
    downtilt_deg: float = parameter(
        0.0, "Downtilt", "The mechanical tilt of every sector that has none of its own.",
        TILT_RANGE_DEG, unit="°", group=ANTENNAS,
    )  # fmt: skip
    extra_tilt_deg: float = parameter(
        0.0, "Extra tilt", "This is added to the tilt of every sector, even one that has its own.",
        (-45, 45), unit="°", group=ANTENNAS,
    )  # fmt: skip
    panel_gain_dbi: float = parameter(
        17.0, "Panel gain", "The panel's gain in the direction in which it points.",
        GAIN_RANGE_DBI, unit="dBi", group=ANTENNAS,
    )  # fmt: skip
    horizontal_beamwidth_deg: float = parameter(
        65.0, "Horizontal beamwidth", "The width of the panel's beam at −3 dB, seen from above.",
        BEAMWIDTH_RANGE_DEG, unit="°", group=ANTENNAS,
    )  # fmt: skip
    vertical_beamwidth_deg: float = parameter(
        7.0, "Vertical beamwidth", "The width of the panel's beam at −3 dB, seen from the side.",
        BEAMWIDTH_RANGE_DEG, unit="°", group=ANTENNAS,
    )  # fmt: skip

    propagation_model: Literal["paper", "uma", "umi", "rma", "inh"] = parameter(
        "paper", "Model",
        "The path loss of Kadan and Yılmaz's paper, or one of the four models of 3GPP TR 38.901.",
        group=PROPAGATION,
        names={
            "paper": "The paper's", "uma": "Urban macro", "umi": "Urban micro",
            "rma": "Rural macro", "inh": "Indoor office",
        },
    )  # fmt: skip
    user_height_m: float = parameter(
        1.5, "User height", "The height above the ground of users with no listed height.",
        (1, 13), unit="m", group=PROPAGATION,
    )  # fmt: skip
    line_of_sight: Literal["drawn", "always", "never"] = parameter(
        "drawn", "Line of sight",
        "Whether paths are clear. At random, each has the chance that TR 38.901 gives it.",
        group=PROPAGATION, names={"drawn": "At random", "always": "Always", "never": "Never"},
    )  # fmt: skip
    fading: Literal["rayleigh", "rician"] = parameter(
        "rayleigh", "Fading", "Rician fading adds a direct ray to each path in line of sight.",
        group=PROPAGATION, names={"rayleigh": "Rayleigh", "rician": "Rician"},
    )  # fmt: skip
    indoor_share: float = parameter(
        0.0, "Indoor users", "The share of users behind an outer wall, as in TR 38.901.",
        (0, 1), group=PROPAGATION,
    )  # fmt: skip
    building_loss: Literal["low", "high"] = parameter(
        "low", "Building loss",
        "Low-loss buildings have plain glass and concrete. High-loss ones have coated glass.",
        group=PROPAGATION, names={"low": "Low", "high": "High"},
    )  # fmt: skip
    path_loss_at_1km_db: float = parameter(
        128.1, "Path loss at 1 km", "The loss at one kilometre, in the paper's model.",
        (0, 250), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    path_loss_per_decade_db: float = parameter(
        37.6, "Path loss slope", "The loss that ten times the distance adds, in the paper's model.",
        (0, 80), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    shadowing_db: float = parameter(
        10.0, "Shadowing", "The standard deviation of log-normal shadowing, in the paper's model.",
        (0, 20), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    min_distance_m: float = parameter(
        50.0, "Minimum distance",
        "Random users stay this far from RRHs. The paper's model also treats any shorter path as "
        "this long.",
        (0.1, 10_000), unit="m", group=PROPAGATION,
    )  # fmt: skip
    antenna_gain_dbi: float = parameter(
        0.0, "Antenna gain",
        "The gain of the RRH's and the user's antennas together. It adds to any pattern's gain.",
        (-30, 50), unit="dBi", group=PROPAGATION,
    )  # fmt: skip
    gain_offset_db: float = parameter(
        0.0, "Gain offset", "This is added to every imported RSRP value or channel gain.",
        (-200, 200), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    interference_margin_db: float = parameter(
        0.0, "Outside interference", "How far cells outside the cluster raise the noise floor.",
        (0, 60), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    noise_density_dbm_per_hz: float = parameter(
        -174.0, "Noise density", "Thermal noise at the user.",
        (-200, -100), unit="dBm/Hz", group=PROPAGATION,
    )  # fmt: skip
    noise_figure_db: float = parameter(
        9.0, "Noise figure", "Noise that the user's receiver adds.",
        (0, 40), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    csi_reading: Literal["nmse", "per_antenna"] = parameter(
        "nmse", "CSI error applies",
        "Per RRH, the error is shared among its antennas (NMSE). Per antenna, each has all of it.",
        group=PROPAGATION, names={"nmse": "Per RRH", "per_antenna": "Per antenna"},
    )  # fmt: skip

    active_w_per_antenna: float = parameter(
        0.0, "Active per antenna",
        "The power that each antenna's chain draws while it has links, without its amplifier.",
        STATIC_RANGE_W, unit="W", group=POWER,
    )  # fmt: skip
    idle_w_per_antenna: float | None = parameter(
        None, "Idle per antenna",
        "The power that each antenna's chain draws while awake with no link. If it is unset, an "
        "RRH with no link sleeps at once.",
        STATIC_RANGE_W, unit="W", group=POWER,
    )  # fmt: skip
    sleep_w_per_antenna: float = parameter(
        0.0, "Sleep per antenna", "The power that each antenna's chain draws while its RRH sleeps.",
        STATIC_RANGE_W, unit="W", group=POWER,
    )  # fmt: skip
    amplifier_factor: float = parameter(
        2.0, "Amplifier factor", "Watts drawn for each watt radiated.",
        AMPLIFIER_FACTOR_RANGE, symbol="ε₂", group=POWER,
    )  # fmt: skip
    split: Split = parameter(
        "data", "Split",
        "What the fronthaul carries: users' data, as in the paper, or samples. With samples it "
        "runs at a fixed rate, and baseband is counted.",
        group=POWER, names={"data": "Users' data", "7.2x": "O-RAN 7.2x", "8": "CPRI (8)"},
    )  # fmt: skip
    fronthaul_w_per_bps_hz: float = parameter(
        5.0, "Fronthaul cost",
        "The power needed to carry one user's data to one RRH, for each bit/s/Hz.",
        (0, 10_000), unit="W/(bit/s/Hz)", symbol="ε₁", group=POWER,
    )  # fmt: skip
    fronthaul_capacity_mbps: float | None = parameter(
        None, "Fronthaul capacity",
        "The most that one RRH can be sent. If it is unset, there is no limit.",
        CAPACITY_RANGE_MBPS, unit="Mbit/s", group=POWER,
    )  # fmt: skip
    tariff_per_kwh: float = parameter(
        0.25, "Tariff", "The price of energy, in your own currency.",
        (0, 1e6), unit="/kWh", group=POWER,
    )  # fmt: skip
    co2_kg_per_kwh: float = parameter(
        0.2, "CO₂", "What the grid emits. Europe's mean is about 0.2, and the world's 0.45.",
        (0, 10), unit="kg/kWh", group=POWER,
    )  # fmt: skip

    rrhs: tuple[RrhEdit, ...] = ()
    users: tuple[UserEdit, ...] = ()
    site_numbers: tuple[Annotated[int, Field(ge=1)], ...] = Field((), max_length=MAX_RRHS)
    """Listed sites that the cluster takes first, before those nearest its centre."""
    site_list: PlaceList | None = None
    user_list: PlaceList | None = None
    level_table: LevelTable | None = None
    channel_data: ChannelData | None = None
    patterns: PatternSet | None = None
    traffic_basis: TrafficBasis | None = None
    """Set on a design that carries another network's traffic. See `traffic/counted.py`."""
    origins: Origins | None = None
    terrain: Terrain | None = None
    counters: Counters | None = None
    drive_test: DriveTest | None = None
    calibration: Calibration | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_misplaced(cls, values: Any) -> Any:
        if isinstance(values, dict):
            refuse_misplaced(values, cls.labels())
        return values

    @field_validator("antenna_pattern", "split", mode="before")
    @classmethod
    def _unquoted(cls, value: Any) -> Any:
        return f"{value:g}" if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_size(self.user_count, self.rrh_count, self.antennas_per_rrh)
        check_static_power(vars(self), "")
        self._check_traffic()
        check_edits("rrhs", self.rrhs)
        check_edits("users", self.users)
        sites, users, channels = self.site_list, self.user_list, self.channel_data
        if self.antenna_pattern == "file" and not self.patterns:
            raise InputError(
                "antenna_pattern is file, so import a pattern first.", "antenna_pattern"
            )
        picked = self.site_numbers
        if max(picked, default=0) > len(self.listed_sites or ()) or len(set(picked)) < len(picked):
            raise InputError(
                "site_numbers names a site twice, or a site that is not in the list.",
                "site_numbers",
            )
        if users and not sites:
            raise InputError(
                "A list of users needs a list of sites. Import that first.", "user_list"
            )
        if self.terrain and not sites:
            raise InputError("Terrain needs a list of sites. Import that first.", "terrain")
        if self.drive_test and not sites:
            raise InputError("A drive test needs a list of sites. Import that first.", "drive_test")
        if self.calibration and not self.drive_test:
            raise InputError("A calibration needs the drive test that it rests on.", "calibration")
        if users and sites and users.on_earth != sites.on_earth:
            raise InputError(
                "One of the lists is in degrees and the other in local metres. Give both in the "
                "same way.",
                "user_list",
            )
        if sum(map(bool, (sites, self.level_table, channels))) > 1:
            raise InputError(
                "A scenario takes a site list, levels or channels, but only one of them."
            )
        edits: tuple[Edit, ...] = (*self.rrhs, *self.users)
        if (channels or self.level_table) and any(edit.added for edit in edits):
            raise InputError(
                "No RRH or user can be added, since the imported levels or channels have no "
                "gains for it."
            )
        if channels and not channels.large_scale and self.antennas_per_rrh > channels.shape[2]:
            raise InputError(
                f"antennas_per_rrh is {self.antennas_per_rrh}; allowed with these channels: "
                f"1 to {channels.shape[2]}.",
                "antennas_per_rrh",
            )
        return self

    def _check_traffic(self) -> None:
        check_one_traffic(vars(self), "The scenario", "traffic_mbps")
        if self.channel_data and self.states_traffic:
            raise InputError(
                "Traffic needs places, and imported channels have none. Unset traffic_mbps and "
                "busy_load, or import sites or levels instead.",
                "traffic_mbps" if self.busy_load is None else "busy_load",
            )
        if basis := self.traffic_basis:
            check_edits("traffic_basis", basis.rrhs)
            for name in dict(basis.settings).keys() - self.parameters().keys():
                fault = unknown_name("setting of traffic_basis", name, self.parameters())
                raise InputError(str(fault), "traffic_basis")

    @property
    def states_traffic(self) -> bool:
        """This picks the kind of `Demand`, which is what all other packages ask."""
        counted = self.traffic_basis.rrhs if self.traffic_basis else ()
        return any(edit.states_traffic for edit in counted) or any(
            getattr(self, name) is not None or self.has_own(name) for name in TRAFFIC_ATTRIBUTES
        )

    def has_own(self, attribute: str) -> bool:
        """Whether the list of sites or an edit gives any RRH this attribute."""
        sites = self.site_list
        holders = (*self.rrhs, sites, sites.sectors if sites else None)
        return any(getattr(holder, attribute, None) not in (None, ()) for holder in holders)

    @property
    def antenna_count(self) -> int:
        return self.rrh_count * self.antennas_per_rrh

    @property
    def mbps_per_bps_hz(self) -> float:
        """η B d, which turns log₂(1 + SINR) into Mbit/s."""
        return self.link_efficiency * self.bandwidth_mhz * self.planned_downlink_share

    @property
    def planned_downlink_share(self) -> float:
        """The paper's users have all of the time."""
        if not self.states_traffic:
            return 1.0
        band = bands.band_of_frequency(1e3 * self.carrier_ghz)
        is_tdd = bands.is_tdd(band) and self.states("carrier_ghz")
        return self.downlink_share or (bands.TDD_DOWNLINK_SHARE if is_tdd else 1.0)

    @property
    def common_reference_dbm(self) -> float:
        """Measured levels fix it, so that editing a cap never changes a gain."""
        if self.reference_power_dbm is not None:
            return self.reference_power_dbm
        if self.calibration:
            return self.calibration.reference_power_dbm
        if self.level_table:
            return MACRO_REFERENCE_DBM
        return reference_power_dbm(self.max_power_w, self.bandwidth_mhz)

    def states(self, name: str) -> bool:
        """Whether a parameter's value is the user's, and neither a default nor a guess."""
        origins, value = self.origins or Origins(), getattr(self, name)
        if name in (guessed := dict(origins.guessed)):
            return bool(guessed[name] != value)
        return name in origins.stated or value != self.parameters()[name].default

    @property
    def has_sectors(self) -> bool:
        """Measurements already hold whatever the antennas did."""
        return self.antenna_pattern != "isotropic" and not (self.level_table or self.channel_data)

    @property
    def has_places(self) -> bool:
        """Imported channels do not say where anything is."""
        return self.channel_data is None

    @property
    def listed_sites(self) -> PlaceList | None:
        """All the sites or cells from which the cluster is cut."""
        return self.level_table.cells if self.level_table else self.site_list


RECORDS = ("traffic_basis", "origins")
# The fields that hold data from files: the other optional ones that are no parameter.
IMPORTED: dict[str, type[ValidatedModel]] = {
    name: get_args(field.annotation)[0]
    for name, field in Parameters.model_fields.items()
    if field.default is None and not field.title and name not in RECORDS
}
CENTRE_FIELDS = ("centre_longitude", "centre_latitude", "centre_x_m", "centre_y_m")
PAPER_MODEL_PARAMETERS = {"path_loss_at_1km_db", "path_loss_per_decade_db", "shadowing_db"}
_TR38901 = {"carrier_ghz", "rrh_height_m", "user_height_m", "line_of_sight", "fading"}
_ANY_MODEL = {"propagation_model", "min_distance_m", "antenna_gain_dbi", "antenna_pattern"}
_INDOORS = {"indoor_share", "building_loss"}
PANEL_PARAMETERS = {"panel_gain_dbi", "horizontal_beamwidth_deg", "vertical_beamwidth_deg"}
_SECTORS = {"sectors_per_site", "downtilt_deg", "extra_tilt_deg"}


def centre_fields(sites: PlaceList) -> tuple[str, str]:
    """The parameters that place the centre among these sites, east and then north."""
    return CENTRE_FIELDS[:2] if sites.on_earth else CENTRE_FIELDS[2:]


def unused_parameters(scenario: Parameters) -> set[str]:
    """Those that have no effect on this scenario."""
    sites, levels, channels = scenario.listed_sites, scenario.level_table, scenario.channel_data
    unused = set(CENTRE_FIELDS) - set(centre_fields(sites) if sites else ())
    unused |= {"user_count"} if scenario.states_traffic else {"least_rate_mbps", "downlink_share"}
    if not scenario.cluster_carrier_mhz:
        unused |= {"cluster_carrier_mhz", "carrier_bandwidths"}
    if not sites:
        unused.add("neighbour_load")
    if scenario.split != "data":
        unused.add("fronthaul_w_per_bps_hz")
    if sites or channels:
        unused |= {"radius_m", "site_seed"}
    if channels:
        unused |= {"reference_power_dbm", "keep_level_dbm", *TRAFFIC_ATTRIBUTES}
        unused |= set() if channels.large_scale else {"seed"}
        if channels.noise_normalized:
            unused |= {"noise_density_dbm_per_hz", "noise_figure_db"}
    if not scenario.has_sectors:
        unused |= _SECTORS
    if not scenario.has_sectors or scenario.antenna_pattern != "panel":
        unused |= PANEL_PARAMETERS
    if levels or channels:
        return unused | PAPER_MODEL_PARAMETERS | _TR38901 | _ANY_MODEL | _INDOORS
    unused |= _TR38901 if scenario.propagation_model == "paper" else PAPER_MODEL_PARAMETERS
    if scenario.has_sectors:
        unused -= {"rrh_height_m", "user_height_m"}
    if scenario.terrain:
        unused -= {"rrh_height_m", "user_height_m", "carrier_ghz"}
    if scenario.calibration:
        unused = (unused | PAPER_MODEL_PARAMETERS) - {"rrh_height_m", "user_height_m"}
    if scenario.propagation_model == "inh":
        unused |= _INDOORS
    elif scenario.indoor_share:
        unused.discard("carrier_ghz")
    else:
        unused.add("building_loss")
    return unused | {"gain_offset_db"}
