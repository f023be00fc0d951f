import cirq
import numpy as np
import pytest
import scipy.linalg
from braket.default_simulator.openqasm.interpreter import Interpreter
from qiskit import QuantumCircuit
from qiskit.circuit.library import SwapGate, UnitaryGate
from qiskit.quantum_info import Operator, Statevector

from qss_compiler.errors import QssError
from qss_compiler.problem.readers import braket_gates
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.problem.sources import load_state
from tests import oracles
from tests.problem.qasm3_programs import NUM_QUBITS, random_program


@pytest.fixture
def read(tmp_path):
    def run(body, size=3):
        start = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{size}] q;\n'
        path = tmp_path / "psi.qasm"
        path.write_text(body if "OPENQASM" in body else start + body, encoding="utf-8")
        return load_state(path, size)

    return run


def assert_prepares(state, expected, tolerance=1e-11):
    expected = Statevector.from_label(expected) if isinstance(expected, str) else expected
    distance = oracles.distance_up_to_phase(oracles.vector(state), Statevector(expected).data)
    assert distance < tolerance


def braket_vector(text, size):
    """Braket's reading, multiplied out here: its simulator misapplies some modified gates."""
    vector = Statevector.from_int(0, 2**size)
    for gate in Interpreter().build_circuit(text).instructions:
        matrix = gate.matrix
        for value in reversed(gate.control_state):
            matrix = scipy.linalg.block_diag(*[matrix, np.eye(len(matrix))][:: -1 if value else 1])
        vector = vector.evolve(Operator(matrix), list(gate.targets[::-1]))
    return vector.data


@pytest.mark.parametrize("seed", range(15))
def test_random_programs_agree_with_braket(read, seed):
    text, for_braket = random_program(seed)
    assert_prepares(read(text, NUM_QUBITS), braket_vector(for_braket, NUM_QUBITS))


@pytest.mark.parametrize("seed", range(3))
def test_what_cirq_writes(read, seed):
    qubits = cirq.LineQubit.range(3)
    circuit = cirq.testing.random_circuit(qubits, 6, 0.9, random_state=seed)
    circuit += [cirq.X(qubits[0]) ** -0.5, cirq.H(qubits[1]) ** 0.3, cirq.CCZ(*qubits)]
    expected = circuit.final_state_vector(qubit_order=qubits[::-1], dtype=complex)
    circuit.append(cirq.measure(*qubits, key="m"))
    for version in ("2.0", "3.0"):
        assert_prepares(read(circuit.to_qasm(version=version, precision=15)), expected)


