import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import qss_compiler
from qss_compiler.analysis import element_circuit, matrix_element
from qss_compiler.analysis.elements import results as elements
from qss_compiler.analysis.elements.register import (
    branch_errors,
    branches,
    joint_problem,
    prepared_pair,
)
from qss_compiler.analysis.shots import sampled_counts, simulated
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.trotter import evolution
from qss_compiler.hardware.execution.statistics import measurement_bases
from qss_compiler.problem.sources import load_observable
from qss_compiler.simulation.aer import run_aer
from tests import oracles
from tests.analysis import spectra
from tests.test_interface import faults

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = "Z0 Z1 + 0.7 X0 + 0.4 Y1 + 0.3 Z0"
STATE = "bloch:0.7,0.9"
OBSERVABLE = "X0 + 0.5 Z0 X1 + 0.25"
KET = -1.5
FLAGS = ("--hamiltonian", SMALL, "--state", STATE, "--center", 1.6, "--width", 2.4)
QUICK = {"method": "measure", "trotter_order": 2, "infidelity": 0.003}


def small():
    return qss_compiler.make_problem(SMALL, STATE, center=1.6, width=2.4)


def truth(other_center=KET, observable=OBSERVABLE):
    return spectra.element(small(), other_center, load_observable(observable, 2))


def allowed(infidelity, norm=1.75):
    """The most that two states this far off move an element. The default norm is OBSERVABLE's."""
    return 2 * norm * np.sqrt(2 - 2 * np.sqrt(1 - infidelity))


def test_eight_qubits_agree_with_diagonalisation_phase_included(qss):
    problem = qss_compiler.make_problem("ising:8", "r", center=-8.5, width=2.5)
    assert spectra.weight(problem, -4.2) > 3 * spectra.weight(problem)
    target = 1e-3
    flags = ("--hamiltonian", "ising:8", "--state", "r", "--center", -8.5, "--width", 2.5)
    flags += ("--other-center", -4.2, "--observable", "Z0", "--infidelity", target)
    result = json.loads(qss("element", *flags, "--method", "filter", "--json").stdout)
    exact = spectra.element(problem, -4.2, load_observable("Z0", 8))
    # Neither the conjugate nor the modulus would pass.
    assert min(abs(exact - exact.conjugate()), abs(exact - abs(exact))) > 4 * np.sqrt(target)
    assert abs(complex(*result["value"]) - exact) <= result["error_bound"] < 2.001 * np.sqrt(target)
    assert complex(*result["reference"]) == pytest.approx(exact, abs=1e-9)
    assert result["qubits"] == 10


@pytest.mark.parametrize(
    "options",
    [{"method": "reflection"}, {"method": "filter", "p_star": 0.05, "delta": 0.05}],
    ids=["reflection", "fixed point"],
)
def test_a_search_leaves_no_phase_between_unequal_windows(options):
    assert spectra.weight(small()) > 3 * spectra.weight(small(), KET)
    result = matrix_element(small(), KET, OBSERVABLE, infidelity=1e-3, trotter_order=2, **options)
    assert min(abs(truth().real), abs(truth().imag)) > 0.1
    assert abs(complex(*result["value"]) - truth()) <= result["error_bound"] <= allowed(1e-3)


def test_each_state_meets_the_target_on_aer_when_one_window_is_very_light():
    levels = "Z0 + 0.45 Z1 + 0.02 X0 X1"
    problem = qss_compiler.make_problem(levels, "bloch:0.1,0.5", center=1, width=1.4)
    assert spectra.weight(problem) > 200 * spectra.weight(problem, -1)
    compiled = element_circuit(problem, -1, **QUICK)
    rows = run_aer(compiled.program).state.reshape(2, -1)
    assert np.linalg.norm(rows, axis=1) ** 2 == pytest.approx([0.5, 0.5], abs=0.06)
    for row, center in zip(rows, (1, -1), strict=True):
        wanted = spectra.part(problem, center)
        fidelity = abs(np.vdot(wanted, row) / np.linalg.norm(wanted) / np.linalg.norm(row)) ** 2
        assert 1 - fidelity <= QUICK["infidelity"]


@pytest.mark.parametrize("other_center", [1.6, 0.0], ids=["equal", "overlapping"])
def test_equal_and_overlapping_windows(other_center):
    result = matrix_element(small(), other_center, OBSERVABLE, **QUICK)
    assert abs(complex(*result["value"]) - truth(other_center)) <= result["error_bound"]
    assert result["error_bound"] <= allowed(QUICK["infidelity"])


