"""Hadamard tests of the return amplitude A(t) = <psi|exp(-iHt)|psi> at equally spaced times.

A filter's mean is a Fourier sum of such amplitudes, so the filter need never be applied (Lu, Bañuls
and Cirac, "Algorithms for quantum simulation at finite energies", arXiv:2006.03032). All the tests
take powers of one Trotter step. They then sample one spectrum, whose error does not grow with time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from qss_compiler.analysis.weights.circuits import unmixed
from qss_compiler.analysis.weights.selberg import Band
from qss_compiler.circuits.program import Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.resolution import edge_width
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.echo import Echo
from qss_compiler.planning.stepping import TAIL, Stepping, StepPlanner, largest_move
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.sources.amplitudes import MIN_SAMPLES

PARTS = ("real", "imag")
MAX_TIMES = 25_000

_RESOLUTION = 1 / 8
"""The default, as a share of the width. The two edges then leave a quarter of a flat window's
weight in doubt, which is about what the two filters of the other methods leave."""

_CLEARANCE = 2
"""psi keeps this many resolutions from each end of the band, where it meets its own image."""

_DRIFT = 0.2
"""Steps may move a level by this share of the resolution."""

_BULK = 1e-3
"""Levels in tails of this weight are too light to set the drift."""

_LEAST_SHARE = 0.25
"""The latest times count for little in any one window, but a fit of the spectrum needs them."""

_EDGES, _HEAVY = 800, 200
"""A trial checks every window between this many even edges and both sides of this many levels."""

_LONGEST_PIECE = 50_000
"""Gates in a block. Longer ones save too little to be worth building."""


@dataclass(frozen=True, eq=False)
class EchoDesign:
    """One problem's tests: of the real and the imaginary part, at each of the band's times."""

    problem: Problem
    band: Band
    steps: Stepping

    @property
    def mixing(self) -> float:
        """With the weight that may lie outside the band."""
        return float(f"{self.steps.mixing + 2 * TAIL:.6g}")

    @cached_property
    def shares(self) -> list[tuple[float, float]]:
        """For each time, its stretch of the shots, as ``shared_shots`` takes it."""
        weights = self.band.envelope(self.problem.window.width)
        weights = np.maximum(weights, _LEAST_SHARE * weights.mean())
        ends = np.append(0, np.cumsum(weights) / weights.mean()).round(6).tolist()
        return list(pairwise(ends))

    def tests(self) -> Iterator[tuple[str, int, Echo]]:
        """Each one's name, the number of its time from 1 up, and its stage."""
        for power in range(1, self.band.count + 1):
            real = Echo(self._power(power), pieces=tuple(map(self._power, self._pieces(power))))
            for part, stage in zip(PARTS, (real, real.imaginary), strict=True):
                yield echo_name(part, power, self.band.count), power, stage

    def circuit(self, stage: Echo) -> tuple[Plan, Program]:
        """The tests share their blocks, so each is built once."""
        builder, size = self._builder, self.problem.num_qubits
        plan = Plan(method="measure", stages=(stage,), recipe="resolution")
        return plan, Program(size + 1, size, (builder.prepare, *stage.steps(builder)))

    def amplitudes(self, simulator: Simulator | None = None) -> np.ndarray:
        """What the tests' own blocks give with no noise, from time 0 up."""
        simulator = simulator or Simulator(self.problem)
        state, count = simulator.start, self.band.count
        own, _ = simulator.builder.overlaps(self._power(1), math.ceil(count / 2), state, state)
        return own[: count + 1]

    @cached_property
    def _builder(self) -> Builder:
        return Builder(self.problem)

    def _power(self, power: int) -> Polynomial:
        """U to a power, with the phase that takes the steps' shift off the energies."""
        formula, tau = self.steps.formula, power * self.steps.tau
        if not evolution(self.problem.hamiltonian).is_exact:
            formula = formula.with_steps(power * formula.steps)
        return Polynomial(formula, tau, 0.5, Profile(self.steps.shift, 2 * math.pi / tau))

    def _pieces(self, power: int) -> Iterator[int]:
        if evolution(self.problem.hamiltonian).is_exact:
            yield power
            return
        for size in self._sizes:
            count, power = divmod(power, size)
            yield from [size] * count

    @cached_property
    def _sizes(self) -> list[int]:
        """The powers of two, descending, whose blocks repeat exactly the steps of U's."""
        blocks, formula = evolution(self.problem.hamiltonian), self.steps.formula
        return [
            size
            for size in (1 << bit for bit in reversed(range(self.band.count.bit_length())))
            if (size == 1 or blocks.gates(self._power(size).formula) <= _LONGEST_PIECE)
            and blocks.ordered_layers(self._power(size).formula) == blocks.ordered_layers(formula)
        ]


