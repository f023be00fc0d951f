"""Filters that are flat but for edges of a set width. They need nothing of psi's spectrum."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from qss_compiler.checks import between
from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option
from qss_compiler.limits import MAX_DEGREE
from qss_compiler.planning.amplification import Grover
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import AmplifiedFilter, Filter
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.profiles import OVERSAMPLING, Profile, on_grid

TROTTER_ERROR = 1e-4

_TAPER = 4.1
_EDGE_TIME = 8.4
"""Kaiser's design for ripples of 0.5%: this taper, and d' tau times the width of an edge."""

_MOST_STEPS = 1_000_000


def edge_width(problem: Problem, resolution: float | None, default_share: float) -> float:
    width = problem.window.width
    if resolution is None:
        return default_share * width
    return between("resolution", resolution, 1e-6 * width, width / 2)


def resolution_plan(polynomial: Polynomial, rounds: int = 0) -> Plan:
    """The filter alone, or with rounds of Grover's search around it."""
    stage = AmplifiedFilter(polynomial, Grover(rounds)) if rounds else Filter(polynomial)
    return Plan(method="filter" if rounds else "measure", stages=(stage,), recipe="resolution")


def flat_filter(
    problem: Problem, *, period: float, edge: float, trotter_error: float
) -> Polynomial:
    """The filter of the problem's window.

    Args:
        period: 2 pi / tau, the distance to the window's nearest image.
        edge: The energy over which each edge rises, centred on the window's own.
        trotter_error: The infidelity that Trotter steps may add, by the planner's model.
    """
    trotter_error = between("trotter_error", trotter_error, 1e-12, 0.1)
    degree = _EDGE_TIME * period / (2 * math.pi * edge)
    if degree > MAX_DEGREE:
        raise QssError(
            f"Edges of width {edge:.3g} across an energy range of {period:.3g} need degree "
            f"{degree:.3g}, and the limit is {MAX_DEGREE:,}. Use a larger {option('width')} or "
            f"{option('resolution')}, and a window near the spectrum."
        )
    tau, window = 2 * math.pi / period, problem.window
    profile = Profile(window.center, window.width, taper=_TAPER)
    return Polynomial(_formula(problem, tau, trotter_error), tau, math.ceil(degree), profile)


def _formula(problem: Problem, tau: float, error: float) -> ProductFormula:
    model = TrotterModel(problem)

    def fewest(order: int) -> ProductFormula:
        def enough(steps: int) -> bool:
            return model.error(order, ProductFormula.cheapest(order, steps).step_time(tau)) <= error

        steps = 1 + bisect.bisect_left(range(1, _MOST_STEPS), True, key=enough)
        return ProductFormula.cheapest(order, steps)

    return min(map(fewest, SYMMETRIC_ORDERS), key=evolution(problem.hamiltonian).two_qubit)


@dataclass(frozen=True, eq=False)
class Shape:
    """A filter over one period, scaled so that its plateau is at 1.

    Attributes:
        offsets: Evenly spaced energies from its centre, ascending.
        values: The filter there.
        scale: The circuit applies this multiple of it, which fits inside a unitary.
    """

    offsets: np.ndarray
    values: np.ndarray
    scale: float

    @classmethod
    def of(cls, polynomial: Polynomial) -> Shape:
        half = polynomial.half_series()
        values = fft.fftshift(on_grid(half, 2 * OVERSAMPLING * len(half)))
        offsets = (np.arange(len(values)) / len(values) - 0.5) * (2 * np.pi / polynomial.tau)
        return cls(offsets, values, float(polynomial.filter_series()[len(half) - 1].real / half[0]))

    @property
    def step(self) -> float:
        return float(self.offsets[1] - self.offsets[0])

    def at(self, offsets: np.ndarray) -> np.ndarray:
        period = -2 * self.offsets[0]
        wrapped = (offsets - self.offsets[0]) % period + self.offsets[0]
        return np.interp(wrapped, self.offsets, self.values)
