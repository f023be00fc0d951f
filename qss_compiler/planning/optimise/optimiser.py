"""Find a method's cheapest candidate: descents from its guesses, then a search among neighbours.

Degrees and steps are fractional at first. They are then made whole, and the coefficients are freed.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from operator import attrgetter

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise import moves
from qss_compiler.planning.optimise.descent import LOW_DEGREE, REACH, descend
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, promise
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import DEGREE, STEPS

_SPARSE_EFFORT, _DENSE_EFFORT, _SMOOTH_EFFORT = 4.5e5, 9e5, 1.8e5
"""The work in each part of a search, as :meth:`CostModel.effort` counts it. Among dense levels each
score takes longer, and each trial far longer. A smooth spectrum has fewer local minima."""

_STARTS, _HOPELESS, _BEHIND = 16, math.log(1.6), math.log(1.3)
"""The most guesses to descend from, and how far a guess's promise may be behind this method's
best result. That result counts as no further behind other methods than the last."""

_SHORT, _LONG = 12, 40
"""The iterations of a descent that compares candidates, and of one that finishes a good one."""

_DESCENT_EFFORT, _FEWEST = 1e6, 4
"""The most work in one descent, unless it has this few iterations. Hundreds of rounds reach it."""

_GAIN = 0.003
"""The least gain in log(cost) for which a search goes on."""

_FREE_DEGREE, _DENSE_FREE_DEGREE = 64, 24
"""Up to this degree every coefficient is optimised. Among dense levels, more than the second would
be fitted to detail that Trotter steps scramble."""

_CROWDING = 0.15
"""What each better guess of the same shape adds to a guess's promise."""

_NEAR_MISSES, _MET, _WIDE = 3, 0.01, 1.3
"""How many of a survey's misses are followed up, an excess that any descent would mend, and one
that no small change will."""

_RESTARTS = 6
"""A descent has a limited reach, so it starts again while it gains a lot."""

_MERIT = attrgetter("merit")


