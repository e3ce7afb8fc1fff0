"""From a scenario's drive test to its `Calibration`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError, Remedy, question
from engine.common.packed import PackedArray
from engine.common.phrases import counted
from engine.network.network import Network
from engine.propagation.calibration import held_out
from engine.propagation.calibration.covariance import Covariance, estimate_covariance
from engine.propagation.calibration.drive_test import SQUARE_M, DriveTest
from engine.propagation.calibration.fitting import (
    LEAST,
    Fitted,
    Observations,
    fit_shared,
    observe,
    root_mean_square,
)
from engine.propagation.calibration.kriging import krige
from engine.propagation.calibration.residuals import ResidualGrids
from engine.propagation.calibration.result import Calibration, HeldOutSample, MeasuredSector
from engine.propagation.calibration.screening import azimuth_warnings, screen
from engine.propagation.calibration.selection import Corrected, correct_selection, with_unheard
from engine.propagation.model import Propagation
from engine.scenario.calibrating.matching import Matched, match
from engine.scenario.layout import Rrh
from engine.scenario.parameters import centre_fields
from engine.scenario.parts import network_of, propagation_of
from engine.scenario.scenario import Scenario, check_is_scenario

# The parameters that describe the network that was measured.
SETTINGS = (
    "antenna_pattern", "sectors_per_site", "downtilt_deg", "panel_gain_dbi",
    "horizontal_beamwidth_deg", "vertical_beamwidth_deg", "antenna_gain_dbi", "rrh_height_m",
    "user_height_m", "carrier_ghz",
)  # fmt: skip
_LEAST_POINTS, _LEAST_BLOCKS = 40, held_out.FOLDS
_FEW_BLOCKS = 25
_SERVING_ONLY_SHARE = 0.1
_SAMPLE_POINTS = 6000
_INTERVAL_SPREADS = 1.645
# The parameters on which only the uncalibrated model's error and slopes depend.
_UNCALIBRATED = (
    "propagation_model", "line_of_sight", "path_loss_at_1km_db", "path_loss_per_decade_db",
    "min_distance_m",
)  # fmt: skip
_OF_REFERENCE_POWER = ("reference_power_dbm", "max_power_w", "bandwidth_mhz")
_DATA = ("site_list", "drive_test", "patterns", "terrain")
# The folds take about this much of a calibration's time, and the final grids the rest.
_FOLDS_PERCENT = 50


class Prepared(NamedTuple):
    """A drive test that was matched and screened, and is enough to calibrate on."""

    scenario: Scenario
    """The network as it was measured, centred on the drive test."""
    test: DriveTest
    rrhs: list[Rrh]
    network: Network
    model: Propagation
    seen: Observations
    notes: list[str]
    warnings: list[str]


def calibration(scenario: Scenario) -> Calibration:
    """How far off the model is from the scenario's drive test, before and after calibration.

    `points` counts the medians of each cell in each 10 m square. `rmse_before_db` and
    `bias_before_db` are the uncalibrated model's. `rmse_db` and `bias_db` are the calibrated
    model's, on 100 m blocks that were held out, and `new_site_rmse_db` on whole sites that were. A
    bias above 0 means levels predicted too high. `shadowing_db` is the σ about the fit.

    >>> import engine
    >>> scenario = engine.load_scenario(sites="examples/sites.csv", measured="examples/drive.csv")
    >>> result = engine.calibration(scenario)
    >>> result.rmse_db < result.shadowing_db < result.rmse_before_db
    True
    """
    check_is_scenario(scenario)
    return scenario.calibration or _calibrate(scenario)


def calibrated(scenario: Scenario) -> Scenario:
    """The scenario with its model fitted afresh to its drive test."""
    return scenario.replace(calibration=_calibrate(scenario))


def _calibrate(scenario: Scenario) -> Calibration:
    return next(result for *_, result in calibration_steps(scenario) if result)


def as_measured(scenario: Scenario) -> Scenario:
    """Only what a calibration depends on, centred on the drive test.

    Edits and the extra tilt are left out: they are changes to try, made since it was driven.
    """
    test, sites = scenario.drive_test, scenario.site_list
    if test is None or sites is None:
        raise InputError(
            "A calibration needs a list of sites and a drive test. Import both.", "drive_test"
        )
    if test.origin.on_earth != sites.on_earth:
        in_degrees, in_metres = (test, sites) if test.origin.on_earth else (sites, test)
        raise question(
            f"{in_degrees.source} has places on the Earth, and {in_metres.source} has local "
            "metres. Give the coordinate system of the file in metres.",
            Remedy("crs", "EPSG:N"),
        )
    names = (*_DATA, *SETTINGS, *_UNCALIBRATED, *_OF_REFERENCE_POWER, "cluster_carrier_mhz")
    east, north = centre_fields(sites)
    centre = {east: test.frame.centre.real, north: test.frame.centre.imag}
    return Scenario(**{name: getattr(scenario, name) for name in names}, **centre)


def prepare(scenario: Scenario) -> Prepared:
    """The quick part of a calibration, which raises every `InputError` that the whole would."""
    measured = as_measured(scenario)
    test, sites = measured.drive_test, measured.site_list
    assert test is not None and sites is not None
    matched = match(measured, sites, test)
    model, network = propagation_of(measured), network_of(measured, matched.rrhs)
    reference_dbm = network.cells.reference_dbm[matched.points.sector]
    gain_db = matched.points.level - (reference_dbm if test.quantity == "rsrp_dbm" else 0.0)
    seen = observe(model, network, matched.points, gain_db)
    kept, warnings = screen(model, network.cells, seen, _cell_count(seen), _is_of_one_cell(test))
    seen = seen.where(kept)
    warnings += _check_enough(test, matched, seen)
    return Prepared(measured, test, matched.rrhs, network, model, seen, matched.notes, warnings)


def calibration_steps(scenario: Scenario) -> Iterator[tuple[int, int, Calibration | None]]:
    """The per cent done and 100, and with the last of them the result."""
    prepared = prepare(scenario)
    model, network, seen = prepared.model, prepared.network, prepared.seen
    points = seen.points
    # The matrices are small, so BLAS's threads would only wait for each other.
    with threadpool_limits(1):
        held = held_out.HeldOut(*np.empty((3, len(seen.gain_db))))
        folds = held_out.hold_out_blocks(model, seen, _cell_count(seen))
        for number, (members, found) in enumerate(folds, start=1):
            for column, values in zip(held, found, strict=True):
                column[members] = values
            yield _FOLDS_PERCENT * number // held_out.FOLDS, 100, None
        fitted = fit_shared(model, seen, _cell_count(seen))
        residual_db, grids = fitted.residual_db(seen), []
        covariance = estimate_covariance(points.sector, seen.offset_m, points.readings, residual_db)
        known: Iterator[tuple[Complexes, Integers, Floats]] = (
            (seen.offset_m[own], points.readings[own], residual_db[own])
            for _, own in points.of_each_sector()
        )
        one_cell = _is_of_one_cell(prepared.test)
        if corrected := correct_selection(model, network, seen, fitted, one_cell):
            fitted = corrected.fitted
            covariance = covariance.with_variance(fitted.fit.shadowing_db**2)
            known = with_unheard(model, network, seen, corrected)
        for number, sector in enumerate(known):
            yield _FOLDS_PERCENT + (100 - _FOLDS_PERCENT) * number // len(prepared.rrhs), 100, None
            grids.append(krige(covariance, *sector))
        prepared.warnings.extend(azimuth_warnings(network.cells, seen, fitted, bool(corrected)))
        result = _result(prepared, fitted, held, covariance, ResidualGrids.of(grids))
    yield 100, 100, _for_every_cell(result, corrected) if corrected else result


def _result(
    prepared: Prepared,
    fitted: Fitted,
    held: held_out.HeldOut,
    covariance: Covariance,
    grids: ResidualGrids,
) -> Calibration:
    scenario, test, rrhs, seen = prepared.scenario, prepared.test, prepared.rrhs, prepared.seen
    site_numbers = np.array([rrh.site for rrh in rrhs])[seen.points.sector]
    sites, site = np.unique(site_numbers, return_inverse=True)
    new_site_db = None
    if len(sites) > 1:
        errors_db = held_out.hold_out_sites(prepared.model, seen, _cell_count(seen), site)
        new_site_db = root_mean_square(errors_db)
    before_db = seen.uncalibrated_db - seen.gain_db
    return Calibration(
        source=test.source,
        points=len(before_db),
        rmse_before_db=root_mean_square(before_db),
        bias_before_db=before_db.mean(),
        rmse_db=root_mean_square(held.error_db),
        bias_db=held.error_db.mean(),
        block_m=held_out.BLOCK_M,
        within_interval_share=np.mean(np.abs(held.error_db) <= _INTERVAL_SPREADS * held.spread_db),
        fit_rmse_db=root_mean_square(held.fit_error_db),
        new_site_rmse_db=new_site_db,
        sites=len(sites),
        decorrelation_m=covariance.decorrelation_m,
        fit=fitted.fit,
        sectors=_sectors(prepared, fitted, held.error_db),
        grids=grids,
        sample=_sample(prepared, held.error_db),
        reference_power_dbm=scenario.common_reference_dbm,
        settings=[(name, str(getattr(scenario, name))) for name in SETTINGS],
        notes=[*prepared.notes, *_fit_notes(prepared, fitted)],
        warnings=prepared.warnings,
    )


def _for_every_cell(result: Calibration, corrected: Corrected) -> Calibration:
    """Held-out points are as lucky as the rest, so they understate the errors of other cells."""
    fit, before_db = corrected.fitted.fit, corrected.before_db
    new_site_db = math.hypot(fit.shadowing_db, fit.offset_spread_db)
    note = (
        "The log has only the strongest cells at each place, so the fit is corrected for their "
        "luck. The errors are estimated for every cell in range, logged or not. On the logged "
        f"cells alone, the held-out error is {result.rmse_db:.1f} dB."
    )
    changes = {
        "rmse_before_db": math.hypot(root_mean_square(before_db), fit.shadowing_db),
        "bias_before_db": float(before_db.mean()),
        "rmse_db": max(result.rmse_db, fit.shadowing_db),
        "fit_rmse_db": max(result.fit_rmse_db, fit.shadowing_db),
        "new_site_rmse_db": result.new_site_rmse_db and max(result.new_site_rmse_db, new_site_db),
        "notes": (*result.notes, note),
    }
    return result.model_copy(update=changes)


def _is_of_one_cell(test: DriveTest) -> bool:
    return test.several_cells_share < _SERVING_ONLY_SHARE


def _cell_count(seen: Observations) -> int:
    return int(seen.points.cell.max()) + 1


def _has_common_reference(test: DriveTest, rrh: Rrh) -> bool:
    return test.quantity == "rsrp_dbm" and rrh.own.isdisjoint(_OF_REFERENCE_POWER[:2])


def _check_enough(test: DriveTest, matched: Matched, seen: Observations) -> list[str]:
    """Raises if there are too few points, and warns if there are few."""
    count, blocks = len(seen.gain_db), held_out.blocks_of(seen.points.position_m).max() + 1
    spread = f"{counted(count, 'point')} in {counted(blocks, 'block')} of {held_out.BLOCK_M:g} m"
    if count < _LEAST_POINTS or blocks < _LEAST_BLOCKS:
        raise InputError(
            f"{test.source} has too few readings to calibrate on: {spread}, where "
            f"{_LEAST_POINTS} in {_LEAST_BLOCKS} are needed. A point is one cell's readings in a "
            f"{SQUARE_M:g} m square. {' '.join(matched.notes)}",
            "drive_test",
        )
    if blocks < _FEW_BLOCKS:
        return [f"With only {spread}, the fit and its error are both uncertain."]
    return []


def _sectors(prepared: Prepared, fitted: Fitted, error_db: Floats) -> list[MeasuredSector]:
    points = prepared.seen.points
    return [
        MeasuredSector(
            number=prepared.rrhs[sector].number,
            name=prepared.rrhs[sector].name,
            points=len(error_db[own]),
            offset_db=fitted.offsets_db[points.planned_cell(own)],
            rmse_db=root_mean_square(error_db[own]),
            bias_db=error_db[own].mean(),
            has_common_reference=_has_common_reference(prepared.test, prepared.rrhs[sector]),
        )
        for sector, own in points.of_each_sector()
    ]


def _sample(prepared: Prepared, error_db: Floats) -> HeldOutSample:
    seen = prepared.seen
    chosen = np.random.default_rng(0).permutation(len(error_db))[:_SAMPLE_POINTS]
    sector = np.unique(seen.points.sector, return_inverse=True)[1][chosen]
    seen = seen.where(chosen)
    reference_dbm = prepared.network.cells.reference_dbm[seen.points.sector]

    def as_level(gain_db: Floats) -> PackedArray:
        return PackedArray.of(10.0 * (gain_db + reference_dbm), "int16")

    return HeldOutSample(
        east_m=PackedArray.of(seen.points.position_m.real, "int32"),
        north_m=PackedArray.of(seen.points.position_m.imag, "int32"),
        distance_m=PackedArray.of(seen.terms.distance_m, "int32"),
        sector=PackedArray.of(sector, "int32"),
        measured_tenths_dbm=as_level(seen.gain_db),
        before_tenths_dbm=as_level(seen.uncalibrated_db),
        after_tenths_dbm=as_level(seen.gain_db + error_db[chosen]),
    )


def _fit_notes(prepared: Prepared, fitted: Fitted) -> list[str]:
    notes, fit = [], fitted.fit
    if guessed := sum(_has_common_reference(prepared.test, rrh) for rrh in prepared.rrhs):
        notes.append(
            f"The list gives no reference power for {counted(guessed, 'sector')}, so the path "
            f"gain is RSRP minus the scenario's, {prepared.scenario.common_reference_dbm:g} dBm. "
            "An error in that power passes into every SINR, however good the fit."
        )
    weights = {
        "turning": fit.horizontal_weight - LEAST[1],
        "tilting": fit.vertical_weight - LEAST[2],
    }
    if changes := [change for change, spare in weights.items() if spare <= 0.0]:
        notes.append(
            f"The readings show little of the antennas' pattern, so {' or '.join(changes)} a "
            "sector has only a fifth of the pattern's effect here, and may have more in fact."
        )
    return notes
