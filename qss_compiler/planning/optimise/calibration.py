"""Close the loop: check the best candidate, correct the cost model by it, and optimise again."""

from __future__ import annotations

import math
from dataclasses import replace

from qss_compiler.planning.model.cost_model import Aims, CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.check import Check, modelled, simulated
from qss_compiler.planning.optimise.descent import between
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.optimise.trial import trial_work
from qss_compiler.planning.plan import Candidate
from qss_compiler.progress import track

_MOST_CHECKS, _MOST_WORK = 14, 1.5e12
"""The most checks, and the most work in one trial as :func:`trial_work` counts it: a minute."""

_CHECKS_TO_IMPROVE, _WORK_TO_IMPROVE, _WORTHWHILE = 7, 1.5e11, 0.99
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

_CLOSE = 0.02
"""A candidate within this share of its tightest target has nothing more to give."""

_SURPRISE = 0.06
"""If a check changes the log of an error by more than this, whole numbers are chosen afresh."""


def calibrate_plan(optimiser: Optimiser, firsts: list[Score], bar: float) -> Check:
    """The cheapest candidate that is shown to meet the targets, or else the closest.

    ``firsts`` is the optimiser's survey. A check of its best corrects the model for the search,
    which is cut short if it has no hope of a cost below ``bar``.
    """
    method, model = optimiser.method, optimiser.model
    score, loose = optimiser.rounded(firsts[0].candidate), None
    margin, spent, searches = _FIRST_MARGIN, 0.0, 0
    checks: list[Check] = []
    for count in track(range(_MOST_CHECKS), f"Tuning the {method.name} method"):
        work = trial_work(model.spectral.problem, score.candidate.stages)
        tried = bool(model.spectral.reference) and work <= _MOST_WORK
        model = model if tried else model.unchecked()
        checks.append(check := (simulated if tried else modelled)(model, score.candidate))
        best, spent = min(checks, key=rank), spent + work * tried
        enough = count >= _CHECKS_TO_IMPROVE or spent > _WORK_TO_IMPROVE
        if best.excess <= 0 and count and (enough or -_CLOSE < check.excess <= 0):
            break
        if check.excess > 0 and count > 1:
            margin = min(_MOST_MARGIN, margin * _GROWTH)
        model = update_cost_model(model, check, margin)
        optimiser = Optimiser(method, InitialGuesses(model))
        if loose is None:
            loose = optimiser.restructured(
                optimiser.best_of(s.candidate for s in firsts[:_RUNNERS_UP]).candidate
            )
            if loose.merit > math.log(bar * _HOPELESS) and best.excess <= 0:
                break
            score = optimiser.made_whole(
                loose.candidate, 1 if loose.cost < bar * _HOPELESS else _AGAIN
            )
        elif middle := _interpolated(checks, margin):
            score = Score(model, middle)
        else:
            score = optimiser.mended(score.candidate)
            if (abs(check.excess) > _SURPRISE or score.excess > 0) and searches < 1 + 2 * (
                best.excess > 0
            ):
                loose, searches = optimiser.finished(loose.candidate), searches + 1
                if loose.merit < score.merit:
                    score = min(
                        score, optimiser.made_whole(loose.candidate, _AGAIN), key=lambda s: s.merit
                    )
            if score.excess > 0 and count > 2:
                break
        if (
            count
            and best.excess <= 0
            and score.cost / check.score.cost * check.cost > _WORTHWHILE * best.cost
        ):
            break
    return min(checks, key=rank)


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
        if check.state is not None and (expected := check.score.trotter(measure)) > 1e-3 * value:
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
