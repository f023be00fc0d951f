"""The cost and the errors of any candidate circuit, without building it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qss_compiler.circuits.reflections import reflection_cx
from qss_compiler.circuits.trotter import ProductFormula, evolution
from qss_compiler.limits import MAX_BLOCK_GATES
from qss_compiler.planning.amplification import (
    Prices,
    coarse_fixed_point,
    filter_search,
    weight_bound,
)
from qss_compiler.planning.model.response import (
    Response,
    filter_response,
    reflection_response,
    searched,
)
from qss_compiler.planning.model.spectral_model import Knowledge
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import NO_SEARCH, Coarse, Plan, Search, rounded
from qss_compiler.qsp.profiles import Profile


@dataclass(frozen=True)
class Point:
    """A candidate. Its degrees and steps may be fractional while it is being optimised.

    The reflection method matches its phases to ``detuning`` times the weight under the profile.
    """

    order: int
    steps: float
    tau: float
    degree: float
    profile: Profile
    search: Search = NO_SEARCH
    detuning: float = 1.0
    coarse: Coarse | None = None

    @property
    def formula(self) -> ProductFormula:
        # Running a formula backwards inverts it only if it is symmetric.
        return ProductFormula(
            self.order, round(self.steps), "plain" if self.order == 1 else "direction"
        )

    @property
    def step_time(self) -> float:
        return self.formula.block_time(self.tau) / self.steps


@dataclass(frozen=True)
class Score:
    """A candidate's worth.

    Attributes:
        point: The candidate, with the search that suits it.
        cost: CX per successful preparation.
        excess: The log of its worst ratio to a target. It meets them all if this is not above 0.
        ideal: Its response under exact evolution.
    """

    point: Point
    cost: float
    excess: float
    ideal: Response

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.excess, 0.0), self.cost


class Landscape:
    """Scores candidates of one method, and learns their Trotter error from simulations.

    A ``staged`` one is of the reflection method, with coarse reflections and a final filter.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        options: Options,
        method: str,
        model: TrotterModel,
        *,
        staged: bool = False,
    ) -> None:
        problem = knowledge.problem
        self.knowledge, self.options, self.method = knowledge, options, method
        self.staged = staged
        self.evolution = evolution(problem.hamiltonian)
        self.bound = weight_bound(knowledge, options)
        self.aims = options.targets
        """What candidates are held to: the targets, with any margin that trials call for."""
        self.least_success = options.least_success
        self.work_qubits = options.work_qubits if method == "filter" else 0
        size = problem.num_qubits + (method != "reflection")
        clean = method == "reflection" or bool(self.work_qubits)
        self.prices = Prices(
            sum(gate.name == "cx" for gate in problem.state.gates),
            0 if method == "measure" else reflection_cx(size, clean=clean),
        )
        self._model = model
        self._block_costs: dict[int, list[int]] = {}
        self._block_sizes: dict[int, list[int]] = {}
        self._corrections: dict[tuple[str, int], dict[float, float]] = {}

    def block_cost(self, point: Point) -> float:
        if point.order not in self._block_costs:
            formulas = (replace(point.formula, steps=steps) for steps in (1, 2))
            self._block_costs[point.order] = list(map(self.evolution.two_qubit, formulas))
        first, second = self._block_costs[point.order]
        return first + (point.steps - 1) * (second - first)

    def block_size(self, point: Point) -> float:
        """A block's gates, as a share of the most that can be built."""
        if point.order not in self._block_sizes:
            formulas = (replace(point.formula, steps=steps) for steps in (1, 2))
            self._block_sizes[point.order] = list(map(self.evolution.gates, formulas))
        first, second = self._block_sizes[point.order]
        return (first + (math.ceil(point.steps) - 1) * (second - first)) / MAX_BLOCK_GATES

    def effort(self, point: Point) -> float:
        """The work in one score, in operations on a node: some 1e8 a second."""
        grid, nodes = self.knowledge.spectrum.sizes(
            point.profile, point.tau, point.degree, point.coarse
        )
        return 3 * grid + nodes * (point.search.rounds if self.method == "reflection" else 1)

    def trotter_error(self, measure: str, point: Point) -> float:
        """The model's error, corrected by the simulations at nearby step lengths."""
        error = self._model.error(point.order, point.step_time)
        if seen := self._corrections.get((measure, point.order)):
            steps, factors = zip(*sorted(seen.items()), strict=True)
            error *= math.exp(np.interp(math.log(point.step_time), steps, factors))
        return error

    def correct(self, measure: str, point: Point, error: float) -> None:
        """Take ``error`` as the Trotter error at this point's step length."""
        if modelled := self._model.error(point.order, point.step_time):
            step = math.log(point.step_time)
            seen = self._corrections.get((measure, point.order), {})
            seen = {other: factor for other, factor in seen.items() if abs(other - step) > 0.05}
            self._corrections[measure, point.order] = seen | {step: math.log(error / modelled)}

    def score(self, point: Point) -> Score:
        samples = self.knowledge.spectrum.sample(
            point.profile, point.tau, point.degree, point.coarse
        )
        if self.method == "reflection":
            marking = samples.coarse or samples
            if point.search.kind == "matched":
                # Every weight below the one that Grover's phase takes to 1 gets that same phase.
                least = math.sin(math.pi / (4 * point.search.rounds + 2)) ** 2
                weight = min(max(marking.covered * point.detuning, least), 1.0)
                point = replace(point, search=Search("matched", point.search.rounds, weight))
            elif samples.coarse:
                bound = self.coarse_bound(marking.covered)
                point = replace(point, search=coarse_fixed_point(bound, self.options))
            if samples.coarse:
                ideal = filter_response(samples, searched(marking.stretched(), point.search))
            else:
                ideal = reflection_response(marking.stretched(), point.search)
        else:
            ideal = filter_response(samples)
        point, success = self.amplified(point, ideal.passed)
        ratios = [
            (getattr(ideal, measure) + self.trotter_error(measure, point)) / aim
            for measure, aim in self.aims.items()
        ]
        if self.method != "filter" or success < self.least_success:
            ratios.append(self.least_success / success)
        if (size := self.block_size(point)) > 1:
            ratios.append(size)
        return Score(point, self.cost(point, success), math.log(max(*ratios, 1e-9)), ideal)

    def coarse_bound(self, covered: float) -> float:
        """p_* for coarse reflections that cover this weight, where p_A is only bounded."""
        assert self.bound is not None
        share = covered / self.knowledge.weight
        # A user's bound is about the window alone, and says nothing of what lies beside it.
        return min(
            max(self.bound * (min(share, 1) if self.options.p_star else share), 1e-12), 0.999
        )

    def amplified(self, point: Point, passed: float) -> tuple[Point, float]:
        """The point with its best search, and its success, given the weight that passes."""
        if self.method != "filter":
            return point, passed
        bound = self.bound and self.bound * passed / self.knowledge.weight
        sequence = 2 * point.degree * self.block_cost(point)
        search, success = filter_search(passed, bound, sequence, self.prices, self.options)
        return replace(point, search=search), max(success, 1e-300)

    def cost(self, point: Point, success: float) -> float:
        pair = 2 * self.block_cost(point)
        repeated, final = (point.coarse.degree, point.degree) if point.coarse else (point.degree, 0)
        search = self.prices.circuit(self.method, pair * repeated, point.search.rounds)
        return (search + pair * final) / success

    def plan(self, point: Point) -> Plan:
        return Plan(
            method=self.method,
            tau=self.options.tau or rounded(point.tau),
            degree=round(point.degree),
            formula=point.formula,
            profile=_tidied(point.profile),
            search=replace(point.search, weight=rounded(point.search.weight)),
            coarse=point.coarse and replace(point.coarse, profile=_tidied(point.coarse.profile)),
            work_qubits=self.work_qubits,
            solver=self.options.solver,
            window_weight=self.knowledge.weight,
        )


def _tidied(profile: Profile) -> Profile:
    center = rounded(profile.center, scale=profile.width)
    return Profile(center, rounded(profile.width), profile.blur, rounded(profile.taper, scale=1))
