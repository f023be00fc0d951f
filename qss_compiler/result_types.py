"""The keys of every result, for editors and type checkers. Results are plain dicts.

Each is also what a command prints with ``--json``, and the manual says what its keys mean. A
``basis`` or ``kind`` says which numbers are exact counts, simulated values, estimates or bounds.
"""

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


class ReferenceSummary(TypedDict):
    basis: str
    window_weight: float | None
    infidelity_error: float | None
    leakage_error: float | None


class VerifyResult(TypedDict):
    """From ``verify``."""

    infidelity: float | None
    leakage: float | None
    success_probability: float
    energy: float
    energy_variance: float | None
    kind: str
    engine: str
    truncation_error: float
    bond_dimension: int | None
    converged: bool
    bounds: dict[str, list[float]]
    unknown: dict[str, str]
    reference: ReferenceSummary
    predicted: dict[str, float] | None
    target: Targets | None
    warnings: list[str]


class SpectrumWindow(TypedDict):
    center: float
    width: float
    weight: float
    weight_error: float


class SpectrumResult(TypedDict):
    """From ``spectrum``."""

    num_qubits: int
    state: str
    basis: str
    mean: float
    spread: float
    resolution: float
    window: SpectrumWindow | None
    edges: list[float]
    weights: list[float]
    warnings: list[str]


class SampledValue(TypedDict):
    value: float | None
    standard_error: float | None
    ideal: float | None


class MitigatedValue(TypedDict):
    value: float | None
    standard_error: float | None


class SampledObservable(SampledValue):
    name: str
    mitigated: NotRequired[MitigatedValue]


class MitigationSummary(TypedDict):
    noise_factors: list[int]
    conserved: list[str]
    circuits: int


class BasisCounts(TypedDict):
    basis: str
    shots: int
    accepted: int
    counts: dict[str, int]


class DuplicateJob(TypedDict):
    job: int
    job_id: str


class Quota(TypedDict):
    instance: str
    name: str
    plan: str | None
    remaining_seconds: float | None


class JobOptions(TypedDict):
    shots: int
    decoupling: bool
    twirling: bool
    mitigate: bool
    fractional: bool
    seed: int
    max_execution_time: int | None


class JobResult(TypedDict):
    """From ``results`` and ``cancel``, which add ``jobs``, and ``submit``, which adds the rest."""

    job: int
    job_id: str | None
    backend: str
    created: str
    status: str
    message: str | None
    duplicates: list[DuplicateJob]
    batch_id: str | None
    layout: dict[str, list[int]] | None
    options: JobOptions | None
    calibration_date: str | None
    usage_seconds: float | None
    shots: int | None
    accepted: int | None
    success_probability: SampledValue
    observables: list[SampledObservable]
    measurements: list[BasisCounts]
    mitigation: MitigationSummary | None
    basis: dict[str, str]
    warnings: list[str]
    jobs: NotRequired[list[int]]
    estimated_qpu_seconds: NotRequired[float | None]
    hardware: NotRequired[HardwareSection]
    quota: NotRequired[Quota | None]


class BatchResult(TypedDict):
    """From the same three calls on several folders. Only ``submit`` adds the last two keys."""

    folders: dict[str, JobResult]
    warnings: list[str]
    estimated_qpu_seconds: NotRequired[float | None]
    quota: NotRequired[Quota | None]


class DryRun(TypedDict):
    """From ``submit`` with ``dry_run``."""

    backend: str
    local: bool
    bases: list[str]
    shots: int
    estimated_qpu_seconds: float | None
    max_execution_time: int | None
    mitigation: MitigationSummary | None
    quota: Quota | None
    hardware: HardwareSection
    warnings: list[str]


class BatchDryRun(TypedDict):
    """From ``submit`` with ``dry_run``, on several folders."""

    backend: str
    local: bool
    shots: int
    estimated_qpu_seconds: float | None
    quota: Quota | None
    folders: dict[str, DryRun]
    warnings: list[str]


class CircuitCost(TypedDict):
    name: str
    two_qubit: int


class WrittenCircuits(TypedDict):
    """From ``export_weight`` and ``export_decomposition``."""

    circuits: list[CircuitCost]
    warnings: list[str]


class SampledCircuit(CircuitCost):
    rounds: int
    shots: int
    accepted: int


class PassRate(TypedDict):
    value: float
    interval: list[float]


class WeightResult(TypedDict):
    """From ``window_weight`` and ``collect_weight``."""

    weight: float
    interval: list[float]
    confidence: float
    bias: float
    p_star: float | None
    reference: float | None
    method: str
    resolution: float
    passed: dict[str, PassRate]
    circuits: list[SampledCircuit]
    basis: dict[str, str]
    warnings: list[str]


class ElementResult(TypedDict):
    """From ``matrix_element`` and ``collect_element``. A complex number is [re, im]."""

    value: list[float] | None
    kind: str | None
    standard_error: list[float] | None
    reference: list[float] | None
    infidelity: list[float] | None
    error_bound: float | None
    qubits: int
    register: int
    two_qubit: int
    success_probability: float | None
    shots: int | None
    warnings: list[str]


class KeptWindow(TypedDict):
    center: float
    weight: float
    standard_error: float | None


class DecompositionSummary(TypedDict):
    """From ``Decomposition.summary``."""

    source: str
    width: float
    resolution: float
    region: list[int]
    shots: int | None
    skipped_weight: float
    spectrum: str
    windows: list[KeptWindow]
    basis: dict[str, str]


class Curve(TypedDict):
    name: str
    value: list[float]
    standard_error: list[float] | None
    bound: list[float]
    exact: list[float] | None


class DynamicsResult(TypedDict):
    """From ``dynamics``."""

    width: float
    region: list[int]
    skipped_weight: float
    times: list[float]
    trace_distance_bound: list[float]
    observables: list[Curve]
    purity: Curve
    basis: dict[str, str]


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
    reason: str | None
    warnings: list[str]


class SweepResult(TypedDict):
    """From ``sweep``."""

    over: str
    rows: list[SweepRow]
    basis: dict[str, str]
