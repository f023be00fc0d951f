import codecs
import json
import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian, Term, pauli_text
from qss_compiler.problem.readers import terms as term_limits
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles

EXPECTED = Hamiltonian(3, (Term("ZX", (0, 1), -0.5), Term("Y", (2,), 1e-5)), 2.25)

FORMATS = {
    "openfermion": "2.25 [] +\n-0.5 [Z0 X1] +\n1e-05 [Y2]\n",
    "openfermion header": "QubitOperator:\n(2.25+0j) [] +\n(-0.5+0j) [Z0 X1] +\n(1e-05-0j) [Y2]",
    "json pairs": '[\n["III", 2.25],\n["IXZ", -0.5],\n["YII", 1e-05]\n]',
    "json triples": '[["", [], 2.25],\n["XZ", [1, 0], -0.5],\n["Y", [2], [1e-05, 0]]]',
    "json object": '{"III": 2.25,\n"IXZ": -0.5,\n"YII": 1e-05}',
    "json nested": '{"n": "a#b//c", "hamiltonian":\n{"III": [2.25, 0],\n"IXZ": [-0.5, 0.0],\n'
    '"YII": [1e-05, 0]}}',
    "csv": "III,2.25\nIXZ,-0.5\nYII,1e-05\n",
    "csv header": "coefficient,label\n2.25,III\n-0.5,IXZ\n1e-05,YII\n",
    "csv index": ",label,re,im\n0,III,2.25,0\n1,IXZ,-0.5,0\n2,YII,1e-05,0\n",
    "csv qubits": 'pauli,qubits,weight,note\nI,,2.25,\nZX,"0, 1",-0.5,bond 1\nY,2,1e-05,\n',
    "csv sparse": "I,2.25\nZ0 X1,-0.5\nY2,1e-05\n",
    "semicolons": "Term;Wert\nIII;2,25\nIXZ;-0,5\nYII;1,0e-05\n",
    "tsv": "label\tcoefficient\nIII\t2.25\nIXZ\t-0.5\nYII\t1e-05\n",
    "columns": "IXZ -0.5\nIII   2.25\nYII 1e-05\n",
    "columns reversed": "2.25 III\n-0.5 IXZ\n1e-05 YII\n",
    "alternating": "III\n(2.25+0j)\nIXZ\n-0.5\nYII\n1e-05\n",
    "alternating reversed": "2.25\nIII\n-0.5\nIXZ\n1e-05\nYII\n",
    "typed": "H = 2.25 - 0.5 Z0 X1\n + 1e-05*Y2",
    "typed lines": "2.25 I\n-0.5 Z0 X1\n1e-05 Y2\n",
    "pennylane": "(\n  2.25 * I(0)\n  + -0.5 * (Z(0) @ X(1))\n  + 1e-05 * Y(2)\n)",
}


def lower_case(text):
    return re.sub(r"\b[IXYZ]+(?![A-Za-z(])", lambda match: match[0].lower(), text)


SAVED = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: f"# Å, für\n{text}".replace("-0", "–0").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: f"\n{text}\n".replace("\n", "\n \n\n").encode(),
    "comments": lambda text: f"// 1 Z0\n{text}".replace("\n", " # 3 X1\n/* ZZZ\n4 */\n").encode(),
    "title": lambda text: f"H2 molecule, STO-3G, at 0.74 Å\n======\n{text}".encode(),
    "lower case": lambda text: lower_case(text).encode(),
    "unicode minus": lambda text: text.replace("-", "−").replace(" ", "\u00a0").encode(),
}


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "h.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_hamiltonian(path, **options)

    return run


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_however_saved(read, form):
    for way, save in SAVED.items():
        assert read(save(FORMATS[form])) == EXPECTED, way


