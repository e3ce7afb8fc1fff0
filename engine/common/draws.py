"""Random numbers addressed by what they are for, not by the order in which they are drawn.

Each number is a hash (SplitMix64) of the seed, a purpose and some indices. So adding a user or an
antenna changes no other draw, and a seed means the same under every release of NumPy.
"""

from enum import IntEnum
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray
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


_Hashes = NDArray[np.uint64]
# As arrays, since NumPy would convert a scalar at each use, which takes longer than a small hash.
_INCREMENT, _FIRST_FACTOR, _SECOND_FACTOR = (
    np.array(each, np.uint64)
    for each in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_BITS = {count: np.array(count, np.uint64) for count in (12, 27, 30, 31)}


def _mixed(state: _Hashes, key: ArrayLike) -> _Hashes:
    state = (state ^ np.asarray(key).astype(np.uint64)) + _INCREMENT
    state = (state ^ (state >> _BITS[30])) * _FIRST_FACTOR
    state = (state ^ (state >> _BITS[27])) * _SECOND_FACTOR
    return state ^ (state >> _BITS[31])


@lru_cache(maxsize=256)
def _stream(seed: int, purpose: Purpose) -> _Hashes:
    return _mixed(_mixed(np.zeros(1, np.uint64), seed), int(purpose))


def uniform(seed: int, purpose: Purpose, *indices: ArrayLike) -> Floats:
    """Numbers in (0, 1), in the shape to which `indices` broadcast."""
    state = reduce(_mixed, indices, _stream(seed, purpose))
    return ((state >> _BITS[12]).astype(np.float64) + 0.5) / 2.0**52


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
