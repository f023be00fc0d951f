"""IBM's documented limits on a circuit and a job. Nothing overrides them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from qss_compiler.errors import QssError

MAX_GATES = {"two-qubit": 5_000_000, "rz": 30_000_000, "sx": 20_000_000}
MAX_EXECUTIONS = 10_000_000
MAX_QPU_SECONDS = 3 * 3600

MAX_HELD_GATES = 8_000_000
"""Our own limit: the most instructions in a routed circuit. Writing QPY takes 0.7 kB for each."""

_SMALLER = (
    "Widen the window or loosen the target. Without a backend, qss compile has no such limit."
)


def check_gates(counts: Mapping[str, int], *, stage: str = "once routed") -> None:
    """Refuse a circuit with too many gates of a kind."""
    for kind, limit in MAX_GATES.items():
        if counts.get(kind, 0) > limit:
            raise QssError(
                f"The circuit has {counts[kind]:,} {kind} gates {stage}, and IBM's limit is "
                f"{limit:,}. {_SMALLER}"
            )


def check_tally(tally: Mapping[tuple[str, tuple[int, ...]], int]) -> None:
    """Refuse a routed circuit that IBM would refuse, or that memory would not hold."""
    counts: Counter[str] = Counter()
    for (name, qubits), count in tally.items():
        counts["two-qubit" if len(qubits) == 2 else name] += count
    check_gates(counts)
    if counts.total() > MAX_HELD_GATES:
        raise QssError(
            f"The routed circuit has {counts.total():,} gates, too many to hold in memory (the "
            f"limit is {MAX_HELD_GATES:,}). {_SMALLER}"
        )


def check_job(executions: int, qpu_seconds: float | None) -> None:
    """Refuse a job with too many shots in all, or that would hold the QPU for too long."""
    way_out = "Ask for fewer --shots or fewer observables, and submit several jobs."
    if executions > MAX_EXECUTIONS:
        raise QssError(
            f"The job has {executions:,} executions (shots times bases), and IBM's limit is "
            f"{MAX_EXECUTIONS:,}. {way_out}"
        )
    if qpu_seconds and qpu_seconds > MAX_QPU_SECONDS:
        raise QssError(
            f"The job needs about {qpu_seconds / 3600:.1f} hours of QPU time, and IBM's limit is "
            f"{MAX_QPU_SECONDS // 3600}. {way_out}"
        )
