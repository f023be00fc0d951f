"""A model of the spectral density from exact moments, for systems too large to simulate."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.cumulants import Cumulants, cumulants
from qss_compiler.spectra.density import (
    LEVEL_ROUNDING,
    SpectralDensity,
    cell_edges,
    placed_density,
)
from qss_compiler.spectra.evidence import model_error
from qss_compiler.spectra.provenance import EXACT, MOMENTS
from qss_compiler.spectra.sources.source import Estimate

REACH = 8
"""The nodes cover this many standard deviations on each side of the mean."""

MIN_SKEW = 1e-3
"""Below this the gamma distribution is a Gaussian, and its own formula loses digits."""

_cached_cumulants = lru_cache(maxsize=4)(cumulants)


class MomentSpectrum(NamedTuple):
    """A smooth density with the state's mean, variance and skew.

    It is a shifted gamma distribution, or a Gaussian without the skew. It knows nothing of single
    levels, so its resolution is the state's whole spread. An eigenstate gives one exact node.
    """

    hamiltonian: Hamiltonian
    state: State
    cumulants: Cumulants

    def weight(self, window: Window, tolerance: float = 0.0, work: float = 0.0) -> Estimate:
        density = self.density(math.inf, window)
        weight = density.weight(window)
        return Estimate(weight, model_error(*self, window, weight) if density.resolution else 0.0)

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        hamiltonian, _, found = self
        spread = math.sqrt(found.variance)
        if spread <= LEVEL_ROUNDING * hamiltonian.one_norm:
            level = np.array([found.mean])
            return placed_density(hamiltonian, level, np.ones(1), EXACT, window=window)
        edges = cell_edges(
            max(found.mean - REACH * spread, -hamiltonian.one_norm),
            min(found.mean + REACH * spread, hamiltonian.one_norm),
            window and Window(window.center - hamiltonian.constant, window.width),
        )
        return placed_density(
            hamiltonian,
            (edges[1:] + edges[:-1]) / 2,
            model_weights(found, edges),
            MOMENTS,
            resolution=spread,
            window=window,
            moments=(found.mean, found.variance),
        )


def moment_spectrum(hamiltonian: Hamiltonian, state: State) -> MomentSpectrum | None:
    """None if the state's moments cost too much."""
    found = _cached_cumulants(hamiltonian, state)
    return found and MomentSpectrum(hamiltonian, state, found)


def model_weights(found: Cumulants, edges: np.ndarray) -> np.ndarray:
    """The model's weight between each two neighbouring ``edges``. The variance is above 0."""
    spread = math.sqrt(found.variance)
    scores = (edges - found.mean) / spread
    skew = (found.third or 0.0) / found.variance / spread
    if abs(skew) < MIN_SKEW:
        lower, upper = special.ndtr(scores), special.ndtr(-scores)
    else:
        shape = 4 / skew**2
        points = np.maximum(shape + 2 * scores / skew, 0)
        lower, upper = special.gammainc(shape, points), special.gammaincc(shape, points)
    # Differences of the smaller tail keep their digits far from the mean.
    return np.abs(np.where(lower[1:] < 0.5, np.diff(lower), np.diff(upper)))
