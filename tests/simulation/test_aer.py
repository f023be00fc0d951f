import numpy as np
import pytest

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, ry, rz, x
from qss_compiler.simulation import aer
from qss_compiler.simulation.aer import run_aer
from tests import oracles
from tests.simulation import programs


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        (None, 1e-13),
        ({"fusion_threshold": 1, "max_parallel_threads": 1}, 1e-13),
        ({"method": "automatic"}, 1e-13),
        ({"method": "matrix_product_state"}, 1e-11),
        ({"method": "density_matrix"}, 1e-12),
        ({"precision": "single"}, 1e-4),
    ],
)
def test_each_method_post_selects_exactly(options, tolerance, monkeypatch):
    monkeypatch.setattr(aer, "_STRETCH_GATES", (100, 100))
    program = programs.random_program(np.random.default_rng(3), 3, 1)
    outcome = run_aer(program, options)
    found = outcome.state * np.sqrt(outcome.success_probability)
    assert oracles.distance_up_to_phase(found, programs.projected_vector(program)) < tolerance


def test_options_reach_aer():
    program = programs.random_program(np.random.default_rng(3), 3)
    assert programs.distance(run_aer(program), run_aer(program, {"precision": "single"})) > 1e-9


def test_idle_qubits_keep_their_places():
    program = Program(4, 3, (Block("a", "state_preparation", (x(2),)), Measure(3)))
    assert abs(run_aer(program, {"enable_truncation": True}).state[4]) == pytest.approx(1)


@pytest.mark.parametrize("fused_from", [1, 14])
def test_tiny_angles_are_kept(fused_from):
    tiny = Block("tiny", "evolution", (ry(2e-12, 0), cx(0, 1), rz(1e-12, 1), cx(0, 1)))
    state = run_aer(Program(3, 2, (tiny,) * 100), {"fusion_threshold": fused_from}).state
    assert abs(state[1]) == pytest.approx(1e-10, rel=1e-2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "stabilizer"}, "Use one of statevector"),
        ({"device": "abacus"}, "Invalid simulation device"),
        ({"thread": 1}, "Invalid option thread"),
        ({"max_parallel_threads": "many"}, "max_parallel_threads"),
        ({"max_parallel_threads": -1}, "Aer refused"),
        ({"noise_model": "loud"}, "ideal gates"),
        ({"method": "density_matrix"}, "20 qubits are too many for a density matrix"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(QssError, match=message):
        run_aer(Program(20, 19, ()), options)


def test_a_circuit_too_long_to_flatten_is_refused():
    block = Block("a", "evolution", (cx(1, 0),) * 10_000)
    program = Program(2, 1, (GqspSequence("filter", block, 1, np.zeros((1001, 3))),))
    with pytest.raises(QssError, match="--engine fast"):
        run_aer(program)
