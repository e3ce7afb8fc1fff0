"""Coverage maps: the best level and server, the cost of one more user, and the SINR and rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from engine.common import draws
from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.common.validation import ValidatedModel, parameter
from engine.demand.coupling import HIGHEST_SINR
from engine.maps.levels import best_levels
from engine.maps.newcomer import NewcomerCost
from engine.network.places import Frame, positions_m
from engine.optimise.plan import Plan
from engine.optimise.problem import Problem
from engine.optimise.solve import solve
from engine.propagation.gains import as_ratio, parts
from engine.propagation.measurements import LevelTable
from engine.scenario.layout import Layout, Rrh
from engine.scenario.parts import cluster_of, gains_of
from engine.scenario.placing.neighbours import mean_interference_w
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.scenario.traffic.live import live_network
from engine.scenario.wording.model_error import model_error_line


class CoverageLayer(NamedTuple):
    title: str
    colours: str
    """Even from dark to light, so it reads under colour blindness and in grey. Light is good."""
    pixels_across: int
    """Unless a resolution is asked for."""
    page_pixels_across: int
    most_pixels: int


LAYERS = {
    "level": CoverageLayer("RSRP (dBm)", "viridis", 400, 240, 16_000_000),
    "server": CoverageLayer("Best server", "", 400, 240, 16_000_000),
    "cost": CoverageLayer("Cost of one more user (W)", "viridis_r", 120, 70, 1_000_000),
    "uncertainty": CoverageLayer("Uncertainty (dB)", "viridis_r", 400, 240, 4_000_000),
    "sinr": CoverageLayer("Conventional SINR (dB)", "viridis", 200, 100, 1_000_000),
    "rate": CoverageLayer("Conventional rate (Mbit/s)", "viridis", 200, 100, 1_000_000),
}
CONVENTIONAL_LAYERS = ("sinr", "rate")
DEFAULT_THRESHOLD_DBM = -100.0
# Measurements are sparse, and would vanish in fine pixels.
_MEASURED_PIXELS_ACROSS = 80
_FADINGS, _PLACES_AT_ONCE = 5, 8192


class _Request(ValidatedModel):
    layer: Literal["level", "server", "cost", "uncertainty", "sinr", "rate"] = parameter(
        ..., "Layer", "What each pixel holds."
    )
    resolution_m: float | None = parameter(
        None, "Resolution", "A pixel's side.", (0.01, 1e5), unit="m"
    )


@dataclass(frozen=True, eq=False)
class Coverage:
    layer: str
    values: Floats
    """(rows from the north, columns from the west). NaN where there is none, or nobody can serve.

    level: dBm. server: an index into `rrh_names`, the problem's RRHs. cost: W. sinr: dB.
    rate: Mbit/s, with all of a cell's resource blocks.
    uncertainty: the σ of the best level's error, in dB.
    """
    x_m: Floats
    y_m: Floats
    """Of the pixels' centres, east and north of the scenario's."""
    resolution_m: float
    rrh_names: tuple[str, ...]
    frame: Frame | None
    measured: bool = False
    model_error: str = ""
    """On real sites, a sentence on how far off the levels are."""

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"<Coverage: {self.layer}, {columns} × {rows} pixels of {self.resolution_m:.3g} m>"

    def share_above(self, value: float) -> float:
        """Of the map's area; or, with measurements, of the pixels that have one."""
        counted = np.isfinite(self.values).sum() if self.measured else self.values.size
        return float((self.values >= value).sum() / max(counted, 1))


def coverage(
    scenario: Scenario,
    layer: str = "level",
    resolution_m: float | None = None,
    plan: Plan | None = None,
    awake_only: bool = False,
) -> Coverage:
    """A map of the area in which users are drawn, with no shadowing.

    `cost`, and `awake_only`, which leaves sleeping RRHs out, solve it unless given a plan.
    `sinr` and `rate` are of the conventional network at the peak, and need traffic.

    >>> import engine
    >>> engine.coverage(engine.Scenario(), layer="level", resolution_m=10)
    <Coverage: level, 106 × 106 pixels of 10 m>
    """
    check_is_scenario(scenario)
    request, layout = _Request(layer=layer, resolution_m=resolution_m), scenario.layout()
    map_grid(scenario, layout, request.layer, request.resolution_m)
    problem = scenario.problem() if awake_only or request.layer == "cost" else None
    if problem and plan is None:
        plan = solve(problem)
    if (
        problem
        and plan
        and plan.links is not None
        and plan.links.shape != problem.channels.shape[:2]
    ):
        raise InputError(f"plan has shape {plan.links.shape}, so it is not for {problem}.", "plan")
    asleep = layout.asleep(plan.links) if awake_only and plan and plan.links is not None else ()
    priced = (problem, plan) if problem and plan else None
    return coverage_of(scenario, layout, request.layer, request.resolution_m, asleep, priced)


