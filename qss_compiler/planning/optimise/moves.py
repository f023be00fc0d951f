"""The candidates next to a given one: those that differ in a whole number, or by one stage."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.planning.amplification import Matched
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.descent import LOW_DEGREE, longest_tau
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, promise
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.stages.cosine import Cosine
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.qsp.profiles import Profile

_RETIMINGS = (1.6, 0.65)
"""Factors on tau at a fixed total time, which take an alias past whatever a descent stops at."""

_CHANGE, _GROWTH = 0.05, 0.4
"""A degree or a number of steps changes by this share of itself, and by at least 1. Far from
the target, a degree grows by the second share."""

_FINE = 0.1
"""The share of the target that a stage may scatter if it is there to clean up after another."""

_FEW_STEPS, _PART_WAY = 2, 0.4
"""Up to this many steps, tau follows a change in them to this power."""

_FEW = 12
"""Up to this degree, one more in the reflections may do the work of a filter after them."""

_DROPS = 2
"""How many of the least useful stages are tried without."""


def structural(score: Score, guesses: InitialGuesses) -> Iterator[Candidate]:
    """With a stage more or fewer, other rounds, another order or another period."""
    candidate, model = score.candidate, score.model
    stages, first, options = candidate.stages, candidate.stages[0], model.options
    yield from _shortened(score, guesses)
    short_search = first.has_phase and first.polynomial.degree < _FEW
    if len(stages) == 2 and short_search and not model.rule.bound:
        longer = first.polynomial.with_degree(round(first.polynomial.degree) + 1)
        yield Candidate((replace(first, polynomial=longer),))
    yield from lengthened(score)
    yield from lengthened(score, -1)
    if isinstance(first.amplification, Matched) and first.has_phase:
        for rounds in (first.passes - _step(first.passes), first.passes + _step(first.passes)):
            if rounds > 0:
                search = replace(first.amplification, rounds=rounds)
                yield candidate.with_stage(0, replace(first, amplification=search))
    symmetric = first.polynomial.formula.control == "direction"
    if guesses.is_free and symmetric and not options.has_one_polynomial:
        added = guesses.next_cosine(score)
        places = range(first.passes > 0 and first.has_phase, len(stages) + 1)
        tried = (guesses.score((*stages[:place], added, *stages[place:])) for place in places)
        yield min(tried, key=promise).candidate
        reach = model.scattering.effect(options.smallest_formula.order).reach
        if reach and not options.tau:
            tau, box = 1 / reach, Profile(model.center, model.width, taper=1)
            cleaning = guesses.polynomial(min(tau, math.pi / model.width), 2, box, _FINE)
            yield Candidate((*stages, Filter(cleaning)))
            yield Candidate((*stages, Cosine.of(cleaning.formula, cleaning.tau / 2, model.center)))
    for index, factor in product(range(len(stages)), _RETIMINGS):
        old = stages[index].polynomial.formula
        steps = options.trotter_steps or min(max(old.steps * factor, 1), model.most_steps(old))
        yield from _retimed(score, index, factor, steps)
    if not (options.trotter_order or options.trotter_steps):
        for index in dict.fromkeys((0, candidate.longest)):
            yield from (candidate.with_stage(index, s) for s in _reordered(stages[index], score))


def lengthened(score: Score, sign: int = 1) -> Iterator[Candidate]:
    """With a higher degree, or a lower, in one of the stages whose degree a descent can't
    change."""
    for index, stage in enumerate(() if score.model.options.degree else score.candidate.stages):
        old = stage.polynomial
        degree = round(old.degree) + sign * max(1, round(old.degree * _GROWTH * (score.excess > 1)))
        if stage.has_profile and degree > 0 and (old.degree <= LOW_DEGREE or old.profile.free):
            yield score.candidate.with_stage(
                index, replace(stage, polynomial=old.with_degree(degree))
            )


def integral(score: Score, guesses: InitialGuesses) -> Iterator[Candidate]:
    """With another whole degree or number of steps in one stage, the dearest stages first."""
    candidate, model, options = score.candidate, score.model, score.model.options
    costs = [-stage.cost(model.costs)[0] for stage in candidate.stages]
    for sign in (-1, 1) if score.excess <= 0 else (1,):
        for index in sorted(range(len(costs)), key=costs.__getitem__):
            stage = candidate.stages[index]
            old, steps = stage.polynomial, stage.polynomial.formula.steps
            degree, more = old.degree + sign * _step(old.degree), steps + sign * _step(steps)
            if stage.has_profile and not options.degree and degree >= 1:
                yield candidate.with_stage(
                    index, replace(stage, polynomial=old.with_degree(degree))
                )
            if not options.trotter_steps and 1 <= more <= model.most_steps(old.formula):
                # With few steps, one more or fewer is too much unless tau goes part of the way too.
                if steps <= _FEW_STEPS:
                    yield from _retimed(score, index, (more / steps) ** _PART_WAY, more)
                yield candidate.with_stage(
                    index, stage.changed(formula=old.formula.with_steps(more))
                )
        if sign < 0:
            yield from _shortened(score, guesses)


def best_order(score: Score) -> Score:
    """With neighbouring filters swapped for as long as that alone helps."""
    stages = list(score.candidate.stages)
    for _ in stages:
        before = score
        for index in range(stages[0].has_phase, len(stages) - 1):
            swapped = (*stages[:index], stages[index + 1], stages[index], *stages[index + 2 :])
            tried = Score(score.model, Candidate(swapped), score.nodes)
            if math.log(tried.cost / score.cost) + 0.4 * (tried.excess - score.excess) < -1e-3:
                score, stages = tried, list(swapped)
        if score is before:
            break
    return score


def _retimed(score: Score, index: int, factor: float, steps: float) -> Iterator[Candidate]:
    stage, model = score.candidate.stages[index], score.model
    if stage.has_profile and not (model.options.tau or model.options.degree):
        timed = stage.polynomial.retimed(factor)
        if timed.tau <= longest_tau(model, index):
            timed = replace(timed, formula=timed.formula.with_steps(steps))
            yield score.candidate.with_stage(index, replace(stage, polynomial=timed))


def _shortened(score: Score, guesses: InitialGuesses) -> Iterator[Candidate]:
    stages = score.candidate.stages
    places = range(stages[0].has_phase, len(stages)) if stages[1 + stages[0].has_phase :] else ()
    tried = [guesses.score(stages[:place] + stages[place + 1 :]) for place in places]
    return (each.candidate for each in sorted(tried, key=promise)[:_DROPS])


def _reordered(stage: Stage, score: Score) -> Iterator[Stage]:
    """The stage at each other order, with about the same Trotter error."""
    model, old = score.model, stage.polynomial
    error = model.turn(old)[0] ** 2 * max(model.mixing.values())
    for order in set(SYMMETRIC_ORDERS) - {old.formula.order}:
        formula = ProductFormula.cheapest(order)
        steps = max(formula.block_time(old.tau) / model.step_for(order, error or 1), 1)
        other = stage.changed(formula=formula.with_steps(steps))
        cheap = other.cost(model.costs)[0] < 1.2 * stage.cost(model.costs)[0]
        if cheap and steps <= model.most_steps(formula) and model.evolution.fits(formula):
            yield other


def _step(value: float) -> int:
    return max(1, round(_CHANGE * value))
