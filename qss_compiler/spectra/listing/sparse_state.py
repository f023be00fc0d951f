"""A state as a few basis states, and the uniform bases in which it may be one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qss_compiler.gates import Gate, h, matrix, rx
from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State
from qss_compiler.spectra.sectors import NEGLIGIBLE_AMPLITUDE

MAX_AMPLITUDES = 1 << 13
MAX_UPDATES = 300_000
"""Most amplitudes at any point in the circuit, and most changes to them: 0.2 s."""

Amplitudes = dict[int, complex]


class Basis(NamedTuple):
    """The same gates V on every qubit, with V P V† for each Pauli P that they change."""

    gates: tuple[Gate, ...]
    images: dict[str, tuple[str, int]]

    def state(self, state: State) -> State:
        qubits = range(state.num_qubits)
        turns = (gate._replace(qubits=(qubit,)) for qubit in qubits for gate in self.gates)
        return State(state.num_qubits, (*state.gates, *turns))

    def term(self, term: Term) -> Term:
        letters, signs = zip(*(self.images.get(p, (p, 1)) for p in term.letters), strict=True)
        return Term("".join(letters), term.qubits, term.coefficient * math.prod(signs))

    def hamiltonian(self, hamiltonian: Hamiltonian) -> Hamiltonian:
        if not self.gates:
            return hamiltonian
        terms = [*map(self.term, hamiltonian.terms), ("", (), hamiltonian.constant)]
        return Hamiltonian.from_terms(terms, hamiltonian.num_qubits)


BASES = (
    Basis((), {}),
    Basis((h(0),), {"X": ("Z", 1), "Y": ("Y", -1), "Z": ("X", 1)}),
    Basis((rx(math.pi / 2, 0),), {"Y": ("Z", 1), "Z": ("Y", -1)}),
)
"""Those that take Z, X and Y to Z."""


def turned_problems(
    hamiltonian: Hamiltonian, state: State
) -> Iterator[tuple[Hamiltonian, Amplitudes]]:
    """The problem in the bases of X and Y, for each in which the state is sparse."""
    for basis in BASES[1:]:
        if amplitudes := sparse_amplitudes(basis.state(state)):
            yield basis.hamiltonian(hamiltonian), amplitudes


def sparse_amplitudes(state: State) -> Amplitudes | None:
    """The amplitude of each basis state that has one, or None if they are too many."""
    amplitudes: Amplitudes = {0: 1}
    updates = 0
    for qubit, action in _fused(state):
        if isinstance(action, int):
            amplitudes = {s ^ (s >> qubit & 1) << action: a for s, a in amplitudes.items()}
        else:
            amplitudes = after_gate(action, qubit, amplitudes)
        updates += len(amplitudes)
        if len(amplitudes) > MAX_AMPLITUDES or updates > MAX_UPDATES:
            return None
    return amplitudes


def _fused(state: State) -> Iterator[tuple[int, int | np.ndarray]]:
    """(control, target) for a CX, and (qubit, matrix) for each run of one-qubit gates."""
    waiting: dict[int, np.ndarray] = {}
    for gate in state.gates:
        first = int(gate.qubits[0])
        if gate.name == "cx":
            yield from ((qubit, waiting.pop(qubit)) for qubit in gate.qubits if qubit in waiting)
            yield first, int(gate.qubits[1])
        else:
            waiting[first] = matrix(gate) @ waiting.get(first, np.eye(2))
    yield from waiting.items()


def after_gate(gate: np.ndarray, qubit: int, amplitudes: Amplitudes) -> Amplitudes:
    columns, bit = gate.T.tolist(), 1 << qubit
    result: Amplitudes = defaultdict(complex)
    for basis_state, amplitude in amplitudes.items():
        zero, one = columns[bool(basis_state & bit)]
        result[basis_state & ~bit] += zero * amplitude
        result[basis_state | bit] += one * amplitude
    return {s: a for s, a in result.items() if abs(a) > NEGLIGIBLE_AMPLITUDE}
