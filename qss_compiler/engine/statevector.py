"""A state's amplitudes. Qubit 0 is the least significant bit."""

from __future__ import annotations

import numpy as np

from qss_compiler.engine.choice import passes
from qss_compiler.engine.fusion import fuse
from qss_compiler.engine.layers import layered
from qss_compiler.engine.machine import aligned_zeros
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_SIMULATED_QUBITS
from qss_compiler.problem.state import State


def state_vector(state: State) -> np.ndarray:
    """psi as 2^N amplitudes, with the phase that its gates give it."""
    if state.num_qubits > MAX_SIMULATED_QUBITS:
        raise QssError(f"{state.num_qubits:,} qubits are too many for a statevector.")
    spinors = state.spinors()
    if spinors is not None:
        vector = np.ones(1, dtype=complex)
        for spinor in spinors:
            vector = np.outer(spinor, vector).ravel()
        return vector
    vector = aligned_zeros(1 << state.num_qubits)
    vector[0] = 1
    passes(layered(fuse(state.gates)), state.num_qubits)(vector)
    return vector
