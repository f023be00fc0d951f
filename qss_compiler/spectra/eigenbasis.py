"""Exact diagonalisation, one symmetry block at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its subpackages load on first use, which a cached reference never reaches.
from threadpoolctl import threadpool_limits

from qss_compiler import progress
from qss_compiler.engine.machine import threads
from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import interior, level_rounding
from qss_compiler.spectra.operators import flips
from qss_compiler.spectra.sectors import Subspace, momentum_sectors, sector_of
from qss_compiler.storage import cache

EXACT_QUBITS = 12
"""Any Hamiltonian on this many qubits is diagonalised."""

MAX_VECTOR_QUBITS = 22
MAX_ELEMENTS = 30_000_000
"""Most qubits, and most elements in the sparse matrices of the sectors."""

MAX_BLOCK = 12_000
"""The blocks together may hold as many numbers as one real block of this size."""

_CACHED_WORK = 1_200**3
"""Blocks are kept on disk from this sum of their sizes cubed, which takes about half a second."""

_TWO_THREADS = 3_000
"""A smaller block gains little from a second thread, and takes 20 times as long if that thread has
to wait for a busy core."""

_COLUMNS = 256
"""Eigenvectors that are multiplied at a time, so that a large block is never copied whole."""

DEGENERACY = 1e-13
"""Levels closer than this fraction of the one-norm are one level."""


class _Stack(NamedTuple):
    """Blocks of one size: their places in the sector (k, n), and their eigenvectors (k, n, n)."""

    places: np.ndarray
    vectors: np.ndarray


class Eigenbasis:
    """The eigenvectors of H in some sectors. Get one from :func:`eigenbasis`.

    Vectors are statevectors of all N qubits. Any part outside the sectors is dropped.

    Attributes:
        hamiltonian: H.
        offsets: The levels without H's constant, ascending. Degenerate ones are equal.
    """

    def __init__(self, sectors: Sequence[Subspace]) -> None:
        self.hamiltonian = sectors[0].hamiltonian
        self._stacks: dict[Subspace, list[_Stack]] = {}
        levels = []
        with progress.task("Diagonalising"):
            for sector in sectors:
                solved = [_diagonalised(sector, places) for places in block_places(sector)]
                levels += [values.ravel() for values, _ in solved]
                self._stacks[sector] = [stack for _, stack in solved]
        unsorted = np.concatenate(levels)
        self._order = np.argsort(unsorted, kind="stable")
        ascending = unsorted[self._order]
        fresh = np.diff(ascending, prepend=-np.inf) > DEGENERACY * self.hamiltonian.one_norm
        self.offsets = ascending[fresh][np.cumsum(fresh) - 1]

    @property
    def energies(self) -> np.ndarray:
        """The levels, ascending."""
        return self.offsets + self.hamiltonian.constant

    def inside(self, window: Window) -> np.ndarray:
        """Which levels lie in the window. Those on an edge, within rounding, do not."""
        rounding = level_rounding(self.hamiltonian)
        return interior(window, rounding, self.hamiltonian.constant).contains(self.offsets)

    def amplitudes(self, vector: np.ndarray) -> np.ndarray:
        """<E|vector> for each level."""
        parts = []
        for sector, stacks in self._stacks.items():
            conjugate = sector.restrict(vector).conj()
            parts += [_times(s.vectors.mT, conjugate[s.places]).ravel().conj() for s in stacks]
        return np.concatenate(parts)[self._order]

    def expectations(self, matrix_in: Callable[[Any], scipy.sparse.csr_array]) -> np.ndarray:
        """<E|A|E> for each level. ``matrix_in`` gives a Hermitian A in a sector's coordinates."""
        parts = []
        for sector, stacks in self._stacks.items():
            matrix = matrix_in(sector)
            parts += [_expectations(matrix, stack).ravel() for stack in stacks]
        return np.concatenate(parts)[self._order]

    def vector(self, amplitudes: np.ndarray) -> np.ndarray:
        """The statevector that has these amplitudes."""
        remaining = np.empty(len(amplitudes), complex)
        remaining[self._order] = amplitudes
        result = np.zeros(1, complex)
        for sector, stacks in self._stacks.items():
            coordinates = np.empty(sector.dimension, complex)
            for places, vectors in stacks:
                own, remaining = np.split(remaining, [places.size])
                coordinates[places] = _times(vectors, own.reshape(places.shape))
            result = result + sector.lift(coordinates)
        return result

    def project(self, vector: np.ndarray, window: Window) -> np.ndarray:
        """Pi_A times the vector, not normalised."""
        return self.vector(self.amplitudes(vector) * self.inside(window))

    def evolve(self, vector: np.ndarray, time: float) -> np.ndarray:
        """exp(-i H time) times the vector."""
        phase = np.exp(-1j * time * self.hamiltonian.constant)
        return phase * self.vector(self.amplitudes(vector) * np.exp(-1j * time * self.offsets))


