"""Amplitudes, QPY files, and the measurements and barriers that are dropped from circuits."""

import io
import json
import pickle

import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import StatePreparation
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Pauli, Statevector, random_statevector

import qss_compiler as qss
from qss_compiler.errors import QssError
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.problem.sources import load_state
from tests import oracles

BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)


def assert_prepares(state, expected, tolerance=1e-12):
    distance = oracles.distance_up_to_phase(oracles.vector(state), Statevector(expected).data)
    assert distance < tolerance


def cx_count(state):
    return sum(gate.name == "cx" for gate in state.gates)


def dumped(dump, *arguments, **options):
    stream = io.BytesIO()
    dump(stream, *arguments, **options)
    return stream.getvalue()


def qpy_bytes(circuits, **options):
    return dumped(lambda stream: qpy.dump(circuits, stream, **options))


@pytest.fixture
def saved(tmp_path):
    def run(content):
        path = tmp_path / "psi"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return run


@pytest.fixture
def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


def random_vector(rng, size, kind):
    vector = rng.normal(size=2**size) + (kind != "real") * 1j * rng.normal(size=2**size)
    if kind == "sparse":
        vector[rng.permutation(2**size)[5:]] = 0
    if kind == "graded":
        vector *= 10 ** rng.uniform(-12, 0, 2**size)
    if kind == "nearly uniform":
        vector = 1 + 1e-9 * vector
    if kind == "signs":
        vector = np.sign(vector.real)
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("kind", ["complex", "real", "sparse", "graded", "nearly uniform", "signs"])
def test_amplitudes_are_prepared_accurately(kind):
    rng = np.random.default_rng(0)
    for size in range(1, 9):
        vector = random_vector(rng, size, kind)
        state = load_state(vector, size)
        assert_prepares(state, vector)
        assert cx_count(state) <= 2**size - size - 1


