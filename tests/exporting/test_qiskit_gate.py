import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator, Statevector

import qss_compiler as qss
from qss_compiler.simulation.fast import run_fast
from tests import oracles

BASIS = ["cx", "rz", "u"]
SETTINGS = {
    "measure": {"method": "measure", "trotter_steps": 45},
    "filter": {"method": "filter", "trotter_steps": 1, "work_qubits": 1, "p_star": 0.1},
    "paper": {"recipe": "paper", "p_star": 0.5, "delta": 0.3, "trotter_steps": 1},
}


def compile_with(**options):
    state = QuantumCircuit(3)
    state.ry(1.1, 2)
    state.cx(2, 1)
    problem = qss.make_problem("Z0 Z2 + 0.7 X0 + 0.3 Z1 + 0.4 Y2", state, center=1.3, width=1)
    return qss.compile(problem, **{"degree": 1, "trotter_order": 2, **options})


@pytest.mark.parametrize("name", SETTINGS)
def test_the_nested_circuit_unrolls_to_the_flat_one(name):
    compiled = compile_with(**SETTINGS[name])
    nested = qss.to_circuit(compiled, flatten=False)
    assert "prepare" in nested.count_ops()
    assert not set(BASIS) & set(nested.count_ops())
    assert transpile(nested, basis_gates=BASIS, optimization_level=0) == qss.to_circuit(compiled)


@pytest.mark.parametrize("name", ["measure", "filter"])
def test_the_gate_composes_inverts_and_transpiles(name):
    compiled = compile_with(**SETTINGS[name])
    gate, ours = qss.to_gate(compiled), run_fast(compiled.program)
    size = compiled.report["qubits"]
    assert isinstance(gate, Gate)
    host = QuantumCircuit(size + 1)
    host.append(pickle.loads(pickle.dumps(gate)), range(1, size + 1))
    for circuit in (host, transpile(host, basis_gates=["cz", "rz", "sx"], seed_transpiler=0)):
        kept = Statevector(circuit).data[:16:2]
        assert oracles.distance_up_to_phase(kept, ours.state * ours.success_probability**0.5) < 1e-6
    matrix = Operator(gate).data
    assert np.allclose(Operator(gate.inverse()).data, matrix.conj().T, atol=1e-10)
    assert np.allclose(Operator(gate.inverse().inverse()).data, matrix, atol=1e-10)


def test_the_gate_goes_under_a_control():
    gate = qss.to_gate(compile_with(method="measure", trotter_steps=1))
    expected = np.kron(np.eye(16), np.diag([1, 0])) + np.kron(Operator(gate).data, np.diag([0, 1]))
    assert np.allclose(Operator(gate.control(1, annotated=False)).data, expected, atol=1e-8)


def test_mid_circuit_measurement_is_refused_with_the_methods_that_work():
    with pytest.raises(qss.QssError, match=r'mid-circuit.*"filter".*"measure"'):
        qss.to_gate(compile_with(**SETTINGS["paper"]))


def test_a_circuit_too_long_to_flatten_stays_small():
    compiled = compile_with(method="measure", degree=500, trotter_steps=1024)
    with pytest.raises(qss.QssError, match="flatten=False"):
        qss.to_circuit(compiled)
    nested = qss.to_circuit(compiled, flatten=False)
    assert [step.name for step in nested.data] == ["prepare", "energy_filter", "measure"]
    assert len(str(nested.draw("text"))) < 1000
    undone = qss.to_gate(compiled).inverse().definition
    assert [step.name for step in undone.data] == ["energy_filter_dg", "prepare_dg"]
    assert undone.data[0].operation.definition.count_ops() == {
        "u": 1001,
        "evolve": 500,
        "evolve_dg": 500,
    }
