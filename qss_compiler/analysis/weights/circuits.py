"""Two filters that bracket a window's weight, whatever the spectrum.

A filter f passes the integral of f^2, and no polynomial has sharp edges. The inner filter's edges
lie inside the window, so it passes less than p_A. The outer one's lie outside, so it passes more.
Grover rounds amplify what each passes (Brassard et al., arXiv:quant-ph/0005055).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qss_compiler.checks import whole
from qss_compiler.circuits.trotter import evolution
from qss_compiler.planning.first_filters import first_stepping
from qss_compiler.planning.methods.resolution import (
    Shape,
    checked_tau,
    edge_width,
    filter_time,
    filter_values,
    flat_filter,
    resolution_plan,
)
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stepping import TAIL, TROTTER_ERROR, Stepping, StepPlanner, largest_move
from qss_compiler.problem.problem import Problem

MAX_GROVER_ROUNDS = 256
SIDES = ("inner", "outer")

_ROUNDS = 8

_DRIFT = 0.05
"""Steps may move a level by this share of an edge. The two filters draw apart by as much."""


@dataclass(frozen=True)
class Calibration:
    """What the two filters' success probabilities say of p_A.

    Attributes:
        inner_scale: The inner filter's f^2 on its plateau.
        outer_scale: The outer one's.
        stray: The most that the inner one passes from outside the window.
        sag: The outer one's least f^2 inside the window.
        trotter_error: The infidelity that Trotter steps may add.
    """

    inner_scale: float = 1.0
    outer_scale: float = 1.0
    stray: float = 0.0
    sag: float = 1.0
    trotter_error: float = 0.0

    def estimate(self, inner: float, outer: float) -> float:
        return min(1.0, max(0.0, inner / self.inner_scale + outer / self.outer_scale) / 2)

    def lowest(self, inner: float) -> float:
        return float(np.clip(unmixed(inner - self.stray, self.trotter_error, -1), 0, 1))

    def highest(self, outer: float) -> float:
        return float(np.clip(unmixed(outer, self.trotter_error, 1) / self.sag, 0, 1))


def unmixed(passed: float | np.ndarray, mixing: float, side: int) -> float | np.ndarray:
    """The least (side -1) or most (1) that exact evolution passes, if Trotter steps pass this."""
    return (passed + side * mixing) / (1 - side * math.sqrt(mixing)) ** 2


@dataclass(frozen=True)
class Bracket:
    """The circuits for a window's weight: each of two filters, with each number of rounds."""

    problem: Problem
    method: str
    resolution: float
    rounds: tuple[int, ...]
    plans: dict[str, Plan]
    calibration: Calibration
    steps: Stepping


def circuit_name(side: str, rounds: int) -> str:
    return f"{side}-{rounds}"


def bracket(
    problem: Problem,
    *,
    method: str = "measure",
    rounds: int | None = None,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
    check_budget: float | None = None,
    first: bool = False,
    earlier: Stepping | None = None,
) -> Bracket:
    """The arguments are those of ``window_weight``. ``first`` asks for release 0.1's steps."""
    powers = _powers(rounds) if method == "amplitude" else (0,)
    hamiltonian, window = problem.hamiltonian, problem.window
    edge = edge_width(problem, resolution, 0.1)
    foot = window.width / 2 + 1.5 * edge
    if first:
        reach = max(abs(window.center - hamiltonian.constant) + hamiltonian.one_norm, foot)
        steps = first_stepping(problem, checked_tau(reach + foot, edge), trotter_error)
    else:
        planner = _Planner(problem, edge, trotter_error, check_budget)
        low, high = planner.span()
        reach = max(window.center - low, high - window.center, foot)
        steps = planner.plan(checked_tau(reach + foot + 2 * _DRIFT * edge, edge), earlier)
    filters = _filters(problem, edge, steps)
    inside, outside = map(Shape.of, filters)
    beyond = np.abs(inside.offsets) >= window.width / 2 - steps.drift - inside.step
    within = np.abs(outside.offsets) <= window.width / 2 + steps.drift + outside.step
    calibration = Calibration(
        inner_scale=inside.scale**2,
        outer_scale=outside.scale**2,
        stray=float(np.abs(inside.scale * inside.values[beyond]).max()) ** 2 + 2 * TAIL,
        sag=float(outside.scale * outside.values[within].min()) ** 2,
        trotter_error=0.0 if evolution(hamiltonian).is_exact else float(trotter_error),
    )
    plans = {
        circuit_name(side, count): resolution_plan(single, count)
        for side, single in zip(SIDES, filters, strict=True)
        for count in powers
    }
    return Bracket(problem, method, edge, powers, plans, calibration, steps)


def _filters(problem: Problem, edge: float, steps: Stepping) -> tuple[Polynomial, Polynomial]:
    width, gap = problem.window.width, edge + 2 * steps.drift
    inner = flat_filter(problem.window, edge, steps).reshaped(width=width - gap)
    inside = Shape.of(inner)
    # f^2 is narrower than f. With that made up, the mean of the two is right for a flat spectrum.
    lost = inner.profile.width - inside.step * float(inside.values @ inside.values)
    return inner, inner.reshaped(width=width + gap + 2 * lost)


class _Planner(StepPlanner):
    """Steps after which each filter passes what :class:`Calibration` allows for."""

    def __init__(self, problem: Problem, edge: float, error: float, budget: float | None) -> None:
        super().__init__(problem, filter_time(edge), error, budget)
        self._edge = edge

    def moved(self, energies: np.ndarray, shifts: np.ndarray) -> tuple[float, float]:
        window = self.problem.window
        return largest_move(energies, shifts, window.low - self._edge, window.high + self._edge)

    def fits(self, steps: Stepping) -> bool:
        return steps.mixing <= self.error and steps.drift <= _DRIFT * self._edge

    def trials(self, simulator: Simulator) -> float:
        return len(SIDES)

    def holds(self, steps: Stepping, simulator: Simulator) -> bool:
        offsets = self.truth.energies - self.problem.window.center
        drifted = offsets + steps.drift * np.linspace(-1, 1, 5)[:, None]
        for polynomial in _filters(self.problem, self._edge, steps):
            (passed,) = simulator.trial([Filter(polynomial)]).survival
            powers = filter_values(polynomial, drifted) ** 2
            least, most = np.array([powers.min(axis=0), powers.max(axis=0)]) @ self.truth.weights
            if unmixed(passed, self.error, -1) > most or unmixed(passed, self.error, 1) < least:
                return False
        return True


def _powers(rounds: int | None) -> tuple[int, ...]:
    most = whole("rounds", _ROUNDS if rounds is None else rounds, 1, MAX_GROVER_ROUNDS)
    return tuple(sorted({0, *(most >> halvings for halvings in range(most.bit_length()))}))