@pytest.mark.parametrize(
    ("body", "label"),
    [
        ("gate g(theta, phi) a { ry(theta) a; rz(phi) a; } g(pi, 0) q[0];", "001"),
        ("gate g(unused, t) a { ry(t / 2) a; } g(5, 1) q[0]; ry(-0.5) q[0];", "000"),
        ("const float t = 1; gate g(t, pi) q { ry(t + pi) q; } g(π, 0) q[1];", "010"),
        ("gate g(x) h { x h; h h; rz(x) h; } g(pi) q[0];", "00+"),
        ("x q[0:-1];", "111"),
        ("x q[2:-1:0];", "111"),
        ("x q[-1:-2:0];", "101"),
        ("x q[0:2:3];", "101"),
        ("x q[1:]; h q[:1];", "1-+"),
        ("x q[:-1:1];", "110"),
        ("x q[{0, -1}];", "101"),
        ("let r = q[{2, 0}] ++ q[1:1]; let s = r[0]; x s; h r[1:2][0];", "10+"),
        ("x q[0]; cx q[0], q[1:2];", "111"),
        ("for int i in [0:1] { x q[i]; }", "011"),
        ("for i in [2:-2:0] x q[i]; for uint i in [1:0] x q[1];", "101"),
        ("for int i in {0, 2} { const int j = 2 - i; let r = q[j]; h r; }", "+0+"),
        ("x q[0]; for int i in [0:1] { for int j in [i + 1:2] { cx q[i], q[j]; } }", "011"),
        ("for float t in {pi / 4, pi / 4} { ry(t) q[1]; }", "0+0"),
        ("const int i = 2; gate g a { ry(pi / i) a; } for int i in [0:0] g q[i]; x q[i];", "10+"),
        ("gate g(t) a { for int i in [1:3] { ry(i * t) a; } } g(pi / 6) q[0];", "001"),
        ("sxdg q[0];", "00r"),
        ("gate sxdg a { x a; } sxdg q[0];", "001"),
        ("const int n = 5; x q[n / 2]; h q[mod(n, 4)]; x q[n % 5];", "1+1"),
        ("h q; ctrl @ gphase(pi) q[0]; negctrl @ gphase(pi / 2) q[1]; gphase(1);", "+l-"),
        ("gate g a { gphase(pi); } h q[0]; ctrl @ g q[0], q[1];", "00-"),
        ("h q; pow(0.5) @ z q[0]; pow(0.5) @ inv @ z q[1]; inv @ pow(0.5) @ z q[2];", "lrr"),
        ("h q[0]; pow(0.5) @ p(3 * pi) q[0]; pow(0) @ x q[1]; pow(10000001) @ x q[2];", "10r"),
        ("bit[3] c; let d = c[0:1]; delay[10ns] q; reset q; x q[0]; d = measure q[0:1];", "001"),
    ],
)
def test_meaning(read, body, label):
    assert_prepares(read(body), label)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2 ** 3 ** 2 / 256", 2),
        ("-2 ** 2 + 2.0 ** -1", -3.5),
        ("1 - 2 - 3 / 4.0 * 2", -2.5),
        ("arccos(0.5) + arcsin(0.5) + arctan(1)", 0.75 * np.pi),
        ("log(ℇ ** 2) * sqrt(2) * tan(τ / 8) + exp(0)", 8**0.5 + 1),
        ("floor(2.5) / ceiling(3.5) + mod(5.5, 2)", 2),
        ("float(1) / 2 + int(2.9) + 0x10 + 0b11 + 1_0", 31.5),
        ("float[32](0.1)", float(np.float32(0.1))),
        ("angle[4](pi / 2) / 2", np.pi / 4),
    ],
)
def test_expressions(read, expression, value):
    assert read(f"rz({expression}) q[0];").gates[0].params == pytest.approx((value,), abs=1e-14)


@pytest.mark.parametrize("name", ["u2", "u3", "u1", "phase", "cphase", "CX", "id"])
def test_other_names_of_standard_gates(read, name):
    call, twin = {
        "u2": ("u2(1, 2) q[0]", "U(pi / 2, 1, 2) q[0]"),
        "u3": ("u3(1, 2, 3) q[0]", "U(1, 2, 3) q[0]"),
        "u1": ("u1(1) q[0]", "p(1) q[0]"),
        "phase": ("phase(1) q[0]", "p(1) q[0]"),
        "cphase": ("cphase(1) q[0], q[1]", "cp(1) q[0], q[1]"),
        "CX": ("CX q[0], q[1]", "cx q[0], q[1]"),
        "id": ("ctrl @ id q[0], q[1]", "gphase(0)"),
    }[name]
    assert_prepares(
        read(f"ry(1) q; inv @ {call};"), oracles.vector(read(f"ry(1) q; inv @ {twin};"))
    )


@pytest.mark.parametrize("angle", [0.7, 1e-3, 1e-7])
@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_controlled_powers_against_the_matrix_logarithm(read, width, angle):
    gate = QuantumCircuit(width, global_phase=0.2)
    gate.rx(angle, 0)
    body = f"gphase(0.2); rx({angle}) a0;"
    for j in range(1, width):
        gate.cry(angle, j - 1, j)
        body += f"cry({angle}) a{j - 1}, a{j};"
    power = scipy.linalg.expm(-0.3 * scipy.linalg.logm(Operator(gate).data))
    expected = QuantumCircuit(width + 1)
    expected.ry(1, expected.qubits)
    expected.unitary(scipy.linalg.block_diag(power, np.eye(2**width)), expected.qubits)
    formal = ", ".join(f"a{j}" for j in range(width))
    actual = ", ".join(f"q[{j}]" for j in (-1, *range(width)))
    text = f"gate g {formal} {{ {body} }} ry(1) q; negctrl @ pow(-0.3) @ g {actual};"
    assert_prepares(read(text, width + 1), expected, 1e-9)


