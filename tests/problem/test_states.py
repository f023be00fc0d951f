import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Clbit, Gate, Parameter
from qiskit.circuit.library import PermutationGate, QFTGate, RYGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Pauli, Statevector, random_clifford, random_statevector
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ElidePermutations

from qss_compiler.errors import QssError
from qss_compiler.problem.readers import circuits
from qss_compiler.problem.sources import load_state
from qss_compiler.problem.state import State
from tests import oracles

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
BODY = "ry(-1e-05) q[1];\nh q[0];\nbarrier q[0], q[1];\ncx q[0], q[1];\n"


def assert_prepares(state, expected):
    assert oracles.distance_up_to_phase(oracles.vector(state), Statevector(expected).data) < 1e-12


@pytest.fixture
def read(tmp_path):
    def run(content, num_qubits=2):
        path = tmp_path / "psi.qasm"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_state(str(path), num_qubits)

    return run


def test_labels():
    assert_prepares(load_state("01+-rl", 6), Statevector.from_label("01+-rl"))
    assert_prepares(load_state("|1−R>", 3, qubit_order="left"), Statevector.from_label("r-1"))
    assert_prepares(load_state("l", 3), Statevector.from_label("lll"))


def test_bloch_angles_run_from_qubit_zero_in_either_order():
    spinor = [np.cos(0.15), np.exp(-0.75j * np.pi) * np.sin(0.15)]
    for text in ("bloch:0.3,-3*pi/4", "3e-1, −3π/4", "Bloch: .3, -0.75 pi;"):
        assert_prepares(load_state(text, 2), np.kron(spinor, spinor))
    state = load_state("bloch:pi,0;pi/2,pi/2", 2, qubit_order="left")
    assert_prepares(state, Statevector.from_label("r1"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("010", "has 3 qubits, but the Hamiltonian has 2"),
        ("0x", "neither a file nor a label"),
        ("", "neither a file nor a label"),
        ("psi.qasm", "no such file"),
        ("bloch:1", "not a pair"),
        ("bloch:1,5,0,5", "decimal points"),
        ("bloch:nan,0", "finite"),
        ("bloch:pi/0,0", "finite"),
        ("bloch:2**3,0", "finite"),
        (QuantumCircuit(3), "has 3 qubits"),
        (State(1, ()), "has 1 qubits"),
        ({"00": 1}, "A dict can't be the state"),
    ],
)
def test_bad_states(source, message):
    with pytest.raises(QssError, match=message):
        load_state(source, 2)


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_directly_and_through_qasm(read, seed):
    circuit = random_circuit(4, 4, max_operands=4, seed=seed)
    assert_prepares(load_state(circuit, 4), circuit)
    assert_prepares(read(qasm2.dumps(circuit), 4), circuit)
    assert_prepares(read(qasm3.dumps(circuit), 4), circuit)


def test_high_level_operations():
    circuit = QuantumCircuit(4)
    circuit.initialize(random_statevector(8, seed=1), [2, 0, 3])
    circuit.prepare_state("r", [1])
    circuit.swap(0, 1)
    circuit.append(PermutationGate([2, 0, 1]), [0, 1, 3])
    circuit.append(random_clifford(2, seed=2), [3, 1])
    circuit.append(RYGate(0.3).control(2, ctrl_state=1, annotated=True), [3, 0, 2])
    circuit.append(QFTGate(3), [1, 2, 3])
    circuit.cx(0, 1, ctrl_state=0)
    circuit.mcx([0, 1, 2], 3)
    circuit.barrier()
    circuit.delay(10, 0)
    circuit.swap(2, 3)
    assert_prepares(load_state(circuit, 4), circuit)


@pytest.mark.parametrize("angle", [1e-5, 1e-9])
def test_small_rotations_are_kept(angle):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.rz(angle, 0)
    circuit.rxx(angle, 0, 1)
    circuit.unitary(scipy.linalg.expm(1j * angle * Pauli("YZ").to_matrix()), [0, 1])
    assert_prepares(load_state(circuit, 2), circuit)


def test_a_custom_gate_with_a_standard_name_keeps_its_own_meaning(read):
    inner = QuantumCircuit(2, name="cx")
    inner.x(1)
    circuit = QuantumCircuit(2)
    circuit.append(inner.to_gate(), [0, 1])
    assert_prepares(load_state(circuit, 2), Statevector.from_label("10"))
    state = read(QASM2 + "gate swap a, b { x b; }\nswap q[0], q[1];")
    assert_prepares(state, Statevector.from_label("10"))


def add_control_flow(circuit):
    circuit.add_bits([Clbit()])
    with circuit.if_test((0, 1)):
        circuit.x(0)


def test_a_loop_is_written_out():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(1, 4)) as count, circuit.for_loop([0, 5]):
        circuit.ry(count * np.pi / 12, 1)
    assert_prepares(load_state(circuit, 2), Statevector.from_label("10"))


def test_a_global_phase_in_version_2(read):
    body = "gate g a { gphase(-(pi / 2)); x a; }\ng q[0];\ngphase(0.2) ;\ngphase(1) q[0], q[1];"
    assert_prepares(read(QASM2 + body), Statevector.from_label("01"))
    for joined in ("x q[0];", "rx(1) q[0];"):
        with pytest.raises(QssError, match=r"line 4.*gphase"):
            read(f"{QASM2}gphase(0.2)\n{joined}")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda circuit: (circuit.measure_all(), circuit.x(1)), "measurement of qubit 1"),
        (lambda circuit: circuit.reset(0), "resets qubit 0"),
        (lambda circuit: circuit.initialize([0, 1], 0), "resets qubit 0"),
        (add_control_flow, "control flow"),
        (lambda circuit: circuit.rx(Parameter("t"), 0), 'unbound parameters: "t"'),
        (lambda circuit: circuit.rx(np.nan, 0), "finite"),
        (lambda circuit: circuit.append(Gate("oracle", 1, []), [0]), "no definition"),
    ],
)
def test_circuits_that_are_not_unitary(spoil, message):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    spoil(circuit)
    with pytest.raises(QssError, match=message):
        load_state(circuit, 2)


