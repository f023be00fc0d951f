"""A picture of a state's weight in bins of energy."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from qss_compiler.plots.figures import saved_figure
from qss_compiler.spectra.histogram import Histogram


def plot_histogram(found: Histogram, path: Path, *, title: str) -> None:
    """Draw the bins as a density, with the mean and the window."""
    density, edges = found.density, found.edges
    with saved_figure(path) as figure:
        axes = figure.subplots()
        heights = found.weights / np.diff(edges)
        axes.stairs(heights, edges, fill=True, color="#8fa9c4", label=density.provenance.label)
        axes.axvline(density.mean, color="0.2", linestyle="--", linewidth=1, label="mean")
        if found.window and found.window_weight:
            label = f"window, weight {found.window_weight.value:.3g}"
            axes.axvspan(found.window.low, found.window.high, color="C1", alpha=0.4, label=label)
        margin = (edges[-1] - edges[0]) / 50
        axes.set(xlim=(edges[0] - margin, edges[-1] + margin), ylim=(0, 1.05 * heights.max()))
        axes.set(xlabel="Energy", ylabel="Weight per unit energy")
        axes.set_title(title if len(title) <= 70 else f"{title[:67]}...", parse_math=False)
        figure.legend(frameon=False, loc="outside lower center", ncols=3)
