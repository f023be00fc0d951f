"""The report of a plan or a compiled circuit."""

from typing import Any, NotRequired, TypedDict


class ProblemSummary(TypedDict):
    hamiltonian: str
    system_qubits: int
    terms: int
    state: str
    qubit_order: str
    center: float
    width: float


class Targets(TypedDict, total=False):
    """A report's has ``default``, and a verification's has ``met``."""

    infidelity: float
    leakage: float
    min_success: float
    default: bool
    met: bool | None


class StageParameters(TypedDict):
    kind: str
    rounds: int
    tau: float
    degree: float
    center: float
    width: float
    taper: float
    trotter_order: int
    trotter_steps: int
    coefficients: list[list[float]] | None


class Parameters(TypedDict):
    tau: float
    degree: float
    filter_center: float
    filter_width: float
    blur: float
    taper: float
    coarse_reflections: dict[str, float] | None
    amplification: str
    rounds: int
    search_degree: int
    matched_weight: float | None
    p_star: float | None
    delta: float | None
    trotter_order: int
    trotter_steps: int
    control: str
    work_qubits: int
    solver: str
    stages: list[StageParameters]


class PartGates(TypedDict):
    two_qubit: int
    one_qubit: int


class Gates(PartGates):
    measurements: int
    depth: int
    kind: str


class Queries(TypedDict):
    evolution_blocks: int
    state_preparations: int
    reflections: int
    evolution_time: float
    kind: str


class Predicted(TypedDict):
    infidelity: float
    leakage: float
    success_probability: float
    two_qubit_per_success: float
    two_qubit_with_restart: float
    window_weight: float
    window_weight_error: float
    spectrum: str
    checked_by: NotRequired[str | None]
    reference_error: float | None
    basis: dict[str, str]
    split: dict[str, dict[str, float]]


class ComparedMethod(TypedDict):
    method: str
    two_qubit_per_success: float | None
    two_qubit_with_restart: float | None
    success_probability: float | None
    note: str


class FaultTolerantCosts(TypedDict):
    toffoli: int
    t_gates: int
    rotations: int
    t_count: int
    synthesis_error: float
    model: str
    kinds: dict[str, str]


class Suggestion(TypedDict):
    options: dict[str, float | str]
    two_qubit: int
    signal: float
    weight: float


class NoiseForecast(TypedDict):
    verdict: str
    signal: float
    acceptance: float
    idle_survival: float
    weight: float | None
    energy: float | None
    suggestion: Suggestion | None


class HardwareSection(PartGates):
    backend: str
    fractional: bool
    seed: int
    depth: int
    duration_seconds: float | None
    layout: dict[str, list[int]]
    error_free_probability: float | None
    forecast: NoiseForecast | None
    basis: dict[str, str]


class ElementSection(TypedDict):
    center: float
    other_center: float
    register: int
    infidelity: list[float] | None
    leakage: list[float] | None
    tolerance: NotRequired[float | None]
    reference: NotRequired[list[float]]
    error: NotRequired[float]


class Report(TypedDict):
    """From ``estimate``, and as ``Compiled.report``."""

    format: str
    format_version: int
    qubits: int
    method: str
    recipe: str
    optimize: str | None
    problem: ProblemSummary
    target: Targets | None
    parameters: Parameters
    gates: Gates
    queries: Queries
    breakdown: dict[str, PartGates]
    predicted: Predicted | None
    bounds: dict[str, Any] | None
    comparison: list[ComparedMethod]
    fault_tolerant: FaultTolerantCosts
    warnings: list[str]
    hardware: NotRequired[HardwareSection]
    element: NotRequired[ElementSection]
    run_sha256: NotRequired[str]
