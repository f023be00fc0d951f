"""Qubits grouped into a line of sites, so that each term acts within two neighbouring sites.

The sites are the levels of a breadth-first search through the terms. That folds a ring, cuts a
ladder or a grid along its diagonals, and pairs up the two spins of a Hubbard model.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian, Term

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0.0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1.0, -1]),
}

_TIMES_Z = {"I": ("Z", 1), "X": ("Y", -1j), "Y": ("X", 1j), "Z": ("I", 1)}
_MAX_STRINGS = 64
"""A Hamiltonian with more long strings than this is no chain, whatever its symmetries."""


@dataclass(frozen=True)
class Sites:
    """Each site's qubits. The first is the most significant bit of the site's index."""

    groups: tuple[tuple[int, ...], ...]

    @classmethod
    def in_order(cls, num_qubits: int) -> Sites:
        """A site for each qubit, and an empty one so that there is always a bond."""
        return cls((*((qubit,) for qubit in range(num_qubits)), ()))

    @cached_property
    def of(self) -> dict[int, int]:
        """Each qubit's site."""
        return {qubit: site for site, group in enumerate(self.groups) for qubit in group}

    @cached_property
    def pairs(self) -> list[tuple[int, ...]]:
        """The qubits on both sides of each bond."""
        return [left + right for left, right in pairwise(self.groups)]


def chain_sites(hamiltonian: Hamiltonian, widest: int) -> Sites | None:
    """None if some two neighbouring sites would hold more than ``widest`` qubits."""
    parities = conserved_parities(hamiltonian)
    neighbours: dict[int, set[int]] = defaultdict(set)
    for term in hamiltonian.terms:
        qubits = (times_parity(term, parities[term]) if term in parities else term).qubits
        if len(qubits) > widest:
            return None
        for qubit in qubits:
            neighbours[qubit].update(qubits)
    groups: list[tuple[int, ...]] = []
    placed: set[int] = set()
    for qubit in range(hamiltonian.num_qubits):
        if qubit not in placed:
            # A search from the far end of another search starts at a corner.
            tries = [_levels(neighbours, qubit)]
            for _ in range(2):
                corner = min(tries[-1][-1], key=lambda end: len(neighbours[end]))
                tries.append(_levels(neighbours, corner))
            levels = min(tries, key=lambda each: sum(8 ** len(level) for level in each))
            groups += levels
            placed.update(*levels)
    sites = Sites(tuple(groups) if len(groups) > 1 else (*groups, ()))
    return sites if max(map(len, sites.pairs)) <= widest else None


def _levels(neighbours: dict[int, set[int]], start: int) -> list[tuple[int, ...]]:
    levels, seen, level = [], {start}, {start}
    while level:
        levels.append(tuple(sorted(level)))
        level = {other for qubit in level for other in neighbours[qubit]} - seen
        seen |= level
    return levels


def conserved_parities(hamiltonian: Hamiltonian) -> dict[Term, tuple[int, ...]]:
    """For Jordan-Wigner strings round a ring, the qubits of a parity that cancels the string."""
    strings = [term for term in hamiltonian.terms if term.letters.count("Z") > 2]
    if not 0 < len(strings) <= _MAX_STRINGS:
        return {}
    flips = {term.masks[0] for term in hamiltonian.terms}
    found = {}
    for term in strings:
        for qubits in (term.qubits, tuple(range(hamiltonian.num_qubits))):
            mask = sum(1 << qubit for qubit in qubits)
            conserved = not any((flip & mask).bit_count() % 2 for flip in flips)
            if conserved and 0 < len(times_parity(term, qubits).qubits) < len(term.qubits):
                found[term] = qubits
                break
    return found


def times_parity(term: Term, qubits: tuple[int, ...]) -> Term:
    """The term times a Z on each of ``qubits``, which hold its own and commute with it."""
    letters = dict(zip(term.qubits, term.letters, strict=True))
    products = {qubit: _TIMES_Z[letters.get(qubit, "I")] for qubit in qubits}
    kept = {qubit: letter for qubit, (letter, _) in products.items() if letter != "I"}
    sign = np.prod([phase for _, phase in products.values()]).real
    return Term("".join(kept.values()), tuple(kept), float(sign * term.coefficient))


def pauli_matrix(term: Term, qubits: tuple[int, ...]) -> np.ndarray:
    """The term's letters on these qubits, without its coefficient."""
    letters = dict(zip(term.qubits, term.letters, strict=True))
    return reduce(np.kron, (PAULIS[letters.get(qubit, "I")] for qubit in qubits), np.ones((1, 1)))
