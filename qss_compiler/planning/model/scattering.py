"""The Trotter model, calibrated for one problem on a piece of it that can be solved exactly.

Steps of length dt evolve under H + dt^p V. The diagonal of V moves each level, and a stage's centre
follows it. The rest turns the eigenbasis by an angle of order dt^p. So weight is scattered to other
energies wherever the step changes: at the start, between two stages, and at the end. A later stage
filters out most of what an earlier one scattered, so an early stage can take longer steps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qss_compiler.circuits.grouping import Cluster, Layer
from qss_compiler.circuits.product_formulas import ProductFormula, schedule
from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.problem.hamiltonian import Term
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.spectra.operators import flips
from qss_compiler.spectra.pieces import Piece, piece

WHOLE_QUBITS, PIECE_QUBITS = 10, 9
"""A system up to the first size is its own piece, and a larger one gives a piece of the second."""

_LEVELS, _MOST_TERMS = 40, 400
"""V is found on this many of the piece's levels, and a piece has no more terms than this."""

_TYPICAL = 3
"""A piece with this many times less than its share of H's terms, by weight, is not typical."""

_PROBE = 0.05
"""The step from which V is read, over the typical rate at which a term precesses."""

_SHARES = (np.arange(96) + 0.5) / 96
"""Scattered weight is put on one node for each of these quantiles of where it lands."""

_PIECE_DOUBT = 0.3
"""The share of the window's shift by which a piece may be off. See benchmarks/trotter_model.py."""

_FIGURES = 5


@dataclass(frozen=True)
class Effect:
    """What steps of one order do if their length is ``unit``.

    Attributes:
        order: The power of a step's length that the rest grow with.
        unit: That length.
        mixing: The share of the window's weight that they scatter.
        frequency: The typical energy that V transfers. Steps near its period are not small.
        shift: How far they move the window's centre.
        doubt: How far that may be off.
        landing: Offsets from the window's centre that the scattered weight is spread evenly over.
        levels: Offsets from the window's centre, ascending, and the shift at each.
    """

    order: int
    unit: float = 1.0
    mixing: float = 0.0
    frequency: float = 0.0
    shift: float = 0.0
    doubt: float = 0.0
    landing: tuple[float, ...] = ()
    levels: tuple[np.ndarray, np.ndarray] = (np.zeros(1), np.zeros(1))

    @property
    def reach(self) -> float:
        """The mean distance of the scattered weight from the window's centre."""
        return float(np.abs(self.landing).mean()) if self.landing else 0.0

    def strength(self, step_time: float) -> float:
        return (step_time / self.unit) ** self.order if self.mixing else 0.0