class Optimiser:
    """Searches one method's candidates under one cost model."""

    def __init__(self, method: Method, guesses: InitialGuesses) -> None:
        self.method, self.guesses = method, guesses
        self._spent = 0.0
        dense = not (guesses.is_sparse or guesses.model.spectral.provenance.is_smooth)
        self._effort = (
            _DENSE_EFFORT if dense else _SPARSE_EFFORT if guesses.is_sparse else _SMOOTH_EFFORT
        )
        self._free_degree = _DENSE_FREE_DEGREE if dense else _FREE_DEGREE

    @property
    def model(self) -> CostModel:
        return self.guesses.model

    def survey(self, bar: float = math.inf) -> list[Score]:
        """Short descents from the most promising guesses, best first. All may miss their aims.

        ``bar`` is the merit of the best so far. A method that is far behind it gets one descent.
        """
        found: list[Score] = []
        lost: list[float] = []
        self._spent = 0
        for guess in self.first_guesses[:_STARTS]:
            best = min((score.merit for score in found), default=math.inf)
            if self._spent > self._effort:
                break
            if best < math.inf and promise(guess) > min(best, bar + _BEHIND) + _HOPELESS:
                continue
            # Once a few guesses have led nowhere, those that miss as widely will too.
            if len(lost) >= _NEAR_MISSES and guess.excess > min(lost) - _HOPELESS:
                continue
            score = self._descend(moves.best_order(guess).candidate, _SHORT)
            lost += [guess.excess] * (score.excess > _WIDE)
            gaining = guess.merit - score.merit > _HOPELESS
            if gaining and score.excess < _WIDE and promise(score) < best:
                score = self._descend(score.candidate, _SHORT)
            found.append(score)
        found.sort(key=promise)
        for near in found[:_NEAR_MISSES]:
            best = min((score.merit for score in found if score.excess <= _MET), default=math.inf)
            if _MET < near.excess < _WIDE and promise(near) < best:
                found.append(self._grown(near))
        if all(score.excess > _MET for score in found):
            found.append(self.finished(min(self.first_guesses, key=_MERIT).candidate))
        return sorted(found, key=_MERIT)

    def _grown(self, score: Score) -> Score:
        """Longer descents, and a higher degree wherever that is whole, until the aims are met."""
        for _ in range(_RESTARTS):
            tried = [score.candidate, *moves.lengthened(score)]
            before, score = score, self.best_of(tried, 2 * _SHORT)
            if score.excess <= _MET or score.excess > before.excess - 0.1:
                break
        return score

    @cached_property
    def first_guesses(self) -> list[Score]:
        """The best guesses of each shape come first, so that one shape does not crowd out the
        rest."""
        seen: Counter[object] = Counter()

        def rank(score: Score) -> float:
            stages = score.candidate.stages
            shape = tuple((stage.kind, stage.passes, stage.polynomial.degree) for stage in stages)
            seen[shape] += 1
            return promise(score) + _CROWDING * (seen[shape] - 1)

        ranked = sorted(sorted(self.method.candidates(self.guesses), key=promise), key=rank)
        # Promise can mislead, so the guess that is best as it stands always has a turn.
        safest = sorted(ranked, key=_MERIT)[:1]
        return list(dict.fromkeys([*ranked[:2], *safest, *ranked]))

    def rounded(self, start: Candidate) -> Score:
        """With whole degrees and steps, quickly."""
        return next(self._roundings(start))

    def best_of(self, starts: Iterable[Candidate], iterations: int = _SHORT) -> Score:
        return min((self._descend(start, iterations) for start in starts), key=_MERIT)

    def restructured(self, start: Candidate) -> Score:
        """The best that adding, dropping and changing stages leads to, still fractional."""
        score = self.finished(start)
        score = self._search(
            score, moves.structural, whole=False, effort=self._effort * (1 + len(start.stages) / 4)
        )
        return self.finished(score.candidate)

    def made_whole(self, start: Candidate, share: float = 1) -> Score:
        """The best found near a candidate with whole degrees and steps, and free coefficients."""
        score = min(self._roundings(start), key=_MERIT)
        score = self.polished(self._freed(score.candidate, self._free_degree))
        score = self._search(score, moves.integral, whole=True, effort=share * self._effort)
        return self.polished(score.candidate)

    def polished(self, start: Candidate) -> Score:
        """The same whole numbers, with the best of the rest."""
        return self._descend(start, _LONG, whole=True)

    def mended(self, start: Candidate) -> Score:
        """The nearest whole candidate that meets the aims, after they have changed a little."""
        score = self._descend(start, 2 * _SHORT, whole=True)
        if score.excess <= 0:
            return score
        return self._search(score, moves.integral, whole=True, effort=self._effort / 8)

    def _descend(
        self,
        start: Candidate,
        iterations: int,
        *,
        whole: bool = False,
        held: Iterable[tuple[int, int]] = (),
    ) -> Score:
        start = self._freed(start, LOW_DEGREE - 1)
        fixed = {
            (index, slot) for index in range(len(start.stages) * whole) for slot in (STEPS, DEGREE)
        }
        each = self.model.effort(start, self.model.nodes(start, room=REACH))
        iterations = min(iterations, max(_FEWEST, int(_DESCENT_EFFORT / each)))
        score, effort = descend(self.model, start, fixed | set(held), iterations)
        self._spent += effort
        return score

    def finished(self, start: Candidate) -> Score:
        score = self._descend(start, _LONG)
        for _ in range(_RESTARTS):
            again = self._descend(moves.best_order(score).candidate, _LONG)
            before, score = score, min(score, again, key=_MERIT)
            if before.merit - score.merit < 10 * _GAIN:
                break
        return score

    def _search(
        self,
        score: Score,
        neighbours: Callable[[Score, InitialGuesses], Iterator[Candidate]],
        *,
        whole: bool,
        effort: float,
    ) -> Score:
        """Go to the first neighbour that is better after a descent, until none is."""
        self._spent, tried = 0, set()
        while True:
            for candidate in neighbours(score, self.guesses):
                # A miss is worth more work, since the alternative is no plan.
                if self._spent > effort * (1 if score.excess <= 0 else 6):
                    return score
                if not self.method.admits(candidate.stages) or (key := _shape(candidate)) in tried:
                    continue
                tried.add(key)
                found = self._descend(candidate, _SHORT, whole=whole)
                if score.merit - _GAIN <= found.merit < score.merit + 15 * _GAIN:
                    found = self._descend(found.candidate, 2 * _SHORT, whole=whole)
                if found.merit < score.merit - _GAIN:
                    score = found
                    break
            else:
                return score

    def _roundings(self, start: Candidate) -> Iterator[Score]:
        """Degrees and then steps made whole, with a descent after each for the rest to make up."""
        for up in (0.5, 0.9, 0.15):
            candidate, held = start, set()
            for slot, part in ((DEGREE, 1), (STEPS, 2), (STEPS, 1)):
                stages = list(candidate.stages)
                for index in range(0, len(stages), part):
                    old = stages[index].polynomial
                    if slot == STEPS:
                        steps = min(
                            math.floor(old.formula.steps + up),
                            max(
                                self.model.most_steps(old.formula),
                                self.model.options.trotter_steps or 1,
                            ),
                        )
                        stages[index] = stages[index].changed(formula=old.formula.with_steps(steps))
                    elif stages[index].has_profile:
                        stages[index] = stages[index].changed(degree=math.floor(old.degree + up))
                    held.add((index, slot))
                if part == 1 or len(stages) > 1:
                    score = self._descend(Candidate(tuple(stages)), _SHORT, held=held)
                    candidate = score.candidate
            yield score

    def _freed(self, candidate: Candidate, most: int) -> Candidate:
        """With free coefficients wherever the degree is no more than ``most``."""
        for index, (stage, old) in enumerate(
            zip(candidate.stages, candidate.polynomials, strict=True)
        ):
            if (
                self.guesses.is_free
                and stage.has_profile
                and old.degree <= most
                and not old.profile.free
            ):
                freed = old.with_series(old.half_series())
                candidate = candidate.with_stage(index, replace(stage, polynomial=freed))
        return candidate


def _shape(candidate: Candidate) -> tuple[object, ...]:
    """What tells neighbours apart, to within what a descent would change anyway."""
    return tuple(
        (
            stage.kind,
            stage.passes,
            p.formula.order,
            round(20 * math.log(p.formula.steps * p.degree)),
            round(20 * math.log(p.degree)),
            round(4 * math.log(p.tau)),
        )
        for stage, p in zip(candidate.stages, candidate.polynomials, strict=True)
    )