def echo_name(part: str, power: int, count: int) -> str:
    return f"{part}-{power:0{len(str(count))}}"


def echo_design(
    problem: Problem,
    resolution: float | None,
    trotter_error: float,
    check_budget: float | None = None,
    earlier: Stepping | None = None,
) -> EchoDesign:
    """The arguments are those of ``window_weight``."""
    planner = _Planner(
        problem, edge_width(problem, resolution, _RESOLUTION), trotter_error, check_budget
    )
    _check_count(planner.time / planner.longest_tau)
    steps = planner.plan(planner.longest_tau, earlier)
    # The model knows the trend of the shifts, and not how far one heavy level strays from it.
    return planner.design(steps if steps.checked else replace(steps, drift=planner.most_drift))


def _check_count(count: float) -> None:
    if count > MAX_TIMES:
        raise QssError(
            f"This resolution needs the return amplitude at {count:.3g} times, and the limit is "
            f"{MAX_TIMES:,}. Use a larger {option('width')}, {option('resolution')} or "
            f"{option('trotter_error')}."
        )


class _Planner(StepPlanner):
    """Steps after which the bounds hold for every window, since the data serve them all."""

    def __init__(
        self, problem: Problem, resolution: float, error: float, budget: float | None
    ) -> None:
        super().__init__(problem, 2 * math.pi / resolution, error, budget)
        self._resolution, hamiltonian = resolution, problem.hamiltonian
        self.most_drift = _DRIFT * resolution
        # The window is measured even if psi is expected elsewhere, as far as H's range allows.
        reach = hamiltonian.constant + hamiltonian.one_norm * np.array([-1, 1])
        ends = [*self.span(), *np.clip([problem.window.low, problem.window.high], *reach).tolist()]
        self._center = (min(ends) + max(ends)) / 2
        self.longest_tau = 2 * math.pi / (max(ends) - min(ends) + 2 * _CLEARANCE * resolution)

    def design(self, steps: Stepping) -> EchoDesign:
        _check_count(count := max(math.ceil(self.time / steps.tau) - 1, MIN_SAMPLES))
        return EchoDesign(self.problem, Band(self._center, steps.tau, count), steps)

    def moved(self, energies: np.ndarray, shifts: np.ndarray) -> tuple[float, float]:
        return largest_move(energies, shifts, *self.density.span(_BULK))

    def fits(self, steps: Stepping) -> bool:
        return steps.mixing <= self.error and steps.drift <= self.most_drift

    def cost(self, model: CostModel, steps: Stepping) -> float:
        """That of the longest test for each unit of its time, and then the number of tests."""
        return float(f"{model.costs.block(steps.formula)[1] / steps.tau:.3g}") - 1e-9 * steps.tau

    def holds(self, steps: Stepping, simulator: Simulator) -> bool:
        design, energies, weights = self.design(steps), self.truth.energies, self.truth.weights
        band, heavy = design.band, np.argsort(weights)[-_HEAVY:]
        amplitudes = design.amplitudes(simulator)
        beside = energies[heavy] + 1e-6 * self._resolution * np.array([[-1], [1]])
        edges = np.sort(np.append(band.center + band.radius * np.linspace(-1, 1, _EDGES), beside))
        below = np.append(0, np.cumsum(weights))[np.searchsorted(energies, edges)]
        under, over = (
            np.array([(band.step(e + side * steps.drift, side) @ amplitudes).real for e in edges])
            for side in (-1, 1)
        )
        low, high = np.triu_indices(len(edges), 1)
        true = below[high] - below[low]
        least = unmixed(under[high] - over[low], design.mixing, -1)
        most = unmixed(over[high] - under[low], design.mixing, 1)
        return bool(np.all((least <= true) & (true <= most)))
