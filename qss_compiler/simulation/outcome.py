"""What a simulation returns. Qubit 0 is the least significant bit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qss_compiler.errors import QssError

LEAST_SUCCESS = 1e-20
"""Below this probability, rounding errors are a visible part of the post-selected state."""

_STRAY_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of the runs in which every measurement gave 0.

    Attributes:
        state: The system's statevector, normalised.
        success_probability: The probability of such a run.
    """

    state: np.ndarray = field(repr=False)
    success_probability: float

    @classmethod
    def of(cls, vector: np.ndarray, num_system: int, *, least: float = LEAST_SUCCESS) -> Outcome:
        """From a final vector that each measurement has projected, but not normalised."""
        state, rest = np.split(np.asarray(vector, dtype=complex), [1 << num_system])
        kept, stray = (float(np.vdot(part, part).real) for part in (state, rest))
        check_outcome(kept, stray, least)
        return cls(state / math.sqrt(kept), min(kept + stray, 1.0))


def check_outcome(kept: float, stray: float, least: float = LEAST_SUCCESS) -> None:
    """Refuse a run with no state to show, from its weights with the ancillas at 0 and not."""
    if not kept + stray > least:
        raise QssError(
            f"The circuit never succeeds: the probability that every measurement gives 0 is "
            f"below {least:g}, so there is no state to check. Choose a window that holds "
            "more of the initial state (qss spectrum shows where that is), and compile again."
        )
    if stray > _STRAY_WEIGHT * kept:
        raise QssError(
            f"The circuit leaves {stray / (kept + stray):.3g} of its weight with an ancilla "
            "that is not 0 and not measured, so the system has no state of its own. "
            "Compile it again."
        )
