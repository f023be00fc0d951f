"""Gates whose definition is not their matrix give the state of Qiskit's Statevector."""

import re

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, PowerModifier
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector, random_unitary
from qiskit.synthesis import QDrift

from qss_compiler.errors import QssError
from qss_compiler.problem.readers import evolutions
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.problem.sources import load_state
from tests import oracles

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

H = SparsePauliOp(["XX", "IZ", "II"], [1, 1.1, 0.4])
EVOLUTION = PauliEvolutionGate(H, 0.9)


class Mislabelled(Gate):
    def __init__(self, definition):
        super().__init__("mine", 2, [])
        self.definition = definition

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=1).data


def wrapped(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit.to_gate()


def prepared(gates, size):
    """The state's distance from Qiskit's, its gates, and the notices."""
    rng, circuit = np.random.default_rng(size), QuantumCircuit(size)
    for gate in gates:
        circuit.ry(0.7, circuit.qubits)
        circuit.cx(0, size - 1)
        circuit.append(gate, rng.permutation(size)[: gate.num_qubits].tolist())
    circuit.rx(0.3, 0)
    with collecting() as notices:
        state = load_state(circuit, size)
    found, expected = oracles.vector(state), Statevector(circuit).data
    phase = np.exp(1j * np.angle(np.vdot(found, expected)))
    return np.linalg.norm(found * phase - expected), state.gates, notices


@pytest.mark.parametrize(
    "gate",
    [
        EVOLUTION,
        EVOLUTION.control(),
        wrapped(EVOLUTION),
        PauliEvolutionGate([H, SparsePauliOp("YZ")], -2),
        PauliEvolutionGate(SparseObservable.from_list([("1X", 1), ("r+", 0.5)])),
        PauliEvolutionGate(SparsePauliOp(["XX", "YY"], [1, 0.3]), synthesis=QDrift(seed=0)),
        AnnotatedOperation(EVOLUTION, ControlModifier(1)),
        AnnotatedOperation(wrapped(EVOLUTION), PowerModifier(2)),
        HamiltonianGate(H.to_matrix(), 0.9),
        Mislabelled(QuantumCircuit(2)),
        Mislabelled(None),
    ],
)
@pytest.mark.parametrize("size", [3, 6])
def test_the_matrix_counts(gate, size):
    assert prepared([gate, gate], size)[0] < 1e-9


def test_commuting_terms_stay_rotations():
    gate = PauliEvolutionGate(SparsePauliOp(["ZZI", "IZZ", "XXX"], [1, 2, 3]), 0.4)
    distance, gates, notices = prepared([gate], 3)
    assert distance < 1e-12
    assert (sum(gate.name == "cx" for gate in gates), notices) == (1 + 2 + 2 + 4, [])


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_gate_says_how_far_it_may_be(monkeypatch, seed):
    monkeypatch.setattr(evolutions, "MAX_VECTOR_QUBITS", 2)
    monkeypatch.setattr(evolutions, "MAX_MATRIX_QUBITS", 2)
    operator = oracles.sparse_pauli_op(
        oracles.random_hamiltonian(np.random.default_rng(seed), 4, 6)
    )
    distance, _, (notice,) = prepared([PauliEvolutionGate(operator, 0.6)], 4)
    assert 1e-12 < distance**2 <= float(re.search(r"at most (\S+)", notice)[1]) <= 1e-4
    with pytest.raises(QssError, match=r"200,000 gates.*decompose"):
        prepared([PauliEvolutionGate(operator, 1e5)], 4)


def test_a_wide_annotated_evolution_is_refused():
    with pytest.raises(QssError, match="inside an annotated"):
        prepared([AnnotatedOperation(wrapped(EVOLUTION), ControlModifier(7))], 9)
