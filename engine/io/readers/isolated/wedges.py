"""A sector that is drawn as a wedge, or an omnidirectional cell as a circle."""

import cmath
import math
from typing import Any

# Rounded coordinates make a wedge's radii differ a little.
_MOST_SPREAD = 0.06
_MOST_CORNERS, _LEAST_IN_CIRCLE = 400, 8


def apex_and_azimuth(ring: list[Any]) -> tuple[list[float], float | None] | None:
    """The site as [x, y], and the direction of the wedge's middle. None for any other shape."""
    if len(ring) > _MOST_CORNERS:
        return None
    corners = list(dict.fromkeys(complex(float(point[0]), float(point[1])) for point in ring))
    if len(corners) < 3:
        return None
    middle = sum(corners) / len(corners)
    could_be_degrees = abs(middle.real) <= 180.0 and abs(middle.imag) <= 90.0
    # Some tools draw on the ground, and some as if a degree east were as long as one north.
    for east_scale in (math.cos(math.radians(middle.imag)), 1.0) if could_be_degrees else (1.0,):
        flat = [complex(east_scale * each.real, each.imag) for each in corners]
        centre = sum(flat) / len(flat)
        if len(flat) >= _LEAST_IN_CIRCLE and _spread(flat, centre) < _MOST_SPREAD / 3:
            return [round(middle.real, 9), round(middle.imag, 9)], None
        # The apex has two long sides, and each point of the arc at least one short one.
        sides = [abs(each - flat[index - 1]) for index, each in enumerate(flat)]
        apex = max(
            range(len(flat)), key=lambda index: min(sides[index], sides[(index + 1) % len(flat)])
        )
        if len(flat) <= 4:
            apex = min(range(len(flat)), key=lambda index: round(_spread(flat, flat[index]), 2))
        if _spread(flat, flat[apex]) < _MOST_SPREAD:
            azimuth_deg = 90.0 - math.degrees(cmath.phase(centre - flat[apex]))
            return [corners[apex].real, corners[apex].imag], round(azimuth_deg) % 360
    return None


def _spread(corners: list[complex], centre: complex) -> float:
    """Of the distances from `centre` to the other corners, as a share of the longest."""
    radii = [abs(each - centre) for each in corners if each != centre]
    return 1.0 - min(radii) / max(radii) if radii else 1.0
