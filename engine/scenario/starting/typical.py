"""Typical values for a live network, and a record of which values are cranplan's guesses."""

from collections.abc import Collection
from typing import Any, Literal

from engine.common.phrases import listed
from engine.network.attributes import TRAFFIC_ATTRIBUTES
from engine.scenario.fields.records import Origins
from engine.scenario.layout import Layout, lay_out_rrhs
from engine.scenario.parameters import PAPER_MODEL_PARAMETERS, unused_parameters
from engine.scenario.placing.antennas import has_tilted_patterns
from engine.scenario.placing.listed_signal import (
    SIGNAL_PARAMETERS,
    cluster_signal,
    listed_signal,
)
from engine.scenario.scenario import Scenario
from engine.scenario.starting.radios import (
    RADIOS,
    measured_radio_settings,
    radio_of,
    radio_settings,
)
from engine.scenario.traffic.measured import measured_parameters

Origin = Literal["user", "file", "measured", "guess"]

# A load of 0.3 is the median of the ITU data's cells at their busy hour.
TYPICAL = {
    "neighbour_load": 0.3,
    "busy_load": 0.3,
    "link_efficiency": 0.6,
    "keep_level_dbm": -100.0,
    "indoor_share": 0.8,
    "csi_nmse": 0.05,
    "sinr_target_db": 10.0,
    "bandwidth_mhz": 20.0,
    "split": "7.2x",
}
_RADIO = "4t"
# A level panel would aim its narrow beam over every user.
_DOWNTILT_DEG = 6.0


def typical_values(scenario: Scenario, fixed: Collection[str]) -> dict[str, Any]:
    """Those for this scenario's network, but for the parameters that are `fixed`."""
    values: dict[str, Any] = {**TYPICAL, **_radio(scenario, fixed)}
    own_users = "user_count" in fixed or scenario.channel_data
    if own_users or not set(TRAFFIC_ATTRIBUTES).isdisjoint(fixed):
        del values["busy_load"]
    # A cost for each bit, or a capacity, is stated of a fronthaul that carries users' data.
    is_limited = scenario.fronthaul_capacity_mbps or scenario.has_own("fronthaul_capacity_mbps")
    if "fronthaul_w_per_bps_hz" in fixed or is_limited:
        del values["split"]
    sectors = scenario.site_list.sectors if scenario.site_list else None
    if sectors and sectors.gives("azimuth_deg"):
        if not scenario.has_sectors:
            values["antenna_pattern"] = "panel"
        values["downtilt_deg"] = _DOWNTILT_DEG
        if PAPER_MODEL_PARAMETERS.isdisjoint(fixed):
            values["propagation_model"] = "uma"
    values = {name: value for name, value in values.items() if name not in fixed}
    from_list = cluster_signal(scenario.model_copy(update=values), guessing=True)
    values |= {name: value for name, value in from_list.items() if name not in fixed}
    if has_tilted_patterns(lay_out_rrhs(scenario.model_copy(update=values)).rrhs):
        values.pop("downtilt_deg", None)
    return values


def typical_notes(scenario: Scenario) -> list[str]:
    """Which of the typical values stand in the scenario as guesses."""
    origins = origins_of(scenario, lay_out_rrhs(scenario))
    guesses = [
        f"{name} = {value if isinstance(value, str) else format(value, 'g')}"
        for name, value in TYPICAL.items()
        if origins.get(name) == "guess" and getattr(scenario, name) == value
    ]
    if origins.get("idle_w_per_antenna") == "guess":
        guesses.append(f"the radio {radio_of(scenario) or _RADIO}")
    if origins.get("antenna_pattern") == "guess" and scenario.antenna_pattern == "panel":
        guesses.append("panel sectors")
    return [f"Guessed typical values: {listed(guesses, 12)}."] if guesses else []


def guesses_of(scenario: Scenario) -> set[str]:
    """The parameters that still have a value that cranplan chose."""
    guessed = scenario.origins.guessed if scenario.origins else ()
    return {name for name, value in guessed if getattr(scenario, name, None) == value}


def with_guesses(
    scenario: Scenario, guessed: Collection[str], stated: Collection[str] = ()
) -> Scenario:
    """With a record that these parameters' values were guessed, and those stated by the user."""
    known, declared = scenario.origins or Origins(), scenario.parameters()
    values = {name: value for name, value in known.guessed if name not in stated}
    values |= {name: getattr(scenario, name) for name in guessed}
    at_default = {
        name
        for name in declared.keys() & {*stated, *known.stated} - values.keys()
        if getattr(scenario, name) == declared[name].default
    }
    origins = Origins(
        guessed=values, stated=sorted(at_default), sheet_antennas=known.sheet_antennas
    )
    return scenario.replace(origins=origins if origins != Origins() else None)


def has_origins(scenario: Scenario) -> bool:
    """False for a made-up network with no typical values, none of whose values is a fact."""
    known = scenario.origins or Origins()
    return bool(known.guessed or known.stated or scenario.listed_sites or scenario.channel_data)


def origins_of(scenario: Scenario, layout: Layout) -> dict[str, Origin]:
    """Whose each parameter is that has an effect. A default that nobody stated is a guess."""
    if not has_origins(scenario):
        return {}
    known, from_list = scenario.origins or Origins(), listed_signal(layout.rrhs)
    guessed, unused = dict(known.guessed), unused_parameters(scenario)
    edited = {name for edit in scenario.rrhs for name in edit.model_dump(exclude_defaults=True)}
    measured = measured_parameters(scenario, [rrh.aliases for rrh in layout.rrhs])
    origins: dict[str, Origin] = {}
    for name, declared in scenario.parameters().items():
        value = getattr(scenario, name)
        if name in unused:
            continue
        if name in measured:
            origins[name] = "measured"
        elif name not in SIGNAL_PARAMETERS and all(name in rrh.own for rrh in layout.rrhs):
            origins[name] = "user" if name in edited else "file"
        elif value is None or _is_replaced(name, layout):
            continue
        elif from_list.get(name) == value:
            origins[name] = "file"
        elif name in guessed:
            origins[name] = "guess" if guessed[name] == value else "user"
        else:
            origins[name] = "user" if value != declared.default or name in known.stated else "guess"
    return origins


def _is_replaced(name: str, layout: Layout) -> bool:
    """Whether this is the common traffic, and every RRH has its own."""
    own = (not rrh.own.isdisjoint(TRAFFIC_ATTRIBUTES) for rrh in layout.rrhs)
    return name in TRAFFIC_ATTRIBUTES and all(own)


def _radio(scenario: Scenario, fixed: Collection[str]) -> dict[str, Any]:
    """The measured radio, with as many antennas as the user stated if there is such a one."""
    keep = "antennas_per_rrh" in fixed or scenario.channel_data is not None
    alike = (
        name for name, it in RADIOS.items() if keep and it.antennas == scenario.antennas_per_rrh
    )
    values = radio_settings(next(alike, _RADIO), scenario.antennas_per_rrh, keep_antennas=keep)
    if not keep and "antennas_per_rrh" in cluster_signal(scenario):
        values = measured_radio_settings(cluster_signal(scenario)["antennas_per_rrh"])
    # One radio's figures say nothing of another's, and may lie outside their range.
    if "active_w_per_antenna" in fixed:
        del values["sleep_w_per_antenna"], values["idle_w_per_antenna"]
    elif any(
        getattr(holder, f"{state}_w_per_antenna", None)
        for holder in (scenario.site_list, *scenario.rrhs)
        for state in ("active", "sleep")
    ):
        del values["idle_w_per_antenna"]
    return values
