"""Choose one qubit's three axes, to lie along as many given directions as they can."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.frames import AXES, Axis

_PARALLEL = 1e-9
"""Directions within this angle are one. It leaves room for a singular vector's error."""

_DEGENERATE = 1e-6
"""Singular values closer than this share of the largest don't tell their vectors apart."""

_TRIED = 6
"""Axes are built from pairs of this many directions, the most wanted ones."""


class Direction(NamedTuple):
    """A unit vector that should be an axis.

    Attributes:
        vector: Its components.
        weight: The cost of each axis that it has a component along.
        accuracy: The size of the coefficients that it rests on.
    """

    vector: Axis
    weight: float
    accuracy: float


def is_parallel(first: Axis, second: Axis) -> bool:
    (a, b, c), (x, y, z) = first, second
    return math.hypot(b * z - c * y, c * x - a * z, a * y - b * x) < _PARALLEL


def singular_axes(vectors: list[list[float]], weight: float) -> list[Direction]:
    """The singular vectors of some rows of three numbers, but for those that are not unique."""
    if len(vectors) == 1:
        (x, y, z), size = vectors[0], math.hypot(*vectors[0])
        return [Direction((x / size, y / size, z / size), weight, size)]
    _, values, axes = np.linalg.svd(np.array([*vectors, [0, 0, 0]]), full_matrices=False)
    first, second, third = values.tolist()
    gaps = first - second, min(first - second, second - third), second - third
    unique = [k for k, gap in enumerate(gaps) if gap > _DEGENERATE * first]
    # Only rows that all lie along one line are sure to show an axis of the sparsest frame.
    share = 1 if second < _DEGENERATE * first else 1 / 4
    return [Direction(tuple(axes[k].tolist()), weight * share, gaps[k] / 2) for k in unique]


def best_axes(couplings: list[Direction], field: list[Direction]) -> np.ndarray | None:
    """The rotation that leaves the directions the fewest components, or None if none helps."""
    directions = couplings + field
    used = [{k for k in range(3) if abs(d.vector[k]) > _PARALLEL} for d in directions]
    if all(len(axes) == 1 for axes in used[: len(couplings)]):
        taken = set().union(*used[: len(couplings)])
        if len(taken) > 1 or len(set().union(*used) - taken) <= 1:
            return None
    directions.sort(key=lambda direction: -direction.accuracy)
    vectors = np.array([direction.vector for direction in directions])
    weights = np.array([direction.weight for direction in directions])
    wanted = _most_wanted(vectors, weights)
    others = np.vstack([wanted, np.eye(3)])
    z = np.repeat(wanted, len(others), axis=0)
    y = np.cross(z, np.tile(others, (len(wanted), 1)))
    apart = np.linalg.norm(y, axis=1) > _DEGENERATE
    z, x = z[apart], np.cross(y[apart], z[apart])
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    trials = np.concatenate([[np.eye(3)], np.stack([x, np.cross(z, x), z], axis=1)])
    costs = (np.abs(trials @ vectors.T) > _PARALLEL).sum(axis=1) @ weights
    best = int(np.argmax(costs < costs.min() + weights.min() / 2))
    return trials[best] if best else None


def _most_wanted(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Distinct directions by their total weight, each as the first of the vectors along it."""
    totals: dict[int, float] = {}
    first: dict[tuple[float, ...], int] = {}
    products = (vectors[:, :, None] * vectors[:, None, :]).reshape(-1, 9).round(7)
    for index, (key, weight) in enumerate(zip(products.tolist(), weights.tolist(), strict=True)):
        leader = first.setdefault(tuple(key), index)
        totals[leader] = totals.get(leader, 0) + weight
    return vectors[sorted(totals, key=lambda index: -totals[index])[:_TRIED]]


def named_axes(coefficients: Sequence[Sequence[float]]) -> np.ndarray | None:
    """The rotation that renames the axes, from the couplings along each, or None if Z stays.

    Z is the axis of a symmetry between the other two, as where particles are conserved. Failing
    that, it is the one with the most terms.
    """
    norms = [math.hypot(*along) for along in coefficients]
    odd = {c for a, b, c in permutations(range(3)) if math.isclose(norms[a], norms[b])}
    if len(odd) == 3:
        return None
    z = odd.pop() if odd else max(range(3), key=lambda k: (len(coefficients[k]), norms[k]))
    return None if z == 2 else np.roll(np.array([*AXES.values()], dtype=float), 2 - z, axis=0)
