"""The longest Trotter step that a rival can take, from simulating it on a small ring."""

from __future__ import annotations

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

import qss_compiler as qss
from benchmarks.rival_circuits import Evolve, Rival, Trotter
from qss_compiler.exporting.qiskit_circuit import gates_circuit

STEPS = 0.5 / 2 ** (np.arange(41) / 6)

ALLOWANCE = 0.1
"""The small ring has few levels, so even exact evolution can miss the target there. Trotter error
may always add this share of the target."""


def errors(output: np.ndarray, psi: np.ndarray, inside: np.ndarray) -> dict[str, float]:
    """Those of an output, from its amplitudes and psi's on H's levels."""
    output, wanted = output / np.linalg.norm(output), psi[inside] / np.linalg.norm(psi[inside])
    return {
        "infidelity": 1 - abs(np.vdot(wanted, output[inside])) ** 2,
        "leakage": float(np.linalg.norm(output[~inside]) ** 2),
    }


class SmallRing:
    """A uniform ring's product formulas, on the states that its translations and mirror keep."""

    def __init__(self, problem: qss.Problem) -> None:
        size, hamiltonian = problem.num_qubits, problem.hamiltonian
        labels = [f"{index:0{size}b}" for index in range(2**size)]
        orbits = [min(w[k:] + w[:k] for w in (s, s[::-1]) for k in range(size)) for s in labels]
        members = np.equal.outer(orbits, np.unique(orbits))
        self.basis = members / np.sqrt(members.sum(axis=0))
        parts = []
        for flips in (False, True):
            terms = [t for t in hamiltonian.terms if bool(t.letters.strip("Z")) == flips]
            matrix = SparsePauliOp.from_sparse_list(terms, size).to_matrix(sparse=True)
            parts.append(self.basis.T @ (matrix @ self.basis))
        parts[0] += (hamiltonian.constant - problem.window.center) * np.eye(len(parts[0]))
        self._diagonal, self._field = parts[0].diagonal(), np.linalg.eigh(parts[1])
        self._energies, self._levels = np.linalg.eigh(parts[0] + parts[1])
        self._inside = np.abs(self._energies) < problem.window.width / 2
        self.psi = self.basis.T @ Statevector(gates_circuit(problem.state.gates, size)).data

    def evolution(self, trotter: Trotter) -> Evolve:
        def evolve(time: float) -> np.ndarray:
            steps, (values, vectors) = trotter.steps(time), self._field
            field = vectors * np.exp(-1j * time / steps * values) @ vectors.conj().T
            phases = np.exp(-1j * time / steps / trotter.order * self._diagonal)
            step = field * phases if trotter.order == 1 else phases[:, None] * field * phases
            return np.linalg.matrix_power(step, steps)

        return evolve

    def longest_step(self, rival: Rival, order: int, measure: str, target: float) -> Trotter | None:
        """The longest step that meets the target here."""
        psi = self._levels.conj().T @ self.psi
        exact = errors(rival.response(self._energies)[1] * psi, psi, self._inside)[measure]
        allowed = max(target, exact + ALLOWANCE * target)
        for trotter in (Trotter(order, float(step)) for step in STEPS):
            output = self._levels.conj().T @ rival.apply(self.evolution(trotter), self.psi)
            if errors(output, psi, self._inside)[measure] <= allowed:
                return trotter
        return None
