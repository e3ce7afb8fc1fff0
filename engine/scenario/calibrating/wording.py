"""A calibration in words and tables, for the command, the page and reports."""

from engine.common.phrases import counted
from engine.propagation.calibration.result import Calibration
from engine.scenario.scenario import Scenario

SCORE_COLUMNS = ("Model", "RMSE (dB)", "Bias (dB)")
SECTOR_COLUMNS = ("Sector", "Points", "Offset (dB)", "RMSE (dB)", "Bias (dB)")


def headline(calibration: Calibration) -> str:
    return (
        f"Calibration takes the error from {calibration.rmse_before_db:.1f} to "
        f"{calibration.rmse_db:.1f} dB, at places that were left out of the fit."
    )


def method(calibration: Calibration) -> str:
    return (
        f"Each of {counted(calibration.points, 'point')} was predicted without any measurement "
        f"from its own {calibration.block_m:g} m block, and "
        f"{100.0 * calibration.within_interval_share:.0f} % fell inside their 90 % interval. A "
        "bias above 0 means that the predicted RSRP is too high."
    )


def score_rows(calibration: Calibration) -> list[list[str]]:
    new_site_db = calibration.new_site_rmse_db
    return [
        ["Uncalibrated", f"{calibration.rmse_before_db:.1f}", signed(calibration.bias_before_db)],
        ["Calibrated", f"{calibration.rmse_db:.1f}", signed(calibration.bias_db)],
        ["Far from measurements", f"{calibration.fit_rmse_db:.1f}", "–"],
        ["A site not yet built", "unknown" if new_site_db is None else f"{new_site_db:.1f}", "–"],
    ]


def fit_description(scenario: Scenario, calibration: Calibration) -> str:
    fit = calibration.fit
    sentences = [
        f"The fitted loss is {fit.loss_at_1km_db:.1f} dB at 1 km, and changes by "
        f"{fit.loss_per_decade_db:.1f} dB with ten times the distance, from {fit.nearest_m:,.0f} "
        f"to {fit.farthest_m:,.0f} m.",
        f"Shadowing is {fit.shadowing_db:.1f} dB, and decorrelates over "
        f"{calibration.decorrelation_m:.0f} m.",
    ]
    if scenario.has_sectors:
        sentences.append(
            f"The pattern's horizontal cut has a weight of {fit.horizontal_weight:.2f}, and its "
            f"vertical cut of {fit.vertical_weight:.2f}."
        )
    if scenario.terrain:
        sentences.append(f"The loss to terrain has a weight of {fit.terrain_weight:.2f}.")
    return " ".join(sentences)


def sector_rows(calibration: Calibration) -> list[list[str]]:
    """The worst first."""
    return [
        [it.name, f"{it.points:,}", signed(it.offset_db), f"{it.rmse_db:.1f}", signed(it.bias_db)]
        for it in sorted(calibration.sectors, key=lambda sector: -sector.rmse_db)
    ]


def signed(value_db: float) -> str:
    return f"{value_db:+z.1f}".replace("-", "−")
