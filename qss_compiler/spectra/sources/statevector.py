"""One statevector's spectrum: from exact levels where that is quick, and by Lanczos otherwise."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.spectra.eigenbasis import (
    EXACT_QUBITS,
    MAX_VECTOR_QUBITS,
    dense_cost,
    eigenbasis,
    sector_basis,
)
from qss_compiler.spectra.operators import MAX_RUN_WORK, product_cost, reachable
from qss_compiler.spectra.sectors import Sector, Subspace, sector_of
from qss_compiler.spectra.sources.exact import ExactSpectrum
from qss_compiler.spectra.sources.source import VectorSpectrum
from qss_compiler.storage import cache

QUICK_BLOCK = 2_600
"""On more qubits, a sector is diagonalised if that takes no longer than for one such real block."""

_CACHED_QUBITS = range(17, MAX_VECTOR_QUBITS + 1)
"""Smaller sectors are found at once, and larger ones would crowd the cache on disk."""

FEWEST_STEPS = 400
"""A problem fits if a run can have this many steps."""


def vectors_fit(hamiltonian: Hamiltonian) -> bool:
    """Whether a spectrum can be had from statevectors in about a minute, whatever the state."""
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return True
    if hamiltonian.num_qubits > MAX_VECTOR_QUBITS:
        return False
    return FEWEST_STEPS * product_cost(hamiltonian) <= MAX_RUN_WORK


@lru_cache(maxsize=2)
def state_sector(hamiltonian: Hamiltonian, state: State) -> Sector:
    """The smallest sector found that holds the state."""
    vector = state_vector(state)
    if hamiltonian.num_qubits not in _CACHED_QUBITS:
        return sector_of(hamiltonian, vector)
    key = cache.content_key("sector", hamiltonian.terms, vector + 0.0)
    if kept := cache.read(key):
        return Sector(hamiltonian, *kept)
    sector = sector_of(hamiltonian, vector)
    cache.write(key, [sector.leaders, sector.orbits, sector.shares])
    return sector


def state_spectrum(hamiltonian: Hamiltonian, state: State) -> VectorSpectrum:
    """The spectrum of a state."""
    return spectrum_in(state_sector(hamiltonian, state), state_vector(state))


def vector_spectrum(hamiltonian: Hamiltonian, state: State) -> VectorSpectrum | None:
    """The same, or None if its vectors don't fit."""
    return state_spectrum(hamiltonian, state) if vectors_fit(hamiltonian) else None


def spectrum_in(sector: Subspace, vector: np.ndarray) -> VectorSpectrum:
    """The spectrum of a unit vector that lies in a sector."""
    if is_exact(sector):
        return ExactSpectrum(sector_basis(sector), vector, sector)
    # Small problems never pay for importing Numba.
    from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

    return LanczosSpectrum(sector, sector.restrict(vector))


def spectrum_of(hamiltonian: Hamiltonian, vector: np.ndarray) -> VectorSpectrum:
    """The spectrum of any unit vector, by whatever symmetry it has."""
    sector = sector_of(hamiltonian, vector)
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return ExactSpectrum(eigenbasis(hamiltonian), vector, sector)
    return spectrum_in(sector, vector)


@lru_cache(maxsize=4)
def is_exact(sector: Subspace) -> bool:
    """Whether the sector is diagonalised."""
    hamiltonian = sector.hamiltonian
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return True
    if not isinstance(sector, Sector):
        return (3 if np.iscomplexobj(sector.matrix) else 1) * sector.dimension**3 <= QUICK_BLOCK**3
    # One large block settles it, without the memory that the sector's matrix would take.
    start = np.zeros(len(sector.orbits), bool)
    imbalance = np.abs(np.bitwise_count(sector.leaders) - hamiltonian.num_qubits / 2)
    start[sector.leaders[np.argmin(imbalance)]] = True
    block = reachable(hamiltonian, start, limit=50 * QUICK_BLOCK)
    if len(np.unique(sector.orbits[block])) > QUICK_BLOCK:
        return False
    return dense_cost(sector, 3) <= QUICK_BLOCK**3 and dense_cost(sector, 2) <= 3 * QUICK_BLOCK**2
