"""Orders of the qubits in which a Hamiltonian's block is likely to be cheap.

Layers are filled greedily and ladders cancel between neighbouring strings, so a lattice wants to
be numbered row by row, and Jordan-Wigner strings want the order in which they were made.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, permutations, product

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian, Term

_PATH_STARTS = 4
"""Jordan-Wigner strings can start from either end of either spin's modes."""

_SAME_STRENGTH = 9
"""Bonds that agree to this many digits are of one kind."""

Graph = list[set[int]]


def promising_orders(hamiltonian: Hamiltonian) -> Iterator[list[int]]:
    """The likeliest first. Unless H is a lattice model, seeded shuffles follow without end."""
    size = hamiltonian.num_qubits
    couplings = [term for term in hamiltonian.terms if len(term.qubits) > 1]
    if not couplings:
        yield list(range(size))
        return
    pairs = [term for term in couplings if len(term.qubits) == 2]
    for bonds in _kinds_of_bond(pairs):
        if (sites := _lattice(_graph(bonds, size))) is not None:
            yield from _row_by_row(sites)
            # Other orders save a regular model a few CX at most, and cost it more in routing.
            is_regular = len({abs(term.coefficient) for term in couplings}) <= len(couplings) / 2
            if is_regular or len(bonds) == len({term.qubits for term in couplings}):
                return
            break
    yield from _Paths(couplings, size).orders()
    for seed in count():
        # Python promises that a seed gives the same random() in every release.
        generator = random.Random(seed)
        yield sorted(range(size), key=lambda _: generator.random())


def _kinds_of_bond(pairs: list[Term]) -> Iterator[set[tuple[int, ...]]]:
    """Bonds that may be a lattice's nearest neighbours: all, the hopping ones, the strongest."""
    yield {term.qubits for term in pairs}
    yield {term.qubits for term in pairs if term.letters != "ZZ"}
    strengths: dict[tuple[int, ...], float] = defaultdict(float)
    for term in pairs:
        strengths[term.qubits] += abs(term.coefficient)
    kinds = defaultdict(set)
    for bond, strength in strengths.items():
        kinds[float(f"{strength:.{_SAME_STRENGTH}g}")].add(bond)
    yield from (kinds[strength] for strength in sorted(kinds, reverse=True)[:2])


def _graph(bonds: Iterable[tuple[int, ...]], size: int) -> Graph:
    graph: Graph = [set() for _ in range(size)]
    for first, second in bonds:
        graph[first].add(second)
        graph[second].add(first)
    return graph


def _lattice(graph: Graph) -> np.ndarray | None:
    """The qubits as an array, if the graph is a hypercubic lattice, open or periodic.

    A corner is swept into a line, the line into a plane, and so on.
    """
    sites = np.array(min(range(len(graph)), key=lambda qubit: len(graph[qubit])))
    seen = {int(sites)}
    while len(seen) < len(graph):
        slabs = [sites.ravel().tolist()]
        while slab := _next_slab(graph, slabs, seen):
            slabs.append(slab)
            seen.update(slab)
        if len(slabs) == 1:
            return None
        sites = np.reshape(slabs, (len(slabs), *sites.shape))
    if sites.size != len(graph):
        return None
    allowed: Graph = [set() for _ in graph]
    for axis, shift in product(range(sites.ndim), (1, -1)):
        for qubit, other in zip(sites.flat, np.roll(sites, shift, axis).flat, strict=True):
            allowed[qubit].add(other)
    return sites if all(map(set.issubset, graph, allowed)) else None


def _next_slab(graph: Graph, slabs: list[list[int]], seen: set[int]) -> list[int]:
    """The last slab moved one step straight on, or nothing at the lattice's edge."""
    corner, *rest = slabs[-1]
    ahead = graph[corner] - seen
    if len(slabs) > 1:
        # A step that turns would close a square with the step before.
        ahead = {qubit for qubit in ahead if graph[qubit] & graph[slabs[-2][0]] == {corner}}
    if not ahead:
        return []
    moved = {corner: min(ahead)}
    for qubit in rest:
        beside = next((moved[other] for other in sorted(graph[qubit]) if other in moved), None)
        if beside is None or len(found := (graph[qubit] & graph[beside]) - seen) != 1:
            return []
        moved[qubit] = found.pop()
    return list(moved.values())


def _row_by_row(sites: np.ndarray) -> Iterator[list[int]]:
    """From each corner and along each axis, with the longest rows first."""
    sites = sites.transpose(np.argsort(sites.shape, kind="stable"))
    for ways in product((1, -1), repeat=sites.ndim):
        flipped = sites[tuple(slice(None, None, way) for way in ways)]
        yield from (flipped.transpose(a).ravel().tolist() for a in permutations(range(sites.ndim)))


class _Paths:
    """Walks from each qubit to the one that the terms treat most alike.

    A Jordan-Wigner string that passes through a qubit also reaches its two neighbours. So they
    are the qubits that are most seldom left out where it has Z, and the other way round.
    """

    def __init__(self, couplings: list[Term], size: int) -> None:
        self._size = size
        self._supports: list[list[tuple[int, ...]]] = [[] for _ in range(size)]
        self._strings: list[list[tuple[np.ndarray, bool]]] = [[] for _ in range(size)]
        for letters, qubits, _ in couplings:
            for qubit in qubits:
                self._supports[qubit].append(qubits)
            if letters.strip("Z"):
                string = np.array([qubits, [letter == "Z" for letter in letters]])
                for letter, qubit in zip(letters, qubits, strict=True):
                    self._strings[qubit].append((string, letter == "Z"))
        self._passing = np.array([sum(z for _, z in strings) for strings in self._strings])

    def orders(self) -> Iterator[list[int]]:
        ends = sorted(range(self._size), key=lambda q: (self._passing[q], len(self._supports[q])))
        for start in ends[:_PATH_STARTS]:
            order = self._walk([start, *ends])
            yield order
            yield order[::-1]

    def _walk(self, starts: list[int]) -> list[int]:
        order: list[int] = []
        free = np.ones(self._size, dtype=bool)
        spare, done = iter(starts), 0
        while len(order) < self._size:
            qubit = self._most_alike(order[-1], free) if order else None
            # At a dead end, go on beside the earliest qubit that has a free neighbour.
            while qubit is None and done < len(order):
                reached = (q for support in self._supports[order[done]] for q in support)
                qubit = next((q for q in reached if free[q]), None)
                done += qubit is None
            order.append(next(q for q in spare if free[q]) if qubit is None else qubit)
            free[order[-1]] = False
        return order

    def _most_alike(self, qubit: int, free: np.ndarray) -> int | None:
        if not self._strings[qubit]:
            return None
        strings, passes = zip(*self._strings[qubit], strict=True)
        others, has_z = np.concatenate(strings, axis=1)
        has_z += np.repeat(passes, [string.shape[1] for string in strings])
        shared = np.bincount(others, minlength=self._size)
        near = np.flatnonzero(free & (shared > 0))
        unlike = self._passing[near] - np.bincount(others, has_z)[near]
        return int(near[np.lexsort((-shared[near], unlike))[0]]) if len(near) else None
