"""Names for the array types that cross module boundaries."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def any_in_row(flags: Bools) -> Bools:
    """`flags.any(axis=1)`, which NumPy's types take for a possible scalar."""
    return np.asarray(flags.any(axis=1))
