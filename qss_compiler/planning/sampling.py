"""Polynomials' values where psi has weight, and the errors of given amplitudes there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from qss_compiler.planning.polynomials import FLAT, Polynomial
from qss_compiler.problem.window import Window
from qss_compiler.qsp.profiles import OVERSAMPLING, Profile, on_grid
from qss_compiler.spectra.density import SpectralDensity

_LAST_BOXES, _EARLY_BOXES, _EARLY_RESOLUTIONS = 4, 8, 100
"""Cells span this many widths of the last box and of each earlier one, and this many times the
energy that each earlier polynomial resolves."""

_SMOOTH_DEGREE = 48
"""On a smooth density, a profile of higher degree is evaluated only around the window."""


@dataclass(frozen=True)
class Samples:
    """A profile's values where psi has weight.

    Attributes:
        values: g at each node.
        inside: Each node's weight inside the window.
        outside: Its weight outside, aliased weight included.
        aliased: Its weight that lies half a period or more from the profile's centre.
        lowest: The least of g over all energies.
        highest: The greatest.
    """

    values: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    aliased: np.ndarray
    lowest: float
    highest: float

    def stretched(self) -> Samples:
        """The same profile, shifted and scaled to run from 0 to 1."""
        if (spread := self.highest - self.lowest) < FLAT:
            return self
        values = (self.values - self.lowest) / spread
        return Samples(values, self.inside, self.outside, self.aliased, 0.0, 1.0)

    @property
    def covered(self) -> float:
        """The weight under the profile, at a height of 1."""
        return float((self.inside + self.outside) @ self.values / self.highest)


class Response(NamedTuple):
    """The output's errors, the part of both due to aliasing, and the weight that passes.

    For a filter, ``passed`` is the weight before any amplification.
    """

    infidelity: float
    leakage: float
    aliasing: float
    passed: float


class Levels:
    """A spectral density as discrete levels."""

    def __init__(self, density: SpectralDensity, window: Window) -> None:
        self.energies = density.energies
        self.inside = density.weights * density.inside(window)
        self.outside = density.weights - self.inside

    def sizes(self, polynomials: Sequence[Polynomial]) -> tuple[float, float]:
        """About how many grid points and nodes :meth:`sample` takes."""
        return OVERSAMPLING * sum(each.degree for each in polynomials), len(self.energies)

    def sample(self, polynomials: Sequence[Polynomial]) -> list[Samples]:
        """Each polynomial on the same nodes."""
        return [self._sample(each) for each in polynomials]

    def _sample(self, polynomial: Polynomial) -> Samples:
        half = polynomial.half_series()
        grid = on_grid(half, OVERSAMPLING * len(half))
        turns = (self.energies - polynomial.profile.center) * (polynomial.tau / (2 * np.pi))
        position = turns * len(grid)
        below = np.floor(position)
        index = below.astype(np.int64)
        left, right = grid.take(index % len(grid)), grid.take((index + 1) % len(grid))
        values = left + (position - below) * (right - left)
        aliased = self.outside * (np.abs(turns) >= 0.5)
        return Samples(values, self.inside, self.outside, aliased, grid.min(), grid.max())


class Continuum:
    """A spectral density as a smooth curve, cut into cells to suit each polynomial."""

    def __init__(self, density: SpectralDensity, window: Window) -> None:
        energies = density.energies
        middles = (energies[1:] + energies[:-1]) / 2
        ends = 2 * energies[0] - middles[0], 2 * energies[-1] - middles[-1]
        self.edges = np.concatenate([ends[:1], middles, ends[1:]])
        self.below = np.concatenate([[0], np.cumsum(density.weights)])
        self.window = window

    def sizes(self, polynomials: Sequence[Polynomial]) -> tuple[float, float]:
        cells = self._local(polynomials)[1]
        images = (self.edges[-1] - self.edges[0]) * polynomials[-1].tau / (2 * np.pi)
        return max(cells, 1024) * (2 + images), cells

    def sample(self, polynomials: Sequence[Polynomial]) -> list[Samples]:
        """Each polynomial on the same cells, which fold every period onto one."""
        (tau,) = {each.tau for each in polynomials}
        center, (local_tau, count) = polynomials[-1].profile.center, self._local(polynomials)

        def on_cells(shape: Profile, degree: float) -> np.ndarray:
            half = shape.coefficients(local_tau, degree * (tau / local_tau))
            moved = np.exp(1j * local_tau * (shape.center - center) * np.arange(len(half)))
            return fft.fftshift(on_grid(half * moved, count))

        grids = [on_cells(each.profile, each.degree) for each in polynomials]
        size = len(grids[0])
        offsets = (np.arange(size + 1) - size // 2 - 0.5) / size
        weights = self._weights(center + offsets * (2 * np.pi / local_tau), 2 * np.pi / tau)
        return [Samples(np.append(grid, 0), *weights, grid.min(), grid.max()) for grid in grids]

    def _local(self, polynomials: Sequence[Polynomial]) -> tuple[float, int]:
        """A longer time to stand in for tau, and the number of cells in its period.

        Near the window a profile depends on d' tau alone, so a lower degree does as well. Its
        shorter period folds the far ripples in, and keeps their total weight.
        """
        *early, last = polynomials
        tau, degree = last.tau, max(each.degree for each in polynomials)
        span = _LAST_BOXES * max(self.window.width, last.profile.width)
        for each in early:
            resolved = _EARLY_RESOLUTIONS / (each.degree * tau)
            span = max(span, _EARLY_BOXES * each.profile.width, resolved)
        local_tau = max(tau, min(2 * np.pi / span, degree * tau / _SMOOTH_DEGREE))
        return local_tau, OVERSAMPLING // 2 * math.ceil(degree * tau / local_tau + 1)

    def _weights(
        self, cells: np.ndarray, period: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Inside, outside and aliased weights, with a last node for all that is in no cell."""
        middle = cells[len(cells) // 2]
        first, last = (self.edges[[0, -1]] - middle) / period
        inside, outside, aliased = np.zeros((3, len(cells)))
        for turn in range(min(0, round(first)), max(0, round(last)) + 1):
            image = cells + turn * period
            unwanted = self._between(image)
            if image[0] < self.window.high and self.window.low < image[-1]:
                wanted = self._between(np.clip(image, self.window.low, self.window.high))
                inside[:-1] += wanted
                unwanted = np.maximum(unwanted - wanted, 0)
            outside[:-1] += unwanted
            aliased[:-1] += unwanted * (turn != 0)
        outside[-1] = max(0.0, 1 - inside.sum() - outside.sum())
        return inside, outside, aliased

    def _between(self, cells: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(cells, self.edges, self.below))


def response(samples: Samples, amplitudes: np.ndarray) -> Response:
    """The errors of the output that has these factors on psi's amplitudes."""
    power = np.abs(amplitudes) ** 2
    leaked = float(samples.outside @ power)
    passed = float(samples.inside @ power) + leaked
    if not passed > 1e-24:
        return Response(1.0, 1.0, 0.0, 1e-24)
    mean = (samples.inside * amplitudes).sum() / max(samples.inside.sum(), 1e-300)
    # A sum of squares, where 1 - fidelity would cancel to rounding error.
    uneven = float(samples.inside @ np.abs(amplitudes - mean) ** 2)
    aliasing = float(samples.aliased @ power)
    return Response((leaked + uneven) / passed, leaked / passed, aliasing / passed, passed)
