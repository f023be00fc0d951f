"""A state's weight in bins of energy, for choosing a window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity, empty_window_error
from qss_compiler.spectra.provenance import EMPTY_WEIGHT
from qss_compiler.spectra.sources.choice import required_spectrum
from qss_compiler.spectra.sources.source import Estimate

SHOWN_WEIGHT = 0.9995
"""The bins cover at least this much of the state."""

WEIGHT_TOLERANCE = 1e-4
WEIGHT_WORK = 3e9
_NODES_A_BIN = 8


@dataclass(frozen=True, eq=False)
class Histogram:
    """Where a state has its weight.

    Attributes:
        density: What the bins were filled from.
        edges: The bins' boundaries, evenly spaced.
        weights: The weight in each bin.
        window: The window, if one was given.
        window_weight: p_A, and its error. A model's error is unknown, and is NaN.
    """

    density: SpectralDensity
    edges: np.ndarray
    weights: np.ndarray
    window: Window | None = None
    window_weight: Estimate | None = None

    def warnings(self) -> list[str]:
        if self.window and self.window_weight and self.window_weight.value <= EMPTY_WEIGHT:
            return [str(empty_window_error(self.density, self.window))]
        return []

    def document(self) -> dict[str, Any]:
        """The figures, as ``qss spectrum --json`` prints them."""
        window = None
        if self.window and self.window_weight:
            weight, error = self.window_weight
            window = {
                "center": self.window.center,
                "width": self.window.width,
                "weight": weight,
                "weight_error": None if math.isnan(error) else error,
            }
        return {
            "basis": self.density.basis,
            "mean": self.density.mean,
            "spread": math.sqrt(self.density.variance),
            "resolution": self.density.resolution,
            "window": window,
            "edges": self.edges.tolist(),
            "weights": self.weights.tolist(),
            "warnings": self.warnings(),
        }


def histogram(
    hamiltonian: Hamiltonian, state: State, *, bins: int, window: Window | None = None
) -> Histogram:
    """The state's weight in ``bins`` bins, which also cover the window if it is near."""
    if bins < 1:
        raise QssError(f"{bins} bins can't hold a spectrum. Give 1 or more.")
    spectrum = required_spectrum(hamiltonian, state)
    edges = _edges(spectrum.density(math.inf), bins, window)
    density = spectrum.density((edges[1] - edges[0]) / _NODES_A_BIN)
    edges = _edges(density, bins, window)
    if density.provenance.is_model:
        # The nodes stand for even cells, which the bins' edges cut.
        totals = np.cumsum(density.weights) - density.weights / 2
        weights = np.diff(np.interp(edges, density.energies, totals, left=0, right=1))
    else:
        weights, _ = np.histogram(density.energies, edges, weights=density.weights)
    weight = spectrum.weight(window, WEIGHT_TOLERANCE, WEIGHT_WORK) if window else None
    if weight and weight.value <= EMPTY_WEIGHT:
        weight = weight._replace(value=0.0)
    return Histogram(density, edges, np.maximum(weights, 0), window, weight)


def _edges(density: SpectralDensity, bins: int, window: Window | None) -> np.ndarray:
    low, high = density.span((1 - SHOWN_WEIGHT) / 2)
    reach = high - low or (window.width if window else 1.0)
    if window is not None:
        low = min([low, *(x for x in (window.low, window.high) if x >= low - reach / 2)])
        high = max([high, *(x for x in (window.low, window.high) if x <= high + reach / 2)])
    # The outermost levels sit inside their bins, and the edges stay distinct beside a constant.
    margin = (high - low) / max(bins - 1, 1) / 2 or reach / 2
    margin = max(margin, 4 * bins * math.ulp(max(abs(low), abs(high))))
    return np.linspace(low - margin, high + margin, bins + 1)
