"""A problem as overlapping light cones: small systems that together hold all of H and psi.

The error of a Trotter step is a sum of nested commutators, each of a few neighbouring terms. So
every qubit is put in the core of one cone, which is the core and the qubits most strongly tied to
it. A cone has psi's reduced state, and a term that reaches out of it takes the mean of each Pauli
there. Equal cones are kept once.

A term c_j P_j precesses at a rate whose square is a_j, the sum of c_k^2 over the terms that
anticommute with it, and adds about c_j^2 a_j^(p - 1) to the squared error of order p. Those sizes
say how much of a cone's error stands for its core.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from qss_compiler.circuits.grouping import Layer
from qss_compiler.circuits.trotter import Evolution
from qss_compiler.engine.reduced import ReducedStates
from qss_compiler.planning.model.trotter_model import precession
from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State
from qss_compiler.spectra.cumulants import LETTERS, PAULIS
from qss_compiler.spectra.operators import dense_matrix
from qss_compiler.spectra.pieces import grown, restricted, touching

WHOLE_QUBITS = 10
"""A system up to this size is its own cone."""

_CONE_WORK = {9: 0.15, 8: 0.045, 7: 0.02, 6: 0.012}
"""The sizes of a cone, each with about the seconds that one takes to solve."""

_QUICK, _MOST_WORK = 3.0, 30.0
"""Cones are the largest whose work is within the first. The smallest may take the second."""

_MOST_VISITS = 2e7
"""The most that the squared numbers of terms on each qubit may add up to."""

_MOST_LETTERS = 4e6
"""The most Pauli letters that are read in cutting out all the cones."""

_CORE, _NEARER = 3, 0.5
"""A core is taken from a cone's first few qubits, and each qubit draws others into the cone this
much less than the one before, which keeps the core in the middle."""

_LEAST_SHARE = 0.5
"""Cones stand for a problem only if they hold this share of their cores' error terms, both in all
and for the average core. A molecule's inner shell has the largest terms, and none of the error."""


@dataclass(eq=False)
class Cone:
    """One small system, and the cores that it stands for.

    Attributes:
        size: Its number of qubits.
        layers: Its part of each of H's layers.
        state: A matrix M, with M M† its density matrix.
        squares: c_j^2 for its terms.
        rates: a_j for them, within the cone.
        cores: The qubits of the whole system in those cores.
    """

    size: int
    layers: list[Layer]
    state: np.ndarray
    squares: np.ndarray
    rates: np.ndarray
    cores: list[int] = field(default_factory=list)

    @property
    def hamiltonian(self) -> Hamiltonian:
        terms = (term for layer in self.layers for cluster in layer for term in cluster)
        return Hamiltonian.from_terms(terms, self.size)

    @cached_property
    def variance(self) -> float:
        """That of its energy in its state."""
        images = dense_matrix(self.hamiltonian) @ self.state
        return float(np.vdot(images, images).real - np.vdot(self.state, images).real ** 2)


