"""Small connected parts of a large problem, which can be solved exactly."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State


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


def piece(hamiltonian: Hamiltonian, state: State, size: int, start: int = 0) -> Piece | None:
    """The piece grown from qubit ``start`` along the strongest couplings. None if it is empty."""
    touching: dict[int, list[Term]] = defaultdict(list)
    for term in hamiltonian.terms:
        for qubit in term.qubits:
            touching[qubit].append(term)
    chosen: set[int] = set()
    pull: dict[int, float] = Counter(dict.fromkeys((start, *touching), 0))
    while pull and len(chosen) < size:
        newest = max(pull, key=pull.__getitem__)
        chosen.add(newest)
        del pull[newest]
        for term in touching[newest]:
            for qubit in pull.keys() & term.qubits:
                pull[qubit] += term.coefficient**2
    place = {qubit: index for index, qubit in enumerate(sorted(chosen))}
    terms = [
        (term.letters, [place[qubit] for qubit in term.qubits], term.coefficient)
        for term in hamiltonian.terms
        if chosen.issuperset(term.qubits)
    ]
    if not terms:
        return None
    gates = tuple(
        gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits))
        for gate in state.gates
        if chosen.issuperset(gate.qubits)
    )
    scale = hamiltonian.one_norm
    whole, own = (sum((t[2] / scale) ** 2 for t in each) for each in (hamiltonian.terms, terms))
    part = Hamiltonian.from_terms(terms, len(place))
    return Piece(tuple(place), part, State(len(place), gates), whole / own) if own else None
