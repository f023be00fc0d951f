"""Local minimisation of a candidate's cost, subject to its targets.

The error ripples with every parameter and the cost jumps with the rounds, which throws gradient
methods off. A simplex search on a penalised cost copes with both.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.stage import Stage

EFFORT = 1e8
"""The most work in a descent or in any one score, as :meth:`CostModel.effort` counts it."""

_STRIDES = {
    "center": 0.15,
    "width": 0.4,
    "taper": -1.0,
    "detuning": 0.12,
    "degree": -0.2,
    "steps": -0.2,
    "early_degree": -0.2,
    "tau": 0.12,
    "early_width": -0.15,
    "early_taper": -0.7,
}
"""First steps, which each change the cost by about a tenth and lead to a cheaper circuit. The last
box moves in resolutions, tapers move as they are, and the rest move in their logarithms."""

_RESOLUTION = 4
"""A polynomial of total time T resolves energies of about this over T."""

_SCORES_PER_PARAMETER = 45
_STOP = {"xatol": 0.1, "fatol": 2e-3}
"""A descent ends within a tenth of a stride and 0.2% of the cost, below what whole degrees undo."""

_MOST_TAPER, _LEAST_WIDTH, _MOST_MOVE = 40, 1e-3, 3
"""Beyond these a taper's ripples are rounding error, a box is a peak, and a move is a blunder."""

_PENALTY, _INSIDE, _CORNER = 1.25, 0.01, 0.02
"""A miss costs twice this power, more than mending it. The corner is rounded, and lies inside."""


def descend(
    model: CostModel,
    start: Candidate,
    free: set[str],
    *,
    reach: float,
    longest_tau: float,
    most_degree: int,
) -> Score:
    """The best score met while varying the shapes, and whichever of these is in ``free``:
    "tau", "steps", "degree", and "early_degree" for the stages before the last.

    ``reach`` scales the first steps: 1 to explore, and less to polish.
    """
    last = start.last
    widest = max(last.profile.width, model.spectral.problem.window.width)
    resolution = min(widest, _RESOLUTION / (last.degree * last.tau))
    varied = {"center", "width", *free, *["taper"] * (not last.profile.blur)}
    varied |= {"detuning" for stage in start.stages if stage.detuning is not None}
    varied |= {"early_width", "early_taper"} if start.stages[:-1] else set()
    strides = {name: stride for name, stride in _STRIDES.items() if name in varied}
    strides |= {name: strides[name] * resolution for name in ("center", "width")}

    def moved(stage: Stage, prefix: str, move: dict[str, float]) -> Stage:
        old, shape = stage.polynomial, stage.polynomial.profile
        tau = min(old.tau * _factor(move["tau"]), max(longest_tau, old.tau))
        degree = old.degree
        if f"{prefix}degree" in free:
            # The total time moves apart from tau, as the errors depend on them separately.
            degree *= _factor(move[f"{prefix}degree"])
            degree = min(max(degree * old.tau / tau, 1), most_degree)
        width = (
            shape.width * _factor(move["early_width"]) if prefix else shape.width + move["width"]
        )
        shape = replace(
            shape,
            center=shape.center + move["center"],
            width=max(abs(width), _LEAST_WIDTH * resolution),
            taper=min(abs(shape.taper + move[f"{prefix}taper"]), _MOST_TAPER),
        )
        formula = old.formula.with_steps(max(1.0, old.formula.steps * _factor(move["steps"])))
        detuning = stage.detuning and stage.detuning * _factor(move["detuning"])
        return replace(stage, polynomial=Polynomial(formula, tau, degree, shape), detuning=detuning)

    scores: list[Score] = []

    def penalised(x: np.ndarray) -> float:
        move = defaultdict(float, zip(strides, (x * list(strides.values())).tolist(), strict=True))
        early = (moved(stage, "early_", move) for stage in start.stages[:-1])
        scores.append(model.score(Candidate((*early, moved(start.stages[-1], "", move)))))
        return _merit(scores[-1])

    size = len(strides)
    most = min(_SCORES_PER_PARAMETER * size * math.sqrt(reach), EFFORT / model.effort(start))
    simplex = reach * np.vstack([np.zeros(size), np.eye(size)])
    limits = {"initial_simplex": simplex, "maxfev": math.ceil(most), **_STOP}
    minimize(penalised, np.zeros(size), method="Nelder-Mead", options=limits)
    # More degree mends a small miss, so while that is free a miss may beat a dearer hit.
    return min(scores, key=_merit if "degree" in free else lambda score: score.rank)


def _merit(score: Score) -> float:
    """The log of the cost, plus a penalty for a miss."""
    miss = score.excess + _INSIDE
    return math.log1p(score.cost) + _PENALTY * (miss + math.hypot(miss, _CORNER))


def _factor(move: float) -> float:
    return math.exp(min(max(move, -_MOST_MOVE), _MOST_MOVE))
