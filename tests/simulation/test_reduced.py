"""Reduced states, against Qiskit's partial trace."""

import numpy as np
import pytest
from qiskit.quantum_info import partial_trace

import qss_compiler as qss
from qss_compiler.engine.reduced import ReducedStates
from qss_compiler.problem.state import State
from tests import oracles


@pytest.mark.parametrize("idle", [0, 30])
@pytest.mark.parametrize("seed", range(6))
def test_a_reduced_state_is_the_partial_trace(seed, idle):
    rng = np.random.default_rng(seed)
    gates = tuple(oracles.random_gates(rng, 7, 8 * seed))
    qubits = sorted(rng.choice(7, 3, replace=False).tolist())
    exact = partial_trace(oracles.vector(State(7, gates)), sorted({*range(7)} - {*qubits})).data
    found = ReducedStates(State(7 + idle, gates)).of(qubits)
    assert found @ found.conj().T == pytest.approx(exact, abs=1e-10)


def test_a_long_ghz_state_is_mixed_in_every_part():
    state = qss.make_problem("ising:200", "ghz", center=0, width=1).state
    found = ReducedStates(state).of([150, 151])
    assert found @ found.conj().T == pytest.approx(np.diag([0.5, 0, 0, 0.5]))
