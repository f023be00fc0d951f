"""Local minimisation of a candidate's cost, subject to its targets.

The error ripples with every parameter and the cost jumps with the rounds, which throws gradient
methods off. A simplex search on a penalised cost copes with both.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import minimize

from qss_compiler.planning.model.cost_model import Landscape, Point, Score
from qss_compiler.planning.plan import Coarse
from qss_compiler.qsp.profiles import Profile

EFFORT = 1e8
"""The most work in a descent or in any one score, as :meth:`Landscape.effort` counts it."""

_SCORES_PER_PARAMETER = 45


def descend(
    landscape: Landscape,
    start: Point,
    free: set[str],
    *,
    reach: float,
    longest_tau: float,
    most_degree: int,
) -> Score:
    """The best score met while varying the shapes, and whichever of these is in ``free``:
    "tau", "degree", "steps" and "coarse", the degree of coarse reflections.

    ``reach`` scales the first steps: 1 to explore, and less to polish.
    """
    profile = start.profile
    window = landscape.knowledge.problem.window
    resolution = min(max(profile.width, window.width), 4 / (start.degree * start.tau))
    strides = {"center": 0.15 * resolution, "width": 0.4 * resolution}
    if not profile.blur:
        strides["taper"] = -1.0
    if landscape.method == "reflection" and start.search.kind == "matched":
        strides["detuning"] = 0.12
    strides |= {name: -0.2 for name in ("degree", "steps", "coarse") if name in free}
    if "tau" in free:
        strides["tau"] = 0.12
    if start.coarse:
        strides |= {"coarse_width": -0.15, "coarse_taper": -0.7}

    def point_at(x: np.ndarray) -> Point:
        move = defaultdict(float, zip(strides, (x * list(strides.values())).tolist(), strict=True))
        tau = min(start.tau * _factor(move["tau"]), max(longest_tau, start.tau))

        def moved_degree(name: str, degree: float) -> float:
            # The total time moves apart from tau, as the errors depend on them separately.
            if name not in free:
                return degree
            return min(max(degree * _factor(move[name]) * start.tau / tau, 1), most_degree)

        def moved(shape: Profile, width: float, taper: float) -> Profile:
            width, taper = max(abs(width), 1e-3 * resolution), min(abs(shape.taper + taper), 40)
            return Profile(shape.center + move["center"], width, shape.blur, taper)

        if coarse := start.coarse:
            width = coarse.profile.width * _factor(move["coarse_width"])
            shape = moved(coarse.profile, width, move["coarse_taper"])
            coarse = Coarse(shape, moved_degree("coarse", coarse.degree))
        return Point(
            start.order,
            max(1.0, start.steps * _factor(move["steps"])),
            tau,
            moved_degree("degree", start.degree),
            moved(profile, profile.width + move["width"], move["taper"]),
            start.search,
            start.detuning * _factor(move["detuning"]),
            coarse,
        )

    scores: list[Score] = []

    def penalised(x: np.ndarray) -> float:
        scores.append(landscape.score(point_at(x)))
        return _merit(scores[-1])

    size = len(strides)
    most = min(_SCORES_PER_PARAMETER * size * math.sqrt(reach), EFFORT / landscape.effort(start))
    minimize(
        penalised,
        np.zeros(size),
        method="Nelder-Mead",
        options={
            "initial_simplex": reach * np.vstack([np.zeros(size), np.eye(size)]),
            "maxfev": math.ceil(most),
            "xatol": 0.1,
            "fatol": 2e-3,
        },
    )
    # More degree mends a small miss, so while that is free a miss may beat a dearer hit.
    return min(scores, key=_merit if "degree" in free else lambda score: score.rank)


def _merit(score: Score) -> float:
    """The log of the cost, plus a penalty with a rounded corner just inside the targets."""
    miss = score.excess + 0.01
    return math.log1p(score.cost) + 1.25 * (miss + math.hypot(miss, 0.02))


def _factor(move: float) -> float:
    return math.exp(min(max(move, -3), 3))
