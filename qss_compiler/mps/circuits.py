"""Gates applied to a matrix-product state, fused into one unitary for each visit to a bond."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qss_compiler.gates import Gate, matrix
from qss_compiler.mps.sites import PAULIS, Sites
from qss_compiler.mps.state import MatrixProductState, Truncation
from qss_compiler.problem.state import State

PROJECTORS = (np.diag([1.0, 0]), np.diag([0, 1.0]))

EXACT_CUTOFF = 1e-14
"""A cut that drops only rounding error."""


@dataclass
class _Unitary:
    """A matrix on the qubits of a site, or of that site and the next."""

    site: int
    qubits: tuple[int, ...]
    matrix: np.ndarray


class Fused:
    """Gates made ready for states on ``sites``. A CX between far sites stays as it is."""

    def __init__(self, gates: Iterable[Gate], sites: Sites) -> None:
        self._sites = sites
        self._operations: list[_Unitary | Gate] = []
        latest: dict[int, _Unitary] = {}
        for gate in gates:
            touched = [sites.of[qubit] for qubit in gate.qubits]
            first, last = min(touched), max(touched)
            if last > first + 1:
                latest.pop(first, None)
                latest.pop(last, None)
                self._operations.append(gate)
                continue
            if first not in latest or latest[first] is not latest.get(last):
                qubits = sites.pairs[first] if last > first else sites.groups[first]
                latest[first] = latest[last] = _Unitary(first, qubits, np.eye(1 << len(qubits)))
                self._operations.append(latest[first])
            unitary = latest[first]
            unitary.matrix = _after(gate, unitary.matrix, unitary.qubits)

    def run(self, state: MatrixProductState, work: float = math.inf) -> bool:
        """Apply them to the state. False if its tally passes ``work`` before they are done."""
        sites = self._sites
        for operation in self._operations:
            if state.truncation.work > work:
                return False
            if isinstance(operation, Gate):
                parts = zip(operation.qubits, (PROJECTORS, (PAULIS["I"], PAULIS["X"])), strict=True)
                state.apply_apart(
                    {sites.of[q]: [on_site(sites, q, each) for each in pair] for q, pair in parts}
                )
            elif operation.qubits == sites.groups[operation.site]:
                state.turn(operation.site, operation.matrix)
            else:
                state.apply(operation.site, operation.matrix)
        return True


def _after(gate: Gate, unitary: np.ndarray, qubits: tuple[int, ...]) -> np.ndarray:
    """The gate times a unitary on ``qubits``."""
    if gate.name == "cx":
        control, target = (len(qubits) - 1 - qubits.index(qubit) for qubit in gate.qubits)
        rows = np.arange(len(unitary))
        return unitary[rows ^ (rows >> control & 1) << target]
    halves = unitary.reshape(1 << qubits.index(gate.qubits[0]), 2, -1)
    return (matrix(gate) @ halves).reshape(unitary.shape)


def on_site(sites: Sites, qubit: int, operator: np.ndarray) -> np.ndarray:
    """One qubit's operator, as a matrix on its whole site."""
    group = sites.groups[sites.of[qubit]]
    before = group.index(qubit)
    return np.kron(np.kron(np.eye(1 << before), operator), np.eye(1 << len(group) - before - 1))


def prepared(state: State, sites: Sites, bond: int, work: float) -> MatrixProductState | None:
    """psi, or None if it needs a larger bond dimension or more work."""
    result = MatrixProductState.zeros(sites, Truncation(bond, EXACT_CUTOFF))
    done = Fused(state.gates, sites).run(result, work)
    return result if done and result.truncation.discarded < math.sqrt(EXACT_CUTOFF) else None
