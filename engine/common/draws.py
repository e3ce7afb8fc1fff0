"""Random numbers addressed by what they are for, not by the order in which they are drawn.

Each number is a hash (SplitMix64) of the seed, a purpose and some indices. So adding a user or an
antenna changes no other draw, and a seed means the same under every release of NumPy.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from engine.common.arrays import Complexes, Floats


class Purpose(IntEnum):
    """Stored scenarios depend on these values: add to them, but change none."""

    RRH_POSITION = 1
    USER_POSITION = 2
    USER_CHOICE = 3
    SHADOWING = 4
    FADING = 5
    LINE_OF_SIGHT = 6
    INDOORS = 7
    WALL = 8
    DIRECT_RAY = 9
    PRESENCE = 10


def uniform(seed: int, purpose: Purpose, *indices: ArrayLike) -> Floats:
    """Numbers in (0, 1), in the shape to which `indices` broadcast."""
    state = np.zeros(1, np.uint64)
    for key in (seed, int(purpose), *indices):
        state = (state ^ np.asarray(key).astype(np.uint64)) + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state ^= state >> np.uint64(31)
    return ((state >> np.uint64(12)).astype(np.float64) + 0.5) / 2.0**52


def normal(seed: int, purpose: Purpose, *indices: ArrayLike) -> Floats:
    return ndtri(uniform(seed, purpose, *indices))


def complex_normal(seed: int, purpose: Purpose, *indices: ArrayLike) -> Complexes:
    """Circularly symmetric, with unit variance."""
    real, imag = (normal(seed, purpose, *indices, part) for part in (0, 1))
    return (real + 1j * imag) / np.sqrt(2.0)


def in_disc(radius: Floats | float, seed: int, purpose: Purpose, *indices: ArrayLike) -> Complexes:
    """Points x + iy, uniform in a disc about the origin."""
    area, turn = (uniform(seed, purpose, *indices, part) for part in (0, 1))
    return radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
