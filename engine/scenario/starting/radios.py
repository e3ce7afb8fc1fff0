"""Radios: the figures that set an RRH's cap and power.

The measured ones are fitted to the hourly energy and load of live stations, in the data of the
ITU's 5G energy challenge of 2023. The others are the EARTH model's (Auer and others, 2011).
"""

import re
from typing import Any, NamedTuple

from engine.common.errors import InputError, shown, unknown_name
from engine.common.notes import WarningNote
from engine.common.validation import typed_number
from engine.network.attributes import AMPLIFIER_FACTOR_RANGE
from engine.scenario.fields.records import Origins
from engine.scenario.parameters import Parameters

# α: the share of what a load adds that is paid for being on the air at all, as in TR 38.864.
AIRTIME_SHARE = 0.4
# The paper's 5 W for each bit/s/Hz would be 500 W for a Gbit/s, far above any live fronthaul's.
_MEASURED_FRONTHAUL_W_PER_BPS_HZ = 0.1
# EARTH counts a whole chain for each antenna, which already doubles a measured 4T radio's power.
_FEWEST_ANTENNAS_TO_WARN = 8
_DEFAULTS = Parameters()
_PER_ANTENNA = ("active_w_per_antenna", "sleep_w_per_antenna", "idle_w_per_antenna")
_FIGURES = (*_PER_ANTENNA, "amplifier_factor")


class DataSheet(NamedTuple):
    """Watts for a whole radio."""

    asleep: float
    idle: float
    full: float
    """At full load."""
    cap: float

    @classmethod
    def parse(cls, text: str) -> "DataSheet":
        """From "asleep=72,idle=132,full=433,cap=40"."""
        pairs = re.findall(r"([a-z]+)\s*=\s*([^=;\s]*[^=;\s,])(?=[,;\s]|$)", text.lower())
        if sorted(name for name, _ in pairs) != sorted(cls._fields):
            raise InputError(
                f"radio is {shown(text)}; allowed: a name, or the watts of a whole radio, as in "
                "asleep=72,idle=132,full=433,cap=40.",
                "radio",
            )
        return cls(**{name: typed_number(name, value) or 0.0 for name, value in pairs})

    @classmethod
    def of(cls, scenario: Parameters) -> "DataSheet":
        """Of the common figures. With no idle power stated, idle is the active power."""
        antennas, active_w = scenario.antennas_per_rrh, scenario.active_w_per_antenna
        idle_w = active_w if scenario.idle_w_per_antenna is None else scenario.idle_w_per_antenna
        full_w = antennas * active_w + scenario.amplifier_factor * scenario.max_power_w
        watts = antennas * scenario.sleep_w_per_antenna, antennas * idle_w, full_w
        return cls._make(round(each, 4) for each in (*watts, scenario.max_power_w))

    def radio(self, label: str, antennas: int) -> "Radio":
        """With a link it draws A + ε₂ P: ε₂ = (1 − α)(full − idle) / cap, and A is the rest."""
        if not (0.0 <= self.asleep <= self.idle and 0.0 < self.cap <= self.full - self.idle):
            raise InputError(
                f"The radio draws {self.asleep:g} W asleep, {self.idle:g} W idle and "
                f"{self.full:g} W at full load, with a cap of {self.cap:g} W. The idle power "
                "must be at least the sleep power, and the power at full load at least the idle "
                "power plus the cap.",
                "radio",
            )
        least, most = AMPLIFIER_FACTOR_RANGE
        factor = min(max((1.0 - AIRTIME_SHARE) * (self.full - self.idle) / self.cap, least), most)
        whole_w = self.cap, self.full - factor * self.cap, self.asleep, self.idle
        cap_w, active_w, sleep_w, idle_w = (round(each / antennas, 9) for each in whole_w)
        return Radio(label, cap_w, active_w, sleep_w, round(factor, 9), idle_w, antennas)


class Radio(NamedTuple):
    label: str
    cap_w_per_antenna: float | None
    """None for the paper's, whose cap is for the whole RRH."""
    active_w_per_antenna: float
    sleep_w_per_antenna: float
    amplifier_factor: float
    idle_w_per_antenna: float | None = None
    antennas: int | None = None
    """Of a whole radio. EARTH's figures are for any number."""

    def settings(self, antennas_per_rrh: int) -> dict[str, Any]:
        """The parameters that it sets on an RRH with this many antennas."""
        cap_w = _DEFAULTS.max_power_w
        if self.cap_w_per_antenna:
            cap_w = round(self.cap_w_per_antenna * antennas_per_rrh, 6)
        values = {"max_power_w": cap_w, **{name: getattr(self, name) for name in _FIGURES}}
        if self.antennas:
            values["fronthaul_w_per_bps_hz"] = _MEASURED_FRONTHAUL_W_PER_BPS_HZ
        return values


