"""A statevector's spectrum from a Lanczos run that goes on until it is accurate enough."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from qss_compiler import progress
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import (
    SpectralDensity,
    cell_edges,
    interior,
    level_rounding,
    placed_density,
)
from qss_compiler.spectra.lanczos import kernels
from qss_compiler.spectra.lanczos.iteration import operator_on, steps
from qss_compiler.spectra.lanczos.tridiagonal import GAUSS_NODES, SHARP, Tridiagonal
from qss_compiler.spectra.lanczos.validity import Validity
from qss_compiler.spectra.operators import MAX_RUN_WORK
from qss_compiler.spectra.provenance import EMPTY_WEIGHT, LANCZOS
from qss_compiler.spectra.sectors import Subspace
from qss_compiler.spectra.sources.source import Estimate, Projection

MAX_STEPS = 200_000

NODES_A_WINDOW = 8
"""Ritz values in the window, below which a run has not begun to resolve it."""

FILTER_NODES = 40
"""Ritz values in the window that make the density exact for filters of total time 120 / W."""

_FIRST_STEPS = 40
_GROWTH = 1.15
_CRUDER = (0.75, 0.5)
"""The fractions of a run whose projections are kept, to judge the error of a fidelity."""


class LanczosSpectrum:
    """A :class:`VectorSpectrum` without diagonalisation, from coordinates in a sector.

    No run passes ``most_work``, and one that only sharpens a density stops at ``density_work``.
    ``validity`` says which other requests would have had the result of the first.
    """

    def __init__(
        self,
        sector: Subspace,
        coordinates: np.ndarray,
        *,
        most_work: float = MAX_RUN_WORK,
        density_work: float = MAX_RUN_WORK / 2,
    ) -> None:
        self._sector, self._hamiltonian = sector, sector.hamiltonian
        self._most_work, self._density_work = most_work, density_work
        self._operator = operator_on(sector)
        self.step_cost = self._operator.cost
        self._start = coordinates if self._operator.sector else sector.lift(coordinates)
        self._run = steps(self._operator, self._start)
        self._chain = Tridiagonal(np.zeros(0), np.zeros(0))
        self.validity = Validity()

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        edges = self._edges(window)
        self._refine(
            lambda: self.validity.meets(self._weight_error(*edges), tolerance), edges, work
        )
        return self._weight(*edges)

    def projection(self, window: Window, tolerance: float, work: float) -> Projection:
        edges = self._edges(window)

        def accurate() -> bool:
            weight, error = self._chain.weight(*edges), self._weight_error(*edges)
            relative = 2 * error / weight if weight else math.inf
            return error <= LANCZOS.noise or self.validity.meets(relative, tolerance)

        self._refine(accurate, edges, work)
        if self._chain.weight(*edges) > LANCZOS.noise:
            spacing = (edges[1] - edges[0]) / FILTER_NODES
            self._refine(lambda: self._chain.resolution <= spacing, None, work)
        chain = self._chain
        weight, bound = self._weight(*edges), chain.weight_bound(*edges)
        factors = chain.projection(*edges)[:, None]
        # Once the bound is lost in the noise, no other approximation can add to what it says.
        if bound > LANCZOS.noise**2:
            cruder = (chain.first(math.ceil(f * len(chain))).projection(*edges) for f in _CRUDER)
            padded = [np.pad(column, (0, len(chain) - len(column))) for column in cruder]
            doubtful = [factors[:, 0] - chain.edge_part(edge, weight.error / 2) for edge in edges]
            factors = np.column_stack([factors, *padded, *doubtful])
        vectors = np.zeros((factors.shape[1], len(self._start)), self._start.dtype)
        rows = progress.track(factors, "Projecting on the window", len(factors))
        for row, (vector, _, _) in zip(rows, steps(self._operator, self._start), strict=False):
            kernels.accumulate(vectors.view(float), row, vector.view(float))
        if not self._operator.sector:
            vectors = np.array([self._sector.restrict(vector) for vector in vectors])
        return Projection(weight, vectors, factors[0].copy(), bound)

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        scale = self._hamiltonian.one_norm
        self._refine(lambda: self._chain.resolution * scale <= resolution, None, self._density_work)
        chain = self._chain
        nodes, weights = chain.gauss_rule()
        if chain.betas[-1] or len(chain) > GAUSS_NODES:
            nodes, weights = self._with_cells(nodes, weights, window)
        return placed_density(
            self._hamiltonian,
            nodes * scale,
            weights,
            LANCZOS,
            resolution=chain.resolution * scale,
            window=window,
            moments=(float(chain.alphas[0]) * scale, float(chain.betas[0] * scale) ** 2),
        )

    def gauss_rule(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes, without H's constant, and the weights from so many steps."""
        self._extend(length)
        nodes, weights = self._chain.first(length).gauss_rule()
        return nodes * self._hamiltonian.one_norm, weights

    def _with_cells(
        self, nodes: np.ndarray, weights: np.ndarray, window: Window | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Put narrow cells in place of the Gauss nodes around the window, or of them all."""
        chain = self._chain
        fixed, low, high = np.zeros(0), nodes[0], nodes[-1]
        if window is not None:
            fixed = np.array(self._edges(window))
            window = Window(fixed.mean(), fixed[1] - fixed[0])
            low, high = window.center - 4 * window.width, window.center + 4 * window.width
        # At a Gauss node the true cumulative weight is within that node's step, so a cut there
        # leaves the node a weight that is not negative.
        first = max(int(np.searchsorted(nodes, low, side="right")) - 1, 0)
        last = min(int(np.searchsorted(nodes, high)), len(nodes) - 1)
        if nodes[last] - nodes[first] < 1e-12:
            return nodes, weights
        edges = cell_edges(nodes[first], nodes[last], window)
        blur = max(1e-3 * min(float(np.median(np.diff(edges))), 1e-4), SHARP)
        totals = chain.cumulative(edges, blur)
        for edge in fixed[(edges[0] < fixed) & (fixed < edges[-1])]:
            total = chain.cumulative(np.array([edge]))[0]
            place = np.argmin(np.abs(edges - edge))
            totals[:place] = np.minimum(totals[:place], total)
            totals[place:] = np.maximum(totals[place:], total)
            totals[place] = total
        below, above = nodes < edges[0], nodes > edges[-1]
        start, end = weights[below].sum(), 1 - weights[above].sum()
        cells = np.diff([start, *np.maximum.accumulate(np.clip(totals, start, end)), end])
        cells[cells < EMPTY_WEIGHT / len(cells)] = 0
        centres = [edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]]
        return (
            np.concatenate([nodes[below], *centres, nodes[above]]),
            np.concatenate([weights[below], cells, weights[above]]),
        )

    def _edges(self, window: Window) -> tuple[float, float]:
        hamiltonian = self._hamiltonian
        inner = interior(window, level_rounding(hamiltonian), hamiltonian.constant)
        return inner.low / hamiltonian.one_norm, inner.high / hamiltonian.one_norm

    def _weight(self, low: float, high: float) -> Estimate:
        weight, error = self._chain.weight(low, high), self._weight_error(low, high)
        return Estimate(weight if weight > LANCZOS.noise else 0.0, error + LANCZOS.noise)

    def _weight_error(self, low: float, high: float) -> float:
        if NODES_A_WINDOW * self._chain.resolution > high - low:
            return min(1.0, self._chain.weight_bound(low, high))
        return self._chain.weight_error(low, high)

    def _refine(
        self, accurate: Callable[[], bool], edges: tuple[float, float] | None, work: float
    ) -> None:
        """Extend the run until it is accurate or has used up its work."""
        most = min(int(self._most_work / self._operator.cost), MAX_STEPS)
        with progress.task("Resolving the spectrum"):
            self._extend(_FIRST_STEPS)
            while self._chain.betas[-1] and not accurate():
                length, wanted = len(self._chain), work / self._operator.cost
                if edges:
                    spacings = self._chain.resolution / (edges[1] - edges[0])
                    wanted = max(wanted, 1.25 * NODES_A_WINDOW * spacings * length)
                limit = min(wanted, most)
                ample = (_GROWTH * length + 1) * self._operator.cost
                held_back = limit < _GROWTH * length
                self.validity.ample_work = max(
                    self.validity.ample_work, math.inf if held_back else ample
                )
                if length >= 0.95 * limit:
                    break
                self._extend(math.ceil(min(_GROWTH * length, limit)))

    def _extend(self, length: int) -> None:
        count = max(length - len(self._chain), 0)
        more = [(alpha, beta) for _, alpha, beta in itertools.islice(self._run, count)]
        alphas, betas = np.reshape(more, (-1, 2)).T
        self._chain = Tridiagonal(
            np.append(self._chain.alphas, alphas), np.append(self._chain.betas, betas)
        )
