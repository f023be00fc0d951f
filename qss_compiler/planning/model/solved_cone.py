"""One light cone, diagonalised: how a Trotter step moves its levels and mixes them."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.product_formulas import schedule
from qss_compiler.planning.model.layer_exponential import LayerExponential
from qss_compiler.planning.model.light_cones import Cone
from qss_compiler.spectra.operators import dense_matrix

_LEVELS, _LEVELS_A_COPY = 40, 12
"""A step is tried on at least this many of a cone's levels. A cone that stands for many copies of
itself multiplies the bias of that choice, and gets this many for each."""

SHARES = (np.arange(96) + 0.5) / 96
"""Scattered weight is put on one node for each of these quantiles of where it lands."""

_DETUNING = 0.1
"""A transfer of energy counts as resonant with a step within this share of itself. That covers the
lengths between those that are tried, and the cone's own error."""


class Stepped(NamedTuple):
    """What steps do to one cone. The first four are means over its levels.

    Attributes:
        squares: The squared elements of the step's error V, off the diagonal.
        transfers: The same, each times the square of the energy that it transfers.
        fit: The mean offset of the levels that were tried from the cone's own energy, their
            variance, their covariance with their shifts, and the variance of those.
    """

    mixing: float
    squares: float
    transfers: float
    shift: float
    fit: tuple[float, float, float, float]
    landing: np.ndarray
    levels: tuple[np.ndarray, np.ndarray]


class SolvedCone:
    """A cone's eigenbasis, and psi's parts at its heaviest levels near the window's energy."""

    def __init__(self, cone: Cone, width: float) -> None:
        hamiltonian, self._radius, self._whole = cone.hamiltonian, width / 2, False
        self._count = max(_LEVELS, _LEVELS_A_COPY * len(cone.cores) // cone.size)
        self._layers = [LayerExponential(layer, cone.size) for layer in cone.layers]
        self._energies, self._basis = np.linalg.eigh(dense_matrix(hamiltonian))
        self._amplitudes = self._basis.conj().T @ cone.state
        fresh = np.diff(self._energies, prepend=-np.inf) > 1e-9 * hamiltonian.one_norm
        self._labels, self._all = np.cumsum(fresh) - 1, self._energies[fresh]
        self._columns = np.add.reduceat(np.abs(self._amplitudes) ** 2, np.flatnonzero(fresh))
        self._weights = self._columns.sum(axis=1)
        self._weights[self._weights < 1e-12] = 0

    def moments(self, tilt: float) -> tuple[float, float]:
        """The mean and variance of its energy, with its weights times exp(tilt E)."""
        weights = self._tilted(tilt)
        mean = float(weights @ self._all)
        return mean, float(weights @ (self._all - mean) ** 2)

    def choose_tilted(self, tilt: float, variance: float) -> None:
        """Take the levels that leave the rest of a system of this variance a likely energy."""
        mean, own = self.moments(tilt)
        self._choose(self._tilted(tilt), mean, math.sqrt(max(variance - own, 0) + own / 4))

    def choose(self, center: float) -> None:
        """Take those near the window, for a cone that is the whole system."""
        self._whole = True
        self._choose(self._weights, center, 0.0)

    def untilted(self) -> SolvedCone:
        """A copy that takes psi's heaviest levels, wherever they are."""
        twin = copy.copy(self)
        twin._whole, twin._count = False, _LEVELS
        twin._choose(self._weights, 0.0, math.inf)
        return twin

    def _tilted(self, tilt: float) -> np.ndarray:
        exponents = np.where(self._weights > 0, tilt * self._all, -np.inf)
        weights = self._weights * np.exp(exponents - exponents.max())
        return weights / weights.sum()

    def _choose(self, weights: np.ndarray, center: float, reach: float) -> None:
        distances = np.abs(self._all - center)
        near = max(self._radius, reach, distances[weights > 1e-9].min())
        closeness = 1 / (1 + (distances / near) ** 4)
        ranked = np.argsort(-np.round(weights * (closeness + 0.01), 12), kind="stable")
        chosen = np.sort(ranked[: self._count])
        chosen = chosen[weights[chosen] > 1e-12]
        self._center, self._levels = center, self._all[chosen]
        self._shares = (weights * closeness)[chosen] / (weights * closeness)[chosen].sum()
        # Of a mixed state's parts at one level, the heaviest stands for all.
        parts = self._amplitudes[:, self._columns[chosen].argmax(axis=1)]
        parts = parts * (self._labels[:, None] == chosen)
        self._parts = parts / np.linalg.norm(parts, axis=0)
        self._vectors = self._basis @ self._parts

    def stepped(self, layers: Sequence[int], order: int, step: float, unit: float) -> Stepped:
        vectors, radius, shares = self._vectors, self._radius, self._shares
        for layer, share in schedule(len(layers), order, 1):
            vectors = self._layers[layers[layer]].applied(vectors, np.array([share * step]))
        stepped = self._basis.conj().T @ vectors * np.exp(1j * step * self._levels)
        gaps = self._energies[:, None] - self._levels
        perturbation = 1j * (stepped - self._parts) / (step * (step / unit) ** order)
        shifts = np.einsum("ij,ij->j", self._parts.conj(), perturbation)
        squares = np.abs(perturbation - shifts * self._parts) ** 2 * shares
        # A step can't tell energies that are a multiple of 2 pi / step apart.
        turns = np.abs(gaps) * step / (2 * np.pi)
        apart = np.maximum(np.abs(turns - turns.round()) - _DETUNING * turns.round(), 0)
        folded = 2 / step * np.sin(np.pi * apart) if step == unit else gaps
        mixed = squares / (folded**2 + radius**2)
        ends = np.sign(gaps) * np.hypot(gaps, 1.05 * radius)
        if self._whole:
            ends = np.broadcast_to(self._energies[:, None] - self._center, gaps.shape)
            mixed = mixed * np.where(np.abs(ends) < radius, 1e-3, 1)
        offsets, shifts = self._levels - self._center, shifts.real
        energy, shift = offsets - shares @ offsets, shifts - shares @ shifts
        return Stepped(
            float(mixed.sum()),
            float(squares.sum()),
            float((squares * gaps**2).sum()),
            float(shares @ shifts),
            (shares @ offsets, shares @ energy**2, shares @ (energy * shift), shares @ shift**2),
            quantiles(ends, mixed),
            (offsets, shifts),
        )


def quantiles(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    ranked = np.argsort(values, axis=None)
    below = np.cumsum(weights.ravel()[ranked] + 1e-300)
    return values.ravel()[ranked][np.searchsorted(below, SHARES * below[-1])]
