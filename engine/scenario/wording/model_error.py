"""The one line in which plans, maps and reports on real sites say how far off their levels are."""

from engine.scenario.parameters import Parameters

# Against public drive tests in four cities. See docs/trust.md.
UNCALIBRATED_RMSE_DB = (12.0, 30.0)


def model_error_line(scenario: Parameters) -> str:
    """Empty unless the scenario's levels are modelled for a list of sites."""
    if scenario.site_list is None:
        return ""
    if (calibration := scenario.calibration) is None:
        least_db, most_db = UNCALIBRATED_RMSE_DB
        return (
            "The radio model is uncalibrated: against drive tests elsewhere, its RSRP has been "
            f"{least_db:g} to {most_db:g} dB off (RMSE)."
        )
    return (
        f"The radio model is calibrated on {calibration.source}: {calibration.rmse_db:.1f} dB "
        f"off (RMSE) at places left out of the fit, and {calibration.fit_rmse_db:.1f} dB far "
        "from measurements."
    )
