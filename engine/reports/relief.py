"""The terrain around a cluster as a shaded picture with contours, to lay under any map of it."""

import base64
import io
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from PIL import Image

from engine.common.arrays import Floats
from engine.propagation.ground import Ground
from engine.scenario.layout import Layout
from engine.scenario.parts import ground_of
from engine.scenario.scenario import Scenario

_PIXELS, _LEAST_SAMPLES = 640, 16
# The picture reaches this many times as far as the cluster, for a wide map and for panning.
_REACH = 2.0
_LOW_RGB, _HIGH_RGB = np.array([130, 175, 120]), np.array([215, 165, 105])
_GREY_RGB, _CONTOUR_RGB = np.full(3, 150), np.array([85, 65, 40])
_OPACITY, _CONTOUR_STRENGTH = 0.4, 0.9
# Shading is deepest on the picture's steeper slopes, but not on any gentler than this.
_LEAST_FULL_SLOPE = 0.15
_CONTOUR_STEPS_M, _MOST_CONTOURS = (2, 5, 10, 20, 50, 100, 200, 500), 16


@dataclass(frozen=True)
class Relief:
    picture: Image.Image
    """Clear where there are no heights."""
    reach_m: float
    """From the centre to each edge."""
    contour_step_m: int

    @cached_property
    def data_url(self) -> str:
        self.picture.save(file := io.BytesIO(), "WEBP", quality=70, method=2)
        return f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"


def relief_of(scenario: Scenario, layout: Layout, *, tinted: bool = True) -> Relief | None:
    """Lit from the north-west, and `tinted` by height. None if no terrain lies near the cluster."""
    if (ground := ground_of(scenario)) is None:
        return None
    places_m = [rrh.position_m for rrh in layout.sites] + [user.position_m for user in layout.users]
    # In round steps, so that a small move finds the same picture.
    reach_m = 2.0 ** (np.ceil(3.0 * np.log2(_REACH * max(*map(abs, places_m), 100.0))) / 3.0)
    samples = np.clip(2.0 * reach_m / ground.spacing_m.min(), _LEAST_SAMPLES, _PIXELS)
    return _relief(ground, float(reach_m), int(samples), tinted)


@lru_cache(maxsize=4)
def _relief(ground: Ground, reach_m: float, samples: int, tinted: bool) -> Relief | None:
    heights_m = _smooth_heights_m(ground, reach_m, samples)
    if not (known := ~np.isnan(heights_m)).any():
        return None
    # The colours and contours suit the middle, which is what a map first shows.
    middle_m = heights_m[(slice(_PIXELS // 4, -_PIXELS // 4),) * 2]
    shown_m = heights_m if np.isnan(middle_m).all() else middle_m
    lowest_m, span_m = np.nanmin(shown_m), max(np.nanmax(shown_m) - np.nanmin(shown_m), 10.0)
    fitting = (step_m for step_m in _CONTOUR_STEPS_M if step_m * _MOST_CONTOURS >= span_m)
    step_m = next(fitting, _CONTOUR_STEPS_M[-1])
    southward_m, eastward_m = np.nan_to_num(np.gradient(heights_m))
    heights_m = np.nan_to_num(heights_m)

    ends = (_LOW_RGB, _HIGH_RGB) if tinted else (_GREY_RGB, _GREY_RGB)
    colour = _blend(*ends, (heights_m - lowest_m) / span_m)
    # Ground that rises to the south and to the east faces the light.
    facing = (southward_m + eastward_m) * _PIXELS / (2.0 * reach_m)
    light = np.tanh(facing / max(np.quantile(np.abs(facing[known]), 0.95), _LEAST_FULL_SLOPE))
    colour = _blend(colour, np.where(light > 0.0, 255, 0)[..., None], 0.7 * np.abs(light))
    # The offset keeps a plain at a round height from being one wide contour.
    from_contour_m = np.abs((heights_m + 0.01 + step_m / 2.0) % step_m - step_m / 2.0)
    from_contour_px = from_contour_m / (np.hypot(southward_m, eastward_m) + 1e-6)
    colour = _blend(colour, _CONTOUR_RGB, _CONTOUR_STRENGTH * (1.0 - from_contour_px))
    rgba = np.dstack([colour, np.where(known, 255.0 * _OPACITY, 0.0)]).astype(np.uint8)
    return Relief(Image.fromarray(rgba), reach_m, step_m)


def _smooth_heights_m(ground: Ground, reach_m: float, samples: int) -> Floats:
    """A sample a post, enlarged by cubics, since the slopes between posts would show as facets."""
    axis_m = reach_m * (2.0 * (np.arange(samples) + 0.5) / samples - 1.0)
    heights_m = ground.height_m((axis_m - 1j * axis_m[:, None]).ravel()).reshape(samples, samples)
    picture = Image.fromarray(heights_m.astype(np.float32))
    return np.array(picture.resize((_PIXELS, _PIXELS), Image.Resampling.BICUBIC))


def _blend(first: np.ndarray, second: np.ndarray, share: Floats) -> Floats:
    """Colours, (…, 3), from the first at a share of 0 or less to the second at 1 or more."""
    weight = share.clip(0.0, 1.0)[..., None].astype(np.float32)
    return first.astype(np.float32) + weight * (second - first).astype(np.float32)
