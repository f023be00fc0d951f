"""Two filters that bracket a window's weight, whatever the spectrum.

A filter f passes the integral of f^2, and no polynomial has sharp edges. The inner filter's edges
lie inside the window, so it passes less than p_A. The outer one's lie outside, so it passes more.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qss_compiler.checks import one_of, whole
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.resolution import (
    TROTTER_ERROR,
    Shape,
    edge_width,
    flat_filter,
    resolution_plan,
)
from qss_compiler.planning.plan import Plan
from qss_compiler.problem.problem import Problem

MAX_GROVER_ROUNDS = 256
SIDES = ("inner", "outer")

_ROUNDS = 8


@dataclass(frozen=True)
class Calibration:
    """What the two filters' success probabilities say of p_A.

    Attributes:
        inner_scale: The inner filter's f^2 on its plateau.
        outer_scale: The outer one's.
        stray: The inner one's greatest f^2 outside the window.
        sag: The outer one's least f^2 inside the window.
        trotter_error: The infidelity that Trotter steps may add.
    """

    inner_scale: float
    outer_scale: float
    stray: float
    sag: float
    trotter_error: float

    def estimate(self, inner: float, outer: float) -> float:
        return min(1.0, (inner / self.inner_scale + outer / self.outer_scale) / 2)

    def lowest(self, inner: float) -> float:
        mixed = self.trotter_error
        return max(0.0, inner - self.stray - mixed) / (1 + math.sqrt(mixed)) ** 2

    def highest(self, outer: float) -> float:
        mixed = self.trotter_error
        return min(1.0, (outer + mixed) / self.sag / (1 - math.sqrt(mixed)) ** 2)


@dataclass(frozen=True)
class Bracket:
    """The circuits for a window's weight: each of two filters, with each number of rounds."""

    problem: Problem
    method: str
    resolution: float
    rounds: tuple[int, ...]
    plans: dict[str, Plan]
    calibration: Calibration


def circuit_name(side: str, rounds: int) -> str:
    return f"{side}-{rounds}"


def bracket(
    problem: Problem,
    *,
    method: str = "measure",
    rounds: int | None = None,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
) -> Bracket:
    """The arguments are those of ``window_weight``."""
    powers = _powers(method, rounds)
    hamiltonian, window = problem.hamiltonian, problem.window
    edge = edge_width(problem, resolution, 0.1)
    foot = window.width / 2 + 1.5 * edge
    reach = max(abs(window.center - hamiltonian.constant) + hamiltonian.one_norm, foot)
    flat = flat_filter(problem, period=reach + foot, edge=edge, trotter_error=trotter_error)
    inner = flat.reshaped(width=window.width - edge)
    inside = Shape.of(inner)
    # f^2 is narrower than f. With that made up, the mean of the two is right for a flat spectrum.
    lost = inner.profile.width - inside.step * float(inside.values @ inside.values)
    outer = flat.reshaped(width=window.width + edge + 2 * lost)
    outside = Shape.of(outer)
    beyond = np.abs(inside.offsets) >= window.width / 2 - inside.step
    within = np.abs(outside.offsets) <= window.width / 2 + outside.step
    calibration = Calibration(
        inner_scale=inside.scale**2,
        outer_scale=outside.scale**2,
        stray=float(np.abs(inside.scale * inside.values[beyond]).max()) ** 2,
        sag=float(outside.scale * outside.values[within].min()) ** 2,
        trotter_error=0.0 if evolution(hamiltonian).is_exact else float(trotter_error),
    )
    plans = {
        circuit_name(side, count): resolution_plan(single, count)
        for side, single in zip(SIDES, (inner, outer), strict=True)
        for count in powers
    }
    return Bracket(problem, method, edge, powers, plans, calibration)


def _powers(method: str, rounds: int | None) -> tuple[int, ...]:
    if one_of("method", method, ("measure", "amplitude")) == "measure":
        if rounds is not None:
            raise QssError(
                f"{option('rounds')} is for amplitude estimation. Add "
                f"{option('method', 'amplitude')}."
            )
        return (0,)
    most = whole("rounds", _ROUNDS if rounds is None else rounds, 1, MAX_GROVER_ROUNDS)
    return tuple(sorted({0, *(most >> halvings for halvings in range(most.bit_length()))}))
