"""What a method is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, Stages
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.stage import Stage


class Method(ABC):
    """Proposes lists of stages. A file of this package that sets ``METHOD`` to one is planned.

    Attributes:
        name: Its value of the option ``method``.
        preference: Methods are listed in this order, and the first wins at equal cost.
        is_real: Whether its polynomials are real, as pyqsp needs.
        amplifies: Whether its success probability can pass the window's weight.
        is_chain: Whether it needs several stages, with cosines among them.
    """

    name: ClassVar[str]
    preference: ClassVar[int]
    is_real: ClassVar[bool] = True
    amplifies: ClassVar[bool] = True
    is_chain: ClassVar[bool] = False

    @abstractmethod
    def candidates(self, guesses: InitialGuesses) -> Iterable[Score]:
        """Rough candidates for the optimiser to start from."""

    def admits(self, stages: Stages) -> bool:
        """Whether a neighbour of one of its candidates is still of this method."""
        return len(stages) == 1

    def stage(self, polynomial: Polynomial) -> Stage:
        """Its stage for a state that needs no filtering."""
        return Filter(polynomial)
