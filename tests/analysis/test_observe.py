import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import entropy, partial_trace
from scipy.optimize import brentq

import qss_compiler
from qss_compiler import QssError, analysis, result_types
from qss_compiler.analysis import accuracy
from qss_compiler.analysis.thermalization import jobs, outputs
from qss_compiler.analysis.thermalization.samples import default_centers
from qss_compiler.cli.analysis_options import energies
from qss_compiler.mps.entropy import region_entropy
from qss_compiler.problem.sources import load_observable
from qss_compiler.problem.window import Window
from qss_compiler.simulation.aer import run_aer
from qss_compiler.simulation.matrix_product import run_mps, sites_for
from tests import oracles
from tests.test_interface import faults

SAMPLE = Path(__file__).parents[1] / "samples" / "observe-v1"
QUICK = {"method": "measure", "trotter_order": 2}
SMALL = ("--hamiltonian", "ising:3", "--state", "r", "--width", 3, "--observable", "Z0 + 0.5 X1")
SMALL += ("--method", "measure", "--trotter-order", 2, "--workers", 1)


def entropy_of(vector, region):
    others = [qubit for qubit in range(len(vector).bit_length() - 1) if qubit not in region]
    return entropy(partial_trace(vector, others), base=np.e)


def dense_row(problem, center, observable):
    levels, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    matrix = oracles.dense(load_observable(observable, problem.num_qubits))
    diagonal = np.einsum("ij,ij->j", vectors.conj(), matrix @ vectors).real
    inside = np.abs(levels - center) < problem.window.width / 2
    part = vectors[:, inside] @ (vectors[:, inside].conj().T @ oracles.vector(problem.state))
    weight = np.linalg.norm(part) ** 2
    part /= np.sqrt(weight)
    beta = brentq(lambda b: np.average(levels, weights=np.exp(-b * levels)) - center, -3, 3)
    return {
        "weight": weight,
        "reference": np.vdot(part, matrix @ part).real,
        "microcanonical": diagonal[inside].mean(),
        "levels": inside.sum(),
        "beta": beta,
        "gibbs": np.average(diagonal, weights=np.exp(-beta * levels)),
    }, entropy_of(part, range(problem.num_qubits // 2))


@pytest.mark.parametrize(
    ("model", "state", "center", "width"),
    [
        ("ising:8", "r", 3, 2),
        ("pxp:8", "neel", 1.4, 1),
        ("heisenberg:8,chain,disorder=12", "neel", None, 8),
    ],
)
def test_eight_qubits_agree_with_dense_algebra(model, state, center, width):
    problem, observable = qss_compiler.make_problem(model, state, center=0, width=width), "Z0 + 1"
    center = center or default_centers(problem)[0]
    result = analysis.observe(problem, observable, centers=[center], tolerance=0.01, **QUICK)
    assert not faults(result, result_types.ObserveResult)
    (row,), (wanted, nats) = result["rows"], dense_row(problem, center, observable)
    assert {key: row[key] for key in wanted} == pytest.approx(wanted, abs=1e-7)
    assert abs(row["value"] - wanted["reference"]) <= row["error"] <= 0.01
    assert abs(row["entropy"] - nats) <= row["entropy_error"] < 0.15
    assert row["basis"]["microcanonical"] == "exact" and not row["unknown"]


def test_a_scan_is_written_resumed_submitted_and_read_back(qss, tmp_path, monkeypatch):
    out, table, plot = tmp_path / "scan", tmp_path / "scan.csv", tmp_path / "scan.png"
    flags = (*SMALL, "--centers", "-2:3:5,40", "--region", "1", "--out", out, "--json")
    first = json.loads(qss("observe", *flags, "--csv", table, "--plot", plot).stdout)
    *rows, empty = first["rows"]
    assert (empty["weight"], empty["value"]) == (0, None) and "no weight" in empty["reason"]
    assert "Centre 40: Skipped" in first["warnings"][-1]
    with table.open() as file:
        assert [float(r["value"] or 0) for r in csv.DictReader(file)] == [
            row["value"] or 0 for row in first["rows"]
        ]
    assert plot.read_bytes().startswith(b"\x89PNG")
    matrix = oracles.dense(load_observable("Z0 + 0.5 X1", 3))
    for index, row in enumerate(rows):
        compiled = qss_compiler.load(out / "circuits" / f"window-{index}")
        state = run_aer(compiled.program).state
        assert oracles.distance_up_to_phase(qss_compiler.statevector(compiled), state) < 1e-9
        assert row["value"] == pytest.approx(np.vdot(state, matrix @ state).real)
        assert row["entropy"] == pytest.approx(entropy_of(state, [1]))
        assert row["two_qubit"] == compiled.report["gates"]["two_qubit"]

    (out / "parts" / "thermal.json").unlink()
    shutil.rmtree(out / "circuits" / "window-1")
    assert "cut short" in qss("observe", "--from", out, code=1).output
    monkeypatch.setattr(jobs.WindowJob, "__call__", None)
    assert json.loads(qss("observe", *flags).stdout) == first
    assert "differs in: tolerance" in qss("observe", *flags, "--tolerance", 0.1, code=1).output

    qss("submit", out, "--backend", "aer", "--shots", 4000)
    sampled = json.loads(qss("observe", "--from", out, "--json").stdout)
    assert not faults(sampled, result_types.ObserveResult)
    for row, found in zip(rows, sampled["rows"], strict=False):
        assert 0 < abs(found["value"] - row["value"]) < 4 * found["standard_error"] < 0.3
        assert found["gibbs"] == row["gibbs"] and found["basis"]["value"] == "sampled"
    qss("submit", out / "circuits" / "window-0", "--backend", "aer", "--shots", 10)
    assert "did not measure the observable" in qss("observe", "--from", out, code=1).output


def test_a_scan_can_be_planned_for_a_device_and_mitigated(tmp_path):
    problem = qss_compiler.make_problem("ising:2,chain", "r", center=0, width=2)
    planned = analysis.observe(
        problem,
        "Z0",
        centers=[-2.6],
        optimize="device",
        backend="fake_manila",
        out=tmp_path / "a",
        **QUICK,
        leakage=0.2,
    )
    assert qss_compiler.load(tmp_path / "a/circuits/window-0").report["optimize"] == "device"
    qss_compiler.submit(tmp_path / "a", shots=200, mitigate=True)
    (row,) = analysis.collect_observations(tmp_path / "a")["rows"]
    assert abs(row["mitigated"] - planned["rows"][0]["value"]) < 4 * row["mitigated_standard_error"]


def test_seeds_are_averaged_on_several_processes():
    model = "ising:3,disorder=1,seed={}"
    problem = qss_compiler.make_problem(model.format(4), "r", center=0, width=3)
    result = analysis.observe(problem, "Z0", centers=[2], seeds=3, workers=2, **QUICK)
    assert not faults(result, result_types.ObserveResult) and result["seeds"] == [4, 5, 6]
    dense = [
        dense_row(qss_compiler.make_problem(model.format(seed), "r", center=2, width=3), 2, "Z0")[0]
        for seed in (4, 5, 6)
    ]
    (row,) = result["rows"]
    for key in ("weight", "microcanonical", "beta", "gibbs"):
        values = [each[key] for each in dense]
        assert row[key] == pytest.approx(np.mean(values))
        assert row[f"{key}_standard_error"] == pytest.approx(np.std(values, ddof=1) / np.sqrt(3))
    values = [each["rows"][0]["value"] for each in result["realizations"]]
    assert row["standard_error"] == pytest.approx(np.std(values, ddof=1) / np.sqrt(3))
    assert abs(row["value"] - np.mean([each["reference"] for each in dense])) <= row["error"]


def test_a_seed_with_an_empty_window_is_left_out_and_named():
    problem = qss_compiler.make_problem("ising:1,g=0,h=0,disorder=1", "+", center=0, width=0.6)
    result = analysis.observe(problem, "Z0", centers=[0.8], seeds=[0, 1, 3], **QUICK)
    (row,) = result["rows"]
    # The fields are 0.69, -0.73 and -0.52, and the window is (0.5, 1.1).
    assert row["samples"] == 3 and row["value"] == pytest.approx(-1 / 3, abs=0.02)
    result = analysis.observe(problem, "Z0", centers=[0.9], seeds=[0, 1, 3], **QUICK)
    (row,) = result["rows"]
    assert row["samples"] == 2 and row["weight"] == pytest.approx(1 / 3)
    assert row["microcanonical"] == pytest.approx(0) and "Only 2 of the 3" in row["warnings"][0]
    assert "as large as its value: value is" in row["warnings"][-1]


@pytest.mark.parametrize(("model", "state"), [("ising:8", "r"), ("pxp:8", "neel"), ("Z0", "0")])
def test_default_centres_have_weight(model, state):
    problem = qss_compiler.make_problem(model, state, center=99, width=0.5)
    centers = default_centers(problem)
    assert 1 <= len(centers) <= 9 and np.all(np.diff(centers) > 0.24)
    for center in centers:
        basis = oracles.window_basis(replace(problem, window=Window(center, 0.5)))
        assert np.linalg.norm(basis.conj().T @ oracles.vector(problem.state)) ** 2 > 1e-3


@pytest.mark.parametrize("model", ["ising:7,chain", "ising:8", "ising:2x3"])
def test_the_matrix_product_engine_gives_the_statevectors_figures(model):
    problem = qss_compiler.make_problem(model, "r", center=-3, width=6)
    compiled = qss_compiler.compile(problem, degree=2, **QUICK)
    state, size = run_aer(compiled.program).state, problem.num_qubits
    observable = load_observable("Z0 X3 + 0.5 Y2 + 2", size)
    chain = run_mps(compiled.program, sites_for(problem.hamiltonian), 1e-4).state
    for region in (tuple(range(size // 2)), (1, 4), (size - 1,), tuple(range(size))):
        assert region_entropy(chain, region) == pytest.approx(entropy_of(state, region), abs=1e-3)
        assert outputs.entropy(state, region) == pytest.approx(entropy_of(state, region), abs=1e-9)
    found = outputs.mps_output(compiled.program, problem.hamiltonian, observable, (0,), 1e-4)
    value = np.vdot(state, oracles.dense(observable) @ state).real
    assert abs(found.value - value) <= 3 * found.distance + 1e-6


def test_a_long_chain_has_a_value_and_says_why_it_has_no_thermal_one():
    size = 32
    fields = " + ".join(f"X{qubit}" for qubit in range(size))
    problem = qss_compiler.make_problem(fields, "bloch:1.3,0", center=0, width=2)
    (row,) = analysis.observe(problem, "X5", centers=[size - 2], tolerance=0.2, **QUICK)["rows"]
    # The window holds the state with one flipped spin, shared evenly.
    assert abs(row["value"] - (1 - 2 / size)) < 0.01 < row["error"] <= 0.2
    assert row["entropy"] == pytest.approx(np.log(2), abs=0.03)
    assert "matrix-product" in row["basis"]["value"] and "bound" in row["basis"]["error"]
    assert all(row[key] is None and "20" in row["unknown"][key] for key in jobs.THERMAL)


def test_a_tolerance_tightens_the_target_until_it_is_met():
    tried = []

    def attempt(options):
        tried.append(options["infidelity"])
        return len(tried), 0.9 * np.sqrt(options["infidelity"])

    assert accuracy.within_tolerance(attempt, {}, 0.01, 1, checkable=True) == len(tried) > 1
    assert 0.9 * np.sqrt(tried[-1]) <= 0.01 < 0.9 * np.sqrt(tried[-2])
    unchecked = accuracy.within_tolerance(lambda o: (o, None), {}, 0.01, 2, checkable=True)
    assert 2 * 2 * accuracy.distance(unchecked["infidelity"]) == pytest.approx(0.01)
    with pytest.raises(QssError, match=r"least error that could be shown is 0\.5"):
        accuracy.within_tolerance(lambda _: (0, 0.5), {}, 0.01, 1, checkable=True)


def test_a_range_includes_its_ends():
    assert energies("centers", "-0.3:0.3:0.1") == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert energies("centers", "4:-1:-2, 7") == [4, 2, 0, 7]


def test_a_stored_scan_opens(qss):
    (row,) = json.loads(qss("observe", "--from", SAMPLE, "--json").stdout)["rows"]
    assert row["value"] == pytest.approx(1, abs=0.05) and row["microcanonical"] == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *((("--centers", text), "Give energies") for text in ("", "a", "1:2", "1:2:0", "nan")),
        (("--centers", "1", "--center", 1), "Leave out --center"),
        (("--tolerance", 0), "--tolerance is 0"),
        (("--tolerance", 0.1, "--recipe", "paper", "--method", "auto"), "takes no target"),
        (("--region", "0,0"), "different qubits"),
        (("--region", "3"), "--region is 3"),
        (("--seeds", 1), "--seeds is 1"),
        (("--seeds", "1,1"), "different --seeds"),
        (("--seeds", 3), "disorder=1"),
        (("--seeds", 3, "--hamiltonian", "ising:3,disorder=0"), "same for every seed"),
        (("--seeds", 3, "--hamiltonian", "Z0 + X1"), "built-in model"),
        (("--observable", "2 III"), "is a constant"),
        (("--backend", "aer"), "nothing to route"),
        (("--optimize", "device"), "Give --backend"),
        (("--plot", "scan.txt"), "must end in"),
        (("--from", SAMPLE), "Leave out"),
    ],
)
def test_bad_requests(qss, flags, message):
    assert message in qss("observe", *SMALL, *flags, code=1).output


def test_several_observables_share_each_windows_circuit(qss, tmp_path):
    names, out = ["0.1 Z0", "3 X0 - Z0", "Z0"], tmp_path / "scan"
    flags = "--hamiltonian ising:2,chain --state r --width 2 --centers 2,40 --tolerance 0.05"
    flags += f" --method measure --workers 1 --json --csv {tmp_path}/t.csv --plot {tmp_path}/t.png"
    asked = [word for name in names for word in ("--observable", name)]
    found = json.loads(qss("observe", *flags.split(), *asked, "--out", out).stdout)
    assert not faults(found, result_types.ObserveResult)
    assert sum("Skipped" in warning for warning in found["warnings"]) == 1
    with (tmp_path / "t.csv").open() as file:
        assert [row["observable"] for row in csv.DictReader(file)][::2] == names
    compiled = qss_compiler.load(out / "circuits" / "window-0")
    state = run_aer(compiled.program).state
    energies, vectors = np.linalg.eigh(oracles.dense(compiled.problem.hamiltonian))
    inside = vectors[:, abs(energies - 2) < 1]
    qss("submit", out, "--backend", "aer", "--shots", 4000)
    sampled = json.loads(qss("observe", "--from", out, "--json").stdout)["rows"]
    for name, row, shot in zip(names, found["rows"][::2], sampled[::2], strict=True):
        matrix = oracles.dense(load_observable(name, 2))
        assert row["value"] == pytest.approx(np.vdot(state, matrix @ state).real)
        assert abs(row["value"] - row["reference"]) <= 0.05
        mean = np.diag(inside.conj().T @ matrix @ inside).real.mean()
        assert row["microcanonical"] == pytest.approx(mean)
        assert abs(shot["value"] - row["value"]) < 4 * shot["standard_error"]
    assert (
        "differs in: others"
        in qss("observe", *flags.split(), *asked[:4], "--out", out, code=1).stderr
    )
