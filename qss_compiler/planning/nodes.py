"""psi's spectral density on as few energies as a circuit of a given length can tell apart."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity

_SPACING, _EDGE_SPACING, _GRADING = 1.2, 0.2, 0.15
"""Cells are this wide over the total time, narrower at the window's edges, and widen from there by
this share of their distance. The power has no frequency above twice that time."""

_FEWEST_CELLS = 150
_FEW_LEVELS = 400
"""Up to this many levels are never merged."""

_BLUR, _CLEARANCE = 0.6, 7
"""On far cells a long polynomial's power is blurred by this share of a cell. They start this many
blurs from the window, where its own peak has fallen below rounding."""

_FIGURES = 9
"""A spectrum's last digits depend on how many threads found it, and must not steer a search."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """A quadrature rule, with further nodes for the weight that Trotter steps scatter.

    Attributes:
        offsets: Energies from the window's centre.
        inside: Each node's share of psi that is inside the window.
        outside: Its share that is outside.
        scattered: Its share of what is scattered out of the window.
        far: Which nodes are cells too wide to resolve the longest polynomial, or None.
        blur: The energy over which that polynomial's power is averaged on them.
        shifts: By order, how far Trotter steps of unit length move each node, beyond what they move
            the window's centre.
    """

    offsets: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    scattered: np.ndarray
    far: np.ndarray | None = None
    blur: float = 0.0
    shifts: dict[int, np.ndarray] = field(default_factory=dict)


def nodes_for(
    density: SpectralDensity,
    window: Window,
    times: tuple[float, float],
    scattered: np.ndarray,
    most: int,
    negligible: float = 0.0,
) -> Nodes:
    """About ``most`` nodes or fewer, and one at each offset in ``scattered``.

    ``times`` are a circuit's total time, and that of all but its longest filter. A smooth
    density's tails are left out where they hold less than ``negligible``.
    """
    offsets, weights = density.energies - window.center, density.weights
    inside, far, blur = density.inside(window), None, 0.0
    if density.provenance.is_smooth:
        offsets, weights, far, blur = _cells(
            offsets, weights, inside, window.width / 2, times, most, negligible
        )
        inside = np.abs(offsets) < window.width / 2
    elif len(offsets) > _FEW_LEVELS:
        distance = np.abs(np.abs(offsets) - window.width / 2) * times[0]
        # Each bin is half as wide as a cell, since its levels are not spread evenly.
        count = np.log1p(_GRADING * distance / _EDGE_SPACING) / _GRADING + distance / _SPACING
        keys = 4 * np.floor(2 * count) + 2 * inside + (offsets > 0)
        labels = np.concatenate([[0], np.cumsum(np.diff(keys) != 0)])
        moments, inside = np.bincount(labels, weights * offsets), np.bincount(labels, inside) > 0
        weights = np.bincount(labels, weights)
        offsets = moments / weights
    offsets, weights, empty = _rounded(offsets), _rounded(weights), np.zeros(len(scattered))
    return Nodes(
        np.concatenate([offsets, _rounded(scattered)]),
        np.concatenate([weights * inside, empty]),
        np.concatenate([weights * ~inside, empty]),
        np.concatenate([0 * weights, empty + 1 / max(len(empty), 1)]),
        None if far is None else np.append(far, np.abs(scattered) > np.abs(offsets[far]).min()),
        blur,
    )


def _cells(
    offsets: np.ndarray,
    weights: np.ndarray,
    inside: np.ndarray,
    radius: float,
    times: tuple[float, float],
    most: int,
    negligible: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, float]:
    """A smooth density cut anew: the cells' means and weights, which are far, and their blur."""
    known = _boundaries(offsets, inside, radius)
    tails = (np.searchsorted(np.cumsum(weights[::way]), negligible) for way in (1, -1))
    low, high = known[next(tails)], known[-1 - next(tails)]
    fine = min(_SPACING / times[0], (high - low) / _FEWEST_CELLS)
    coarse = (
        fine if high - low < most * fine else max(fine, _SPACING / times[1], (high - low) / most)
    )
    graded = np.append(0, np.cumsum(_EDGE_SPACING / times[0] * (1 + _GRADING) ** np.arange(40)))
    graded = graded[: 1 + np.count_nonzero(np.diff(graded) < fine)]
    # Where even the window's surroundings hold too many cells, the ripples there are only sampled.
    clearance = _CLEARANCE * _BLUR * coarse * (coarse > fine)
    inner = min(radius, max(high, -low))
    spacing = max(fine, (inner + clearance) / most)
    beyond = np.append(graded, np.arange(graded[-1], clearance, spacing)[1:])
    seam = radius + beyond[-1]
    side = np.concatenate(
        [
            radius - graded[graded < radius],
            np.arange(min(radius - graded[-1], inner), 0, -spacing)[1:],
            radius + beyond,
            np.arange(seam, max(high, -low), coarse)[1:],
        ]
    )
    edges = np.unique(np.clip([*-side, *side, low, high], low, high))
    totals, moments = (
        np.diff(np.interp(edges, known, np.append(0, np.cumsum(each))))
        for each in (weights, weights * offsets)
    )
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    # Only a cell that holds many of the density's own knows where in it the weight lies.
    resolved = np.diff(np.searchsorted(known, edges)) > 4
    pull = np.clip(moments / np.maximum(totals, 1e-300) - middles, -0.49 * widths, 0.49 * widths)
    kept = totals > 0
    means = (middles + pull * resolved)[kept]
    far = np.abs(means) > seam
    if coarse == fine or not far.any():
        return means, totals[kept], None, 0.0
    return means, totals[kept], far, _BLUR * coarse


def _boundaries(offsets: np.ndarray, inside: np.ndarray, radius: float) -> np.ndarray:
    """Midway between nodes, and exactly on the window's edges."""
    if len(offsets) == 1:
        return offsets[0] + radius * np.array([-1e-6, 1e-6])
    middles = (offsets[1:] + offsets[:-1]) / 2
    crossings = np.flatnonzero(np.diff(inside))
    middles[crossings] = np.where(inside[crossings], radius, -radius)
    return np.concatenate([[2 * offsets[0] - middles[0]], middles, [2 * offsets[-1] - middles[-1]]])


def _rounded(values: np.ndarray) -> np.ndarray:
    fractions, exponents = np.frexp(values)
    bits = math.ceil(_FIGURES * math.log2(10))
    return np.ldexp(np.round(np.ldexp(fractions, bits)), exponents - bits)
