"""tau and the product formula for a circuit whose total time is fixed by a resolution.

Such a circuit has no target state, so there is no shape to optimise. The cost model picks the
cheapest steps that fit an error, and the first check that fits the budget corrects it: a trial of
the real blocks, or else of one real step on each light cone.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from qss_compiler.checks import between
from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.errors import option
from qss_compiler.planning.model.cost_model import SIMULATED, CostModel
from qss_compiler.planning.model.spectral_model import LEAST_WEIGHT, SpectralModel
from qss_compiler.planning.options import SMALLEST_TARGET, Options
from qss_compiler.planning.polynomials import Polynomial, rounded
from qss_compiler.planning.simulators import Simulator, simulators
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.progress import task
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.provenance import ASSUMED, EXACT, LANCZOS
from qss_compiler.spectra.reference import reference_fits
from qss_compiler.spectra.sources.assessment import Assessment
from qss_compiler.spectra.sources.choice import spectral_density
from qss_compiler.spectra.sources.moments import moment_spectrum
from qss_compiler.spectra.sources.source import Estimate

TROTTER_ERROR = 1e-4

TAIL = 1e-7
"""The weight at each end of psi's spectrum that may alias. Intervals allow for it."""

_TRIED = 4
"""About how many lengths of step are tried, which share the budget."""

_DRIFT_MARGIN = 2.5
"""The factor on the square of a modelled drift that no trial has borne out."""

_HALVINGS = 30
"""Bisections of the log of a step's length, over this many powers of two."""


@dataclass(frozen=True)
class Stepping:
    """The steps of U = exp(-i H tau), and what they do to psi's spectrum.

    Attributes:
        formula: How a block approximates U.
        tau: The time of U.
        shift: How far they move the levels that matter, all together.
        drift: How much further they may move any one of those.
        mixing: The share of a level's weight that they may scatter to other energies.
        checked: Whether that is certain, because blocks are exact or a trial bore it out.
        warnings: That not even the light cones did, if so.
    """

    formula: ProductFormula
    tau: float
    shift: float = 0.0
    drift: float = 0.0
    mixing: float = 0.0
    checked: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def record(self) -> dict[str, Any]:
        """What a run's request holds of it."""
        return {key: value for key, value in asdict(self).items() if key != "warnings"}

    def polynomial(self, time: float, profile: Profile) -> Polynomial:
        """One with at least this total time."""
        return Polynomial(self.formula, self.tau, math.ceil(time / self.tau), profile)


