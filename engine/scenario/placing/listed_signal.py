"""The carrier, bandwidth, antennas and downlink share that a list gives a cluster's cells."""

from collections import Counter
from collections.abc import Sequence
from statistics import median_low
from typing import Any

from engine.common.notes import WarningNote
from engine.network import bands
from engine.network.carriers import carrier_mhz, stated_bandwidths_mhz
from engine.network.patterns import FAR_CARRIER_RATIO
from engine.optimise.problem import MAX_ANTENNAS_PER_RRH, MAX_TOTAL_ANTENNAS
from engine.scenario.layout import Rrh, lay_out_rrhs
from engine.scenario.parameters import Parameters, unused_parameters
from engine.scenario.placing.placement import rrhs_of_sites

_PARAMETERS = {
    "bandwidth_mhz": "bandwidth_mhz",
    "downlink_share": "downlink_share",
    "antennas_per_rrh": "antennas",
}
SIGNAL_PARAMETERS = ("carrier_ghz", *_PARAMETERS)


def listed_signal(rrhs: Sequence[Rrh]) -> dict[str, Any]:
    """By parameter: the commonest carrier, and the medians of the cells that are on it.

    Where the list names no carrier, that of the cells' antenna patterns stands in.
    """
    found, count = dict[str, Any](), len(rrhs)
    if carriers := Counter(_own(rrhs, "carrier_ghz")):
        found["carrier_ghz"] = carrier = carriers.most_common(1)[0][0]
        rrhs = [rrh for rrh in rrhs if _own([rrh], "carrier_ghz") == [carrier]]
    elif patterns := Counter(
        rrh.pattern.frequency_mhz for rrh in rrhs if rrh.pattern and rrh.pattern.frequency_mhz
    ):
        found["carrier_ghz"] = patterns.most_common(1)[0][0] / 1e3
    if "carrier_ghz" in found:
        found["carrier_ghz"] = planned_ghz(found["carrier_ghz"])
    if any(map(bands.is_tdd, _own(rrhs, "band"))):
        found["downlink_share"] = bands.TDD_DOWNLINK_SHARE
    for name, attribute in _PARAMETERS.items():
        if values := _own(rrhs, attribute):
            found[name] = median_low(values)
    if found.get("antennas_per_rrh", 0) > min(MAX_ANTENNAS_PER_RRH, MAX_TOTAL_ANTENNAS / count):
        del found["antennas_per_rrh"]
    return found


def cluster_signal(scenario: Parameters, *, guessing: bool = False) -> dict[str, Any]:
    """`listed_signal`, and where that has no bandwidth, the carrier's own or a guess by band."""
    if not scenario.listed_sites:
        return listed_signal(lay_out_rrhs(scenario).rrhs)
    # While a scenario is being set up, it may ask for sectors that it does not have yet.
    count = min(scenario.rrh_count, rrhs_of_sites(scenario, scenario.rrh_count))
    rrhs = lay_out_rrhs(scenario.model_copy(update={"rrh_count": count})).rrhs
    own = rrhs[0].attributes
    stated_mhz = stated_bandwidths_mhz(scenario.listed_sites, scenario.carrier_bandwidths)
    bandwidth_mhz = stated_mhz.get(carrier_mhz(own) or 0.0)
    if guessing and own["band"] and not bandwidth_mhz:
        bandwidth_mhz = bands.typical_bandwidth_mhz(own["band"], own["technology"])
    return ({"bandwidth_mhz": bandwidth_mhz} if bandwidth_mhz else {}) | listed_signal(rrhs)


def planned_ghz(carrier_ghz: float) -> float:
    """The models start at 0.5 GHz, which is near enough for the 450 MHz band."""
    return max(carrier_ghz, Parameters.parameters()["carrier_ghz"].least or 0.0)


def carrier_notes(scenario: Parameters, rrhs: Sequence[Rrh]) -> list[str]:
    carriers, planned = _own(rrhs, "carrier_ghz"), scenario.carrier_ghz
    far = sorted(
        each for each in carriers if max(each / planned, planned / each) > FAR_CARRIER_RATIO
    )
    if not far or "carrier_ghz" in unused_parameters(scenario):
        return []
    span = " to ".join(dict.fromkeys(f"{each:.3g}" for each in (far[0], far[-1])))
    advice = "Set carrier_ghz." if len(far) == len(carriers) else "Import one carrier's rows."
    return [
        WarningNote(
            f"The plan is at {planned:.3g} GHz, but the list has {len(far)} of its {len(rrhs)} "
            f"RRHs at {span} GHz. {advice}"
        )
    ]


def _own(rrhs: Sequence[Rrh], name: str) -> list[Any]:
    return [rrh.attributes[name] for rrh in rrhs if name in rrh.own]