@dataclass(frozen=True)
class LightCones:
    """A problem's distinct cones. Squares and rates are in units of ``scale`` squared.

    Attributes:
        terms: Those of H in the working frame.
        squares: c_j^2 for each.
        rates: a_j for each.
        idle: The part of psi's variance that lies where all terms commute, and no cone is kept.
    """

    cones: list[Cone]
    terms: Sequence[Term]
    squares: np.ndarray
    rates: np.ndarray
    scale: float
    idle: float

    @property
    def size(self) -> int:
        """The qubits in the largest cone."""
        return max(cone.size for cone in self.cones)

    @property
    def fastest(self) -> float:
        """The highest frequency at which any term turns, whatever the state."""
        return 2 * self.scale * math.sqrt(self.rates.max())

    def copies(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """How often each cone counts: where it is, and if its state spread evenly over H."""
        on_qubit = _on_qubits(self.terms, self.squares, self.rates, order)
        own = np.array([_sizes(cone.squares, cone.rates, order).sum() for cone in self.cones])
        cores = np.array([sum(on_qubit[qubit] for qubit in cone.cores) for cone in self.cones])
        counts = np.array([len(cone.cores) for cone in self.cones])
        return cores / own, sum(on_qubit.values()) * counts / counts.sum() / own


def _sizes(squares: np.ndarray, rates: np.ndarray, order: int) -> np.ndarray:
    return squares * rates ** (order - 1) * (rates > 0)


def _on_qubits(
    terms: Sequence[Term], squares: np.ndarray, rates: np.ndarray, order: int
) -> dict[int, float]:
    """The terms' sizes, each shared among its qubits."""
    found = defaultdict[int, float](float)
    for term, size in zip(terms, _sizes(squares, rates, order).tolist(), strict=True):
        for qubit in term.qubits:
            found[qubit] += size / len(term.qubits)
    return found


def light_cones(evolution: Evolution, psi: State, qubits: int = 0) -> LightCones | None:
    """None if H is not local enough for them, or they would take too long.

    They have so many ``qubits``, or by default as many as the work allows.
    """
    hamiltonian, size = evolution.working, psi.num_qubits
    near = touching(hamiltonian)
    letters = sum(len(term.qubits) ** 2 for term in hamiltonian.terms) * max(_CONE_WORK) / 2
    visits = sum(len(terms) ** 2 for terms in near.values())
    if size > WHOLE_QUBITS and (letters > _MOST_LETTERS or visits > _MOST_VISITS):
        return None
    cutter = _Cutter(evolution, State(size, (*psi.gates, *evolution.frame)), near)
    found = cutter.cones(qubits or (size if size <= WHOLE_QUBITS else max(_CONE_WORK)))
    if found and size > WHOLE_QUBITS and not qubits:
        quick = (each for each, work in _CONE_WORK.items() if len(found) * work <= _QUICK)
        if (qubits := max(quick, default=min(_CONE_WORK))) < max(_CONE_WORK):
            found = cutter.cones(qubits)
        if found and len(found) * _CONE_WORK[qubits] > _MOST_WORK:
            return None
    if not found or not (kept := [cone for cone in found if cone.rates.any()]):
        return None
    idle = sum(c.variance * len(c.cores) / c.size for c in found if not c.rates.any())
    return LightCones(kept, hamiltonian.terms, cutter.squares, cutter.rates, cutter.scale, idle)


class _Cutter:
    def __init__(self, evolution: Evolution, state: State, near: dict[int, list[Term]]) -> None:
        self._evolution, self._near, self._states = evolution, near, ReducedStates(state)
        terms = evolution.working.terms
        self.scale = max(abs(term.coefficient) for term in terms)
        self.squares, self.rates = self._squares_and_rates(terms, state.num_qubits)
        self._places = {
            term: (index, place)
            for index, layer in enumerate(evolution.layers)
            for place, cluster in enumerate(layer)
            for term in cluster
        }
        self._mean = cache(self._mean_of)

    def cones(self, size: int) -> list[Cone] | None:
        found: dict[object, Cone] = {}
        held, sizes = [], _on_qubits(self._evolution.working.terms, self.squares, self.rates, 2)
        for qubits, core in self._regions(size):
            if (state := self._states.of(qubits)) is None:
                return None
            place = {qubit: index for index, qubit in enumerate(qubits)}
            whole = dict.fromkeys(term for qubit in qubits for term in self._near.get(qubit, ()))
            cut = {term: restricted(term, place, self._mean) for term in whole}
            kept = sorted(
                (self._places[term][0], part, self._places[term][1], term.qubits)
                for term, part in cut.items()
                if abs(part.coefficient) > 1e-9 * abs(term.coefficient)
            )
            # One product with a generic vector tells density matrices apart.
            mark = state @ (state.conj().T @ np.cos(np.arange(len(state)) ** 2))
            key = tuple(each[:2] for each in kept), (np.round(mark, 8) + 0.0).tobytes()
            if (cone := found.get(key)) is None:
                own = self._squares_and_rates([each[1] for each in kept], len(qubits))
                cone = found[key] = Cone(len(qubits), self._layers(kept), state, *own)
            cone.cores += core
            shares = [sum(qubit in core for qubit in on) / len(on) for *_, on in kept]
            if whole_size := sum(sizes[qubit] for qubit in core):
                held.append((_sizes(cone.squares, cone.rates, 2) @ shares, whole_size))
        inside, wanted = np.reshape(held, (-1, 2)).T
        if not held or min(inside.sum() / wanted.sum(), np.mean(inside / wanted)) < _LEAST_SHARE:
            return None
        return list(found.values())

    def _regions(self, size: int) -> Iterator[tuple[list[int], list[int]]]:
        """Each cone's qubits, and its core."""
        ranking, done = self._evolution.ranking, set[int]()
        if size == len(ranking):
            yield sorted(ranking), sorted(ranking)
            return
        for start in ranking:
            if start not in done and start in self._near:
                qubits = grown(self._near, size, start, _NEARER)
                core = [qubit for qubit in qubits[:_CORE] if qubit not in done]
                done.update(core)
                yield qubits, core

    def _layers(self, kept: Sequence[tuple[int, Term, int, tuple[int, ...]]]) -> list[Layer]:
        layers: list[dict[int, list[Term]]] = [defaultdict(list) for _ in self._evolution.layers]
        for layer, term, cluster, _ in kept:
            layers[layer][cluster].append(term)

        def merged(terms: list[Term]) -> tuple[Term, ...]:
            summed = Hamiltonian.from_terms(terms).terms if terms[1:] else terms
            return tuple(sorted(summed, key=lambda term: -len(term.qubits)))

        return [tuple(filter(None, map(merged, layer.values()))) for layer in layers]

    def _mean_of(self, letter: str, qubit: int) -> float:
        state = self._states.of([qubit])
        return 0.0 if state is None else np.vdot(state, PAULIS[LETTERS[letter]] @ state).real

    def _squares_and_rates(self, terms: Sequence[Term], size: int) -> tuple[np.ndarray, np.ndarray]:
        squares = np.array([term.coefficient / self.scale for term in terms]) ** 2
        return squares, precession(terms, size, squares, np.arange(len(terms)))
