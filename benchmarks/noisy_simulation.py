"""The exact density matrix of a routed circuit's accepted shots, under a device's calibration.

Each gate depolarises at its stated error rate, qubits relax while they wait, and flags are misread
at the stated rate. Gates run as early as they can, and the state is taken once the last flag has
been read. It is held as its 4^n real Pauli components.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import Target

from qss_compiler.hardware.routing.router import Routed
from qss_compiler.problem.problem import Problem

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
BASES = {2: PAULIS, 4: np.array([np.kron(a, b) for a in PAULIS for b in PAULIS])}


def transfer(operator: np.ndarray) -> np.ndarray:
    """What rho -> A rho A† does to Pauli components."""
    basis = BASES[len(operator)]
    turned = operator @ basis @ operator.conj().T
    return np.einsum("iab,jba->ij", basis, turned).real / len(operator)


def relaxation(target: Target, qubit: int, seconds: float) -> np.ndarray:
    known = target.qubit_properties[qubit]
    along, across = np.exp(-seconds / np.array([known.t1, min(known.t2, 2 * known.t1)]))
    channel = np.diag([1, across, across, along])
    channel[3, 0] = 1 - along
    return channel


def channels(circuit: QuantumCircuit, target: Target) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each wait and instruction in order, on its qubits from the most significant."""
    clock: dict[int, float] = {}
    for item in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        stated = target[item.name][tuple(qubits)]
        error, start = stated.error or 0.0, max(clock.get(qubit, 0.0) for qubit in qubits)
        for qubit in qubits:
            yield [qubit], relaxation(target, qubit, start - clock.get(qubit, 0.0))
            clock[qubit] = start + (stated.duration or 0.0)
        if item.name.startswith("measure"):
            zero, one = transfer(np.diag([1, 0])), transfer(np.diag([0, 1]))
            yield qubits, (1 - error) * zero + error * one
        else:
            channel, size = transfer(item.operation.to_matrix()), 2 ** len(qubits)
            channel[1:] *= 1 - error * size / (size - 1)
            yield qubits[::-1], channel
    for qubit, seconds in clock.items():
        yield [qubit], relaxation(target, qubit, max(clock.values()) - seconds)


def fused(circuit: QuantumCircuit, target: Target) -> list[list]:
    """The same, with each run on one pair of qubits as one channel."""
    runs: list[list] = []
    latest: dict[int, list] = {}
    for qubits, channel in channels(circuit, target):
        run = latest.get(qubits[0])
        if run is None or run is not latest.get(qubits[-1]):
            runs.append([qubits, channel])
            latest |= dict.fromkeys(qubits, runs[-1])
            continue
        if len(qubits) < len(run[0]):
            channel = np.kron(*(channel if q in qubits else np.eye(4) for q in run[0]))
        elif qubits != run[0]:
            channel = channel.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
        run[1] = channel @ run[1]
    return runs


def noisy_state(routed: Routed) -> tuple[np.ndarray, float]:
    """The system's density matrix in the accepted shots, and their share. Nothing is sampled."""
    zero, axes, state = np.array([1.0, 0, 0, 1]), [], np.ones(())
    for qubits, channel in [
        *fused(routed.circuit, routed.device.target),
        *(([qubit], np.eye(4)) for qubit in routed.system if qubit not in routed.gates.active),
    ]:
        for qubit in set(qubits) - set(axes):
            axes, state = [qubit, *axes], np.multiply.outer(zero, state)
        state = np.moveaxis(state, [axes.index(q) for q in qubits], range(len(qubits)))
        state = (channel @ state.reshape(len(channel), -1)).reshape(state.shape)
        axes = [*qubits, *(qubit for qubit in axes if qubit not in qubits)]
    size = routed.num_system
    state = np.moveaxis(state, [axes.index(q) for q in routed.system[::-1]], range(size))
    state = state[(..., *[0] * (len(axes) - size))]
    for _ in range(size):
        state = np.tensordot(state, PAULIS / 2, (0, 0))
    matrix = state.transpose(*range(0, 2 * size, 2), *range(1, 2 * size, 2)).reshape(2**size, -1)
    accepted = float(np.trace(matrix).real)
    return matrix / accepted, accepted


@cache
def _levels(hamiltonian) -> tuple[np.ndarray, np.ndarray]:
    terms = [*hamiltonian.terms, ("", (), hamiltonian.constant)]
    matrix = SparsePauliOp.from_sparse_list(terms, hamiltonian.num_qubits).to_matrix()
    return np.linalg.eigh(np.real_if_close(matrix))


def level_weights(problem: Problem, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """H's levels, and a density matrix's weight on each."""
    energies, vectors = _levels(problem.hamiltonian)
    return energies, (vectors.conj() * (state @ vectors)).sum(axis=0).real


def simulated(problem: Problem, routed: Routed) -> tuple[float, float, float]:
    """The share of shots accepted, their weight in the window, and their mean energy."""
    state, accepted = noisy_state(routed)
    energies, weights = level_weights(problem, state)
    inside = problem.window.contains(energies)
    return accepted, float(weights[inside].sum()), float(weights @ energies)
