"""What a finished candidate really gives: by simulation where that fits, or else with margins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qss_compiler.planning.model.cost_model import CHECK_NODES, CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.trial import Trial, trial
from qss_compiler.planning.options import Objective
from qss_compiler.planning.plan import MEASURES, Candidate, ErrorBudget, Prediction
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.stages.stage import Stage

_ROOM = 1e-4
"""The share of a target that is left for the rounding of angles."""

_DEVIATIONS = 2.0
"""The margin for levels that the spectrum does not resolve, in standard deviations."""

_MOST_DOUBT = 0.35
"""The share by which the weight is varied at most. Beyond that there is a warning."""

_UNRELIABLE_MARGIN = 1.5
"""The factor that a plan keeps on its errors when the spectrum itself is in doubt."""

_SMALL_LEAKAGE, _LEAST_MARGIN = 0.1, 1.8
"""A leakage target below the first keeps at least this factor. So small a leakage lies on a
filter's slopes, where steps that move single levels change it most, and it is cheap to lower."""

_FIGURES = 6
"""A simulation's last digits depend on its threads, and must not steer the search."""


@dataclass(frozen=True, eq=False)
class Check:
    """One candidate, checked.

    Attributes:
        score: What the cost model says of it.
        stages: It, as it will be built.
        errors: For each target's measure, the value found, and the most that it may be.
        survival: The share of runs that pass each measurement. The last is the success probability.
        least_success: The least that this may be.
        state: The output, if it was simulated.
    """

    score: Score
    stages: tuple[Stage, ...]
    errors: dict[str, tuple[float, float]]
    survival: tuple[float, ...]
    least_success: float
    state: np.ndarray | None = None

    @property
    def excess(self) -> float:
        """The log of its worst ratio to a target."""
        model = self.score.model
        ratios = [self.errors[m][1] / aim / (1 - _ROOM) for m, aim in model.options.targets.items()]
        least = model.options.least_success(model.rule.window_weight)
        return math.log(max(*ratios, least / self.least_success, 1e-30))

    @property
    def is_expected_to_meet(self) -> bool:
        """Whether a model's best estimates meet the targets, whatever its doubts allow."""
        model = self.score.model
        errors = all(self.errors[m][0] <= aim for m, aim in model.options.targets.items())
        least = model.options.least_success(model.rule.window_weight)
        return self.state is None and errors and self.survival[-1] >= least

    @property
    def cost(self) -> float:
        model = self.score.model
        return mean_cost(self.stages, self.survival, model.costs, model.options.objective)

    def prediction(self) -> Prediction:
        """Both errors, split by source. For a simulation this may take a Lanczos run."""
        score, spectral = self.score, self.score.model.spectral
        found = (
            None
            if self.state is None or not spectral.reference
            else spectral.reference.compare(self.state)
        )
        longest = score.candidate.polynomials[score.candidate.longest]
        beyond = (
            np.abs(score.nodes.offsets + (score.model.center - longest.profile.center))
            * longest.tau
            >= np.pi
        )
        aliasing = float((score.nodes.outside * beyond) @ score.before[-1] / score.weights[-1])
        infidelity, leakage = [
            ErrorBudget(
                score.ideal(m) - aliasing,
                aliasing,
                getattr(found, m) - score.ideal(m) if found else min(1.0, score.trotter(m)),
            )
            for m in MEASURES
        ]
        return Prediction(
            infidelity,
            leakage,
            self.survival,
            spectral.provenance,
            bool(found),
            found.error if found else None,
        )


def mean_cost(
    stages: Sequence[Stage], survival: Sequence[float], costs: CxCosts, objective: Objective
) -> float:
    """The cost of stages whose measurements pass these shares of the runs."""
    spent, passed = costs.prepare, iter((1.0, *survival))
    for stage in stages:
        reached = [next(passed) if objective.restarts else 1.0 for _ in range(stage.passes)]
        spent += stage.cost(costs)[0] * sum(reached) / len(reached)
    return float(spent / (survival[-1] if objective.repeats else 1))


