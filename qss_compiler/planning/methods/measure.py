"""One filter, post-selected."""

from __future__ import annotations

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses
from qss_compiler.planning.stages.filters import Filter


class _Measure(Method):
    name, preference, amplifies = "measure", 0, False

    def candidates(self, guesses: InitialGuesses) -> list[Score]:
        return guesses.ending((), lambda polynomial: [Filter(polynomial)])


METHOD = _Measure()
