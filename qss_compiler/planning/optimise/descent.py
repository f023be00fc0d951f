"""Local minimisation of a candidate's cost, subject to its aims, by sequential quadratic steps."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from qss_compiler.planning.amplification import Matched
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import (
    CENTER,
    DEGREE,
    FREE,
    PHASE,
    STEPS,
    TAPER,
    TAU,
    WIDTH,
)
from qss_compiler.planning.stages.stage import Stage

MAX_PLANNED_DEGREE = 50_000
"""The highest degree that is tried on a spectrum of levels."""

MAX_RESOLUTION = 30_000
"""The greatest d' tau W that is tried on a smooth one. It gives an infidelity near 2e-5."""

REACH = 1.7
"""The most by which one descent changes a time or a degree, so that its nodes stay fine enough."""

LOW_DEGREE = 4
"""Below this a fractional degree would get its last coefficient too cheaply, so it stays whole."""

_LONGEST_TAU = 40
"""In safe taus. Where the spectrum is unreliable, a first stage keeps to one."""

_MOST_TAPER, _LEAST_WIDTH = 40, 1e-3
"""Beyond these a taper's ripples are rounding error, and a box is a peak."""

_COMPLEX_DEGREE = 24
"""Above this degree, coefficients stay real: a spectrum that dense is about even near the
window."""

_INSIDE, _TOLERANCE = 2e-3, 2e-4
"""A descent aims this far inside its targets, and stops at changes in log(cost) below the
second."""

_STRIDE = 0.4
"""The size of first steps, in each parameter's own scale."""


def descend(
    model: CostModel, start: Candidate, held: Collection[tuple[int, int]], iterations: int
) -> tuple[Score, float]:
    """The best score met, and the effort spent. ``held`` has (stage, parameter) pairs to keep."""
    nodes = model.nodes(start, room=REACH)
    parts = [_variables(model, stage, index, held) for index, stage in enumerate(start.stages)]
    origin, scale, low, high = np.hstack(parts)
    free = np.flatnonzero((scale > 0) & (low < high))
    cuts, scale = np.cumsum([part.shape[1] for part in parts])[:-1], _STRIDE * scale[free]
    scores: dict[bytes, Score] = {}
    slopes: dict[bytes, np.ndarray] = {}
    best = first = Score(model, start, nodes)
    count = 0

    def scored(x: np.ndarray) -> Score:
        nonlocal best, count
        if (key := x[:-1].tobytes()) not in scores:
            values = origin.copy()
            values[free] = np.clip(values[free] + scale * x[:-1], low[free], high[free])
            stages = map(_moved, start.stages, np.split(values, cuts), np.split(origin, cuts))
            scores.clear()
            scores[key] = Score(model, Candidate(tuple(stages)), nodes)
            best, count = min(best, scores[key], key=lambda score: score.merit), count + 1
        return scores[key]

    def slope(x: np.ndarray) -> np.ndarray:
        if (key := x[:-1].tobytes()) not in slopes:
            slopes.clear()
            slopes[key] = np.nan_to_num(np.hstack(scored(x).gradients())[:, free] * scale)
        return slopes[key]

    # The last variable is a slack that every aim may use, at a price, so a step always exists.
    slack = max(first.excess + _INSIDE, 0.0)
    ones = np.ones((len(first.excesses), 1))
    lower, upper = ((bound[free] - origin[free]) / scale for bound in (low, high))
    if len(free) and iterations:
        scores[np.zeros(len(free)).tobytes()] = first
        minimize(
            lambda x: math.log(scored(x).cost) + model.penalty(x[-1])[0],
            np.append(np.zeros(len(free)), slack),
            jac=lambda x: np.append(slope(x)[0], model.penalty(x[-1])[1]),
            method="SLSQP",
            bounds=np.array([[*lower, 0], [*upper, np.inf]]).T,
            constraints={
                "type": "ineq",
                "fun": lambda x: x[-1] - _INSIDE - np.array(scored(x).excesses),
                "jac": lambda x: np.hstack([-slope(x)[1:], ones]),
            },
            options={"maxiter": iterations, "ftol": _TOLERANCE},
        )
    return fitted(best), (count + 1) * model.effort(start, nodes)


def between(first: Candidate, second: Candidate, share: float) -> Candidate | None:
    """The candidate this share of the way to the second, if the two have the same whole numbers."""
    shapes = [
        [
            (s.kind, s.amplification.rounds, p.formula, p.degree, len(p.profile.free))
            for s, p in zip(c.stages, c.polynomials, strict=True)
        ]
        for c in (first, second)
    ]
    if shapes[0] != shapes[1]:
        return None
    ends = zip(first.stages, map(_vector, first.stages), map(_vector, second.stages), strict=True)
    return Candidate(tuple(_moved(stage, a + share * (b - a), a) for stage, a, b in ends))


def fitted(score: Score) -> Score:
    """With the search that the rule fixes for the weights that were found."""
    model, (first, *rest) = score.model, score.candidate.stages
    stage = first.fitted(score.responses[0].marked, score.passed, model.rule, model.costs)
    return score if stage == first else Score(model, Candidate((stage, *rest)), score.nodes)


