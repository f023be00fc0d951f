"""Find the cheapest candidate that meets its targets: a coarse scan, then a local descent."""

from __future__ import annotations

import math
from collections.abc import Iterator

from qss_compiler.limits import MAX_ESTIMATED_DEGREE
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.optimise.descent import EFFORT, descend
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses
from qss_compiler.planning.plan import Candidate

MAX_PLANNED_DEGREE = 50_000
"""The highest degree that is tried on a spectrum of levels."""

_MAX_MODEL_RESOLUTION = 30_000
"""The greatest d' tau W that is tried on a smooth model. It gives an infidelity near 2e-5."""

_USUAL_DEGREE = 300
"""A first scan stops here, or a shape that can never meet the targets would go on for long."""

_SCORE_EFFORT, _SCAN_EFFORT = EFFORT / 3, 3 * EFFORT
"""The most work in one score or in a scan that has a leader, and in a scan at a fixed degree."""

_SHORTLIST = 1.3
"""Starts within this factor of the cheapest are worth a descent."""

_RAISE, _LOWER, _BRACKET = 3, 0.7, 1.15
"""The least degree is bracketed by the first two factors, and bisected to within the last."""

_RESTARTS, _FAR = 4, 0.75
"""A simplex that has cut the cost by this factor has usually collapsed, and so starts again."""

_EXPLORE, _REFINE, _POLISH = 1, 0.5, 0.3
"""The reach of a first descent, of one after a small change, and of one after the last rounding."""

_FEW_STEPS, _LOW_DEGREE, _ROUGH_DEGREE = 6, 30, 40
"""Up to the first two, rounding down is tried too. Below the last, rounding calls for a descent."""

_GROWTHS = (1.002, 1.01, 1.03, 1.1)
"""A descent may stop just short of its targets, and these factors of degree are tried in turn."""

_WHOLE = 1e-3


