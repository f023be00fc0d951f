"""Controlled blocks of Trotterised evolution, for any Pauli sum."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from qss_compiler.circuits.exponentials import Control, bits, layer_gates
from qss_compiler.circuits.frames import conjugated, controlled_pauli
from qss_compiler.circuits.grouping import Layer, layers
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.product_formulas import ProductFormula, schedule
from qss_compiler.circuits.program import Block
from qss_compiler.circuits.reversal import reversing_strings
from qss_compiler.errors import QssError
from qss_compiler.gates import Gate, rz
from qss_compiler.limits import MAX_BLOCK_GATES
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.progress import task, track


@dataclass(frozen=True)
class _Layout:
    """The layers from the outside of a step inwards, and each one's size under a control."""

    control: Control
    layers: tuple[Layer, ...]
    two_qubit: tuple[int, ...]
    gates: tuple[int, ...]

    def total(self, sizes: tuple[int, ...], formula: ProductFormula) -> int:
        """The sum of the layers' sizes over a block, from its first step and its second."""
        one, two = (
            sum(sizes[layer] for layer, _ in schedule(len(sizes), formula.order, steps))
            for steps in (1, 2)
        )
        return one + (round(formula.steps) - 1) * (two - one)

    def cost(self, formula: ProductFormula) -> int:
        x, z = self.control.string or (0, 0)
        return 2 * (x | z).bit_count() + self.total(self.two_qubit, formula)


class Evolution:
    """Builds one Hamiltonian's blocks. The ancilla is the qubit after the system's."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        with task("Grouping terms"):
            self.layers = layers(hamiltonian)
        self._layouts: dict[str, list[_Layout]] = {}
        self._chosen: dict[ProductFormula, tuple[int, _Layout]] = {}
        self._lines: dict[tuple[str, int, str], list[int]] = {}
        self._latest: tuple[ProductFormula, float, Block] | None = None

    @property
    def is_exact(self) -> bool:
        """Whether a block has no Trotter error at all."""
        return len(self.layers) <= 1

    def two_qubit(self, formula: ProductFormula) -> int:
        """A bound on a block's CX count. It misses only pairs that cancel between clusters."""
        return self._choose(formula)[0]

    def gates(self, formula: ProductFormula) -> int:
        """A bound on a block's gates of every kind, but for those of its controlled string."""
        layout = self._choose(formula)[1]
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
        layout = self._choose(formula)[1]
        control = layout.control
        steps = 1 if self.is_exact else round(formula.steps)
        runs = schedule(len(layout.layers), formula.order, steps)
        step_time = formula.block_time(tau) / steps
        pieces = {
            (layer, share): layer_gates(layout.layers[layer], share * step_time, control)
            for layer, share in track(set(runs), "Building a block", len(set(runs)))
        }
        gates = conjugated(_controlled_string(control), [g for s in runs for g in pieces[s]])
        if self.hamiltonian.constant:
            gates.append(rz(self.hamiltonian.constant * tau, control.ancilla))
        with task("Merging gates"):
            self._latest = formula, tau, Block("evolve", "evolution", simplified(gates))
        return self._latest[2]

    def _choose(self, formula: ProductFormula) -> tuple[int, _Layout]:
        if formula not in self._chosen:
            if formula.control not in self._layouts:
                self._layouts[formula.control] = self._lay_out(formula.control)
            priced = [(layout.cost(formula), layout) for layout in self._layouts[formula.control]]
            self._chosen[formula] = min(priced, key=lambda pair: pair[0])
        return self._chosen[formula]

    def _lay_out(self, kind: str) -> list[_Layout]:
        size = self.hamiltonian.num_qubits
        strings = [None] if kind == "plain" else reversing_strings(self.layers, size)
        layouts = []
        for string in track(strings, "Sizing blocks", len(strings)):
            control = Control(size, string)
            two_qubit, total = [], []
            for layer in self.layers:
                names = Counter(gate.name for gate in layer_gates(layer, 1.0, control))
                two_qubit.append(names["cx"])
                total.append(names.total())
            # The innermost layer runs once a sweep and the outermost merges with the next sweep's,
            # so the two dearest go there. The rest keep their order, which lets ladders cancel.
            dearest = sorted(range(len(total)), key=lambda index: -two_qubit[index])[:2]
            order = dearest[1:] + [i for i in range(len(total)) if i not in dearest] + dearest[:1]
            layouts.append(
                _Layout(
                    control,
                    tuple(self.layers[i] for i in order),
                    tuple(two_qubit[i] for i in order),
                    tuple(total[i] for i in order),
                )
            )
        return layouts


@lru_cache(maxsize=4)
def evolution(hamiltonian: Hamiltonian) -> Evolution:
    """The builder for a Hamiltonian, shared so that planning and assembly group terms once."""
    return Evolution(hamiltonian)


def _controlled_string(control: Control) -> list[Gate]:
    x, z = control.string or (0, 0)
    gates = []
    for qubit in bits(x | z):
        letter = "IXZY"[(x >> qubit & 1) + 2 * (z >> qubit & 1)]
        gates += controlled_pauli(letter, control.ancilla, qubit)
    return gates
