"""Close the loop: check the best candidate, correct the cost model by it, and optimise again."""

from __future__ import annotations

import math
from dataclasses import replace

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import Aims, CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.check import Check, checked, is_dear, modelled
from qss_compiler.planning.optimise.descent import between
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses
from qss_compiler.planning.optimise.matrix_product import on_matrix_product
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.optimise.refit import is_fittable, refitted
from qss_compiler.planning.plan import Candidate
from qss_compiler.progress import track

_MOST_CHECKS = 14

_CHECKS_TO_IMPROVE, _WORK_TO_IMPROVE, _WORTHWHILE = 7, 6.0, 0.995
"""Once the targets are met, checks stop at this count or total work, or promise of less gain."""

_FIRST_MARGIN, _MOST_MARGIN, _GROWTH = 0.005, 0.5, 2.2
"""The share of a target that is held back, and the factor by which each miss raises it."""

_MOST_HOPE, _MOST_FEAR = 2, 30
"""An error can be tiny by luck, so one trial lowers the Trotter model only half way, and by no more
than the first factor. It raises it by no more than the second."""

_RUNNERS_UP = 4
"""How many of the survey's results are compared again once the model is corrected."""

_HOPELESS, _AGAIN = 1.08, 0.3
"""Making a candidate whole wins back no more than this factor. A second go gets this much
effort."""

_CLOSE, _DEAR_CLOSE = 0.006, 0.02
"""A candidate within this share of its tightest target has nothing more to give. The second is
for when trials are dear."""

_PROBE, _MOST_PROBES = 0.15, 2
"""Centres are tried this share of the finest resolved energy away, and move up to twice as far."""

_SURPRISE = 0.06
"""If a check changes the log of an error by more than this, whole numbers are chosen afresh."""

_MPS_CHECKS, _MPS_MARGIN, _SPARE, _MPS_GAIN = 3, 0.15, math.log(2), 0.85
"""The most checks on a matrix-product state, and the share of a target that each holds back. A plan
that passes is loosened if it has this much to spare, and this share of its cost is promised."""


def calibrate_plan(optimiser: Optimiser, firsts: list[Score], bar: float) -> Check:
    """The cheapest candidate that is shown to meet the targets, or else the closest.

    ``firsts`` is the optimiser's survey. A check of its best corrects the model for the search,
    which is cut short if it has no hope of a cost below ``bar``.
    """
    tuning = _Tuning(optimiser)
    tuning.check(optimiser.rounded(firsts[0].candidate))
    start = tuning.optimiser.best_of(score.candidate for score in firsts[:_RUNNERS_UP])
    loose = tuning.optimiser.restructured(start.candidate)
    if loose.merit > math.log(bar * _HOPELESS) and tuning.best.excess <= 0:
        return tuning.best
    effort = 1 if loose.cost < bar * _HOPELESS else _AGAIN
    tuning.tune(loose, tuning.optimiser.made_whole(loose.candidate, effort))
    best = tuning.best
    if best.compare and not is_dear(best.score.model, best.stages):
        tuning.refit(best.score)
    return tuning.best


def confirmed(method: Method, local: Check) -> Check:
    """A modelled plan, checked on a matrix-product state if it can be, and corrected by that."""
    checks, model, proposal = list[Check](), replace(local.score.model, real=False), local
    for count in track(range(1, _MPS_CHECKS + 1), "Checking on a matrix-product state"):
        if not (check := on_matrix_product(proposal)):
            # The model now has all that the failed checks found.
            return min((each for each in checks if each.excess <= 0), key=rank, default=proposal)
        checks.append(check)
        best = min(checks, key=rank)
        if count == _MPS_CHECKS or (best.excess <= 0 and (count > 1 or best.excess > -_SPARE)):
            break
        model = update_cost_model(model, check, _MPS_MARGIN)
        optimiser = Optimiser(method, InitialGuesses(model))
        score = optimiser.made_whole(optimiser.finished(check.score.candidate).candidate, _AGAIN)
        if best.excess <= 0 and score.cost > _MPS_GAIN * check.score.cost:
            break
        proposal = modelled(model, score.candidate)
    return best


