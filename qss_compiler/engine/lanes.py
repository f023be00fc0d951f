"""A Numba type for four complex numbers in vector registers, and the few operations on it.

Numba's own vectoriser gives up on strided updates in place. These are portable LLVM vector
instructions, which become AVX-512, AVX2 or NEON as the processor allows. Numba's cache watches
only ``kernels.py``, so touch that file after changing this one.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

# Untyped, since callers don't pass an intrinsic's first parameter, as a checker would demand.
intrinsic: Any = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), 8)
_INDICES = ir.VectorType(ir.IntType(32), 8)
_SWAP = [place ^ 1 for place in range(8)]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(_INDICES, order))


def _subtract_add(builder: Any, a: Any, b: Any) -> Any:
    """a - b in the real parts and a + b in the imaginary, which processors do in one step."""
    less, more = builder.fsub(a, b, flags=["contract"]), builder.fadd(a, b, flags=["contract"])
    return builder.shuffle_vector(less, more, _INDICES([0, 9, 2, 11, 4, 13, 6, 15]))


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The eight doubles from ``array[start]`` on. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return _LANES(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """A real number in all eight places."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * 8)

    return _LANES(types.float64), emit


@intrinsic
def multiply(typing: Any, a: Any, b: Any) -> Any:
    """a b, double by double."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, values: builder.fmul(*values)


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, double by double."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f64")
        return builder.call(fused, values)

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def add_imaginary(typing: Any, a: Any, b: Any) -> Any:
    """a + i b, as complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _subtract_add(builder, values[0], _shuffle(builder, values[1], _SWAP))

    return _LANES(_LANES, _LANES), emit


@intrinsic
def complex_product(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = _shuffle(builder, values[0], [place & ~1 for place in range(8)])
        imaginary = _shuffle(builder, values[0], [place | 1 for place in range(8)])
        crossed = builder.fmul(imaginary, _shuffle(builder, values[1], _SWAP))
        return _subtract_add(builder, builder.fmul(real, values[1], flags=["contract"]), crossed)

    return _LANES(_LANES, _LANES), emit


def _reordering(order: list[int]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], order)

    return intrinsic(lambda typing, value: (_LANES(_LANES), emit))


flip_qubit_0 = _reordering([place ^ 2 for place in range(8)])
flip_qubit_1 = _reordering([place ^ 4 for place in range(8)])


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """The place of the lowest set bit of a number that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.uintp(types.intp), emit
