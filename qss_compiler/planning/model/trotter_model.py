"""A model of the error that Trotter blocks add to a filtered state.

A sequence is an exact function of its block, so it filters a slightly different Hamiltonian,
H + dt^p V, and the error does not grow with the total time. V is made of nested commutators. A
term c_j P_j precesses at a rate whose square is near a_j, the sum of c_k^2 over the terms that
anticommute with it, and that sets V's size. V mixes eigenstates, and it moves their energies.

It is an estimate. For bounds from the same commutators, see Childs, Su, Tran, Wiebe and Zhu,
arXiv:1912.08854.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qss_compiler.circuits.product_formulas import SPLITTINGS
from qss_compiler.circuits.trotter import evolution
from qss_compiler.problem.hamiltonian import Term
from qss_compiler.problem.problem import Problem

_SAMPLED_TERMS = 300
"""a_j is worked out for this many terms, spread evenly over the cumulative weight c_j^2."""

_LINEAR_SHIFT = 0.05
"""An edge that moves by more than this share of the width costs error in proportion."""


class TrotterModel:
    """The added error as a function of the order and the length of a step."""

    def __init__(self, problem: Problem) -> None:
        hamiltonian, window = problem.hamiltonian, problem.window
        self.rate = self._squares = 0.0
        """The typical rate at which a term precesses, or 0 if blocks are exact."""
        if evolution(hamiltonian).is_exact:
            return
        unit = hamiltonian.one_norm
        squares = np.array([term.coefficient / unit for term in hamiltonian.terms]) ** 2
        cumulative = np.cumsum(squares)
        # Golden-ratio steps can't fall in with the period of a lattice's terms.
        marks = (np.arange(1, _SAMPLED_TERMS + 1) * (math.sqrt(5) - 1) / 2) % 1
        picked = np.searchsorted(cumulative, marks * cumulative[-1])
        rates = precession(hamiltonian.terms, hamiltonian.num_qubits, squares, picked)
        # A floor keeps the model alive when the sample misses the few terms that don't commute.
        mean = max(float(rates.mean()), 1e-12 * float(squares.max()))
        self.rate, self._ratios = math.sqrt(mean) * unit, rates / mean
        self._squares = float(squares.sum()) / mean
        self._sharpness = math.sqrt(1 + self.rate / window.width)
        reach = min(abs(window.center - hamiltonian.constant) + window.width / 2, unit)
        self._width = min(window.width, 2 * unit)
        self._reach = reach

    def size(self, order: int) -> float:
        """The scale of the error from steps whose length is 1 / ``rate``."""
        return self._squares * max(float((self._ratios ** (order - 1)).mean()), 1.0)

    def mixing(self, order: int) -> float:
        """The error from mixing eigenstates, for those steps."""
        return SPLITTINGS[order].mixing * self.size(order) * self._sharpness

    def shift(self, order: int) -> float:
        """How far they move the window's edges. Energies stretch by a share of themselves."""
        return SPLITTINGS[order].shift * self._reach

    def error(self, order: int, step_time: float) -> float:
        if not self.rate:
            return 0.0
        scale = (step_time * self.rate) ** order
        shift = self.shift(order) * scale / self._width
        return self.mixing(order) * scale**2 + shift**2 / (shift + _LINEAR_SHIFT)


def precession(
    terms: Sequence[Term], num_qubits: int, squares: np.ndarray, picked: np.ndarray
) -> np.ndarray:
    """a_j for the terms at the places ``picked``."""
    rows = np.repeat(np.arange(len(terms)), [len(term.qubits) for term in terms])
    qubits = np.array([qubit for term in terms for qubit in term.qubits], int)
    letters = np.array([letter for term in terms for letter in term.letters], str)
    shape = len(terms), num_qubits
    x, z = (
        sparse.csr_array(((letters != other).astype(np.int32), (rows, qubits)), shape=shape)
        for other in "ZX"
    )
    rates = []
    for chunk in np.array_split(picked, min(10, 1 + len(terms) // _SAMPLED_TERMS)):
        clashes = x[chunk] @ z.T + z[chunk] @ x.T
        clashes.data %= 2
        rates.append(clashes @ squares)
    return np.concatenate(rates)
