"""A polynomial's values on nodes, and the gradient of anything that is made from them.

Gradients are taken in reverse. A cotangent has one row for each quantity that is differentiated.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from qss_compiler.planning.polynomials import (
    CENTER,
    DEGREE,
    FLAT,
    FREE,
    STEPS,
    TAPER,
    TAU,
    WIDTH,
    Polynomial,
)
from qss_compiler.qsp.profiles import OVERSAMPLING, on_grid

_CUBIC = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
"""From four neighbours on a grid to the coefficients of the cubic through them."""

_NEIGHBOURS = np.arange(-1, 3)[:, None]
_STEP = 1e-6
"""The relative change in a profile's parameters from which their derivatives are found."""

_NEGLIGIBLE = 20
"""A value this many smoothing widths below the greatest has no say in it."""

_HIGH_DEGREE, _BOXES, _RESOLUTIONS = 256, 8, 100
"""Above this degree only the surroundings of each peak are evaluated: this many widths of the box,
or this many times the energy that the polynomial resolves."""


class Series:
    """One polynomial at given offsets from its centre.

    Near a peak a profile depends on d' tau alone, so a high degree is evaluated by way of a lower
    one with a longer time. That folds the far ripples in, and keeps their total weight.

    Attributes:
        grid: Its values over one period.
        values: Those at the offsets.
    """

    def __init__(self, polynomial: Polynomial, offsets: np.ndarray) -> None:
        self._polynomial, self._offsets = polynomial, offsets
        self._zoom = zoom = stand_in_factor(polynomial)
        self._half = polynomial.profile.coefficients(
            polynomial.tau * zoom, polynomial.degree / zoom
        )
        self.grid = on_grid(self._half, OVERSAMPLING * len(self._half))
        turns = offsets * (polynomial.tau / (2 * np.pi))
        self._shown: np.ndarray | float = 1.0
        if zoom > 1:
            turns = zoom * (turns - np.round(turns))
            self._shown = np.abs(turns) < 0.5
        position = turns * len(self.grid)
        below = np.floor(position)
        self._index = (below.astype(np.int64) + _NEIGHBOURS) % len(self.grid)
        self._fraction = position - below
        self.values = self.at(self.grid)

    def at(self, grid: np.ndarray) -> np.ndarray:
        """Any function on the grid, at the offsets."""
        (a, b, c, d), t = _CUBIC @ grid[self._index], self._fraction
        return (a + t * (b + t * (c + t * d))) * self._shown

    def to_grid(self, cotangent: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A cotangent of :meth:`at` as one of the grid, and as one of the offsets."""
        t, cotangent = self._fraction, cotangent * self._shown
        _, b, c, d = _CUBIC @ grid[self._index]
        rate = self._polynomial.tau * self._zoom * len(grid) / (2 * np.pi)
        weights, index = _CUBIC.T @ (t**0, t, t * t, t * t * t), self._index.ravel()
        spread = [np.bincount(index, (weights * row).ravel(), len(grid)) for row in cotangent]
        return np.array(spread), cotangent * ((b + t * (2 * c + 3 * t * d)) * rate)

    def blurred(self, grid: np.ndarray, blur: float) -> np.ndarray:
        """Functions on the grid, averaged over about ``blur`` in energy."""
        lags = np.arange(grid.shape[-1] // 2 + 1) * (self._polynomial.tau * self._zoom * blur)
        return fft.irfft(fft.rfft(grid) * np.exp(-(lags**2) / 2), grid.shape[-1])

    def gradient(self, on_grid: np.ndarray, on_offsets: np.ndarray) -> np.ndarray:
        """Those two cotangents as one of the polynomial's parameters."""
        old, count = self._polynomial, len(self._half)
        tau, degree, profile = old.tau * self._zoom, old.degree / self._zoom, old.profile
        lags = 2 * fft.rfft(on_grid)[:, :count]
        lags[:, 0] /= 2
        result = placement_gradient(old, on_offsets, self._offsets)
        if profile.free:
            result[:, FREE:] = np.hstack([lags.real, -lags.imag])
            return result
        varied = (
            profile.coefficients(tau, degree * (1 - _STEP)),
            replace(profile, width=profile.width * (1 + _STEP)).coefficients(tau, degree),
            replace(profile, taper=math.sqrt(profile.taper**2 + _STEP)).coefficients(tau, degree),
        )
        lower, wider, tapered = (
            lags.real @ (np.append(half, 0)[:count] - self._half) / _STEP for half in varied
        )
        result[:, TAU] += wider
        result[:, DEGREE], result[:, WIDTH], result[:, TAPER] = (
            -lower,
            wider / profile.width,
            tapered,
        )
        return result


def placement_gradient(
    polynomial: Polynomial, cotangent: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """A cotangent of the offsets as one of the parameters that set where they fall in a period."""
    result = np.zeros((len(cotangent), FREE + 2 * len(polynomial.profile.free)))
    result[:, TAU] = cotangent @ offsets
    result[:, CENTER] = -cotangent.sum(axis=1)
    return result


def shift_gradient(
    result: np.ndarray, cotangent: np.ndarray, shifts: np.ndarray, order: int
) -> None:
    """Add the part from ``shifts`` in the offsets, which grow as a power of the step's length."""
    pull = order * (cotangent @ shifts)
    result[:, TAU] += pull
    result[:, STEPS] -= pull


def stand_in_factor(polynomial: Polynomial) -> float:
    """By how much :class:`Series` lengthens the time and lowers the degree: a power of 2."""
    if polynomial.degree <= _HIGH_DEGREE or polynomial.profile.free:
        return 1.0
    span = max(_BOXES * polynomial.profile.width, _RESOLUTIONS / polynomial.time)
    most = min(2 * math.pi / span / polynomial.tau, 2 * polynomial.degree / _HIGH_DEGREE)
    return 2.0 ** max(0, math.floor(math.log2(most)))


def soft_max(values: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
    """The greatest value, and its gradient. Ties are smoothed over the range / ``sharpness``."""
    top, bottom = int(values.argmax()), int(values.argmin())
    spread, gradient = float(values[top] - values[bottom]), np.zeros(len(values))
    if math.isinf(sharpness) or spread < FLAT:
        gradient[top] = 1
        return float(values[top]), gradient
    rate = sharpness / spread
    near = np.flatnonzero(values > values[top] - _NEGLIGIBLE / rate)
    below = rate * (values[near] - values[top])
    shares = np.exp(below)
    shares /= shares.sum()
    mean = float(shares @ below)
    gradient[near] = shares * (1 + below - mean)
    by_spread = (shares @ below**2 - mean**2) / sharpness
    gradient[top] -= by_spread
    gradient[bottom] += by_spread
    return float(values[top]) + mean / rate, gradient
