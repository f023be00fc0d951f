"""A search by energy reflections, alone or before one filter.

Before a filter the reflections are short and soft, and need only gather psi near the window. The
long polynomial that cuts the edges then runs once, and not in every round.
"""

from __future__ import annotations

from collections.abc import Iterator

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, Stages
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections


class _Reflection(Method):
    name, preference, is_real = "reflection", 2, False

    def stage(self, polynomial: Polynomial) -> Reflections:
        return Reflections(polynomial)

    def admits(self, stages: Stages) -> bool:
        return len(stages) <= 2 and stages[-1].has_profile

    def candidates(self, guesses: InitialGuesses) -> Iterator[Score]:
        yield from guesses.lone_searches
        if not guesses.model.options.has_one_polynomial:
            for search in guesses.searches:
                yield from guesses.ending(search, lambda polynomial: [Filter(polynomial)])


METHOD = _Reflection()
