"""What the matrix-product engine can say about a circuit's output, and what it can't."""

from __future__ import annotations

import math
from dataclasses import replace

from qss_compiler.circuits.program import Program
from qss_compiler.mps.energy import energy_moments
from qss_compiler.problem.problem import Problem
from qss_compiler.simulation.findings import Figure, Findings, checked_reference, vector_findings
from qss_compiler.simulation.matrix_product import MpsOutcome, run_mps, sites_for
from qss_compiler.simulation.mps_errors import leakage_bounds, spectral_errors, widened
from qss_compiler.simulation.outcome import Outcome
from qss_compiler.spectra.provenance import MATRIX_PRODUCT
from qss_compiler.spectra.reference_limits import reference_fits

VECTOR_QUBITS = 20
"""Up to this size the output is written out in full, and compared with the reference state."""

_SHARE = 0.04
"""The state's error that is aimed at, over the target's root. It moves a figure by twice that."""

_USEFUL = 0.005
"""A value is given if its error is within this, or within half of itself."""

_MEASURES = ("infidelity", "leakage")


def mps_findings(program: Program, problem: Problem, target: float) -> Findings:
    """``target`` is the smallest infidelity or leakage that the output is held to, or 1."""
    small = problem.num_qubits <= VECTOR_QUBITS and reference_fits(problem)
    reference = checked_reference(problem, target) if small else None
    outcome = run_mps(program, sites_for(problem.hamiltonian), _SHARE * math.sqrt(min(target, 0.1)))
    success = outcome.success_probability
    if reference:
        found = vector_findings(reference, Outcome(outcome.state.vector(), success))
    else:
        found = _without_reference(problem, outcome)
    figures = {key: _widened(found.figures[key], outcome.distance) for key in _MEASURES}
    figures["success_probability"] = Figure.of(success, outcome.success_error)
    found = replace(
        found, figures=figures, bond=outcome.state.bond, discarded=float(outcome.discarded)
    )
    if outcome.converged:
        return found
    warning = (
        f"The simulation has not converged: at bond dimension {outcome.state.bond} it discards a "
        f"weight of {outcome.discarded:.2g}, and its state is off by about {outcome.distance:.2g} "
        "in norm. The success probability and the energy may be wrong. Verify a smaller instance "
        "of the same problem, or a wider window."
    )
    unknown = Figure(None, None, reason="The simulation has not converged.")
    figures |= dict.fromkeys(_MEASURES, unknown)
    figures["success_probability"] = Figure(success, 1.0)
    return replace(found, figures=figures, converged=False, warnings=(warning,))


def _without_reference(problem: Problem, outcome: MpsOutcome) -> Findings:
    mean, variance = energy_moments(problem.hamiltonian, outcome.state)
    energy = mean + problem.hamiltonian.constant
    low, high = leakage_bounds(problem.window, energy, variance)
    spectral = None
    if outcome.converged and variance:
        spectral = spectral_errors(problem, outcome.state, (mean, variance))
    if spectral is None:
        reason = "It takes return amplitudes, which can't be had for this Hamiltonian and state."
        leakage, infidelity = (
            Figure(None, None, low, high, reason),
            Figure(None, None, low, 1, reason),
        )
    else:
        leakage = Figure.of(*spectral.leakage, low, high)
        # Whatever lies outside the window is orthogonal to the target.
        infidelity = Figure.of(*spectral.infidelity, leakage.low)
        infidelity = infidelity._replace(value=max(infidelity.value or 0.0, leakage.value or 0.0))
        infidelity = infidelity._replace(high=max(infidelity.high, leakage.high))
    return Findings(
        {"infidelity": infidelity, "leakage": leakage},
        energy,
        variance,
        MATRIX_PRODUCT.name,
        spectral.weight.value if spectral else None,
        lambda: spectral.densities if spectral else None,
    )


def _widened(figure: Figure, distance: float) -> Figure:
    low, high = widened(figure.low, figure.high, distance)
    if figure.value is None:
        return figure._replace(low=low, high=high)
    error = max(high - figure.value, figure.value - low)
    if error > max(_USEFUL, figure.value / 2):
        reason = "Truncation and the finite time of the return amplitudes leave only a range."
        return Figure(None, None, low, high, reason)
    return Figure(figure.value, error, low, high)
