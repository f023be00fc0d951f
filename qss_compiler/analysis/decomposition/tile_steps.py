"""How many windows make up one period of the filters, and the Trotter steps that they share."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qss_compiler.analysis.elements.register import joint_problem
from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError, option
from qss_compiler.planning.first_filters import first_stepping
from qss_compiler.planning.methods.resolution import (
    checked_tau,
    filter_time,
    filter_values,
    flat_filter,
)
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stepping import Stepping, StepPlanner
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.eigenbasis import eigenbasis
from qss_compiler.spectra.provenance import EXACT

MAX_TILES = 5_000

_TAIL = 1e-14
"""The weight at each end of the spectrum that may alias. Its amplitude is lost beside the bound."""

_SLOPES = 2.4
"""The integral of f'^2 over both edges of a filter, times the width of an edge."""


def middle_of(problem: Problem) -> float:
    """How far the centre of the nearest tile lies from H's constant."""
    window = problem.window
    return math.remainder(window.center - problem.hamiltonian.constant, window.width)


def tile_steps(
    problem: Problem,
    density: SpectralDensity,
    edge: float,
    trotter_error: float,
    *,
    first: bool,
    check_budget: float | None = None,
    earlier: Stepping | None = None,
) -> tuple[np.ndarray, Stepping]:
    """The centres of one period's windows, and the steps. ``first`` asks for release 0.1's."""
    hamiltonian, width = problem.hamiltonian, problem.window.width
    # The spectrum stays clear of the seam where the last tile meets the first one's image.
    reach = hamiltonian.one_norm + edge / 2
    if first:
        tiles = _covering(problem, -reach, reach)
        farthest = max(density.span(5e-4), key=lambda energy: abs(energy - hamiltonian.constant))
        steps = first_stepping(
            replace(problem, window=Window(farthest, width)),
            checked_tau(len(tiles) * width, edge),
            trotter_error,
        )
        return _centers(problem, tiles), steps
    planner = _Planner(problem, density, edge, trotter_error, check_budget, reach)
    steps = planner.plan(checked_tau(len(planner.tiles) * width, edge), earlier)
    return planner.centers(steps), steps


def _covering(problem: Problem, low: float, high: float) -> range:
    """The numbers of two or more tiles that cover these energies, without H's constant."""
    width, middle = problem.window.width, middle_of(problem)
    if (count := (high - low) / width) > MAX_TILES:
        raise QssError(
            f"A width of {width:g} cuts the range of energies into {count:.3g} windows, and "
            f"the limit for circuits is {MAX_TILES:,}. Use a larger {option('width')}."
        )
    first, last = (math.floor(end / width - middle / width + 0.5) for end in (low, high))
    return range(first, max(last, first + 1) + 1)


def _centers(problem: Problem, tiles: range) -> np.ndarray:
    origin = problem.hamiltonian.constant + middle_of(problem)
    return origin + problem.window.width * np.array(tiles)


class _Planner(StepPlanner):
    """Steps for which the squared errors of all the windows' states add up to the allowed one.

    Attributes:
        tiles: The fewest that cover psi. A shorter tau adds empty ones.
    """

    # A trial measures the very error that is promised, so it may also show the model too fearful.
    factors = (0.25, 0.5, *StepPlanner.factors)

    def __init__(
        self,
        problem: Problem,
        density: SpectralDensity,
        edge: float,
        error: float,
        budget: float | None,
        reach: float,
    ) -> None:
        typical = replace(problem, window=Window(density.mean, problem.window.width))
        super().__init__(typical, filter_time(edge), error, budget, density)
        self._tiled, self._edge = problem, edge
        low, high = (end - problem.hamiltonian.constant for end in self.span(_TAIL))
        self.tiles = _covering(problem, max(low - edge, -reach), min(high + edge, reach))
        # Each empty tile is a row of circuits if none is skipped, so they stop at H's own range.
        self._most = max(len(self.tiles), min(int(2 * reach / problem.window.width) + 1, MAX_TILES))

    def centers(self, steps: Stepping) -> np.ndarray:
        count = round(2 * math.pi / steps.tau / self.problem.window.width)
        start = self.tiles.start - (count - len(self.tiles)) // 2
        return _centers(self._tiled, range(start, start + count))

    def allowed_tau(self, tau: float) -> float | None:
        """The filters add up to 1 only if a period is a whole number of windows."""
        width = self.problem.window.width
        count = math.ceil(2 * math.pi / tau / width - 1e-9)
        return 2 * math.pi / (count * width) if count <= self._most else None

    def moved(self, energies: np.ndarray, shifts: np.ndarray) -> tuple[float, float]:
        """No filter follows the shift, which a pair's register may change."""
        moves = np.interp(self.density.energies, energies, shifts)
        return 0.0, math.sqrt(self.density.weights @ moves**2)

    def fits(self, steps: Stepping) -> bool:
        on_edges = _SLOPES * steps.drift**2 / (self._edge * self.problem.window.width)
        return steps.mixing + on_edges <= self.error

    def trials(self, simulator: Simulator) -> float:
        if simulator.name != Simulator.name or self.truth.provenance is not EXACT:
            return math.inf
        # The register doubles a statevector.
        return (1 + 2) * self._most

    def holds(self, steps: Stepping, simulator: Simulator) -> bool:
        """With a register too, which may put H's terms in another order."""
        window = self.problem.window
        paired = joint_problem(self.problem, window.center + window.width, ket_share=0)
        return all(self._error(each, steps) <= self.error for each in (self.problem, paired))

    def _error(self, tried: Problem, steps: Stepping) -> float:
        problem, builder, error = self.problem, Builder(tried), 0.0
        basis = eigenbasis(problem.hamiltonian, problem.state)
        amplitudes = basis.amplitudes(state_vector(problem.state))
        flat = flat_filter(problem.window, self._edge, steps)
        series, state = flat.filter_series(), state_vector(tried.state)
        for center in self.centers(steps):
            exact = basis.vector(amplitudes * filter_values(flat, basis.energies - center))
            stepped = builder.applied(flat.reshaped(center=center), series, state)
            error += float(np.linalg.norm(stepped[: len(exact)] - exact)) ** 2
        return error
