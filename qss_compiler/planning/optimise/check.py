"""The check of a finished candidate: by a trial of its blocks, or else on the light cones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qss_compiler.planning.model.cost_model import CostModel, check_nodes
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.options import Objective
from qss_compiler.planning.plan import MEASURES, Candidate, ErrorBudget, Prediction
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.simulators import DEAR_WORK, Simulator, Trial
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.spectra.reference import Comparison

_ROOM = 1e-4
"""The share of a target that is left for the rounding of angles."""

_DEVIATIONS = 2.0
"""The margin for levels that the spectrum does not resolve, in standard deviations."""

_MOST_DOUBT = 0.35
"""The most that the weight is varied for the spectrum's error. Beyond that there is a warning."""

_LEAST_AMPLITUDE = 0.1
"""Keeps some weight in the window, however much the steps may cancel."""

_UNRELIABLE_MARGIN = 1.5
"""The factor that a plan keeps on its errors when the spectrum itself is in doubt."""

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
        by: The key of ``CHECKS`` for what checked it.
        compare: If it was simulated, gives both errors of the output. That may take a Lanczos run.
            One that was not found is NaN.
    """

    score: Score
    stages: tuple[Stage, ...]
    errors: dict[str, tuple[float, float]]
    survival: tuple[float, ...]
    least_success: float
    by: str | None
    compare: Callable[[], Comparison] | None = None

    @property
    def excess(self) -> float:
        """The log of its worst ratio to a target."""
        model = self.score.model
        ratios = [self.errors[m][1] / aim / (1 - _ROOM) for m, aim in model.options.targets.items()]
        least = model.options.least_success(model.rule.window_weight)
        return math.log(max(*ratios, least / self.least_success, 1e-30))

    @property
    def is_expected_to_meet(self) -> bool:
        """Whether the best estimates meet the targets, whatever the doubts about them allow."""
        model = self.score.model
        errors = all(self.errors[m][0] <= aim for m, aim in model.options.targets.items())
        least = model.options.least_success(model.rule.window_weight)
        is_estimate = self.compare is None or self.by == "mps"
        return is_estimate and errors and self.survival[-1] >= least

    @property
    def cost(self) -> float:
        model = self.score.model
        return mean_cost(self.stages, self.survival, model.costs, model.options.objective)

    def prediction(self) -> Prediction:
        """Both errors, split by source. For a simulation this may take a Lanczos run."""
        score, spectral = self.score, self.score.model.spectral
        found = self.compare() if self.compare else None
        longest = score.candidate.polynomials[score.candidate.longest]
        beyond = (
            np.abs(score.nodes.offsets + (score.model.center - longest.profile.center))
            * longest.tau
            >= np.pi
        )
        aliasing = float((score.nodes.outside * beyond) @ score.before[-1] / score.weights[-1])
        known = {m: e for m in MEASURES if found and not math.isnan(e := getattr(found, m))}
        infidelity, leakage = [
            ErrorBudget(
                score.ideal(m) - aliasing,
                aliasing,
                known[m] - score.ideal(m) if m in known else min(1.0, score.trotter(m)),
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
            self.by,
            tuple(m for m in MEASURES if m not in known),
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


def checked(model: CostModel, candidate: Candidate) -> Check:
    """By the first simulator that fits the budget, or else by the model."""
    if simulator := model.simulators.fitting(candidate.stages):
        return simulated(simulator, model, candidate)
    return modelled(model, candidate)


def is_dear(model: CostModel, stages: Sequence[Stage]) -> bool:
    """Whether checks are by simulation, and take more than about half a second each."""
    if not (simulator := model.simulators.fitting(stages) or model.simulators.first()):
        return False
    return simulator.work(stages) + simulator.leakage_work * bool(model.options.leakage) > DEAR_WORK


def simulated(
    simulator: Simulator, model: CostModel, candidate: Candidate, begun: Trial | None = None
) -> Check:
    """By a trial of the real Trotter blocks against the reference."""
    reference, stages = simulator.reference, model.settled(candidate)
    state, (*survival,), _ = simulator.trial(stages, begun)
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
    # On the true spectrum, so that another source's faults are not put down to the steps.
    score = Score(model, candidate, model.nodes(candidate, density=reference.density), exact=True)
    compare = partial(reference.compare, state)
    return Check(
        score, stages, errors, tuple(survival), _tidy(survival[-1]), simulator.name, compare
    )


def modelled(model: CostModel, candidate: Candidate) -> Check:
    """By the model on fine nodes, at the worst that the spectrum's and the steps' doubts allow."""
    model = replace(model.unsimulated(), real=True)
    nodes = model.nodes(candidate, check_nodes(candidate.stages[0]))
    spectral = model.spectral
    score = Score(model, candidate, nodes, exact=True)
    # The first stage's steps also change the window's weight.
    doubt = spectral.assessment.weight.error / spectral.weight * (not spectral.is_assumed)
    doubt = math.hypot(min(doubt, _MOST_DOUBT), model.reweighting(candidate.polynomials[0]))
    others = _moved(score)
    # They add an amplitude, which may cancel most of the window's own.
    for factor in (
        (max(1 - doubt / 2, _LEAST_AMPLITUDE) ** 2, (1 + doubt / 2) ** 2) if doubt > 1e-6 else ()
    ):
        total = factor * nodes.inside.sum() + nodes.outside.sum()
        varied = replace(
            nodes, inside=nodes.inside * (factor / total), outside=nodes.outside / total
        )
        others.append(Score(model, candidate, varied, exact=True))
    errors = {}
    for measure in model.options.targets:
        value, *rest = (each.ideal(measure) + each.trotter(measure) for each in (score, *others))
        worst = max([value, *rest])
        misplaced = _misplaced(score) if measure == "leakage" else 0.0
        worst += max(_DEVIATIONS * _fluctuation(score, measure), misplaced)
        worst *= 1 if spectral.is_reliable else _UNRELIABLE_MARGIN
        errors[measure] = value, worst
    stages, success = _amplified(model, model.settled(candidate), score.passed)
    least = min(stages[-1].success(each.passed, None) for each in (score, *others))
    by = "local" if all(map(model.holds, candidate.polynomials)) else None
    return Check(score, stages, errors, (*score.survival[:-1], success), max(least, 1e-30), by)


def _moved(score: Score) -> list[Score]:
    """With the levels moved by the doubt in their shifts, all up and all down.

    Steps move each level differently. Where single levels are resolved, a few may decide the error,
    so each is also moved the way that does most harm.
    """
    model, nodes = score.model, score.nodes
    if not any(model.shift(polynomial)[1] for polynomial in score.candidate.polynomials):
        return []
    moved = partial(Score, model, score.candidate, nodes, exact=True)
    down, up = moved(doubts=-1.0), moved(doubts=1.0)
    if model.spectral.provenance.is_smooth:
        return [down, up]
    wanted = (nodes.inside > 0) * (nodes.inside @ score.amplitudes) / nodes.inside.sum()
    is_worse = np.abs(up.amplitudes - wanted) > np.abs(down.amplitudes - wanted)
    return [down, up, moved(doubts=np.where(is_worse, 1.0, -1.0))]


def _misplaced(score: Score) -> float:
    """What leaks if the error of a smooth spectrum's weight lies just outside the window."""
    nodes, spectral = score.nodes, score.model.spectral
    if not spectral.provenance.is_smooth or spectral.is_assumed:
        return 0.0
    sides = (np.flatnonzero((nodes.outside > 0) & (way * nodes.offsets > 0)) for way in (-1, 1))
    edges = [side[np.abs(nodes.offsets[side]).argmin()] for side in sides if len(side)]
    error = min(spectral.assessment.weight.error, _MOST_DOUBT * spectral.weight)
    return float(error * score.before[-1][edges].max(initial=0) / score.weights[-1])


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
