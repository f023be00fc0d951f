"""Small connected parts of a large problem, which can be solved exactly."""

from __future__ import annotations

import math
from collections import defaultdict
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
    place = {qubit: index for index, qubit in enumerate(sorted(_grown(hamiltonian, size, start)))}
    spinors = state.spinors() if mean_field else None
    scale, own = hamiltonian.one_norm, 0.0
    terms = []
    for letters, qubits, coefficient in hamiltonian.terms:
        inner = [(p, place[q]) for p, q in zip(letters, qubits, strict=True) if q in place]
        if len(inner) == len(qubits):
            own += (coefficient / scale) ** 2
        elif inner and spinors is not None:
            outer = [
                (p, spinors[q]) for p, q in zip(letters, qubits, strict=True) if q not in place
            ]
            coefficient *= math.prod(np.vdot(s, PAULIS[LETTERS[p]] @ s).real for p, s in outer)
        else:
            continue
        terms.append(("".join(p for p, _ in inner), [q for _, q in inner], coefficient))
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


def _grown(hamiltonian: Hamiltonian, size: int, start: int) -> set[int]:
    """Of equal candidates the one met first wins, which keeps a piece of a grid compact."""
    touching: dict[int, list[Term]] = defaultdict(list)
    for term in hamiltonian.terms:
        for qubit in term.qubits:
            touching[qubit].append(term)
    chosen: set[int] = set()
    pull = {start: 0.0}
    while pull and len(chosen) < size:
        newest = max(pull, key=pull.__getitem__)
        chosen.add(newest)
        del pull[newest]
        for term in touching[newest]:
            for qubit in (qubit for qubit in term.qubits if qubit not in chosen):
                pull[qubit] = pull.get(qubit, 0.0) + term.coefficient**2
        if not pull and (rest := touching.keys() - chosen):
            pull[min(rest)] = 0.0
    return chosen
