"""Chains of stages, the choice of what to minimise, and costs that move only when they should."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qss_compiler as qss
from qss_compiler.problem.hamiltonian import Hamiltonian
from tests.planning.checked import checked

TARGET = {"leakage": 0.03}
COSTS = {
    "success": lambda report: report["predicted"]["two_qubit_per_success"],
    "restart": lambda report: report["predicted"]["two_qubit_with_restart"],
    "run": lambda report: report["gates"]["two_qubit"],
}


@pytest.fixture(scope="module")
def ring():
    return qss.make_problem("ising:4,disorder=1", "r", center=-1, width=1.5)


def test_each_objective_gives_the_least_of_its_own_cost(ring):
    reports = {name: checked(ring, optimize=name, **TARGET) for name in (*COSTS, "t-count")}
    for name, cost in COSTS.items():
        assert reports[name]["optimize"] == name
        assert cost(reports[name]) <= 1.05 * min(map(cost, reports.values()))
    assert COSTS["run"](reports["run"]) < COSTS["run"](reports["success"])
    predicted = reports["run"]["predicted"]
    assert predicted["success_probability"] >= predicted["window_weight"] / 10


def test_a_short_run_keeps_its_least_success(ring):
    report = checked(ring, optimize="run", min_success=0.6, **TARGET)
    assert report["parameters"]["rounds"] > 0


@pytest.mark.parametrize("method", ["chain", "mixed", "filter"])
def test_the_cost_with_restart_is_that_of_stopping_at_the_first_failed_flag(ring, method):
    compiled = qss.compile(ring, method=method, optimize="restart", leakage=0.03)
    circuit = qss.to_circuit(compiled)
    state, run, spent = Statevector.from_int(0, 32), QuantumCircuit(*circuit.qregs), 0.0
    for step in circuit.data:
        if step.name == "measure":
            spent += np.linalg.norm(state.data) ** 2 * run.count_ops().get("cx", 0)
            state, run = (
                Statevector(state.evolve(run).data * (np.arange(32) < 16)),
                run.copy_empty_like(),
            )
        else:
            run.append(step)
    spent += np.linalg.norm(state.data) ** 2 * run.count_ops().get("cx", 0)
    predicted = compiled.report["predicted"]
    assert predicted["two_qubit_with_restart"] == pytest.approx(
        spent / np.linalg.norm(state.data) ** 2, rel=1e-5
    )
    kinds = [stage["kind"] for stage in compiled.report["parameters"]["stages"]]
    assert ("reflections" in kinds, len(kinds) > 1) == (method == "mixed", method != "filter")
    saving = predicted["two_qubit_per_success"] - predicted["two_qubit_with_restart"]
    assert saving > 1 if method != "filter" else saving == pytest.approx(0, abs=1e-6)


def test_a_chain_refuses_options_that_describe_one_polynomial(ring):
    with pytest.raises(qss.QssError, match="Leave out degree"):
        qss.estimate(ring, method="chain", degree=3)


@pytest.mark.parametrize("seed", range(2))
def test_costs_are_steady(seed):
    rng = np.random.default_rng(seed)
    problem = qss.make_problem(f"xxz:4,disorder=2,seed={seed}", "0101", center=-7, width=4)
    free = qss.estimate(problem, leakage=0.02)
    cost, predicted = COSTS["success"](free), free["predicted"]
    met = {
        "min_success": predicted["success_probability"] / 2,
        "trotter_order": free["parameters"]["trotter_order"],
        "method": free["method"],
    }
    for name, value in met.items():
        assert qss.estimate(problem, leakage=0.02, **{name: value})["gates"] == free["gates"], name
    for tighter in ({"leakage": 0.01}, {"leakage": 0.02, "min_success": 0.9}):
        assert COSTS["success"](qss.estimate(problem, **tighter)) >= 0.95 * cost
    order = rng.permutation(4)
    terms = [(p, order[list(on)].tolist(), c) for p, on, c in problem.hamiltonian.terms]
    label = "".join("1010"[k] for k in np.argsort(order))[::-1]
    moved = qss.make_problem(Hamiltonian.from_terms(terms), label, center=-7, width=4)
    assert COSTS["success"](qss.estimate(moved, leakage=0.02)) == pytest.approx(cost, rel=0.05)
