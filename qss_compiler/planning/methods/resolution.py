"""Filters that are flat but for edges of a set width. They need nothing of psi's spectrum."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from qss_compiler.checks import between
from qss_compiler.circuits.trotter import ProductFormula, evolution
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_DEGREE
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import NO_SEARCH, Plan
from qss_compiler.planning.polynomials import filter_polynomial
from qss_compiler.planning.report import make_report
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.profiles import Profile
from qss_compiler.storage.compiled import Compiled

TROTTER_ERROR = 1e-4

_TAPER = 4.1
_EDGE_TIME = 8.4
"""Kaiser's design for ripples of 0.5%: this taper, and d' tau times the width of an edge."""

_OVERSAMPLING = 32
_MOST_STEPS = 1_000_000


def edge_width(problem: Problem, resolution: float | None, default_share: float) -> float:
    width = problem.window.width
    if resolution is None:
        return default_share * width
    return between("resolution", resolution, 1e-6 * width, width / 2)


def filter_plan(problem: Problem, *, period: float, edge: float, trotter_error: float) -> Plan:
    """One unamplified filter of the problem's window.

    Args:
        period: 2 pi / tau, the distance to the window's nearest image.
        edge: The energy over which each edge rises, centred on the window's own.
        trotter_error: The infidelity that Trotter steps may add, by the planner's model.
    """
    trotter_error = between("trotter-error", trotter_error, 1e-12, 0.1)
    degree = _EDGE_TIME * period / (2 * math.pi * edge)
    if degree > MAX_DEGREE:
        raise QssError(
            f"Edges of width {edge:.3g} across an energy range of {period:.3g} need degree "
            f"{degree:.3g}, and the limit is {MAX_DEGREE:,}. Use a larger --width or --resolution, "
            "and a window near the spectrum."
        )
    tau, window = 2 * math.pi / period, problem.window
    return Plan(
        method="measure",
        recipe="resolution",
        tau=tau,
        degree=math.ceil(degree),
        formula=_formula(problem, tau, trotter_error),
        profile=Profile(window.center, window.width, taper=_TAPER),
        search=NO_SEARCH,
    )


def _formula(problem: Problem, tau: float, error: float) -> ProductFormula:
    model = TrotterModel(problem)

    def fewest(order: int) -> ProductFormula:
        def enough(steps: int) -> bool:
            return (
                model.error(order, ProductFormula(order, steps, "direction").step_time(tau))
                <= error
            )

        steps = 1 + bisect.bisect_left(range(1, _MOST_STEPS), True, key=enough)
        return ProductFormula(order, steps, "direction")

    return min(map(fewest, (2, 4)), key=evolution(problem.hamiltonian).two_qubit)


def reshaped(plan: Plan, **profile: float) -> Plan:
    """The plan with another centre or width."""
    return replace(plan, profile=replace(plan.profile, **profile))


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
    def of(cls, plan: Plan) -> Shape:
        half = plan.profile.coefficients(plan.tau, plan.degree)
        size = 2 * fft.next_fast_len(_OVERSAMPLING * len(half), real=True)
        offsets = (np.arange(size) / size - 0.5) * (2 * np.pi / plan.tau)
        scale = float(filter_polynomial(plan)[plan.degree].real / half[0])
        return cls(offsets, fft.fftshift(fft.irfft(half, size, norm="forward")), scale)

    @property
    def step(self) -> float:
        return float(self.offsets[1] - self.offsets[0])

    def at(self, offsets: np.ndarray) -> np.ndarray:
        period = -2 * self.offsets[0]
        wrapped = (offsets - self.offsets[0]) % period + self.offsets[0]
        return np.interp(wrapped, self.offsets, self.values)


def built(problem: Problem, plan: Plan) -> Compiled:
    """The plan's circuit. It was made to a resolution, so its report has no target."""
    program = assemble(problem, plan)
    report = make_report(problem, Options(), plan, program)
    return Compiled(problem, program, report | {"target": None})
