"""How a coverage layer is coloured and described, on the page and in files."""

import math

import numpy as np

from engine.maps.coverage import CONVENTIONAL_LAYERS, LAYERS, Coverage
from engine.reports.mapping.layers import Raster, Scale
from engine.reports.palette import CATEGORY_COLOURS
from engine.reports.wording import percent, watts


def raster_of(coverage: Coverage, limits: tuple[float, float] | None = None) -> Raster:
    """limits: of the colour scale, for maps that share one."""
    grid = coverage.values, complex(coverage.x_m[0], coverage.y_m[0]), float(coverage.resolution_m)
    if (layer := coverage.layer) == "server":
        return Raster(*grid, CATEGORY_COLOURS, coverage.rrh_names)
    least, most = limits or value_range(coverage)
    return Raster(*grid, Scale(LAYERS[layer].colours, least, most, LAYERS[layer].title))


def value_range(coverage: Coverage) -> tuple[float, float]:
    """In round numbers, and without the few extreme pixels."""
    known = coverage.values[np.isfinite(coverage.values)]
    low, high = np.percentile(known, [0.5, 98.0]) if known.size else (0.0, 1.0)
    step = (
        5.0
        if coverage.layer in ("level", "sinr")
        else 10.0 ** math.floor(math.log10(max(high - low, 0.1)))
    )
    low = step * math.floor(low / step)
    return low, max(step * math.ceil(high / step), low + step)


def caption(coverage: Coverage, threshold_dbm: float) -> str:
    area = "the measured area" if coverage.measured else "the area"
    basis = "Measured." if coverage.measured else "Modelled outdoors, with no shadowing."
    if coverage.model_error:
        basis += f" {coverage.model_error}"
    if coverage.layer == "uncertainty":
        least_db, median_db, most_db = np.percentile(coverage.values, [0, 50, 100])
        return (
            f"The error of the predicted RSRP has a standard deviation of {least_db:.1f} to "
            f"{most_db:.1f} dB, and {median_db:.1f} dB at the median place. It is least near "
            "measurements of the strongest cell."
        )
    if coverage.layer == "level":
        share = percent(coverage.share_above(threshold_dbm))
        return (f"{share} of {area} has an RSRP above {threshold_dbm:g} dBm. ").replace(
            "-", "−"
        ) + basis
    if coverage.layer == "server":
        return (
            "Each colour shows where one RRH is strongest. Colours repeat after "
            f"{len(CATEGORY_COLOURS)} RRHs. {basis}"
        )
    served = np.isfinite(coverage.values)
    if coverage.layer in CONVENTIONAL_LAYERS:
        median, worst = np.percentile(coverage.values[served], [50, 5]) if served.any() else (0, 0)
        unit = "dB" if coverage.layer == "sinr" else "Mbit/s"
        alone = " A user gets the share of this that its cell has free." if unit != "dB" else ""
        return (
            f"The conventional network at the peak gives {median:.1f} {unit} at the median place, "
            f"and under {worst:.1f} {unit} in the worst 5 % of {area}.{alone} {basis}"
        ).replace("-", "−")
    if not served.any():
        return "No more users can be served anywhere."
    blank = (
        ""
        if served.all()
        else (f" In the blank {percent(1.0 - served.mean())}, no more users can be served.")
    )
    median_w = float(np.median(coverage.values[served]))
    return (
        f"One more user adds about {watts(median_w)} at the median place, if the others keep their "
        f"links. Planning afresh can cost far less in a crowded or sleeping network.{blank} "
        f"{coverage.model_error}"
    ).rstrip()