def coverage_of(
    scenario: Scenario,
    layout: Layout,
    layer: str,
    resolution_m: float | None,
    asleep: Sequence[bool] = (),
    planned: tuple[Problem, Plan] | None = None,
    pixels_across: int | None = None,
) -> Coverage:
    """asleep: the RRHs to leave out, (N,). planned: what `cost` is priced on."""
    x_m, y_m, step_m = map_grid(scenario, layout, layer, resolution_m, pixels_across)
    measured = scenario.propagation.measured
    used = np.flatnonzero(~np.array(asleep or [False] * len(layout.rrhs)))
    rrhs = [layout.rrhs[index] for index in used]
    if not rrhs and layer != "cost":
        raise InputError("Every RRH is asleep, so there is no coverage to map.")
    if layer == "cost":
        assert planned is not None
        values = _cost_w(scenario, layout, *planned, (x_m + 1j * y_m[:, None]).ravel())
    elif layer in CONVENTIONAL_LAYERS:
        awake = np.isin(np.arange(len(layout.rrhs)), used)
        values = _conventional(scenario, layer, awake, (x_m, y_m, step_m))
    else:
        if measured:
            level_dbm, server = _measured(layout, measured.table, rrhs, (x_m, y_m, step_m))
            level_dbm += measured.offset_db + scenario.common_reference_dbm
        else:
            level_dbm, server = best_levels(gains_of(scenario, rrhs), x_m, y_m)
        values = np.where(
            np.isfinite(level_dbm), level_dbm if layer == "level" else used[server], np.nan
        )
        if layer == "uncertainty":
            values = _spread_db(scenario, rrhs, x_m + 1j * y_m[:, None], server)
    names = tuple(rrh.name for rrh in layout.rrhs)
    grid = values.reshape(len(y_m), len(x_m))
    basis = bool(measured), model_error_line(scenario)
    return Coverage(layer, grid, x_m, y_m, step_m, names, layout.frame, *basis)


def _spread_db(
    scenario: Scenario, rrhs: list[Rrh], places_m: Complexes, server: Integers
) -> Floats:
    """Of each place's own server."""
    spread_db = np.empty(places_m.shape)
    for index in np.unique(server).tolist():
        own = server == index
        spread_db[own] = gains_of(scenario, [rrhs[index]]).spread_db(places_m[own])[:, 0]
    return spread_db


def map_grid(
    scenario: Scenario,
    layout: Layout,
    layer: str,
    resolution_m: float | None,
    across: int | None = None,
) -> tuple[Floats, Floats, float]:
    """The centres from the west and from the north, and the side. Refuses what has no map."""
    model = scenario.propagation
    if not scenario.has_places:
        raise InputError("Imported channels have no positions, so they have no coverage map.")
    if model.measured and layer == "cost":
        raise InputError(
            "Measured levels say nothing of one more user's cost. Choose another layer.", "layer"
        )
    if layer == "uncertainty" and not model.calibrated:
        raise InputError("The uncertainty is known only from a drive test. Import one.", "layer")
    places_m = np.array(
        [*(site.position_m for site in layout.sites), *(user.position_m for user in layout.users)]
    )
    if model.measured:
        table = model.measured.table
        heard = np.isfinite(table.strongest([site.number for site in layout.sites]))
        places_m = np.append(places_m, _measured_places_m(layout, table)[heard])
        across = _MEASURED_PIXELS_ACROSS
    else:
        places_m = np.append(places_m, layout.radius_m * np.array([1 + 1j, -1 - 1j]))
    low, high = (complex(end(places_m.real), end(places_m.imag)) for end in (np.min, np.max))
    span_m = max((high - low).real, (high - low).imag, 10.0)
    step_m = resolution_m or 1.05 * span_m / (across or LAYERS[layer].pixels_across)
    middle, sides_m = (low + high) / 2.0, ((high - low).real, (high - low).imag)
    columns, rows = (2 * math.ceil((side_m + 0.05 * span_m) / step_m / 2.0) for side_m in sides_m)
    if columns * rows > (most := LAYERS[layer].most_pixels):
        least_m = 1.02 * step_m * math.sqrt(columns * rows / most)
        raise InputError(
            f"resolution_m is {step_m:g}, which makes {columns * rows:,} pixels; allowed for "
            f"{layer}: {most:,}, from about {least_m:.3g} m.",
            "resolution_m",
        )
    east, south = (step_m * (np.arange(count) - (count - 1) / 2.0) for count in (columns, rows))
    return middle.real + east, middle.imag - south, step_m


