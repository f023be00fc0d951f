"""The cost and the errors of any candidate circuit, without building it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from qss_compiler.circuits.trotter import Evolution, evolution
from qss_compiler.limits import MAX_BLOCK_GATES
from qss_compiler.planning.amplification import AmplificationRule
from qss_compiler.planning.model.spectral_model import SpectralModel
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.sampling import Response, response
from qss_compiler.planning.stages.stage import CxCosts

_MODEL_TRUST = 0.7
"""The share of a modelled p_A that is taken as p_*."""

_SAME_STEP = 0.05
"""A simulation replaces an earlier one whose step length differs by less than this share."""

_GRID_EFFORT = 3
"""The work for each point of a Fourier transform, in operations on a node."""


@dataclass(frozen=True)
class Score:
    """A candidate's worth.

    Attributes:
        candidate: The candidate, with the search that suits it.
        cost: CX per successful preparation.
        excess: The log of its worst ratio to a target. It meets them all if this is not above 0.
        ideal: Its response under exact evolution.
    """

    candidate: Candidate
    cost: float
    excess: float
    ideal: Response

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.excess, 0.0), self.cost


@dataclass(frozen=True, eq=False)
class CostModel:
    """Scores candidates for one problem. Get one from :meth:`of`.

    Attributes:
        aims: The errors that candidates are held to: the targets, with any margin.
        least_success: The same for the success probability.
        corrections: By measure and order, the log of simulated over modelled Trotter error at the
            log of each step length that was simulated.
    """

    spectral: SpectralModel
    options: Options
    trotter: TrotterModel
    evolution: Evolution
    rule: AmplificationRule
    costs: CxCosts
    aims: Mapping[str, float]
    least_success: float
    corrections: Mapping[tuple[str, int], Mapping[float, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, spectral: SpectralModel, options: Options) -> CostModel:
        problem, weight = spectral.problem, spectral.weight
        bound = _MODEL_TRUST * weight if spectral.is_model else options.delta and weight
        blocks = evolution(problem.hamiltonian)
        prepare = sum(gate.name == "cx" for gate in problem.state.gates)
        return cls(
            spectral,
            options,
            TrotterModel(problem),
            blocks,
            AmplificationRule(weight, options.p_star or bound, options),
            CxCosts(problem.num_qubits, prepare, partial(blocks.interpolated, blocks.two_qubit)),
            options.targets,
            options.least_success,
        )

    def block_size(self, polynomial: Polynomial) -> float:
        """A block's gates, as a share of the most that can be built."""
        formula = polynomial.formula.with_steps(math.ceil(polynomial.formula.steps))
        return self.evolution.interpolated(self.evolution.gates, formula) / MAX_BLOCK_GATES

    def effort(self, candidate: Candidate) -> float:
        """The work in one score, in operations on a node: some 1e8 a second."""
        grid, nodes = self.spectral.sampler.sizes(candidate.polynomials)
        return _GRID_EFFORT * grid + nodes * max(stage.passes for stage in candidate.stages)

    def trotter_error(self, measure: str, polynomial: Polynomial) -> float:
        """The model's error, corrected by the simulations at nearby step lengths."""
        order, step_time = polynomial.formula.order, polynomial.step_time
        error = self.trotter.error(order, step_time)
        if seen := self.corrections.get((measure, order)):
            steps, factors = zip(*sorted(seen.items()), strict=True)
            error *= math.exp(np.interp(math.log(step_time), steps, factors))
        return error

    def corrected(self, measure: str, polynomial: Polynomial, error: float) -> CostModel:
        """The model that takes ``error`` as the Trotter error at this step length."""
        order, step = polynomial.formula.order, math.log(polynomial.step_time)
        if not (modelled := self.trotter.error(order, polynomial.step_time)):
            return self
        seen = self.corrections.get((measure, order), {})
        seen = {other: seen[other] for other in seen if abs(other - step) > _SAME_STEP}
        seen[step] = math.log(error / modelled)
        return replace(self, corrections={**self.corrections, (measure, order): seen})

    def score(self, candidate: Candidate) -> Score:
        sampled = self.spectral.sampler.sample(candidate.polynomials)
        stages, amplitudes = [], np.ones(len(sampled[0].values))
        for stage, samples in zip(candidate.stages, sampled, strict=True):
            stages.append(stage.fitted(samples, self.rule))
            amplitudes = stages[-1].response(samples, amplitudes)
        ideal = response(sampled[-1], amplitudes)
        candidate, success = self.amplified(Candidate(tuple(stages)), ideal.passed, assured=True)
        ratios = [
            (getattr(ideal, measure) + self.trotter_error(measure, candidate.coarsest)) / aim
            for measure, aim in self.aims.items()
        ]
        if not stages[-1].adapts_rounds or success < self.least_success:
            ratios.append(self.least_success / success)
        ratios += [size for size in map(self.block_size, candidate.polynomials) if size > 1]
        return Score(candidate, self.cost(candidate, success), math.log(max(*ratios, 1e-9)), ideal)

    def amplified(
        self, candidate: Candidate, passed: float, *, assured: bool
    ) -> tuple[Candidate, float]:
        """The candidate with its best search, and its success, given the weight that passes."""
        last = candidate.stages[-1].amplified(passed, self.rule, self.costs)
        success = max(last.success(passed, assured=assured), 1e-300)
        return Candidate((*candidate.stages[:-1], last)), success

    def cost(self, candidate: Candidate, success: float) -> float:
        stages = sum(stage.two_qubit(self.costs) for stage in candidate.stages)
        return (self.costs.prepare + stages) / success