def eigenbasis(hamiltonian: Hamiltonian, state: State | None = None) -> Eigenbasis:
    """All eigenvectors or, given a state, those of its symmetry sector. The last few are cached.

    The sector is far smaller on a symmetric problem, and holds every function of H times psi.
    """
    if hamiltonian.num_qubits > MAX_VECTOR_QUBITS:
        raise _too_large(hamiltonian)
    if state is None:
        return _whole_basis(hamiltonian)
    return sector_basis(sector_of(hamiltonian, state_vector(state)))


@lru_cache(maxsize=3)
def sector_basis(sector: Subspace) -> Eigenbasis:
    """The eigenvectors of one sector."""
    if sector.dimension == 1 << sector.hamiltonian.num_qubits:
        return _whole_basis(sector.hamiltonian)
    return _checked_basis([sector])


def block_places(sector: Subspace) -> Iterator[np.ndarray]:
    """The connected blocks of a sector's matrix: for each size n, coordinates of shape (k, n)."""
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(sector.matrix != 0, directed=False)
    sizes = np.bincount(labels)[labels]
    order = np.argsort(labels, kind="stable")
    for size in np.unique(sizes):
        yield order[sizes[order] == size].reshape(-1, size)


def dense_cost(sector: Subspace, power: int) -> float:
    """The blocks' sizes to a power, added up: 2 for memory and 3 for time. Complex costs more."""
    if sector.dimension * len(flips(sector.hamiltonian)) > MAX_ELEMENTS:
        return np.inf
    factor = power if np.iscomplexobj(sector.matrix) else 1
    return factor * sum(len(p) * float(p.shape[1]) ** power for p in block_places(sector))


@lru_cache(maxsize=2)
def _whole_basis(hamiltonian: Hamiltonian) -> Eigenbasis:
    if len(flips(hamiltonian)) << hamiltonian.num_qubits > MAX_ELEMENTS:
        raise _too_large(hamiltonian)
    return _checked_basis(momentum_sectors(hamiltonian))


def _checked_basis(sectors: Sequence[Subspace]) -> Eigenbasis:
    if sum(dense_cost(sector, 2) for sector in sectors) > MAX_BLOCK**2:
        raise _too_large(sectors[0].hamiltonian)
    return Eigenbasis(sectors)


def _too_large(hamiltonian: Hamiltonian) -> QssError:
    return QssError(
        f"This Hamiltonian on {hamiltonian.num_qubits} qubits is too large to diagonalise. "
        f"Use at most {EXACT_QUBITS} qubits, or a Hamiltonian and a state with more symmetry."
    )


def _diagonalised(sector: Subspace, places: np.ndarray) -> tuple[np.ndarray, _Stack]:
    count, size = places.shape
    entries = sector.matrix[places.ravel()][:, places.ravel()].tocoo()
    key, cores = None, threads() if size >= _TWO_THREADS else 1
    if count * size**3 >= _CACHED_WORK:
        key = cache.content_key(
            "eigenvectors", cores, count, size, entries.row, entries.col, entries.data
        )
        if kept := cache.read(key):
            return kept[0], _Stack(places, kept[1])
    blocks = np.zeros((count, size, size), entries.dtype)
    blocks[entries.row // size, entries.col % size, entries.row % size] = entries.data
    if count > 1:
        values, vectors = np.linalg.eigh(blocks.mT)
    else:
        # In place, which saves two copies of a large block.
        solve = scipy.linalg.eigh
        # The last digits depend on the threads, so their number is part of the key.
        with threadpool_limits(cores) if key else nullcontext():
            values, single = solve(blocks[0].T, overwrite_a=True, driver="evd")
        vectors = single[None]
    if key:
        cache.write(key, [values, vectors])
    return values, _Stack(places, vectors)


def _expectations(matrix: scipy.sparse.csr_array, stack: _Stack) -> np.ndarray:
    count, size = stack.places.shape
    entries = matrix[stack.places.ravel()][:, stack.places.ravel()].tocoo()
    entries.data[entries.row // size != entries.col // size] = 0
    within, parts = entries.tocsr(), []
    for start in range(0, size, _COLUMNS):
        some = np.ascontiguousarray(stack.vectors[..., start : start + _COLUMNS])
        images = (within @ some.reshape(count * size, -1)).reshape(some.shape)
        parts.append((some.conj() * images).real.sum(axis=1))
    return np.concatenate(parts, axis=1)


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its complex vector, without making a complex copy of real matrices."""
    if np.iscomplexobj(matrices):
        return (matrices @ vectors[..., None])[..., 0]
    return (matrices @ np.stack([vectors.real, vectors.imag], axis=-1)) @ np.array([1, 1j])
