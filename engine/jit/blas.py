"""BLAS's matrix product for kernels, which can neither allocate nor name a C function."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic, overload

from engine.common.arrays import Floats


def product_address() -> int:
    return int(get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


def add_product(
    address: int, target: Floats, factor: float, left: Floats, right: Floats, transposed: bool
) -> None:
    """target += factor · left · right, or with rightᵀ. Each row of each must be contiguous.

    This is what runs under NUMBA_DISABLE_JIT=1. Compiled code calls dgemm at `address`.
    """
    target += factor * left @ (right.T if transposed else right)


@intrinsic
def _dgemm(
    _context: Any, address: Any, target: Any, factor: Any, left: Any, right: Any, transposed: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, whole = ir.IntType(8), ir.IntType(32)
        arrays = (
            context.make_array(signature.args[n])(context, builder, values[n]) for n in (1, 3, 4)
        )
        c, a, b = arrays

        def pointer_to(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def size(array: Any, axis: int) -> Any:
            return pointer_to(builder.trunc(builder.extract_value(array.shape, axis), whole))

        def rows(array: Any) -> list[Any]:
            stride = builder.extract_value(array.strides, 0)
            return [
                array.data,
                pointer_to(builder.trunc(builder.sdiv(stride, stride.type(8)), whole)),
            ]

        # BLAS reads by columns, so it is asked for the transpose of the product.
        arguments = [
            pointer_to(builder.select(values[5], byte(ord("T")), byte(ord("N")))),
            pointer_to(byte(ord("N"))),
            *(size(c, 1), size(c, 0), size(a, 1)),
            *(pointer_to(values[2]), *rows(b), *rows(a)),
            *(pointer_to(ir.DoubleType()(1.0)), *rows(c)),
        ]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.void(types.int64, target, types.float64, left, right, types.boolean), generate


@overload(add_product, jit_options={"_nrt": False})
def _compiled(address, target, factor, left, right, transposed):  # type: ignore[no-untyped-def]
    return lambda address, target, factor, left, right, transposed: _dgemm(
        address, target, factor, left, right, transposed
    )
