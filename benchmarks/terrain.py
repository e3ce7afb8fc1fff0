"""Diffraction against ITU-R P.1812's cases, pycraf and plain NumPy, and what terrain costs.

pycraf is compared if it is installed. The reference cases and the real elevation files are other
people's, and are checked if TERRAIN_SAMPLES names a folder with them: eeveetza/Py1812's cases as
p1812_cases.csv and p1812_profiles.csv, and the three files below, from araichev/wavetrace,
rspatial/terra and landlab/landlab on GitHub.
"""

import csv
import importlib.util
import os
import tempfile
import tracemalloc
import warnings
from collections import defaultdict
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import engine
from benchmarks.common import print_table, seconds
from engine.network.places import Frame, PlaceList
from engine.propagation.diffraction import EARTH_RADIUS_M, bullington_db
from engine.propagation.terrain import Terrain
from engine.scenario.parts import ground_of

_SIDE_M, _CARRIER_GHZ = 9000.0, 1.8
# A list of one site in each file, its coordinate system, and the height that is listed there.
_REAL_FILES = {
    "S36E174.SRTMGL3.hgt.zip": ("lat,lon\n-35.658841,174.281534", None, 385),
    "elev_vinschgau.tif": ("x,y\n629875,5168625", "EPSG:32632", 2030),
    "srtm_colorado.asc": ("lat,lon\n40.15,-105.5", None, 2754),
}


def _hills(spacing_m: float) -> Terrain:
    """Made up, with a σ of 50 m and slopes of about 1 in 8."""
    posts = int(_SIDE_M / spacing_m)
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(posts, posts)), 300 / spacing_m)
    to_pixel = np.array([posts * (0.5 + 0.5j), 1 / spacing_m, -1j / spacing_m, 0, 0, 0])
    return Terrain.of("hills", Frame(0j, False), to_pixel, 500 + 50 * noise / noise.std())


def _town(site_count: int, radius_m: float) -> engine.Scenario:
    """The cluster is 60 sectors. Any further sites are its neighbours."""
    area, turn = np.random.default_rng(1).random((2, site_count))
    sites_m = radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return engine.Scenario(
        site_list=PlaceList(x_m=sites_m.real.tolist(), y_m=sites_m.imag.tolist()),
        centre_x_m=0,
        centre_y_m=0,
        rrh_count=60,
        user_count=60,
        antennas_per_rrh=4,
        antenna_pattern="38.901",
        propagation_model="uma",
        carrier_ghz=_CARRIER_GHZ,
    )


def _best_seconds(action, repeats: int = 5) -> float:
    return min(seconds(action) for _ in range(repeats))


def _plain_db(
    grid: np.ndarray, start: complex, ends: np.ndarray, lengths_m: np.ndarray, points: int
):
    """The same loss over the ground and over level ground, at even points of each path."""
    t = np.linspace(0.0, 1.0, points + 2)
    pixels = start + (ends[:, None] - start) * t
    ground_m = map_coordinates(grid, [pixels.imag, pixels.real], order=1)
    length_m, losses_db = lengths_m[:, None], []
    for z in (ground_m, np.zeros_like(ground_m)):
        first_m, last_m, x = z[:, :1] + 30.0, z[:, -1:] + 1.5, length_m * t[1:-1]
        c = z[:, 1:-1] + x * (length_m - x) / (2 * EARTH_RADIUS_M)
        c -= first_m + (last_m - first_m) * t[1:-1]
        scale = 2 * lengths_m * _CARRIER_GHZ / 0.2998
        clear = (c / np.sqrt(x * (length_m - x))).max(axis=1) * np.sqrt(scale)
        blocked = np.sqrt(np.abs(scale * (c / x).max(axis=1) * (c / (length_m - x)).max(axis=1)))
        nu = np.where(clear < 0, clear, blocked)
        edge_db = np.where(nu > -0.78, 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1), 0)
        losses_db.append(edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 2e-5 * lengths_m))
    return np.maximum(losses_db[0] - losses_db[1], 0.0)


def _pycraf_paths_per_s(grid: np.ndarray) -> float:
    """Its fastest route: a map of 30 m pixels on one thread, from profiles of 10 m already cut."""
    from astropy import units
    from pycraf import pathprof

    pathprof.set_num_threads(1)
    side, step = 0.0225 * units.deg, 0.972 * units.arcsec
    with warnings.catch_warnings(), redirect_stdout(None), tempfile.TemporaryDirectory() as empty:
        warnings.simplefilter("ignore")
        with pathprof.SrtmConf.set(srtm_dir=empty, download="never"):
            paths = pathprof.height_map_data(9.5 * units.deg, 0.5 * units.deg, side, side, step)
    profiles = paths["height_profs"]
    profiles[:] = np.resize(grid[:, : profiles.shape[1]], profiles.shape)
    conditions = _CARRIER_GHZ * units.GHz, 290 * units.K, 1013 * units.hPa
    heights = 30 * units.m, 1.5 * units.m
    solve = partial(pathprof.atten_map_fast, *conditions, *heights, 50 * units.percent, paths)
    return paths["dist_map"].size / _best_seconds(solve, 3)


