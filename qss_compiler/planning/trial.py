"""Simulate a plan's polynomials of its real Trotter block, with no angles solved."""

from __future__ import annotations

import numpy as np

from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import (
    filter_polynomial,
    reflection_polynomial,
)
from qss_compiler.problem.problem import Problem
from qss_compiler.simulation.fast import apply_polynomial


def trial_work(problem: Problem, plan: Plan) -> float:
    """Gates times amplitudes in :func:`trial_state`, or infinity if the block can't be built."""
    builder = evolution(problem.hamiltonian)
    if not builder.fits(plan.formula):
        return np.inf
    degree = plan.has_filter * plan.degree
    if plan.method == "reflection":
        degree += plan.search.rounds * plan.reflecting[1]
    gates = builder.two_qubit(plan.formula) + problem.num_qubits
    amplitudes = 2**problem.num_qubits
    # A small system's block is applied as a dense matrix, however many gates it has.
    each = min(gates, amplitudes) if problem.num_qubits <= 10 else gates
    return 4 * degree * each * max(amplitudes, 1024)


def trial_state(problem: Problem, plan: Plan) -> np.ndarray:
    """The output, whose squared norm is the weight that passes. A filter is not amplified."""
    block = evolution(problem.hamiltonian).block(plan.formula, plan.tau)
    start = state_vector(problem.state)

    def applied(polynomial: np.ndarray, center: float, state: np.ndarray) -> np.ndarray:
        powers = np.arange(len(polynomial)) - len(polynomial) // 2
        moved = polynomial * np.exp(1j * powers * (plan.tau * center))
        return apply_polynomial(block, problem.num_qubits, moved, state)

    state = start
    if plan.method == "reflection":
        for mark, reflect in plan.search.phases().tolist():
            state = applied(reflection_polynomial(plan, mark), plan.reflecting[0].center, state)
            state = state + (np.exp(2j * reflect) - 1) * np.vdot(start, state) * start
    return (
        applied(filter_polynomial(plan), plan.profile.center, state) if plan.has_filter else state
    )
