"""Layers as instructions for the compiled kernels, which work on one cache-sized tile at a time.

A tile is the amplitudes that differ only on a chosen set of qubits. A sweep takes each tile in
turn through all the instructions that stay within that set. No table grows with the statevector.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qss_compiler.engine import kernels
from qss_compiler.engine.fusion import Dense
from qss_compiler.engine.layers import Diagonal, Layer, Matrices, phase_table, tensor
from qss_compiler.engine.machine import Both, aligned_zeros

TILE_QUBITS = 15
"""512 kB of amplitudes, to stay in a second-level cache."""

RUN_QUBITS = 8
"""The lowest qubits belong to every tile, so that memory is read in runs of a page."""

TABLE_QUBITS = 10
"""A table of phases has up to 2^10 registers."""


class _Instruction(NamedTuple):
    """``bits`` are the qubits acted on or, for phases, the parities that index the table."""

    kind: int
    bits: tuple[int, ...]
    table: np.ndarray


class TiledPasses:
    """Applies layers in place to a contiguous vector of five or more qubits."""

    def __init__(self, layers: Sequence[Layer], num_qubits: int) -> None:
        self._size = 1 << num_qubits
        stream, sweeps = _scheduled(layers, num_qubits)
        self._sweeps = np.array(sweeps, dtype=np.int64)
        starts = np.cumsum([0, *(len(instruction.table) for instruction in stream)])
        table = aligned_zeros(starts[-1] // 2).view(float)
        rows = np.zeros((len(stream), 5), dtype=np.int64)
        moves: list[list[int]] = []
        for tile, begin, end in sweeps:
            for k in range(begin, end):
                kind, bits, table[starts[k] : starts[k + 1]] = stream[k]
                if kind == kernels.PHASES:
                    moves.append(_moves(bits, tile, num_qubits))
                    bits = (len(moves) - 1,)
                rows[k, : 2 + len(bits)] = kind, starts[k], *bits
        self._program = rows, table, np.array(moves, dtype=np.int64).reshape(-1, num_qubits)

    def __call__(self, vector: np.ndarray) -> None:
        self._check(vector)
        kernels.sweep(vector, self._sweeps, *self._program, 0, 1)

    def run_shared(self, vector: np.ndarray, both: Both) -> None:
        """The same, with each sweep's tiles shared between two jobs."""
        self._check(vector)
        for sweep in self._sweeps[:, None]:
            both(lambda job, sweep=sweep: kernels.sweep(vector, sweep, *self._program, job, 2))  # type: ignore[misc]

    def _check(self, vector: np.ndarray) -> None:
        if vector.shape != (self._size,) or vector.dtype != complex or not vector.flags.carray:
            raise ValueError(f"The kernels need {self._size} contiguous complex amplitudes.")


def _scheduled(
    layers: Sequence[Layer], num_qubits: int
) -> tuple[list[_Instruction], list[tuple[int, int, int]]]:
    """The instructions in order, and each sweep as (tile, first instruction, one past its last).

    A layer's instructions commute, so those that fit the open sweep go first.
    """
    lowest = (1 << min(RUN_QUBITS, num_qubits)) - 1
    stream: list[_Instruction] = []
    sweeps: list[tuple[int, int, int]] = []
    tile, begin = lowest, 0
    for layer in layers:
        if isinstance(layer, Diagonal):
            stream += _phases(layer)
            continue
        waiting = list(_matrices(layer))
        while waiting:
            added = [(sum(instruction.bits) & ~tile).bit_count() for instruction in waiting]
            if tile.bit_count() + min(added) > TILE_QUBITS:
                sweeps.append((_filled(tile, num_qubits), begin, len(stream)))
                tile, begin = lowest, len(stream)
                continue
            stream.append(waiting.pop(added.index(min(added))))
            tile |= sum(stream[-1].bits)
    return stream, [*sweeps, (_filled(tile, num_qubits), begin, len(stream))]


def _filled(tile: int, num_qubits: int) -> int:
    while tile.bit_count() < min(TILE_QUBITS, num_qubits):
        tile |= tile + 1
    return tile