def test_a_circuit_with_moved_qubits_is_refused():
    swapped = QuantumCircuit(2)
    swapped.swap(0, 1)
    moved = PassManager(ElidePermutations()).run(swapped)
    with pytest.raises(QssError, match="moved its qubits"):
        load_state(moved, 2)


def test_circuit_size_limits(monkeypatch):
    circuit = QuantumCircuit(16)
    circuit.prepare_state(np.full(2**16, 2.0**-8))
    with pytest.raises(QssError, match="limit is 15"):
        load_state(circuit, 16)
    monkeypatch.setattr(circuits, "MAX_STATE_GATES", 20)
    with pytest.raises(QssError, match="over 20 gates"):
        load_state(random_circuit(3, 30, seed=0), 3)


@pytest.mark.parametrize("start", [QASM2, QASM3])
def test_qasm_however_saved(read, start):
    text = start + BODY
    expected = QuantumCircuit(2)
    expected.ry(-1e-5, 1)
    expected.h(0)
    expected.cx(0, 1)
    for content in (
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        f"// Zustand für Å\n{text}".encode("cp1252"),
        text.replace("\n", "\r\n\r\n"),
        text.replace("\n", ' /* a;\nb */ // include "x"; measure\n'),
        text.replace("-", "−").replace(" ", "\u00a0"),
        f"A Bell state\n# nearly\n{text}",
        start + "creg c[999999999];\nreset q;\n" + BODY,
    ):
        assert_prepares(read(content), expected)


def test_qasm_registers_and_modifiers(read):
    state = read(QASM3 + "qubit r;\npow(2) @ sx q[1];\nctrl @ negctrl @ x q[1], q[0], r;", 3)
    assert_prepares(state, Statevector.from_label("110"))


def test_a_long_idle_gate_costs_nothing(read):
    assert read(QASM2 + "u0(999999999) q[0];").gates == ()


def test_a_file_may_hold_a_label(read):
    assert_prepares(read("Initial state\r\n1r  # tilted\r\n"), Statevector.from_label("1r"))


def doubling(levels, calls=2, argument="t"):
    gates = (f"gate g{j + 1}(t) a {{ {f'g{j}({argument}) a; ' * calls}}}\n" for j in range(levels))
    return f"gate g0(t) a {{ rx(t) a; }}\n{''.join(gates)}g{levels}(0.1) q[0];"


@pytest.mark.parametrize("start", [QASM2, QASM3], ids=["2", "3"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("h q[0];\nmeasure q[0] -> c[0];\nh q;", "line 5.*measurement"),
        ("if (c == 1) x q[0];", "line 4.*control flow"),
        ("h q[0];\nreset q[0];", "resets qubit 0"),
        ('include "other.inc";', "line 4.*can include only"),
        ("qreg r[999999999];", "line 4.*10,000 qubits"),
        ("qreg r[1];", "has 3 qubits"),
        ("\nfoo q[0];", "line 5.*foo"),
        ("h q[0]\nh q[1];", "line 5"),
        ("barrier q\nh q[1];", "line (4.*semicolon|5.*not expected)"),
        ("h q[0];\nh q[1", "line 5.*whole"),
        ("/* h q[0];", "line 4.*never ends"),
        ("rx(1e999) q[0];", "finite"),
        ("h q[2];", "line 4"),
        ("gate g(t) a { rx(1.0/t) a; }\ng(0) q[0];", ""),
        pytest.param(doubling(40), "200,000 gates", id="doubling"),
        pytest.param(doubling(60, calls=1), "nested over 50", id="deep gates"),
        pytest.param(f"rx({'(' * 999}1{')' * 999}) q[0];", "line 4.*limit", id="deep angle"),
        pytest.param(f"qreg r[9000];\n{'h r;' * 99}", "200,000 gates", id="broadcast"),
    ],
)
def test_bad_qasm(read, start, body, message):
    with pytest.raises(QssError, match=f"psi.qasm.*{message}"):
        read(start + body)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("input float t;", "unbound parameter"),
        ("for int i in [0:999999999] { x q[0]; }", "200,000 gates"),
        ("rx(1/2*pi) q[0];", "whole number"),
        ("x $999999999;", "Physical"),
        ("qubit[2**40] r;", "10,000 qubits"),
        ("ctrl(999999999) @ x q[0], q[1];", "controls"),
        pytest.param(doubling(40, calls=1, argument="t*t+t"), "finite", id="doubling angle"),
    ],
)
def test_bad_qasm3(read, body, message):
    with pytest.raises(QssError, match=message):
        read(QASM3 + body)


def test_mutated_qasm_gives_a_state_or_our_own_error(read, capfd):
    rng = np.random.default_rng(0)
    pieces = [*'qh019.,;-*/@()[]{}"$ \né', "9" * 25, "pi", "gate ", "ctrl @ "]
    body = "gate g(t) a { rx(t/2) a; }\ng(0.1) q;\n" + BODY
    outcomes = set()
    for text in [QASM2 + body] * 300 + [QASM3 + body] * 80:
        at = rng.integers(len(text))
        text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(3) :]
        try:
            outcomes.add(type(read(text)))
        except QssError:
            outcomes.add(QssError)
    assert outcomes == {State, QssError}
    assert capfd.readouterr().err == ""
