"""A spectrum that is a list of levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import (
    MAX_NODES,
    SpectralDensity,
    cell_edges,
    interior,
    level_rounding,
    placed_density,
)
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.provenance import EXACT, Provenance
from qss_compiler.spectra.sources.source import Estimate, Spectrum


class LevelSpectrum:
    """A :class:`Spectrum` of levels. ``resolution`` is 0 if they are the true ones."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        levels: Levels,
        provenance: Provenance = EXACT,
        resolution: float = 0.0,
    ) -> None:
        self.hamiltonian, self.levels = hamiltonian, levels
        self._provenance, self._resolution = provenance, resolution

    def weight(self, window: Window, tolerance: float = 0.0, work: float = 0.0) -> Estimate:
        inside = self._interior(window).contains(self.levels.offsets)
        return Estimate(min(1.0, float(self.levels.weights[inside].sum())), 0.0)

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        (offsets, weights), reached = self.levels, self._resolution
        if len(offsets) > MAX_NODES:
            edges = cell_edges(offsets[0], offsets[-1], window and self._interior(window))
            _, cells = np.unique(np.searchsorted(edges, offsets), return_inverse=True)
            totals = np.bincount(cells, weights)
            offsets, weights = np.bincount(cells, weights * offsets) / totals, totals
            reached = max(reached, float(np.diff(edges).max()))
        return placed_density(
            self.hamiltonian,
            offsets,
            weights,
            self._provenance,
            resolution=reached,
            window=window,
            moments=self.levels.moments,
        )

    def _interior(self, window: Window) -> Window:
        return interior(window, level_rounding(self.hamiltonian), self.hamiltonian.constant)


class Displaced(NamedTuple):
    """A :class:`Spectrum` whose levels may each be off by ``reach``."""

    spectrum: Spectrum
    reach: float

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        weight, error = self.spectrum.weight(window, tolerance, work)
        least, most = (
            self.spectrum.weight(Window(window.center, width), 1.0, 0.0).value if width > 0 else 0.0
            for width in (window.width - 2 * self.reach, window.width + 2 * self.reach)
        )
        return Estimate(weight, error + max(most - weight, weight - least, 0.0))

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        return self.spectrum.density(resolution, window)
