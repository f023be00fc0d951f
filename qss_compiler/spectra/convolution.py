"""The levels of a sum of independent energies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft

from qss_compiler.spectra.levels import Levels

MAX_PAIRS = 1 << 21
"""Most pairs of levels in one exact convolution."""

MAX_PAIRS_IN_ALL = 2e7
"""Once this many have been formed, only the smallest convolutions stay exact."""

GRID_POINTS = 1 << 18

_FEW_PAIRS = 1 << 12
_TAIL = 1e-14
"""A grid's ends are cut where this much lies beyond, which is above the noise of an FFT."""

_DEVIATIONS = 2.5
"""A level's displacement is a sum of n centred ones that each lie within a range of one step. By
Hoeffding's inequality it passes this many times sqrt(n) steps with a probability below 1e-5."""


def convolved(parts: Iterable[Levels], rounding: float) -> tuple[Levels, float]:
    """The levels of the sum, and how far each may be off, which is 0 while they stay few."""
    groups: list[Levels] = []
    spent = 0
    for part in sorted(parts, key=lambda part: len(part.offsets)):
        pairs = len(groups[-1].offsets) * len(part.offsets) if groups else math.inf
        if pairs > (MAX_PAIRS if len(groups) == 1 and spent < MAX_PAIRS_IN_ALL else _FEW_PAIRS):
            groups.append(part)
            continue
        offsets = np.add.outer(part.offsets, groups[-1].offsets).ravel()
        weights = np.outer(part.weights, groups[-1].weights).ravel()
        groups[-1] = Levels.merged(offsets, weights, rounding)
        spent += len(offsets) * (pairs > _FEW_PAIRS)
    return (groups[0], 0.0) if len(groups) == 1 else _on_grid(groups)


def gridded(levels: Levels, step: float) -> np.ndarray:
    """Weights at multiples of ``step`` from the first level. Each level is shared between two."""
    below, share = np.divmod((levels.offsets - levels.offsets[0]) / step, 1)
    index = below.astype(np.intp)
    lower = np.bincount(index, levels.weights * (1 - share), index[-1] + 2)
    return lower + np.bincount(index + 1, levels.weights * share)


def _on_grid(groups: Sequence[Levels]) -> tuple[Levels, float]:
    spread = math.sqrt(sum(group.moments[1] for group in groups))
    ranges = [float(np.ptp(group.offsets)) for group in groups]
    step = min(sum(ranges), 16 * spread + max(ranges)) / GRID_POINTS
    low, weights = 0.0, np.ones(1)
    for group in groups:
        more = gridded(group, step)
        count = len(weights) + len(more) - 1
        size = fft.next_fast_len(count, real=True)
        weights = fft.irfft(fft.rfft(weights, size) * fft.rfft(more, size), size)[:count]
        first, last = (int(np.argmax(np.cumsum(weights[::way]) > _TAIL)) for way in (1, -1))
        low, weights = low + group.offsets[0] + first * step, weights[first : count - last]
    held = np.flatnonzero(weights > _TAIL / 100)
    reach = step * min(len(groups), _DEVIATIONS * math.sqrt(len(groups)))
    return Levels(low + step * held, weights[held] / weights[held].sum()), reach
