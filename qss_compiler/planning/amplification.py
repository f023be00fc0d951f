"""The kinds of amplitude amplification, and how many rounds of it pay."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qss_compiler.limits import MAX_ROUNDS
from qss_compiler.planning.options import Options
from qss_compiler.qsp import search

_MATCHED_OPTIMUM = 1.1656
"""The x that minimises x / sin^2 x: it is cheaper to stop short and sometimes try again."""

_FIXED_POINT_OPTIMUM = 1.0887
"""The x that minimises x / tanh^2 x."""

_SOFT_EDGE_YIELD = 0.7
"""Soft edges waste part of each round, so a search made for this share of the weight can pay."""

_MATCHED_SHARE, _FIXED_POINT_SHARE = 0.5, 0.25
"""The share of the error target that each kind of search may leave unmarked."""

_COARSE_SUCCESS = 0.8
"""What a search before a filter must reach. More costs more in rounds than it saves in repeats."""

_COARSE_FAILURE_SHARE = 3
"""That search gets one part in this many of the failures that ``min_success`` allows."""


@dataclass(frozen=True)
class Amplification:
    """No amplification. Each subclass is a kind of it.

    Attributes:
        rounds: Pairs of reflections. The paper's d is twice this, plus 1.
        weight: The weight that the phases are made for: its value, or p_*.
    """

    kind: ClassVar[str] = "none"
    rounds: int = 0
    weight: float = 1.0

    def phases(self) -> np.ndarray:
        """One row a round: the phase that marks, and the phase that reflects about the start."""
        return np.zeros((0, 2))

    def success(self, passed: float) -> float:
        """The marked weight after the search, from ``passed`` before it."""
        return min(1.0, search.search_success(self.phases(), passed))

    def assured(self) -> float:
        """The marked weight that it reaches from ``weight`` or more."""
        return self.success(self.weight)

    def parameters(self) -> dict[str, float]:
        """What the phases are made for, under the report's names."""
        return {}


@dataclass(frozen=True)
class Grover(Amplification):
    """Full reflections, whatever the weight."""

    kind = "grover"

    def phases(self) -> np.ndarray:
        return np.full((self.rounds, 2), math.pi / 2)


@dataclass(frozen=True)
class Matched(Amplification):
    """One phase, matched to a known weight so that the search does not overshoot."""

    kind = "matched"

    @classmethod
    def with_phase(cls, rounds: int, phase: float) -> Matched:
        return cls(rounds, min(math.sin(math.pi / (4 * rounds + 2)) / math.sin(phase), 1.0) ** 2)

    def phases(self) -> np.ndarray:
        return np.full((self.rounds, 2), search.matched_phase(self.weight, self.rounds))

    def assured(self) -> float:
        return search.matched_success(self.weight, self.rounds)

    def parameters(self) -> dict[str, float]:
        return {"matched_weight": self.weight}


@dataclass(frozen=True)
class FixedPoint(Amplification):
    """Phases that serve every weight from p_* up. ``delta`` is the Delta asked for, if any."""

    kind = "fixed_point"
    delta: float | None = None

    def phases(self) -> np.ndarray:
        return search.fixed_point_phases(self.weight, self.rounds).reshape(-1, 2)

    def assured(self) -> float:
        return max(1 - search.fixed_point_delta(self.weight, self.rounds) ** 2, 1e-300)

    def parameters(self) -> dict[str, float]:
        delta = self.delta or search.fixed_point_delta(self.weight, self.rounds)
        return {"p_star": self.weight, "delta": delta}


@dataclass(frozen=True)
class AmplificationRule:
    """Chooses searches for one problem.

    Attributes:
        window_weight: p_A, as far as it is known.
        bound: p_*, where the search must be fixed-point, and None where p_A can be relied on.
        options: For the targets, ``p_star`` and ``delta``.
    """

    window_weight: float
    bound: float | None
    options: Options

    @property
    def least_success(self) -> float:
        return self.options.least_success(self.window_weight)

    def of_rounds(self, rounds: int, passed: float) -> Amplification:
        """The search of this length around a filter that lets the weight ``passed`` through."""
        known = passed if self.bound is None else self.bound * passed / self.window_weight
        weight = min(max(known, 1e-30), 1 - 1e-12)
        if self.bound is None:
            return Matched(rounds, weight)
        return FixedPoint(rounds, weight, self.options.delta)

    def around_filter(self, passed: float, cost: Callable[[int], float]) -> Amplification:
        """The best length for that search, given the cost of each number of rounds."""
        weight, repeats = self.of_rounds(0, passed).weight, self.options.objective.repeats
        inverse = math.asin if self.bound is None else math.atanh
        optimum = _MATCHED_OPTIMUM if self.bound is None else _FIXED_POINT_OPTIMUM
        angle = inverse(math.sqrt(weight))
        fewest = _rounds_to(inverse(math.sqrt(self.least_success)) / angle)
        trials = [repeats * (int((optimum / angle - 1) / 2) + more) for more in (-1, 0, 1)]
        if self.options.delta is not None:
            trials = [search.fixed_point_rounds(weight, self.options.delta)]
        searches = [self.of_rounds(min(max(fewest, k), MAX_ROUNDS), passed) for k in trials]
        return min(searches, key=lambda each: cost(each.rounds) / each.assured())

    def final_searches(self, share: float) -> list[Amplification]:
        """Searches to try for ``share`` of p_A. What they leave unmarked counts as error."""
        error, delta = self.options.error, self.options.delta
        if self.bound is not None:
            bound = self.bound * share
            k = search.fixed_point_rounds(bound, delta or math.sqrt(_FIXED_POINT_SHARE * error))
            return [FixedPoint(k, bound, delta)] if k <= MAX_ROUNDS else []
        weight = share * self.window_weight
        certain, spare = (search.certain_rounds(w) for w in (weight, _SOFT_EDGE_YIELD * weight))
        enough = 1 - _MATCHED_SHARE * error
        short = [k for k in range(1, certain) if search.matched_success(weight, k) > enough][:1]
        return [Matched(k, weight) for k in dict.fromkeys((*short, max(1, certain), max(1, spare)))]

    def coarse_searches(self, covered: float) -> list[Amplification]:
        """Searches before a filter. That flags what they leave unmarked, so they can be loose."""
        if self.bound is None:
            certain = search.certain_rounds(covered)
            return [
                Matched(k, min(covered, 1.0))
                for k in dict.fromkeys(
                    (max(certain, 1), max(certain - 1, 1), max(round(0.7 * certain), 1))
                )
            ]
        share = covered / self.window_weight
        # A user's bound is about the window alone, and says nothing of what lies beside it.
        bound = self.bound * (min(share, 1) if self.options.p_star else share)
        bound = min(max(bound, 1e-12), 0.999)
        success = max(_COARSE_SUCCESS, 1 - (1 - self.least_success) / _COARSE_FAILURE_SHARE)
        rounds = _rounds_to(math.atanh(math.sqrt(success)) / math.atanh(math.sqrt(bound)))
        return [FixedPoint(min(rounds, MAX_ROUNDS), bound)]


def _rounds_to(degree: float) -> int:
    return max(1, math.ceil((degree - 1) / 2))
