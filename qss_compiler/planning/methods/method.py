"""What a method is, and the rough scales of a problem that it makes its proposals from."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.window import Window
from qss_compiler.qsp.profiles import Profile

TAPER_PER_LOG = 0.45
"""A Kaiser taper's ripple falls about as exp(-beta), so its square as exp(-beta / 0.45)."""

LIGHT_TAPER, MILD_TAPER = 1.5, 2.0
"""Tapers that keep edges sharp, for targets that can bear ripples of a few per cent."""

_TIGHT_ERROR = 3e-3
"""Below this target, ripples matter more than the width of the edges."""

_RIPPLE_LOSS = 6
"""Each energy reflection loses about four times its ripple's height, and this leaves a margin."""

_USUAL_SUCCESS = 0.3
"""The success probability to keep when none is asked for."""


@dataclass(frozen=True)
class Scales:
    """A problem's cost model, and the window's ``width`` less any part far outside psi."""

    model: CostModel
    width: float

    @property
    def quiet_taper(self) -> float:
        """The taper whose ripples are small beside the signal."""
        return -TAPER_PER_LOG * math.log(self.model.options.error * self.model.spectral.weight)

    @property
    def lossless_taper(self) -> float:
        """The taper whose ripples cost a search by reflections little of its success."""
        rounds = 1 / math.sqrt(self.model.rule.bound or self.model.spectral.weight)
        return math.log(_RIPPLE_LOSS * rounds / (1 - max(self.model.least_success, _USUAL_SUCCESS)))

    def share(self, profile: Profile) -> float:
        """The weight in a profile's box, over that in the window."""
        spectral = self.model.spectral
        return spectral.density.weight(Window(profile.center, profile.width)) / spectral.weight


class Method(ABC):
    """Proposes lists of stages. A file of this package that sets ``METHOD`` to one is planned.

    Attributes:
        name: Its value of the option ``method``. Variants of a method share one.
        preference: Methods are tried in this order, and the first wins at equal cost.
        is_real: Whether its polynomials are real, as pyqsp needs.
        amplifies: Whether its success probability can pass the window's weight.
    """

    name: ClassVar[str]
    preference: ClassVar[int]
    is_real: ClassVar[bool] = True
    amplifies: ClassVar[bool] = True

    @abstractmethod
    def stage(self, polynomial: Polynomial) -> Stage:
        """Its last stage, with no amplification."""

    def candidates(self, last: Polynomial, scales: Scales) -> Iterator[Candidate]:
        """Rough candidates that end with this polynomial. The optimiser finds its degree."""
        yield Candidate((self.stage(last),))

    def tapers(self, scales: Scales) -> list[float]:
        """The tapers to start that polynomial from."""
        tight = scales.model.options.error < _TIGHT_ERROR
        return [scales.quiet_taper, LIGHT_TAPER] if tight else [MILD_TAPER, 0.0]

    def suits(self, model: CostModel, found: Mapping[str, Score]) -> bool:
        """Whether it is worth a search, given what the methods before it have found."""
        return True
