import numpy as np
import pytest

from qss_compiler.circuits.counts import count_gates, depth
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.exporting.qiskit_circuit import flat_circuit
from tests import oracles


@pytest.mark.parametrize("seed", range(40))
def test_counts_and_depth_are_those_of_the_flat_circuit(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    blocks = [
        Block("block", "evolution", oracles.random_gates(rng, size, rng.integers(0, 14)))
        for _ in range(3)
    ]
    sequences = [
        GqspSequence("sequence", block, size - 1, rng.normal(size=(2 * rng.integers(0, 40) + 1, 3)))
        for block in blocks
    ]
    parts = [*blocks, *sequences, sequences[0].inverse, Measure(size - 1)]
    program = Program(size, size - 1, tuple(parts[k] for k in rng.integers(len(parts), size=8)))
    flat = flat_circuit(program)
    found = flat.count_ops()
    assert count_gates(program) == (found.get("cx", 0), found.get("u", 0) + found.get("rz", 0))
    assert depth(program) == flat.depth()


def test_a_sequence_is_undone_by_its_inverse():
    rng = np.random.default_rng(0)
    block = Block("block", "evolution", oracles.random_gates(rng, 3, 12))
    sequence = GqspSequence("sequence", block, 2, rng.normal(size=(7, 3)))
    gates = Program(3, 2, (sequence, sequence.inverse)).operations()
    assert np.allclose(oracles.unitary(gates, 3), np.eye(8))
