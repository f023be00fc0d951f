"""A sector as a list of its basis states, at any number of qubits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from qss_compiler import progress
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.spectra.listing.moves import Moves, as_words, independent_flips, keys_of
from qss_compiler.spectra.listing.sparse_state import Amplitudes, sparse_amplitudes, turned_problems
from qss_compiler.spectra.sectors import orbit_leaders
from qss_compiler.spectra.symmetry import ASYMMETRY, Permutation, symmetries

MAX_STATES = 4_000_000
MAX_WORDS = 30_000_000
MAX_ELEMENTS = 70_000_000
MAX_SEARCH_WORK = 2e9
"""Most states, words in them all, elements in the matrix, and states times terms."""

QUICK_WORK = 1e7
"""States times terms in a first search, and in the random walk that decides on a longer one."""

_REPEATS = 18
"""The pairs of equal samples that a walk should find in a sector of the largest size."""

_WORTH_SYMMETRY = 500
"""A smaller sector is solved sooner than its symmetries are found."""


@dataclass(frozen=True, eq=False)
class ListedSector:
    """A :class:`Subspace`. Each of its basis vectors is a sum over one orbit of listed states.

    Attributes:
        hamiltonian: H.
        keys: The states' keys, ascending. Up to 64 qubits they are the states themselves.
        orbits: For each state, the number of its orbit.
        shares: For each, its amplitude in that orbit's vector.
        matrix: H - constant in the sector's basis.
        start: The coordinates of psi. They are real where both they and the matrix can be.
        states: The listed states, as rows of words.
        dropped: About how far the elements that were taken for zeros can move a level.
    """

    hamiltonian: Hamiltonian
    keys: np.ndarray
    orbits: np.ndarray
    shares: np.ndarray
    matrix: scipy.sparse.csr_array
    start: np.ndarray
    states: np.ndarray
    dropped: float

    @property
    def dimension(self) -> int:
        return len(self.start)

    def restrict(self, vector: np.ndarray) -> np.ndarray:
        parts = self.shares * vector[self.keys]
        return np.bincount(self.orbits, parts.real) + 1j * np.bincount(self.orbits, parts.imag)

    def lift(self, coordinates: np.ndarray) -> np.ndarray:
        vector = np.zeros(1 << self.hamiltonian.num_qubits, complex)
        vector[self.keys] = self.shares * coordinates[self.orbits]
        return vector


class ListedStates(ListedSector):
    """A sector that stands for the whole space, so that its vectors are its own coordinates."""

    def restrict(self, vector: np.ndarray) -> np.ndarray:
        return vector.astype(complex)

    lift = restrict  # type: ignore[assignment]


@lru_cache(maxsize=2)
def listed_sector(hamiltonian: Hamiltonian, state: State) -> ListedSector | None:
    """The sector that a state reaches among the computational basis states, unless it is large."""
    amplitudes = sparse_amplitudes(state)
    return list_sector(hamiltonian, amplitudes) if amplitudes else None


@lru_cache(maxsize=2)
def sector_in_any_basis(hamiltonian: Hamiltonian, state: State) -> ListedSector | None:
    """The same, or else that of the problem turned to the basis of X or Y. The spectra agree."""
    turned = (list_sector(*problem) for problem in turned_problems(hamiltonian, state))
    return listed_sector(hamiltonian, state) or next(filter(None, turned), None)


def list_sector(
    hamiltonian: Hamiltonian,
    amplitudes: Amplitudes,
    *,
    orbits: bool = True,
    most: float = MAX_STATES,
) -> ListedSector | None:
    """The sector that these amplitudes reach. Without ``orbits`` it is :class:`ListedStates`."""
    size, terms = hamiltonian.num_qubits, len(hamiltonian.terms)
    if not terms:
        return None
    most = int(min(most, MAX_STATES, MAX_WORDS / -(-size // 64), MAX_SEARCH_WORK / terms))
    if 1 << independent_flips(hamiltonian, next(iter(amplitudes))) > most:
        return None
    moves, starts = Moves.of(hamiltonian), as_words(amplitudes, size)
    with progress.task("Listing the state's sector"):
        found = _searched(moves, starts, min(most, int(QUICK_WORK / 4 / terms)))
        if not found and (1 << size <= most or not _seems_larger(moves, starts, most)):
            found = _searched(moves, starts, most)
        return _assembled(hamiltonian, amplitudes, moves, orbits, *found) if found else None


def _searched(
    moves: Moves, starts: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, int, float] | None:
    """The states and their keys in the keys' order, the elements' number and those dropped."""
    # Problems that are plainly too large never pay for importing Numba.
    from qss_compiler.spectra.listing import kernels

    if len(starts) > most:
        return None
    states, keys = np.empty((most, starts.shape[1]), np.uint64), np.empty(most, np.uint64)
    states[: len(starts)], keys[: len(starts)] = starts, keys_of(starts)
    table = np.zeros(3 * most, np.int32)
    count, elements, dropped = kernels.search(moves, states, keys, len(starts), table)
    order = np.argsort(keys[:count])
    return (states[order], keys[order], elements, dropped) if count else None


def _seems_larger(moves: Moves, starts: np.ndarray, most: int) -> bool:
    """By the birthday problem. A walk that mixes badly repeats itself more, which is safe."""
    from qss_compiler.spectra.listing import kernels

    samples = math.isqrt(2 * _REPEATS * most)
    keys = np.empty(samples + samples // 4, np.uint64)
    sweeps = math.ceil(4 * QUICK_WORK / len(keys) / len(moves.coefficients))
    kernels.walk(moves, starts[-1:].copy(), sweeps, keys)
    _, counts = np.unique(keys[-samples:], return_counts=True)
    return bool(counts @ (counts - 1) / 2 < _REPEATS / 2)


def _assembled(
    hamiltonian: Hamiltonian,
    amplitudes: Amplitudes,
    moves: Moves,
    symmetric: bool,
    states: np.ndarray,
    keys: np.ndarray,
    elements: int,
    dropped: float,
) -> ListedSector | None:
    from qss_compiler.spectra.listing import kernels

    vector = np.zeros(len(keys), complex)
    places = np.searchsorted(keys, keys_of(as_words(amplitudes, hamiltonian.num_qubits)))
    vector[places] = list(amplitudes.values())
    kind = ListedSector if symmetric else ListedStates
    symmetric &= states.shape[1] == 1 and len(keys) > _WORTH_SYMMETRY
    images = _symmetric_images(hamiltonian, keys, vector) if symmetric else []
    leaders, orbits, sizes = np.unique(
        orbit_leaders(images, len(keys)), return_inverse=True, return_counts=True
    )
    room = min(elements + len(keys), len(leaders) * len(moves.keys))
    if (elements / len(keys) + 1) * len(leaders) > MAX_ELEMENTS:
        return None
    starts, columns = np.zeros(len(leaders) + 1, np.int32), np.empty(room, np.int32)
    values = np.empty(room, moves.coefficients.dtype)
    kernels.matrix_rows(moves, states, keys, leaders, starts, columns, values)
    columns, values = columns[: starts[-1]], values[: starts[-1]]
    roots = np.sqrt(sizes)
    if images:
        columns = orbits[columns].astype(np.int32)
        values = values * np.repeat(roots, np.diff(starts)) / roots[columns]
    matrix = scipy.sparse.csr_array((values, columns, starts), shape=(len(leaders),) * 2)
    matrix.sum_duplicates()
    start = vector[leaders] * roots
    if np.isrealobj(values) and np.abs(start.imag).max() < 1e-14:
        start = start.real.copy()
    shares = 1 / roots[orbits]
    return kind(hamiltonian, keys, orbits, shares, matrix, start, states, dropped)


def _symmetric_images(
    hamiltonian: Hamiltonian, states: np.ndarray, vector: np.ndarray
) -> list[np.ndarray]:
    """For each permutation found that fixes H and psi, the place of each state's image."""
    held = np.flatnonzero(vector)
    bits = states[held, None] >> np.arange(hamiltonian.num_qubits, dtype=np.uint64) & np.uint64(1)
    occupations = np.abs(vector[held]) ** 2 @ bits
    found = []
    for permutation in symmetries(hamiltonian, marks=occupations[:, None]):
        moved = _permuted(states, permutation)
        order = np.argsort(moved)
        if np.array_equal(moved[order], states):
            found += [order] * bool(np.linalg.norm(vector[order] - vector) < ASYMMETRY)
    return found


def _permuted(states: np.ndarray, permutation: Permutation) -> np.ndarray:
    moved = np.zeros_like(states)
    for first in range(0, len(permutation), 16):
        table = np.zeros(1, np.uint64)
        for target in permutation[first : first + 16]:
            table = np.concatenate([table, table | np.uint64(1 << target)])
        moved |= table[(states >> np.uint64(first)).astype(np.uint16)]
    return moved
