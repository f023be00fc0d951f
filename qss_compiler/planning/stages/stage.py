"""What every kind of stage knows: its response to an energy, its cost and its gates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Step
from qss_compiler.planning.amplification import Amplification, AmplificationRule
from qss_compiler.planning.polynomials import Polynomial, rounded
from qss_compiler.planning.sampling import Samples
from qss_compiler.planning.stages.builder import Builder


class CxCosts(NamedTuple):
    """The CX in one state preparation and in one block, on a system of ``num_qubits``."""

    num_qubits: int
    prepare: int
    block: Callable[[ProductFormula], float]


@dataclass(frozen=True)
class Stage(ABC):
    """A part of a circuit that ends with its ancilla measured.

    Attributes:
        polynomial: What its GQSP sequences apply.
        amplification: Its rounds of amplitude amplification. Only a first stage can have any.
        detuning: For phases that an optimiser may tune, the factor on the weight that they match.
    """

    polynomial: Polynomial
    amplification: Amplification = field(default_factory=Amplification)
    detuning: float | None = None

    adapts_rounds: ClassVar[bool] = False
    """Whether it takes as many rounds as the least success probability needs."""

    @abstractmethod
    def response(self, samples: Samples, amplitudes: np.ndarray) -> np.ndarray:
        """The factor on each energy's amplitude after the stage, under exact evolution."""

    @abstractmethod
    def simulate(self, builder: Builder, state: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The same for a statevector and real Trotter blocks. ``start`` is psi."""

    @abstractmethod
    def two_qubit(self, costs: CxCosts) -> float:
        """Its CX count."""

    @abstractmethod
    def steps(self, builder: Builder) -> list[Step]:
        """Its gates and measurements."""

    @property
    def passes(self) -> int:
        """How many times :meth:`response` and :meth:`simulate` apply the polynomial."""
        return 1

    @property
    def blocks(self) -> int:
        """How many controlled blocks it runs."""
        return 2 * round(self.polynomial.degree) * self.passes

    @property
    def evolution_time(self) -> float:
        return self.blocks * self.polynomial.formula.block_time(self.polynomial.tau)

    @property
    def distinct_sequences(self) -> int:
        """How many sequences need angles of their own."""
        return 1

    @property
    def work_qubits(self) -> int:
        return 0

    def fitted(self, samples: Samples, rule: AmplificationRule) -> Self:
        """With phases that suit the weight under its profile."""
        return self

    def amplified(self, passed: float, rule: AmplificationRule, costs: CxCosts) -> Self:
        """With the search that suits the weight ``passed``, which its response lets through."""
        return self

    def success(self, passed: float, *, assured: bool) -> float:
        """The success probability from that weight: the one expected, or the least ``assured``."""
        return passed

    def changed(self, **polynomial: object) -> Self:
        """With other fields in its polynomial."""
        return replace(self, polynomial=replace(self.polynomial, **polynomial))  # type: ignore[arg-type]

    def settled(self, tau: float | None) -> Self:
        """As it will be built. See :meth:`Polynomial.settled`."""
        search = replace(self.amplification, weight=rounded(self.amplification.weight))
        return replace(self, polynomial=self.polynomial.settled(tau), amplification=search)

    def sequence_cx(self, costs: CxCosts) -> float:
        return 2 * costs.block(self.polynomial.formula) * self.polynomial.degree
