"""Shorter circuits for the long runs on two qubits that merging swaps leaves behind."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np
from qiskit.circuit.library import CXGate
from qiskit.synthesis import TwoQubitBasisDecomposer

from qss_compiler.circuits.peephole import simplified
from qss_compiler.gates import Gate, matrix
from qss_compiler.hardware.routing.interactions import is_zz_rotation, two_qubit_runs

_TOLERANCE = 1e-13
_CX = {(0, 1): np.eye(4)[[0, 3, 2, 1]], (1, 0): np.eye(4)[[0, 1, 3, 2]]}


def resynthesised(gates: Iterable[Gate]) -> tuple[Gate, ...]:
    """The same unitary up to a phase, with each run on two qubits at its fewest CX."""
    result: list[Gate] = []
    for run in two_qubit_runs(simplified(gates)):
        if len(run) > 1 and not is_zz_rotation(run):
            pair = run[0].qubits
            local = (g._replace(qubits=tuple(map(pair.index, g.qubits))) for g in run)
            shortest = _shortest(tuple(local))
            run = [g._replace(qubits=tuple(pair[q] for q in g.qubits)) for g in shortest]
        result += run
    return simplified(result)


@lru_cache(maxsize=4096)
def _shortest(run: tuple[Gate, ...]) -> tuple[Gate, ...]:
    unitary = _unitary(run)
    if _decomposer().num_basis_gates(unitary) >= _count(run):
        return run
    circuit = _decomposer()(unitary, approximate=False)
    new = tuple(
        Gate(i.name, tuple(map(circuit.qubits.index, i.qubits)), tuple(map(float, i.params)))
        for i in circuit.data
    )
    # Qiskit rounds a nearly special gate to the special one, which loses a small term of H.
    overlap = _unitary(new).conj().T @ unitary
    exact = np.abs(overlap - overlap[0, 0] * np.eye(4)).max() < _TOLERANCE
    return new if exact and _count(new) < _count(run) else run


@cache
def _decomposer() -> TwoQubitBasisDecomposer:
    return TwoQubitBasisDecomposer(CXGate(), euler_basis="U")


def _count(gates: tuple[Gate, ...]) -> int:
    return sum(gate.name == "cx" for gate in gates)


def _unitary(gates: tuple[Gate, ...]) -> np.ndarray:
    total = np.eye(4, dtype=complex)
    for gate in gates:
        if gate.name == "cx":
            total = _CX[gate.qubits[0], gate.qubits[1]] @ total
        else:
            shape = (2, 8) if gate.qubits[0] else (2, 2, 4)
            total = (matrix(gate) @ total.reshape(shape)).reshape(4, 4)
    return total
