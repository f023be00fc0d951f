"""A statevector's spectrum from exact levels."""

from __future__ import annotations

import numpy as np

from qss_compiler.problem.window import Window
from qss_compiler.spectra.eigenbasis import Eigenbasis
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.sectors import Subspace
from qss_compiler.spectra.sources.levels import LevelSpectrum
from qss_compiler.spectra.sources.source import Projection


class ExactSpectrum(LevelSpectrum):
    """A :class:`VectorSpectrum` from an eigenbasis that spans the vector."""

    def __init__(self, basis: Eigenbasis, vector: np.ndarray, sector: Subspace) -> None:
        self._basis, self._sector = basis, sector
        self._amplitudes = basis.amplitudes(vector)
        levels = Levels.merged(basis.offsets, np.abs(self._amplitudes) ** 2, 0.0)
        super().__init__(basis.hamiltonian, levels)

    def projection(self, window: Window, tolerance: float, work: float) -> Projection:
        weight = self.weight(window)
        vector = self._basis.vector(self._amplitudes * self._basis.inside(window))
        return Projection(weight, self._sector.restrict(vector)[None], np.array([weight.value]), 0)
