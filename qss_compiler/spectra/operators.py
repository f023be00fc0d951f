"""A Hamiltonian's action on computational basis states. Its constant is always left out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian

CANCELLATION = 1e-14
"""A matrix element below this fraction of its terms' one-norm is a zero, as in XX + YY."""

MAX_RUN_WORK = 6e10
"""Most work in one Lanczos run, in elements of a sparse matrix: about half a minute."""


@dataclass(frozen=True, eq=False)
class Flip:
    """The terms that flip the same qubits.

    They take |s> to sum_j coefficients[j] (-1)^|s & signs[j]| times |s ^ mask>.
    """

    mask: int
    signs: np.ndarray
    coefficients: np.ndarray

    def elements(self, states: np.ndarray) -> np.ndarray:
        """<s ^ mask|H|s> for each s of ``states``."""
        total = np.zeros(len(states), self.coefficients.dtype)
        for sign, coefficient in zip(self.signs.tolist(), self.coefficients, strict=True):
            total += np.array([coefficient, -coefficient])[np.bitwise_count(states & sign) & 1]
        if len(self.signs) > 1:
            total[np.abs(total) < CANCELLATION * np.abs(self.coefficients).sum()] = 0
        return total


@lru_cache(maxsize=8)
def flips(hamiltonian: Hamiltonian) -> tuple[Flip, ...]:
    """The terms, grouped by the qubits that they flip. Coefficients are real where they can be."""
    groups: dict[int, dict[int, complex]] = {}
    for term in hamiltonian.terms:
        mask, sign = term.masks
        phase = (1, 1j, -1, -1j)[term.letters.count("Y") % 4]
        groups.setdefault(mask, {})[sign] = phase * term.coefficient
    integers = np.int64 if hamiltonian.num_qubits < 64 else object
    return tuple(
        Flip(mask, np.array(list(group), integers), np.array(list(group.values())))
        for mask, group in sorted(groups.items())
    )


def apply_hamiltonian(hamiltonian: Hamiltonian, vector: np.ndarray) -> np.ndarray:
    """(H - constant) times a statevector. For a few products, where compiling doesn't pay."""
    result = np.zeros(len(vector), complex)
    # In stretches, so that the largest vectors need no working arrays of their own size.
    for start in range(0, len(vector), 1 << 16):
        states = np.arange(start, min(start + (1 << 16), len(vector)))
        for flip in flips(hamiltonian):
            sources = states ^ flip.mask
            result[start : start + len(states)] += flip.elements(sources) * vector[sources]
    return result


def dense_matrix(hamiltonian: Hamiltonian) -> np.ndarray:
    """H - constant on a few qubits. It is real where it can be."""
    states, groups = np.arange(1 << hamiltonian.num_qubits), flips(hamiltonian)
    is_complex = any(np.iscomplexobj(flip.coefficients) for flip in groups)
    matrix = np.zeros((len(states),) * 2, complex if is_complex else float)
    for flip in groups:
        matrix[states ^ flip.mask, states] = flip.elements(states)
    return matrix


def reachable(hamiltonian: Hamiltonian, start: np.ndarray, limit: float = np.inf) -> np.ndarray:
    """Which basis states H connects to those marked in ``start``. It stops once past ``limit``."""
    seen = start.copy()
    frontier = np.flatnonzero(seen)
    while len(frontier) and np.count_nonzero(seen) < min(len(seen), limit + 1):
        before = seen.copy()
        for flip in flips(hamiltonian):
            fresh = frontier[~seen[frontier ^ flip.mask]]
            if len(fresh):
                seen[fresh[flip.elements(fresh) != 0] ^ flip.mask] = True
        frontier = np.flatnonzero(seen & ~before)
    return seen


def product_cost(hamiltonian: Hamiltonian) -> float:
    """The work of a Lanczos step in the whole space, in elements of a sparse matrix."""
    groups = sum(1 + len(flip.signs) / 4 for flip in flips(hamiltonian) if flip.mask)
    return (groups + 6) * 2.0**hamiltonian.num_qubits
