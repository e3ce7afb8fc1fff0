"""Everything that a scenario holds. Each parameter is declared here and nowhere else.

The form, `--set`, validation, sweep axes and the reference page all derive from these lines.
"""

from typing import Literal, Self

from pydantic import model_validator

from engine.declared import Declared, parameter
from engine.errors import InputError
from engine.limits import MAX_ANTENNAS_PER_RRH, MAX_RRHS, MAX_USERS, check_size
from engine.scenario.edits import POWER_RANGE_W, TARGET_RANGE_DB, RrhEdit, UserEdit, check_edits
from engine.scenario.places import PlaceList

MAX_SEED = 2**32 - 1

TARGETS, NETWORK, PROPAGATION, POWER = "Targets", "Network", "Propagation", "Power model"


class Parameters(Declared):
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
        0.01, "CSI error", "Power of the channel estimate's error, as a share of the estimate's.",
        (0, 1), group=TARGETS,
    )  # fmt: skip

    user_count: int = parameter(
        8, "Users", "Single-antenna users served at the same time and frequency.",
        (1, MAX_USERS), symbol="K", group=NETWORK,
    )  # fmt: skip
    rrh_count: int = parameter(
        4, "RRHs", "Remote radio heads in the cluster.", (1, MAX_RRHS), symbol="N", group=NETWORK
    )
    antennas_per_rrh: int = parameter(
        2, "Antennas per RRH", "Transmit antennas at each RRH.",
        (1, MAX_ANTENNAS_PER_RRH), symbol="L", group=NETWORK,
    )  # fmt: skip
    radius_m: float = parameter(
        500.0, "Radius", "Of the disc in which RRHs and users are drawn, without a site list.",
        (1, 100_000), unit="m", group=NETWORK,
    )  # fmt: skip
    seed: int = parameter(
        0, "Seed", "Picks the random positions, shadowing and fading.", (0, MAX_SEED), group=NETWORK
    )
    site_seed: int | None = parameter(
        None, "Site seed", "If set, picks the RRHs' positions, so that the seed no longer does.",
        (0, MAX_SEED), group=NETWORK,
    )  # fmt: skip
    centre_latitude: float | None = parameter(
        None, "Centre latitude", "With a site list: the cluster is the sites nearest this centre.",
        (-90, 90), unit="°", group=NETWORK,
    )  # fmt: skip
    centre_longitude: float | None = parameter(
        None, "Centre longitude", "Unset, the centre is the site nearest the list's median.",
        (-180, 180), unit="°", group=NETWORK,
    )  # fmt: skip

    path_loss_at_1km_db: float = parameter(
        128.1, "Path loss at 1 km", "The paper's model: the loss at one kilometre.",
        (0, 250), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    path_loss_per_decade_db: float = parameter(
        37.6, "Path loss slope", "The paper's model: the loss added by ten times the distance.",
        (0, 80), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    shadowing_db: float = parameter(
        10.0, "Shadowing", "The paper's model: standard deviation of log-normal shadowing.",
        (0, 20), unit="dB", group=PROPAGATION,
    )  # fmt: skip
    min_distance_m: float = parameter(
        50.0, "Least distance", "Users are drawn this far from RRHs; nearer counts as this far.",
        (0.1, 10_000), unit="m", group=PROPAGATION,
    )  # fmt: skip
    antenna_gain_dbi: float = parameter(
        0.0, "Antenna gain", "Of the RRH's and the user's antennas together.",
        (-30, 50), unit="dBi", group=PROPAGATION,
    )  # fmt: skip
    bandwidth_mhz: float = parameter(
        10.0, "Bandwidth", "Sets the noise power, and turns SINR into Mbit/s.",
        (0.001, 10_000), unit="MHz", group=PROPAGATION,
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
        "nmse", "CSI error reading",
        "nmse: the error is shared among an RRH's antennas. per_antenna: each has all of it.",
        group=PROPAGATION,
    )  # fmt: skip

    fronthaul_w_per_bps_hz: float = parameter(
        5.0, "Fronthaul cost", "Power to carry one user's data to one RRH, for each bit/s/Hz.",
        (0, 10_000), unit="W/(bit/s/Hz)", symbol="ε₁", group=POWER,
    )  # fmt: skip
    amplifier_factor: float = parameter(
        2.0, "Amplifier factor", "Watts drawn for each watt radiated.",
        (1, 100), symbol="ε₂", group=POWER,
    )  # fmt: skip
    tariff_per_kwh: float = parameter(
        0.25, "Tariff", "The price of energy, in your own currency.",
        (0, 1e6), unit="/kWh", group=POWER,
    )  # fmt: skip

    rrhs: tuple[RrhEdit, ...] = ()
    users: tuple[UserEdit, ...] = ()
    site_list: PlaceList | None = None
    user_list: PlaceList | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_size(self.user_count, self.rrh_count, self.antennas_per_rrh)
        check_edits("rrhs", self.rrhs)
        check_edits("users", self.users)
        if self.user_list and not self.site_list:
            raise InputError("A list of users needs a list of sites to go with it.", "user_list")
        return self


# The fields that hold data from files.
IMPORTED: dict[str, type[Declared]] = {"site_list": PlaceList, "user_list": PlaceList}


def unused_parameters(scenario: Parameters) -> set[str]:
    """Those that have no effect on this scenario."""
    if scenario.site_list:
        return {"radius_m", "site_seed"}
    return {"centre_latitude", "centre_longitude"}
