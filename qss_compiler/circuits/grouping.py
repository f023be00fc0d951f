"""Split a Hamiltonian into layers whose exponentials are exact."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from qss_compiler.problem.hamiltonian import Hamiltonian, Term

Masks = tuple[int, int]
Cluster = tuple[Term, ...]
"""Terms exponentiated together: the fields on one qubit, or commuting terms that share gates."""

Layer = tuple[Cluster, ...]
"""Clusters that commute with each other."""

_OPEN_LAYERS = 48
"""How many of the latest layers a cluster is tried in. Keeps grouping linear in the terms."""


def anticommute(first: Masks, second: Masks) -> bool:
    return bool(((first[0] & second[1]) ^ (first[1] & second[0])).bit_count() & 1)


def is_diagonal(cluster: Cluster) -> bool:
    return all(not term.letters.strip("Z") for term in cluster)


def clusters(hamiltonian: Hamiltonian) -> list[Cluster]:
    """Strings by the qubits that they flip, and what is left of the short ones by qubit or bond.

    Terms with the same flips make up the same matrix elements, and may cancel in them. Together
    they keep every number and constraint that H keeps, and apart they need not. So a hop or a
    field joins the longer strings that flip as it does. A cluster's longest terms come first.
    """

    def flips(term: Term) -> tuple[str, int, int]:
        # Strings that flip the same qubits commute just when their numbers of Y agree mod 2.
        return "flip", term.masks[0], term.letters.count("Y") % 2

    flipping = [term for term in hamiltonian.terms if term.letters.strip("Z")]
    fields = {flips(term): abs(term.coefficient) for term in flipping if len(term.qubits) == 1}
    # X_i (1 + Z_j) is a constraint, and other pairs are cheaper as part of their bond.
    long = {
        flips(term)
        for term in flipping
        if len(term.qubits) > 2
        or ("Z" in term.letters and fields.get(flips(term)) == abs(term.coefficient))
    }
    found: dict[Hashable, list[list[Term]]] = defaultdict(list)
    for term in hamiltonian.terms:
        joins = bool(long) and flips(term) in long
        homes = found[flips(term) if joins else term.qubits if len(term.qubits) <= 2 else term]
        on_bond = len(term.qubits) == 2 and not joins
        for home in homes:
            if not on_bond or not any(anticommute(term.masks, t.masks) for t in home):
                home.append(term)
                break
        else:
            homes.append([term])
    return [
        tuple(sorted(home, key=lambda term: -min(len(term.qubits), 3)))
        for homes in found.values()
        for home in homes
    ]


def layers(hamiltonian: Hamiltonian) -> list[Layer]:
    """Colour the clusters greedily: diagonal couplings first, and one-qubit fields last."""

    def rank(cluster: Cluster) -> int:
        return 2 if len(cluster[0].qubits) == 1 else 0 if is_diagonal(cluster) else 1

    made: list[_GrowingLayer] = []
    for cluster in sorted(clusters(hamiltonian), key=rank):
        candidates = made[:1] + made[max(1, len(made) - _OPEN_LAYERS) :]
        masks = [term.masks for term in cluster]
        home = next((layer for layer in candidates if layer.accepts(cluster, masks)), None)
        if home is None:
            made.append(home := _GrowingLayer())
        home.add(cluster, masks)
    return [tuple(layer.clusters) for layer in made]


class _GrowingLayer:
    def __init__(self) -> None:
        self.clusters: list[Cluster] = []
        self._flips = 0
        self._on_qubit: dict[int, list[Masks]] = {}

    def accepts(self, cluster: Cluster, masks: list[Masks]) -> bool:
        return not any(
            anticommute(own, other)
            for term, own in zip(cluster, masks, strict=True)
            if own[0] or own[1] & self._flips
            for qubit in term.qubits
            for other in self._on_qubit.get(qubit, ())
        )

    def add(self, cluster: Cluster, masks: list[Masks]) -> None:
        self.clusters.append(cluster)
        for term, own in zip(cluster, masks, strict=True):
            self._flips |= own[0]
            for qubit in term.qubits:
                self._on_qubit.setdefault(qubit, []).append(own)
