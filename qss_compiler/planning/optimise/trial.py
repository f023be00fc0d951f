"""A candidate as a simulation of its real Trotter blocks finds it, with no angles solved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem

_DENSE_QUBITS = 10
"""Up to this size a block is applied as a matrix, and costs what one of this size does."""


def trial_work(problem: Problem, stages: Sequence[Stage]) -> float:
    """Gates times amplitudes in :func:`trial_states`, or infinity if a block can't be built."""
    blocks, size, work = evolution(problem.hamiltonian), problem.num_qubits, 0.0
    for stage in stages:
        if not blocks.fits(stage.polynomial.formula):
            return math.inf
        gates = blocks.two_qubit(stage.polynomial.formula) + size
        gates = min(gates, 2**size) if size <= _DENSE_QUBITS else gates
        work += 4 * stage.passes * stage.polynomial.degree * gates
    return work * 2 ** max(size, _DENSE_QUBITS)


def trial_states(problem: Problem, stages: Sequence[Stage]) -> Iterator[np.ndarray]:
    """The state after each measurement, not normalised. A filter is not amplified."""
    builder, state = Builder(problem), state_vector(problem.state)
    for stage in stages:
        for result in stage.simulate(builder, state):
            yield (state := result)
