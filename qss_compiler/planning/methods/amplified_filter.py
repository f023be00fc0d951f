"""One filter, with amplitude amplification around it."""

from __future__ import annotations

from qss_compiler.planning.amplification import Matched
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses
from qss_compiler.planning.stages.filters import AmplifiedFilter


class _Filter(Method):
    name, preference = "filter", 1

    def candidates(self, guesses: InitialGuesses) -> list[Score]:
        spare = bool(guesses.model.options.work_qubits)
        return guesses.ending(
            (), lambda polynomial: [AmplifiedFilter(polynomial, Matched(1), spare)]
        )


METHOD = _Filter()
