"""The polynomial of a Trotter block that one GQSP sequence applies."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.qsp.angles import HEADROOM, peak_modulus
from qss_compiler.qsp.profiles import Profile, reflection, two_sided

FILTER_HEADROOM = 1e-4
"""A filter touches 1 only at peaks, where this much room costs nothing and suits both solvers."""

FLAT = 1e-9
"""A profile that varies by less than this is a constant."""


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
        degree: d', the highest power. It is fractional only while being optimised.
        profile: The function of energy that it approximates.
    """

    formula: ProductFormula
    tau: float
    degree: float
    profile: Profile

    @property
    def step_time(self) -> float:
        return self.formula.step_time(self.tau)

    def reshaped(self, **profile: float) -> Polynomial:
        """With other fields in its profile."""
        return replace(self, profile=replace(self.profile, **profile))

    def settled(self, tau: float | None) -> Polynomial:
        """With whole degree and steps, and rounded parameters. A user's ``tau`` stays as given."""
        old = self.profile
        center, taper = rounded(old.center, scale=old.width), rounded(old.taper, scale=1)
        profile = replace(old, center=center, width=rounded(old.width), taper=taper)
        formula = self.formula.with_steps(round(self.formula.steps))
        return Polynomial(formula, tau or rounded(self.tau), round(self.degree), profile)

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
