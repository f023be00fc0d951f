"""Compiled loops over a statevector. ``tiled_passes`` writes the instructions that they read.

Qubits 0 and 1 lie within one register of four amplitudes. A loop visits every setting of the bits
in a mask ``free`` by the step ``x = (x - free) & free``, which ends by returning to 0.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np

from qss_compiler.engine.lanes import (
    add_imaginary,
    complex_product,
    flip_qubit_0,
    flip_qubit_1,
    load,
    lowest_bit,
    multiply,
    multiply_add,
    spread,
    store,
)
from qss_compiler.jit import cached_kernel

ROTATIONS, LOW_ROTATIONS, MATRIX, PHASES = range(4)

_inner: Any = numba.njit(forceinline=True, no_cpython_wrapper=True)  # type: ignore[call-overload]
_entry = cached_kernel(plain=True, nogil=True)


@_inner
def _turn(tangent: float, a: Any, b: Any) -> tuple[Any, Any]:
    return multiply_add(spread(-tangent), b, a), multiply_add(spread(tangent), a, b)


@_inner
def _rotations(
    vector: np.ndarray, base: int, tile: int, a: int, b: int, c: int, table: np.ndarray, at: int
) -> None:
    """Real rotations on the bits a, b and c. The table has their tangents and cosines' product."""
    first, second, third, scale = table[at], table[at + 1], table[at + 2], spread(table[at + 3])
    free, x = tile & ~(a | b | c | 3), 0
    while True:
        i = base + x
        v0, v1 = _turn(first, load(vector, i), load(vector, i + a))
        v2, v3 = _turn(first, load(vector, i + b), load(vector, i + b + a))
        v4, v5 = _turn(first, load(vector, i + c), load(vector, i + c + a))
        v6, v7 = _turn(first, load(vector, i + c + b), load(vector, i + c + b + a))
        v0, v2 = _turn(second, v0, v2)
        v1, v3 = _turn(second, v1, v3)
        v4, v6 = _turn(second, v4, v6)
        v5, v7 = _turn(second, v5, v7)
        v0, v4 = _turn(third, v0, v4)
        v1, v5 = _turn(third, v1, v5)
        v2, v6 = _turn(third, v2, v6)
        v3, v7 = _turn(third, v3, v7)
        store(vector, i, multiply(scale, v0))
        store(vector, i + a, multiply(scale, v1))
        store(vector, i + b, multiply(scale, v2))
        store(vector, i + b + a, multiply(scale, v3))
        store(vector, i + c, multiply(scale, v4))
        store(vector, i + c + a, multiply(scale, v5))
        store(vector, i + c + b, multiply(scale, v6))
        store(vector, i + c + b + a, multiply(scale, v7))
        x = (x - free) & free
        if x == 0:
            break


@_inner
def _low_rotations(vector: np.ndarray, base: int, tile: int, table: np.ndarray, at: int) -> None:
    """Real rotations on qubits 0 and 1. The table has their signed tangents, then the scale."""
    first, second, scale = load(table, at), load(table, at + 8), load(table, at + 16)
    free, x = tile & ~3, 0
    while True:
        value = load(vector, base + x)
        value = multiply_add(first, flip_qubit_0(value), value)
        value = multiply_add(second, flip_qubit_1(value), value)
        store(vector, base + x, multiply(scale, value))
        x = (x - free) & free
        if x == 0:
            break


@_inner
def _row(table: np.ndarray, at: int, v0: Any, v1: Any, v2: Any, v3: Any) -> Any:
    """The sum of four complex products. The table has the four real parts, then the imaginary."""
    real = multiply_add(load(table, at + 8), v1, multiply(load(table, at), v0))
    real = multiply_add(load(table, at + 24), v3, multiply_add(load(table, at + 16), v2, real))
    other = multiply_add(load(table, at + 40), v1, multiply(load(table, at + 32), v0))
    other = multiply_add(load(table, at + 56), v3, multiply_add(load(table, at + 48), v2, other))
    return add_imaginary(real, other)