@pytest.mark.parametrize("options", [{"recipe": "paper"}, {"degree": 2, "method": "measure"}])
def test_parameters_set_by_hand_are_kept_and_their_error_is_stated(options):
    result = matrix_element(small(), KET, OBSERVABLE, **options)
    assert abs(complex(*result["value"]) - truth()) <= result["error_bound"]
    assert result["two_qubit"] > 10**4 if "recipe" in options else result["two_qubit"] < 500


@pytest.mark.parametrize("model", ["ising:8", "heisenberg:5"])
@pytest.mark.parametrize(
    "formula", [ProductFormula(2, 3, "direction"), ProductFormula(4, 1, "direction")]
)
def test_the_register_meets_only_the_ancilla(model, formula):
    problem = qss_compiler.make_problem(model, "r", center=0, width=1)
    register, joint = problem.num_qubits, joint_problem(problem, 2.0)
    plain, shared = (evolution(p.hamiltonian).block(formula, 0.2) for p in (problem, joint))
    pairs = {gate.qubits for gate in shared.gates if gate.name == "cx" and register in gate.qubits}
    assert pairs == {(register + 1, register)}
    assert shared.two_qubit == plain.two_qubit + 2


@pytest.fixture(scope="module")
def pair():
    return prepared_pair(small(), KET, QUICK)


def test_a_stray_phase_counts_as_infidelity(pair):
    bra, ket = (reference.target for reference in pair.references)
    errors = branch_errors(1j * np.concatenate([bra, 2 * np.exp(0.2j) * ket]), pair.references)
    assert errors["infidelity"] == pytest.approx([np.sin(0.1) ** 2] * 2)


def test_standard_errors_cover(pair):
    operator, rng = load_observable(OBSERVABLE, 2), np.random.default_rng(3)
    outcome = simulated(pair.compiled.program)
    # Far from equal shares, where the error of the normalisation matters.
    rows = outcome.state.reshape(2, -1) * [[1], [0.3]]
    outcome = type(outcome)(rows.ravel() / np.linalg.norm(rows), 0.4)
    exact = (
        np.vdot(rows[0], oracles.dense(operator) @ rows[1]) / np.linalg.norm(rows, axis=1).prod()
    )
    bases = measurement_bases(elements.readings(operator), 3)
    scores = []
    for _ in range(300):
        counts = [sampled_counts(outcome, basis, 3000, rng) for basis in bases]
        result = elements.with_counts({"warnings": []}, operator, bases, counts)
        scores.append(
            (result["value"] - np.array([exact.real, exact.imag])) / result["standard_error"]
        )
    assert result["success_probability"] == pytest.approx(0.4, abs=0.02)
    assert np.mean(np.abs(scores) < 1.96, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)


def test_from_a_submitted_job_to_the_element(qss, tmp_path):
    out = tmp_path / "an element"
    flags = (*FLAGS, "--other-center", KET, "--observable", OBSERVABLE, "--method", "measure")
    printed = qss("element", *flags, "--shots", 10**10, "--out", out, "--backend", "aer").stdout
    local = complex(*json.loads(printed.splitlines()[0].removeprefix("value: ")))
    assert abs(local - truth()) < allowed(0.01)
    assert json.loads(qss("verify", out, "--json").stdout)["target"]["met"]

    qss("submit", out, "--shots", 10)
    assert "did not measure all" in qss("element", "--from", out, code=1).output
    submit, collect = (shlex.split(line)[1:] for line in printed.splitlines()[-2:])
    qss(*submit, "--shots", 8000)
    result = json.loads(qss(*collect, "--json").stdout)
    for value, wanted, error in zip(
        result["value"], (local.real, local.imag), result["standard_error"], strict=True
    ):
        assert abs(value - wanted) < 4 * error < 0.15
    other = json.loads(qss(*collect, "--observable", "X0", "--json").stdout)
    # The circuit's own value is known exactly, so only sampling error is left.
    bra, ket = branches(run_aer(qss_compiler.load(out).program).state)
    exact = np.vdot(bra, oracles.dense(load_observable("X0", 2)) @ ket)
    assert abs(exact - truth(observable="X0")) <= other["error_bound"] <= allowed(0.01, norm=1)
    misses = np.subtract(other["value"], [exact.real, exact.imag])
    assert np.all(np.abs(misses) < 4 * np.array(other["standard_error"]))


