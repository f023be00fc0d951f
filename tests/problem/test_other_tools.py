"""What other tools print or save is read right, or refused with the way out."""

import json
import marshal
import pickle
import re

import cirq
import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_pauli_list

from qss_compiler import QssError, make_problem
from qss_compiler.problem.sources import load_hamiltonian, load_observable
from tests import oracles

EXPECTED = load_hamiltonian("ZZ + 0.5 IX")
NOISY = '{"II": [-70.0, 0.0], "ZZ": [1.0, 0.0], "IX": [0.5, 0.0], "XY": [0.0, 2e-08]}'


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "h").write_bytes(content if isinstance(content, bytes) else content.encode())
        return make_problem(tmp_path / "h", "0", center=0, width=1)

    return run


def test_aqua_json(read):
    pairs = [("ZZ", {"real": 1.0, "imag": 0.0}), ("IX", {"real": 0.5})]
    document = {"paulis": [{"label": label, "coeff": value} for label, value in pairs]}
    assert read(json.dumps(document)).hamiltonian == load_hamiltonian(document) == EXPECTED
    document["paulis"][0]["phase"] = 2
    with pytest.raises(QssError, match="term 1"):
        read(json.dumps(document))


@pytest.mark.parametrize("scale", [1, 1e-7, 1e9])
def test_printed_sparse_pauli_op(read, scale):
    values = scale * np.random.default_rng(0).normal(size=30)
    values[::3] = scale
    operator = SparsePauliOp(random_pauli_list(4, 30, seed=1, phase=False), values)
    found = read(f"Four qubits\n{operator}")
    assert np.allclose(oracles.dense(found.hamiltonian), operator.to_matrix(), 0, 1e-7 * scale)
    assert "8 decimals" in found.notices[0]


def test_short_and_shortened_printouts(read):
    found = read(str(SparsePauliOp(["ZZ", "IX"], [1, 0.5])))
    assert (found.hamiltonian, found.notices) == (EXPECTED, ())
    with pytest.raises(QssError, match=r"shortened.*to_list"):
        read(str(SparsePauliOp(["ZZ"] * 1200)))


def test_imaginary_noise(read):
    found = read(NOISY)
    assert found.hamiltonian.terms == EXPECTED.terms
    assert "2e-08" in found.notices[0]
    assert not read(NOISY.replace("2e-08", "2e-16")).notices
    with pytest.raises(QssError, match="not Hermitian"):
        read(NOISY.replace("2e-08", "2e-05"))


def test_cirq_operators():
    a, b, c = cirq.LineQubit.range(3)
    operator = 2 - 0.5 * cirq.Z(a) * cirq.X(c) + cirq.Y(b)
    expected = operator.matrix([c, b, a])
    assert np.allclose(oracles.dense(load_hamiltonian(operator)), expected)
    assert load_hamiltonian(cirq.X(c)) == load_hamiltonian("X2")
    on_grid = operator.with_qubits(*cirq.GridQubit.rect(3, 1))
    found = make_problem(on_grid, "0", center=0, width=1)
    assert np.allclose(oracles.dense(found.hamiltonian), expected)
    assert "sorted order" in found.notices[0]
    with pytest.raises(QssError, match="LineQubits"):
        load_observable(on_grid, 4)


def foreign_operators():
    a, b = cirq.LineQubit.range(2)
    yield "Cirq", cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.X(a)
    yield "SparseObservable", SparseObservable.from_list([("ZZ", 1), ("IX", 0.5)])


@pytest.mark.parametrize(("name", "operator"), list(foreign_operators()))
def test_the_call_that_an_error_names_works(read, name, operator):
    with pytest.raises(QssError, match=f"looks like.*{name}") as refusal:
        read(str(operator))
    call = re.search(r"print\((.*)\)\.$", str(refusal.value))[1]
    assert read(str(eval(call, {"operator": operator}))).hamiltonian == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (marshal.dumps(("QubitOperator", {((0, "Z"),): 1 + 0j})), "plain_text=True"),
        (marshal.dumps(("FermionOperator", {((0, 1), (0, 0)): 1j}), 2), "plain_text=True"),
        (pickle.dumps({"ZZ": 1.0}), "pickle"),
        (b"\x93NUMPY\x01\x00", "from_operator"),
        ("Fermionic Operator\n  1.0 * ( +_0 -_1 )", "JordanWignerMapper"),
        ("1.0 * a⁺(0) a(1)", "qml.jordan_wigner"),
        ("{(Zq[0], Zq[1]): 1.0}", "pytket"),
        ("0.5 Sz0 Sz1", "written with Paulis"),
        *(
            (text, "thousands separator")
            for number in ("1,234.5", "1.234,5", "1,000.0", "1'234.5", "1,234,567", "1 000.0")
            for text in (f"XX;1\nZZ;{number}", f"ZZ\t{number}\nXX\t1", f"{number} ZZ\n1 XX")
        ),
        ('label,coeff\nZZ,"1,234.5"', "thousands separator"),
        ("ZZ,1,000.0", "thousands separator"),
        ("ZZ\n1,234.5\nXX\n1", "thousands separator"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(QssError, match=message):
        read(content)


@pytest.mark.parametrize("text", ["Sz0 Sz1", "0.5*Sx0*Sx1", "S+0 S-1 / 2", "S^z_0 S^z_1"])
def test_spin_operators(text):
    with pytest.raises(QssError, match="written with Paulis"):
        load_hamiltonian(text)


@pytest.mark.parametrize(
    ("word", "encoding"), [("表", "cp932"), ("ソース", "cp932"), ("功", "big5")]
)
def test_characters_that_end_in_a_backslash(read, word, encoding):
    text = json.dumps({"name": word, "hamiltonian": {"ZZ": 1, "IX": 0.5}}, ensure_ascii=False)
    assert read(text.encode(encoding)).hamiltonian == EXPECTED


def test_every_command_shows_a_notice_once(qss, tmp_path):
    (noisy := tmp_path / "h.json").write_text(NOISY.replace("-70", "0"))
    given, window = ("--hamiltonian", noisy, "--state", "0"), ("--center", 1, "--width", 2)
    clean = ("--hamiltonian", "ZZ + 0.5 IX", "--state", "0", *window)
    qss("compile", *clean, "--out", tmp_path / "run")
    for command in (
        ("spectrum", *given),
        ("estimate", *given, *window),
        ("weight", *given, *window, "--shots", 100),
        ("sweep", *given, "--center", 1, "--over", "width", "--values", 2, "--workers", 1),
        ("decompose", *given, *window, "--region", "0,1", "--out", tmp_path / "parts"),
        ("dynamics", tmp_path / "parts", "--observable", noisy),
        ("element", *clean, "--other-center", -1, "--observable", noisy),
        ("submit", tmp_path / "run", "--backend", "aer", "--observable", noisy, "--dry-run"),
    ):
        assert qss(*command).output.count("Imaginary parts") == 1, command[0]
    assert "Imaginary" in json.loads(qss("spectrum", *given, "--json").stdout)["warnings"][0]
