"""Fusion, layers and both kinds of passes, against Qiskit's own statevectors, phase included."""

from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qss_compiler.engine import machine, tiled_passes
from qss_compiler.engine.fusion import Dense, Phase, fuse
from qss_compiler.engine.layers import Diagonal, Matrices, inverse, layered, looped
from qss_compiler.engine.numpy_passes import NumpyPasses
from qss_compiler.engine.tiled_passes import TiledPasses
from qss_compiler.exporting.qiskit_circuit import gates_circuit
from qss_compiler.gates import cx, h, inverted, rx, ry, rz, u, x
from tests import oracles


def ladder(qubits, angle):
    climb = [cx(a, b) for a, b in pairwise(qubits)]
    return [*climb, rz(angle, qubits[-1]), *reversed(climb)]


def patterned_gates(rng, size, count):
    """Random gates in the patterns that fusion looks for, with special and tiny angles."""

    def angle():
        return rng.choice([rng.normal(), rng.normal(), np.pi, np.pi / 2, 0, 1e-10, np.pi - 1e-10])

    gates = []
    for kind in rng.integers(7, size=count):
        qubits = rng.permutation(size)[: rng.integers(1, size + 1)].tolist()
        if kind == 0:
            gates += [u(angle(), angle(), angle(), qubit) for qubit in qubits]
        elif kind == 1:
            gates += ladder(qubits, angle())
        elif kind == 2:
            gates += [x(qubits[0]), *ladder(qubits[:2], angle())]
        elif kind == 3:
            climb = [cx(qubit, qubits[0]) for qubit in qubits[1:]]
            gates += [*climb, *(rz(angle(), qubit) for qubit in qubits), *reversed(climb)]
        elif kind == 4:
            gates += inverted(gates[-rng.integers(1, 12) :])
        elif kind == 5:
            gates += [g for turn in (rx, ry) for g in (turn(1, qubits[0]), *ladder(qubits[:2], 1))]
        else:
            gates += oracles.random_gates(rng, size, 6)
    return gates


def random_vector(rng, size):
    vector = rng.normal(size=2 << size).view(complex)
    return vector / np.linalg.norm(vector)


def evolved(vector, gates):
    return Statevector(vector).evolve(gates_circuit(gates, len(vector).bit_length() - 1)).data


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiled_passes, "TILE_QUBITS", 8)
    monkeypatch.setattr(tiled_passes, "RUN_QUBITS", 5)
    monkeypatch.setattr(tiled_passes, "TABLE_QUBITS", 3)


@pytest.mark.parametrize("size", range(1, 11))
def test_passes_equal_the_gates(size, small_tiles):
    for seed in range(8):
        rng = np.random.default_rng([size, seed])
        gates, start = patterned_gates(rng, size, 20), random_vector(rng, size)
        layers, expected = layered(fuse(gates)), evolved(start, gates)
        for kind in (NumpyPasses, TiledPasses) if size >= 5 else (NumpyPasses,):
            vector = start.copy()
            kind(layers, size)(vector)
            assert np.abs(vector - expected).max() < 1e-13
            kind(inverse(layers), size)(vector)
            assert np.abs(vector - start).max() < 1e-13


def test_two_threads_share_full_size_tiles(monkeypatch):
    monkeypatch.setattr(machine, "threads", lambda: 2)
    rng = np.random.default_rng(0)
    gates, vector = patterned_gates(rng, 16, 12), random_vector(rng, 16)
    gates += [h(qubit) for qubit in range(16)]
    expected = evolved(vector, gates)
    with machine.two_cores(1.0) as both:
        TiledPasses(layered(fuse(gates)), 16).run_shared(vector, both)
    assert np.abs(vector - expected).max() < 1e-13


@pytest.mark.parametrize("seed", range(20))
def test_a_loop_in_its_frame_equals_the_gates(seed):
    rng = np.random.default_rng(seed)
    gates, vector = patterned_gates(rng, 5, seed), random_vector(rng, 5)
    expected = evolved(vector, gates * 2)
    frame, loop = looped(fuse(gates))
    NumpyPasses([*frame, *loop, *loop, *inverse(frame)], 5)(vector)
    assert np.abs(vector - expected).max() < 1e-13


def test_a_ladder_becomes_one_phase_even_after_a_bit_flip():
    _, phase = fuse([x(2), *ladder([0, 3, 2, 1], 0.5), x(2)])
    assert phase == Phase((0, 1, 2, 3), pytest.approx(0.25))


def test_a_rotation_that_is_switched_off_leaves_nothing():
    basis = [h(0), rx(1, 2), cx(0, 1), cx(1, 2)]
    gates = [*basis, rz(0.3, 2), rz(-0.3, 2), *inverted(basis)]
    assert [operation.qubits for operation in fuse(gates)] == [()]


def test_a_run_on_two_qubits_becomes_one_matrix():
    gates = [h(0), cx(0, 1), rz(1, 0), cx(1, 0), ry(1, 1), cx(0, 1), h(1)]
    _, matrix = fuse(gates)
    assert isinstance(matrix, Dense)
    assert np.allclose(matrix.matrix, oracles.unitary(gates, 2))


def test_a_symmetric_step_loops_as_one_diagonal_and_one_layer():
    fields = [u(0.3, 0.2, 0.1, qubit) for qubit in range(6)]
    bonds = [gate for qubit in range(6) for gate in ladder([qubit, (qubit + 1) % 6], 0.4)]
    _, loop = looped(fuse(fields + bonds + fields))
    assert [type(layer) for layer in loop] == [Diagonal, Matrices]


@pytest.mark.parametrize(
    "vector", [np.zeros(16, complex), np.zeros(32), np.zeros(64, complex)[::2]]
)
def test_kernels_refuse_memory_of_another_shape(vector):
    with pytest.raises(ValueError, match="contiguous complex"):
        TiledPasses(layered(fuse([h(4)])), 5)(vector)
