"""A model of the error that Trotter blocks add to a filtered state.

A sequence is an exact function of its block, so it filters a slightly different Hamiltonian,
H + dt^p V, and the error does not grow with the total time. V is made of nested commutators. A
term c_j P_j precesses at a rate whose square is near a_j, the sum of c_k^2 over the terms that
anticommute with it, and that sets V's size. V mixes eigenstates, and it moves their energies.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from qss_compiler.circuits.product_formulas import SPLITTINGS
from qss_compiler.circuits.trotter import evolution
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem

_SAMPLED_TERMS = 300
"""a_j is worked out for this many terms, so the work is linear in the Hamiltonian's size."""

_LINEAR_SHIFT = 0.05
"""An edge that moves by more than this share of the width costs error in proportion."""


class TrotterModel:
    """The added error as a function of the order and the length of a step."""

    def __init__(self, problem: Problem) -> None:
        hamiltonian, window = problem.hamiltonian, problem.window
        self._sizes = dict.fromkeys(SPLITTINGS, 0.0)
        self._rate = 0.0
        if evolution(hamiltonian).is_exact:
            return
        self._unit = hamiltonian.one_norm
        squares = np.array([term.coefficient / self._unit for term in hamiltonian.terms]) ** 2
        rates = _precession(hamiltonian, squares)
        # A floor keeps the model alive when the sample misses the few terms that don't commute.
        self._rate = max(float(rates.mean()), 1e-12 * float(squares.max()))
        for order in self._sizes:
            mean = max(float((rates ** (order - 1)).mean()), self._rate ** (order - 1))
            self._sizes[order] = float(squares.sum()) * mean
        self._sharpness = math.sqrt(1 + math.sqrt(self._rate) * self._unit / window.width)
        reach = min(abs(window.center - hamiltonian.constant) + window.width / 2, self._unit)
        self._distance = reach / min(window.width, 2 * self._unit)

    def error(self, order: int, step_time: float) -> float:
        if not self._rate:
            return 0.0
        step = step_time * self._unit
        mixing = (
            SPLITTINGS[order].mixing * self._sizes[order] * step ** (2 * order) * self._sharpness
        )
        # Energies are stretched by a share dt^p of themselves, which moves the window's edges.
        shift = SPLITTINGS[order].shift * (step**2 * self._rate) ** (order / 2) * self._distance
        return mixing + shift**2 / (shift + _LINEAR_SHIFT)


def _precession(hamiltonian: Hamiltonian, squares: np.ndarray) -> np.ndarray:
    """a_j for terms spread evenly over the cumulative weight c_j^2."""
    terms = hamiltonian.terms
    cumulative = np.cumsum(squares)
    # Golden-ratio steps can't fall in with the period of a lattice's terms.
    marks = (np.arange(1, _SAMPLED_TERMS + 1) * (math.sqrt(5) - 1) / 2) % 1
    picked = np.searchsorted(cumulative, marks * cumulative[-1])
    rows = np.repeat(np.arange(len(terms)), [len(term.qubits) for term in terms])
    qubits = np.array([qubit for term in terms for qubit in term.qubits])
    letters = np.array([letter for term in terms for letter in term.letters])
    shape = len(terms), hamiltonian.num_qubits
    x, z = (
        sparse.csr_array(((letters != other).astype(np.int32), (rows, qubits)), shape=shape)
        for other in "ZX"
    )
    rates = []
    for chunk in np.array_split(picked, 10):
        clashes = x[chunk] @ z.T + z[chunk] @ x.T
        clashes.data %= 2
        rates.append(clashes @ squares)
    return np.concatenate(rates)
