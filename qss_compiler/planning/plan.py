"""A circuit as a list of stages, with the errors that it is predicted to give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qss_compiler.planning.amplification import Amplification
from qss_compiler.planning.options import DEFAULT_SYNTHESIS_ERROR, Target
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.sampling import Response
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.spectra.provenance import Provenance

MEASURES = ("infidelity", "leakage")


@dataclass(frozen=True)
class Candidate:
    """Stages in time order. Their degrees and steps may be fractional while being optimised."""

    stages: tuple[Stage, ...]

    @property
    def polynomials(self) -> list[Polynomial]:
        return [stage.polynomial for stage in self.stages]

    @property
    def last(self) -> Polynomial:
        return self.stages[-1].polynomial

    @property
    def coarsest(self) -> Polynomial:
        """The polynomial with the longest Trotter step, which sets the Trotter error."""
        return max(self.polynomials, key=lambda polynomial: polynomial.step_time)

    def with_degree(self, degree: float) -> Candidate:
        """With this degree in the last stage."""
        return Candidate((*self.stages[:-1], self.stages[-1].changed(degree=degree)))

    def settled(self, tau: float | None) -> tuple[Stage, ...]:
        return tuple(stage.settled(tau) for stage in self.stages)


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
        success_probability: Of passing every post-selection.
        provenance: Where psi's spectral density came from.
        simulated: Whether the Trotter blocks were simulated, or their error is a model's.
        reference_error: For simulated errors, how far the reference itself may be off.
    """

    infidelity: ErrorBudget
    leakage: ErrorBudget
    success_probability: float
    provenance: Provenance
    simulated: bool = False
    reference_error: float | None = None

    @classmethod
    def of(
        cls, ideal: Response, trotter: Sequence[float], success: float, provenance: Provenance
    ) -> Prediction:
        """From the response under exact evolution, and what Trotter blocks add to each measure."""
        infidelity, leakage = (
            ErrorBudget(getattr(ideal, measure) - ideal.aliasing, ideal.aliasing, added)
            for measure, added in zip(MEASURES, trotter, strict=True)
        )
        return cls(infidelity, leakage, success, provenance)

    @property
    def kind(self) -> str:
        return "simulated" if self.simulated else "model estimate"


@dataclass(frozen=True)
class Alternative:
    """One method's line in the comparison: its cost, or why it has none."""

    method: str
    two_qubit_per_success: float | None
    success_probability: float | None
    note: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that is needed to build the circuit for a problem.

    Attributes:
        method: The name of the method that proposed it.
        stages: What follows the preparation of psi, in time order.
        recipe: "optimal" for the cheapest that meets ``target``, "paper" or "resolution".
        target: What it was made to meet, if anything.
        synthesis_error: The error over all rotations that its T count allows.
        solver: Which solver finds the angles.
        window_weight: p_A, as far as it is known.
        predicted: The errors expected, if the spectrum is known at all.
        bounds: The paper's error bounds, where they apply.
        comparison: The methods that were weighed.
        warnings: What the user should hear about.
    """

    method: str
    stages: tuple[Stage, ...]
    recipe: str = "optimal"
    target: Target | None = None
    synthesis_error: float = DEFAULT_SYNTHESIS_ERROR
    solver: str = "builtin"
    window_weight: float | None = None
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
