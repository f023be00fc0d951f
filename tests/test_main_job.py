"""Compile, export, reload and verify, as a user does it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import SparsePauliOp

import qss_compiler
from benchmarks.molecules import hydrogen_chain
from qss_compiler.simulation.fast import run_fast
from tests import oracles, reloading

RING = ("--hamiltonian", "ising:4", "--state", "r", "--center", -3, "--width", 3)


def test_the_papers_recipe_reloaded_on_aer(qss, tmp_path):
    paper = ("--recipe", "paper", "--p-star", 0.35, "--trotter-order", 2)
    paper += ("--delta", 0.1, "--blur", 0.25)
    summary = qss("compile", *RING, *paper, "--out", tmp_path).stdout
    circuit = reloading.unrolled((tmp_path / "circuit.qasm").read_text())
    state, success = reloading.post_selected(circuit, 4)
    infidelity, leakage = oracles.errors(qss_compiler.load(tmp_path).problem, state)
    assert infidelity < 0.02
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["gates"]["two_qubit"] == circuit.count_ops()["cx"]
    assert f"{report['gates']['two_qubit']:,}" in summary
    assert json.loads(qss("estimate", *RING, *paper, "--json").stdout) == report
    found = json.loads(qss("verify", tmp_path, "--json").stdout)
    assert (found["infidelity"], found["leakage"], found["success_probability"]) == pytest.approx(
        (infidelity, leakage, success), abs=1e-9
    )


def entangler():
    circuit = QuantumCircuit(3)
    circuit.ry(0.7, 0)
    circuit.cx(0, 2)
    circuit.h(1)
    circuit.cp(0.9, 1, 2)
    circuit.swap(0, 1)
    return circuit


LOPSIDED = [("XYI", 0.8), ("IZY", -0.5), ("IIX", 0.9), ("ZII", 0.3), ("YIZ", 0.4)]
AWKWARD = {
    "Y terms, not symmetric": (SparsePauliOp.from_list(LOPSIDED), "0r+", 0),
    "a constant": (SparsePauliOp.from_list([*LOPSIDED, ("III", 2)]), "0r+", 0),
    "a huge constant": (SparsePauliOp.from_list([*LOPSIDED, ("III", 1e6)]), "0r+", 0),
    "a tiny term": (SparsePauliOp.from_list([*LOPSIDED, ("XXX", 1e-6)]), "0r+", 0),
    "one qubit": (SparsePauliOp.from_list([("Y", 0.6), ("Z", 0.8)]), "+", 0),
    "an entangled state": (SparsePauliOp.from_list(LOPSIDED), entangler(), 0),
    "an idle qubit": (SparsePauliOp.from_list([("IXZ", 1), ("IZI", 0.5)]), "+0r", 0),
    "a molecule": (hydrogen_chain(2, 2.8), "0011", 1),
}


@pytest.mark.parametrize("recipe", ["paper", "optimal"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_come_out_right(name, recipe):
    operator, state, rank = AWKWARD[name]
    energies, vectors = np.linalg.eigh(operator.to_matrix())
    kind = oracles.Statevector
    start = (kind.from_label(state) if isinstance(state, str) else kind(state)).data
    weights = np.abs(vectors.conj().T @ start) ** 2
    center = energies[np.argsort(-weights)[rank]]
    target = vectors @ ((np.abs(energies - center) < 0.1) * (vectors.conj().T @ start))
    problem = qss_compiler.make_problem(operator, state, center=center, width=0.2)
    options = {"p_star": 0.08, "blur": 0.01, "trotter_steps": 4} if recipe == "paper" else {}
    found = run_fast(qss_compiler.compile(problem, recipe=recipe, **options).program).state
    assert abs(np.vdot(target, found)) ** 2 / np.vdot(target, target).real >= 0.99


def test_a_constant_moves_only_the_window():
    states = []
    for shift in (0, 2):
        operator = SparsePauliOp.from_list([*LOPSIDED, ("III", shift)])
        problem = qss_compiler.make_problem(operator, "0r+", center=1 + shift, width=1.5)
        compiled = qss_compiler.compile(problem, recipe="paper", p_star=0.3, degree=30)
        states.append(run_fast(compiled.program).state)
    assert oracles.distance_up_to_phase(*states) < 1e-12


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_a_problem_file_with_flags_on_top(qss, tmp_path, dump):
    (tmp_path / "h.txt").write_text(
        "QubitOperator:\n(0.8+0j) [Y1 X2] +\n0.9 [X0] +\n-0.5 [Y0 Z1]\n"
    )
    (tmp_path / "psi.qasm").write_text(dump(entangler()))
    (tmp_path / "p.toml").write_text(
        'hamiltonian = "h.txt"\nstate = "psi.qasm"\ncenter = 40\nwidth = 1\ninfidelity = 1e-5\n'
    )
    out = tmp_path / "out"
    flags = ("--center", 1.7, "--leakage", 0.01, "--json")
    report = json.loads(qss("compile", tmp_path / "p.toml", *flags, "--out", out).stdout)
    assert report["target"] == {"leakage": 0.01, "default": False}
    assert (report["problem"]["center"], report["problem"]["hamiltonian"]) == (1.7, "h.txt")
    assert json.loads(qss("verify", out, "--engine", "aer", "--json").stdout)["leakage"] <= 0.01


def test_an_automatic_state_is_reported(qss):
    flags = ("--hamiltonian", "ising:5", "--center", -6, "--width", 2, "--infidelity", 0.1)
    report = json.loads(qss("estimate", *flags, "--state", "auto", "--json").stdout)
    again = json.loads(
        qss("estimate", *flags, "--state", report["problem"]["state"], "--json").stdout
    )
    assert again == report
    assert report["predicted"]["window_weight"] > 0.5


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (("--hamiltonian", "1j X0 + Z3"), "not Hermitian"),
        (("--width", 0), "width above 0"),
        (("--width", -1), "width above 0"),
        (("--width", "nan"), "finite width"),
        (("--center", "nan"), "finite energy"),
        (("--width", 1e-12), "too narrow"),
        (("--state", "010"), "3 "),
        (("--center", 40), "no weight in the window"),
        (("--center", 40, "--recipe", "paper", "--p-star", 0.1), "no weight in the window"),
        (("--hamiltonian", "ising:300", "--center", 4000, "--p-star", 0.1), "no weight"),
        (("--hamiltonian", "ising:14", "--center", 22, "--recipe", "paper"), "no weight"),
        (("--hamiltonian", "ising:300", "--center", 300), "no weight"),
        (("--infidelity", "nan"), "--infidelity is nan"),
        (("--leakage", 0), "--leakage is 0"),
        (("--method", "best"), "Choose one of auto"),
        (("--trotter-order", 3), "Choose one of 1, 2, 4"),
        (("--degree", 0), "whole number"),
        (("--recipe", "paper", "--method", "filter"), "reflection method"),
        (("--recipe", "paper", "--p-star", 1e-12), "larger p* or B with --p-star"),
        (("--recipe", "paper", "--degree", 10**8), "An estimate still"),
        (("--solver", "pyqsp", "--method", "reflection"), "real polynomials"),
        (("--method", "measure", "--min-success", 0.9), "Use --method filter"),
        (("--infidelity", 1e-6, "--degree", 1), "Leave --degree to the planner"),
        (("--hamiltonian", "Z0 + Z1 + Z2 + Z3", "--width", 6), "on the edge"),
        (("--fractional",), "--backend"),
    ],
    ids=str,
)
def test_bad_requests_name_their_cause_and_write_nothing(qss, tmp_path, flags, phrase):
    result = qss("compile", *RING, *flags, "--out", tmp_path / "out", "--json", code=1)
    assert phrase in result.stderr
    assert (result.stdout, list(tmp_path.iterdir())) == ("", [])


def test_the_width_suggested_for_a_level_on_the_edge_works():
    def estimate(width):
        return qss_compiler.estimate(
            qss_compiler.make_problem("Z0 + Z1", "+", center=1.5, width=width)
        )

    with pytest.raises(qss_compiler.QssError, match="on the edge") as refusal:
        estimate(3)
    width = float(str(refusal.value).split("width=")[1].split()[0])
    assert estimate(width)["predicted"]["window_weight"] == pytest.approx(0.75)


def test_missing_parts_and_unknown_options_are_named(qss):
    assert "--state, --width" in qss("estimate", *RING[:2], "--center", 0, code=1).stderr
    problem = qss_compiler.make_problem("ising:4", "r", center=-3, width=3)
    with pytest.raises(qss_compiler.QssError, match='nearest is "infidelity"'):
        qss_compiler.compile(problem, fidelity=0.1)


def test_a_circuit_too_large_to_flatten_is_refused():
    problem = qss_compiler.make_problem("ising:4", "r", center=-3, width=3)
    options = {"recipe": "paper", "p_star": 0.35, "trotter_steps": 100}
    with pytest.raises(qss_compiler.QssError, match="too many to flatten"):
        qss_compiler.to_circuit(qss_compiler.compile(problem, **options))


def test_help_imports_no_numerical_library():
    script = (
        "import sys; from qss_compiler.cli.main import main\n"
        "main(['--help'], standalone_mode=False)\n"
        "print('loaded:', *sorted({'numpy', 'qiskit', 'rich', 'scipy'} & sys.modules.keys()))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "compile" in output
    assert output.endswith("loaded:\n")


def test_the_same_bytes_come_from_any_process_and_thread_count(tmp_path, monkeypatch):
    for count in "12":
        for name in ("PYTHONHASHSEED", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            monkeypatch.setenv(name, count)
        flags = ["--hamiltonian", "ising:9,disorder=1,seed=3", "--state", "r", "--center", "0"]
        flags += ["--width", "3", "--method", "filter", "--out", tmp_path / count]
        subprocess.run([sys.executable, "-m", "qss_compiler", "compile", *flags], check=True)
    assert len({(tmp_path / count / "circuit.qasm").read_bytes() for count in "12"}) == 1
