"""What each part of a circuit costs, in the gates that are being minimised."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from qss_compiler.circuits.fault_tolerant import block_t_count
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block
from qss_compiler.circuits.reflections import reflection_cx, zero_reflection
from qss_compiler.circuits.trotter import evolution
from qss_compiler.problem.problem import Problem

_T_A_ROTATION = 70
"""About what the report charges for a rotation. It varies only as the log of their number."""

_GENERIC = 0.1234
"""An angle that is no multiple of pi / 4."""


class CxCosts:
    """CX gates.

    Attributes:
        prepare: One preparation of psi.
        rotation: One rotation of the ancilla.
    """

    rotation = 0.0

    def __init__(self, problem: Problem) -> None:
        self.num_qubits, self._evolution = problem.num_qubits, evolution(problem.hamiltonian)
        self.prepare = self._count(Block("prepare", "state_preparation", problem.state.gates))
        self._ends = cache(self._one_and_two_steps)
        self.reflection: Callable[[int, bool], float] = cache(self._reflection)

    def block(self, formula: ProductFormula) -> tuple[float, float]:
        """A block's cost, and the part of it that grows with the steps. These may be fractional."""
        first, second = self._ends(formula.order, formula.control)
        return first + (formula.steps - 1) * (second - first), formula.steps * (second - first)

    def _one_and_two_steps(self, order: int, control: str) -> list[float]:
        return [self._block(ProductFormula(order, steps, control)) for steps in (1, 2)]  # type: ignore[arg-type]

    def _count(self, block: Block) -> float:
        return block.two_qubit

    def _block(self, formula: ProductFormula) -> float:
        return self._evolution.two_qubit(formula)

    def _reflection(self, qubits: int, clean: bool) -> float:
        return reflection_cx(qubits, clean=clean)


class TCosts(CxCosts):
    """T gates, by the report's model."""

    rotation = 2.0 * _T_A_ROTATION

    def _count(self, block: Block) -> float:
        return block_t_count(block, _T_A_ROTATION)

    def _block(self, formula: ProductFormula) -> float:
        blocks, smallest = self._evolution, ProductFormula.cheapest(min(formula.order, 2))
        if formula != smallest and not blocks.fits(formula):
            # A block that is only being compared must not be refused for its size.
            return self._block(smallest) * blocks.gates(formula) / blocks.gates(smallest)
        tau = _GENERIC / (self._evolution.hamiltonian.one_norm or 1)
        return self._count(self._evolution.block(formula, tau))

    def _reflection(self, qubits: int, clean: bool) -> float:
        blocks = zero_reflection(range(qubits), _GENERIC, clean=qubits if clean else None)
        return sum(map(self._count, blocks))
