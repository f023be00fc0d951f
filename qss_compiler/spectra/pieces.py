"""Small connected parts of a large problem, which can be solved exactly."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State
from qss_compiler.spectra.cumulants import LETTERS, PAULIS


class Piece(NamedTuple):
    """The terms and the state's gates that lie within some qubits, renumbered from 0.

    Attributes:
        qubits: The number of each in the whole system, ascending.
        copies: The whole's sum of c_j^2 over the piece's, which scales extensive quantities.
    """

    qubits: tuple[int, ...]
    hamiltonian: Hamiltonian
    state: State
    copies: float


def piece(
    hamiltonian: Hamiltonian, state: State, size: int, start: int = 0, *, mean_field: bool = False
) -> Piece | None:
    """The piece grown from qubit ``start`` along the strongest couplings. None if it is empty.

    With ``mean_field``, a term that reaches outside is kept, with each Pauli there replaced by its
    value in psi. That needs a product state, and is left undone for any other.
    """
    chosen = sorted(grown(touching(hamiltonian), size, start, fill=True))
    place = {qubit: index for index, qubit in enumerate(chosen)}
    spinors = state.spinors() if mean_field else None

    def mean(letter: str, qubit: int) -> float:
        if spinors is None:
            return 0.0
        return float(np.vdot(spinors[qubit], PAULIS[LETTERS[letter]] @ spinors[qubit]).real)

    scale = hamiltonian.one_norm
    terms = [restricted(t, place, mean) for t in hamiltonian.terms if place.keys() & t.qubits]
    inner = (term for term in hamiltonian.terms if place.keys() >= {*term.qubits})
    own = sum((term.coefficient / scale) ** 2 for term in inner)
    if not own:
        return None
    gates = tuple(
        gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits))
        for gate in state.gates
        if all(qubit in place for qubit in gate.qubits)
    )
    whole = sum((term.coefficient / scale) ** 2 for term in hamiltonian.terms)
    part = Hamiltonian.from_terms(terms, len(place))
    return Piece(tuple(place), part, State(len(place), gates), whole / own)


def restricted(term: Term, place: Mapping[int, int], mean: Callable[[str, int], float]) -> Term:
    """The term on the qubits that have a place, with each other Pauli replaced by its mean."""
    pairs = list(zip(term.letters, term.qubits, strict=True))
    inner = sorted((place[qubit], letter) for letter, qubit in pairs if qubit in place)
    factor = math.prod(mean(letter, qubit) for letter, qubit in pairs if qubit not in place)
    qubits, letters = zip(*inner, strict=True)
    return Term("".join(letters), qubits, term.coefficient * factor)


def touching(hamiltonian: Hamiltonian) -> dict[int, list[Term]]:
    """The terms on each qubit that has any."""
    found: dict[int, list[Term]] = defaultdict(list)
    for term in hamiltonian.terms:
        for qubit in term.qubits:
            found[qubit].append(term)
    return dict(found)


def grown(
    near: Mapping[int, list[Term]], size: int, start: int, fading: float = 1, *, fill: bool = False
) -> list[int]:
    """Qubits in the order in which their couplings draw them in, each less by ``fading``.

    Of equal candidates the one met first wins, which keeps a piece of a grid compact. With
    ``fill``, a piece that is coupled to nothing more goes on elsewhere.
    """
    chosen: list[int] = []
    pull = {start: 0.0}
    while pull and len(chosen) < size:
        chosen.append(newest := max(pull, key=pull.__getitem__))
        del pull[newest]
        for term in near.get(newest, ()):
            for qubit in (qubit for qubit in term.qubits if qubit not in chosen):
                pull[qubit] = pull.get(qubit, 0.0) + term.coefficient**2 * fading ** len(chosen)
        if fill and not pull and (rest := near.keys() - {*chosen}):
            pull[min(rest)] = 0.0
    return chosen
