"""Derive the Trotter model's prefactors, and check its calibration on pieces.

One filter is applied with real Trotter blocks and with nearly exact ones. The infidelity between
the two outputs is the Trotter error, and the difference of their mean energies is the window's
shift.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import qss_compiler as qss
from benchmarks.harness import table
from benchmarks.problems import random_sum
from qss_compiler.circuits.product_formulas import SPLITTINGS, ProductFormula
from qss_compiler.planning.model.scattering import Scattering
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.cumulants import cumulants
from qss_compiler.spectra.operators import apply_hamiltonian

SYSTEMS = (
    ("ising:13", "r"),
    ("ising:13,chain", "0"),
    ("ising:3x4", "+"),
    ("xxz:12,chain,disorder=3", "neel"),
    ("heisenberg:2x6", "neel"),
    ("pxp:14", "neel"),
    ("hubbard:6,chain", "neel"),
    ("random", "r"),
)
STEPS = {1: 0.03, 2: 0.12, 4: 0.4}
"""By order, the step times the rate at which a term precesses. Each errs by about 1e-4."""

_TIME, _TAPER = 12, 1.0


class Sample(NamedTuple):
    """One system at one order: what was simulated, over what each model says."""

    plain: float
    stretch: float
    calibrated: float
    shift: float


def sample(model: str, state: str, order: int) -> Sample:
    """The window is half a spread wide, at the mean energy."""
    hamiltonian = random_sum(np.random.default_rng(0), 12, 36) if model == "random" else model
    draft = qss.make_problem(hamiltonian, state, center=0, width=1)
    mean, variance, _ = cumulants(draft.hamiltonian, draft.state)
    center, width = mean + draft.hamiltonian.constant, math.sqrt(variance) / 2
    problem = qss.make_problem(hamiltonian, state, center=center, width=width)
    plain, effect = TrotterModel(problem), Scattering(problem).effect(order)
    formula, step = ProductFormula.cheapest(order), STEPS[order] / plain.rate
    # The period must clear psi's spectrum, which may take a shorter step.
    step = min(step, formula.step_time(0.6 / width))
    tau, strength = step / formula.step_time(1), effect.strength(step)

    def output(formula: ProductFormula, shift: float = 0.0) -> np.ndarray:
        box = Profile(center + shift, width, taper=_TAPER)
        stage = Filter(Polynomial(formula, tau, round(_TIME / width / tau), box))
        vector = Simulator(problem).trial([stage]).state
        return vector / np.linalg.norm(vector)

    exact = output(ProductFormula.cheapest(4, 4 if order == 4 else 1))
    rough, moved = output(formula), output(formula, effect.shift * strength)
    errors = [1 - abs(np.vdot(exact, vector)) ** 2 for vector in (rough, moved)]
    before, after, mended = (
        np.vdot(v, apply_hamiltonian(problem.hamiltonian, v)).real for v in (exact, rough, moved)
    )
    scale, splitting = (step * plain.rate) ** order, SPLITTINGS[order]
    return Sample(
        errors[1] / (plain.mixing(order) / splitting.mixing * scale**2),
        abs(after - before) / scale / (abs(mean) + width / 2),
        # Weight is scattered both into the window and out of it.
        errors[1] / (2 * effect.mixing * strength**2),
        abs(mended - before) / (effect.doubt * strength or math.nan),
    )


def rows() -> Iterator[tuple[object, ...]]:
    for order, splitting in SPLITTINGS.items():
        plain, stretch, calibrated, shift = np.array([sample(*s, order) for s in SYSTEMS]).T
        ranges = [f"{each.min():.2g} to {each.max():.2g}" for each in (plain, stretch, calibrated)]
        yield (
            order,
            ranges[0],
            splitting.mixing,
            ranges[1],
            splitting.shift,
            ranges[2],
            float(np.nanmedian(shift)),
        )


def main() -> None:
    header = [
        "Order",
        "Mixing needed",
        "Used",
        "Shift needed",
        "Used",
        "Error over calibrated model",
    ]
    table("Prefactors", [*header, "Median shift left, over its doubt"], rows())


if __name__ == "__main__":
    main()