def simulated(model: CostModel, candidate: Candidate, begun: Trial | None = None) -> Check:
    """By a trial of the real Trotter blocks against the reference."""
    reference, stages = model.spectral.reference, model.settled(candidate)
    assert reference is not None
    state, (*survival,), _ = trial(model.spectral.problem, stages, begun)
    errors = {}
    for measure, target in model.options.targets.items():
        if survival[-1] <= 1e-30:
            value, doubt = 1.0, 0.0
        elif measure == "infidelity":
            value, doubt = reference.infidelity(state)
        else:
            comparison = reference.compare(state)
            value, doubt = comparison.leakage, comparison.leakage_error
        # A reference that can't resolve the target must not make every candidate fail.
        errors[measure] = _tidy(value), _tidy(value + min(doubt, target / 2))
    stages, survival[-1] = _amplified(model, stages, survival[-1])
    score = Score(model, candidate, exact=True)
    return Check(score, stages, errors, tuple(survival), _tidy(survival[-1]), state)


def modelled(model: CostModel, candidate: Candidate) -> Check:
    """By the model on fine nodes, at the worst that the spectrum's and the steps' doubts allow."""
    nodes, spectral = model.nodes(candidate, CHECK_NODES), model.spectral
    score = Score(model, candidate, nodes, exact=True)
    drift = model.shift(candidate.polynomials[candidate.longest])[1]
    # The first stage's steps also change the window's weight, in proportion to their turn.
    doubt = spectral.assessment.weight.error / spectral.weight * (not spectral.is_assumed)
    doubt = min(math.hypot(doubt, 2 * model.turn(candidate.polynomials[0])[0]), _MOST_DOUBT)
    others = [
        Score(model, candidate, nodes, exact=True, offset=s * drift) for s in (-1, 1) if drift
    ]
    for factor in (1 - doubt, 1 + doubt) if doubt > 1e-6 else ():
        total = factor * nodes.inside.sum() + nodes.outside.sum()
        varied = replace(
            nodes, inside=nodes.inside * (factor / total), outside=nodes.outside / total
        )
        others.append(Score(model, candidate, varied, exact=True))
    errors = {}
    for measure, target in model.options.targets.items():
        value, *rest = (each.ideal(measure) + each.trotter(measure) for each in (score, *others))
        worst = max([value, *rest]) + _DEVIATIONS * _fluctuation(score, measure)
        worst *= 1 if spectral.is_reliable else _UNRELIABLE_MARGIN
        small = measure == "leakage" and target < _SMALL_LEAKAGE
        errors[measure] = value, max(worst, _LEAST_MARGIN * value * small)
    stages, success = _amplified(model, model.settled(candidate), score.passed)
    least = min(stages[-1].success(each.passed, None) for each in (score, *others))
    return Check(score, stages, errors, (*score.survival[:-1], success), max(least, 1e-30))


def _fluctuation(score: Score, measure: str) -> float:
    """The standard deviation of an error, if the smooth density hides levels at random places."""
    nodes, power = score.nodes, score.before[-1]
    variance = nodes.outside @ power**2
    if measure == "infidelity":
        mean = (nodes.inside * score.amplitudes).sum() / nodes.inside.sum()
        variance += nodes.inside @ np.abs(score.amplitudes - mean) ** 4
    return math.sqrt(score.model.spectral.density.granularity * variance) / score.weights[-1]


def _amplified(
    model: CostModel, stages: tuple[Stage, ...], passed: float
) -> tuple[tuple[Stage, ...], float]:
    """With any search around the last stage made for the weight found, and the success expected."""
    last = stages[-1]
    if not last.has_phase:
        last = last.fitted(0, _tidy(passed), model.rule, model.costs).settled(model.options.tau, 0)
    return (*stages[:-1], last), max(last.success(passed, None), 1e-30)


def _tidy(value: float) -> float:
    return float(f"{value:.{_FIGURES}g}")
