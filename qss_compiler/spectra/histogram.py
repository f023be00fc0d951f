"""A state's weight in bins of energy, for choosing a window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import (
    EMPTY_WEIGHT,
    SpectralDensity,
    empty_window_error,
    spectral_density,
)
from qss_compiler.spectra.sources.moments import moment_density
from qss_compiler.spectra.sources.statevector import Estimate, state_spectrum

SHOWN_WEIGHT = 0.9995
"""The bins cover at least this much of the state."""

WEIGHT_TOLERANCE = 1e-4
WEIGHT_WORK = 3e9

BASES = {
    "exact": "exact levels",
    "lanczos": "Lanczos iteration",
    "moments": "model estimate from exact moments",
}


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
    density = spectral_density(hamiltonian, state, resolution=math.inf)
    edges = _edges(density, bins, window)
    if density.basis == "lanczos":
        density = spectral_density(hamiltonian, state, resolution=(edges[1] - edges[0]) / 8)
        edges = _edges(density, bins, window)
    if density.basis == "moments":
        # The nodes stand for even cells, which the bins' edges cut.
        totals = np.cumsum(density.weights) - density.weights / 2
        weights = np.diff(np.interp(edges, density.energies, totals, left=0, right=1))
    else:
        weights, _ = np.histogram(density.energies, edges, weights=density.weights)
    weight = None if window is None else _window_weight(hamiltonian, state, density, window)
    return Histogram(density, edges, np.maximum(weights, 0), window, weight)


def plot_histogram(found: Histogram, path: Path, *, title: str) -> None:
    """Draw the bins as a density, with the mean and the window."""
    from qss_compiler.plots.figures import saved_figure

    density, edges = found.density, found.edges
    with saved_figure(path) as figure:
        axes = figure.subplots()
        heights = found.weights / np.diff(edges)
        axes.stairs(heights, edges, fill=True, color="#8fa9c4", label=BASES[density.basis])
        axes.axvline(density.mean, color="0.2", linestyle="--", linewidth=1, label="mean")
        if found.window and found.window_weight:
            label = f"window, weight {found.window_weight.value:.3g}"
            axes.axvspan(found.window.low, found.window.high, color="C1", alpha=0.4, label=label)
        margin = (edges[-1] - edges[0]) / 50
        axes.set(xlim=(edges[0] - margin, edges[-1] + margin), ylim=(0, 1.05 * heights.max()))
        axes.set(xlabel="Energy", ylabel="Weight per unit energy")
        axes.set_title(title if len(title) <= 70 else f"{title[:67]}...", parse_math=False)
        figure.legend(frameon=False, loc="outside lower center", ncols=3)


def _edges(density: SpectralDensity, bins: int, window: Window | None) -> np.ndarray:
    low, high = density.span(SHOWN_WEIGHT)
    reach = high - low or (window.width if window else 1.0)
    if window is not None:
        low = min([low, *(x for x in (window.low, window.high) if x >= low - reach / 2)])
        high = max([high, *(x for x in (window.low, window.high) if x <= high + reach / 2)])
    # The outermost levels sit inside their bins, and the edges stay distinct beside a constant.
    margin = (high - low) / max(bins - 1, 1) / 2 or reach / 2
    margin = max(margin, 4 * bins * math.ulp(max(abs(low), abs(high))))
    return np.linspace(low - margin, high + margin, bins + 1)


def _window_weight(
    hamiltonian: Hamiltonian, state: State, density: SpectralDensity, window: Window
) -> Estimate:
    if density.basis == "moments":
        model = moment_density(hamiltonian, state, window=window)
        assert model is not None
        return Estimate(model.weight(window), math.nan)
    if density.resolution or density.basis == "lanczos":
        spectrum = state_spectrum(hamiltonian, state)
        weight, error = spectrum.weight(window, WEIGHT_TOLERANCE, WEIGHT_WORK)
    else:
        weight, error = density.weight(window), 0.0
    return Estimate(weight if weight > EMPTY_WEIGHT else 0.0, error)