@pytest.mark.parametrize(
    "text",
    [
        "2.25 [] + -0.25 [Z0 X1] + 1e-05 [Y2] + (-0.25+1e-17j) [X1 Z0]",
        "2.25+0j [] +\n-0.5+0j [Z0 X1] +\n1e-05+0j [Y2]",
        "  (2.25) [I0]\n+ (-0.5) [Z0 X1]\n+ (1e-05) [Y2]",
        "2.25 * III\n- 0.5 * IXZ\n+ 1e-05 * YII",
        "H = 2.25\n- 0.5 IXZ\n+ 1e-05 YII",
        "hamiltonian = -0.5 IXZ\n+ 2.25 + 1e-05 YII",
        "9/4 - Z_0 X_{1}/2 + \\\n 1.0D-5 qml.PauliY(wires=[2])",
        "2.25 + 0.5*(2e-05 Y2 - Z0X1)",
        '{"III": 2.25, "IXZ": -0.25, "YII": 1e-5, "IXZ": "-0.25",}',
        "[('III', np.complex128(2.25+0j)), ('IXZ', (-0.5+0j)), ('YII', np.float64(1e-05))]",
        '[[2.25, "I"], [-0.5, "Z0 X1"], [{"real": 1e-5, "imag": 0}, "Y2"]]',
        '{"num_qubits": 3, "hamiltonian": [["III", 2.25], ["IXZ", -0.5], ["YII", 1e-5]]}',
        'sep=,\n"III","2,25"\n"IXZ","-0,5"\n,\n"YII","1E-05"',
        "III 2,25\nIXZ -0,5\nYII 1e-05",
        "2,25 I\n-0,5 Z0 X1\n1e-05 Y2",
        "Z0 X1 -0.5\nI 2.25\nY2 1e-05",
        "III 2.25 0.0\nIXZ -0.5 1e-18\nYII 1e-05 0",
        "III: 2.25\nIXZ: -0.5\nYII: 1e-05",
        "| label | value |\n|---|---|\n| III | 2.25 |\n| IXZ | -0.5 |\n| YII | 1e-05 |",
        "  label coeff\n0 III 2.25\n1 IXZ -0.5\n2 YII 1e-05",
        "Pauli string coefficient\nIII 2.25\nIXZ -0.5\nYII 1e-05",
        "XXZ chain\nlabel,coeff\nIII,2.25\nlabel,coeff\nIXZ,-0.5\nYII,1e-05",
        "Table 1\nZ2 gauge theory on a 3x1 grid\nIII,2.25\nIXZ,-0.5\nYII,1e-05",
        "Run 3;;\n2024-01-02;;\nlabel;coeff;\nIII;2,250;\nIXZ;-0,500;\nYII;0,00001;",
    ],
)
def test_other_spellings(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 [Z0] +\n0.5 [X0 Y0]", "line 2.*twice on qubit 0"),
        ("0.5 [Z0] +\n0.5 [Z1] +\n", "line 2.*cut short"),
        ("0.5 [Z0] +\n(0.5+0j)", r"line 2.*no \[\.\.\.\]"),
        ("0.5 [Z0] +\n0.5 [Z1", "line 2"),
        ("0.5 [Q0] +\n0.5 [Z1]", "line 1"),
        ("O.5 [Z0] +\n0.5 [Z1]", "line 1"),
        ("J Z0 Z1\n0.5 Z1", "line 1"),
        ("0.5 Z0 0.3 Z1", "line 1.*between them"),
        ("0.5 Z0\nZ1", "line 2.*unclear"),
        ("Z0 -0.5", "line 1.*coefficient or a constant"),
        ("0.5 Z0 + Z1\nZZ -0.5", "line 2.*coefficient or a constant"),
        ("4\n-1 ZZ\n-1 XX", "line 1.*stands alone"),
        ("1 ZZ\n-0.3\n1 XX", "line 2.*stands alone"),
        ("0.5i X0", "line 1"),
        ("(1+i) X0", "line 1.*imaginary"),
        ("0.5 Z (1) + 2", "line 1.*qubit or a factor"),
        ("Q0 Q1\n+ X0", "line 1"),
        ("label,index,re,im\nXX,1,0", "line 2.*fewer cells"),
        ("Z0/0", "line 1.*division"),
        ("0.5 (Z0 + Z1", "line 1.*never closed"),
        ("ZQ,0.5\nXX,1", "line 1"),
        ("ZQ 0.5\nXX 1", "line 1"),
        ("ZZ,abc\nXX,1", "line 1"),
        ("ZZ,2\nlabel,coeff\nXX,1", "line 2"),
        ("ZZ about 0.5\nXX 1", "line 1"),
        ("H = J*ZZ\n+ 0.5*XX", "line 1"),
        ("my bond,0.5\nXX,1", "line 1"),
        ("XX,1,5e-17", "line 1.*semicolons"),
        ("ZZ,\nXX,1", "line 1"),
        ("XX,1\nZZ,", "line 2"),
        ("XX,1\nZZ,#N/A", "line 2"),
        ("1,XX\n#NAME?,ZZ", "line 2"),
        ("XX,1\nTotal,1", "line 2"),
        ("constant = 0.7\nlabel,coeff\nXX,1", "line 1"),
        ("label,coeff\nfoo,bar\nXX,1", "line 2"),
        ("XX,1\nZ,1", "line 2.*length 1"),
        ("XX + 0.5 Z2", "line 1.*qubit 2"),
        ("XX,0,5", "line 1.*semicolons"),
        ("0,XX,0.5", "line 1.*more than one number"),
        ("label,coeff,sign\nXX,1,-", 'line 2.*"sign"'),
        ("XX\t1,234\nZZ\t1", "line 1.*1234"),
        ("XX;0,5\nZZ;1.234", "line 2.*1234"),
        ("XX,1\nZZ,(0.5)", "line 2.*negative"),
        ("XX\n1\nZZ\nYY\n2", "line 4.*alternate"),
        ("XX\n1\nZZ", "line 3.*coefficient"),
        ("XX,1\nZZ,nan", "line 2.*finite"),
        ("XX,1e999", "line 1.*finite"),
        ("XX,(1+0.5j)", "not Hermitian"),
        ('[["XX", 1],\n["ZZ" 2]]', "line 2.*JSON"),
        ('[["XX", 1], ["ZZ", 0,5]]', "term 2"),
        ('{"a": "XX",\n"hamiltonian": [\n["XX", 1],\n["XX", "one"]]}', "line 4, term 2"),
        ('{"XX": true}', "term 1.*coefficient"),
        ('{"XX": NaN}', "term 1.*finite"),
        ('{"XX": 1, "name": "a"}', 'term 2.*"hamiltonian"'),
        ('[["XZ", [0], 1]]', "term 1"),
        ('{"hamiltonian": {"XX": 1}, "constant": 2}', "looks like a term"),
        ("BosonOperator:\n1.0 [0^ 1]", "not on qubits"),
        ("__import__('os').getcwd() * Z0", "line 1"),
        ("", "no terms"),
        ("label,coeff\n", "no terms"),
        ("1.0 []", "no qubit"),
        ("PK\x03\x04\0\0", "not a text file"),
        ("1 Z0 \x1b[2J", r"\\x1b"),
        ("1.0 [Z999999999]", "line 1.*limit is 10,000"),
        pytest.param("Z" * 10_001 + " 1", "line 1.*limit is 10,000", id="long label"),
        pytest.param("(" * 5000 + "Z0", "nested over 50", id="deep sum"),
        pytest.param("[" * 5000, "nested over 50", id="very deep json"),
        pytest.param("[" * 60 + "]" * 60, "nested over 50", id="deep json"),
    ],
)
def test_unclear_text_is_refused_with_its_place(read, text, message):
    with pytest.raises(QssError, match=f"h.txt.*{message}"):
        read(text)


