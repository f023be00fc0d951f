"""The size of the Trotter model where light cones can't give it, from one simulated step on psi.

The prefactors for a typical H overrate a molecule's error a thousand times, because its largest
terms act on orbitals that stay filled. A search that trusted them would never try long steps.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.model.scattering import Effect, Scattering
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulators
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.profiles import Profile

_STEP, _FINER = 0.4, 2
"""The step that is tried, in the effect's unit, and how many shorter ones it is compared with."""

_TRIALS = 10
"""The probe is made if this many of it would fit the budget."""


class ProbedScattering(Scattering):
    def __init__(self, problem: Problem, simulators: Simulators) -> None:
        super().__init__(problem)
        self._simulators = simulators

    @property
    def _cones(self) -> None:
        return None

    def _found(self, order: int) -> Effect:
        typical, formula = super()._found(order), ProductFormula.cheapest(order)
        tau = _STEP * typical.unit / formula.step_time(1)
        coarse, fine = (
            Polynomial(formula.with_steps(steps), tau, 1, Profile(0.0, 1.0))
            for steps in (1, _FINER)
        )
        if not (simulator := self._simulators.fitting([Filter(fine)], _TRIALS)):
            return typical
        builder, start, once = simulator.builder, simulator.start, np.array([0, 0, 1])
        overlap = np.vdot(*(builder.applied(each, once, start) for each in (fine, coarse)))
        scale = tau * _STEP**order * (1 - _FINER**-order)
        # Most of the mixing comes from transfers of energy well below the typical one.
        gap = max(typical.frequency / 4, self._problem.window.width / 2)
        mixing = max(1 - abs(overlap) ** 2, 1e-12) / (scale * gap) ** 2
        doubt = abs(np.angle(overlap)) / scale
        return replace(typical, mixing=float(f"{mixing:.3g}"), doubt=float(f"{doubt:.3g}"))
