"""A provider's limits on a circuit and a job. Nothing overrides them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from qss_compiler.errors import QssError, option

MAX_HELD_GATES = 8_000_000
"""Our own limit: the most instructions in a routed circuit. Writing QPY takes 0.7 kB for each."""

_SMALLER = (
    "Widen the window or loosen the target. Without a backend, qss compile has no such limit."
)


@dataclass(frozen=True)
class Limits:
    """What a provider accepts. By default only memory is a limit.

    Attributes:
        owner: The provider, as messages name it.
        gates: The most gates in a circuit, by name or as "two-qubit".
        executions: The most shots in a job, over all its circuits.
        qpu_seconds: The longest that a job may hold the QPU.
        limited_midway: The processor families whose mid-circuit measurement it calls limited.
    """

    owner: str = ""
    gates: Mapping[str, int] = field(default_factory=dict)
    executions: float = math.inf
    qpu_seconds: float = math.inf
    limited_midway: tuple[str, ...] = ()

    def check_gates(self, counts: Mapping[str, int], *, stage: str = "once routed") -> None:
        """Refuse a circuit with too many gates of a kind."""
        for kind, limit in self.gates.items():
            if counts.get(kind, 0) > limit:
                raise QssError(
                    f"The circuit has {counts[kind]:,} {kind} gates {stage}, and {self.owner}'s "
                    f"limit is {limit:,}. {_SMALLER}"
                )

    def check_tally(self, tally: Mapping[tuple[str, tuple[int, ...]], int]) -> None:
        """Refuse a routed circuit that the provider would refuse, or that memory would not hold."""
        counts: Counter[str] = Counter()
        for (name, qubits), count in tally.items():
            counts["two-qubit" if len(qubits) == 2 else name] += count
        self.check_gates(counts)
        if counts.total() > MAX_HELD_GATES:
            raise QssError(
                f"The routed circuit has {counts.total():,} gates, too many to hold in memory (the "
                f"limit is {MAX_HELD_GATES:,}). {_SMALLER}"
            )

    def check_job(self, executions: int, qpu_seconds: float | None) -> None:
        """Refuse a job with too many shots in all, or that would hold the QPU for too long."""
        way_out = f"Ask for fewer {option('shots')} or fewer observables, and submit several jobs."
        if executions > self.executions:
            raise QssError(
                f"The job has {executions:,} executions (shots times circuits), and {self.owner}'s "
                f"limit is {self.executions:,}. {way_out}"
            )
        if qpu_seconds and qpu_seconds > self.qpu_seconds:
            raise QssError(
                f"The job needs about {qpu_seconds / 3600:.1f} hours of QPU time, and "
                f"{self.owner}'s limit is {self.qpu_seconds / 3600:g}. {way_out}"
            )