class Optimiser:
    """Searches one method's candidates under one cost model."""

    def __init__(self, model: CostModel, method: Method) -> None:
        self._model, self._options = model, model.options
        self._guesses = InitialGuesses(model, method)

    def best(self, start: Candidate | None = None, *, descents: int = 1) -> Score | None:
        """The best candidate found, which may still miss its targets. ``start`` skips the scan."""
        if start is not None:
            starts = [self._model.score(start)]
        else:
            scores = self._scan(_USUAL_DEGREE)
            if not self._options.degree and all(score.excess > 0 for score in scores):
                scores = self._scan(MAX_ESTIMATED_DEGREE)
            ranked = sorted(scores, key=lambda score: score.rank)
            near = [s for s in ranked if s.excess <= 0 and s.cost <= _SHORTLIST * ranked[0].cost]
            starts = near[:descents] or ranked[:1]
        reach = _REFINE if start else _EXPLORE
        found = [score for first in starts for score in self._settle(first, reach)]
        return min(found, key=lambda score: score.rank, default=None)

    def _most_degree(self, candidate: Candidate) -> int:
        """The highest degree that is worth trying and quick enough to score."""
        most = MAX_PLANNED_DEGREE
        if self._model.spectral.is_model:
            resolved = _MAX_MODEL_RESOLUTION / (candidate.last.tau * self._guesses.width)
            most = int(min(MAX_ESTIMATED_DEGREE, resolved))
        while most > 1 and self._model.effort(candidate.with_degree(most)) > _SCORE_EFFORT:
            most = most * 2 // 3
        return max(most, 1)

    def _scan(self, ceiling: int) -> list[Score]:
        """The least degree of each start. Most are dismissed by one try at the degree to beat."""
        scores: list[Score] = []
        leader: Score | None = None
        model, spent = self._model, 0.0
        for guess in self._guesses:
            if model.effort(guess) > _SCORE_EFFORT:
                continue
            if self._options.degree:
                fixed = guess.with_degree(self._options.degree)
                if (spent := spent + model.effort(fixed)) < _SCAN_EFFORT:
                    scores.append(model.score(fixed))
                continue
            # The first tau is the safest, so if all its shapes miss then the others will too.
            hopeless = not leader and scores and guess.last.tau != scores[0].candidate.last.tau
            if hopeless or (leader and spent > _SCORE_EFFORT):
                break
            scores.append(score := self._least_degree(guess, leader, ceiling))
            spent += model.effort(score.candidate)
            if score.excess <= 0 and (leader is None or score.cost < leader.cost):
                leader = score
        return scores

    def _least_degree(self, guess: Candidate, leader: Score | None, ceiling: int) -> Score:
        def at(degree: float) -> Score:
            return self._model.score(guess.with_degree(max(1, min(round(degree), most))))

        most, block_cx = self._most_degree(guess), self._model.costs.block
        if leader:
            budget = leader.candidate.last.degree * block_cx(leader.candidate.last.formula)
            good = at(_SHORTLIST * budget / max(block_cx(guess.last.formula), 1))
        else:
            most = min(most, ceiling)
            good = at(1 / (guess.last.tau * guess.last.profile.width))
            while good.excess > 0 and good.candidate.last.degree < most:
                good = at(_RAISE * good.candidate.last.degree)
        bad = 0.0
        while good.excess <= 0 and (d := good.candidate.last.degree) > max(bad + 1, _BRACKET * bad):
            trial = at((bad + d) / 2 if bad else _LOWER * d)
            if trial.excess <= 0:
                good = trial
            else:
                bad = trial.candidate.last.degree
        return good

    def _settle(self, first: Score, reach: float) -> Iterator[Score]:
        """Descend with everything continuous, then again as steps and degrees are made whole."""
        model, options = self._model, self._options
        fixed = {
            "tau": options.tau,
            "degree": options.degree,
            "steps": options.trotter_steps or model.evolution.is_exact,
            "early_degree": not first.candidate.stages[:-1],
        }
        free = {name for name in fixed if not fixed[name]}

        def lower(start: Candidate, names: set[str], reach: float) -> Score:
            tau, degree = self._guesses.longest_tau, self._most_degree(start)
            return descend(model, start, names, reach=reach, longest_tau=tau, most_degree=degree)

        yield first
        if first.excess > 0 and first.candidate.last.degree >= self._most_degree(first.candidate):
            return
        before, after = first, lower(first.candidate, free, reach)
        for _ in range(_RESTARTS):
            if after.cost > _FAR * before.cost:
                break
            before, after = after, lower(after.candidate, free, _EXPLORE)
        *early, last = after.candidate.stages
        rough = any(stage.polynomial.degree < _ROUGH_DEGREE for stage in early)
        stages = [*(stage.changed(degree=round(stage.polynomial.degree)) for stage in early), last]
        formula = last.polynomial.formula
        for steps in _whole(formula.steps, both_below=_FEW_STEPS):
            point = Candidate(tuple(s.changed(formula=formula.with_steps(steps)) for s in stages))
            if abs(steps - formula.steps) > _WHOLE or rough:
                point = lower(point, free - {"steps", "early_degree"}, _REFINE).candidate
            for degree in _whole(point.last.degree, both_below=_LOW_DEGREE):
                score = model.score(point.with_degree(degree))
                if degree < _ROUGH_DEGREE:
                    score = lower(score.candidate, free & {"tau"}, _POLISH)
                yield score
                if degree >= point.last.degree and "degree" in free:
                    yield from self._lengthened(score)

    def _lengthened(self, score: Score) -> Iterator[Score]:
        for growth in _GROWTHS:
            degree = math.ceil(growth * score.candidate.last.degree)
            if score.excess <= 0 or degree > self._most_degree(score.candidate):
                return
            yield (score := self._model.score(score.candidate.with_degree(degree)))


def _whole(value: float, *, both_below: int) -> list[int]:
    """The whole numbers to try for a value: both neighbours while the difference matters."""
    above = max(1, math.ceil(value - _WHOLE))
    return [above, above - 1] if 1 < above <= both_below and value < above - _WHOLE else [above]