def _matrices(layer: Matrices) -> Iterator[_Instruction]:
    yield from (_matrix(gate) for gate in layer.gates if len(gate.qubits) == 2)
    turns = [gate for gate in layer.gates if len(gate.qubits) == 1]
    general = [gate for gate in turns if np.iscomplexobj(gate.matrix)]
    for k in range(0, len(general), 2):
        yield _matrix(tensor(_padded(general[k : k + 2], 2, range(2))))
    low = [gate for gate in turns if np.isrealobj(gate.matrix) and gate.qubits[0] < 2]
    high = [gate for gate in turns if np.isrealobj(gate.matrix) and gate.qubits[0] >= 2]
    if low:
        bits, tangents, scale = _rotations(_padded(low, 2, range(2)))
        signed = np.where(np.arange(8) & 2 * np.c_[bits], np.c_[tangents], -np.c_[tangents])
        table = np.concatenate([*signed[np.argsort(bits)], np.full(8, scale)])
        yield _Instruction(kernels.LOW_ROTATIONS, (1, 2), table)
    # Counted from the top, so that a short group is made up from qubits that every tile has.
    for end in reversed(range(len(high), 0, -3)):
        bits, tangents, scale = _rotations(_padded(high[max(end - 3, 0) : end], 3, range(2, 5)))
        yield _Instruction(kernels.ROTATIONS, tuple(bits), np.array([*tangents, scale, 0, 0, 0, 0]))


def _rotations(gates: list[Dense]) -> tuple[list[int], np.ndarray, float]:
    """Bits, tangents and the product of cosines: a rotation then takes one product, not two."""
    cos, sin = np.array([gate.matrix[:, 0] for gate in gates]).T
    return [1 << gate.qubits[0] for gate in gates], sin / cos, cos.prod()


def _padded(gates: list[Dense], count: int, spare: range) -> list[Dense]:
    """The one-qubit gates, with identities on spare qubits to make up the count."""
    used = {gate.qubits[0] for gate in gates}
    return [*gates, *(Dense((qubit,), np.eye(2)) for qubit in spare if qubit not in used)][:count]


def _matrix(gate: Dense) -> _Instruction:
    first, second = gate.qubits
    entries = gate.matrix.astype(complex).ravel().view(float)
    table = entries[_layout(min(first, 2), min(second, 2), first > second)]
    return _Instruction(kernels.MATRIX, (1 << min(first, second), 1 << max(first, second)), table)


@cache
def _layout(first: int, second: int, descending: bool) -> np.ndarray:
    """Where each double of the kernel's table is in the matrix. Qubit 2 stands for any above 1.

    The table's axes are the register written, real or imaginary, the register read, the amplitude
    within a register, and that amplitude's two doubles.
    """
    low, high = sorted((first, second))
    written, part, read, lane, _ = np.indices((1 << ((low > 1) + (high > 1)), 2, 4, 4, 2))
    if high == 1:
        row, column = lane, lane ^ read
    elif low < 2:
        row, column = 2 * written + (lane >> low & 1), read ^ (lane >> low & 1)
    else:
        row, column = written, read
    if descending:
        row, column = np.array([0, 2, 1, 3])[[row, column]]
    return (8 * row + 2 * column + part).ravel()


def _phases(layer: Diagonal) -> Iterator[_Instruction]:
    """Tables for groups of terms, each of which depends on few parities of the qubits above 1."""
    groups: list[tuple[list[int], dict[int, float]]] = []
    for mask, angle in sorted(layer.angles.items()):
        for parities, angles in groups:  # noqa: B007 (the group that fits is used below)
            rest, index = _reduced(mask, parities)
            if not rest or len(parities) < TABLE_QUBITS:
                break
        else:
            parities, angles = [], {}
            groups.append((parities, angles))
            rest, index = _reduced(mask, parities)
        if rest:
            index |= 4 << len(parities)
            parities.append(rest)
        angles[index] = angle
    for parities, angles in groups:
        table = phase_table(angles, len(parities) + 2).view(float)
        yield _Instruction(kernels.PHASES, tuple(parities), table)


def _reduced(mask: int, parities: list[int]) -> tuple[int, int]:
    """What Gaussian elimination leaves of a term's mask, and the rest as a mask on the table."""
    rest, index = mask & ~3, mask & 3
    for k, parity in enumerate(parities):
        if rest ^ parity < rest:
            rest ^= parity
            index |= 4 << k
    return rest, index


def _moves(parities: tuple[int, ...], tile: int, num_qubits: int) -> list[int]:
    """For each qubit, the change in a table's index, in doubles, as the kernel steps to it."""
    flipped = (tile & ((2 << q) - 1) if tile >> q & 1 else 1 << q for q in range(num_qubits))
    return [
        sum(((bits & parity).bit_count() & 1) << (k + 3) for k, parity in enumerate(parities))
        for bits in flipped
    ]
