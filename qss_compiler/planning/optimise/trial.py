"""A candidate as a simulation of its real Trotter blocks finds it, with no angles solved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem

_DEAR, _LEAKAGE_GATES = 1e10, 4e4
"""The work of a trial that takes about a second, and the gates that finding a leakage is worth."""

_DENSE_QUBITS = 10
"""Up to this size a block is applied as a matrix, and costs what one of this size does."""


def trial_work(problem: Problem, stages: Sequence[Stage]) -> float:
    """Gates times amplitudes in a :func:`trial`, or infinity if a block can't be built."""
    blocks, size, work = evolution(problem.hamiltonian), problem.num_qubits, 0.0
    for stage in stages:
        if not blocks.fits(stage.polynomial.formula):
            return math.inf
        gates = blocks.two_qubit(stage.polynomial.formula) + size
        gates = min(gates, 2**size) if size <= _DENSE_QUBITS else gates
        work += 4 * stage.passes * stage.polynomial.degree * gates
    return work * 2 ** max(size, _DENSE_QUBITS)


def is_dear(model: CostModel, stages: Sequence[Stage]) -> bool:
    """Whether checks are by simulation, and take more than about a second each."""
    if not model.spectral.reference:
        return False
    problem = model.spectral.problem
    lanczos = _LEAKAGE_GATES * 2**problem.num_qubits if model.options.leakage else 0
    return trial_work(problem, stages) + lanczos > _DEAR


class Trial(NamedTuple):
    """The state after some stages, not normalised, and the share that passed each measurement."""

    state: np.ndarray
    survival: tuple[float, ...] = ()
    stages: int = 0


def trial(problem: Problem, stages: Sequence[Stage], begun: Trial | None = None) -> Trial:
    """A filter is not amplified. ``begun`` is a trial of the first few of these stages."""
    builder, (state, survival, done) = Builder(problem), begun or Trial(state_vector(problem.state))
    for stage in stages[done:]:
        for result in stage.simulate(builder, state):
            state, survival = result, (*survival, max(float(np.vdot(result, result).real), 1e-30))
    return Trial(state, survival, len(stages))
