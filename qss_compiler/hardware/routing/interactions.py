"""A gate list seen as two-qubit interactions, with the freedom that commutation leaves."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qss_compiler.gates import Gate, entries

_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Interactions:
    """Runs of gates on two qubits, each of which begins and ends with a CX.

    On each qubit the runs fall into numbered groups. Those of one group are all diagonal in Z, or
    all in X, on that qubit, so any order that keeps the groups in order gives the same unitary.

    Attributes:
        runs: The gates of each run.
        pairs: Its two qubits, shape (m, 2).
        groups: Its group on each of them, shape (m, 2).
        singles: For each qubit, the gates outside any run, each with the last group before it.
        merge_costs: The gates that a swap adds if it comes straight after each run.
    """

    runs: list[list[Gate]]
    pairs: np.ndarray
    groups: np.ndarray
    singles: dict[int, list[tuple[int, Gate]]]
    merge_costs: np.ndarray

    @classmethod
    def of(cls, gates: Iterable[Gate], *, fractional: bool) -> Interactions:
        runs, pairs, groups = [], [], []
        singles = defaultdict(list)
        group: Counter[int] = Counter()
        axis: dict[int, str | None] = {}
        for run in two_qubit_runs(_bond_by_bond(gates)):
            qubits = run[0].qubits
            if len(qubits) == 1:
                singles[qubits[0]].append((group[qubits[0]], run[0]))
                if _axis(run, qubits[0]) != axis.get(qubits[0]):
                    axis[qubits[0]] = None
                continue
            for qubit in qubits:
                new = _axis(run, qubit)
                group[qubit] += new is None or new != axis.get(qubit)
                axis[qubit] = new
            runs.append(run)
            pairs.append(qubits)
            groups.append([group[qubit] for qubit in qubits])
        arrays = (np.array(rows, dtype=np.int32).reshape(-1, 2) for rows in (pairs, groups))
        # A ZZ rotation and a swap take 3 gates together, and the rotation alone 2, or 1 as rzz.
        costs = np.array([1 + (fractional and is_zz_rotation(run)) for run in runs], dtype=np.int32)
        return cls(runs, next(arrays), next(arrays), dict(singles), costs)

    @cached_property
    def shares(self) -> np.ndarray:
        """For each run, 1 / the size of its larger group, with pairs counted as one.

        A qubit that must meet a whole group, in any order, pays for one tour and not for a trip to
        each member, so each member's distance should count for less.
        """
        keys = self.groups.astype(np.int64) * (self.pairs.max(initial=0) + 1) + self.pairs
        _, which, sizes = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
        return 1 / np.maximum(sizes[which].reshape(-1, 2).max(axis=1) - 1, 1)


def _bond_by_bond(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Close each ZZ rotation before the next on its target opens, so that they can be reordered."""
    slots: list[list[Gate]] = []
    history: dict[int, list[int]] = defaultdict(list)
    for gate in gates:
        control, target = gate.qubits[0], gate.qubits[-1]
        recent = history[target][-3:]
        if gate.name == "cx" and len(recent) == 3 and history[control][-1:] == recent[:1]:
            opening, turn, other = (slots[index] for index in recent)
            if is_zz_rotation([*opening, *turn, gate]) and other[0].qubits[1:] == (target,):
                turn.append(gate)
                history[control].append(recent[1])
                continue
        for qubit in gate.qubits:
            history[qubit].append(len(slots))
        slots.append([gate])
    return (gate for slot in slots for gate in slot)


def two_qubit_runs(gates: Iterable[Gate]) -> Iterator[list[Gate]]:
    """The gates regrouped, in a valid order, as lone one-qubit gates and runs from CX to CX."""
    runs: list[list[Gate]] = []
    latest: dict[int, list[Gate]] = {}
    waiting: dict[int, list[Gate]] = defaultdict(list)
    for gate in gates:
        if len(gate.qubits) == 1:
            waiting[gate.qubits[0]].append(gate)
            continue
        first, second = gate.qubits
        between = waiting.pop(first, []) + waiting.pop(second, [])
        if first in latest and latest[first] is latest.get(second):
            latest[first] += [*between, gate]
        else:
            latest[first] = latest[second] = [gate]
            runs += [*([single] for single in between), latest[first]]
    yield from runs
    yield from ([single] for singles in waiting.values() for single in singles)


def is_zz_rotation(run: list[Gate]) -> bool:
    """Whether the run is cx, rz on its target, cx."""
    return (
        len(run) == 3
        and run[0] == run[2]
        and (run[1].name, run[1].qubits) == ("rz", run[0].qubits[1:])
    )


def _axis(run: list[Gate], qubit: int) -> str | None:
    """The Pauli on ``qubit`` that the run plainly commutes with, if any."""
    if is_zz_rotation(run):
        return "Z"
    axes = {_gate_axis(gate, qubit) for gate in run if qubit in gate.qubits}
    return axes.pop() if len(axes) == 1 else None


def _gate_axis(gate: Gate, qubit: int) -> str | None:
    if gate.name == "cx":
        return "ZX"[gate.qubits.index(qubit)]
    a, b, c, d = entries(gate)
    if abs(b) < _ROUNDING:
        return "Z"
    return "X" if abs(a - d) + abs(b - c) < _ROUNDING else None