class StepPlanner(ABC):
    """Plans one kind of circuit. A subclass says what its steps must achieve.

    Attributes:
        problem: The problem. Its window may be empty.
        time: The circuit's total time.
        error: The infidelity that Trotter steps may add.
        density: psi's spectral density, or the two ends of H's range if none can be had.
        factors: Those on the modelled error that are tried in turn, until a trial bears one out.
    """

    factors: tuple[float, ...] = (1, 1.5, 2.2, 3.3, 5, 10, 30, 100)

    def __init__(
        self,
        problem: Problem,
        time: float,
        error: float,
        budget: float | None,
        density: SpectralDensity | None = None,
    ) -> None:
        self.problem, self.time = problem, time
        self.error = between("trotter_error", error, 1e-12, 0.1)
        self._options = Options.parse(
            {"infidelity": max(self.error, SMALLEST_TARGET), "check_budget": budget}
        )
        self.density = density or _density(problem, 1 / time, self._options)

    @cached_property
    def truth(self) -> SpectralDensity:
        """The density that a trial is held to, whatever source was chosen for planning."""
        if not self.problem.spectrum:
            return self.density
        return _density(replace(self.problem, spectrum=None), 1 / self.time, self._options)

    @abstractmethod
    def moved(self, energies: np.ndarray, shifts: np.ndarray) -> tuple[float, float]:
        """The shift and the drift, if levels at these energies move this far."""

    @abstractmethod
    def fits(self, steps: Stepping) -> bool:
        """Whether what the model says of the steps is within the budget."""

    @abstractmethod
    def holds(self, steps: Stepping, simulator: Simulator) -> bool:
        """Whether a trial of the real blocks bears that out."""

    def trials(self, simulator: Simulator) -> float:
        """How many polynomials of the total time :meth:`holds` applies. Infinite if it can't."""
        return 1

    def allowed_tau(self, tau: float) -> float | None:
        """The longest tau up to this one that the circuit can use."""
        return rounded(tau)

    def cost(self, model: CostModel, steps: Stepping) -> float:
        return self._filter(steps).cost(model.costs)[0]

    def span(self, tail: float = TAIL) -> tuple[float, float]:
        """Energies between which psi lies, but for a weight ``tail`` on each side."""
        hamiltonian, (low, high) = self.problem.hamiltonian, self.density.span(tail)
        if self.density.provenance is not EXACT:
            # Tails that were not worked out may lack a rare flip of the most strongly bound qubit.
            strengths: dict[int, float] = defaultdict(float)
            for term in hamiltonian.terms:
                for qubit in term.qubits:
                    strengths[qubit] += abs(term.coefficient)
            flip = 2 * max(strengths.values(), default=0.0)
            low, high = low - flip, high + flip
        middle, radius = hamiltonian.constant, hamiltonian.one_norm
        low, high = (min(max(end - middle, -radius), radius) for end in (low, high))
        scale = radius or 1.0
        return middle + rounded(low, scale=scale), middle + rounded(high, scale=scale)

    def plan(self, longest_tau: float, earlier: Stepping | None = None) -> Stepping:
        """The cheapest steps that fit, with a tau of at most ``longest_tau``.

        ``earlier`` are those of a run that is resumed. They are kept unless the check fails them.
        """
        # The last digits of BLAS depend on its threads, and must not reach a resumed run.
        with task("Planning"), threadpool_limits(1):
            model = self._model()
            if model.evolution.is_exact:
                tau = self.allowed_tau(longest_tau) or longest_tau
                return Stepping(model.options.smallest_formula, tau, checked=True)
            if earlier and self.fits(earlier) and not self._fails(model, earlier):
                return earlier
            least = 1.0
            for factor in self.factors if model.trust is SIMULATED else ():
                steps = self._cheapest(model, longest_tau, factor, factor)
                if not (simulator := self._simulator(model, steps)):
                    break
                if self.holds(steps, simulator):
                    return replace(steps, checked=True)
                least = max(least, 2 * factor)
            return self._unsimulated(model.unsimulated(), longest_tau, least)

    def _simulator(self, model: CostModel, steps: Stepping) -> Simulator | None:
        for simulator in model.simulators:
            work = _TRIED * self.trials(simulator) * simulator.work([self._filter(steps)])
            if work <= model.simulators.budget and self.truth.provenance in (EXACT, LANCZOS):
                return simulator
        return None

    def _fails(self, model: CostModel, steps: Stepping) -> bool:
        if simulator := self._simulator(model, steps):
            return not self.holds(steps, simulator)
        return model.scattering.is_local and not self._is_local(model.unsimulated(), steps, 1)

    def _is_local(self, model: CostModel, steps: Stepping, margin: float) -> bool:
        """Whether one real step on each light cone bears the steps out."""
        real, polynomial = replace(model, real=True), self._filter(steps).polynomial
        strayed = abs(real.shift(polynomial)[0] - model.shift(polynomial)[0])
        found = replace(steps, mixing=margin * real.turn(polynomial)[0] ** 2, drift=strayed)
        return real.holds(polynomial) and self.fits(found) and strayed <= (steps.drift or math.inf)

    def _unsimulated(self, model: CostModel, longest_tau: float, least: float) -> Stepping:
        """``least`` is the factor on errors that trials called for."""
        on_mixing, on_drift = max(model.mixing["infidelity"], least), max(_DRIFT_MARGIN, least)
        for factor in StepPlanner.factors if model.scattering.is_local else (1,):
            steps = self._cheapest(model, longest_tau, factor * on_mixing, factor * on_drift)
            if self._is_local(model, steps, on_mixing):
                return steps
        warning = (
            "The Trotter steps are unchecked, and their error may be larger than allowed: the "
            "problem is too large to simulate, and no local model of that error holds for it. "
            f"Compare the results with those at a tenth of this {option('trotter_error')}."
        )
        return replace(steps, warnings=(warning,))

    def _model(self) -> CostModel:
        """The cost model of the nearest window that is not beside all of psi, with no trial."""
        low, high = self.density.span(TAIL)
        window = Window(min(max(self.problem.window.center, low), high), self.problem.window.width)
        weight = Estimate(max(self.density.weight(window), LEAST_WEIGHT), 0.0)
        spectral = SpectralModel(
            replace(self.problem, window=window), Assessment(self.density, weight, True)
        )
        return CostModel.of(spectral, self._options)

    def _filter(self, steps: Stepping) -> Filter:
        return Filter(steps.polynomial(self.time, Profile(0.0, 1.0)))

    def _cheapest(
        self, model: CostModel, longest_tau: float, on_mixing: float, on_drift: float
    ) -> Stepping:
        """The two factors are on errors, which are the squares of angles and of drifts."""

        def candidates(order: int) -> Iterator[Stepping]:
            effect = model.scattering.effect(order)
            offsets, shifts = effect.levels
            shift, drift = self.moved(model.center + offsets, effect.shift + shifts)
            first = model.evolution.ordered_layers(ProductFormula.cheapest(order))

            def modelled(count: int, tau: float) -> Stepping:
                steps = Stepping(ProductFormula.cheapest(order, count), tau)
                polynomial = self._filter(steps).polynomial
                strength = effect.strength(polynomial.step_time)
                # The model knows one order of the layers, and another moves levels elsewhere.
                known = model.evolution.ordered_layers(steps.formula) == first
                doubt = effect.doubt + 2 * abs(shift) * (not known)
                return replace(
                    steps,
                    shift=_tidy(shift * strength * known),
                    drift=_tidy(math.sqrt(on_drift) * (drift + doubt) * strength),
                    mixing=_tidy(on_mixing * model.turn(polynomial)[0] ** 2),
                )

            step = min(model.longest_step(order), longest_tau / 2)
            if not self.fits(modelled(1, 2 * step)):
                lower = _HALVINGS / 2
                step /= 2**_HALVINGS
                for _ in range(_HALVINGS):
                    step *= 2**lower if self.fits(modelled(1, 2 * step * 2**lower)) else 1
                    lower /= 2
            fewest = math.ceil(longest_tau / (2 * step) - 1e-9)
            for count in range(max(fewest - 1, 1), 2 * fewest + 2)[:_HALVINGS]:
                if tau := self.allowed_tau(min(longest_tau, 2 * count * step * (1 - 1e-4))):
                    yield modelled(count, tau)

        found = [steps for order in SYMMETRIC_ORDERS for steps in candidates(order)]
        return min(found, key=lambda steps: (not self.fits(steps), self.cost(model, steps)))


def _density(problem: Problem, resolution: float, options: Options) -> SpectralDensity:
    hamiltonian, state = problem.hamiltonian, problem.state
    simulator = simulators(problem, options.tolerance, options.check_budget).first()
    if problem.spectrum or reference_fits(problem) or simulator:
        return spectral_density(hamiltonian, state, resolution=resolution, choice=problem.spectrum)
    # Only the ends are wanted of a large system's spectrum, which is not worth a long run.
    if model := moment_spectrum(hamiltonian, state):
        return model.density(math.inf)
    ends = hamiltonian.constant + hamiltonian.one_norm * np.array([-1.0, 1.0])
    return SpectralDensity(ends, np.full(2, 0.5), ASSUMED, 2 * hamiltonian.one_norm)


def largest_move(
    energies: np.ndarray, shifts: np.ndarray, low: float, high: float
) -> tuple[float, float]:
    """The middle of the shifts between two energies, and their greatest distance from it."""
    near = shifts[(low < energies) & (energies < high)]
    near = np.append(near, np.interp([low, high], energies, shifts))
    return float(near.max() + near.min()) / 2, float(np.ptp(near)) / 2


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")
