"""The one rule for which programs a statevector can simulate."""

from __future__ import annotations

from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_SIMULATED_QUBITS

SECONDS, HOUR, DAY = 1e11, 1e14, 2e15
"""How long a caller will wait, in gates times amplitudes on the fast engine."""

_WAITS = {SECONDS: "minutes", HOUR: "hours", DAY: "days"}
_SMALLER = (
    "Verify a smaller instance of the same problem, widen the window or loosen the target. "
    "Estimating and compiling work at any size."
)


def can_simulate(program: Program, patience: float) -> bool:
    size = program.num_qubits
    return size <= MAX_SIMULATED_QUBITS and sum(count_gates(program)) << size <= patience


def check_simulable(program: Program, patience: float = DAY, way_out: str = _SMALLER) -> None:
    if not can_simulate(program, patience):
        wide = program.num_qubits > MAX_SIMULATED_QUBITS
        cause = (
            f"the limit is {MAX_SIMULATED_QUBITS} qubits in this machine's memory"
            if wide
            else f"it would take {_WAITS[patience]}"
        )
        raise QssError(
            f"{sum(count_gates(program)):,} gates on {program.num_qubits:,} qubits, ancillas "
            f"included, are too many to simulate: {cause}. {way_out}"
        )
