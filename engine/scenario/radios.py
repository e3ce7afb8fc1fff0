"""Typical radios, from the EARTH power model (Auer and others, 2011).

Their watts are for each transceiver chain, that is, each antenna.
"""

from typing import NamedTuple

from engine.errors import unknown_name
from engine.scenario.parameters import Parameters

_DEFAULTS = Parameters()


class Radio(NamedTuple):
    label: str
    cap_w_per_antenna: float | None
    """None for the paper's, whose cap is for the whole RRH."""
    active_w_per_antenna: float
    sleep_w_per_antenna: float
    amplifier_factor: float

    def settings(self, antennas_per_rrh: int) -> dict[str, float]:
        """The scenario's parameters that it sets."""
        cap_w = _DEFAULTS.max_power_w
        if self.cap_w_per_antenna:
            cap_w = round(self.cap_w_per_antenna * antennas_per_rrh, 6)
        return {"max_power_w": cap_w, **{name: getattr(self, name) for name in self._fields[2:]}}


RADIOS = {
    "paper": Radio("The paper's: no static power", None, 0.0, 0.0, _DEFAULTS.amplifier_factor),
    "macro": Radio("Macro", 20.0, 130.0, 75.0, 4.7),
    "rrh": Radio("Remote radio head", 20.0, 84.0, 56.0, 2.8),
    "micro": Radio("Micro", 6.3, 56.0, 39.0, 2.6),
    "pico": Radio("Pico", 0.13, 6.8, 4.3, 4.0),
    "femto": Radio("Femto", 0.05, 4.8, 2.9, 8.0),
}


def radio_named(name: str) -> Radio:
    if not isinstance(name, str) or name.lower() not in RADIOS:
        raise unknown_name("radio", name, RADIOS)
    return RADIOS[name.lower()]


def radio_of(scenario: Parameters) -> str | None:
    """The radio whose power figures the scenario has, whatever its cap."""
    figures = tuple(getattr(scenario, name) for name in Radio._fields[2:])
    return next((name for name, radio in RADIOS.items() if radio[2:] == figures), None)
