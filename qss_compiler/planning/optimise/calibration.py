"""Close the loop: simulate the best candidate, learn its Trotter error, and optimise again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qss_compiler.planning.amplification import filter_success
from qss_compiler.planning.model.cost_model import Landscape, Point, Score
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.plan import ErrorBudget, Plan, Prediction
from qss_compiler.planning.trial import trial_state, trial_work
from qss_compiler.progress import track
from qss_compiler.spectra.reference import Comparison

_MEASURES = ("infidelity", "leakage")
_MOST_TRIALS = 14
_TRIALS_TO_IMPROVE = 8

_MOST_WORK = 1.5e12
"""The most work in one trial, as :func:`trial_work` counts it: about a minute."""

_WORK_TO_IMPROVE = 1.5e11
"""Once the targets are met, trials stop when they have done this much work in all."""

_MARGIN = 0.004
"""The share of a target that is first held back. It grows with each miss."""


@dataclass(frozen=True)
class Result:
    """A plan with its prediction, its CX per success, and whether it meets the targets."""

    plan: Plan
    cost: float
    met: bool

    @property
    def predicted(self) -> Prediction:
        assert self.plan.predicted is not None
        return self.plan.predicted


def modelled(landscape: Landscape, score: Score) -> Result:
    """A candidate as the landscape predicts it."""
    added = {m: min(1, landscape.trotter_error(m, score.point)) for m in _MEASURES}
    return _result(landscape, score, added, score.ideal.passed, met=score.excess <= 0)


def tuned(optimiser: Optimiser, first: Score) -> Result:
    """The cheapest candidate that simulation shows to meet the targets, or the last that missed."""
    landscape = optimiser.landscape
    score, margin, misses, spent = first, _MARGIN, 0, 0.0
    best: _Trial | None = None
    tried: set[Point] = set()
    for count in track(range(1, _MOST_TRIALS + 1), f"Tuning the {landscape.method} method"):
        work = trial_work(landscape.knowledge.problem, landscape.plan(score.point))
        spent += work
        if work > _MOST_WORK:
            return best.result() if best else modelled(landscape, score)
        trial = _Trial(landscape, score)
        tried.add(score.point)
        if trial.met and (best is None or trial.cost < best.cost):
            best = trial
        if best and (count >= _TRIALS_TO_IMPROVE or spent > _WORK_TO_IMPROVE):
            break
        if not trial.met:
            misses += 1
            margin = min(0.5, margin * (1.5 if best or misses < 3 else 3))
        trial.teach(margin, cautious=best is None and misses >= 4)
        score = _next(optimiser, score.point, rescan=count == 1 or (not best and misses > 3))
        hopeless = score.excess > 0 and (best is not None or misses > 2)
        if hopeless or score.point in tried or (best and score.cost > 0.98 * best.cost):
            break
    return (best or trial).result()


def _next(optimiser: Optimiser, point: Point, *, rescan: bool) -> Score:
    found = [optimiser.best(point)]
    if rescan or (found[0] and found[0].excess > 0):
        # Separate levels make a rugged landscape, in which the best start is a poor guide.
        rugged = optimiser.landscape.knowledge.basis == "exact"
        found.append(optimiser.best(descents=2 if rugged else 1))
    return min((score for score in found if score), key=lambda score: score.rank)


class _Trial:
    """A candidate as simulation finds it."""

    def __init__(self, landscape: Landscape, score: Score) -> None:
        assert landscape.knowledge.reference is not None
        self.landscape, self.score, self.reference = landscape, score, landscape.knowledge.reference
        self.state = trial_state(landscape.knowledge.problem, landscape.plan(score.point))
        self.passed = float(np.vdot(self.state, self.state).real)
        point, self.success = _amplified(landscape, score.point, self.passed)
        self.cost = landscape.cost(point, self.success)
        self.targets = landscape.options.targets
        self.found = {measure: self._measured(measure) for measure in self.targets}
        self.met = self.success >= landscape.options.least_success and all(
            sum(self.found[measure]) <= target * (1 - 1e-4)
            for measure, target in self.targets.items()
        )

    @cached_property
    def _comparison(self) -> Comparison:
        """Leakage takes a Lanczos run on a large system, so it waits until it is wanted."""
        return self.reference.compare(self.state)

    def _measured(self, measure: str) -> tuple[float, float]:
        """An error, and the room to leave for the reference's own."""
        if measure == "infidelity":
            value, doubt = self.reference.infidelity(self.state)
        else:
            value, doubt = self._comparison.leakage, self._comparison.leakage_error
        # A reference that can't resolve the target must not make every candidate fail.
        return value, min(doubt, self.targets[measure] / 2)

    def teach(self, margin: float, *, cautious: bool) -> None:
        """Correct the landscape so that it would have predicted this trial."""
        landscape, point = self.landscape, self.score.point
        shortfall = landscape.options.least_success - self.success
        for measure, target in self.targets.items():
            value, doubt = self.found[measure]
            added = value - getattr(self.score.ideal, measure)
            # What is seen can be tiny or negative by luck, so hope rises only a step at a time.
            expected = landscape.trotter_error(measure, point)
            learnt = 2 * max(added, expected) if cautious else max(added, expected / 8)
            if shortfall > (1 - landscape.options.least_success) / 10:
                # Trotter error also costs success, which only a shorter step wins back.
                learnt = max(learnt, target)
            landscape.correct(measure, point, learnt)
            spare = 0.8 * self.met * (landscape.trotter_error(measure, point) - added)
            landscape.aims[measure] = max(target * (1 - margin) - doubt + spare, target / 10)
        if shortfall > 0:
            raised = landscape.least_success + shortfall + 1e-4
            landscape.least_success = min(raised, (3 + landscape.options.least_success) / 4)

    def result(self) -> Result:
        found, ideal = self._comparison, self.score.ideal
        added = {m: getattr(found, m) - getattr(ideal, m) for m in _MEASURES}
        result = _result(self.landscape, self.score, added, self.passed, met=self.met)
        predicted = replace(result.predicted, simulated=True, reference_error=found.error)
        return replace(result, plan=replace(result.plan, predicted=predicted))


def _amplified(landscape: Landscape, point: Point, passed: float) -> tuple[Point, float]:
    """The point with its best search, and the success expected of it rather than its bound."""
    point, success = landscape.amplified(point, passed)
    return point, filter_success(point.search, passed) if landscape.method == "filter" else success


def _result(
    landscape: Landscape, score: Score, added: dict[str, float], passed: float, *, met: bool
) -> Result:
    point, success = _amplified(landscape, score.point, passed)
    ideal = score.ideal
    infidelity, leakage = (
        ErrorBudget(getattr(ideal, m) - ideal.aliasing, ideal.aliasing, added[m]) for m in _MEASURES
    )
    predicted = Prediction(infidelity, leakage, success, landscape.knowledge.basis)
    plan = replace(landscape.plan(point), predicted=predicted)
    return Result(plan, landscape.cost(point, success), met)
