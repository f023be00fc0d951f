"""Controlled blocks of Trotterised evolution, for any Pauli sum."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

from qss_compiler.circuits.arrangement import arrange
from qss_compiler.circuits.canonical import renumbered
from qss_compiler.circuits.frames import conjugated
from qss_compiler.circuits.grouping import Layer, Masks
from qss_compiler.circuits.layout import Layout
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block
from qss_compiler.circuits.reversal import nearby_strings
from qss_compiler.errors import QssError
from qss_compiler.gates import Gate, rz
from qss_compiler.limits import MAX_BLOCK_GATES
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.progress import task

_OTHER_STRINGS, _NEARLY_AS_FEW = 4, 1.05
"""How many other strings a router is offered, and their most CX as a multiple of the chosen one's.
Dearer strings were not seen to route better."""


class Evolution:
    """Builds one Hamiltonian's blocks. The ancilla is the qubit after the system's.

    Blocks are built in an order of the qubits and a frame, the working frame, that are found from
    the terms. Everything here is on the user's qubit numbers, and blocks act in the user's frame.

    Attributes:
        hamiltonian: H, as the user gave it.
        ranking: The qubits in canonical order. It is the same for every relabelling of H, up to
            H's symmetries.
        frame: One-qubit gates F that take a state from the user's frame to the working one.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        with task("Grouping terms"):
            self.ranking, self.frame, self._layouts = arrange(hamiltonian)
        self._lines: dict[tuple[str, int, str], list[int]] = {}
        self._latest: tuple[ProductFormula, float, Block] | None = None

    @cached_property
    def working(self) -> Hamiltonian:
        """F H F†, which is H in the working frame, without terms that are rounding error."""
        ranked = self._layouts.hamiltonian
        if not self.frame and len(ranked.terms) == len(self.hamiltonian.terms):
            return self.hamiltonian
        terms = [renumbered(term, self.ranking) for term in ranked.terms]
        return Hamiltonian.from_terms([*terms, ("", (), ranked.constant)], ranked.num_qubits)

    @cached_property
    def layers(self) -> list[Layer]:
        """The terms of ``working``, in layers whose exponentials are exact."""
        return self._unranked(self._layouts.layers)

    def ordered_layers(self, formula: ProductFormula) -> list[Layer]:
        """The layers from the outside of the formula's step inwards."""
        return [self.layers[index] for index in self.order(formula)]

    def order(self, formula: ProductFormula) -> tuple[int, ...]:
        """Their places in ``layers``."""
        places = {layer[0]: index for index, layer in enumerate(self._layouts.layers)}
        return tuple(places[layer[0]] for layer in self._layouts.cheapest(formula)[1].layers)

    @property
    def is_exact(self) -> bool:
        """Whether a block has no Trotter error at all."""
        return len(self._layouts.layers) <= 1

    def two_qubit(self, formula: ProductFormula) -> int:
        """A bound on a block's CX count. It misses only pairs that cancel between clusters."""
        return self._layouts.cheapest(formula)[0]

    def gates(self, formula: ProductFormula) -> int:
        """A bound on a block's gates of every kind, but for those of its controlled string."""
        layout = self._layouts.cheapest(formula)[1]
        return layout.total(layout.gates, formula)

    def interpolated(
        self, count: Callable[[ProductFormula], int], formula: ProductFormula
    ) -> float:
        """One of those counts, on the line through one step and two. Steps may be fractional."""
        key = count.__name__, formula.order, formula.control
        if key not in self._lines:
            self._lines[key] = [count(formula.with_steps(steps)) for steps in (1, 2)]
        first, second = self._lines[key]
        return first + (formula.steps - 1) * (second - first)

    def fits(self, formula: ProductFormula) -> bool:
        """Whether the block is small enough to build."""
        return self.gates(formula) <= MAX_BLOCK_GATES

    def check_fits(self, formula: ProductFormula) -> None:
        if not self.fits(formula):
            raise QssError(
                f"One block of order {formula.order}, with {formula.steps:,} Trotter "
                f"step{'s' * (formula.steps > 1)}, would have over {MAX_BLOCK_GATES:,} gates, "
                "which is the limit. It is smaller with fewer steps, a lower order, or fewer "
                "terms in the Hamiltonian."
            )

    def block(self, formula: ProductFormula, tau: float) -> Block:
        """The controlled block, with the constant term's phase on the ancilla."""
        if self._latest and self._latest[:2] == (formula, tau):
            return self._latest[2]
        self.check_fits(formula)
        self._latest = formula, tau, self._built(self._layouts.cheapest(formula)[1], formula, tau)
        return self._latest[2]

    def other_strings(self, formula: ProductFormula) -> list[Masks]:
        """A few controlled strings, besides the chosen one, that need hardly more CX."""
        cost, layout = self._layouts.cheapest(formula)
        if (own := layout.control.string) is None:
            return []
        nearby = nearby_strings(own, self._layouts.layers, self.hamiltonian.num_qubits)
        costs = {s: layout.with_string(s).cost(formula) for s in dict.fromkeys(nearby) if s != own}
        cheap = [string for string in costs if costs[string] <= _NEARLY_AS_FEW * cost]
        return sorted(cheap, key=costs.__getitem__)[:_OTHER_STRINGS]

    def block_with(self, string: Masks, formula: ProductFormula, tau: float) -> Block:
        """The unitary of :meth:`block`, made with one of :meth:`other_strings`."""
        layout = self._layouts.cheapest(formula)[1]
        directed = layout.control.string is not None
        return self._built(layout.with_string(string) if directed else layout, formula, tau)

    def _built(self, layout: Layout, formula: ProductFormula, tau: float) -> Block:
        ancilla = self.hamiltonian.num_qubits
        gates = layout.block_gates(formula, tau)
        if self.ranking != tuple(range(ancilla)):
            numbers = (*self.ranking, ancilla)
            moved = {old: tuple(numbers[q] for q in old) for old in {g.qubits for g in gates}}
            gates = [Gate(name, moved[qubits], params) for name, qubits, params in gates]
        gates = conjugated(list(self.frame), gates)
        if self.hamiltonian.constant:
            gates.append(rz(self.hamiltonian.constant * tau, ancilla))
        with task("Merging gates"):
            return Block("evolve", "evolution", simplified(gates))

    def _unranked(self, layers: Iterable[Layer]) -> list[Layer]:
        return [
            tuple(tuple(renumbered(term, self.ranking) for term in cluster) for cluster in layer)
            for layer in layers
        ]


@lru_cache(maxsize=4)
def evolution(hamiltonian: Hamiltonian) -> Evolution:
    """The builder for a Hamiltonian, shared so that planning and assembly group terms once."""
    return Evolution(hamiltonian)