class Scattering:
    """The effects of each order on one problem, found when first asked for."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._evolution = problem, evolution(problem.hamiltonian)
        self._effects: dict[int, Effect] = {}

    def effect(self, order: int) -> Effect:
        if order not in self._effects:
            self._effects[order] = Effect(order) if self._evolution.is_exact else self._found(order)
        return self._effects[order]

    @cached_property
    def _model(self) -> TrotterModel:
        return TrotterModel(self._problem)

    @cached_property
    def _piece(self) -> _Solved | None:
        problem, size = self._problem, self._problem.num_qubits
        # A system that stands in for a large one must not be its own piece.
        whole = size <= WHOLE_QUBITS and not problem.spectrum
        working = self._evolution.working
        state = State(size, (*problem.state.gates, *self._evolution.frame))
        for count in range(size if whole else min(PIECE_QUBITS, size - 1), 1, -1):
            part = piece(working, state, count, self._evolution.ranking[0])
            if part is None or part.copies > _TYPICAL * size / count:
                return None
            if len(part.hamiltonian.terms) <= _MOST_TERMS:
                return _Solved(problem, part, whole=whole and count == size)
        return None

    def _found(self, order: int) -> Effect:
        model, solved = self._model, self._piece
        unit = float(f"{1 / model.rate:.{_FIGURES}g}")
        if solved is None or not (small := TrotterModel(solved.problem)).rate:
            # A term that precesses at this rate transfers twice as much, with a long tail.
            beyond = -2 / unit * np.log(_SHARES) + self._problem.window.width / 2
            landing = tuple((beyond * (-1) ** np.arange(len(beyond))).tolist())
            return Effect(
                order, unit, model.mixing(order), 4 / unit, 0, model.shift(order), landing
            )
        layers = self._evolution.ordered_layers(ProductFormula.cheapest(order))
        found = solved.effect(layers, order, unit)
        copies = model.size(order) / small.size(order) * (model.rate / small.rate) ** (2 * order)
        return replace(found, mixing=float(f"{found.mixing * copies:.{_FIGURES}g}"))


class _Solved:
    """A piece's eigenbasis, and psi's parts at its heaviest levels near the window's energy."""

    def __init__(self, problem: Problem, part: Piece, *, whole: bool) -> None:
        self._part, self._whole, self._width = part, whole, problem.window.width
        self.problem = replace(problem, hamiltonian=part.hamiltonian, state=part.state)
        states = np.arange(1 << part.hamiltonian.num_qubits)
        matrix = np.zeros((len(states),) * 2, complex)
        for flip in flips(part.hamiltonian):
            matrix[states ^ flip.mask, states] = flip.elements(states)
        self._energies, self._basis = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
        amplitudes = self._basis.conj().T @ state_vector(part.state)
        fresh = np.diff(self._energies, prepend=-np.inf) > 1e-9 * part.hamiltonian.one_norm
        labels, levels = np.cumsum(fresh) - 1, self._energies[fresh]
        weights = np.bincount(labels, np.abs(amplitudes) ** 2)
        spread = math.sqrt(max(weights @ levels**2 - (weights @ levels) ** 2, 0))
        held = levels[weights > 1e-9]
        center = (problem.window.center - problem.hamiltonian.constant) / part.copies
        self._center = center if whole else min(max(center, held[0]), held[-1])
        near = max(self._width / 2, 0 if whole else spread / 2, np.abs(held - self._center).min())
        closeness = 1 / (1 + ((levels - self._center) / near) ** 4)
        chosen = np.sort(
            np.argsort(-np.round(weights * (closeness + 0.01), 12), kind="stable")[:_LEVELS]
        )
        chosen = chosen[weights[chosen] > 1e-12]
        self._levels, self._shares = levels[chosen], (weights * closeness)[chosen]
        self._shares /= self._shares.sum()
        self._parts = (labels[:, None] == chosen) * amplitudes[:, None] / np.sqrt(weights[chosen])

    def effect(self, layers: Sequence[Layer], order: int, unit: float) -> Effect:
        step = _PROBE * unit
        place = {qubit: index for index, qubit in enumerate(self._part.qubits)}
        kept = [[_within(cluster, place) for cluster in layer] for layer in layers]
        vectors = self._basis @ self._parts
        for layer, share in schedule(len(kept), order, 1):
            for cluster in filter(None, kept[layer]):
                vectors = _evolved(cluster, share * step, vectors)
        stepped = self._basis.conj().T @ vectors * np.exp(1j * step * self._levels)
        gaps = self._energies[:, None] - self._levels
        perturbation = 1j * (stepped - self._parts) / (step * _PROBE**order)
        shifts = np.einsum("ij,ij->j", self._parts.conj(), perturbation).real
        squares = np.abs(perturbation - shifts * self._parts) ** 2 * self._shares
        radius = self._width / 2
        mixed = squares / (gaps**2 + radius**2)
        ends = np.sign(gaps) * np.hypot(gaps, 1.05 * radius)
        if self._whole:
            ends = np.broadcast_to(self._energies[:, None] - self._center, gaps.shape)
            mixed = mixed * np.where(np.abs(ends) < radius, 1e-3, 1)
        ranked = np.argsort(ends, axis=None)
        below = np.cumsum(mixed.ravel()[ranked] + 1e-300)
        total, landing = (
            below[-1],
            ends.ravel()[ranked][np.searchsorted(below, _SHARES * below[-1])],
        )
        frequency = (squares * gaps**2).sum() / max(float(squares.sum()), 1e-300)
        offsets = self._levels - self._center
        shift, doubt = float(self._shares @ shifts), 0.0
        if not self._whole:
            # The whole's shift at an energy is that of each copy at its share of the energy.
            middle = self._shares @ offsets
            variance = self._shares @ (offsets - middle) ** 2 + self._width**2 / 4
            slope = self._shares @ ((offsets - middle) * shifts) / variance
            scatter = math.sqrt(self._shares @ (shifts - shift - slope * (offsets - middle)) ** 2)
            shift = self._part.copies * (shift - slope * middle)
            doubt = _PIECE_DOUBT * (abs(shift) + scatter * math.sqrt(self._part.copies))
            offsets = np.array([-1, 1]) * self._part.copies * self._part.hamiltonian.one_norm
            shifts = shift + slope * offsets
        figures = total, math.sqrt(frequency), shift, doubt, *landing
        tidy = [float(f"{value:.{_FIGURES}g}") for value in figures]
        scale = max(float(np.abs(shifts).max()), 1e-300)
        residual = np.round((shifts - shift) / scale, _FIGURES) * float(f"{scale:.{_FIGURES}g}")
        mixing, frequency, shift, doubt, *places = tidy
        return Effect(
            order, unit, mixing, frequency, shift, doubt, tuple(places), (offsets, residual)
        )


def _within(cluster: Cluster, place: dict[int, int]) -> list[Term]:
    return [
        term._replace(qubits=tuple(place[qubit] for qubit in term.qubits))
        for term in cluster
        if all(qubit in place for qubit in term.qubits)
    ]


def _evolved(cluster: list[Term], time: float, vectors: np.ndarray) -> np.ndarray:
    """Commuting terms turn one by one, and the fields on one qubit as one rotation."""
    states = np.arange(len(vectors))
    for terms in [cluster] if len(cluster[0].qubits) == 1 else ([term] for term in cluster):
        strength = math.hypot(*(term.coefficient for term in terms))
        result = math.cos(time * strength) * vectors
        for term in terms:
            mask, signs = term.masks
            factor = -1j * math.sin(time * strength) / strength * term.coefficient
            factor *= 1j ** term.letters.count("Y")
            parity = np.bitwise_count((states ^ mask) & signs) & 1
            result += np.where(parity, -factor, factor)[:, None] * vectors[states ^ mask]
        vectors = result
    return vectors
