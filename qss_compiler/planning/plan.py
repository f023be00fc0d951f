"""The method and every number chosen, with the errors that they are predicted to give."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qss_compiler.circuits.trotter import ProductFormula
from qss_compiler.qsp.profiles import Profile
from qss_compiler.qsp.search import fixed_point_phases, matched_phase


def rounded(value: float, *, scale: float | None = None) -> float:
    """A parameter to seven figures of its own size, or of ``scale``.

    A spectrum's last digits depend on how many threads found it, and must not reach the circuit.
    """
    return round(value, 6 - math.floor(math.log10(scale or value))) + 0.0


@dataclass(frozen=True)
class Search:
    """Amplitude amplification.

    Attributes:
        kind: "matched" to a known weight, "fixed_point" above a bound, or "none".
        rounds: Pairs of reflections. The paper's d is twice this, plus 1.
        weight: The weight that the phases are made for: its value, or p_*.
    """

    kind: Literal["none", "matched", "fixed_point"] = "none"
    rounds: int = 0
    weight: float = 1.0

    def phases(self) -> np.ndarray:
        """One row a round: the phase that marks, and the phase that reflects about the start."""
        if self.kind == "fixed_point":
            return fixed_point_phases(self.weight, self.rounds).reshape(-1, 2)
        return np.full((self.rounds, 2), matched_phase(self.weight, self.rounds))


NO_SEARCH = Search()


@dataclass(frozen=True)
class Coarse:
    """The short polynomial of energy reflections that come before a final filter.

    They need only gather psi near the window, since the filter then cuts the edges. So the long
    polynomial runs once, and not in every round.
    """

    profile: Profile
    degree: float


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
        spectrum: Where psi's spectral density came from: see :class:`Knowledge`.
        simulated: Whether the Trotter blocks were simulated, or their error is a model's.
        reference_error: For simulated errors, how far the reference itself may be off.
    """

    infidelity: ErrorBudget
    leakage: ErrorBudget
    success_probability: float
    spectrum: str
    simulated: bool = False
    reference_error: float | None = None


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
        method: "reflection", "filter" or "measure".
        tau: The time of U = exp(-i H tau).
        degree: d'. Each sequence has 2 d' blocks.
        formula: How a block approximates U.
        profile: The polynomial that stands for the window.
        search: The amplification around it.
        coarse: For the reflection method, a separate polynomial for its reflections. ``profile``
            and ``degree`` are then those of a filter that follows the search.
        recipe: "optimal" or "paper". The paper's reflection does not stretch its profile.
        work_qubits: Qubits used beyond the system and its ancilla.
        solver: Which solver finds the angles.
        window_weight: p_A, as far as it is known.
        predicted: The errors expected, if the spectrum is known at all.
        bounds: The paper's error bounds, where they apply.
        comparison: The methods that were weighed.
        warnings: What the user should hear about.
    """

    method: str
    tau: float
    degree: int
    formula: ProductFormula
    profile: Profile
    search: Search
    coarse: Coarse | None = None
    recipe: str = "optimal"
    work_qubits: int = 0
    solver: str = "builtin"
    window_weight: float | None = None
    predicted: Prediction | None = None
    bounds: dict[str, float] | None = None
    comparison: tuple[Alternative, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def reflecting(self) -> tuple[Profile, int]:
        """The profile and the degree of the energy reflections."""
        if self.coarse:
            return self.coarse.profile, round(self.coarse.degree)
        return self.profile, self.degree

    @property
    def has_filter(self) -> bool:
        return self.method != "reflection" or self.coarse is not None
