"""Fused operations sorted into layers: all phases that can act at once, then all matrices."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qss_compiler.engine.fusion import ROUNDING, Dense, Operation, Phase, merge_runs

_MANY_TURNS = 4
"""From this many one-qubit gates in a layer, real rotations save more than their phases cost."""


@dataclass(frozen=True)
class Diagonal:
    """The product of exp(i angle Z...Z), each keyed by the bit mask of its qubits."""

    angles: Mapping[int, float]


@dataclass(frozen=True)
class Matrices:
    """Matrices on disjoint qubits. One of real type is a rotation [[c, -s], [s, c]], c > 0."""

    gates: tuple[Dense, ...]


Layer = Diagonal | Matrices


def layered(operations: Iterable[Operation]) -> list[Layer]:
    """The same product in few layers, with each operation as early as it can be."""
    phases: dict[int, list[Phase]] = defaultdict(list)
    matrices: dict[int, list[Dense]] = defaultdict(list)
    # phases[k] come just before matrices[k]. Phases commute, so they wait for matrices alone.
    free_for_phase: dict[int, int] = defaultdict(int)
    free_for_matrix: dict[int, int] = defaultdict(int)
    for operation in operations:
        if isinstance(operation, Phase):
            level = max((free_for_phase[qubit] for qubit in operation.qubits), default=0)
            phases[level].append(operation)
            for qubit in operation.qubits:
                free_for_matrix[qubit] = max(free_for_matrix[qubit], level)
        else:
            level = max(free_for_matrix[qubit] for qubit in operation.qubits)
            matrices[level].append(operation)
            for qubit in operation.qubits:
                free_for_phase[qubit] = free_for_matrix[qubit] = level + 1

    layers: list[Layer] = []
    for level in range(len(matrices) + 1):
        gates = matrices[level]
        turns = [gate for gate in gates if len(gate.qubits) == 1]
        if len(turns) >= _MANY_TURNS:
            gates = [gate for gate in gates if len(gate.qubits) == 2]
            for turn in turns:
                before, rotation, after = _euler(turn)
                phases[level] += before
                gates += rotation
                phases[level + 1].append(after)
        angles = _summed((sum(1 << q for q in qubits), angle) for qubits, angle in phases[level])
        if angles:
            layers.append(Diagonal(angles))
        if gates:
            layers.append(Matrices(tuple(sorted(gates, key=lambda gate: max(gate.qubits)))))
    return layers


def _euler(turn: Dense) -> tuple[list[Phase], list[Dense], Phase]:
    """A one-qubit gate as phases, then a real rotation unless it is trivial, then a phase."""
    a, b, c, d = turn.matrix.ravel().tolist()
    root = cmath.sqrt(a * d - b * c)
    upper, lower = cmath.phase(a / root), cmath.phase(c / root)
    before = [Phase((), cmath.phase(root)), Phase(turn.qubits, (upper + lower) / 2)]
    cos, sin = max(abs(a), 1e-20), abs(c)
    rotation = [Dense(turn.qubits, np.array([[cos, -sin], [sin, cos]]))] if sin >= ROUNDING else []
    return before, rotation, Phase(turn.qubits, (upper - lower) / 2)


def _summed(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    angles: dict[int, float] = defaultdict(float)
    for mask, angle in terms:
        angles[mask] += angle
    return {mask: angle for mask, angle in angles.items() if angle}


def inverse(layers: Sequence[Layer]) -> list[Layer]:
    return [
        Diagonal({mask: -angle for mask, angle in layer.angles.items()})
        if isinstance(layer, Diagonal)
        else Matrices(tuple(Dense(qubits, matrix.conj().T) for qubits, matrix in layer.gates))
        for layer in reversed(layers)
    ]


def looped(operations: Iterable[Operation]) -> tuple[list[Layer], list[Layer]]:
    """(F, L) such that the operations' product is F† L F, with its two ends merged inside L.

    Its k-th power is then F† L^k F, which is quicker wherever the product ends as it begins.
    """
    first: list[Operation] = []
    rest: list[Operation] = []
    seen: set[int] = set()
    for operation in operations:
        leads = isinstance(operation, Dense) and seen.isdisjoint(operation.qubits)
        (first if leads else rest).append(operation)
        seen.update(operation.qubits)
    frame, loop = layered(first), layered(merge_runs(rest + first))
    if len(loop) > 1 and isinstance(loop[0], Diagonal) and isinstance(loop[-1], Diagonal):
        start, *middle, end = loop[0], *loop[1:-1], loop[-1]
        joined = Diagonal(_summed([*start.angles.items(), *end.angles.items()]))
        return frame + inverse([end]), [joined, *middle]
    return frame, loop


def phase_table(angles: Mapping[int, float], num_qubits: int) -> np.ndarray:
    """The diagonal entries of ``Diagonal(angles)``."""
    index = np.arange(1 << num_qubits)
    total = np.zeros(len(index))
    for mask, angle in angles.items():
        total += np.where(np.bitwise_count(index & mask) & 1, -angle, angle)
    return np.exp(1j * total)


def tensor(gates: Sequence[Dense]) -> Dense:
    """Matrices on disjoint qubits as one."""
    qubits, total = gates[0]
    for more, matrix in gates[1:]:
        qubits += more
        total = (matrix[:, None, :, None] * total[:, None, :]).reshape(1 << len(qubits), -1)
    return Dense(qubits, total)
