"""From a plan to its program."""

from __future__ import annotations

import numpy as np

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program, Step
from qss_compiler.circuits.reflections import zero_reflection
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError
from qss_compiler.gates import rz, u_angles
from qss_compiler.limits import MAX_DEGREE, MAX_STORED_ROTATIONS
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import filter_polynomial, reflection_polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.qsp.angles import gqsp_rotations


def assemble(problem: Problem, plan: Plan, *, solve: bool = True) -> Program:
    """The plan's circuit. Without ``solve`` it has the same shape, and ancilla angles of zero."""
    size = problem.num_qubits
    prepare = Block("prepare", "state_preparation", problem.state.gates)
    block = evolution(problem.hamiltonian).block(plan.formula, plan.tau)
    phases = [(mark, reflect) for mark, reflect in plan.search.phases().tolist()]
    marks = list(dict.fromkeys(mark for mark, _ in phases))
    if solve:
        _check_size(plan, len(marks) if plan.method == "reflection" else 0)

    def sequence(mark: float | None = None) -> GqspSequence:
        """The energy reflection with this phase, or with none the filter."""
        name = "energy_filter" if mark is None else "reflect_window"
        profile, degree = (plan.profile, plan.degree) if mark is None else plan.reflecting
        if not solve:
            return GqspSequence(name, block, size, np.broadcast_to(0.0, (2 * degree + 1, 3)))
        polynomial = filter_polynomial(plan) if mark is None else reflection_polynomial(plan, mark)
        return GqspSequence(name, block, size, _angles(plan, polynomial, profile.center))

    def about_start(qubits: int, clean: int | None) -> dict[float, list[Step]]:
        return {
            phase: [prepare.inverse, *zero_reflection(range(qubits), phase, clean=clean), prepare]
            for phase in dict.fromkeys(reflect for _, reflect in phases)
        }

    steps: list[Step] = [prepare]
    if plan.method == "reflection":
        about_window = {
            mark: sequence(mark) for mark in track(marks, "Building energy reflections", len(marks))
        }
        about_state = about_start(size, clean=size)
        for mark, reflect in phases:
            steps += [about_window[mark], Measure(size), *about_state[reflect]]
        if plan.has_filter:
            steps += [sequence(), Measure(size)]
    else:
        forward = sequence()
        backward = forward.inverse if solve else forward
        about_state = about_start(size + 1, clean=size + 1 if plan.work_qubits else None)
        marking = {m: Block("mark", "ancilla_rotation", (rz(-2 * m, size),)) for m in marks}
        steps.append(forward)
        for mark, reflect in phases:
            steps += [marking[mark], backward, *about_state[reflect], forward]
        steps.append(Measure(size))
    return Program(size + 1 + plan.work_qubits, size, tuple(steps))


def _check_size(plan: Plan, reflections: int) -> None:
    degrees = [plan.reflecting[1]] * reflections + [plan.degree] * plan.has_filter
    if max(degrees, default=0) > MAX_DEGREE or 2 * sum(degrees) > MAX_STORED_ROTATIONS:
        raise QssError(
            f"The circuit is too large to write: it has degree {max(degrees):,} and "
            f"{2 * sum(degrees):,} ancilla rotations, and the limits are {MAX_DEGREE:,} and "
            f"{MAX_STORED_ROTATIONS:,}. qss estimate still gives its cost. "
            "For a smaller circuit, widen the window or loosen the target."
        )


def _angles(plan: Plan, polynomial: np.ndarray, center: float) -> np.ndarray:
    """Solve for the signal diag(z, 1), then fit the rotations to blocks B and B† in turn.

    The phase that moves the polynomial to its centre joins each rotation. X B† X is the signal
    up to a power of U on both branches, which centres the powers at 0; its X gates join too.
    """
    if plan.solver == "pyqsp":
        from qss_compiler.qsp.pyqsp_solver import pyqsp_rotations

        rotations = pyqsp_rotations(polynomial).astype(complex)
    else:
        rotations = gqsp_rotations(polynomial)
    rotations[1:, :, 0] *= np.exp(1j * plan.tau * center)
    rotations[1::2] = rotations[1::2, ::-1, :].copy()
    rotations[2::2] = rotations[2::2, :, ::-1].copy()
    return u_angles(rotations)