def test_structure_saves_cx():
    rng, size = np.random.default_rng(1), 12
    product, pairs, ghz = np.ones(1), np.ones(1), np.zeros(2**size)
    for j in range(size):
        product = np.kron(product, random_vector(rng, 1, "complex"))
        pairs = np.kron(pairs, random_vector(rng, 2, "complex")) if j % 2 else pairs
    pairs = pairs.reshape([2] * size).transpose(rng.permutation(size)).ravel()
    ghz[[0, -1]] = 0.6, -0.8
    basis = np.eye(1, 2**size, 1234)[0]
    for vector, count in ((product, 0), (basis, 0), (pairs, size // 2), (ghz, size - 1)):
        state = load_state(vector, size)
        assert_prepares(state, vector)
        assert cx_count(state) == count
    assert cx_count(load_state(random_vector(rng, size, "sparse"), size)) < 8 * size


def test_every_form_of_amplitudes(saved):
    vector = random_statevector(8, seed=0).data
    files = [saved(dumped(np.save, vector.astype(">c16")))]
    for source in (
        vector,
        list(vector),
        tuple(vector),
        vector[:, None],
        Statevector(vector),
        *files,
    ):
        assert_prepares(load_state(source, 3), vector)
    assert_prepares(load_state([0, 1, 0, 0], 2), Statevector.from_label("01"))
    assert_prepares(load_state([0, 1, 0, 0], 2, qubit_order="left"), Statevector.from_label("10"))
    assert_prepares(load_state(Statevector(vector), 3, qubit_order="left"), vector)


def test_rounded_amplitudes_are_rescaled_with_a_notice():
    with collecting() as notices:
        assert_prepares(load_state(BELL, 2), BELL)
        assert not notices
        assert_prepares(load_state(BELL.round(6), 2), BELL)
    assert "divided" in notices[0]


@pytest.mark.parametrize(
    ("source", "size", "message"),
    [
        ([1, 0, 0], 2, "3 amplitudes.*need 4"),
        ([], 2, "0 amplitudes"),
        (Statevector.from_label("000"), 2, "8 amplitudes"),
        (np.ones(4), 2, "norm 2"),
        (np.zeros(4), 2, "not zero"),
        ([1e200, 0, 0, 0], 2, "norm 1e"),
        ([1, 0, np.nan, 0], 2, "Amplitude 2.*finite"),
        (np.diag([1, 0]), 2, "shape"),
        (["0", "1"], 1, "not all numbers"),
        ([[1], [0, 0]], 1, "not all numbers"),
        (np.eye(1, 2**17), 17, "at most 16"),
    ],
)
def test_bad_amplitudes(source, size, message):
    with pytest.raises(QssError, match=message):
        load_state(source, size)


def test_bad_npy_files(saved, monkeypatch):
    good, objects = dumped(np.save, BELL), dumped(np.save, BELL.astype(object))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(QssError, match="not unpickled"):
        load_state(saved(objects), 2)
    huge = good.replace(b"(4,), }" + b" " * 12, b"(4000000000000,), }")
    for content in (huge, good + good, *(good[:end] for end in range(6, len(good), 7))):
        with pytest.raises(QssError, match="damaged"):
            load_state(saved(content), 2)


def test_the_preparation_counts_in_the_cost(bell):
    def cost(state):
        problem = qss.make_problem("Z0 Z1 + 0.5 X0", state, center=1.1, width=0.5)
        return qss.estimate(problem, method="measure")["gates"]["two_qubit"]

    assert cost(BELL) == cost(bell) == cost([1, 0, 0, 0]) + 1


def test_state_preparation_gates_are_accurate_or_refused():
    vector = random_vector(np.random.default_rng(0), 8, "graded")
    circuit = QuantumCircuit(8)
    circuit.initialize(vector)
    assert_prepares(load_state(circuit, 8), vector)
    gate = StatePreparation(random_statevector(4, seed=0))
    circuit = QuantumCircuit(2)
    circuit.append(gate.inverse(), [0, 1])
    circuit.append(gate, [1, 0])
    assert_prepares(load_state(circuit, 2), circuit)
    wrong = StatePreparation(BELL)
    wrong.definition = QuantumCircuit(2)
    for gate in (wrong, wrong.control(annotated=False)):
        circuit = QuantumCircuit(3)
        circuit.h(range(3))
        circuit.append(gate, range(gate.num_qubits))
        with pytest.raises(QssError, match="misses its amplitudes"):
            load_state(circuit, 3)


@pytest.mark.parametrize("angle", [1e-3, 1e-5, 1e-7])
def test_a_matrix_near_the_identity_is_kept(angle):
    generator = Pauli("XYZI").to_matrix() + Pauli("IZZX").to_matrix()
    circuit = QuantumCircuit(4)
    circuit.ry(1, range(4))
    circuit.unitary(scipy.linalg.expm(1j * angle * generator), range(4))
    assert_prepares(load_state(circuit, 4), circuit, 1e-9)


@pytest.mark.parametrize("version", [qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION])
def test_qpy_files(saved, version):
    circuit = random_circuit(4, 4, seed=version)
    gate = StatePreparation(random_statevector(4, seed=0))
    circuit.append(gate, [2, 0])
    assert_prepares(load_state(saved(qpy_bytes(circuit, version=version)), 4), circuit)


def test_bad_qpy_files(saved, bell, capfd):
    good = qpy_bytes(bell)
    bell.append(StatePreparation(BELL).inverse(), [0, 1])
    sizes = (2).to_bytes(4) + (0).to_bytes(4)
    for content, message in (
        (qpy_bytes([bell, bell]), "2 circuits"),
        (qpy_bytes(bell), "inverted StatePreparation"),
        (qpy_bytes(bell, version=qpy.QPY_COMPATIBILITY_VERSION), "inverted StatePreparation"),
        (good + good, "2 circuits"),
        (good[:12], "damaged"),
        (good[:-20], "damaged"),
        (good.replace(sizes, b"\x7f" + sizes[1:], 1), "damaged"),
        (good[:6] + b"\x1f" + good[7:], "version 31"),
        (qpy_bytes(QuantumCircuit(3)), "has 3 qubits"),
    ):
        with pytest.raises(QssError, match=f"psi: .*{message}"):
            load_state(saved(content), 2)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("write", [None, qasm2.dumps, qasm3.dumps, qpy_bytes])
def test_only_final_measurements_are_dropped(saved, bell, write):
    def problem(circuit):
        source = saved(write(circuit)) if write else circuit
        return qss.make_problem("Z0 Z1 + 0.5 X0", source, center=1.1, width=0.5)

    bell.measure_all()
    assert_prepares(problem(bell).state, BELL)
    warnings = " ".join(qss.estimate(problem(bell))["warnings"])
    assert "final measurements of 2 qubits" in warnings
    assert "barriers" in warnings
    bell.cz(0, 1)
    with pytest.raises(QssError, match="gate follows the measurement of qubit"):
        problem(bell)


@pytest.mark.parametrize("write", [None, qasm2.dumps, qasm3.dumps])
def test_other_qubits_may_go_on_after_a_measurement(saved, write):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.x(1)
    circuit.measure(0, 0)
    with collecting() as notices:
        state = load_state(saved(write(circuit)) if write else circuit, 2)
    assert_prepares(state, Statevector.from_label("1+"))
    assert len(notices) == 1
    circuit.reset(0)
    with pytest.raises(QssError, match="reset follows"):
        load_state(saved(write(circuit)) if write else circuit, 2)


def written_amplitudes(vector):
    size = len(vector).bit_length() - 1
    pairs = np.column_stack([vector.real, vector.imag])
    labelled = {f"{j:0{size}b}": z for j, z in enumerate(vector.tolist()) if z}
    yield dumped(np.savetxt, vector)
    yield dumped(np.savetxt, vector[None], delimiter=",") if size > 1 else str(vector.tolist())
    yield dumped(np.savetxt, pairs, header="re,im", delimiter=",", comments="")
    yield dumped(np.savetxt, pairs[:, ::-1], header="imag real")
    yield dumped(np.savetxt, pairs, delimiter=";").replace(b".", b",")
    yield "State 3\n" + "".join(f"{j + 1}\t{x}\t{y}\n" for j, (x, y) in enumerate(pairs))
    yield "".join(f"({x},{y})\n" for x, y in pairs)
    yield "".join(f"|{label}> {z}\n" for label, z in reversed(labelled.items()))
    yield from (str(vector), repr(vector), str(list(vector)), str(Statevector(vector)))
    yield json.dumps(pairs.tolist())
    yield json.dumps({label: [z.real, z.imag] for label, z in labelled.items()})
    yield json.dumps({"n": size, "real": pairs[:, 0].tolist(), "imag": pairs[:, 1].tolist()})
    yield dumped(np.savez, vector)
    yield dumped(np.savez_compressed, e=np.arange(1.0, 2**size + 1), psi=vector, name="a")
    yield dumped(np.savez, im=vector.imag, re=vector.real)


@pytest.mark.parametrize("kind", ["complex", "real", "sparse"])
@pytest.mark.parametrize("size", [1, 3])
def test_amplitudes_in_text_and_archives(saved, kind, size):
    vector = random_vector(np.random.default_rng(0), size, kind)
    vector = vector.real if kind == "real" else vector
    for content in written_amplitudes(vector):
        assert_prepares(load_state(saved(content), size), vector, 1e-7)


def test_amplitudes_that_look_like_something_else(saved):
    for text in ("0,1,0,0", "0 1 0 0", "0\n1\n0\n0", "01 1", "0,0;1,0;0;0", "0 0\n1 1\n2 0\n3 0"):
        assert_prepares(load_state(saved(text), 2), [0, 1, 0, 0])
        assert_prepares(load_state(saved(text), 2, qubit_order="left"), [0, 0, 1, 0])
    with collecting() as notices:
        assert load_state(saved("0.6,0.8"), 1).gates == load_state("bloch:0.6,0.8", 1).gates
    assert "Bloch" in notices[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.6\n0\nO\n0.8", "line 3.*not an amplitude"),
        ("0.6\n0\n0\n(0.8)", "line 4.*negative"),
        ("n/a,0\n0,0\n0,0\n1,0", "line 1.*not an amplitude"),
        ("0.6\n0\n0.8", "3 amplitudes"),
        ("0.36\n0\n0\n0.64", "norm"),
        ("00 0.6\n00 0.8", "2 amplitudes"),
        ("[0.5 0.5 ... 0.5]", "shortened"),
        ("a plain note", "not a state"),
        (dumped(np.savez, a=BELL, b=BELL), 'unclear which of "a, b"'),
        (dumped(np.savez, BELL)[:-30], "damaged"),
        (dumped(np.savez, BELL.astype(object)), "not unpickled"),
        (dumped(np.savez_compressed, np.zeros(3_000_000)), "unpacks to over"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "npz",
)
def test_bad_amplitude_files(saved, content, message):
    with pytest.raises(QssError, match=message):
        load_state(saved(content), 2)
