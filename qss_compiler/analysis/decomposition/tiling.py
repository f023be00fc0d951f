"""Windows that tile the spectrum, and the ones that are light enough to skip."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.resolution import Shape, flat_filter
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import level_rounding
from qss_compiler.spectra.eigenbasis import Eigenbasis
from qss_compiler.spectra.sources.choice import spectral_density

MAX_TILES = 5_000
MAX_CIRCUITS = 50_000

_NO_WEIGHT = 1e-24


def _middle(problem: Problem) -> float:
    """How far the centre of the nearest tile lies from H's constant."""
    window = problem.window
    return math.remainder(window.center - problem.hamiltonian.constant, window.width)


def sharp_tiles(
    problem: Problem, basis: Eigenbasis, amplitudes: np.ndarray, skip: float
) -> tuple[np.ndarray, list[np.ndarray], float]:
    """The centres kept, the levels in each, and the weight skipped.

    A level on an edge belongs to the window above it, so that none is lost.
    """
    width, middle, rounding = (
        problem.window.width,
        _middle(problem),
        level_rounding(basis.hamiltonian),
    )
    if width < 100 * rounding:
        raise QssError(
            f"A width of {width:g} is below the rounding of these energies. Give at least "
            f"{100 * rounding:.2g}."
        )
    tiles, labels = np.unique(
        np.floor((basis.offsets - middle + rounding) / width + 0.5), return_inverse=True
    )
    weights = np.bincount(labels, np.abs(amplitudes) ** 2)
    order = np.argsort(weights, kind="stable")
    count = int(np.searchsorted(np.cumsum(weights[order]), max(skip, _NO_WEIGHT), "right"))
    kept = np.sort(order[count:])
    centers = problem.hamiltonian.constant + middle + width * tiles[kept]
    members = [np.flatnonzero(labels == tile) for tile in kept]
    return centers, members, float(weights[order[:count]].sum())


@dataclass(frozen=True, eq=False)
class SoftTiles:
    """One filter, moved from window to window. Its copies over a period add up to exactly 1.

    Attributes:
        centers: Those of the windows that are kept.
        polynomial: The filter, at any one of them.
        scale: The height of its plateau in the circuit.
        skipped_weight: The squared norm of what the other windows hold of psi.
        spectrum: The basis of the spectral density that this comes from.
    """

    centers: np.ndarray
    polynomial: Polynomial
    scale: float
    skipped_weight: float
    spectrum: str

    @property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The pairs of windows that need a circuit, by name."""
        return window_pairs(len(self.centers))

    @property
    def request(self) -> dict[str, Any]:
        """All that the circuits depend on, besides the problem."""
        polynomial = self.polynomial
        return {
            "windows": self.centers.tolist(),
            "filter": [
                polynomial.tau,
                polynomial.degree,
                polynomial.profile.taper,
                asdict(polynomial.formula),
            ],
        }


def window_pairs(count: int) -> dict[str, tuple[int, int]]:
    return {f"{bra}-{ket}": (bra, ket) for bra in range(count) for ket in range(bra, count)}


def soft_tiles(problem: Problem, *, edge: float, skip: float, trotter_error: float) -> SoftTiles:
    hamiltonian, width, middle = problem.hamiltonian, problem.window.width, _middle(problem)
    # The spectrum stays clear of the seam where the last tile meets the first one's image.
    reach = (hamiltonian.one_norm + edge / 2) / width
    if 2 * reach > MAX_TILES:
        raise QssError(
            f"A width of {width:g} cuts the range of energies into {2 * reach:.3g} windows, and "
            f"the limit for circuits is {MAX_TILES:,}. Use a larger {option('width')}."
        )
    first, last = (math.floor(end - middle / width + 0.5) for end in (-reach, reach))
    centers = hamiltonian.constant + middle + width * np.arange(first, max(last, first + 1) + 1)
    density = spectral_density(
        hamiltonian, problem.state, resolution=edge / 2, choice=problem.spectrum
    )
    # Trotter steps stretch energies, which matters most for the window farthest out.
    farthest = max(density.span(5e-4), key=lambda energy: abs(energy - hamiltonian.constant))
    polynomial = flat_filter(
        replace(problem, window=Window(farthest, width)),
        period=len(centers) * width,
        edge=edge,
        trotter_error=trotter_error,
    )
    shape = Shape.of(polynomial)
    weights = [density.weights @ shape.at(density.energies - center) ** 2 for center in centers]
    kept, lost = np.ones(len(centers), bool), np.zeros(len(density.energies))
    for tile in np.argsort(weights, kind="stable"):
        more = lost + shape.at(density.energies - centers[tile])
        if density.weights @ more**2 > skip:
            break
        kept[tile], lost = False, more
    if (count := int(kept.sum())) * (count + 1) // 2 > MAX_CIRCUITS:
        raise QssError(
            f"{count:,} windows need {count * (count + 1) // 2:,} circuits, and the limit is "
            f"{MAX_CIRCUITS:,}. Use a larger {option('width')} or {option('skip')}."
        )
    skipped = float(density.weights @ lost**2)
    return SoftTiles(centers[kept], polynomial, shape.scale, skipped, density.basis)
