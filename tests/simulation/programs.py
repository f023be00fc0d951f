"""Hand-made programs for the simulators' tests."""

import numpy as np
from qiskit.quantum_info import Statevector

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.exporting.qiskit_circuit import gates_circuit
from qss_compiler.gates import cx, rz
from tests import oracles


def placed(gates, qubits):
    return [gate._replace(qubits=tuple(qubits[q] for q in gate.qubits)) for gate in gates]


def random_block(rng, qubits, count=20):
    return Block(
        "any", "reflection", tuple(placed(oracles.random_gates(rng, len(qubits), count), qubits))
    )


def controlled_block(rng, qubits, ancilla):
    """Its two branches don't commute, and differ in phase."""
    gates = []
    for _ in range(6):
        gates += random_block(rng, qubits, 2 * len(qubits)).gates
        gates += [cx(ancilla, int(rng.choice(qubits))), rz(rng.normal(), ancilla)]
    return Block("controlled", "evolution", tuple(gates))


def random_program(rng, num_system, extra=0):
    """Sequences on any ancilla, some with spectators, between blocks on any qubits."""
    size = num_system + 1 + extra
    everything, ancillas = list(range(size)), list(range(num_system, size))
    steps = [random_block(rng, everything[:num_system])]
    for degree in (3, 0, 1):
        ancilla = int(rng.choice(ancillas))
        others = [q for q in everything if q != ancilla and (q == 0 or rng.random() < 0.7)]
        rotations = rng.uniform(-3, 3, (2 * degree + 1, 3))
        sequence = GqspSequence(
            "filter", controlled_block(rng, others, ancilla), ancilla, rotations
        )
        between = random_block(rng, rng.permutation(size)[: rng.integers(1, size + 1)].tolist())
        steps += [sequence, between, sequence.inverse, Measure(ancilla), between.inverse]
    return Program(size, num_system, (*steps, *map(Measure, ancillas)))


def projected_vector(program):
    """The system's final state, not normalised, gate by gate through Qiskit's Statevector."""
    state, gates = Statevector.from_int(0, 1 << program.num_qubits), []
    for operation in program.operations():
        if isinstance(operation, Measure):
            state = state.evolve(gates_circuit(gates, program.num_qubits))
            state, gates = state.evolve(np.diag([1, 0]), [operation.qubit]), []
        else:
            gates.append(operation)
    return state.evolve(gates_circuit(gates, program.num_qubits)).data[: 1 << program.num_system]


def distance(first, second):
    """The largest difference between two outcomes, with no freedom of phase."""
    states = np.linalg.norm(first.state - second.state)
    return max(states, abs(first.success_probability / second.success_probability - 1))
