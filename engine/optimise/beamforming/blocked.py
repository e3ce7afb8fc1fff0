"""LU factors and inverses of large matrices, in blocks, so that BLAS does most of the work."""

from engine.common.arrays import Floats
from engine.jit.blas import add_product
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.linear import add_multiple, dot, fill, lu_factor, lu_solve

# Below this many rows a call to BLAS costs more than it saves.
FEWEST_ROWS = 128
_BLOCK = 32


@subroutine
def factorise(matrix: Floats, blas: int) -> bool:
    """`lu_factor`, for the whole matrix. blas: `product_address()`."""
    size = len(matrix)
    if size < FEWEST_ROWS:
        return lu_factor(matrix, size)
    for start in range(0, size, _BLOCK):
        end = min(start + _BLOCK, size)
        for row in range(start, size):
            last = size if row < end else end
            for step in range(start, min(row, end)):
                matrix[row, step] /= matrix[step, step]
                add_multiple(
                    matrix[row, step + 1 : last], -matrix[row, step], matrix[step, step + 1 : last]
                )
            if row < end and not matrix[row, row] > 0.0:
                return False
        if end < size:
            add_product(
                blas,
                matrix[end:, end:],
                -1.0,
                matrix[end:, start:end],
                matrix[start:end, end:],
                False,
            )
    return True


@subroutine
def invert(factor: Floats, inverse: Floats, blas: int) -> None:
    """Set row k of `inverse` to the solution for the kth unit vector: the inverse's transpose."""
    size = len(factor)
    for row in range(size):
        fill(inverse[row], 0.0)
        inverse[row, row] = 1.0
        if size < FEWEST_ROWS:
            lu_solve(factor, size, inverse[row])
    if size < FEWEST_ROWS:
        return
    for start in range(0, size, _BLOCK):
        end = min(start + _BLOCK, size)
        # The rows past `end` are still zero in these columns.
        add_product(
            blas,
            inverse[:end, start:end],
            -1.0,
            inverse[:end, :start],
            factor[start:end, :start],
            True,
        )
        for row in range(end):
            for column in range(start, end):
                inverse[row, column] -= dot(
                    factor[column, start:column], inverse[row, start:column]
                )
    for end in range(size, 0, -_BLOCK):
        start = max(end - _BLOCK, 0)
        add_product(
            blas, inverse[:, start:end], -1.0, inverse[:, end:], factor[start:end, end:], True
        )
        for row in range(size):
            for column in range(end - 1, start - 1, -1):
                known = dot(factor[column, column + 1 : end], inverse[row, column + 1 : end])
                inverse[row, column] = (inverse[row, column] - known) / factor[column, column]
