"""The polynomial of a Trotter block that one GQSP sequence applies."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.qsp.angles import HEADROOM, peak_modulus
from qss_compiler.qsp.profiles import Profile, reflection, two_sided

FILTER_HEADROOM = 1e-4
"""A filter touches 1 only at peaks, where this much room costs nothing and suits both solvers."""

FLAT = 1e-9
"""A profile that varies by less than this is a constant."""

_DECIMALS = 9
"""Coefficients are rounded far below the amplitude that the tightest target allows."""

TAU, STEPS, DEGREE, CENTER, WIDTH, TAPER, PHASE, FREE = range(8)
"""A stage's parameters as a vector: the logs of the first three, the square of the taper, and from
the last on the real parts of any free coefficients, and then their imaginary parts."""


def rounded(value: float, *, scale: float | None = None) -> float:
    """A parameter to seven figures of its own size, or of ``scale``.

    A spectrum's last digits depend on how many threads found it, and must not reach the circuit.
    """
    return round(value, 6 - math.floor(math.log10(scale or value))) + 0.0


@dataclass(frozen=True)
class Polynomial:
    """A profile as a sum of powers of U = exp(-i H tau).

    Attributes:
        formula: How a block approximates U.
        tau: The time of U.
        degree: d'. A cosine has 1/2. Other fractions occur only while optimising.
        profile: The function of energy that it approximates.
    """

    formula: ProductFormula
    tau: float
    degree: float
    profile: Profile

    @property
    def step_time(self) -> float:
        return self.formula.step_time(self.tau)

    @property
    def time(self) -> float:
        """d' tau, the total time. Its inverse is the finest scale of energy that it resolves."""
        return self.degree * self.tau

    def with_series(self, half: np.ndarray) -> Polynomial:
        """With these free coefficients, and the degree that they have."""
        return replace(self.reshaped(free=tuple((half + 0j).tolist())), degree=len(half) - 1)

    def with_degree(self, degree: float) -> Polynomial:
        """Free coefficients are cut off or padded."""
        if not self.profile.free:
            return replace(self, degree=degree)
        return self.with_series(
            np.append(self.half_series(), np.zeros(round(degree)))[: round(degree) + 1]
        )

    def retimed(self, factor: float) -> Polynomial:
        """With tau longer by this factor, and about the same total time and shape."""
        degree, timed = max(1, round(self.degree / factor)), replace(self, tau=self.tau * factor)
        if not self.profile.free:
            return replace(timed, degree=degree)
        half = np.append(self.half_series(), 0)
        return timed.with_series(
            np.interp(np.arange(degree + 1) * factor, np.arange(len(half)), half)
        )

    def reshaped(self, **profile: Any) -> Polynomial:
        """With other fields in its profile."""
        return replace(self, profile=replace(self.profile, **profile))

    def settled(self, tau: float | None, shift: float) -> Polynomial:
        """With rounded parameters and its centre moved. A user's ``tau`` stays as it was given."""
        old = self.profile
        profile = Profile(
            rounded(old.center + shift, scale=min(old.width, 1 / self.time)),
            rounded(old.width),
            old.blur,
            rounded(old.taper, scale=1),
            tuple(np.round(old.free, _DECIMALS).tolist()),
        )
        formula = self.formula.with_steps(round(self.formula.steps))
        degree = round(self.degree) or self.degree
        return Polynomial(formula, tau or rounded(self.tau), degree, profile)

    def half_series(self) -> np.ndarray:
        """The profile's coefficients for the powers 0..d' of exp(-i tau (H - its center))."""
        return self.profile.coefficients(self.tau, self.degree)

    def filter_series(self) -> np.ndarray:
        """Those for the powers -d'..d', scaled to fit inside a unitary."""
        return _scaled(two_sided(self.half_series()), 1 - FILTER_HEADROOM)

    def reflection_series(self, phase: float, *, stretch: bool) -> np.ndarray:
        """The same for a reflection about the profile, which ``stretch`` makes run from 0 to 1."""
        profile = two_sided(self.half_series())
        return _scaled(reflection(_stretched(profile) if stretch else profile, phase), 1 - HEADROOM)


def _stretched(profile: np.ndarray) -> np.ndarray:
    """Shifted and scaled to run from 0 to 1, the range over which a reflection needs no scaling."""
    one = np.zeros(len(profile))
    one[len(one) // 2] = 1
    lift = np.abs(profile).sum()
    lowest = lift - peak_modulus(lift * one - profile)
    raised = profile - lowest * one
    spread = peak_modulus(raised) if len(profile) > 1 else 0.0
    return raised / spread if spread >= FLAT else profile


def _scaled(coefficients: np.ndarray, peak: float) -> np.ndarray:
    return coefficients * (peak / peak_modulus(coefficients))
