"""A candidate as a simulation of its real Trotter blocks finds it, with no angles solved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem
from qss_compiler.spectra.reference import Comparison

_DENSE_QUBITS = 10
"""Up to this size a block is applied as a matrix, and costs what one of this size does."""

_ROOM = 1e-4
"""The share of a target that is left for the rounding of angles."""


def trial_work(problem: Problem, stages: Sequence[Stage]) -> float:
    """Gates times amplitudes in :func:`trial_state`, or infinity if a block can't be built."""
    blocks, size, work = evolution(problem.hamiltonian), problem.num_qubits, 0.0
    for stage in stages:
        if not blocks.fits(stage.polynomial.formula):
            return math.inf
        gates = blocks.two_qubit(stage.polynomial.formula) + size
        gates = min(gates, 2**size) if size <= _DENSE_QUBITS else gates
        work += 4 * stage.passes * stage.polynomial.degree * gates
    return work * 2 ** max(size, _DENSE_QUBITS)


def trial_state(problem: Problem, stages: Sequence[Stage]) -> np.ndarray:
    """The output, whose squared norm is the weight that passes. A filter is not amplified."""
    builder = Builder(problem)
    state = start = state_vector(problem.state)
    for stage in stages:
        state = stage.simulate(builder, state, start)
    return state


class Trial:
    """One simulation.

    Attributes:
        found: For each target's measure, its value and the room to leave for the reference's error.
    """

    def __init__(self, model: CostModel, score: Score) -> None:
        assert model.spectral.reference is not None
        options = model.options
        self.score, self._reference = score, model.spectral.reference
        self._state = trial_state(model.spectral.problem, score.candidate.settled(options.tau))
        self.passed = float(np.vdot(self._state, self._state).real)
        candidate, self.success = model.amplified(score.candidate, self.passed, assured=False)
        self.cost = model.cost(candidate, self.success)
        self.found = {m: self._measured(m, target) for m, target in options.targets.items()}
        self.met = self.success >= options.least_success and all(
            sum(self.found[m]) <= target * (1 - _ROOM) for m, target in options.targets.items()
        )

    @cached_property
    def comparison(self) -> Comparison:
        """Leakage takes a Lanczos run on a large system, so it waits until it is wanted."""
        return self._reference.compare(self._state)

    def _measured(self, measure: str, target: float) -> tuple[float, float]:
        if measure == "infidelity":
            value, doubt = self._reference.infidelity(self._state)
        else:
            value, doubt = self.comparison.leakage, self.comparison.leakage_error
        # A reference that can't resolve the target must not make every candidate fail.
        return value, min(doubt, target / 2)
