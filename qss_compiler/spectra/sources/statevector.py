"""One statevector's spectrum: from exact levels where that is quick, and by Lanczos otherwise."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import (
    MAX_NODES,
    SpectralDensity,
    cell_edges,
    interior,
    level_rounding,
    placed_density,
)
from qss_compiler.spectra.eigenbasis import (
    EXACT_QUBITS,
    MAX_QUBITS,
    Eigenbasis,
    dense_cost,
    eigenbasis,
    sector_basis,
)
from qss_compiler.spectra.operators import product_cost, reachable
from qss_compiler.spectra.sectors import Sector, sector_of

QUICK_BLOCK = 2_600
"""On more qubits, a sector is diagonalised if that takes no longer than for one such real block."""

MAX_WORK = 6e10
"""Most work in one Lanczos run, in elements of a sparse matrix: about half a minute."""

FEWEST_STEPS = 400
"""A problem fits if a run can have this many steps."""

_NO_WEIGHT = 1e-26


class Estimate(NamedTuple):
    value: float
    error: float


class Projection(NamedTuple):
    """Pi_A psi in a sector's coordinates, and what its error is judged by.

    Attributes:
        weight: p_A.
        vectors: Rows: the best approximation and, unless it is exact, others that are credible.
        weights: The p_A that goes with each row.
        bound: A bound on the squared distance of the first row from the truth.
    """

    weight: Estimate
    vectors: np.ndarray
    weights: np.ndarray
    bound: float


class Spectrum(Protocol):
    """A unit vector, resolved in energy. ``work`` caps a run in which ``tolerance`` isn't met."""

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        """Its weight in the window."""

    def projection(self, window: Window, tolerance: float, work: float) -> Projection:
        """Its part in the window, for fidelities that are right within ``tolerance``."""

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        """Its density. With a window, it is as fine there as the last projection on it."""


class ExactSpectrum:
    """A :class:`Spectrum` from an eigenbasis that spans the vector."""

    def __init__(self, basis: Eigenbasis, vector: np.ndarray, sector: Sector) -> None:
        self._basis, self._sector = basis, sector
        self._amplitudes = basis.amplitudes(vector)

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        inside = self._amplitudes[self._basis.inside(window)]
        return Estimate(min(1.0, float(np.vdot(inside, inside).real)), 0.0)

    def projection(self, window: Window, tolerance: float, work: float) -> Projection:
        weight = self.weight(window, tolerance, work)
        vector = self._basis.vector(self._amplitudes * self._basis.inside(window))
        return Projection(weight, self._sector.restrict(vector)[None], np.array([weight.value]), 0)

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        hamiltonian = self._basis.hamiltonian
        levels, labels = np.unique(self._basis.offsets, return_inverse=True)
        weights = np.bincount(labels, np.abs(self._amplitudes) ** 2)
        levels, weights = levels[weights > _NO_WEIGHT], weights[weights > _NO_WEIGHT]
        if len(levels) <= MAX_NODES:
            return placed_density(hamiltonian, levels, weights, "exact", window=window)
        mean = float(weights @ levels)
        inner = window and interior(window, level_rounding(hamiltonian), hamiltonian.constant)
        edges = cell_edges(levels[0], levels[-1], inner)
        _, cells = np.unique(np.searchsorted(edges, levels), return_inverse=True)
        totals = np.bincount(cells, weights)
        return placed_density(
            hamiltonian,
            np.bincount(cells, weights * levels) / totals,
            totals,
            "exact",
            resolution=float(np.diff(edges).max()),
            window=window,
            moments=(mean, float(weights @ (levels - mean) ** 2)),
        )


def vectors_fit(hamiltonian: Hamiltonian) -> bool:
    """Whether a spectrum can be had from statevectors in about a minute, whatever the state."""
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return True
    if hamiltonian.num_qubits > MAX_QUBITS:
        return False
    return FEWEST_STEPS * product_cost(hamiltonian) <= MAX_WORK


@lru_cache(maxsize=2)
def state_sector(hamiltonian: Hamiltonian, state: State) -> Sector:
    """The smallest sector found that holds the state."""
    return sector_of(hamiltonian, state_vector(state))


def state_spectrum(hamiltonian: Hamiltonian, state: State) -> Spectrum:
    """The spectrum of a state."""
    return spectrum_in(state_sector(hamiltonian, state), state_vector(state))


def spectrum_in(sector: Sector, vector: np.ndarray) -> Spectrum:
    """The spectrum of a unit vector that lies in a sector."""
    if is_exact(sector):
        return ExactSpectrum(sector_basis(sector), vector, sector)
    return _lanczos_spectrum(sector, vector)


def spectrum_of(hamiltonian: Hamiltonian, vector: np.ndarray) -> Spectrum:
    """The spectrum of any unit vector, by whatever symmetry it has."""
    sector = sector_of(hamiltonian, vector)
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return ExactSpectrum(eigenbasis(hamiltonian), vector, sector)
    return spectrum_in(sector, vector)


@lru_cache(maxsize=4)
def is_exact(sector: Sector) -> bool:
    """Whether the sector is diagonalised."""
    hamiltonian = sector.hamiltonian
    if hamiltonian.num_qubits <= EXACT_QUBITS:
        return True
    # One large block settles it, without the memory that the sector's matrix would take.
    start = np.zeros(len(sector.orbits), bool)
    imbalance = np.abs(np.bitwise_count(sector.leaders) - hamiltonian.num_qubits / 2)
    start[sector.leaders[np.argmin(imbalance)]] = True
    block = reachable(hamiltonian, start, limit=50 * QUICK_BLOCK)
    if len(np.unique(sector.orbits[block])) > QUICK_BLOCK:
        return False
    return dense_cost(sector, 3) <= QUICK_BLOCK**3 and dense_cost(sector, 2) <= 3 * QUICK_BLOCK**2


def _lanczos_spectrum(sector: Sector, vector: np.ndarray) -> Spectrum:
    # Small problems never pay for importing Numba.
    from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

    return LanczosSpectrum(sector, vector)