def test_a_large_system_is_written_without_a_value(qss, tmp_path):
    flags = ("--hamiltonian", "ising:30", "--state", "r", "--center", 0, "--width", 12)
    flags += ("--other-center", 9, "--observable", "Z0", "--leakage", 0.3, "--method", "measure")
    flags += ("--trotter-order", 2, "--tau", 0.08, "--out", tmp_path / "large")
    flags += ("--spectrum", "moments", "--check-budget", 0)
    result = json.loads(qss("element", *flags, "--json").stdout)
    assert result["value"] is result["error_bound"] is None
    assert qss_compiler.load(tmp_path / "large").program.num_qubits == 32


def test_the_first_format_still_opens(qss):
    result = json.loads(qss("element", "--from", SAMPLES / "element-v1", "--json").stdout)
    assert complex(*result["value"]) == pytest.approx(np.exp(0.5j), abs=0.15)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--other-center", 40, "--observable", "Z0"), "Try --other-center"),
        (("--other-center", "inf", "--observable", "Z0"), "--other-center is inf"),
        (("--other-center", KET), "Give the ket and the operator"),
        (("--other-center", KET, "--observable", "Z2"), "qubit 2"),
        (("--other-center", KET, "--observable", "Z0", "--shots", 0), "--shots is 0"),
        (("--other-center", KET, "--observable", "Z0", "--shots", 1, "--degree", 3), "Too few"),
    ],
)
def test_bad_requests(qss, flags, message):
    assert message in qss("element", *FLAGS, "--method", "measure", *flags, code=1).output


def test_other_folders_are_refused(qss):
    assert "has no register" in qss("element", "--from", SAMPLES / "routed-v1", code=1).output
    assert (
        "not a folder of circuits" in qss("weight", "--from", SAMPLES / "routed-v1", code=1).output
    )


def test_a_tolerance_is_met_and_a_swamped_value_is_warned_of():
    faint = "0.2 X0 + 3"
    loose = matrix_element(small(), KET, faint, method="measure", trotter_order=2)
    assert loose["error_bound"] > abs(complex(*loose["value"]))
    assert "as large as the value" in loose["warnings"][-1]
    tight = matrix_element(small(), KET, faint, tolerance=0.004, method="measure")
    missed = abs(complex(*tight["value"]) - truth(observable=faint))
    assert missed <= tight["error"] <= tight["error_bound"] <= 0.004 and not tight["warnings"]


def test_several_kets_are_tabulated_drawn_and_read_back(qss, tmp_path):
    out, table, plot = tmp_path / "kets", tmp_path / "kets.csv", tmp_path / "kets.svg"
    flags = (*FLAGS, "--other-centers", f"{KET},1.6,40", "--observable", OBSERVABLE)
    flags += ("--method", "measure", "--trotter-order", 2, "--tolerance", 0.03, "--workers", 1)
    result = json.loads(
        qss("element", *flags, "--out", out, "--csv", table, "--plot", plot, "--json").stdout
    )
    assert not faults(result, qss_compiler.result_types.ElementsResult)
    *rows, empty = result["rows"]
    assert "Try --other-centers" in empty["reason"] and empty["value"] is None
    assert [row["omega"] for row in rows] == pytest.approx([KET - 1.6, 0])
    for row in rows:
        assert abs(row["squared"] - abs(truth(row["other_center"])) ** 2) <= row["squared_error"]
        assert row["error"] <= 0.03
    assert repr(rows[0]["squared"]) in table.read_text() and "Energy difference" in plot.read_text()

    qss("submit", out, "--backend", "aer", "--shots", 4000)
    sampled = json.loads(qss("element", "--from", out, "--json").stdout)["rows"]
    for row, found in zip(rows, sampled, strict=False):
        misses = np.abs(np.subtract(found["value"], row["value"]))
        assert found["kind"] == "sampled" and np.all(misses < 4 * np.array(found["standard_error"]))
    assert "there is one element" in qss("element", *FLAGS, "--csv", table, code=1).output


def test_a_stored_series_opens(qss):
    (row,) = json.loads(qss("element", "--from", SAMPLES / "elements-v1", "--json").stdout)["rows"]
    assert row["squared"] == pytest.approx(1, abs=0.3)
