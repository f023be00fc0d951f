"""Find the cheapest candidate that meets its targets: a coarse scan, then a local descent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from qss_compiler.limits import MAX_ESTIMATED_DEGREE
from qss_compiler.planning.model.cost_model import Landscape, Point, Score
from qss_compiler.planning.optimise.descent import EFFORT, descend
from qss_compiler.planning.optimise.initial_guesses import Starts

MAX_PLANNED_DEGREE = 50_000
"""The highest degree that is tried on a spectrum of levels."""

_MAX_MODEL_RESOLUTION = 30_000
"""The greatest d' tau W that is tried on a smooth model. It gives an infidelity near 2e-5."""

_USUAL_DEGREE = 300
_RESTARTS = 4
_SHORTLIST = 1.3
"""Starts within this factor of the cheapest are worth a descent."""


class Optimiser:
    """Searches one landscape. Ask again after correcting the landscape."""

    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self.options = landscape.options
        self._starts = Starts(landscape)

    def best(self, start: Point | None = None, *, descents: int = 1) -> Score | None:
        """The best candidate found, which may still miss its targets. ``start`` skips the scan."""
        if start is not None:
            starts = [self.landscape.score(start)]
        else:
            # A shape that can never meet the targets would otherwise be followed to a huge degree.
            scores = self._scan(_USUAL_DEGREE)
            if not self.options.degree and all(score.excess > 0 for score in scores):
                scores = self._scan(MAX_ESTIMATED_DEGREE)
            ranked = sorted(scores, key=lambda score: score.rank)
            near = [s for s in ranked if s.excess <= 0 and s.cost <= _SHORTLIST * ranked[0].cost]
            starts = near[:descents] or ranked[:1]
        found = [score for first in starts for score in self._settle(first, 0.5 if start else 1)]
        return min(found, key=lambda score: score.rank, default=None)

    def most_degree(self, point: Point) -> int:
        """The highest degree that is worth trying and quick enough to score."""
        most = MAX_PLANNED_DEGREE
        if self.landscape.knowledge.is_model:
            width = self._starts.width
            most = int(min(MAX_ESTIMATED_DEGREE, _MAX_MODEL_RESOLUTION / (point.tau * width)))
        while most > 1 and self.landscape.effort(replace(point, degree=most)) > EFFORT / 3:
            most = most * 2 // 3
        return max(most, 1)

    def _scan(self, ceiling: int) -> list[Score]:
        """The least degree of each start. Most are dismissed by one try at the degree to beat."""
        scores: list[Score] = []
        leader: Score | None = None
        spent = 0.0
        for point in self._starts:
            if self.landscape.effort(point) > EFFORT / 3:
                continue
            if self.options.degree:
                fixed = replace(point, degree=self.options.degree)
                if (spent := spent + self.landscape.effort(fixed)) < 3 * EFFORT:
                    scores.append(self.landscape.score(fixed))
                continue
            # The first tau is the safest, so if all its shapes miss then the others will too.
            hopeless = leader is None and scores and point.tau != scores[0].point.tau
            if hopeless or (leader and spent > EFFORT / 3):
                break
            scores.append(score := self._least_degree(point, leader, ceiling))
            spent += self.landscape.effort(score.point)
            if score.excess <= 0 and (leader is None or score.cost < leader.cost):
                leader = score
        return scores

    def _least_degree(self, point: Point, leader: Score | None, ceiling: int) -> Score:
        def at(degree: float) -> Score:
            return self.landscape.score(replace(point, degree=max(1, min(round(degree), most))))

        most = self.most_degree(point)
        if leader:
            budget = leader.point.degree * self.landscape.block_cost(leader.point)
            good = at(_SHORTLIST * budget / max(self.landscape.block_cost(point), 1))
        else:
            most = min(most, ceiling)
            good = at(1 / (point.tau * point.profile.width))
            while good.excess > 0 and good.point.degree < most:
                good = at(3 * good.point.degree)
        bad = 0.0
        while good.excess <= 0 and good.point.degree > max(bad + 1, 1.15 * bad):
            trial = at((bad + good.point.degree) / 2 if bad else 0.7 * good.point.degree)
            if trial.excess <= 0:
                good = trial
            else:
                bad = trial.point.degree
        return good

    def _settle(self, first: Score, reach: float) -> Iterator[Score]:
        """Descend with everything continuous, then again as steps and degree are made whole."""
        landscape, options = self.landscape, self.options
        steps_fixed = options.trotter_steps or landscape.evolution.is_exact
        fixed = {"tau": options.tau, "degree": options.degree, "steps": steps_fixed}
        fixed["coarse"] = not landscape.staged
        free = {name for name in fixed if not fixed[name]}

        def lower(point: Point, names: set[str], reach: float) -> Score:
            tau, degree = self._starts.longest_tau, self.most_degree(point)
            return descend(
                landscape, point, names, reach=reach, longest_tau=tau, most_degree=degree
            )

        yield first
        if first.excess > 0 and first.point.degree >= self.most_degree(first.point):
            return
        before, after = first, lower(first.point, free, reach)
        for _ in range(_RESTARTS):
            # A simplex that has come far has usually collapsed on the way.
            if after.cost > 0.75 * before.cost:
                break
            before, after = after, lower(after.point, free, 1)
        loose = after.point
        for steps in _whole(loose.steps, both_below=6):
            point = replace(loose, steps=steps)
            if loose.coarse:
                point = replace(
                    point, coarse=replace(loose.coarse, degree=round(loose.coarse.degree))
                )
            if abs(steps - loose.steps) > 1e-3 or (loose.coarse and loose.coarse.degree < 40):
                point = lower(point, free - {"steps", "coarse"}, 0.5).point
            for degree in _whole(point.degree, both_below=30):
                score = landscape.score(replace(point, degree=degree))
                if degree < 40:
                    score = lower(score.point, free & {"tau"}, 0.3)
                yield score
                if degree >= point.degree and "degree" in free:
                    yield from self._lengthened(score)

    def _lengthened(self, score: Score) -> Iterator[Score]:
        """A descent may stop just short of its targets, and a little more degree mends that."""
        for growth in (1.002, 1.01, 1.03, 1.1):
            degree = math.ceil(growth * score.point.degree)
            if score.excess <= 0 or degree > self.most_degree(score.point):
                return
            yield (score := self.landscape.score(replace(score.point, degree=degree)))


def _whole(value: float, *, both_below: int) -> list[int]:
    """The whole numbers to try for a value: both neighbours while the difference matters."""
    above = max(1, math.ceil(value - 1e-3))
    return [above, above - 1] if 1 < above <= both_below and value < above - 1e-3 else [above]
