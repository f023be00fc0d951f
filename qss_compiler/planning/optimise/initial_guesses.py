"""Rough stages for methods to make their first candidates from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.optimise.descent import fitted, longest_tau, most_degree
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.cosine import Cosine
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.qsp.profiles import Profile

Stages = tuple[Stage, ...]
Maker = Callable[[Polynomial], Iterable[Stage]]

_TROTTER_SHARE, _EARLY_TROTTER_SHARE, _WILD = 0.3, 1.5, 20
"""The share of a target that a last stage's steps may scatter, an earlier one's, and any at all."""

_HOPE, _DOUBT = {"infidelity": 0.7, "leakage": 0.3}, 0.12
"""A guess that misses is charged this power of its miss, about what a descent pays to mend it. A
wide miss may not be mended at all, so the square of its log is charged too."""

_LEAST_SHARE = 0.05
"""A box with less of the window's weight than this takes too many rounds."""

_TAPER_PER_LOG = 0.45
"""A Kaiser taper's ripple falls about as exp(-beta), so its square as exp(-beta / 0.45)."""

_LONGER, _FAR = 1.5, 30
"""The factor between the degrees that are tried for a box. It is taken twice while the error is
this many times too large."""

_SHARPER, _SMOOTHER = {True: 2.5, False: 0.5}, 2.0
"""What is taken from the taper whose ripples meet the target, with and without an infidelity among
the targets, and what is added to it for a box without ripples."""

_NARROW, _LIKELY = 0.5, 0.5
"""For leakage alone a box starts at this share of the width, unless success must pass the
second."""

_LEVEL_SHARE = 0.03
"""A level with less than this share of the weight allowed to leak does not place a box's edge."""

_EXPECTED = 0.7
"""On a dense spectrum, boxes start from this share of the time that a smooth one would need."""

_STEADY = 0.5
"""Steps may move a level near an edge by this share of the energy that a box resolves."""

_PATIENCE = 4
"""A box is given up if this factor in its degree does not halve its error: aliases are the
cause."""

_SPARSE_LEVELS, _FITTED_DEGREES, _FITTED_TAUS = 400, (1, 2, 3, 4, 6, 8, 11, 15), 24
"""With this few levels that matter, polynomials of these degrees are fitted at this many taus."""

_RIDGE = 0.3
"""A fit is charged this share of the target for its mean square, which keeps its peaks down."""

_COSINE_TIMES, _MOST_COSINES = 64, 24
_SEARCH_TIMES, _LONGEST_SEARCH = 8, 26
"""How many total times are tried for coarse reflections, and the longest over the window's
width."""

_RIPPLE_LOSS = 4
"""Each energy reflection loses about this many times its ripple's height from the success."""

_TAIL_SHARES = (0.1, 0.4, 1.2)
"""What follows a search is priced at each of these shares of the cost of one filter alone."""


def promise(score: Score) -> float:
    """The log of the cost that a descent from here may reach."""
    # An error stops rising near 1, and its odds do not.
    worst = min(max(score.ideal(measure) for measure in score.model.aims.errors), 1 - 1e-6)
    miss = max(score.excess, -1.0) - math.log1p(-worst) * (score.excess > 0)
    hope = _HOPE[next(iter(score.model.aims.errors))] if miss > 0 else _HOPE["leakage"]
    return math.log(score.cost) + hope * miss + _DOUBT * max(miss - 1, 0) ** 2


