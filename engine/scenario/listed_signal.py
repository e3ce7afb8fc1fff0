"""The carrier, bandwidth and reference power that a list gives a cluster's cells."""

from collections import Counter
from collections.abc import Sequence
from statistics import median_low

from engine.common.notes import WarningNote
from engine.network.patterns import FAR_CARRIER_RATIO
from engine.scenario.layout import Rrh
from engine.scenario.parameters import Parameters, unused_parameters


def listed_signal(rrhs: Sequence[Rrh]) -> dict[str, float]:
    """By parameter: the commonest carrier, and the medians of the cells that are on it.

    Where the list names no carrier, that of the cells' antenna patterns stands in.
    """
    found: dict[str, float] = {}
    if carriers := Counter(_own(rrhs, "carrier_ghz")):
        found["carrier_ghz"] = carrier = carriers.most_common(1)[0][0]
        rrhs = [rrh for rrh in rrhs if _own([rrh], "carrier_ghz") == [carrier]]
    elif bands := Counter(
        rrh.pattern.frequency_mhz for rrh in rrhs if rrh.pattern and rrh.pattern.frequency_mhz
    ):
        found["carrier_ghz"] = bands.most_common(1)[0][0] / 1e3
    for name in ("bandwidth_mhz", "reference_power_dbm"):
        if values := _own(rrhs, name):
            found[name] = median_low(values)
    # The models start at 0.5 GHz, which is near enough for the 450 MHz band.
    declared = Parameters.parameters()
    return {name: max(value, declared[name].least or 0.0) for name, value in found.items()}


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


def _own(rrhs: Sequence[Rrh], name: str) -> list[float]:
    return [rrh.attributes[name] for rrh in rrhs if name in rrh.own]
