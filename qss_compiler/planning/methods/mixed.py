"""A coarse search by energy reflections, and then a chain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qss_compiler.planning.methods.chain import chains
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, Stages

_LONE, _SHORTER = 3, 0.7
"""This many searches that serve alone are also tried at this share of their degree, with a
cosine."""


class _Mixed(Method):
    name, preference, is_real, is_chain = "mixed", 4, False, True

    def admits(self, stages: Stages) -> bool:
        return len(stages) > 2 or not stages[-1].has_profile

    def candidates(self, guesses: InitialGuesses) -> Iterator[Score]:
        for lone in guesses.lone_searches[:_LONE] if not guesses.model.rule.bound else ():
            (first,) = lone.candidate.stages
            shorter = first.polynomial.with_degree(
                max(1, round(_SHORTER * first.polynomial.degree))
            )
            before = guesses.score([replace(first, polynomial=shorter)])
            yield guesses.score([*before.candidate.stages, guesses.next_cosine(before)])
        for search in guesses.searches:
            yield from chains(guesses, search, (1.0,))


METHOD = _Mixed()
