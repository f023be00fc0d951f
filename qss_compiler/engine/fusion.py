"""Gates fused into diagonal terms and small matrices. Unlike gate lists, these keep the phase."""

from __future__ import annotations

import cmath
from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qss_compiler.gates import Gate, entries

ROUNDING = 1e-15
"""A matrix entry or an angle below this is what rounding leaves of an exact zero."""


class Dense(NamedTuple):
    """A matrix on one or two qubits. The first is the least significant bit of its index."""

    qubits: tuple[int, ...]
    matrix: np.ndarray


class Phase(NamedTuple):
    """exp(i angle Z...Z), with a Z on each of the qubits. On none, a global phase."""

    qubits: tuple[int, ...]
    angle: float


Operation = Dense | Phase
_Entries = tuple[complex, complex, complex, complex]

_IDENTITY: _Entries = (1, 0, 0, 1)
_FLIP: _Entries = (0, 1, 1, 0)
_CX = np.eye(4, dtype=complex)[[0, 3, 2, 1]]
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
_SIGNS = np.array([1, -1, -1, 1])


def fuse(gates: Iterable[Gate]) -> list[Operation]:
    """Operations in time order whose product is exactly that of the gates."""
    ladders = _Ladders()
    for gate in gates:
        if gate.name == "cx":
            ladders.add_cx(*gate.qubits)
        else:
            ladders.add_turn(gate.qubits[0], entries(gate))
    return merge_runs(ladders.finish())


class _Ladders:
    """Removes each pair of CX that only phases keep apart, and widens those phases instead.

    A ladder around an ``rz`` thus becomes one :class:`Phase`. One-qubit gates wait, merged, until
    a CX needs their qubit. A bit flip is moved past the CX, so that it can't break a ladder.
    Operations are kept by their place in time, and each qubit has a sorted list of its own.
    """

    def __init__(self) -> None:
        self._kept: dict[int, Operation] = {}
        self._count = 0
        self._angle = 0.0
        self._waiting: dict[int, _Entries] = {}
        self._matrices: dict[int, list[int]] = defaultdict(list)
        self._phases: dict[int, list[int]] = defaultdict(list)

    def add_turn(self, qubit: int, turn: _Entries) -> None:
        self._waiting[qubit] = _product(turn, self._waiting.get(qubit, _IDENTITY))

    def add_cx(self, control: int, target: int) -> None:
        flips = self._settle(control), self._settle(target)
        place = self._twin((control, target), 1)
        if place is not None and place == self._twin((control, target), 0):
            self._cancel(place, control, target)
        else:
            self._keep(Dense((control, target), _CX))
        if flips[0]:
            self.add_turn(control, _FLIP)
        if flips[0] != flips[1]:
            self.add_turn(target, _FLIP)

    def finish(self) -> list[Operation]:
        for qubit in list(self._waiting):
            if self._settle(qubit):
                self._keep(Dense((qubit,), np.array(_FLIP, dtype=complex).reshape(2, 2)))
        return [Phase((), self._angle), *self._kept.values()]

    def _keep(self, operation: Operation) -> None:
        self._kept[self._count] = operation
        places = self._matrices if isinstance(operation, Dense) else self._phases
        for qubit in operation.qubits:
            places[qubit].append(self._count)
        self._count += 1

    def _settle(self, qubit: int) -> bool:
        """Keep what waits on the qubit, but for a final bit flip. Say whether there is one."""
        if qubit not in self._waiting:
            return False
        a, b, c, d = self._waiting.pop(qubit)
        flip = abs(a) < ROUNDING
        if not flip and abs(b) >= ROUNDING:
            self._keep(Dense((qubit,), np.array([[a, b], [c, d]], dtype=complex)))
            return False
        upper, lower = (c, b) if flip else (a, d)
        angle = cmath.phase(upper / lower) / 2
        self._angle = cmath.phase(upper * cmath.exp(1j * (self._angle - angle)))
        if abs(angle) >= ROUNDING:
            self._keep(Phase((qubit,), angle))
        return flip

    def _twin(self, pair: tuple[int, int], role: int) -> int | None:
        """Where this CX last stood, if the matrices since on one of its qubits commute with it."""
        for place in reversed(self._matrices[pair[role]]):
            qubits = self._kept[place].qubits
            if qubits == pair:
                return place
            if len(qubits) == 1 or qubits[role] != pair[role]:
                break
        return None

    def _cancel(self, twin: int, control: int, target: int) -> None:
        """Remove a CX and conjugate the phases since by it: Z on the target becomes ZZ."""
        del self._kept[twin]
        on_control, on_target = self._phases[control], self._phases[target]
        for place in on_target[bisect(on_target, twin) :]:
            phase = self._kept[place]
            self._kept[place] = phase._replace(qubits=tuple(sorted({*phase.qubits} ^ {control})))
            if control in phase.qubits:
                del on_control[bisect(on_control, place) - 1]
            else:
                insort(on_control, place)
        for qubit in (control, target):
            matrices, phases = self._matrices[qubit], self._phases[qubit]
            del matrices[bisect(matrices, twin) - 1]
            if matrices and not (phases and phases[-1] > matrices[-1]):
                last = self._kept[matrices[-1]]
                if isinstance(last, Dense) and len(last.qubits) == 1:
                    # Nothing follows this gate now, so the next may merge with it or undo it.
                    del self._kept[matrices.pop()]
                    self.add_turn(qubit, tuple(last.matrix.ravel().tolist()))