def _speed_row(spacing_m: float) -> list[str]:
    """From one mast to each 30 m pixel of a square of 2.5 km: paths of 960 m on average."""
    hilly = _town(20, 1500).replace(terrain=_hills(spacing_m))
    ground, axis_m = ground_of(hilly), np.linspace(-1250, 1250, 84)
    places_m, grid = (axis_m + 1j * axis_m[:, None]).ravel(), hilly.terrain.heights_m
    mast = ground.ends(np.zeros(1, complex), 30.0)

    def ours() -> np.ndarray:
        return ground.paths(mast, ground.ends(places_m, 1.5), _CARRIER_GHZ).diffraction_db[0]

    def plain() -> np.ndarray:
        pixels, points = ground.pixels(places_m), round(960 / spacing_m)
        return _plain_db(grid, mast.pixel[0], pixels, np.abs(places_m), points)

    assert np.median(np.abs(ours() - plain())) < 0.5
    rate, plain_rate = (len(places_m) / _best_seconds(each, 15) for each in (ours, plain))
    against_pycraf = "–"
    if importlib.util.find_spec("pycraf"):
        against_pycraf = f"{rate / _pycraf_paths_per_s(grid):.1f}"
    return [f"{spacing_m:g} m", f"{rate:,.0f}", against_pycraf, f"{rate / plain_rate:.1f}"]


def _map_cells(flat: engine.Scenario, hilly: engine.Scenario) -> list[str]:
    step_m = 2.1 * flat.layout().radius_m / 500
    flat_s, hilly_s = (
        _best_seconds(partial(engine.coverage, each, resolution_m=step_m), 3)
        for each in (flat, hilly)
    )
    tracemalloc.start()
    mapped = engine.coverage(hilly, resolution_m=step_m)
    grids = tracemalloc.get_traced_memory()[1] / mapped.values.nbytes
    tracemalloc.stop()
    return [f"{hilly_s:.2f}", f"{hilly_s / flat_s:.1f}", f"{grids:.1f}"]


def _draw_ratio(flat: engine.Scenario, hilly: engine.Scenario) -> str:
    def draws(scenario: engine.Scenario) -> None:
        for seed in range(10):
            scenario.replace(seed=seed).problem()

    flat_s, hilly_s = (_best_seconds(partial(draws, each)) for each in (flat, hilly))
    return f"{hilly_s / flat_s:.2f}"


def _cost_row(spacing_m: float) -> list[str]:
    terrain, alone = _hills(spacing_m), _town(20, 1500)
    among = _town(180, _SIDE_M / 2).replace(neighbour_load=0.3)
    return [
        f"{spacing_m:g} m",
        *_map_cells(alone, alone.replace(terrain=terrain)),
        *(_draw_ratio(each, each.replace(terrain=terrain)) for each in (alone, among)),
    ]


def _rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _reference_errors_db(folder: Path) -> list[float]:
    profiles, errors_db = defaultdict(list), []
    for row in _rows_of(folder / "p1812_profiles.csv"):
        profiles[row["profile"]].append(
            [row[key] for key in ("distance_km", "ground_m", "clutter_m")]
        )
    for case in _rows_of(folder / "p1812_cases.csv"):
        distance_km, ground_m, clutter_m = np.array(profiles[case["profile"]], float).T
        # The antennas' heights are above the bare ground.
        ground_m[1:-1] += clutter_m[1:-1]
        heights_m = float(case["tx_height_m"]), float(case["rx_height_m"])
        found_db = bullington_db(
            1e3 * distance_km, ground_m, heights_m, float(case["f_ghz"]), 19_113e3
        )
        errors_db.append(abs(found_db - float(case["bullington_db_at_19113km"])))
    return errors_db


def _real_file_row(path: Path) -> list[str]:
    sites, crs, listed_m = _REAL_FILES[path.name]
    with tempfile.TemporaryDirectory() as folder:
        (site_list := Path(folder) / "site.csv").write_text(sites)
        scenario = engine.load_scenario(sites=site_list, crs=crs, terrain=path)
    ground = ground_of(scenario)
    pixel = ground.pixels(np.zeros(1, complex)).round()[0]
    nearest_m = scenario.terrain.heights_m[int(pixel.imag), int(pixel.real)]
    at_site_m = ground.height_m(np.zeros(1, complex))[0]
    return [path.name, str(listed_m), f"{nearest_m:.1f}", f"{at_site_m:.1f}"]


def run() -> None:
    speeds = ["Posts", "Paths a second", "Times pycraf's", "Times plain NumPy's"]
    print_table(speeds, map(_speed_row, (30, 10)))
    headers = ["Posts", "Map, s", "Times a flat map", "Peak memory, in grids", "Times a flat draw"]
    print_table([*headers, "The same among 480 neighbours"], map(_cost_row, (90, 30, 10)))
    if samples := os.environ.get("TERRAIN_SAMPLES"):
        errors_db = _reference_errors_db(Path(samples))
        print_table(
            ["Reference cases", "Largest error, dB"], [[len(errors_db), f"{max(errors_db):.1g}"]]
        )
        rows = (_real_file_row(Path(samples) / name) for name in _REAL_FILES)
        print_table(["File", "Listed, m", "Nearest post, m", "Between posts, m"], rows)
