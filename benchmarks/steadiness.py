"""How much of a cost is noise in the search: each ratio here would be 1 or more with none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

import qss_compiler as qss
from benchmarks.harness import table
from benchmarks.problems import CASES
from qss_compiler.exporting.qiskit_circuit import gates_circuit

SLACK = 0.05


def cost(problem: qss.Problem, **options: object) -> float:
    return qss.estimate(problem, **options)["predicted"]["two_qubit_per_success"]


def transformed(problem: qss.Problem, change: QuantumCircuit) -> qss.Problem:
    """The same physics, seen after a permutation or one-qubit rotations."""
    terms, size = problem.hamiltonian.terms, problem.num_qubits
    matrix, turn = SparsePauliOp.from_sparse_list(terms, size).to_matrix(), Operator(change).data
    hamiltonian = SparsePauliOp.from_operator(turn @ matrix @ turn.conj().T, atol=1e-12, rtol=1e-12)
    state = QuantumCircuit(size)
    if change.count_ops().get("swap"):
        places = list(range(size))
        for step in change.data:
            a, b = (change.find_bit(qubit).index for qubit in step.qubits)
            places = [b if q == a else a if q == b else q for q in places]
        state.compose(gates_circuit(problem.state.gates, size), places, inplace=True)
    else:
        state = gates_circuit(problem.state.gates, size).compose(change)
    center = problem.window.center - problem.hamiltonian.constant
    return qss.make_problem(hamiltonian, state, center=center, width=problem.window.width)


def ratios(
    problem: qss.Problem, target: dict[str, float], seed: int
) -> Iterator[tuple[str, float]]:
    rng, size = np.random.default_rng(seed), problem.num_qubits
    free = qss.estimate(problem, **target)
    base, success = (free["predicted"][k] for k in ("two_qubit_per_success", "success_probability"))
    yield (
        "A target 0.8 times as large",
        cost(problem, **{m: 0.8 * x for m, x in target.items()}) / base,
    )
    yield "A higher least success", cost(problem, min_success=success**0.7, **target) / base
    yield "Reflections only", cost(problem, method="reflection", **target) / base
    yield "A least success that is met", cost(problem, min_success=success / 2, **target) / base
    swaps, turns = QuantumCircuit(size), QuantumCircuit(size)
    for qubit in range(size):
        swaps.swap(*rng.choice(size, 2, replace=False).tolist())
        turns.unitary(random_unitary(2, seed=rng), qubit)
    yield "Relabelled qubits", cost(transformed(problem, swaps), **target) / base
    yield "A rotated frame", cost(transformed(problem, turns), **target) / base


def main() -> None:
    found = defaultdict(list)
    for case in [case for case in CASES if case.size in (5, 6)]:
        for change, ratio in ratios(case.problem(), case.target, case.seed):
            found[change].append(ratio)
    rows = (
        (name, len(each), min(each), max(each), sum(r < 1 - SLACK for r in each))
        for name, each in found.items()
    )
    table(
        "Cost after a change, over cost before",
        ["Change", "Problems", "Least", "Most", "Under 0.95"],
        rows,
    )


if __name__ == "__main__":
    main()
