"""The interface of a spectral source."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity

USUAL_WORK = 9e9
"""The work that a Lanczos run spends on accuracy that is welcome but not needed: a few seconds."""


class Estimate(NamedTuple):
    """A value, and an estimate of its absolute error."""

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
    """A state, resolved in energy. ``work`` caps a run in which ``tolerance`` isn't met."""

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        """Its weight in the window."""

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        """Its density. With a window, it is as fine there as the last work on that window."""


class VectorSpectrum(Spectrum, Protocol):
    """The spectrum of a statevector, which can also be projected."""

    def projection(self, window: Window, tolerance: float, work: float) -> Projection:
        """Its part in the window, for fidelities that are right within ``tolerance``."""
