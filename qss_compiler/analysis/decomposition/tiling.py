"""Windows that tile the spectrum, and the ones that are light enough to skip."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qss_compiler.analysis.batch.export import PLANNER
from qss_compiler.analysis.decomposition.tile_steps import middle_of, tile_steps
from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.resolution import (
    Shape,
    flat_filter,
)
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stepping import Stepping
from qss_compiler.problem.problem import Problem
from qss_compiler.spectra.density import level_rounding
from qss_compiler.spectra.eigenbasis import Eigenbasis
from qss_compiler.spectra.sources.choice import spectral_density

MAX_CIRCUITS = 50_000

_NO_WEIGHT = 1e-24


def sharp_tiles(
    problem: Problem, basis: Eigenbasis, amplitudes: np.ndarray, skip: float
) -> tuple[np.ndarray, list[np.ndarray], float]:
    """The centres kept, the levels in each, and the weight skipped.

    A level on an edge belongs to the window above it, so that none is lost.
    """
    width, middle, rounding = (
        problem.window.width,
        middle_of(problem),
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
        first: Whether the steps are those of release 0.1.
        warnings: That nothing checked the steps, if so.
    """

    centers: np.ndarray
    polynomial: Polynomial
    scale: float
    skipped_weight: float
    spectrum: str
    first: bool
    warnings: tuple[str, ...] = ()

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
            **({} if self.first else PLANNER),
        }


def window_pairs(count: int) -> dict[str, tuple[int, int]]:
    return {f"{bra}-{ket}": (bra, ket) for bra in range(count) for ket in range(bra, count)}


def soft_tiles(
    problem: Problem,
    *,
    edge: float,
    skip: float,
    trotter_error: float,
    check_budget: float | None = None,
    first: bool = False,
    earlier: Stepping | None = None,
) -> SoftTiles:
    density = spectral_density(
        problem.hamiltonian, problem.state, resolution=edge / 2, choice=problem.spectrum
    )
    centers, steps = tile_steps(
        problem,
        density,
        edge,
        trotter_error,
        first=first,
        check_budget=check_budget,
        earlier=earlier,
    )
    polynomial = flat_filter(problem.window, edge, steps)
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
    return SoftTiles(
        centers[kept], polynomial, shape.scale, skipped, density.basis, first, steps.warnings
    )
