"""What noise makes of a compiled circuit, from the stages that its report lists."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.errors import QssError
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.noise.diffusion import (
    EnergyDiffusion,
    Passing,
    Shots,
    StageNoise,
    merged,
)
from qss_compiler.planning.options import Options
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.profiles import Profile
from qss_compiler.storage.compiled import Compiled


def diffusion_for(compiled: Compiled) -> EnergyDiffusion | None:
    """None unless the report has stages that filter psi, and psi's spectrum is within reach."""
    report: Mapping[str, Any] = compiled.report
    stages, target = report.get("parameters", {}).get("stages"), report.get("target") or {}
    if not (stages and report.get("predicted")) or "element" in report:
        return None
    errors = {name: target.get(name) for name in ("infidelity", "leakage")}
    return _diffusion(compiled.problem, Options.parse(errors).tolerance)


@lru_cache(maxsize=4)
def _diffusion(problem: Problem, tolerance: float) -> EnergyDiffusion | None:
    try:
        spectral = estimate_spectrum(problem, p_star=None, tolerance=tolerance)
    except QssError:
        return None
    return EnergyDiffusion(problem, spectral.density)


def accepted_shots(
    diffusion: EnergyDiffusion,
    report: Mapping[str, Any],
    noise: Sequence[StageNoise],
    energy: float | None,
) -> Shots:
    """``noise`` is that up to each flag and then after the last, and ``energy`` the ideal one."""
    stages, predicted = report["parameters"]["stages"], report["predicted"]
    passing = [_passing(diffusion, stage, report["parameters"]["blur"]) for stage in stages]
    if stages[0]["rounds"]:
        passed = float(diffusion.start @ np.prod([each.shares for each in passing], axis=0))
        gain = predicted["success_probability"] / max(passed, 1e-300)
        passing[0] = passing[0]._replace(shares=gain * passing[0].shares)
    # Only a first stage has several flags.
    first = max(len(noise) - len(stages), 0)
    groups = [list(noise[:first]), *([each] for each in noise[first:-1])]
    groups[-1].append(noise[-1])
    ideal = predicted["success_probability"], 1 - predicted["leakage"], energy
    return diffusion.accepted(passing, [merged(group) for group in groups], ideal)


def _passing(diffusion: EnergyDiffusion, stage: Mapping[str, Any], blur: float) -> Passing:
    formula = ProductFormula.cheapest(stage["trotter_order"], stage["trotter_steps"])
    if stage["kind"] == "cosine":
        batch = diffusion.cosine(formula, np.array([stage["tau"] / 2]), np.array([stage["center"]]))
        return Passing(batch.shares[0], batch.scattered[0])
    free = tuple(complex(*pair) for pair in stage["coefficients"] or ())
    profile = Profile(stage["center"], stage["width"], blur or 0.0, stage["taper"], free)
    return diffusion.filter(Polynomial(formula, stage["tau"], stage["degree"], profile))
