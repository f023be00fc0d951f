"""A state's weight on each of some levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from qss_compiler.spectra.eigenbasis import DEGENERACY

_NO_WEIGHT = 1e-26


class Levels(NamedTuple):
    """Ascending energies without H's constant, and a state's weight on each."""

    offsets: np.ndarray
    weights: np.ndarray

    @classmethod
    def merged(cls, offsets: np.ndarray, weights: np.ndarray, rounding: float) -> Levels:
        """Sort the levels that have weight, and join those within ``rounding`` of each other."""
        kept = np.flatnonzero(weights > _NO_WEIGHT)
        order = kept[np.argsort(offsets[kept], kind="stable")]
        offsets = offsets[order]
        firsts = np.flatnonzero(np.diff(offsets, prepend=-np.inf) > rounding)
        return cls(offsets[firsts], np.add.reduceat(weights[order], firsts))

    @classmethod
    def of_matrix(cls, matrix: np.ndarray, vector: np.ndarray) -> Levels:
        """The levels of a dense Hermitian matrix, under a unit vector."""
        offsets, vectors = scipy.linalg.eigh(matrix, driver="evd")
        rounding = DEGENERACY * float(np.abs(offsets).max())
        return cls.merged(offsets, np.abs(vector.conj() @ vectors) ** 2, rounding)

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        mean = float(self.weights @ self.offsets)
        return mean, float(self.weights @ (self.offsets - mean) ** 2)
