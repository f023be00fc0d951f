"""A statevector's spectrum from exact levels."""

from __future__ import annotations

import numpy as np

from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import (
    MAX_NODES,
    SpectralDensity,
    cell_edges,
    interior,
    level_rounding,
    placed_density,
)
from qss_compiler.spectra.eigenbasis import Eigenbasis
from qss_compiler.spectra.provenance import EXACT
from qss_compiler.spectra.sectors import Sector
from qss_compiler.spectra.sources.source import Estimate, Projection

_NO_WEIGHT = 1e-26


class ExactSpectrum:
    """A :class:`VectorSpectrum` from an eigenbasis that spans the vector."""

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
            return placed_density(hamiltonian, levels, weights, EXACT, window=window)
        mean = float(weights @ levels)
        inner = window and interior(window, level_rounding(hamiltonian), hamiltonian.constant)
        edges = cell_edges(levels[0], levels[-1], inner)
        _, cells = np.unique(np.searchsorted(edges, levels), return_inverse=True)
        totals = np.bincount(cells, weights)
        return placed_density(
            hamiltonian,
            np.bincount(cells, weights * levels) / totals,
            totals,
            EXACT,
            resolution=float(np.diff(edges).max()),
            window=window,
            moments=(mean, float(weights @ (levels - mean) ** 2)),
        )