@pytest.mark.parametrize(
    "title",
    [
        "H3+",
        "LiH, 12 qubits, with coefficients for each of the Pauli terms",
        "Spin-1/2 XXZ chain, delta = 0.5",
        "Model: XY",
        "Ising model on a 4 x 4 grid (periodic)",
        "Exported Jan 5, 2024",
        "Bond length: 0.74",
        "4 qubits",
        "N = 4",
        "Гамильтониан",
    ],
)
def test_titles(read, title):
    for text in FORMATS.values():
        assert read(f"{title}\n{text}") == EXPECTED


def test_limits_on_amounts(read, monkeypatch, tmp_path):
    monkeypatch.setattr(term_limits, "MAX_TERMS", 5)
    monkeypatch.setattr(term_limits, "MAX_LETTERS", 30)
    monkeypatch.setattr("qss_compiler.problem.readers.sums.MAX_EXPANSION", 20)
    for text in ("Z,1\n" * 6, "Z0 + " * 5 + "Z0", json.dumps([["Z", 1]] * 6), "Z" * 31 + ",1"):
        with pytest.raises(QssError, match="is the limit"):
            read(text)
    with pytest.raises(QssError, match="multiplying out"):
        read("".join(f"(X{j} + Z{j})" for j in range(3)))
    with (tmp_path / "large").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(QssError, match="over 100,000,000 bytes"):
        load_hamiltonian(tmp_path / "large")


