"""How wrong the model from moments may be, judged on exactly solved pieces of the same problem.

With short-range terms and a state of short-range correlations, the logarithm of the return
amplitude A(t) is extensive. So a power of a piece's amplitude stands in for the whole system's. Its
first decay shows the cumulants that the model leaves out, and its later revivals show gaps and
heavy levels.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.cumulants import Cumulants
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.operators import dense_matrix
from qss_compiler.spectra.pieces import piece

PIECE_QUBITS, SMALLER_QUBITS = 10, 8
"""A piece also recurs by chance, as any few levels do. A revival counts as far as a smaller piece
shows it too."""

_MOST_CUT = 3
"""A piece that holds under one part in this of its qubits' share of the couplings is no sample."""

_MOST_UNSEEN = 2
"""Nor is one whose copies together have under one part in this of the state's variance."""

_CAUTION = 0.75
"""Revivals are raised to this fraction of the power, since a piece's boundary damps them."""

_SAFETY = 2
_SHIFTS = np.linspace(-0.3, 0.3, 5)
"""The error in the shape is this many times the largest for the window moved by so many standard
deviations, since at one place it can vanish by chance."""

_LEAST_SHAPE_ERROR = 0.05
"""The least relative error of one copy. It falls as the fourth cumulant does, with their number."""

_EARLY = (np.arange(200) + 0.5) * 0.03
"""Times of the first decay, in units of one over the standard deviation."""

_HORIZON = 250
"""Revivals after this over the width come from levels that are under a fortieth of it apart."""

_MOST_ROWS = 256


class _Sample(NamedTuple):
    """A piece's levels, measured from their mean, and the whole as copies of it."""

    levels: Levels
    spread: float
    copies: float


def model_error(
    hamiltonian: Hamiltonian, state: State, found: Cumulants, window: Window, weight: float
) -> float:
    """An estimate of the error in the model's ``weight``, or with no evidence a bound on it."""
    spread = math.sqrt(found.variance)
    edges = (np.array([window.low, window.high]) - hamiltonian.constant - found.mean) / spread
    # Cantelli's inequality bounds the weight beyond any number of standard deviations.
    beyond = 1 / (1 + np.clip(edges, -1e9, 1e9) ** 2)
    least, most = (1 - beyond.sum(), 1.0) if edges[0] < 0 < edges[1] else (0.0, beyond.max())
    bound = float(max(most - weight, weight - max(least, 0.0)))
    errors = [
        _shape_error(pair[0], edges, skewed=found.third is not None)
        + _LEAST_SHAPE_ERROR * min(weight, 1 - weight) / pair[0].copies
        + _revival_error(pair, window.width)
        for pair in _samples(hamiltonian, state, found.variance)
    ]
    return min(bound, max(errors, default=1.0))


@lru_cache(maxsize=4)
def _samples(hamiltonian: Hamiltonian, state: State, variance: float) -> list[list[_Sample]]:
    """Pieces at the strongest term and at two other places, or none unless all are typical."""
    size = hamiltonian.num_qubits
    strongest = max(hamiltonian.terms, key=lambda term: abs(term.coefficient)).qubits[0]
    starts = {strongest, size // 2, 4 * size // 5} if size > PIECE_QUBITS else {strongest}
    samples = []
    for start in sorted(starts):
        sizes = (PIECE_QUBITS, SMALLER_QUBITS) if size > PIECE_QUBITS else (PIECE_QUBITS,)
        pair = [_sample(hamiltonian, state, variance, qubits, start) for qubits in sizes]
        if pair[0] is None:
            return []
        samples.append([sample for sample in pair if sample])
    return samples


def _sample(
    hamiltonian: Hamiltonian, state: State, variance: float, qubits: int, start: int
) -> _Sample | None:
    part = piece(hamiltonian, state, qubits, start, mean_field=True)
    if part is None or part.copies > _MOST_CUT * hamiltonian.num_qubits / len(part.qubits):
        return None
    levels = _solved(part.hamiltonian, part.state)
    mean, own = levels.moments
    if _MOST_UNSEEN * part.copies * own < variance:
        return None
    copies = min(part.copies, hamiltonian.num_qubits / len(part.qubits), variance / own)
    return _Sample(Levels(levels.offsets - mean, levels.weights), math.sqrt(own), max(copies, 1.0))


@lru_cache(maxsize=6)
def _solved(hamiltonian: Hamiltonian, state: State) -> Levels:
    return Levels.of_matrix(dense_matrix(hamiltonian), state_vector(state))


def _shape_error(sample: _Sample, edges: np.ndarray, *, skewed: bool) -> float:
    """How far the same model misses the weight of the piece's copies, blurred as they first are."""
    scores, weights = sample.levels.offsets / sample.spread, sample.levels.weights
    root = math.sqrt(sample.copies)
    own = np.exp(-1j * np.outer(_EARLY / root, scores)) @ weights
    power = np.abs(own) ** sample.copies * np.exp(1j * sample.copies * np.unwrap(np.angle(own)))
    half = float(weights @ scores**3) / root / 2 * skewed
    model = np.exp(-(_EARLY**2) / 2)
    if abs(half) > 1e-4:
        model = np.exp((1j * half * _EARLY - np.log(1 + 1j * half * _EARLY)) / half**2)
    places = np.add.outer(np.clip(edges, -20, 20), _SHIFTS)
    waves = np.exp(1j * places[..., None] * _EARLY)
    low, high = (waves @ ((power - model) / _EARLY)).imag * (_EARLY[1] - _EARLY[0]) / math.pi
    return _SAFETY * float(np.abs(high - low).max())


def _revival_error(samples: list[_Sample], width: float) -> float:
    """The integral over later times of |A(t)| times the envelope of the window's transform."""
    spread = samples[0].spread * math.sqrt(samples[0].copies)
    # A revival lasts about one over the spread, and is sampled twice in that time.
    step, first = 0.5 / spread, _EARLY[-1] / spread
    horizon = max(_HORIZON / width, 30 * first)
    rows = min(math.ceil(math.sqrt(horizon / step)), _MOST_ROWS)
    fine = step * np.arange(rows)
    heights = np.ones(rows**2)
    for (offsets, weights), _, copies in samples:
        coarse, near = (np.exp(-1j * np.outer(t, offsets)) for t in (first + rows * fine, fine))
        own = np.abs((coarse * weights) @ near.T).ravel() ** (_CAUTION * copies)
        heights = np.minimum(heights, own)
    # Past the last sample, the mean height of the later half is taken to persist.
    heights = np.append(heights, heights[len(heights) // 2 :].mean())
    times = first + step * np.arange(len(heights))
    phases = width / 2 * np.append(times, max(horizon, times[-1]))
    envelope = np.minimum(phases, 1) + np.log(np.maximum(phases, 1))
    return 2 / math.pi * float(heights @ np.diff(envelope))