def _measured_places_m(layout: Layout, table: LevelTable) -> Complexes:
    assert layout.frame is not None
    return positions_m(table.positions, layout.frame)


def _measured(
    layout: Layout, table: LevelTable, rrhs: list[Rrh], grid: tuple[Floats, Floats, float]
) -> tuple[Floats, np.ndarray]:
    """Each pixel has the median of its positions' best levels, and that position's server."""
    (x_m, y_m, _), places_m = grid, _measured_places_m(layout, table)
    best, server = np.full(len(places_m), -np.inf), np.zeros(len(places_m), np.int64)
    for index, rrh in enumerate(rrhs):
        level = table.strongest([rrh.number])
        best, server = np.maximum(best, level), np.where(level > best, index, server)
    heard = np.flatnonzero(np.isfinite(best))
    pixels, middle = _median_places(places_m[heard], best[heard], grid)
    middle = heard[middle]
    size = len(x_m) * len(y_m)
    level_dbm, servers = np.full(size, -np.inf), np.zeros(size, np.int64)
    level_dbm[pixels], servers[pixels] = best[middle], server[middle]
    return level_dbm, servers


def _median_places(
    places_m: Complexes, values: Floats, grid: tuple[Floats, Floats, float]
) -> tuple[Integers, Integers]:
    """The pixels that hold a place, and for each the index of its place of median value."""
    x_m, y_m, step_m = grid
    column = np.rint((places_m.real - x_m[0]) / step_m).astype(int).clip(0, len(x_m) - 1)
    row = np.rint((y_m[0] - places_m.imag) / step_m).astype(int).clip(0, len(y_m) - 1)
    order = np.lexsort((values, pixel := row * len(x_m) + column))
    pixels, starts, counts = np.unique(pixel[order], return_index=True, return_counts=True)
    return pixels, order[starts + (counts - 1) // 2]


def _conventional(
    scenario: Scenario, layer: str, awake: Bools, grid: tuple[Floats, Floats, float]
) -> Floats:
    """Each pixel's SINR or rate, at the loads that the peak's traffic puts on the awake RRHs."""
    live, (x_m, y_m, _) = live_network(scenario), grid
    state = live.model.state(live.peak.traffic_mbps, awake, live.neighbour_load)
    pixels_m = (x_m + 1j * y_m[:, None]).ravel()
    sinr = np.full(len(pixels_m), np.nan)
    if live.propagation.measured:
        pixels, middle = _median_places(live.model.survey.places.position_m, state.sinr, grid)
        sinr[pixels] = state.sinr[middle]
    else:
        gains = live.cluster.gains
        for part in parts(len(pixels_m), len(awake)):
            gain = as_ratio(gains.mean_db(pixels_m[part]))
            sinr[part] = state.sinr_at(gain, mean_interference_w(scenario, pixels_m[part]))
    if layer == "rate":
        return live.cluster.mbps_per_bps_hz * np.log2(1.0 + np.minimum(sinr, HIGHEST_SINR))
    return 10.0 * np.log10(np.where(sinr > 0.0, sinr, np.nan))


def _cost_w(
    scenario: Scenario, layout: Layout, problem: Problem, plan: Plan, places_m: Complexes
) -> Floats:
    """The mean over a few fadings in which it can be served. NaN unless that is most of them."""
    cluster = cluster_of(scenario, layout)
    gains, error_share = cluster.gains, cluster.link.error_share(cluster.antennas)
    newcomer = NewcomerCost(problem, plan, scenario.demand.target_db, error_share)
    numbers = np.array([rrh.number for rrh in layout.rrhs])[:, None]
    # No user has the number 0.
    fadings = [
        draws.complex_normal(
            seed, draws.Purpose.FADING, 0, numbers, np.arange(problem.antennas_per_rrh)
        )
        for seed in range(_FADINGS)
    ]
    means_w, noise_w = [], cluster.noise_w
    for start in range(0, len(places_m), _PLACES_AT_ONCE):
        some_m = places_m[start : start + _PLACES_AT_ONCE]
        floor_w = noise_w + mean_interference_w(scenario, some_m)
        amplitudes = 10.0 ** (gains.mean_db(some_m) / 20.0) / np.sqrt(floor_w)[:, None]
        costs_w = np.array([newcomer.cost_w(amplitudes, fading) for fading in fadings])
        served = np.isfinite(costs_w)
        mean_w = np.where(served, costs_w, 0.0).sum(axis=0) / np.maximum(served.sum(axis=0), 1)
        means_w.append(np.where(2 * served.sum(axis=0) > _FADINGS, mean_w, np.nan))
    return np.concatenate(means_w)