RADIOS = {
    "paper": Radio("The paper's: no static power", None, 0.0, 0.0, _DEFAULTS.amplifier_factor),
    "2t": DataSheet(57.0, 123.0, 315.0, 40.0).radio("2T, measured in 2023", 2),
    "4t": DataSheet(72.0, 132.0, 433.0, 40.0).radio("4T, measured in 2023", 4),
    "32t": DataSheet(119.0, 222.0, 547.0, 240.0).radio("32T, measured in 2023", 32),
    "macro": Radio("Macro (EARTH, 2011)", 20.0, 130.0, 75.0, 4.7),
    "rrh": Radio("Remote radio head (EARTH, 2011)", 20.0, 84.0, 56.0, 2.8),
    "micro": Radio("Micro (EARTH, 2011)", 6.3, 56.0, 39.0, 2.6),
    "pico": Radio("Pico (EARTH, 2011)", 0.13, 6.8, 4.3, 4.0),
    "femto": Radio("Femto (EARTH, 2011)", 0.05, 4.8, 2.9, 8.0),
}


def radio_settings(
    name: str, antennas_per_rrh: int, *, keep_antennas: bool = False
) -> dict[str, Any]:
    """What a named radio, or a data sheet, sets. A measured one brings its own antennas."""
    if isinstance(name, str) and "=" in name:
        return DataSheet.parse(name).radio(name, antennas_per_rrh).settings(antennas_per_rrh)
    if not isinstance(name, str) or name.lower() not in RADIOS:
        raise unknown_name("radio", name, RADIOS)
    radio = RADIOS[name.lower()]
    if radio.antennas is None or keep_antennas:
        return radio.settings(antennas_per_rrh)
    return {"antennas_per_rrh": radio.antennas, **radio.settings(radio.antennas)}


def keeping_data_sheet(scenario: Parameters, changes: dict[str, Any]) -> dict[str, Any]:
    """These changes, and what they ask of a data sheet's figures, which are for a whole radio.

    Its watts are divided afresh among any new number of antennas, until a figure is set by itself.
    """
    origins = changes.get("origins", scenario.origins)
    if not (isinstance(origins, Origins) and origins.sheet_antennas):
        return changes
    if any(changes.get(it, getattr(scenario, it)) != getattr(scenario, it) for it in _PER_ANTENNA):
        return {**changes, "origins": with_sheet_antennas(origins, None)}
    asked = changes.get("antennas_per_rrh", scenario.antennas_per_rrh)
    if asked == origins.sheet_antennas:
        return changes
    antennas = Parameters(antennas_per_rrh=asked).antennas_per_rrh
    factor = origins.sheet_antennas / antennas
    figures = {name: round(getattr(scenario, name) * factor, 9) for name in _PER_ANTENNA}
    return {**changes, **figures, "origins": with_sheet_antennas(origins, antennas)}


def with_sheet_antennas(origins: Origins | None, antennas: int | None) -> Origins | None:
    changed = (origins or Origins()).model_copy(update={"sheet_antennas": antennas})
    return None if changed == Origins() else changed


def measured_radio_settings(antennas: int) -> dict[str, Any]:
    """Those of the measured radio nearest in size. Its watts are a whole radio's, and stay."""
    by_size = {radio.antennas: radio for radio in RADIOS.values() if radio.antennas}
    size = min(by_size, key=lambda size: max(size / antennas, antennas / size))
    return {"antennas_per_rrh": antennas} | {
        name: value * (size / antennas) if name.endswith("_per_antenna") else value
        for name, value in by_size[size].settings(size).items()
    }


def radio_of(scenario: Parameters) -> str | None:
    """The radio whose power figures the scenario has, whatever its cap."""
    for name, radio in RADIOS.items():
        if all(getattr(radio, figure) == getattr(scenario, figure) for figure in _FIGURES):
            return name
    return None


def radio_notes(scenario: Parameters) -> list[str]:
    name, antennas = radio_of(scenario), scenario.antennas_per_rrh
    if name is None or name == "paper":
        return []
    if (measured := RADIOS[name].antennas) and measured != antennas:
        return [
            f"The radio {name} was measured with {measured} antennas, and is scaled to {antennas}."
        ]
    if not measured and antennas >= _FEWEST_ANTENNAS_TO_WARN:
        return [
            WarningNote(
                f"The radio {name} is from 2011, and with {antennas} antennas it overstates the "
                "power: rrh draws twice what a measured 4T radio does, and ten times a 32T one. "
                "Choose 4t or 32t, or enter your own."
            )
        ]
    return []
