"""How much amplification pays, and what a whole circuit then costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qss_compiler.limits import MAX_ROUNDS
from qss_compiler.planning.model.spectral_model import Knowledge
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Search
from qss_compiler.qsp.search import (
    certain_rounds,
    fixed_point_delta,
    fixed_point_rounds,
    matched_success,
    search_success,
)

_MODEL_TRUST = 0.7
"""The share of a moment model's p_A that is taken as p_*."""

_MATCHED_OPTIMUM = 1.1656
"""The x that minimises x / sin^2 x: it is cheaper to stop short and sometimes try again."""

_FIXED_POINT_OPTIMUM = 1.0887
"""The x that minimises x / tanh^2 x."""


@dataclass(frozen=True)
class Prices:
    """CX counts of one state preparation and of one multi-controlled reflection."""

    prepare: int
    reflect: int

    def circuit(self, method: str, sequence: float, rounds: int) -> float:
        """The CX count of a whole circuit whose sequences cost ``sequence`` each."""
        sequences = rounds if method == "reflection" else 2 * rounds + 1
        return sequences * sequence + (2 * rounds + 1) * self.prepare + rounds * self.reflect


def weight_bound(knowledge: Knowledge, options: Options) -> float | None:
    """p_* where the search must be fixed-point, and None where p_A is known."""
    if options.p_star is not None:
        return options.p_star
    if knowledge.is_model:
        return _MODEL_TRUST * knowledge.weight
    return None if options.delta is None else knowledge.weight


def filter_search(
    passed: float, bound: float | None, sequence: float, prices: Prices, options: Options
) -> tuple[Search, float]:
    """The search with the least CX a success, and the success that it can be counted on for.

    Args:
        passed: The weight that one filter lets through.
        bound: A lower bound on that weight for fixed-point search, or None to match it.
        sequence: The filter's CX count.
        prices: The other parts' counts.
        options: For ``min_success`` and ``delta``.
    """
    least = options.least_success
    weight = min(max(passed if bound is None else bound, 1e-30), 1 - 1e-12)
    if bound is None:
        angle = math.asin(math.sqrt(weight))
        best, needed = _MATCHED_OPTIMUM / angle, math.asin(math.sqrt(least)) / angle
    else:
        angle = math.atanh(math.sqrt(weight))
        best, needed = _FIXED_POINT_OPTIMUM / angle, math.atanh(math.sqrt(least)) / angle
    fewest = max(1, math.ceil((needed - 1) / 2))
    trials = [max(fewest, int((best - 1) / 2) + more) for more in (-1, 0, 1)]
    if options.delta is not None:
        trials = [max(fewest, fixed_point_rounds(weight, options.delta))]

    def success(rounds: int) -> float:
        if bound is None:
            return matched_success(weight, rounds)
        return max(1 - fixed_point_delta(weight, rounds) ** 2, 1e-300)

    rounds = min(
        (min(trial, MAX_ROUNDS) for trial in trials),
        key=lambda trial: prices.circuit("filter", sequence, trial) / success(trial),
    )
    search = Search("matched" if bound is None else "fixed_point", rounds, weight)
    return search, success(rounds) if passed >= weight else filter_success(search, passed)


def filter_success(search: Search, passed: float) -> float:
    return min(1.0, search_success(search.phases(), passed))


def reflection_searches(weight: float, bound: float | None, options: Options) -> list[Search]:
    """Searches worth trying. Nothing flags what they leave unmarked, so it counts as error."""
    error = min(options.targets.values())
    if bound is None:
        certain = certain_rounds(weight)
        short = [k for k in range(1, certain) if 1 - matched_success(weight, k) < error / 2][:1]
        # Soft edges waste part of each round, so one to spare can pay.
        trials = dict.fromkeys((*short, max(1, certain), max(1, certain_rounds(0.7 * weight))))
        return [Search("matched", rounds, weight) for rounds in trials]
    rounds = fixed_point_rounds(bound, options.delta or math.sqrt(0.25 * error))
    return [Search("fixed_point", rounds, bound)] if rounds <= MAX_ROUNDS else []


def coarse_searches(weight: float, bound: float | None, options: Options) -> list[Search]:
    """Searches before a final filter. That flags what they leave unmarked, so they can be loose."""
    if bound is None:
        certain = certain_rounds(weight)
        return [Search("matched", k, min(weight, 1.0)) for k in (certain, certain - 1) if k > 0]
    return [coarse_fixed_point(bound, options)]


def coarse_fixed_point(bound: float, options: Options) -> Search:
    success = max(0.8, 1 - (1 - options.least_success) / 3)
    rounds = math.ceil((math.atanh(math.sqrt(success)) / math.atanh(math.sqrt(bound)) - 1) / 2)
    return Search("fixed_point", min(max(rounds, 1), MAX_ROUNDS), bound)
