"""Slow, plain twins from Qiskit and dense algebra, and seeded random inputs."""

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from qss_compiler.exporting.qiskit_circuit import gates_circuit
from qss_compiler.gates import cx, rz, u
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State


def sparse_pauli_op(hamiltonian):
    terms = [*hamiltonian.terms, ("", (), hamiltonian.constant)]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.num_qubits)


def dense(hamiltonian):
    return sparse_pauli_op(hamiltonian).to_matrix()


def unitary(gates, num_qubits):
    return Operator(gates_circuit(gates, num_qubits)).data


def vector(state):
    return Statevector(gates_circuit(state.gates, state.num_qubits)).data


def window_basis(problem):
    """Eigenvectors in the window, from each set of basis states that H connects."""
    matrix = dense(problem.hamiltonian)
    matrix = matrix if matrix.imag.any() else matrix.real
    count, labels = connected_components(matrix != 0)
    columns = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        near = problem.window.center + problem.window.width * np.array([-0.6, 0.6])
        energies, vectors = eigh(matrix[np.ix_(members, members)], subset_by_value=[*near])
        inside = np.abs(energies - problem.window.center) < problem.window.width / 2
        columns.append(np.zeros((len(matrix), inside.sum()), dtype=complex))
        columns[-1][members] = vectors[:, inside]
    return np.hstack(columns)


def window_projector(problem):
    inside = window_basis(problem)
    return inside @ inside.conj().T


def errors(problem, state):
    """(infidelity, leakage) of a system state, by dense diagonalisation."""
    inside = window_basis(problem).conj().T
    target, kept = inside @ vector(problem.state), inside @ state / np.linalg.norm(state)
    fidelity = abs(np.vdot(target, kept)) ** 2 / np.vdot(target, target).real
    return 1 - fidelity, 1 - np.linalg.norm(kept) ** 2


def distance_up_to_phase(first, second):
    overlap = np.vdot(first, second)
    return np.abs(first * np.exp(1j * np.angle(overlap)) - second).max()


def random_hamiltonian(rng, num_qubits, num_terms, max_weight=3):
    terms = [("", (), rng.normal())]
    for _ in range(num_terms):
        weight = rng.integers(1, min(max_weight, num_qubits) + 1)
        qubits = rng.choice(num_qubits, weight, replace=False).tolist()
        terms.append(("".join(rng.choice(list("XYZ"), weight)), qubits, rng.normal()))
    return Hamiltonian.from_terms(terms, num_qubits)


def random_gates(rng, num_qubits, count):
    gates = []
    for kind in rng.integers(3 if num_qubits > 1 else 2, size=count):
        qubits = rng.permutation(num_qubits).tolist()
        angles = rng.uniform(-np.pi, np.pi, 3)
        if kind == 2:
            gates.append(cx(*qubits[:2]))
        else:
            gates.append(u(*angles, qubits[0]) if kind else rz(angles[0], qubits[0]))
    return tuple(gates)


def random_state(rng, num_qubits):
    """An entangled state."""
    return State(num_qubits, random_gates(rng, num_qubits, 8 * num_qubits))
