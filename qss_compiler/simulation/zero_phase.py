"""A test of whether some gates do nothing but give |0...0> a phase of its own.

Such a reflection is one sum of two matrix-product states, where its gates would be long-ranged.
The gates themselves are run, on a superposition of |0...0>, each of its neighbours, and random
basis states at every distance from it. Their phases are random, so no two can be mixed up unseen.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np

from qss_compiler.gates import Gate, matrix
from qss_compiler.spectra.listing.sparse_state import Amplitudes, after_gate

RANDOM_STATES = 400

_GROWTH = 16
"""Gates that spread each basis state over more than this many are not followed further."""

_MISMATCH = 1e-8
"""The error in an amplitude of modulus 1 that rounding can explain."""


def zero_phase(gates: Sequence[Gate], marked: Sequence[int]) -> complex | None:
    """The phase factor of ``marked`` all at 0, relative to other states.

    Other qubits start at 0. It is None if the gates are not seen to do just that.
    """
    start = end = _test_state(marked)
    for gate in gates:
        if gate.name == "cx":
            control, target = map(int, gate.qubits)
            end = {state ^ (state >> control & 1) << target: a for state, a in end.items()}
        else:
            end = after_gate(matrix(gate), int(gate.qubits[0]), end)
        if len(end) > _GROWTH * len(start):
            return None
    at_zero, *others = (end.get(state, 0) / amplitude for state, amplitude in start.items())
    # The gates are unitary, so factors of modulus 1 leave nothing for any other state.
    mismatches = [abs(at_zero) - 1, abs(others[0]) - 1, *(each - others[0] for each in others)]
    return at_zero / others[0] if np.abs(mismatches).max() <= _MISMATCH else None


def _test_state(marked: Sequence[int]) -> Amplitudes:
    """Its first basis state is |0...0>."""
    rng = np.random.default_rng(0)
    states = [0, *(1 << qubit for qubit in marked)]
    for flips in np.geomspace(1, len(marked), RANDOM_STATES).round().astype(int):
        states.append(sum(1 << int(qubit) for qubit in rng.choice(marked, flips, replace=False)))
    return {state: cmath.exp(2j * cmath.pi * rng.random()) for state in states}
