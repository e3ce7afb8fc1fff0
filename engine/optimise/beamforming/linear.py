"""Small dense linear algebra, in place. At these sizes a LAPACK call costs more than its work.

Each routine acts on the leading `size` rows and columns of its arrays.
"""

import math
from typing import Any

from numpy.typing import NDArray

from engine.common.arrays import Complexes, Floats
from engine.jit.decorators import subroutine


@subroutine
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(source.size):
        target.flat[index] = source.flat[index]


@subroutine
def fill(array: NDArray[Any], value: float) -> None:
    for index in range(array.size):
        array.flat[index] = value


@subroutine
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for index in range(len(left)):
        result += left[index] * right[index]
    return result


@subroutine
def total(values: Floats) -> float:
    result = 0.0
    for index in range(len(values)):
        result += values[index]
    return result


@subroutine
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@subroutine
def square(value: float) -> float:
    """numba compiles `value**2` to a loop, which keeps the loops around it from vectorising."""
    return value * value


@subroutine
def scaled(value: complex, factor: float) -> complex:
    """value × factor, without promoting the factor to a complex number."""
    return complex(value.real * factor, value.imag * factor)


@subroutine
def cholesky_row(matrix: Complexes, row: int, least_pivot: float) -> float:
    """Turn one more row of a Hermitian matrix's lower triangle into that of its factor.

    The factor's diagonal is stored inverted. `least_pivot` is what the pivot is known to reach,
    and stands in where rounding has eaten it. Returns diagonal / pivot: the factor by which
    cancellation has magnified rounding errors.
    """
    diagonal = matrix[row, row].real
    pivot = diagonal
    for column in range(row):
        entry = matrix[row, column]
        for inner in range(column):
            entry -= matrix[row, inner] * matrix[column, inner].conjugate()
        entry = scaled(entry, matrix[column, column].real)
        matrix[row, column] = entry
        pivot -= square(entry.real) + square(entry.imag)
    pivot = max(pivot, least_pivot)
    matrix[row, row] = 1.0 / math.sqrt(pivot)
    return diagonal / pivot


@subroutine
def cholesky_solve(factor: Complexes, size: int, vector: Complexes) -> None:
    for row in range(size):
        entry = vector[row]
        for column in range(row):
            entry -= factor[row, column] * vector[column]
        vector[row] = scaled(entry, factor[row, row].real)
    for row in range(size - 1, -1, -1):
        entry = scaled(vector[row], factor[row, row].real)
        vector[row] = entry
        for column in range(row):
            vector[column] -= factor[row, column].conjugate() * entry


@subroutine
def lu_factor(matrix: Floats, size: int) -> bool:
    """Eliminate without row exchanges, and say whether every pivot was positive.

    For I − A with A ≥ 0 that holds exactly when A's spectral radius is below 1; for a symmetric
    matrix, when it is positive definite. Neither kind needs exchanges to be stable.
    """
    for step in range(size):
        if not matrix[step, step] > 0.0:
            return False
        eliminate(matrix, size, step)
    return True


@subroutine
def eliminate(matrix: Floats, size: int, step: int) -> None:
    """One column of an LU factorisation."""
    pivot_row, inverse = matrix[step, step + 1 : size], 1.0 / matrix[step, step]
    for row in range(step + 1, size):
        factor = matrix[row, step] * inverse
        matrix[row, step] = factor
        add_multiple(matrix[row, step + 1 : size], -factor, pivot_row)


@subroutine
def lu_solve(factor: Floats, size: int, vector: Floats) -> None:
    for row in range(size):
        vector[row] -= dot(factor[row, :row], vector)
    for row in range(size - 1, -1, -1):
        known = dot(factor[row, row + 1 : size], vector[row + 1 : size])
        vector[row] = (vector[row] - known) / factor[row, row]


@subroutine
def lu_solve_transposed(factor: Floats, size: int, vector: Floats) -> None:
    for row in range(size):
        vector[row] /= factor[row, row]
        add_multiple(vector[row + 1 : size], -vector[row], factor[row, row + 1 : size])
    for row in range(size - 1, 0, -1):
        add_multiple(vector[:row], -vector[row], factor[row, :row])
