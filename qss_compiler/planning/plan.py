"""A circuit as a list of stages, with the errors that it is predicted to give."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from qss_compiler.planning.amplification import Amplification
from qss_compiler.planning.options import DEFAULT_SYNTHESIS_ERROR, Target
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.spectra.provenance import Provenance

MEASURES = ("infidelity", "leakage")

CHECKS = {
    "statevector": "its Trotter blocks, simulated on a statevector",
    "sector": "its Trotter blocks, simulated in the sector that they and the state keep",
    "mps": "its gates, simulated on a matrix-product state",
    "local": "a model of Trotter error, from every light cone of the problem",
    None: "no simulation or local model vouches for these figures",
}
"""What can check a plan, best first, each with its words."""


@dataclass(frozen=True)
class Candidate:
    """Stages in time order. Their degrees and steps may be fractional while being optimised."""

    stages: tuple[Stage, ...]

    @property
    def polynomials(self) -> list[Polynomial]:
        return [stage.polynomial for stage in self.stages]

    @cached_property
    def longest(self) -> int:
        """The place of the stage whose polynomial has the longest total time."""
        return max(range(len(self.stages)), key=lambda index: self.stages[index].polynomial.time)

    def with_stage(self, index: int, stage: Stage) -> Candidate:
        return Candidate((*self.stages[:index], stage, *self.stages[index + 1 :]))


@dataclass(frozen=True)
class ErrorBudget:
    """One error, and the shares of it that come from each source.

    Attributes:
        filter: From the polynomial's soft edges and ripples, and an imperfect search.
        aliasing: From energies a period 2 pi / tau away, which the polynomial can't tell apart.
        trotter: What Trotter blocks add to those. It is negative where they happen to help.
    """

    filter: float
    aliasing: float
    trotter: float

    @property
    def total(self) -> float:
        return min(1.0, max(0.0, self.filter + self.aliasing + self.trotter))


@dataclass(frozen=True)
class Prediction:
    """What a plan should give.

    Attributes:
        infidelity: To Pi_A psi, after post-selection.
        leakage: The weight outside the window, after post-selection.
        survival: The share of runs that pass each measurement, and all those before it.
        provenance: Where psi's spectral density came from.
        simulated: Whether the Trotter blocks were simulated, or their error is a model's.
        reference_error: For simulated errors, how far the reference itself may be off.
        checked_by: The key of ``CHECKS`` for what checked the blocks on the real problem.
        modelled: The errors that are the model's, even if the blocks were simulated.
    """

    infidelity: ErrorBudget
    leakage: ErrorBudget
    survival: tuple[float, ...]
    provenance: Provenance
    simulated: bool = False
    reference_error: float | None = None
    checked_by: str | None = None
    modelled: tuple[str, ...] = ()

    @property
    def success_probability(self) -> float:
        return self.survival[-1] if self.survival else 1.0

    @property
    def kind(self) -> str:
        return "simulated" if self.simulated else "model estimate"


@dataclass(frozen=True)
class Alternative:
    """One method's line in the comparison: its cost, or why it has none."""

    method: str
    two_qubit_per_success: float | None
    two_qubit_with_restart: float | None
    success_probability: float | None
    note: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that is needed to build the circuit for a problem.

    Attributes:
        method: The name of the method that proposed it.
        stages: What follows the preparation of psi, in time order.
        recipe: "optimal" for the cheapest that meets ``target``, "paper" or "resolution".
        optimize: What it minimises, if it meets a target.
        target: What it was made to meet, if anything.
        synthesis_error: The error over all rotations that its T count allows.
        solver: Which solver finds the angles.
        window_weight: p_A, as far as it is known.
        window_weight_error: An estimate of its absolute error.
        predicted: The errors expected, if the spectrum is known at all.
        bounds: The paper's error bounds, where they apply.
        comparison: The methods that were weighed.
        warnings: What the user should hear about.
    """

    method: str
    stages: tuple[Stage, ...]
    recipe: str = "optimal"
    optimize: str | None = None
    target: Target | None = None
    synthesis_error: float = DEFAULT_SYNTHESIS_ERROR
    solver: str = "builtin"
    window_weight: float | None = None
    window_weight_error: float | None = None
    predicted: Prediction | None = None
    bounds: dict[str, float] | None = None
    comparison: tuple[Alternative, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def amplification(self) -> Amplification:
        return self.stages[0].amplification

    @property
    def work_qubits(self) -> int:
        """Qubits used beyond the system and its ancilla."""
        return max(stage.work_qubits for stage in self.stages)
