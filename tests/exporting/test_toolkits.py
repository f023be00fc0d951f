"""Other toolkits open an export unedited, and find our post-selected state and success probability.

Each reader returns the state after every measurement gave 0, unnormalised, with qubit 0 as the
least significant bit. The imports are slow, so each is made by the one reader that needs it.
"""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qss_compiler as qss
from qss_compiler.simulation.fast import run_fast
from tests import oracles


def compile_entangled(**options):
    """Its CX gates join distant qubits too, on which Braket goes wrong if they use ctrl @."""
    state = QuantumCircuit(4)
    state.ry(1.1, 1)
    state.cx(1, 3)
    state.rx(0.9, 2)
    state.cx(2, 0)
    problem = qss.make_problem("Z0 Z3 + 0.7 X0 + 0.3 Z1 + 0.2 Y2", state, center=1.3, width=1)
    return qss.compile(problem, degree=1, trotter_order=2, **options)


@pytest.fixture(scope="module", params=["mid-circuit", "final"])
def compiled(request):
    if request.param == "final":
        result = compile_entangled(method="measure", trotter_steps=59)
        assert result.program.num_measurements == 1
        assert "gate evolve_dg_steps_8 " in qss.to_qasm(result)
    else:
        result = compile_entangled(recipe="paper", p_star=0.5, delta=0.3, trotter_steps=1)
        assert result.program.num_measurements > 1
    return result


def reordered(state):
    """From qubit 0 as the most significant bit, which all four toolkits use."""
    return np.reshape(state, [2] * int(np.log2(np.size(state)))).T.ravel()


def zero_outcome(state, qubit):
    """Project a state that has qubit 0 as its most significant bit."""
    kept = np.array(state, dtype=complex).reshape(2**qubit, 2, -1)
    kept[:, 1] = 0
    return kept.ravel()


def with_cirq(path, size):
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    qubits = cirq.NamedQubit.range(size, prefix="q_")
    state = np.eye(2**size)[0]
    for operation in circuit_from_qasm(path.read_text()).all_operations():
        if cirq.is_measurement(operation):
            state = zero_outcome(state, qubits.index(operation.qubits[0]))
        else:
            state = cirq.Circuit(operation).unitary(qubits) @ state
    return reordered(state)


def with_pytket(path, size):
    from pytket import Circuit, OpType
    from pytket.qasm import circuit_from_qasm

    state = np.eye(2**size)[0]
    for command in circuit_from_qasm(path).get_commands():
        if command.op.type == OpType.Measure:
            state = zero_outcome(state, command.qubits[0].index[0])
        else:
            state = Circuit(size).add_gate(command.op, command.qubits).get_unitary() @ state
    return reordered(state)


def with_pennylane(path, size):
    import pennylane as qml

    function = qml.from_qasm3(path.read_text(), {f"q{k}": k for k in range(size)})
    state = np.eye(2**size)[0]
    for operation in qml.tape.make_qscript(function)().operations:
        if isinstance(operation, qml.ops.MidMeasure):
            state = zero_outcome(state, operation.wires[0])
        else:
            state = qml.matrix(operation, wire_order=range(size)) @ state
    return reordered(state)


def with_braket(path, size):
    from braket.default_simulator import StateVectorSimulation, StateVectorSimulator
    from braket.default_simulator.gate_operations import Projection
    from braket.ir.openqasm import Program

    # A run with shots returns only bits, so we take the branches that it would simulate.
    context = StateVectorSimulator()._parse_program_with_shots(Program(source=str(path)), 100_000)
    branches = context.active_paths if context.is_branched else [context.circuit]
    (instructions,) = [
        branch.instructions
        for branch in branches
        if not any(step.outcome for step in branch.instructions if isinstance(step, Projection))
    ]
    simulation, norm = StateVectorSimulation(size, 0, 1), 1.0
    for step in instructions:
        if isinstance(step, Projection):
            norm *= np.linalg.norm(zero_outcome(simulation.state_vector, step.targets[0]))
        simulation.evolve([step])
    return reordered(
        norm * zero_outcome(simulation.state_vector, context.circuit.measured_qubits[-1])
    )


@pytest.mark.parametrize(
    ("read", "name"),
    [
        (with_cirq, "qasm2"),
        (with_pytket, "qasm2"),
        (with_pennylane, "qasm3-standalone"),
        (with_braket, "qasm3-standalone"),
    ],
)
def test_a_toolkit_finds_our_state_and_success_probability(compiled, read, name, tmp_path):
    qss.export(compiled, tmp_path / "out.qasm", format=name)
    theirs = read(tmp_path / "out.qasm", compiled.program.num_qubits)
    ours = run_fast(compiled.program)
    success = np.linalg.norm(theirs) ** 2
    assert 0.01 < ours.success_probability < 0.99
    assert success == pytest.approx(ours.success_probability, abs=1e-9)
    assert oracles.distance_up_to_phase(theirs[:16] / success**0.5, ours.state) < 1e-9


def test_braket_samples_the_flags_at_our_success_probability(compiled):
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    source, shots = Program(source=qss.to_qasm(compiled, format="qasm3-standalone")), 4000
    flags = StateVectorSimulator().run(source, shots=shots).measurements
    success = run_fast(compiled.program).success_probability
    found = np.mean([set(map(int, shot)) == {0} for shot in flags])
    assert found == pytest.approx(success, abs=6 * (success * (1 - success) / shots) ** 0.5)
