"""The result of ``sweep``."""

from typing import TypedDict


class SweepRow(TypedDict):
    value: float
    method: str | None
    qubits: int | None
    two_qubit: int | None
    depth: int | None
    t_count: int | None
    success_probability: float | None
    two_qubit_per_success: float | None
    two_qubit_with_restart: float | None
    infidelity: float | None
    leakage: float | None
    kind: str | None
    checked_by: str | None
    reason: str | None
    warnings: list[str]


class SweepResult(TypedDict):
    """From ``sweep``."""

    hamiltonian: str
    state: str
    over: str
    rows: list[SweepRow]
    basis: dict[str, str]
