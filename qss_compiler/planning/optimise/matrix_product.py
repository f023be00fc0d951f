"""The check of a plan's gates on a matrix-product state, for chains too long for a simulator.

The output's return amplitude gives its leakage, and its overlaps with the evolved psi give its
infidelity. Both come with an error, and the check says nothing where that is too large to tell.
"""

from __future__ import annotations

import math
from dataclasses import replace

from qss_compiler.errors import QssError
from qss_compiler.mps.energy import energy_moments
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.optimise.check import Check
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.prices import CxCosts
from qss_compiler.simulation.matrix_product import MpsOutcome, run_mps
from qss_compiler.simulation.mps_errors import output_spectrum, spectral_errors, widened
from qss_compiler.spectra.reference import Comparison
from qss_compiler.spectra.sources.matrix_product import matrix_product_spectrum
from qss_compiler.spectra.sources.source import Estimate

_CIRCUIT_SHARE, _SPECTRUM_SHARE = 0.1, 0.2
"""The shares of the budget for the circuit and for each error. A plan may need a few checks."""

_GATE_WORK = 1e-4
"""The least work for a CX, in the two runs that any answer needs."""

_DISTANCE, _HOPELESS = 0.04, 0.1
"""The output's error that is aimed at, over the target's root, and a discarded weight from which
no larger bond will reach that."""

_TELLING = 1 / 3
"""An error of up to this share of the target is small enough to judge a plan by."""


def on_matrix_product(modelled: Check) -> Check | None:
    """The same stages, simulated. None if that is beyond the budget, or too rough to tell."""
    model = modelled.score.model
    problem, options = model.spectral.problem, model.options
    if not (outcome := _output(modelled)):
        return None
    mean, variance = energy_moments(problem.hamiltonian, outcome.state)
    work, found = _SPECTRUM_SHARE * options.check_budget, dict[str, Estimate]()
    if variance and "infidelity" in options.targets:
        if both := spectral_errors(problem, outcome.state, (mean, variance), 2 * work):
            found = {"infidelity": both.infidelity, "leakage": both.leakage}
    elif variance:
        least = options.error / 2
        if after := output_spectrum(problem, outcome.state, (mean, variance), work, least):
            inside = after.weight(problem.window)
            found = {"leakage": Estimate(1 - inside.value, inside.error)}
    if not found:
        return None
    ranges = {m: widened(v - e, v + e, outcome.distance) for m, (v, e) in found.items()}
    found = {m: Estimate(max(v, 0.0), ranges[m][1] - max(v, 0.0)) for m, (v, _) in found.items()}
    misses = any(ranges[m][0] > target for m, target in options.targets.items())
    if not misses and any(found[m].error > _TELLING * t for m, t in options.targets.items()):
        return None
    infidelity, leakage = found.get("infidelity", Estimate(math.nan, 0.0)), found["leakage"]
    error, success = max(infidelity.error, leakage.error), outcome.success_probability
    both_errors = Comparison(infidelity.value, leakage.value, error, "mps")
    return replace(
        modelled,
        errors={m: (float(found[m].value), ranges[m][1]) for m in options.targets},
        survival=(*(max(share, success) for share in modelled.survival[:-1]), success),
        least_success=max(success - outcome.success_error, 1e-30),
        by="mps",
        compare=lambda: both_errors,
    )


def _output(check: Check) -> MpsOutcome | None:
    model = check.score.model
    problem, options, costs = model.spectral.problem, model.options, CxCosts(model.spectral.problem)
    work = _CIRCUIT_SHARE * options.check_budget
    if _GATE_WORK * sum(stage.cost(costs)[0] for stage in check.stages) >= work:
        return None
    if not (source := matrix_product_spectrum(problem.hamiltonian, problem.state)):
        return None
    distance = _DISTANCE * math.sqrt(options.error)
    try:
        program = assemble(problem, Plan(method="", stages=check.stages))
        outcome = run_mps(program, source.state.sites, distance, work, work, _HOPELESS)
    except QssError:
        return None
    return outcome if 2 * outcome.distance <= _TELLING * math.sqrt(options.error) else None