@_inner
def _matrix(
    vector: np.ndarray, base: int, tile: int, a: int, b: int, table: np.ndarray, at: int
) -> None:
    """A 4 x 4 matrix on the bits a < b."""
    free, x = tile & ~(a | b | 3), 0
    while True:
        i = base + x
        v0 = load(vector, i)
        if b == 2:
            v1 = flip_qubit_0(v0)
            store(vector, i, _row(table, at, v0, v1, flip_qubit_1(v0), flip_qubit_1(v1)))
        elif a <= 2:
            v2 = load(vector, i + b)
            v1 = flip_qubit_0(v0) if a == 1 else flip_qubit_1(v0)
            v3 = flip_qubit_0(v2) if a == 1 else flip_qubit_1(v2)
            store(vector, i, _row(table, at, v0, v1, v2, v3))
            store(vector, i + b, _row(table, at + 64, v0, v1, v2, v3))
        else:
            v1, v2, v3 = load(vector, i + a), load(vector, i + b), load(vector, i + b + a)
            store(vector, i, _row(table, at, v0, v1, v2, v3))
            store(vector, i + a, _row(table, at + 64, v0, v1, v2, v3))
            store(vector, i + b, _row(table, at + 128, v0, v1, v2, v3))
            store(vector, i + b + a, _row(table, at + 192, v0, v1, v2, v3))
        x = (x - free) & free
        if x == 0:
            break


@_inner
def _phases(
    vector: np.ndarray,
    base: int,
    tile: int,
    moves: np.ndarray,
    row: int,
    table: np.ndarray,
    at: int,
) -> None:
    """Multiply by a table whose index is linear, modulo 2, in the amplitude's index.

    ``moves[row, q]`` is the change of the table's index when bit q is set. For a bit in the tile,
    that includes the clearing of the tile's lower bits, which the same step brings about.
    """
    place, bits = np.int64(0), base
    while bits:
        place ^= moves[row, lowest_bit(bits)]
        bits &= bits - 1
    free, x = tile & ~3, 0
    while True:
        store(vector, base + x, complex_product(load(table, at + place), load(vector, base + x)))
        x = (x - free) & free
        if x == 0:
            break
        place ^= moves[row, lowest_bit(x)]


@_entry
def sweep(
    vector: np.ndarray,
    sweeps: np.ndarray,
    instructions: np.ndarray,
    table: np.ndarray,
    moves: np.ndarray,
    share: int,
    shares: int,
) -> None:
    """Run each sweep's instructions tile by tile, on one of ``shares`` shares of the tiles."""
    for s in range(len(sweeps)):
        tile = sweeps[s, 0]
        free, base, count = (len(vector) - 1) & ~tile, np.int64(0), 0
        while True:
            if count % shares == share:
                for k in range(sweeps[s, 1], sweeps[s, 2]):
                    kind, at = instructions[k, 0], instructions[k, 1]
                    a, b, c = instructions[k, 2], instructions[k, 3], instructions[k, 4]
                    if kind == ROTATIONS:
                        _rotations(vector, base, tile, a, b, c, table, at)
                    elif kind == LOW_ROTATIONS:
                        _low_rotations(vector, base, tile, table, at)
                    elif kind == MATRIX:
                        _matrix(vector, base, tile, a, b, table, at)
                    else:
                        _phases(vector, base, tile, moves, a, table, at)
            count += 1
            base = (base - free) & free
            if base == 0:
                break


@_inner
def _add_product(total: Any, factor: complex, value: Any) -> Any:
    real = multiply_add(spread(factor.real), value, total)
    return add_imaginary(real, multiply(spread(factor.imag), value))


@_entry
def mix(pair: np.ndarray, matrix: np.ndarray) -> None:
    """Multiply two contiguous rows by a 2 x 2 matrix, in place."""
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    size, zero = pair.shape[1], spread(0.0)
    for i in range(0, size, 4):
        upper, lower = load(pair, i), load(pair, size + i)
        store(pair, i, _add_product(_add_product(zero, a, upper), b, lower))
        store(pair, size + i, _add_product(_add_product(zero, c, upper), d, lower))


@_entry
def add_scaled(total: np.ndarray, factor: complex, vector: np.ndarray) -> None:
    for i in range(0, len(total), 4):
        store(total, i, _add_product(load(total, i), factor, load(vector, i)))
