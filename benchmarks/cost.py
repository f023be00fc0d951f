"""CX per successful preparation, beside the paper's recipe built from stock Qiskit parts.

Our figures come from simulating the emitted gates. The stock circuit's CX count is exact for a
first-order block, and its error and success are those of exact evolution, which flatters it.
"""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import MCPhaseGate, PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import qss_compiler as qss
from benchmarks.harness import table, timed
from benchmarks.problems import CASES
from qss_compiler.planning.nodes import nodes_for
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import make_plan
from qss_compiler.spectra.reference import Reference

TARGETS = {"infidelity": 0.187}, {"infidelity": 0.01}, {"leakage": 1e-3}
HEADLINE = [target | more for more in ({}, {"optimize": "restart"}) for target in TARGETS]


class Response(NamedTuple):
    infidelity: float
    leakage: float
    passed: float


def unrolled_cx(gate: Gate) -> int:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=1).count_ops()["cx"]


def stock(problem: qss.Problem, p_star: float | None = None) -> tuple[int, Response]:
    """The CX count of the paper's circuit for a product state, and what it prepares."""
    plan = make_plan(problem, Options(recipe="paper", p_star=p_star))
    (stage,) = plan.stages
    operator = SparsePauliOp.from_sparse_list(problem.hamiltonian.terms, problem.num_qubits)
    block = unrolled_cx(PauliEvolutionGate(operator, stage.polynomial.tau).control())
    reflection = unrolled_cx(MCPhaseGate(1.0, problem.num_qubits - 1))
    times = stage.polynomial.time, stage.polynomial.time
    nodes = nodes_for(Reference(problem).density, problem.window, times, np.zeros(0), 0)
    offsets = nodes.offsets + problem.window.center - stage.polynomial.profile.center
    found = stage.response(nodes, offsets, np.inf)
    passed = (nodes.inside + nodes.outside) @ found.power
    fidelity = abs(nodes.inside @ found.amplitude) ** 2 / nodes.inside.sum() / passed
    ideal = Response(1 - fidelity, nodes.outside @ found.power / passed, passed)
    return stage.blocks * block + stage.amplification.rounds * reflection, ideal


def headline() -> Iterator[tuple[object, ...]]:
    problem = qss.make_problem("ising:18", "r", center=0, width=1)
    count, paper = stock(problem, 0.020267)
    errors = paper.infidelity, paper.leakage
    yield (
        "The paper's recipe",
        "reflection",
        count,
        *errors,
        paper.passed,
        count / paper.passed,
        None,
    )
    for options in HEADLINE:
        compiled = qss.compile(problem, **options)
        found, count = qss.verify(compiled), compiled.report["gates"]["two_qubit"]
        errors, success = (found["infidelity"], found["leakage"]), found["success_probability"]
        flags = " ".join(f"--{name} {value}" for name, value in options.items())
        yield (
            f"`{flags}`",
            compiled.report["method"],
            count,
            *errors,
            success,
            round(count / success),
            round(compiled.report["predicted"]["two_qubit_with_restart"]),
        )


def suite() -> Iterator[tuple[object, ...]]:
    ratios, surprises, times = [], [], []
    for case in CASES:
        problem, ((measure, target),) = case.problem(), case.target.items()
        compiled, seconds = timed(lambda: qss.compile(problem, **case.target))  # noqa: B023
        found, report = qss.verify(compiled), compiled.report
        success = found["success_probability"]
        cost = report["gates"]["two_qubit"] / success
        count, paper = stock(problem)
        ratios.append(count / paper.passed / cost)
        surprises.append(abs(success - report["predicted"]["success_probability"]))
        times.append(seconds)
        ours = f"{found[measure]:.2g}", report["method"], round(cost)
        theirs = f"{getattr(paper, measure):.2g}", round(count / paper.passed)
        yield str(case), f"{measure} {target:g}", *ours, *theirs, round(ratios[-1])
    print(
        f"\nGeometric mean ratio {statistics.geometric_mean(ratios):,.0f}. Predicted success was "
        f"off by at most {max(surprises):.1g}. "
        f"Median time to compile {statistics.median(times):.1f} s."
    )


def main() -> None:
    table(
        "ising:18, state r, centre 0, width 1",
        [
            "Request",
            "Method",
            "CX",
            "Infidelity",
            "Leakage",
            "Success",
            "CX per success",
            "With restart",
        ],
        headline(),
    )
    ours = ["Problem", "Target", "Error", "Method", "CX per success"]
    table("Seeded problems", [*ours, "Paper's error", "Paper's CX per success", "Ratio"], suite())


if __name__ == "__main__":
    main()
