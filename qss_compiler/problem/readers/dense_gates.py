"""Circuits for the Qiskit gates that are given by amplitudes or by a matrix.

Qiskit's own synthesis of these loses accuracy, without a word, on amplitudes of very different
sizes and on matrices close to simpler ones. So it is checked wherever it is used.
"""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
import scipy.linalg
from qiskit.circuit import ControlledGate, QuantumCircuit
from qiskit.circuit.library import Isometry, StatePreparation, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector, random_statevector, random_unitary
from qiskit.synthesis import TwoQubitWeylDecomposition

from qss_compiler.errors import QssError

SYNTHESIS_ERROR = 1e-9
"""Largest distance allowed between a gate's output and its circuit's, for a unit vector."""

_MOST_QUBITS = {StatePreparation: 15, Isometry: 15, UnitaryGate: 8}
"""These gates pass the limit on a state's gates soon after these sizes, and slowly."""

MAX_CHECKED = _MOST_QUBITS[UnitaryGate]
"""Most qubits in a gate whose definition is compared with its matrix."""


def check_size(operation: Any) -> None:
    is_label = isinstance(operation, StatePreparation) and not _has_amplitudes(operation)
    for kind, most in _MOST_QUBITS.items():
        if isinstance(operation, kind) and operation.num_qubits > most and not is_label:
            raise QssError(
                f"The circuit has a {kind.__name__} on {operation.num_qubits} qubits, and the "
                f"limit is {most}. Start from a simpler state."
            )


def prepared_vector(operation: Any) -> np.ndarray | None:
    """What a StatePreparation of amplitudes makes from all zeros. None for any other gate."""
    return _vector(operation) if _has_amplitudes(operation) and not _undoes(operation) else None


def dense_definition(operation: Any) -> QuantumCircuit | None:
    """An accurate circuit for a gate given by amplitudes or a matrix. None for any other gate."""
    if isinstance(operation, UnitaryGate) and operation.num_qubits == 2:
        # Left to itself, Qiskit rounds this to a cheaper gate if the infidelity is below 1e-9.
        return TwoQubitWeylDecomposition(operation.to_matrix(), fidelity=None).circuit(atol=0.0)
    if isinstance(operation, UnitaryGate) and operation.num_qubits > 2:
        return _unitary_circuit(scipy.linalg.polar(operation.to_matrix())[0])
    if isinstance(operation, ControlledGate) and _has_amplitudes(operation.base_gate):
        dense_definition(operation.base_gate)  # Qiskit built the controlled gate from this circuit.
    if not _has_amplitudes(operation):
        return None
    circuit = operation.definition
    made = Statevector(circuit.inverse() if _undoes(operation) else circuit).data
    if not _agree(made, _vector(operation)):
        raise QssError(
            "Qiskit's circuit for a StatePreparation misses its amplitudes. Put the gate first on "
            "its qubits, or give the whole state's amplitudes."
        )
    return circuit


def true_to_matrix(operation: Any, definition: QuantumCircuit | None) -> QuantumCircuit | None:
    """``definition``, or a circuit for the gate's own matrix if it has one that differs.

    Qiskit's ``Statevector`` prefers the matrix too.
    """
    if isinstance(operation, UnitaryGate) or not 0 < operation.num_qubits <= MAX_CHECKED:
        return definition
    try:
        matrix = np.asarray(operation.to_matrix())
    except (AttributeError, QiskitError):
        return definition
    probe = random_statevector(len(matrix), seed=0)
    if definition is not None and _agree(probe.evolve(definition).data, matrix @ probe.data):
        return definition
    return matrix_circuit(matrix)


def matrix_circuit(matrix: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.unitary(matrix, circuit.qubits)
    return circuit


def _unitary_circuit(matrix: np.ndarray) -> QuantumCircuit:
    probe = random_statevector(len(matrix), seed=0)
    # Any matrix is the product of two that are far from every special case.
    generic = random_unitary(len(matrix), seed=0).data
    for factors in ([matrix], [generic, matrix @ generic.conj().T]):
        with contextlib.suppress(QiskitError, ValueError):
            circuit = QuantumCircuit(probe.num_qubits)
            for factor in factors:
                circuit.compose(UnitaryGate(factor).definition, inplace=True)
            if _agree(probe.evolve(circuit).data, matrix @ probe.data):
                return circuit
    raise QssError("A gate's matrix can't be written as gates accurately. Write it out.")


def _has_amplitudes(operation: Any) -> bool:
    return isinstance(operation, StatePreparation) and len(operation.params) > operation.num_qubits


def _undoes(preparation: StatePreparation) -> bool:
    return preparation.name.endswith("_dg")


def _vector(preparation: StatePreparation) -> np.ndarray:
    vector = np.array(preparation.params, dtype=complex)
    return vector / np.linalg.norm(vector)


def _agree(made: np.ndarray, wanted: np.ndarray) -> bool:
    phase = np.exp(1j * np.angle(np.vdot(made, wanted)))
    return bool(np.linalg.norm(made * phase - wanted) <= SYNTHESIS_ERROR)