def test_the_root_of_a_swap(read):
    expected = QuantumCircuit(3)
    expected.x(0)
    root = ((1 + 1j) * np.eye(4) + (1 - 1j) * SwapGate().to_matrix()) / 2
    expected.append(UnitaryGate(root), [0, 1])
    assert_prepares(read("x q[0]; pow(0.5) @ swap q[0], q[1];"), expected)


def test_the_root_of_a_toffoli(read):
    root = "pow(0.5) @ ccx q[2], q[0], q[1];"
    expected = oracles.vector(read("ry(1) q; ctrl(2) @ sx q[2], q[0], q[1];"))
    assert_prepares(read("ry(1) q;" + root), expected)


def test_the_cx_cost_of_modifiers(read):
    for call, count in (
        ("ctrl @ x q[0], q[1]", 1),
        ("ctrl @ swap q[0], q[1], q[2]", 8),
        ("pow(3) @ ccx q[0], q[1], q[2]", 6),
        ("pow(0.5) @ ccx q[0], q[1], q[2]", 8),
    ):
        assert sum(gate.name == "cx" for gate in read(f"{call};").gates) == count


@pytest.mark.parametrize(
    ("body", "label", "warns"),
    [
        ("ctrl @ U(2 * pi, 0, 0) q[0], q[1];", "00-", True),
        ("gate g a { U(2 * pi, 0, 0) a; } negctrl @ g q[0], q[1];", "00-", True),
        ("ctrl @ u3(0, pi, 0) q[0], q[1];", "00+", True),
        ("pow(0.5) @ U(pi, 0, 0) q[1];", "0++", True),
        ("ctrl @ U(0, 0, 1) q[0], q[1];", "00+", False),
        ("cu(2 * pi, 0, 0, 0) q[0], q[1]; inv @ U(pi, 0, 0) q[2];", "10-", False),
    ],
)
def test_an_exposed_phase_of_u_is_qiskits_and_is_named(read, body, label, warns):
    with collecting() as notices:
        assert_prepares(read("h q[0];" + body), label)
    assert ["Qiskit's convention" in notice for notice in notices] == [True] * warns


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x q[0:3];", "past the end"),
        ("x q[-4:1];", "no qubit -4"),
        ("x q[3:-1:0];", "no qubit 3"),
        ("x q[2:0];", "holds no qubits"),
        ("x q[0:0:2];", "step of 0"),
        ("x q[{0, 3}];", "no qubit 3"),
        ("x q[{0, 0}];", "twice"),
        ("x q[0, 1];", "one index"),
        ("x q[0][0];", "lone qubit"),
        ("x q[1.0];", "whole number"),
        ("x q[-3 / 2];", "rounds"),
        ("let r = q ++ q[0:0];", "twice"),
        ("cx q[0], q;", "twice"),
        ("cx q[0:0], q[1:2];", "registers of 1 and 2"),
        ("rx q[0];", "takes 1 angle"),
        ("ctrl @ x q[0];", "takes 1 qubit"),
        ("ctrl(0) @ x q[0];", "0 controls"),
        ("pow(1 / 2) @ x q[0];", "decimal point"),
        ("const int n = 4; rx(1 / n) q[0];", "decimal point"),
        ("rx(2 ** -1) q[0];", "decimal point"),
        ("rx(2 ^ 3) q[0];", r"write \*\*"),
        ("rx(arccos(2)) q[0];", "no finite real"),
        ("rx((-1.0) ** 0.5) q[0];", "no finite real"),
        ("rx(acos(1)) q[0];", "one of.*arccos"),
        ("rx(1im) q[0];", "not read"),
        ("rx(q) q[0];", "no number"),
        ("const angle a = pi; rx(3 * a / 2) q[0];", "wrapped"),
        ("const angle[3] a = 1.0;", "can't hold"),
        ("const uint[2] n = 4;", "does not fit"),
        ("float t;", "no value"),
        ("float t = 1; t = 2;", "assignment"),
        ("const int q = 1;", "declared twice"),
        ("gate h a { x a; }", "defined twice"),
        ("gate g a { g a; }", "not defined"),
        ("gate g(a) a { }", "one name"),
        ("gate g a { x q; } g q[0];", "no qubits here"),
        ("def f(qubit a) { x a; }", "subroutine"),
        ("{ x q[0]; }", "no gate"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0]", "acts on the state"),
        ("bit c = measure q[0]; cx q[0], q[1];", "follows the measurement"),
        ("rx(9 ** 9 ** 9) q[0];", "finite"),
        ("gate g a, b { cx a, b; h a; } pow(1e9) @ g q[0], q[1];", "limit"),
        pytest.param(f"x q{'[0:0]' * 300};", "200 signs", id="deep index"),
        ("for int i in [0:3] { x q[i]; }", "no qubit 3"),
        ("for int i in [0:0:2] { }", "step of 0"),
        ("for int i in [0:1] { break; }", "control flow"),
        ("for int i in [0:1] { } x q[i];", "no number"),
        pytest.param("{" * 3000 + "}" * 3000, "nested over 50", id="deep blocks"),
        pytest.param("for int i in [0:0] " * 300 + "x q;", "nested over 50", id="deep loops"),
        pytest.param(f"x {'q[' * 999}0{']' * 999};", "nested over 50", id="deep brackets"),
    ],
)
def test_what_is_not_certain_is_refused(read, body, message):
    with pytest.raises(QssError, match=f"psi.qasm, line 4.*{message}"):
        read(body)


