"""What a single RRH or user may have of its own. Each attribute is declared here and nowhere else.

Edits, the columns of imported lists and their reader, the layout, the tables and the exports all
derive from these lines. An edit overrides a list, and a list the scenario's parameter of the same
name, if there is one.
"""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import StringConstraints

from engine.common.errors import InputError
from engine.common.validation import ValidatedModel, parameter
from engine.network.bands import MOST_CHANNEL

TARGET_RANGE_DB = (-50, 50)
POWER_RANGE_W = (1e-9, 1e6)
STATIC_RANGE_W = (0, 1e5)
AMPLIFIER_FACTOR_RANGE = (1, 100)
CAPACITY_RANGE_MBPS = (0, 1e9)
TRAFFIC_RANGE_MBPS = (0, 1e6)
TILT_RANGE_DEG = (-90, 90)
GAIN_RANGE_DBI = (-30, 50)
BEAMWIDTH_RANGE_DEG = (1, 360)
_HEIGHT_RANGE_M = (0.1, 1000)

MAX_TEXT_LENGTH = 200

_Text = Annotated[str, StringConstraints(max_length=MAX_TEXT_LENGTH)]


class _PlaceAttributes(ValidatedModel):
    height_m: float | None = parameter(
        None, "Height", "Its height above the ground.", _HEIGHT_RANGE_M, unit="m"
    )


class AntennaAttributes(ValidatedModel):
    """A list gives these for each sector, and the others for each site too."""

    azimuth_deg: float | None = parameter(
        None, "Azimuth", "Where it points, clockwise from true north.", (-360, 360), unit="°"
    )
    downtilt_deg: float | None = parameter(
        None, "Downtilt", "Its total tilt, mechanical plus electrical.", TILT_RANGE_DEG, unit="°"
    )
    electrical_tilt_deg: float | None = parameter(
        None,
        "Electrical tilt",
        "The part of its tilt that is not mechanical.",
        TILT_RANGE_DEG,
        unit="°",
    )
    panel_gain_dbi: float | None = parameter(
        None, "Panel gain", "Its gain, if it is a sector panel.", GAIN_RANGE_DBI, unit="dBi"
    )
    horizontal_beamwidth_deg: float | None = parameter(
        None,
        "Horizontal beamwidth",
        "At −3 dB, if it is a sector panel.",
        BEAMWIDTH_RANGE_DEG,
        unit="°",
    )
    vertical_beamwidth_deg: float | None = parameter(
        None,
        "Vertical beamwidth",
        "At −3 dB, if it is a sector panel.",
        BEAMWIDTH_RANGE_DEG,
        unit="°",
    )
    antenna_model: _Text | None = parameter(
        None, "Antenna", "The name of its pattern, where there are several."
    )


class CellAttributes(ValidatedModel):
    """What a list says of a cell."""

    cell_id: _Text | None = parameter(None, "Cell id", "The operator's own id of its cell.")
    cell_name: _Text | None = parameter(None, "Cell name", "The operator's own name of its cell.")
    other_cell_ids: _Text | None = parameter(
        None, "Other cells", "Further ids of it, with a bar between them. No import sets this."
    )
    pci: int | None = parameter(None, "PCI", "Its physical cell identity.", (0, 1007))
    technology: _Text | None = parameter(None, "Technology", "LTE or NR.")
    channel: int | None = parameter(
        None, "Channel", "Its downlink EARFCN or NR-ARFCN.", (0, MOST_CHANNEL)
    )
    band: int | None = parameter(None, "Band", "3GPP's number of its band.", (1, 1024))
    carrier_ghz: float | None = parameter(
        None,
        "Carrier",
        "The list's value. Plans use the scenario's instead.",
        (0.03, 100),
        unit="GHz",
    )
    bandwidth_mhz: float | None = parameter(
        None,
        "Bandwidth",
        "The list's value. Plans use the scenario's instead.",
        (0.1, 2000),
        unit="MHz",
    )
    reference_power_dbm: float | None = parameter(
        None,
        "Reference power",
        "The list's power of one resource element of the reference signal.",
        (-60, 60),
        unit="dBm",
    )
    downlink_share: float | None = parameter(
        None, "Downlink share", "The share of the time in which it sends.", (0.05, 1)
    )
    radio_id: _Text | None = parameter(
        None, "Radio id", "Cells of one site with the same id share a radio."
    )
    antennas: int | None = parameter(None, "Antennas", "Its transmit antennas.", (1, 256))