def test_qubit_order_and_idle_qubits(read):
    assert read("III,2.25\nZXI,-0.5\nIIY,1e-05", qubit_order="left") == EXPECTED
    assert read(FORMATS["openfermion"], qubit_order="left") == EXPECTED
    assert read("IIZ,1") == Hamiltonian(3, (Term("Z", (0,), 1.0),))
    assert read(FORMATS["csv"], num_qubits=5) == Hamiltonian(5, EXPECTED.terms, 2.25)
    with pytest.raises(QssError, match="only 2 qubits"):
        read(FORMATS["csv"], num_qubits=2)
    with pytest.raises(QssError, match='"right" or "left"'):
        read(FORMATS["csv"], qubit_order="big")


def written_forms(hamiltonian):
    dense = [(label, c.real) for label, c in oracles.sparse_pauli_op(hamiltonian).to_list()]
    sparse = [*hamiltonian.terms, ("", (), hamiltonian.constant)]
    yield json.dumps(dense)
    yield json.dumps({"hamiltonian": {label: [c, 0] for label, c in dense}}, indent=1)
    yield json.dumps(sparse)
    for separator in (",", "\t", " ", "\n"):
        yield "\n".join(f"{label}{separator}{c}" for label, c in dense)
        yield "\n".join(f"{c}{separator}{label}" for label, c in dense)
    yield "\n".join(f"{label};{c}".replace(".", ",") for label, c in dense)
    yield " +\n".join(f"{complex(c)} [{pauli_text(p, q).strip('I')}]" for p, q, c in sparse)
    yield " ".join(f"{c:+} {pauli_text(p, q)}" for p, q, c in sparse)
    yield " + ".join(
        f"{c} * ({' @ '.join(f'{a}({b})' for a, b in zip(p, q, strict=True)) or 'I()'})"
        for p, q, c in sparse
    )


@pytest.mark.parametrize("seed", range(12))
def test_written_and_read_back(read, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 14))
    drawn = oracles.random_hamiltonian(rng, size, rng.integers(1, 12), max_weight=size)
    scaled = [(p, q, c * 10.0 ** int(rng.integers(-20, 20))) for p, q, c in drawn.terms]
    hamiltonian = Hamiltonian.from_terms([*scaled, ("", (), drawn.constant)], size)
    for text in written_forms(hamiltonian):
        assert read(text, num_qubits=size) == hamiltonian, text


