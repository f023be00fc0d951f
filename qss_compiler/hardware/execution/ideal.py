"""What a run would give with no noise, where a statevector is cheap enough."""

from __future__ import annotations

import numpy as np

from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.simulation.capacity import SECONDS, can_simulate
from qss_compiler.simulation.fast import run_fast
from qss_compiler.simulation.outcome import Outcome
from qss_compiler.spectra.operators import apply_hamiltonian


def ideal_outcome(program: Program) -> Outcome | None:
    """The post-selected state, or None if it is too dear to simulate or there is none."""
    if not can_simulate(program, SECONDS):
        return None
    try:
        return run_fast(program)
    except QssError:
        return None


def ideal_value(observable: Hamiltonian, outcome: Outcome) -> float:
    state = outcome.state
    return float(np.vdot(state, apply_hamiltonian(observable, state)).real) + observable.constant
