"""How far off a scenario's levels are likely to be, and what casts doubt on that figure."""

from typing import NamedTuple

import numpy as np

from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.scenario.layout import lay_out, lay_out_rrhs
from engine.scenario.parts import gains_of
from engine.scenario.scenario import Scenario
from engine.scenario.wording.model_error import UNCALIBRATED_RMSE_DB, model_error_line

_PLACES_TRIED, _LEAST_MEASURED_SHARE = 200, 0.5
# A place is near the measurements if they take this much off its strongest cell's variance.
_LEAST_EXPLAINED = 0.1


class ModelError(NamedTuple):
    calibrated: bool
    rmse_db: float
    """Held out, and for this cluster. Uncalibrated, it is the least that has been seen."""
    sentence: str


def model_error(scenario: Scenario) -> ModelError | None:
    """None unless the scenario's levels are modelled for real sites."""
    if scenario.site_list is None:
        return None
    if (calibration := scenario.calibration) is None:
        return ModelError(False, UNCALIBRATED_RMSE_DB[0], model_error_line(scenario))
    if measured_share(scenario) >= _LEAST_MEASURED_SHARE:
        return ModelError(True, calibration.rmse_db, model_error_line(scenario))
    rmse_db = max(calibration.fit_rmse_db, calibration.new_site_rmse_db or 0.0)
    sentence = (
        f"The radio model is calibrated on {calibration.source}, but this cluster lies mostly away "
        f"from the measurements: expect it to be {rmse_db:.1f} dB off or more (RMSE)."
    )
    return ModelError(True, rmse_db, sentence)


def new_site_sentence(scenario: Scenario) -> str:
    """For a ranking of new sites. Empty where `model_error` is None."""
    if (calibration := scenario.calibration) is None:
        return model_error_line(scenario)
    if calibration.new_site_rmse_db is None:
        return (
            "The drive test covers one site, so the error for a new one is unknown. Expect more "
            f"than the fit's {calibration.fit_rmse_db:.1f} dB (RMSE)."
        )
    return (
        f"Expect a new site's RSRP to be {calibration.new_site_rmse_db:.1f} dB off (RMSE), going "
        f"by {counted(calibration.sites, 'measured site')}, each held out in turn."
    )


def measured_share(scenario: Scenario) -> float:
    """Of a calibrated cluster's area, or of its listed users, the share near measurements."""
    assert scenario.calibration is not None
    layout = lay_out_rrhs(scenario)
    if scenario.user_list:
        places_m = np.array([user.position_m for user in lay_out(scenario).users])
    else:
        # A sunflower's seeds cover a disc evenly.
        seeds = np.arange(_PLACES_TRIED) + 0.5
        turns = np.exp(1j * np.pi * (3.0 - np.sqrt(5.0)) * seeds)
        places_m = layout.radius_m * np.sqrt(seeds / _PLACES_TRIED) * turns
    gains = gains_of(scenario, layout.rrhs)
    strongest = gains.mean_db(places_m).argmax(axis=1)
    spread_db = gains.spread_db(places_m)[np.arange(len(places_m)), strongest]
    most_variance = (1.0 - _LEAST_EXPLAINED) * scenario.calibration.shadowing_db**2
    return float(np.mean(spread_db**2 < most_variance))


def calibration_notes(scenario: Scenario) -> list[str]:
    """Its warnings, which depend on the cluster and the settings too, and then its notes."""
    if (calibration := scenario.calibration) is None:
        return []
    warnings = [*calibration.warnings, *_change_warnings(changed_settings(scenario))]
    if (share := measured_share(scenario)) < _LEAST_MEASURED_SHARE:
        warnings.append(
            f"Only {100.0 * share:.0f} % of this cluster is near the measurements. Elsewhere its "
            "RSRP comes from the fit alone. Move the cluster, or drive more of it."
        )
    return [*map(WarningNote, warnings), *calibration.notes]


def calibration_warnings(scenario: Scenario) -> list[str]:
    return [str(note) for note in calibration_notes(scenario) if isinstance(note, WarningNote)]


def changed_settings(scenario: Scenario) -> list[str]:
    """The labels of the parameters that differ from when the scenario was calibrated."""
    then = dict(scenario.calibration.settings if scenario.calibration else ())
    return [
        parameter.label.lower().replace("rrh", "RRH")
        for name, parameter in scenario.parameters().items()
        if name in then and then[name] != str(getattr(scenario, name))
    ]


def _change_warnings(changed: list[str]) -> list[str]:
    if not changed:
        return []
    return [
        f"The {listed(changed, 6)} changed since the calibration, whose error is for the network "
        "as it was measured, on its own carrier. If that was a correction, calibrate again."
    ]