def most_degree(model: CostModel, tau: float) -> float:
    smooth = model.spectral.provenance.is_smooth
    return max(MAX_RESOLUTION / (tau * model.width) if smooth else MAX_PLANNED_DEGREE, 1)


def longest_tau(model: CostModel, index: int) -> float:
    cautious = not model.spectral.is_reliable and (index == 0 or model.spectral.is_assumed)
    return (
        model.safe_tau
        if cautious
        else max(_LONGEST_TAU * model.safe_tau, 4 * math.pi / model.width)
    )


def _vector(stage: Stage) -> np.ndarray:
    polynomial, profile = stage.polynomial, stage.polynomial.profile
    logs = map(math.log, (polynomial.tau, polynomial.formula.steps, polynomial.degree))
    phase = stage.amplification.phases()[0, 0] if isinstance(stage.amplification, Matched) else 0
    half = np.array(profile.free, dtype=complex)
    shape = profile.center, profile.width, profile.taper**2, phase
    return np.array([*logs, *shape, *half.real, *half.imag])


def _moved(stage: Stage, vector: np.ndarray, origin: np.ndarray) -> Stage:
    """The stage with these parameters. One that has not moved keeps its exact value."""
    old, search = stage.polynomial, stage.amplification
    values = vector.tolist()
    tau, steps, degree = np.exp(vector[:CENTER] - origin[:CENTER]).tolist()
    real, imaginary = vector[FREE:].reshape(2, -1)
    profile = replace(
        old.profile,
        center=values[CENTER],
        width=values[WIDTH],
        taper=math.sqrt(abs(values[TAPER])),
        free=tuple((real + 1j * imaginary).tolist()),
    )
    formula = old.formula.with_steps(old.formula.steps * steps)
    polynomial = replace(
        old, formula=formula, tau=old.tau * tau, degree=old.degree * degree, profile=profile
    )
    if values[PHASE] != origin[PHASE]:
        search = Matched.with_phase(search.rounds, values[PHASE])
    return replace(stage, polynomial=polynomial, amplification=search)


def _variables(
    model: CostModel, stage: Stage, index: int, held: Collection[tuple[int, int]]
) -> np.ndarray:
    """Rows: each parameter's value, its scale or 0 if it is fixed, and its two bounds."""
    options, polynomial, value = model.options, stage.polynomial, _vector(stage)
    profile, formula, reach = polynomial.profile, polynomial.formula, math.log(REACH)
    scale = np.zeros(len(value))
    low, high = np.full(len(value), -np.inf), np.full(len(value), np.inf)
    resolution = min(1 / polynomial.time, model.width)

    def allow(slot: int, size: float, least: float, most: float) -> None:
        if (index, slot) not in held:
            scale[slot], low[slot], high[slot] = (
                size,
                min(least, value[slot]),
                max(most, value[slot]),
            )

    if not options.trotter_steps:
        allow(STEPS, 1, 0, math.log(model.most_steps(formula)))
    if not options.tau:
        longest = longest_tau(model, index)
        if not scale[STEPS]:
            longest = min(
                longest, polynomial.tau * model.longest_step(formula.order) / polynomial.step_time
            )
        # Aliases cross single levels sooner as the degree rises.
        size = (
            0.5 if model.spectral.provenance.is_smooth else 0.5 / math.sqrt(1 + polynomial.degree)
        )
        allow(TAU, size, value[TAU] - reach, min(value[TAU] + reach, math.log(longest)))
    if not profile.free or options.solver == "pyqsp" or polynomial.degree > _COMPLEX_DEGREE:
        allow(CENTER, resolution / 2, -np.inf, np.inf)
    if stage.has_profile and not profile.free:
        period = 2 * math.pi / polynomial.tau
        allow(
            WIDTH,
            1 / polynomial.time,
            _LEAST_WIDTH * resolution,
            min(period, REACH * (profile.width + 3 / polynomial.time)),
        )
        if not profile.blur:
            allow(TAPER, 3 + 3 * profile.taper, 0, _MOST_TAPER**2)
        if not options.degree and polynomial.degree >= LOW_DEGREE:
            most = math.log(most_degree(model, polynomial.tau))
            allow(
                DEGREE,
                0.7,
                max(math.log(LOW_DEGREE), value[DEGREE] - reach),
                min(value[DEGREE] + reach, most),
            )
    if count := len(profile.free):
        height = float(np.linalg.norm(polynomial.half_series()))
        scale[FREE:] = height * min(math.sqrt(options.error), 0.2) * 1.5
        scale[FREE + count] = 0
        if scale[CENTER]:
            scale[FREE + count :] = 0
    if stage.has_phase and isinstance(stage.amplification, Matched):
        allow(PHASE, 0.5, math.pi / (4 * stage.amplification.rounds + 2), math.pi / 2)
    return np.array([value, scale, low, high])
