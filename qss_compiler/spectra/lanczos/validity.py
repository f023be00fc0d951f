"""The requests for which a Lanczos run would have stopped just where it did."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass
class Validity:
    """A run's record of its decisions. Any request that it covers has the very same result.

    Attributes:
        tightest: The least tolerance that the run met.
        loosest: A tolerance this large would have stopped it sooner.
        ample_work: Work from this up would never have held it back. Infinite if its own did.
    """

    tightest: float = 0.0
    loosest: float = math.inf
    ample_work: float = 0.0

    def meets(self, error: float, tolerance: float) -> bool:
        """Decide whether an error is within the tolerance, and record the decision."""
        if error <= tolerance:
            self.tightest = max(self.tightest, error)
        else:
            self.loosest = min(self.loosest, error)
        return error <= tolerance

    def covers(self, tolerance: float, work: float, own_work: float) -> bool:
        """Whether a request is covered, given the work that the run itself was allowed."""
        same_steps = work == own_work or work >= self.ample_work
        return same_steps and self.tightest <= tolerance < self.loosest
