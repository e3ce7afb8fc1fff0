"""The part of a scenario that decides where RRHs and places are, and the gains between them.

Whatever takes long to work out is kept under this part, so that a new target, cap, load or seed
finds it again.
"""

from engine.network.link import MACRO_REFERENCE_DBM
from engine.scenario.parameters import POWER, RECORDS, TARGETS, TRAFFIC, Parameters

_DEFAULTS = Parameters()
_WITHOUT_EFFECT = (
    *(p.name for p in Parameters.parameters().values() if p.group in (TARGETS, TRAFFIC, POWER)),
    "user_count", "users", "antennas_per_rrh", "fading", "csi_reading", "noise_figure_db",
    "noise_density_dbm_per_hz", "interference_margin_db", "counters", *RECORDS,
)  # fmt: skip


def geometry_of(scenario: Parameters) -> Parameters:
    """The scenario with everything else at its default.

    That includes the cap, unless some RRH has its own. So power received under the result is to be
    multiplied by the ratio of the two caps.
    """
    changes = {name: getattr(_DEFAULTS, name) for name in _WITHOUT_EFFECT}
    if scenario.has_own("max_power_w"):
        del changes["max_power_w"]
    elif scenario.reference_power_dbm is None and not scenario.calibration:
        changes["reference_power_dbm"] = MACRO_REFERENCE_DBM
    site_seed = scenario.seed if scenario.site_seed is None else scenario.site_seed
    seeds = {"seed": 0, "site_seed": 0 if scenario.listed_sites else site_seed}
    return scenario.model_copy(update=changes | seeds)
