"""Qiskit's ``PauliEvolutionGate``, which stands for exp(-iHt) but is defined as a product formula.

The two agree only if H's terms commute. Otherwise the state is computed, or else the gate's matrix.
A gate too wide for both takes second-order Trotter steps, whose error is bounded by commutators:
see Childs, Su, Tran, Wiebe and Zhu, arXiv:1912.08854.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply

from qss_compiler.errors import QssError
from qss_compiler.gates import Gate, matrix

MAX_VECTOR_QUBITS = 12
MAX_MATRIX_QUBITS = 6
"""Up to these sizes an exact circuit takes a few thousand CX, much as Trotter steps would."""

TROTTER_ERROR = 0.01
"""The bound, in norm, that sets the number of steps. It allows an infidelity of 1e-4."""

_MAX_TERMS = 20_000
_MAX_PHASE = 1e4
"""Largest |t| times the one-norm for which a vector is evolved. The work grows in proportion."""

_OPT_OUT = "For its own product formula, which is shorter and less exact, give circuit.decompose()."
EXACT = (
    "The state's circuit has a PauliEvolutionGate whose terms do not commute. It was prepared "
    f"exactly, as in Qiskit's Statevector. {_OPT_OUT}"
)


def approximated(error: float) -> str:
    return (
        "The state's circuit has a PauliEvolutionGate that is too wide to prepare exactly, so it "
        "was approximated by Trotter steps. The state's infidelity to Qiskit's Statevector is at "
        f"most {min(1, error**2):.2g} (a bound). {_OPT_OUT}"
    )


def too_long(limit: int, unit: str = "gates") -> str:
    return (
        f"A PauliEvolutionGate takes over {limit:,} {unit} to follow accurately, which is the "
        f"limit. {_OPT_OUT}"
    )


class Evolution:
    """The exp(-iHt) of one gate."""

    def __init__(self, gate: PauliEvolutionGate) -> None:
        self.gate, self.time = gate, float(gate.time)
        parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
        self.commutes = sum(map(len, parts)) <= 1
        if self.commutes:
            return
        # Each projector of a SparseObservable is a sum of two Paulis.
        letters = (letters for part in parts for letters, _, _ in part.to_sparse_list())
        if sum(2 ** (len(p) - sum(map(p.count, "XYZ"))) for p in letters) > _MAX_TERMS:
            raise QssError(too_long(_MAX_TERMS, "Pauli terms"))
        self.operator = SparsePauliOp.sum([_paulis(part) for part in parts])
        self.sizes = np.abs(self.time * self.operator.coeffs)
        if not np.isfinite(self.sizes.sum()):
            raise QssError("A PauliEvolutionGate is not finite. Give a finite time and terms.")
        paulis = self.operator.paulis
        self._xz = csr_array(np.hstack([paulis.x, paulis.z]), dtype=np.int32)
        self._zx = np.hstack([paulis.z, paulis.x])
        self._clashes = np.array([self.sizes @ self._anticommuting(j) for j in range(len(paulis))])
        self.commutes = not self._clashes @ self.sizes

    def _anticommuting(self, term: int) -> np.ndarray:
        return self._xz @ self._zx[term] % 2

    def rotations(self) -> QuantumCircuit:
        """A rotation for each term, which is exact if they commute."""
        return LieTrotter().synthesize(self.gate)

    def suits_amplitudes(self, num_qubits: int) -> bool:
        """Whether a state of so many qubits takes fewer CX than the gate's matrix."""
        most = min(MAX_VECTOR_QUBITS, 2 * self.gate.num_qubits - 1)
        return num_qubits <= most and self.sizes.sum() <= _MAX_PHASE

    def applied(self, vector: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
        operator = self.operator.apply_layout(list(qubits), len(vector).bit_length() - 1)
        return expm_multiply(-1j * self.time * operator.to_matrix(sparse=True), vector)

    def matrix(self) -> np.ndarray:
        energies, vectors = scipy.linalg.eigh(self.operator.to_matrix())
        return vectors * np.exp(-1j * self.time * energies) @ vectors.conj().T

    def trotter_steps(self) -> tuple[QuantumCircuit, int, float]:
        """One step, how many to take, and the bound on their error in norm.

        With A a term and B the sum of the later ones, a step errs by at most the sum over A of
        |[B, [B, A]]| / 12 + |[A, [A, B]]| / 24. A third term fails to commute with the product of
        two only if it fails with one of them.
        """
        total = 0.0
        for j, size in enumerate(self.sizes):
            later = (self.sizes * self._anticommuting(j))[j + 1 :]
            thirds = later.sum() + self._clashes[j + 1 :]
            total += size * (later @ thirds) / 3 + size**2 * later.sum() / 6
        count = max(1, math.ceil(math.sqrt(min(total, 1e30) / TROTTER_ERROR)))
        step = PauliEvolutionGate(self.operator, self.time / count)
        return SuzukiTrotter(order=2).synthesize(step), count, total / count**2


def _paulis(operator: Any) -> SparsePauliOp:
    is_observable = isinstance(operator, SparseObservable)
    return SparsePauliOp.from_sparse_observable(operator) if is_observable else operator


def check_not_hidden(operation: Any) -> None:
    """Refuse an evolution under modifiers, where Qiskit would put its product formula."""
    pending = [operation]
    while pending:
        inner = pending.pop()
        if isinstance(inner, PauliEvolutionGate):
            if not Evolution(inner).commutes:
                raise QssError(
                    "A PauliEvolutionGate is inside an annotated operation, where it can't be "
                    "prepared exactly. Call the gate's own control, inverse or power instead."
                )
        elif hasattr(inner, "base_op"):
            pending.append(inner.base_op)
        elif getattr(inner, "definition", None) is not None:
            pending += [s.operation for s in inner.definition.data if not s.is_standard_gate()]


def simulated(gates: Sequence[Gate], vector: np.ndarray | None, num_qubits: int) -> np.ndarray:
    """What the gates make of ``vector``, or of all zeros."""
    state = np.eye(1, 2**num_qubits, dtype=complex)[0] if vector is None else vector
    indices = np.arange(len(state))
    for gate in gates:
        if gate.name == "cx":
            state = state[indices ^ (indices >> gate.qubits[0] & 1) << gate.qubits[1]]
        else:
            state = (matrix(gate) @ state.reshape(-1, 2, 2 ** gate.qubits[0])).ravel()
    return state