class InitialGuesses:
    """Guesses for one cost model."""

    def __init__(self, model: CostModel) -> None:
        self.model, self._options = model, model.options
        smallest = model.options.smallest_formula
        free = not (model.options.trotter_order or model.evolution.is_exact)
        formulas = [ProductFormula.cheapest(k, smallest.steps) for k in SYMMETRIC_ORDERS if free]
        self._formulas = [each for each in formulas if model.evolution.fits(each)] or [smallest]
        self._middle = model.center + sum(model.edges) / 2
        self.is_free = model.spectral.is_reliable and not model.options.blur
        """Whether polynomials may be shaped to the spectrum, and not only as boxes."""

    def score(self, stages: Iterable[Stage]) -> Score:
        return fitted(Score(self.model, Candidate(tuple(stages))))

    def ending(self, before: Stages, make: Maker, *, smooth: bool = False) -> list[Score]:
        """Candidates that end with one more polynomial: boxes, and then fits to the levels.

        ``smooth`` adds boxes without ripples, for a stage that would turn those into a floor.
        """
        shapes = self._boxes(bool(before), smooth)
        found = [score for shape in shapes for score in self._lengthened(before, make, *shape)]
        return found + list(self._fits(before, make) if self.is_sparse else ())

    def cosines(self, before: Stages, leakage: float) -> Stages:
        """``before``, then the cosines that most cheaply bring the leakage down to ``leakage``."""
        stages = before
        while len(stages) < _MOST_COSINES:
            score = self.score(stages) if stages else None
            if score and score.ideal("leakage") < leakage:
                break
            stages += (self.next_cosine(score),)
        return stages

    def next_cosine(self, score: Score | None, share: float = _TROTTER_SHARE) -> Cosine:
        """The cosine that most raises the odds of being inside the window, for its cost."""
        model = self.model
        times = np.geomspace(model.safe_tau / 5, 1.2 * math.pi / model.width, _COSINE_TIMES)
        times = np.array([self._options.tau / 2]) if self._options.tau else times
        cosines = [Cosine.of(self._formula(2 * t, share), t, self._middle) for t in times.tolist()]
        nodes, power = self._state(score, cosines[-1])
        passing = np.cos(np.outer(times, nodes.offsets + (model.center - self._middle))) ** 2
        inside, outside = (
            passing @ w / max(w.sum(), 1e-300) + 1e-12
            for w in (nodes.inside * power, nodes.outside * power)
        )
        # Uneven weights inside the window cost fidelity, so there they count for more.
        gains = (2 + 3 * ("infidelity" in model.aims.errors)) * np.log(inside) - np.log(outside)
        allowed = [self._allowed(each.polynomial) for each in cosines]
        costs = np.array([each.cost(model.costs)[0] + 1e-9 for each in cosines])
        spent = score.cost * score.success / len(score.candidate.stages) if score else 0
        return cosines[int(np.where(allowed, gains / (costs + spent), -np.inf).argmax())]

    @cached_property
    def lone_searches(self) -> list[Score]:
        """Reflections that cut the window's edges themselves, best first."""
        rule = self.model.rule

        def searches(polynomial: Polynomial) -> list[Reflections]:
            share = self.score([Reflections(polynomial)]).responses[0].marked / rule.window_weight
            # A bound on the window's weight says nothing of what lies beside it.
            share = min(share, 1 if rule.bound else 1 / rule.window_weight)
            found = rule.final_searches(share if share >= _LEAST_SHARE else 1)
            return [Reflections(polynomial, search) for search in found]

        return sorted(self.ending((), searches, smooth=True), key=promise)

    @cached_property
    def searches(self) -> list[Stages]:
        """Coarse reflections that gather the most weight for their cost and that of a filter."""
        model, found = self.model, []
        flat, failure = "infidelity" in model.aims.errors, 1 - model.aims.success
        taper = 1.0 if model.aims.success < _LIKELY else math.log(_RIPPLE_LOSS / failure)
        boxes = [Profile(self._middle, model.width, taper=taper)]
        if flat:
            # The filter that follows can't mend an uneven window, so these have a plateau.
            even = max(taper, -_TAPER_PER_LOG * math.log(self._options.error) + 1)
            boxes.append(Profile(self._middle, model.width * (1 + failure / 2), taper=even))
        longest = _LONGEST_SEARCH / failure
        times = np.geomspace(1, longest, _SEARCH_TIMES) / model.width
        for tau, box in product(self._taus(first=True), boxes):
            for degree in sorted({max(1, round(time / tau)) for time in times}):
                polynomial = self.polynomial(tau, degree, box, _EARLY_TROTTER_SHARE)
                if not self._allowed(polynomial):
                    continue
                marked = self.score([Reflections(polynomial)]).responses[0].marked
                for search in model.rule.coarse_searches(min(max(marked, 1e-9), 1.0)):
                    found.append(self.score([Reflections(polynomial, search, coarse=True)]))
        block = model.costs.block(self._formula(model.safe_tau, _TROTTER_SHARE))[0]
        tail = 2 * block * self._usual_time / model.safe_tau

        def worth(score: Score, share: float) -> float:
            kept = score.weights[-1] * (1 - score.ideal("leakage")) + 1e-30
            short = max(1.0, (1 - kept) / failure) if model.aims.success > _LIKELY else 1
            uneven = (score.ideal("infidelity") - score.ideal("leakage")) * score.weights[-1] / kept
            cost = score.candidate.stages[0].cost(model.costs)[0] + share * tail
            return cost / kept * short**2 * (1 + flat * share * uneven / self._options.error)

        best = (min(found, key=lambda s: worth(s, share)) for share in _TAIL_SHARES if found)
        return list(dict.fromkeys(score.candidate.stages for score in best))

    def polynomial(
        self, tau: float, degree: float, profile: Profile, share: float = _TROTTER_SHARE
    ) -> Polynomial:
        """With the steps whose error is about ``share`` of the target."""
        return Polynomial(self._formula(tau, share), tau, degree, profile)

    def _formula(self, tau: float, share: float) -> ProductFormula:
        """The cheapest whose error is within that share of the target, or else the nearest."""
        model, found = self.model, []
        for formula in self._formulas:
            steps = formula.block_time(tau) / model.step_for(
                formula.order, share * self._options.error
            )
            if not self._options.trotter_steps:
                formula = formula.with_steps(min(max(steps, 1.0), model.most_steps(formula)))
            found.append(
                (model.costs.block(formula)[0] * max(steps / formula.steps, 1) ** 2, formula)
            )
        return min(found, key=lambda pair: pair[0])[1]

    def _allowed(self, polynomial: Polynomial) -> bool:
        """Whether its steps, where they can't be made shorter, are short enough to try."""
        longest = self.model.step_for(polynomial.formula.order, _WILD * self._options.error)
        return bool(self._options.tau) or polynomial.step_time <= 1.001 * longest

    @cached_property
    def _usual_time(self) -> float:
        """About the total time of one filter that meets the targets on a smooth spectrum."""
        errors = self.model.aims.errors
        sharp = 0.9 / errors["infidelity"] if "infidelity" in errors else 0
        return max(sharp, 2 - 1.2 * math.log(self._options.error)) / self.model.width

    @cached_property
    def is_sparse(self) -> bool:
        density, weight = self.model.spectral.density, self.model.spectral.weight
        levels = int(np.count_nonzero(density.weights > 0.01 * self._options.error * weight))
        return self.is_free and not density.provenance.is_smooth and levels <= _SPARSE_LEVELS

    def _longest_tau(self, first: bool) -> float:
        """The longest time whose steps can be short enough."""
        model, error = self.model, 2 * _TROTTER_SHARE * self._options.error
        blocks = (
            f.with_steps(self._options.trotter_steps or model.most_steps(f)) for f in self._formulas
        )
        times = (model.step_for(block.order, error) / block.step_time(1) for block in blocks)
        return min(longest_tau(model, not first), max(times))

    def _taus(self, *, first: bool) -> list[float]:
        model = self.model
        if self._options.tau:
            return [self._options.tau]
        safe = model.safe_tau
        if first:
            factors = np.geomspace(0.8, 4, 12) if self.is_sparse else (1, 1.3)
            taus = [safe * factor for factor in factors]
        else:
            # A smooth spectrum has weight on every alias, so there they are kept further away.
            times = (0.4, 0.8) if model.spectral.provenance.is_smooth else (0.8, 1.6)
            taus = [safe, *(max(safe, time / model.width) for time in times)]
        if self._options.degree:
            taus += [self._usual_time / self._options.degree * factor for factor in (0.25, 1)]
        return list(dict.fromkeys(min(float(tau), self._longest_tau(first)) for tau in taus))

    def _boxes(self, filtered: bool, smooth: bool) -> Iterator[tuple[float, Profile]]:
        model, blur = self.model, self._options.blur or 0.0
        flat, sure = "infidelity" in model.aims.errors, model.aims.success > _LIKELY
        signal = 1 if filtered else model.rule.window_weight
        quiet = -_TAPER_PER_LOG * math.log(self._options.error * signal)
        tapers = [max(quiet - _SHARPER[flat], 0.0), *[quiet + _SMOOTHER] * (smooth or sure)]
        boxes = [(self._middle, model.width * (1 if flat or sure or smooth else _NARROW))]
        taus = self._taus(first=not filtered)
        if self.is_sparse and (flat or not filtered):
            boxes, taus = [self._gap_box()], taus[:: 1 if smooth or filtered else 3]
        for tau, box, taper in product(
            taus, boxes, [0.0] if blur else tapers[smooth and self.is_sparse :]
        ):
            yield tau, Profile(*box, blur, taper)

    @cached_property
    def _gaps(self) -> tuple[float, float, float, float]:
        """Offsets of the levels that matter next to each edge of the window, ascending."""
        density, window = self.model.spectral.density, self.model.spectral.problem.window
        inside, reach = density.inside(window), math.pi / self.model.safe_tau
        least = _LEVEL_SHARE * self._options.error * self.model.rule.window_weight
        matters = density.weights >= min(least, density.weights[inside].max())
        offsets = density.energies - window.center
        kept, dropped = offsets[matters & inside], offsets[matters & ~inside]
        below = dropped[dropped < kept[0]].max(initial=kept[0] - reach)
        above = dropped[dropped > kept[-1]].min(initial=kept[-1] + reach)
        a, b, c, d = (float(f"{offset:.8g}") for offset in (below, kept[0], kept[-1], above))
        return a, b, c, d

    def _gap_box(self) -> tuple[float, float]:
        """The centre and width of a box whose edges lie midway between those levels."""
        a, b, c, d = self._gaps
        return self.model.center + (a + b + c + d) / 4, (c + d - a - b) / 2

    def _lengthened(self, before: Stages, make: Maker, tau: float, box: Profile) -> list[Score]:
        """The box at the degrees that promise most, and at the highest tried, from low ones up."""
        model, found, floor = self.model, [], (math.inf, 0.0)
        most, needed = most_degree(model, tau), self._usual_time
        start = needed * (_EXPECTED if before else _EXPECTED / 3)
        if not model.spectral.provenance.is_smooth:
            a, b, c, d = self._gaps
            # No filter needs to be much sharper than the gaps at the edges.
            needed = (2 - math.log(self._options.error)) / max(min(b - a, d - c), 1e-300)
            needed = min(needed, _PATIENCE**3 * self._usual_time)
            start = 0 if self.is_sparse else min(start, needed)
        degree = self._options.degree or min(max(1, round(start / tau)), int(most))
        while degree <= most:
            polynomial = self.polynomial(tau, degree, box)
            scores = [self.score((*before, s)) for s in make(self._steadied(polynomial))]
            if not scores:
                break
            found.append(latest := min(scores, key=promise))
            ideal = max(latest.ideal(m) / aim for m, aim in model.aims.errors.items())
            if model.aims.success > _LIKELY:
                ideal = max(ideal, (1 - latest.success) / (1 - model.aims.success))
            if latest.excess <= 0 or ideal < 1 / 3 or self._options.degree:
                break
            if ideal < floor[0] / 2:
                floor = ideal, degree
            elif degree > max(_PATIENCE * floor[1], 2 * needed / tau):
                break
            degree = round(degree * _LONGER ** (1 + (ideal > _FAR)))
        return list(
            dict.fromkeys(
                sorted(found, key=promise)[:1]
                + found[-1:]
                + sorted(found, key=promise)[1:2] * self.is_sparse
            )
        )

    def _steadied(self, polynomial: Polynomial) -> Polynomial:
        """With steps so short that they move no level near an edge by what the polynomial
        resolves."""
        model, formula = self.model, polynomial.formula
        effect = model.scattering.effect(formula.order)
        near = np.interp(np.outer(model.edges, (0.9, 1, 1.1)), *effect.levels)
        moved = float(np.abs(near).max()) * effect.strength(polynomial.step_time) * polynomial.time
        if moved <= _STEADY or self._options.trotter_steps:
            return polynomial
        steps = min(
            formula.steps * (moved / _STEADY) ** (1 / formula.order), model.most_steps(formula)
        )
        return replace(polynomial, formula=formula.with_steps(steps))

    def _state(self, score: Score | None, next_stage: Stage) -> tuple[Nodes, np.ndarray]:
        """Nodes, and the power that the stages so far leave on each."""
        if score is None:
            nodes = self.model.nodes(Candidate((next_stage,)))
            return nodes, np.ones(len(nodes.offsets))
        return score.nodes, score.before[-1]

    def _fits(self, before: Stages, make: Maker) -> Iterator[Score]:
        """For each low degree, the least-squares fit to the window at its most promising tau."""
        model, options = self.model, self._options
        degrees = [options.degree] if options.degree else _FITTED_DEGREES
        if max(degrees) > max(_FITTED_DEGREES):
            return
        longest = min(
            self._longest_tau(not before), max(4 * math.pi / model.width, 3 * model.safe_tau)
        )
        shortest = min(0.7 * model.safe_tau, longest / 2)
        taus = (
            np.array([options.tau])
            if options.tau
            else np.geomspace(shortest, longest, _FITTED_TAUS * 2)
        )
        box = Profile(self._middle, model.width)
        nodes, power = self._state(
            self.score(before) if before else None,
            Cosine.of(self._formula(1, 1), self._usual_time, 0),
        )
        top, weights = max(degrees), (nodes.inside + nodes.outside) * power
        wanted, kept = nodes.inside * power, weights > 1e-4 * options.error * (nodes.inside @ power)
        polynomials = [self.polynomial(tau, top, box) for tau in taus.tolist()]
        offsets = [
            nodes.offsets + model.shifts(nodes, p) + (model.center - self._middle)
            for p in polynomials
        ]
        angles = (taus[:, None] * np.array(offsets)[:, kept])[..., None] * np.arange(1, top + 1)
        waves = np.ones((*angles.shape[:2], 2 * top + 1))
        waves[..., 1::2], waves[..., 2::2] = (
            2 * np.cos(angles),
            2 * np.sin(angles) * (options.solver != "pyqsp"),
        )
        gram = waves.mT @ (waves * weights[kept, None])
        gram += _RIDGE * options.error * wanted.sum() * np.eye(2 * top + 1)
        right = (waves.mT @ wanted[kept])[..., None]
        blocks = np.array([model.costs.block(p.formula)[0] + 1e-9 for p in polynomials])
        for degree in degrees:
            size = 2 * degree + 1
            fits = np.linalg.solve(gram[:, :size, :size], right[:, :size])
            values = (waves[..., :size] @ fits)[..., 0]
            left = np.maximum(1 - (fits * right[:, :size]).sum(axis=(1, 2)) / wanted.sum(), 1e-12)
            if "infidelity" not in model.aims.errors:
                left = (values**2 @ (weights - wanted)[kept]) / (
                    values**2 @ weights[kept]
                ) + left / 20
            misses = np.log(left / options.error)
            for index in np.argsort(np.log(blocks) + _HOPE["leakage"] * np.maximum(misses, -1))[:2]:
                half = np.append(fits[index, 0], fits[index, 1::2, 0] + 1j * fits[index, 2::2, 0])
                fit = replace(polynomials[index], degree=degree).with_series(half)
                if scores := [self.score((*before, stage)) for stage in make(fit)]:
                    yield min(scores, key=promise)
            if misses.min() < -1.5:
                return
