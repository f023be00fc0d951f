"""Matrix elements and expectation values."""

from typing import TypedDict


class ElementResult(TypedDict):
    """From ``matrix_element`` and ``collect_element``. A complex number is [re, im]."""

    value: list[float] | None
    kind: str | None
    standard_error: list[float] | None
    reference: list[float] | None
    infidelity: list[float] | None
    error: float | None
    error_bound: float | None
    qubits: int
    register: int
    two_qubit: int
    success_probability: float | None
    shots: int | None
    warnings: list[str]


class ElementRow(TypedDict):
    """The keys of ``ElementResult``, which are None where the window was skipped, and more."""

    other_center: float
    omega: float
    value: list[float] | None
    squared: float | None
    squared_error: float | None
    kind: str | None
    standard_error: list[float] | None
    reference: list[float] | None
    infidelity: list[float] | None
    error: float | None
    error_bound: float | None
    qubits: int | None
    register: int | None
    two_qubit: int | None
    success_probability: float | None
    shots: int | None
    reason: str | None
    warnings: list[str]


class Series(TypedDict):
    hamiltonian: str
    state: str
    observable: str
    width: float
    warnings: list[str]


class ElementsResult(Series):
    """From ``matrix_elements`` and ``collect_elements``."""

    center: float
    rows: list[ElementRow]
    basis: dict[str, str]


class ObserveRow(TypedDict):
    observable: str
    center: float
    weight: float | None
    weight_error: float | None
    weight_standard_error: float | None
    method: str | None
    two_qubit: float | None
    success_probability: float | None
    two_qubit_per_success: float | None
    value: float | None
    error: float | None
    standard_error: float | None
    reference: float | None
    mitigated: float | None
    mitigated_standard_error: float | None
    microcanonical: float | None
    microcanonical_standard_error: float | None
    microcanonical_sector: float | None
    microcanonical_sector_standard_error: float | None
    levels: float | None
    sector_levels: float | None
    beta: float | None
    beta_standard_error: float | None
    gibbs: float | None
    gibbs_standard_error: float | None
    entropy: float | None
    entropy_error: float | None
    entropy_standard_error: float | None
    samples: int
    reason: str | None
    basis: dict[str, str]
    unknown: dict[str, str]
    warnings: list[str]


class Realization(TypedDict):
    seed: int
    rows: list[ObserveRow]


class ObserveResult(Series):
    """From ``observe`` and ``collect_observations``."""

    observables: list[str]
    region: list[int]
    tolerance: float | None
    seeds: list[int] | None
    rows: list[ObserveRow]
    realizations: list[Realization]