class _Tuning:
    """The checks so far, and an optimiser whose model they have corrected."""

    def __init__(self, optimiser: Optimiser) -> None:
        self.optimiser, self._margin, self._spent = optimiser, _FIRST_MARGIN, 0.0
        self._checks: list[Check] = []
        self._others: list[Check] = []

    @property
    def best(self) -> Check:
        return min(self._checks + self._others, key=rank)

    def check(self, score: Score) -> Check:
        """Simulate it if that is possible, and correct the model."""
        model, work = self.optimiser.model, self._work(score)
        model = model if work else model.unsimulated()
        check = checked(model, score.candidate)
        if check.excess > 0 and len(self._checks) > 1:
            self._margin = min(_MOST_MARGIN, self._margin * _GROWTH)
        self._checks.append(check)
        self._spent += work
        model = update_cost_model(model, check, self._margin)
        self.optimiser = Optimiser(self.optimiser.method, InitialGuesses(model))
        return check

    def tune(self, loose: Score, score: Score) -> None:
        """Check and mend ``score`` in turn. ``loose`` is the same before it was made whole."""
        dear, searches = is_dear(self.optimiser.model, score.candidate.stages), 0
        if self.refit(score) and dear:
            return
        close = _DEAR_CLOSE
        if self._work(score) and not dear:
            close = _CLOSE
            self._recentre(score.candidate)
        for count in track(range(1, _MOST_CHECKS), f"Tuning {self.optimiser.method.name}"):
            check, optimiser = self.check(score), self.optimiser
            best = min(self._checks, key=rank)
            enough = count >= _CHECKS_TO_IMPROVE or self._spent > _WORK_TO_IMPROVE
            if best.excess <= 0 and (enough or -close < check.excess <= 0):
                break
            if middle := _interpolated(self._checks, self._margin / 2):
                score = Score(optimiser.model, middle)
            else:
                score = optimiser.mended(score.candidate)
                surprised = abs(check.excess) > _SURPRISE or score.excess > 0
                if surprised and searches < (3 if best.excess > 0 else 1):
                    loose, searches = optimiser.finished(loose.candidate), searches + 1
                    if loose.merit < score.merit:
                        again = optimiser.made_whole(loose.candidate, _AGAIN)
                        score = min(score, again, key=lambda each: each.merit)
                if score.excess > 0 and count > 2:
                    break
            if optimiser.model.settled(score.candidate) == check.stages and best.excess <= 0:
                break
            promised = score.cost * check.cost / check.score.cost
            if best.excess <= 0 and promised > _WORTHWHILE * best.cost:
                break

    def _recentre(self, candidate: Candidate) -> None:
        """Correct the window's shift, by a parabola through three trials."""
        model, longest = self.optimiser.model, candidate.polynomials[candidate.longest]
        order = longest.formula.order
        if not (strength := model.scattering.effect(order).strength(longest.step_time)):
            return
        step = _PROBE / longest.time / strength
        models = (replace(model, bias={order: side * step}) for side in (-1, 0, 1))
        checks = [checked(each, candidate) for each in models]
        self._others += checks
        low, middle, high = (math.log(check.cost) + check.excess for check in checks)
        if (bend := low + high - 2 * middle) > 0:
            bias = step * min(max((low - high) / (2 * bend), -_MOST_PROBES), _MOST_PROBES)
            model = replace(model, bias={order: float(f"{bias:.3g}")})
            self.optimiser = Optimiser(self.optimiser.method, InitialGuesses(model))

    def refit(self, score: Score) -> bool:
        """Whether a fit of its last filter met the targets."""
        model, candidate = self.optimiser.model, score.candidate
        simulator = is_fittable(score) and model.simulators.fitting(candidate.stages)
        check = refitted(simulator, model, candidate) if simulator else None
        self._others += [check] if check else []
        return check is not None and check.excess <= 0

    def _work(self, score: Score) -> float:
        """That of its trial, or 0 if it can't have one."""
        simulator = self.optimiser.model.simulators.fitting(score.candidate.stages)
        return simulator.work(score.candidate.stages) if simulator else 0


def _interpolated(checks: list[Check], margin: float) -> Candidate | None:
    """The point that just meets the targets, between the last check and one on their other side."""
    last = checks[-1]
    for other in sorted(checks, key=lambda check: abs(check.excess)):
        if (other.excess > 0) != (last.excess > 0):
            share = min(max((last.excess + margin) / (last.excess - other.excess), 0.0), 1.0)
            if middle := between(last.score.candidate, other.score.candidate, share):
                return middle
    return None


def rank(check: Check) -> tuple[float, float]:
    if check.excess > 0 and check.score.model.options.takes_any_error:
        return 1.0, float(f"{check.cost * math.exp(check.excess):.6g}")
    return max(check.excess, 0.0), float(f"{check.cost:.6g}")


def update_cost_model(model: CostModel, check: Check, margin: float) -> CostModel:
    """The model that would have predicted this check."""
    mixing, errors, candidate = dict(model.mixing), {}, check.score.candidate
    for measure, (value, _) in check.errors.items():
        if check.compare and (expected := check.score.trotter(measure)) > 1e-3 * value:
            added = (value - check.score.ideal(measure)) / expected
            mixing[measure] *= min(
                max(math.sqrt(max(added, 0)) if added < 1 else added, 1 / _MOST_HOPE), _MOST_FEAR
            )
    least = model.options.least_success(model.rule.window_weight)
    model = replace(model, mixing=mixing, aims=Aims(model.options.targets, model.aims.success))
    score = Score(model, candidate)
    for (measure, (_, worst)), excess in zip(check.errors.items(), score.excesses, strict=False):
        # What the Trotter model does not explain is taken to scale with the error.
        target = model.options.targets[measure]
        errors[measure] = (
            target * (1 - margin) * min(math.exp(excess) * target / max(worst, 1e-300), 4)
        )
    if least:
        odds = _odds(least) * (1 + margin) * _odds(score.success) / _odds(check.least_success)
        least = min(odds / (1 + odds), 1 - (1 - least) / 20)
    return replace(model, aims=Aims(errors, least))


def _odds(success: float) -> float:
    return success / max(1 - success, 1e-12)
