import json
import math

import numpy as np
import pytest
from qiskit.synthesis import gridsynth_rz

from qss_compiler.circuits.fault_tolerant import fault_tolerant_costs
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.circuits.reflections import zero_reflection
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, h, rx, ry, rz, u, x

T = rz(math.pi / 4, 0)


def costs(*steps, error=1e-3):
    return fault_tolerant_costs(Program(20, 19, steps), synthesis_error=error)


def block(*gates):
    return Block("gates", "evolution", simplified(gates))


@pytest.mark.parametrize(
    ("gates", "rotations", "t_gates"),
    [
        ([], 0, 0),
        ([h(0), x(0)], 0, 0),
        ([T], 0, 1),
        ([T, T], 0, 0),
        ([T, h(0), T], 0, 2),
        ([rz(math.pi / 8, 0)], 1, 0),
        ([rz(0.3, 0), x(0), rz(0.4, 0)], 1, 0),
        ([rx(1e-9, 0)], 1, 0),
        ([T, rx(0.3, 0)], 1, 1),
        ([rx(0.3, 0), ry(0.4, 0)], 2, 0),
        ([rx(1e-6, 0), rz(0.4, 0)], 2, 0),
        ([rx(0.3, 0), rz(0.4, 0), rx(0.3, 0)], 3, 0),
        ([u(0.1, 0.2, 0.3, 0)], 3, 0),
    ],
)
def test_a_merged_gate_costs_the_same_in_every_clifford_frame(gates, rotations, t_gates):
    rng = np.random.default_rng(0)
    cliffords = [h(0), rz(math.pi / 2, 0)]
    for _ in range(20):
        before, after = ([cliffords[k] for k in rng.integers(2, size=7)] for _ in range(2))
        found = costs(block(*before, *gates, *after))
        assert (found["rotations"], found["t_gates"]) == (rotations, t_gates)


def test_a_ladder_has_four_t_gates_a_toffoli_and_no_rotations():
    found = costs(*zero_reflection(range(18), 0.3, clean=18))
    assert (found["toffoli"], found["t_gates"], found["rotations"]) == (30, 120, 7)


@pytest.mark.parametrize("degree", [0, 3, 10**10])
def test_a_sequence_is_costed_from_its_length(degree):
    placeholder = np.broadcast_to(np.zeros(3), (2 * degree + 1, 3))
    sequence = GqspSequence("filter", block(T, cx(1, 0), rz(0.1, 0), cx(1, 0)), 1, placeholder)
    found = costs(sequence, sequence, Measure(1))
    assert found["t_gates"] == 2 * 2 * degree
    assert found["rotations"] == 2 * (2 * degree + 2 * len(placeholder) + 1)
    assert json.loads(json.dumps(found)) == found


def test_the_model_is_near_what_synthesis_gives():
    angles = np.random.default_rng(1).uniform(0, 6, 10)
    found = costs(block(*(rz(angle, qubit) for qubit, angle in enumerate(angles))), error=1e-7)
    counts = [gridsynth_rz(angle, 1e-8).count_ops() for angle in angles]
    real = sum(count.get("t", 0) + count.get("tdg", 0) for count in counts)
    assert found["t_count"] == pytest.approx(real, rel=0.1)
    assert found["kinds"]["t_count"] == "model estimate"


def test_a_clifford_circuit_costs_nothing():
    assert costs(block(h(0), cx(0, 1)))["t_count"] == 0


@pytest.mark.parametrize("error", [0, -1, 2, math.nan])
def test_refuses_a_senseless_error(error):
    with pytest.raises(QssError, match="synthesis error"):
        costs(block(T), error=error)
