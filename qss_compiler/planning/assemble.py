"""From a plan to its program."""

from __future__ import annotations

from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_DEGREE, MAX_STORED_ROTATIONS
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.problem.problem import Problem


def assemble(problem: Problem, plan: Plan, *, solve: bool = True) -> Program:
    """The plan's circuit. Without ``solve`` it has the same shape, and ancilla angles of zero."""
    if solve:
        _check_size(plan)
    builder = Builder(problem, plan.solver if solve else None)
    steps = [step for stage in plan.stages for step in stage.steps(builder)]
    size = problem.num_qubits
    return Program(size + 1 + plan.work_qubits, size, (builder.prepare, *steps))


def _check_size(plan: Plan) -> None:
    degrees = [
        each.polynomial.degree for each in plan.stages for _ in range(each.distinct_sequences)
    ]
    if max(degrees, default=0) > MAX_DEGREE or 2 * sum(degrees) > MAX_STORED_ROTATIONS:
        raise QssError(
            f"The circuit is too large to write: it has degree {max(degrees):,} and "
            f"{2 * sum(degrees):,} ancilla rotations, and the limits are {MAX_DEGREE:,} and "
            f"{MAX_STORED_ROTATIONS:,}. An estimate still gives its cost. "
            "For a smaller circuit, widen the window or loosen the target."
        )
