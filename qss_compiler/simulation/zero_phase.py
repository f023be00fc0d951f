"""A test of whether some gates do nothing but give |0...0> a phase of its own.

Such a reflection is one sum of two matrix-product states, where its gates would be long-ranged.
The gates themselves are run, on random product states. Those span every state, and lie at several
distances from |0...0>, so that a fault on just a few basis states near it shows too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qss_compiler.gates import Gate, u
from qss_compiler.mps.circuits import EXACT_CUTOFF, Fused
from qss_compiler.mps.sites import Sites
from qss_compiler.mps.state import MatrixProductState, Truncation

_FLIPS = (1, 4, math.inf)
"""The mean number of qubits at 1 in each test state. It is never more than half of them."""

_BOND = 64
_MISMATCH = 1e-9
"""The squared distance from the reflection's output that rounding can explain."""


def zero_phase(
    gates: Sequence[Gate], marked: Sequence[int], num_qubits: int, work: float
) -> complex | None:
    """The phase factor of ``marked`` all at 0, relative to other states.

    Other qubits start at 0. The factor is None if the gates do anything else, or take more work.
    """
    sites, truncation = Sites.in_order(num_qubits), Truncation(_BOND, EXACT_CUTOFF)
    fused, zeros = Fused(gates, sites), MatrixProductState.zeros(sites, truncation)
    rng = np.random.default_rng(0)
    phases: list[complex] = []
    for flips in (0, *_FLIPS[::-1]):
        angle = 2 * math.asin(math.sqrt(min(flips / len(marked), 0.5)))
        start = zeros.copy()
        Fused(
            [u(angle * rng.uniform(0.8, 1.2), rng.uniform(0, 7), 0, q) for q in marked], sites
        ).run(start)
        end = start.copy()
        if not fused.run(end, work):
            return None
        own, share = start.overlap(end), zeros.overlap(start)
        if len(phases) < 2:
            phases.append(
                (own - phases[0] * abs(share) ** 2) / (1 - abs(share) ** 2) if flips else own
            )
        at_zero, elsewhere = phases[0], phases[-1]
        agreement = np.conj(elsewhere) * own
        agreement += np.conj((at_zero - elsewhere) * share) * zeros.overlap(end)
        if max(abs(1 - agreement.real), abs(1 - abs(elsewhere))) > _MISMATCH:
            return None
    return at_zero / elsewhere
