"""Choose the order of the qubits and the one-qubit frame in which a Hamiltonian's block is built.

H is first put in canonical order. Every later choice sees only that copy, so none of them can
depend on how the user numbered the qubits.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qss_compiler.circuits.canonical import canonical_order, in_order, num_letters
from qss_compiler.circuits.frames import to_x_and_z
from qss_compiler.circuits.grouping import clusters, is_diagonal
from qss_compiler.circuits.layout import Layouts
from qss_compiler.circuits.orderings import promising_orders
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.sparse_frame import sparse_frame
from qss_compiler.gates import Gate
from qss_compiler.problem.hamiltonian import Hamiltonian

_YARDSTICK = ProductFormula(2, 1, "direction")
"""The block whose CX count decides. A tie goes to the cheaper second step."""

_TRIAL_LETTERS = 4_000
_MAX_ORDERS = 16
"""Orders are tried until they add up to this many Pauli letters, or this many orders. That keeps
the choice to a few tenths of a second."""

_WORTH_A_TRIAL = 0.9
"""A Hamiltonian past ``_TRIAL_LETTERS`` is built in a second frame only if that leaves at most
this share of its terms, or of its clusters that are not diagonal."""


class Arrangement(NamedTuple):
    """How blocks are built.

    Attributes:
        ranking: The user's qubits in the chosen order.
        frame: One-qubit gates, on the user's qubits, into the chosen frame.
        layouts: Those of H in that frame, with qubit ``ranking[k]`` numbered k.
    """

    ranking: tuple[int, ...]
    frame: tuple[Gate, ...]
    layouts: Layouts


def arrange(hamiltonian: Hamiltonian) -> Arrangement:
    """The cheapest arrangement that is found. A frame is used only if it saves CX."""
    canonical = canonical_order(hamiltonian)
    neutral = in_order(hamiltonian, canonical)
    best, axes = _cheapest(neutral), {}
    found = sparse_frame(neutral)
    if found and _is_promising(found.hamiltonian, neutral):
        turned = _cheapest(found.hamiltonian)
        if turned.two_qubit < best.two_qubit:
            best, axes = turned, found.axes
    ranking = tuple(canonical[qubit] for qubit in best.order)
    if best.layouts.hamiltonian == hamiltonian and not axes:
        # The ranking is a symmetry of H, so the user's own order is as good.
        ranking = tuple(range(hamiltonian.num_qubits))
    frame: list[Gate] = []
    for qubit in best.order:
        if qubit in axes:
            x, _, z = axes[qubit].tolist()
            frame += to_x_and_z(tuple(x), tuple(z), canonical[qubit])
    return Arrangement(ranking, tuple(frame), best.layouts)


class _Trial:
    """H in one order. Nothing is built unless it has a rival."""

    def __init__(self, order: list[int], ordered: Hamiltonian) -> None:
        self.order, self.layouts = order, Layouts(ordered)

    @cached_property
    def two_qubit(self) -> tuple[int, int]:
        tau = 1 / (self.layouts.hamiltonian.one_norm or 1)
        gates = simplified(self.layouts.cheapest(_YARDSTICK)[1].block_gates(_YARDSTICK, tau))
        longer = self.layouts.cheapest(_YARDSTICK.with_steps(2))[0]
        return sum(gate.name == "cx" for gate in gates), longer


def _cheapest(hamiltonian: Hamiltonian) -> _Trial:
    trials = list(_trials(hamiltonian))
    return min(trials, key=lambda trial: trial.two_qubit) if trials[1:] else trials[0]


def _trials(hamiltonian: Hamiltonian) -> Iterator[_Trial]:
    """Orders that give the same strings cost the same, so only the first of them is tried."""
    most = min(max(_TRIAL_LETTERS // (num_letters(hamiltonian) + 1), 1), _MAX_ORDERS)
    seen = set()
    for order in islice(promising_orders(hamiltonian), most):
        ordered = in_order(hamiltonian, order)
        if (strings := tuple(term[:2] for term in ordered.terms)) not in seen:
            seen.add(strings)
            yield _Trial(order, ordered)


def _is_promising(turned: Hamiltonian, given: Hamiltonian) -> bool:
    def flipping(hamiltonian: Hamiltonian) -> int:
        return sum(not is_diagonal(cluster) for cluster in clusters(hamiltonian))

    return (
        num_letters(turned) <= _TRIAL_LETTERS
        or len(turned.terms) <= _WORTH_A_TRIAL * len(given.terms)
        or flipping(turned) <= _WORTH_A_TRIAL * flipping(given)
    )