class _SiteAttributes(_PlaceAttributes):
    max_power_w: float | None = parameter(
        None, "Cap", "The most that it may radiate.", POWER_RANGE_W, unit="W"
    )
    active_w_per_antenna: float | None = parameter(
        None, "Active per antenna", "Its own power when awake.", STATIC_RANGE_W, unit="W"
    )
    idle_w_per_antenna: float | None = parameter(
        None, "Idle per antenna", "Its own power with no link.", STATIC_RANGE_W, unit="W"
    )
    sleep_w_per_antenna: float | None = parameter(
        None, "Sleep per antenna", "Its own power when asleep.", STATIC_RANGE_W, unit="W"
    )
    amplifier_factor: float | None = parameter(
        None, "Amplifier factor", "Its own amplifier factor.", AMPLIFIER_FACTOR_RANGE
    )
    fronthaul_capacity_mbps: float | None = parameter(
        None,
        "Fronthaul capacity",
        "The most user data that it can be sent.",
        CAPACITY_RANGE_MBPS,
        unit="Mbit/s",
    )
    always_on: bool | None = parameter(
        None, "Always on", "It never sleeps, as when it has to keep an area covered."
    )
    traffic_mbps: float | None = parameter(
        None, "Traffic", "Its own traffic at the peak.", TRAFFIC_RANGE_MBPS, unit="Mbit/s"
    )
    busy_load: float | None = parameter(
        None, "Busy load", "Its own share of resource blocks in use at the peak.", (0, 1)
    )


class RrhAttributes(CellAttributes, AntennaAttributes, _SiteAttributes):
    pass


class UserAttributes(_PlaceAttributes):
    sinr_target_db: float | None = parameter(
        None, "Target", "Its own SINR target.", TARGET_RANGE_DB, unit="dB"
    )
    rate_mbps: float | None = parameter(
        None, "Rate", "Its own target as a data rate.", (1e-6, 1e6), unit="Mbit/s"
    )


RRH_ATTRIBUTES = RrhAttributes.parameters()
USER_ATTRIBUTES = UserAttributes.parameters()
ANTENNA_ATTRIBUTES = AntennaAttributes.parameters()
CELL_ATTRIBUTES = CellAttributes.parameters()
SITE_ATTRIBUTES = _SiteAttributes.parameters()
# Those of a place in a list.
ATTRIBUTES = SITE_ATTRIBUTES | USER_ATTRIBUTES
# The two ways to state traffic. Where a list gives both, the first counts.
TRAFFIC_ATTRIBUTES = ("traffic_mbps", "busy_load")


def check_static_power(values: Mapping[str, Any], whose: str, field: str | None = None) -> None:
    """Asleep, an RRH draws no more than idle, and idle no more than active."""
    active_w, sleep_w = values["active_w_per_antenna"], values["sleep_w_per_antenna"]
    if sleep_w > active_w:
        raise InputError(
            f"sleep_w_per_antenna{whose} is {sleep_w:g}; allowed: at most active_w_per_antenna, "
            f"which is {active_w:g}.",
            field or "sleep_w_per_antenna",
        )
    if (idle_w := values["idle_w_per_antenna"]) is not None and not sleep_w <= idle_w <= active_w:
        raise InputError(
            f"idle_w_per_antenna{whose} is {idle_w:g}; allowed: from sleep_w_per_antenna to "
            f"active_w_per_antenna, which is {sleep_w:g} to {active_w:g}.",
            field or "idle_w_per_antenna",
        )


def check_one_traffic(values: Mapping[str, Any], who: str, field: str) -> None:
    if all(values[name] is not None for name in TRAFFIC_ATTRIBUTES):
        raise InputError(f"{who} has both traffic_mbps and busy_load; allowed: one.", field)