def test_sizes_are_refused_before_the_work_is_done(read):
    def qubits(count, form="q[{}]"):
        return ", ".join(map(form.format, range(count)))

    wide = f"gate g {qubits(7, 'a{}')} {{ {''.join(f'h a{j};' for j in range(7))} }}"
    for body, message in (
        (f"ctrl(399) @ x {qubits(400)};", "200,000 gates"),
        (f"{wide} pow(1e15) @ g {qubits(7)};", "200,000 gates"),
        (f"{wide} pow(0.5) @ g {qubits(7)};", "over 6 qubits"),
        ("".join(f"let r{j} = q[:];" for j in range(501)), "5,000,000 steps"),
        ("x q[0];" * 20_001, "20,000 statements"),
    ):
        with pytest.raises(QssError, match=message):
            read(body, 10_000)


@pytest.mark.parametrize("name", braket_gates.DEFINITIONS)
def test_brakets_own_gates(read, name):
    signature = braket_gates.DEFINITIONS[name].partition("{")[0].rpartition(")")
    angles = [0.7, -1.9, 0.4][: signature[0].count(",") + bool(signature[0])]
    operands = ", ".join(["q[2]", "q[0]", "q[1]"][: signature[2].count(",") + 1])
    call = f"{name}{str(tuple(angles)).replace(',)', ')') if angles else ''}"
    start = "".join(f"rx({0.3 + j}) q[{j}]; ry(1) q[{j}];" for j in range(4))
    text = f"OPENQASM 3.0; qubit[4] q; {start} ctrl @ {call} q[3], {operands};"
    assert_prepares(read(text, 4), braket_vector(text, 4))
    body = f"{start} {call} {operands};"
    older = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; {body}'
    assert_prepares(read(older, 4), braket_vector(f"qubit[4] q; {body}", 4))


def test_a_name_that_toolkits_dispute_is_announced(read):
    with collecting() as notices:
        assert_prepares(read("gate v a { x a; } v q[0]; cnot q[0], q[1];"), "011")
        assert not notices
        assert_prepares(read("xx(pi) q[0], q[1];"), "011")
    assert "Braket" in notices[0]
