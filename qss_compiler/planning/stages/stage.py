"""What every kind of stage knows: its response to an energy, its cost and its gates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from qss_compiler.circuits.program import Step
from qss_compiler.planning.amplification import Amplification, AmplificationRule
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.polynomials import Polynomial, rounded
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.stages.builder import Builder


class Response(NamedTuple):
    """What a stage does to each node, under exact evolution.

    Attributes:
        amplitude: The factor on its amplitude.
        power: The factor on its weight.
        pull: Takes cotangents of those two, or None for the first. It returns those of the stage's
            parameters and of the nodes' offsets.
        survival: The share of psi that passes each measurement before the stage's last.
        marked: The weight under the profile, where the stage searches for it.
    """

    amplitude: np.ndarray
    power: np.ndarray
    pull: Callable[[np.ndarray | None, np.ndarray], tuple[np.ndarray, np.ndarray]]
    survival: tuple[float, ...] = ()
    marked: float = 0.0


@dataclass(frozen=True)
class Stage(ABC):
    """A part of a circuit that ends with its ancilla measured.

    Attributes:
        polynomial: What its sequences apply.
        amplification: Its rounds of amplitude amplification. Only a first stage can have any.
    """

    polynomial: Polynomial
    amplification: Amplification = field(default_factory=Amplification)

    kind: ClassVar[str]
    """Its name in reports."""

    has_profile: ClassVar[bool] = True
    """Whether its degree and its profile's shape are free."""

    has_phase: ClassVar[bool] = False
    """Whether its response depends on the phases of its search."""

    @abstractmethod
    def response(self, nodes: Nodes, offsets: np.ndarray, sharpness: float) -> Response:
        """``offsets`` are from its centre, and ``sharpness`` is that of :func:`soft_max`."""

    @abstractmethod
    def simulate(self, builder: Builder, state: np.ndarray) -> Iterator[np.ndarray]:
        """The statevector that real Trotter blocks leave after each of its measurements."""

    @abstractmethod
    def steps(self, builder: Builder) -> list[Step]:
        """Its gates and measurements."""

    @property
    def passes(self) -> int:
        """How many times :meth:`simulate` applies the polynomial."""
        return 1

    @property
    def sequences(self) -> int:
        """How many times the circuit does."""
        return self.passes

    @property
    def distinct_sequences(self) -> int:
        """How many of those need angles of their own."""
        return 1

    @property
    def blocks(self) -> int:
        return round(2 * self.polynomial.degree) * self.sequences

    @property
    def evolution_time(self) -> float:
        return self.blocks * self.polynomial.formula.block_time(self.polynomial.tau)

    @property
    def work_qubits(self) -> int:
        return 0

    def overhead(self, costs: CxCosts) -> float:
        """The cost of all but its sequences."""
        return 0.0

    def cost(self, costs: CxCosts) -> tuple[float, float, float]:
        """Its cost, and the derivatives of that by the logs of its steps and its degree."""
        block, growing = costs.block(self.polynomial.formula)
        blocks = 2 * self.polynomial.degree * self.sequences
        evolving = blocks * (block + costs.rotation)
        fixed = self.sequences * costs.rotation + self.overhead(costs)
        return evolving + fixed, blocks * growing, evolving

    def success(self, passed: float, rule: AmplificationRule | None) -> float:
        """The success probability, if the circuit's response lets the weight ``passed`` through.

        With a rule, it is what a search by that rule can be counted on for.
        """
        return passed

    def fitted(self, marked: float, passed: float, rule: AmplificationRule, costs: CxCosts) -> Self:
        """With the search that suits those two weights, where the rule fixes one."""
        return self

    def changed(self, **polynomial: Any) -> Self:
        """With other fields in its polynomial."""
        return replace(self, polynomial=replace(self.polynomial, **polynomial))

    def settled(self, tau: float | None, shift: float) -> Self:
        """As it will be built. See :meth:`Polynomial.settled`."""
        search = replace(self.amplification, weight=rounded(self.amplification.weight))
        return replace(self, polynomial=self.polynomial.settled(tau, shift), amplification=search)
