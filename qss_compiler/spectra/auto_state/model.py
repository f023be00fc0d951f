"""A product state's energy mean and variance as smooth functions of its Bloch angles."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian

MAX_FACTORS = 300_000
"""Terms are expanded in full, shortest first, until they have this many factors."""

Gradient = Callable[[float, float], np.ndarray]


class ProductModel:
    """The expansion of :mod:`~qss_compiler.spectra.cumulants`, laid out for derivatives.

    A Pauli on a qubit leaves it alone with the amplitude n, its part of the Bloch vector, or flips
    it with the amplitude e_theta + i e_phi. Terms too long to expand count as uncorrelated.

    Attributes:
        cost: The factors in one evaluation.
    """

    def __init__(self, hamiltonian: Hamiltonian, unit: float) -> None:
        self._size = hamiltonian.num_qubits
        sets: dict[tuple[int, ...], int] = {(): 0}
        rows: dict[int, list[tuple[list[int], float, int]]] = {}
        self.cost = 0
        for letters, qubits, coefficient in sorted(hamiltonian.terms, key=lambda t: len(t.qubits)):
            length = len(qubits)
            expand = self.cost + (length << length) <= MAX_FACTORS
            places = [6 * q + 2 * "XYZ".index(p) for p, q in zip(letters, qubits, strict=True)]
            for flips in itertools.product((0, 1) if expand else (0,), repeat=length):
                flipped = tuple(itertools.compress(qubits, flips))
                label = sets.setdefault(flipped, len(sets)) if expand else -1
                factors = [place + flip for place, flip in zip(places, flips, strict=True)]
                rows.setdefault(length, []).append((factors, coefficient / unit, label))
                self.cost += length
        ordered = [row for group in rows.values() for row in group]
        self._places = [np.array([row[0] for row in group]).T.copy() for group in rows.values()]
        self._coefficients = np.array([row[1] for row in ordered])
        labels = np.array([row[2] for row in ordered])
        self._long, self._labels = labels < 0, np.maximum(labels, 0)

    def evaluate(self, angles: np.ndarray) -> tuple[float, float, Gradient]:
        """The mean and variance in the model's unit, for angles of shape (N, 2).

        The third result takes (a, b), and gives the gradient of a mean + b variance.
        """
        table, slopes = _amplitudes(angles)
        factors = [table[places] for places in self._places]
        products = self._coefficients * np.concatenate([part.prod(axis=0) for part in factors])
        totals = _sums(self._labels, products, 1)
        loose = self._coefficients[self._long] ** 2 - products[self._long].real ** 2
        variance = float(np.vdot(totals[1:], totals[1:]).real + loose.sum())

        def gradient(of_mean: float, of_variance: float) -> np.ndarray:
            pulls = np.append(of_mean, 2 * of_variance * totals[1:].conj())[self._labels]
            pulls = (pulls - 2 * of_variance * products * self._long) * self._coefficients
            by_entry = np.zeros(len(table), complex)
            for places, part in zip(self._places, factors, strict=True):
                own, pulls = np.split(pulls, [places.shape[1]])
                others = np.ones_like(part)
                others[1:] = np.cumprod(part[:-1], axis=0)
                others[:-1] *= np.cumprod(part[:0:-1], axis=0)[::-1]
                by_entry += _sums(places.ravel(), (others * own).ravel(), len(table))
            return (slopes * by_entry).real.reshape(2, self._size, 6).sum(axis=2).T

        return float(totals[0].real), max(variance, 0.0), gradient


def _sums(labels: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(labels, values.real, size) + 1j * np.bincount(labels, values.imag, size)


def _amplitudes(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (qubit, Pauli, flip)'s amplitude, and its derivatives by theta and by phi."""
    (sin, sin_phi), (cos, cos_phi) = np.sin(angles.T), np.cos(angles.T)
    radial = np.stack([sin * cos_phi, sin * sin_phi, cos], axis=1)
    polar = np.stack([cos * cos_phi, cos * sin_phi, -sin], axis=1)
    azimuthal = np.stack([-sin_phi, cos_phi, 0 * sin], axis=1)
    table = np.stack([radial, polar + 1j * azimuthal], axis=2)
    by_theta = np.stack([polar, -radial], axis=2)
    by_phi = np.stack([-table[:, 1], table[:, 0], 0 * table[:, 2]], axis=1)
    return table.ravel(), np.stack([by_theta.ravel(), by_phi.ravel()])
