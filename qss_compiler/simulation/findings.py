"""What any engine finds out about a circuit's output, and how a statevector gives it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qss_compiler.problem.problem import Problem
from qss_compiler.simulation.outcome import Outcome
from qss_compiler.spectra.density import SpectralDensity, empty_window_error
from qss_compiler.spectra.operators import apply_hamiltonian
from qss_compiler.spectra.reference import TOLERANCE, Reference

Populations = Callable[[], tuple[SpectralDensity, SpectralDensity] | None]
"""Gives the densities of psi and of the output, if they are known."""


class Figure(NamedTuple):
    """A number from 0 to 1 with its error and its range, or only the range and the reason why."""

    value: float | None
    error: float | None
    low: float = 0.0
    high: float = 1.0
    reason: str = ""

    @classmethod
    def of(cls, value: float, error: float, low: float = 0.0, high: float = 1.0) -> Figure:
        """A value with its error, which is also known to lie from ``low`` to ``high``."""
        low, middle, high = np.clip([value - error, value, value + error], low, high).tolist()
        return cls(middle, float(error), low, high)


@dataclass(frozen=True)
class Findings:
    """The output's figures.

    Attributes:
        figures: The infidelity, the leakage and the success probability.
        energy: <H>, with its constant.
        variance: The variance of H.
        basis: What the infidelity and the leakage rest on.
        weight: p_A.
        bond: The largest bond dimension, or None for a statevector.
        discarded: The sum of the weights that truncation dropped.
    """

    figures: dict[str, Figure]
    energy: float
    variance: float | None
    basis: str
    weight: float | None
    populations: Populations
    bond: int | None = None
    discarded: float = 0.0
    converged: bool = True
    warnings: tuple[str, ...] = ()


def checked_reference(problem: Problem, target: float) -> Reference:
    """A reference whose error is well below the target, at up to ten times the usual work."""
    reference = Reference(problem, tolerance=min(TOLERANCE, max(target / 20, TOLERANCE / 10)))
    if not reference.weight:
        raise empty_window_error(reference.density, problem.window)
    return reference


def vector_findings(reference: Reference, outcome: Outcome) -> Findings:
    hamiltonian, state = reference.problem.hamiltonian, outcome.state
    comparison = reference.compare(state)
    moved = apply_hamiltonian(hamiltonian, state)
    mean = float(np.vdot(state, moved).real)
    # In stretches, since a third vector may not fit.
    for start in range(0, len(state), 1 << 16):
        moved[start : start + (1 << 16)] -= mean * state[start : start + (1 << 16)]
    return Findings(
        {
            "infidelity": Figure.of(comparison.infidelity, comparison.infidelity_error),
            "leakage": Figure.of(comparison.leakage, comparison.leakage_error),
            "success_probability": Figure.of(outcome.success_probability, 0.0),
        },
        mean + hamiltonian.constant,
        float(np.vdot(moved, moved).real),
        comparison.basis,
        float(reference.weight),
        lambda: (reference.density, reference.populations(state)),
    )
