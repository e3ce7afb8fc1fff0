"""The level layer against plain NumPy, and the cost layer against solving again."""

import tracemalloc

import numpy as np

import engine
from benchmarks.common import print_table, seconds
from engine.scenario.changing import editing
from engine.scenario.parts import gains_of, rrh_height_m


def _plain_level_dbm(scenario: engine.Scenario, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """TR 38.901's formulas, sector by sector over the whole grid."""
    best = np.full((len(y_m), len(x_m)), -np.inf)
    for rrh in scenario.layout().rrhs:
        east, north = x_m - rrh.position_m.real, y_m[:, None] - rrh.position_m.imag
        height_m, distance_m = rrh_height_m(scenario, rrh), np.hypot(east, north)
        azimuth, tilt = np.radians([rrh.attributes[k] for k in ("azimuth_deg", "downtilt_deg")])
        phi = np.arctan2(east, north) - azimuth
        theta = np.pi / 2 + np.arctan2(height_m - scenario.user_height_m, distance_m)
        sine, cosine, forward = np.sin(theta), np.cos(theta), np.cos(phi)
        zenith = np.arccos(np.cos(tilt) * cosine + np.sin(tilt) * forward * sine)
        bearing = np.arctan2(
            np.sin(phi) * sine, np.cos(tilt) * sine * forward - np.sin(tilt) * cosine
        )
        off = ((np.degrees(zenith) - 90) / 65) ** 2 + (np.degrees(bearing) / 65) ** 2
        path_db = gains_of(scenario, [rrh]).mean_path_db(
            slice(1), (x_m + 1j * y_m[:, None]).ravel()
        )
        gain_db = 8 - np.minimum(12 * off, 30) + path_db.reshape(best.shape)
        best = np.maximum(best, gain_db)
    return best + scenario.common_reference_dbm


def _level_row(scenario: engine.Scenario, across: int) -> list[object]:
    step_m = 2.1 * scenario.radius_m / across
    tracemalloc.start()
    mapped = engine.coverage(scenario, resolution_m=step_m)
    grids = tracemalloc.get_traced_memory()[1] / mapped.values.nbytes
    tracemalloc.stop()
    assert np.allclose(mapped.values, _plain_level_dbm(scenario, mapped.x_m, mapped.y_m))
    ours_s = min(seconds(lambda: engine.coverage(scenario, resolution_m=step_m)) for _ in range(3))
    plain_s = seconds(lambda: _plain_level_dbm(scenario, mapped.x_m, mapped.y_m))
    return [len(mapped.x_m), f"{ours_s:.2f}", f"{plain_s / ours_s:.1f}", f"{grids:.1f}"]


def _cost_row(name: str, scenario: engine.Scenario) -> list[object]:
    """The true cost at a place is the mean over 8 new users there, each with its own fading."""
    total_w = engine.solve(scenario.problem()).total_power_w
    mapped, errors, agreed = engine.coverage(scenario, "cost", scenario.radius_m / 3), [], []
    for row, column in np.ndindex(mapped.values.shape):
        place = {"added": True, "x_m": mapped.x_m[column], "y_m": mapped.y_m[row]}
        count = scenario.user_count + 1
        edits = (editing.merged_edits(scenario, "users", {100 + n: place}) for n in range(8))
        problems = (scenario.replace(users=each, user_count=count).problem() for each in edits)
        totals_w = [engine.solve(each, time_limit_s=0.05).total_power_w for each in problems]
        added_w = [each - total_w for each in totals_w if each]
        agreed.append(np.isfinite(mapped.values[row, column]) == (len(added_w) > 4))
        if agreed[-1] and len(added_w) > 4:
            errors.append(abs(mapped.values[row, column] / np.mean(added_w) - 1))
    median, high = np.percentile(errors, [50, 90])
    return [name, len(agreed), f"{median:.0%}", f"{high:.0%}", f"{np.mean(agreed):.0%}"]


def run() -> None:
    sectors = engine.Scenario(rrh_count=60, antenna_pattern="38.901", propagation_model="uma")
    rows = [_level_row(sectors.replace(radius_m=1500), across) for across in (500, 1000)]
    print_table(["Pixels across", "s", "Times plain NumPy's speed", "Peak memory, in grids"], rows)
    light = engine.Scenario(antennas_per_rrh=4, shadowing_db=0)
    cases = {
        "(8,4,4)": light,
        "(8,4,4), micro radios": light.with_radio("micro"),
        "(8,4,2), crowded": light.replace(antennas_per_rrh=2),
        "(5,6,4), `rrh` radios": light.replace(user_count=5, rrh_count=6).with_radio("rrh"),
    }
    print_table(
        ["Network", "Places", "Median error", "90th percentile", "Agrees on service"],
        [_cost_row(name, scenario) for name, scenario in cases.items()],
    )