def _product(second: _Entries, first: _Entries) -> _Entries:
    a, b, c, d = second
    e, f, g, h = first
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def merge_runs(operations: Iterable[Operation]) -> list[Operation]:
    """Multiply out each run of operations on the same one or two qubits, where that saves work."""
    runs: list[list[Operation]] = []
    latest: dict[int, tuple[set[int], list[Operation]]] = {}
    for operation in operations:
        qubits = set(operation.qubits)
        before = [latest[qubit] for qubit in qubits if qubit in latest]
        if (
            len(before) == len(qubits) > 0
            and all(entry is before[0] for entry in before)
            and len(before[0][0]) <= 2
        ):
            before[0][1].append(operation)
            continue
        run: list[Operation] = []
        for span, earlier in before:
            if len(span) == 1 and len(qubits) == 2:
                run += earlier
                earlier.clear()
        run.append(operation)
        runs.append(run)
        latest.update(dict.fromkeys(qubits, (qubits, run)))
    return [operation for run in runs for operation in _merged(run)]


def _merged(run: list[Operation]) -> Iterator[Operation]:
    pairs = [operation for operation in run if len(operation.qubits) == 2]
    # Up to two ZZ phases are cheaper left as they are: each joins a layer of many.
    if len(pairs) > 2 or any(isinstance(pair, Dense) for pair in pairs):
        yield _multiplied(run, pairs[0].qubits)
        return
    for width, stretch in groupby(run, key=lambda operation: len(operation.qubits)):
        if width != 1:
            yield from stretch
            continue
        for qubits, group in groupby(sorted(stretch, key=_qubits), key=_qubits):
            turns = list(group)
            if len(turns) > 1 and any(isinstance(turn, Dense) for turn in turns):
                yield _multiplied(turns, qubits)
            else:
                yield from turns


def _qubits(operation: Operation) -> tuple[int, ...]:
    return operation.qubits


def _multiplied(run: list[Operation], qubits: tuple[int, ...]) -> Dense:
    size = 1 << len(qubits)
    total = np.eye(size, dtype=complex)
    for operation in run:
        if isinstance(operation, Phase):
            matrix = np.diag(np.exp(1j * operation.angle * _SIGNS[: 1 << len(operation.qubits)]))
        else:
            matrix = operation.matrix
        if operation.qubits == qubits:
            total = matrix @ total
        elif len(operation.qubits) == 2:
            total = matrix[_SWAPPED] @ total
        else:
            stride = size << qubits.index(operation.qubits[0])
            total = (matrix @ total.reshape(-1, 2, stride)).reshape(size, size)
    return Dense(qubits, total)
