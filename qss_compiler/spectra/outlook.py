"""What exactly solved pieces of a problem foretell: its range of energies, and its revivals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from qss_compiler.engine.statevector import state_vector
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.operators import dense_matrix
from qss_compiler.spectra.pieces import piece

PIECE_QUBITS = 8

_TAIL = 1e-6
"""The weight that may lie beyond each end of the range, by Chernoff's bound."""

_SURVIVING = 0.7
"""A piece's cut ends spoil its revivals, so only this share of its copies is counted."""

_FIRST_DECAY = 12
"""The forecast's samples after which a Gaussian amplitude is below 1e-3."""

_SAMPLES = 1 << 14
"""Times in the forecast, a third of the amplitude's first decay apart."""


class Outlook(NamedTuple):
    """A forecast for a state's spectrum, in energies without H's constant.

    Attributes:
        low: The state is not expected below this energy.
        high: Nor above this one.
        times: Ascending times.
        revivals: The integral of |A(t) / t|^2 from each of them on.
    """

    low: float
    high: float
    times: np.ndarray
    revivals: np.ndarray

    def revivals_after(self, time: float) -> float:
        """That integral, less what an amplitude as strong as in the later half so far explains."""
        half, whole = np.interp([time / 2, time], self.times, self.revivals)
        # A first decay that lasts into the later half says nothing of what follows.
        settled = time / 2 > _FIRST_DECAY * self.times[0]
        return float(max(2 * whole - half, 0) if settled else whole)


def outlook(hamiltonian: Hamiltonian, state: State, mean: float, variance: float) -> Outlook:
    """The forecast for a state with these exact moments, whose variance is above 0."""
    spread, size = math.sqrt(variance), hamiltonian.num_qubits
    times = np.arange(1, _SAMPLES) / (3 * spread)
    reach, envelope = np.full(2, 4 * spread), np.zeros(len(times))
    for start in {0, size // 3, size - 1}:
        part = piece(hamiltonian, state, PIECE_QUBITS, start, mean_field=True)
        if part is None:
            continue
        levels = Levels.of_matrix(dense_matrix(part.hamiltonian), state_vector(part.state))
        middle, own = levels.moments
        offsets, weights = levels.offsets - middle, levels.weights
        if own < 1e-6 * variance / part.copies:
            continue
        copies = min(max(variance / own, 1.0), 2 * part.copies)
        slopes = np.geomspace(0.02, 50, 60) / spread
        for side, sign in enumerate((-1, 1)):
            growth = copies * special.logsumexp(sign * np.outer(slopes, offsets), 1, weights)
            reach[side] = max(reach[side], ((growth - math.log(_TAIL)) / slopes).min())
        bins = np.round(offsets * times[0] / (2 * math.pi) * 4 * _SAMPLES).astype(int)
        amplitude = fft.rfft(np.bincount(bins % (4 * _SAMPLES), weights, 4 * _SAMPLES))
        power = max(_SURVIVING * min(copies, part.copies), 1.0)
        envelope = np.maximum(envelope, np.abs(amplitude[1:_SAMPLES]) ** power)
    revivals = np.cumsum(((envelope / times) ** 2)[::-1])[::-1] * times[0]
    limit = 1.02 * hamiltonian.one_norm
    low, high = mean - reach[0] - spread / 2, mean + reach[1] + spread / 2
    return Outlook(max(low, -limit), min(high, limit), times, revivals)