@pytest.mark.parametrize("form", FORMATS)
def test_a_stray_letter_in_any_term_never_loses_it(read, form):
    text = FORMATS[form]
    for match in re.finditer(r"2\.25|0\.5|1e-05|IXZ|YII|III|Z0|X1|Y2", text):
        for position in range(match.start(), match.end()):
            with pytest.raises(QssError):
                read(f"{text[:position]}q{text[position + 1 :]}")


def test_mutated_text_gives_a_result_or_our_own_error(read):
    rng = np.random.default_rng(0)
    pieces = [*"XYZIxi0159.,;:+-*/@()[]{}\"'#\\ \t\nej_|=é−\0", "1e400", "nan", "9" * 5000, "/*"]
    outcomes = set()
    for text in list(FORMATS.values()) * 60:
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(text))
            text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(3) :]
        try:
            outcomes.add(type(read(text)))
        except QssError as error:
            assert "h.txt" in str(error)
            assert len(str(error)) < 600
            outcomes.add(QssError)
    assert outcomes == {Hamiltonian, QssError}


def test_products_of_sums_are_multiplied_out():
    first, second = SparsePauliOp(["II", "IZ"], [1, -1]), SparsePauliOp(["II", "XI"], [1, 3])
    hamiltonian = load_hamiltonian("-(I - Z0)(1 + 3 X1)/4")
    assert np.array_equal(oracles.dense(hamiltonian), -(first @ second).to_matrix() / 4)


def test_hdf5(tmp_path):
    path = tmp_path / "hamlib"
    with h5py.File(path, "w") as file:
        file["group/ham_JW-3"] = FORMATS["openfermion"]
    assert load_hamiltonian(path) == EXPECTED
    with h5py.File(path, "a") as file:
        file["padded"] = np.array([FORMATS["openfermion"].encode()])
        file["padded"].attrs["nqubits"] = 4
        file["faulty"] = "1.0 [Z0] +\n1.0 [Q1]"
        file["numbers"] = np.zeros(3)
        file["link"] = h5py.ExternalLink(str(tmp_path / "other"), "/")
    assert load_hamiltonian(path, key="/group/ham_JW-3") == EXPECTED
    assert load_hamiltonian(path, key="padded") == Hamiltonian(4, EXPECTED.terms, 2.25)
    for key, message in [
        (None, "with key: faulty, group/ham_JW-3, numbers, padded$"),
        ("paded", 'Did you mean "padded"'),
        ("link", "no key"),
        ("numbers", "not one string"),
        ("faulty", 'key "faulty", line 2'),
    ]:
        with pytest.raises(QssError, match=message):
            load_hamiltonian(path, key=key)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(QssError, match="damaged"):
        load_hamiltonian(path)


def test_hdf5_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(QssError, match=r"pip install.*hdf5"):
        read(b"\x89HDF\r\n\x1a\n")


def test_strings_that_name_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("xy", "run X1"):
        (tmp_path / name).write_text(FORMATS["csv"])
    assert load_hamiltonian("./xy") == load_hamiltonian("run X1") == EXPECTED
    for source, message in [
        ("xy", "both a file and a sum"),
        ("h2.txt", "h2.txt: There is no such file"),
        ("data/X1", "no such file"),
        (".", "folder"),
        (" ", "empty"),
        ("isng:8", 'Did you mean "ising"'),
        ("kitaev:8", "ising, heisenberg, xxz"),
        ("xxz", "a colon and a size"),
        ("ising8", "a colon and a size"),
        ("J*Z0 Z1", "not a number or a Pauli"),
    ]:
        with pytest.raises(QssError, match=message):
            load_hamiltonian(source)
    with pytest.raises(QssError, match="Leave out key"):
        load_hamiltonian("./xy", key="a")


def test_text_sources_import_no_qiskit():
    code = (
        "import sys, qss_compiler.problem.problem_file, qss_compiler.problem.sources as s;"
        "s.load_hamiltonian('ising:4'), s.load_hamiltonian('Z0 + X1'), s.load_state('r', 2);"
        "sys.exit('qiskit' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
