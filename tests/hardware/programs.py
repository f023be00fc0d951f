"""Hand-made programs of every shape, and a check that a routed circuit does the same."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.circuits.reflections import zero_reflection
from qss_compiler.circuits.trotter import evolution
from qss_compiler.exporting.qiskit_circuit import flat_circuit
from qss_compiler.gates import rz
from qss_compiler.hardware.backends import device_of, find_backend
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.storage.compiled import Compiled
from tests import oracles

backend = cache(find_backend)


@cache
def device(name, fractional=False):
    return device_of(backend(name), fractional=fractional)


def shaped(rng, hamiltonian, method, *, degree=2, control="direction", work=False):
    """A Compiled in the shape of a method, with random rotations and an entangled state."""
    size = hamiltonian.num_qubits
    state = oracles.random_state(rng, size)
    prepare = Block("prepare", "state_preparation", state.gates)
    block = evolution(hamiltonian).block(ProductFormula(2, 1, control), 0.4)
    sequence = GqspSequence("filter", block, size, rng.uniform(-1, 1, (2 * degree + 1, 3)))
    steps = [prepare, sequence]
    if method == "filter":
        mark = Block("mark", "ancilla_rotation", (rz(0.7, size),))
        reflect = zero_reflection(range(size + 1), 0.9, clean=size + 1 if work else None)
        steps += [mark, sequence.inverse, prepare.inverse, *reflect, prepare, sequence]
    elif method == "reflection":
        for phase in (0.3, 1.1):
            reflect = zero_reflection(range(size), phase, clean=size)
            steps += [Measure(size), prepare.inverse, *reflect, prepare, sequence]
    program = Program(size + 1 + work, size, (*steps, Measure(size)))
    return Compiled(Problem(hamiltonian, state, Window(0, 1)), program, {})


def post_selected(circuit, order):
    """The unnormalised state of the qubits ``order``, with all flags and other qubits in 0."""
    used = {circuit.find_bit(qubit).index for item in circuit.data for qubit in item.qubits}
    wires = [*order, *sorted(used - set(order))]
    small = QuantumCircuit(len(wires))
    project = UnitaryGate(np.diag([1, 0]), check_input=False)
    for item in circuit.data:
        qubits = [wires.index(circuit.find_bit(qubit).index) for qubit in item.qubits]
        small.append(project if item.name == "measure" else item.operation, qubits)
    small.save_statevector()
    result = AerSimulator(method="statevector", fusion_enable=False).run(small, shots=1).result()
    return np.asarray(result.get_statevector())[: 1 << len(order)]


def routing_error(program, circuit, final):
    """The largest difference in an amplitude, after the layout and a global phase."""
    wanted = post_selected(flat_circuit(program), range(program.num_qubits))
    assert np.linalg.norm(wanted) > 1e-3
    return oracles.distance_up_to_phase(post_selected(circuit, final), wanted)
