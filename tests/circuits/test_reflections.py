import cmath
import math
from collections import defaultdict

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import MCPhaseGate
from qiskit_aer import AerSimulator

from qss_compiler.circuits.ladders import decrement
from qss_compiler.circuits.reflections import reflection_cx, zero_reflection
from qss_compiler.circuits.zero_controls import Toggle
from qss_compiler.errors import QssError
from qss_compiler.exporting.qiskit_circuit import gates_circuit
from qss_compiler.gates import entries
from tests import oracles


def gates_of(blocks):
    return [gate for block in blocks for gate in block.gates]


def two_qubit(blocks):
    return sum(block.two_qubit for block in blocks)


def follow(gates, start):
    """The amplitudes that one basis state goes to, for circuits too wide for a statevector."""
    state = {start: 1 + 0j}
    for gate in gates:
        bit = 1 << gate.qubits[-1]
        if gate.name == "cx":
            state = {k ^ bit if k >> gate.qubits[0] & 1 else k: v for k, v in state.items()}
            continue
        a, b, c, d = entries(gate)
        after = defaultdict(complex)
        for index, value in state.items():
            after[index & ~bit] += value * (b if index & bit else a)
            after[index | bit] += value * (d if index & bit else c)
        state = {index: value for index, value in after.items() if abs(value) > 1e-13}
    return state


@pytest.mark.parametrize("clean", [False, True])
@pytest.mark.parametrize("size", range(1, 7))
def test_matches_the_dense_matrix_on_shuffled_qubits(size, clean):
    rng = np.random.default_rng(size)
    *qubits, other = rng.permutation(size + 1).tolist()
    index = np.arange(2 ** (size + 1))
    columns = (index >> other & 1 == 0) | (not clean)
    for phase in (math.pi / 2, -math.pi / 2, 0, math.pi, 1e-7, rng.uniform(-20, 20)):
        blocks = zero_reflection(qubits, phase, clean=other if clean else None)
        expected = np.diag(np.exp(1j * phase * np.where(index & ~(1 << other), -1, 1)))
        found = oracles.unitary(gates_of(blocks), size + 1)
        assert oracles.distance_up_to_phase(found[:, columns], expected[:, columns]) < 1e-13


@pytest.mark.parametrize(
    ("size", "clean"),
    [*((n, False) for n in (*range(7, 16), 19)), (7, True), (8, True), (18, True)],
)
def test_matches_on_a_random_statevector(size, clean):
    rng = np.random.default_rng(size)
    width, phase = size + clean, rng.uniform(0.3, 1.5)
    state = np.zeros(2**width, dtype=complex)
    state[: 2**size] = np.exp(2j * np.pi * rng.random(2**size)) / 2 ** (size / 2)
    circuit = QuantumCircuit(width)
    circuit.set_statevector(state)
    blocks = zero_reflection(range(size), phase, clean=size if clean else None)
    circuit.compose(gates_circuit(gates_of(blocks), width), inplace=True)
    circuit.save_statevector()
    found = AerSimulator(max_parallel_threads=1).run(circuit).result().get_statevector().data
    state[0] *= np.exp(2j * phase)
    assert oracles.distance_up_to_phase(found, state) * 2 ** (size / 2) < 1e-12


@pytest.mark.parametrize("clean", [False, True])
@pytest.mark.parametrize("size", [33, 63, 65, 66, 70, 90, 130])
def test_marks_only_zero_among_wide_basis_states(size, clean):
    rng = np.random.default_rng(size)
    gates = gates_of(zero_reflection(range(size), 1.2, clean=size if clean else None))
    # States with few ones get furthest along the ladders.
    ones = [[0], [1], [size - 1], [size - 3], [size - 5], rng.choice(size, size // 2, False)]
    ones += [rng.choice(size, count, replace=False) for count in (1, 1, 1, 2, 2, 3)]
    marked = follow(gates, 0)[0]
    for places in ones:
        start = sum(1 << int(place) for place in places)
        assert abs(marked / follow(gates, start)[start] - cmath.exp(2.4j)) < 1e-11


@pytest.mark.parametrize("count", range(1, 5))
def test_toggle_is_a_toffoli_up_to_phases(count):
    toggle = Toggle(tuple(range(1, count + 1)), 0)
    expected = np.eye(2 ** (count + 1))
    expected[:2, :2] = [[0, 1], [1, 0]]
    assert np.allclose(abs(oracles.unitary(toggle.gates(), count + 1)), expected)
    assert sum(gate.name == "cx" for gate in toggle.gates()) == toggle.two_qubit


@pytest.mark.parametrize(("num_fixed", "num_clean"), [(2, 4), (1, 4), (3, 4), (4, 4), (41, 2)])
def test_decrement_subtracts_one_wherever_the_borrow_stops(num_fixed, num_clean):
    for size in range(num_fixed + 1, num_fixed + 30):
        clean = range(size, size + num_clean)
        toggles = decrement(range(num_fixed), range(num_fixed, size), clean)
        for lowest in range(size + 1):
            value = start = (0x5DEECE66D5DEECE66D << lowest) % 2**size
            for controls, target, negated in toggles:
                value ^= (any(value >> c & 1 for c in controls) == negated) << target
            assert value == (start if lowest < num_fixed else (start - 2**num_fixed) % 2**size)


@pytest.mark.parametrize("clean", [False, True])
def test_declared_count_is_the_built_one(clean):
    for size in (*range(1, 30), 45, *range(60, 70), 90, 1000):
        blocks = zero_reflection(range(size), 0.7, clean=size if clean else None)
        assert two_qubit(blocks) == reflection_cx(size, clean=clean)
        assert {block.part for block in blocks} == {"reflection"}


def test_counts_do_not_grow():
    small = [reflection_cx(n, clean=False) for n in range(1, 12)]
    assert small == [0, 2, 6, 14, 30, 48, 68, 90, 112, 134, 158]
    assert all(reflection_cx(n, clean=False) == 26 * n - 132 for n in range(12, 65))
    assert all(reflection_cx(n, clean=False) == 12 * n + 770 for n in (*range(68, 130), 10_000))
    assert all(reflection_cx(n, clean=True) == 6 * n - 12 for n in (3, 4, 18, 10_000))
    assert two_qubit(zero_reflection([0, 1], math.pi / 2, clean=None)) == 1


@pytest.mark.parametrize("size", [4, 6, 10, 19])
def test_needs_fewer_cx_than_qiskit(size):
    circuit = QuantumCircuit(size)
    circuit.append(MCPhaseGate(0.7, size - 1), range(size))
    stock = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0).count_ops()["cx"]
    assert reflection_cx(size, clean=False) < stock


@pytest.mark.parametrize("clean", [None, 1000])
def test_phases_share_the_large_blocks(clean):
    first, second = (zero_reflection(range(1000), phase, clean=clean) for phase in (0.3, 0.4))
    assert two_qubit(set(first) - set(second)) < 500
    assert sum(block.toffolis for block in first) >= 2 * 997


@pytest.mark.parametrize(
    ("qubits", "phase", "clean"),
    [([], 1, None), ([0, 0], 1, None), ([0, 1], 1, 1), ([0], math.nan, None)],
)
def test_refuses_bad_input(qubits, phase, clean):
    with pytest.raises(QssError, match="distinct qubits"):
        zero_reflection(qubits, phase, clean=clean)
