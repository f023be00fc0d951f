import json

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qss_compiler import QssError, estimate, make_problem
from qss_compiler.analysis import sweep
from tests import oracles

QUICK = {"center": 0, "width": 9, "method": "measure", "leakage": 0.3, "trotter_order": 2}


def problem(hamiltonian, state, **options):
    return make_problem(hamiltonian, state, center=0, width=1, **options)


def assert_label(found, label):
    expected = Statevector.from_label(label).data
    assert oracles.distance_up_to_phase(oracles.vector(found.state), expected) < 1e-12


def assert_eigenstate(state, operator, value):
    matrix = oracles.sparse_pauli_op(problem(operator, "0").hamiltonian).to_matrix(sparse=True)
    assert np.allclose(matrix @ oracles.vector(state), value * oracles.vector(state))


def test_patterns_repeat():
    assert_label(problem("ising:6", "01+"), "01+01+")
    assert_label(problem("ising:4", "01", qubit_order="left"), "1010")
    assert_label(problem("ising:4", "bloch:pi,0;0,0"), "0101")
    assert problem("ising:6", "01").state.description == "01 repeated 3 times"
    assert problem("ising:6", "r").state.description == "r"
    with pytest.raises(QssError, match="divides 5"):
        problem("ising:5", "01")


@pytest.mark.parametrize(
    ("model", "label"),
    [
        ("pxp:4", "1010"),
        ("ising:2x4", "01011010"),
        ("ising:2x2x2", "10010110"),
        ("hubbard:3,chain", "010101"),
        ("hubbard:2x2", "01101001"),
    ],
)
def test_neel(model, label):
    for order in ("left", "right"):
        assert_label(found := problem(model, "Néel", qubit_order=order), label)
        assert not found.notices
    assert_label(problem(model, "neel", qubits=len(label) + 2), f"00{label}")


def test_neel_says_what_it_assumes():
    assert "as a chain" in problem("Z0 Z3", "neel").notices[0]
    assert "odd" in problem("ising:5", "neel").notices[0]
    assert_eigenstate(problem("schwinger:6", "neel").state, "schwinger:6,w=0,m=2", -6)


@pytest.mark.parametrize(
    ("size", "pairs"), [("6", [(0, 1), (2, 3), (4, 5)]), ("2x3", [(0, 3), (1, 4), (2, 5)])]
)
def test_dimers_are_singlets(size, pairs):
    spins = " + ".join(f"{p}{i} {p}{j}" for i, j in pairs for p in "XYZ")
    assert_eigenstate(problem(f"xy:{size}", "dimers").state, spins, -9)
    # Exchanging two electrons' spins gives -1 on a singlet, and this is minus that exchange.
    flips = [f"[{a}^ {a + 6} {b + 6}^ {b}]" for i, j in pairs for a, b in ((i, j), (j, i))]
    assert_eigenstate(problem(f"hubbard:{size}", "dimers").state, " + ".join(flips), -3)


def test_ghz():
    vector = oracles.vector(problem("ising:3", "GHZ", qubits=4).state)
    assert np.allclose(vector, np.isin(range(16), [0, 7]) / np.sqrt(2))


def test_hartree_fock_follows_the_labels(tmp_path):
    document = {"hamiltonian": {"ZII": 1, "IZI": 2, "IIZ": 4}, "data": {"hf_array": [1, 1, 0]}}
    (path := tmp_path / "h.json").write_text(json.dumps(document))
    for source in (path, document):
        assert_label(problem(source, "hf"), "110")
        assert_label(problem(source, "hf", qubit_order="left"), "011")
    document["data"]["hf_array"] = [1, 0]
    assert_label(problem(document, "1"), "111")
    with pytest.raises(QssError, match="hf_array"):
        problem(document, "hf")


@pytest.mark.parametrize(
    ("hamiltonian", "state", "message"),
    [
        ("hubbard:2", "hf", "needs the electrons"),
        ("1.0 [1^ 1]", "neel", "spin of each"),
        ("ising:3x3", "dimers", "even"),
        ("ising:4", "neal", 'Did you mean "neel"'),
    ],
)
def test_states_that_the_source_cannot_give(hamiltonian, state, message):
    with pytest.raises(QssError, match=message):
        problem(hamiltonian, state)


def test_problem_files_and_files_of_the_same_name(qss, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "neel").write_text("0")
    assert_label(found := problem("ising:2", "neel"), "00")
    assert "as a file" in found.notices[0]
    (tmp_path / "in").mkdir()
    text = 'hamiltonian = "ising:2x4,h=0"\nstate = "neel"\nqubit-order = "LEFT"'
    (tmp_path / "in" / "p.toml").write_text(text)
    shown = json.loads(qss("spectrum", "in/p.toml", "--json").stdout)
    assert (shown["state"], shown["mean"]) == ("neel", pytest.approx(10))


def test_sweeps_over_size_and_coupling(qss, tmp_path):
    def cost(model, state):
        found = make_problem(model, state, center=0, width=9)
        return estimate(found, **dict(list(QUICK.items())[2:]))["predicted"]["success_probability"]

    rows = sweep("N", [4, 6], hamiltonian="pxp:{N}", state="01", **QUICK)["rows"]
    assert [row["success_probability"] for row in rows] == [cost(f"pxp:{n}", "01") for n in (4, 6)]
    flags = [word for key, value in QUICK.items() for word in (f"--{key.replace('_', '-')}", value)]
    flags += ["--state", "neel", "--over", "delta", "--values", "0.5,1", "--workers", 1]
    shown = qss("sweep", "--hamiltonian", "xxz:4", *flags, "--json", "--plot", tmp_path / "p.png")
    found = [row["success_probability"] for row in json.loads(shown.stdout)["rows"]]
    assert found == [cost("xxz:4", "neel"), cost("heisenberg:4", "neel")]
    assert "Leave it out" in qss("sweep", "--hamiltonian", "xxz:4,delta=1", *flags, code=1).output
    assert "Choose one" in qss("sweep", "--hamiltonian", "pxp:4", *flags, code=1).output
