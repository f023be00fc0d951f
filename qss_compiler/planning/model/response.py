"""What a polynomial and a search do to psi under exact evolution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from qss_compiler.planning.plan import Coarse, Search
from qss_compiler.planning.polynomials import FILTER_HEADROOM, FLAT
from qss_compiler.problem.window import Window
from qss_compiler.qsp.angles import HEADROOM
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.density import SpectralDensity

_OVERSAMPLING = 32
"""Grid points a period of the highest power. Interpolation is then good to 0.5% of a ripple."""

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
        coarse: The same for a coarse profile, on the same nodes, if one was asked for.
    """

    values: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    aliased: np.ndarray
    lowest: float
    highest: float
    coarse: Samples | None = None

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

    def sizes(
        self, profile: Profile, tau: float, degree: float, coarse: Coarse | None = None
    ) -> tuple[float, float]:
        """About how many grid points and nodes :meth:`sample` takes."""
        return _OVERSAMPLING * (degree + (coarse.degree if coarse else 0)), len(self.energies)

    def sample(
        self, profile: Profile, tau: float, degree: float, coarse: Coarse | None = None
    ) -> Samples:
        half = profile.coefficients(tau, degree)
        grid = _on_grid(half, _OVERSAMPLING * len(half))
        turns = (self.energies - profile.center) * (tau / (2 * np.pi))
        position = turns * len(grid)
        below = np.floor(position)
        index = below.astype(np.int64)
        left, right = grid.take(index % len(grid)), grid.take((index + 1) % len(grid))
        values = left + (position - below) * (right - left)
        aliased = self.outside * (np.abs(turns) >= 0.5)
        other = self.sample(coarse.profile, tau, coarse.degree) if coarse else None
        return Samples(values, self.inside, self.outside, aliased, grid.min(), grid.max(), other)


class Continuum:
    """A spectral density as a smooth curve, cut into cells to suit each polynomial."""

    def __init__(self, density: SpectralDensity, window: Window) -> None:
        energies = density.energies
        middles = (energies[1:] + energies[:-1]) / 2
        ends = 2 * energies[0] - middles[0], 2 * energies[-1] - middles[-1]
        self.edges = np.concatenate([ends[:1], middles, ends[1:]])
        self.below = np.concatenate([[0], np.cumsum(density.weights)])
        self.window = window

    def sizes(
        self, profile: Profile, tau: float, degree: float, coarse: Coarse | None = None
    ) -> tuple[float, float]:
        cells = self._local(profile, tau, degree, coarse)[1]
        images = (self.edges[-1] - self.edges[0]) * tau / (2 * np.pi)
        return max(cells, 1024) * (2 + images), cells

    def sample(
        self, profile: Profile, tau: float, degree: float, coarse: Coarse | None = None
    ) -> Samples:
        local_tau, count = self._local(profile, tau, degree, coarse)

        def on_cells(shape: Profile, degree: float) -> np.ndarray:
            half = shape.coefficients(local_tau, degree * (tau / local_tau))
            moved = np.exp(1j * local_tau * (shape.center - profile.center) * np.arange(len(half)))
            return fft.fftshift(_on_grid(half * moved, count))

        grid = on_cells(profile, degree)
        offsets = (np.arange(len(grid) + 1) - len(grid) // 2 - 0.5) / len(grid)
        weights = self._weights(profile.center + offsets * (2 * np.pi / local_tau), 2 * np.pi / tau)

        def sampled(grid: np.ndarray, other: Samples | None = None) -> Samples:
            return Samples(np.append(grid, 0), *weights, grid.min(), grid.max(), other)

        return sampled(grid, sampled(on_cells(coarse.profile, coarse.degree)) if coarse else None)

    def _local(
        self, profile: Profile, tau: float, degree: float, coarse: Coarse | None
    ) -> tuple[float, int]:
        """A longer time to stand in for tau, and the number of cells in its period.

        Near the window a profile depends on d' tau alone, so a lower degree does as well. Its
        shorter period folds the far ripples in, and keeps their total weight.
        """
        span = 4 * max(self.window.width, profile.width)
        if coarse:
            span = max(span, 8 * coarse.profile.width, 100 / (coarse.degree * tau))
            degree = max(degree, coarse.degree)
        local_tau = max(tau, min(2 * np.pi / span, degree * tau / _SMOOTH_DEGREE))
        return local_tau, _OVERSAMPLING // 2 * math.ceil(degree * tau / local_tau + 1)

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


def filter_response(samples: Samples, before: np.ndarray | float = 1.0) -> Response:
    """The filter's effect, on amplitudes that are already multiplied by ``before``."""
    peak = max(samples.highest, -samples.lowest)
    return _response(samples, before * samples.values * ((1 - FILTER_HEADROOM) / peak))


def reflection_response(samples: Samples, search: Search) -> Response:
    return _response(samples, searched(samples, search))


def searched(samples: Samples, search: Search) -> np.ndarray:
    """The factor that a post-selected search by energy reflections puts on each amplitude."""
    overshoot = max(g * (g - 1) for g in (samples.lowest, samples.highest))
    weights = samples.inside + samples.outside
    amplitudes = np.ones(len(weights), dtype=complex)
    for mark, reflect in search.phases().tolist():
        sin = math.sin(mark)
        scale = (1 - HEADROOM) / math.sqrt(max(1 + 4 * sin**2 * overshoot, 1e-12))
        amplitudes *= scale * np.exp(-1j * mark) + (2j * sin * scale) * samples.values
        amplitudes += (np.exp(2j * reflect) - 1) * (weights * amplitudes).sum()
    return amplitudes


def _on_grid(half: np.ndarray, points: int) -> np.ndarray:
    """A real function over one period from 0 up, given its coefficients for l = 0..d'."""
    size = 2 * fft.next_fast_len(max(128, points // 2), real=True)
    return fft.irfft(half.conj(), size, norm="forward")


def _response(samples: Samples, amplitudes: np.ndarray) -> Response:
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
