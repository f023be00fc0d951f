"""Plans made as they are for large systems, checked where the truth can be had.

Problems of 16 to 20 qubits are planned on a spectrum from a matrix-product state, with the local
model as their only check, and then simulated. Free fermions on 100 sites are planned in the
same way, on their usual source, and put to their exact spectrum.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import qss_compiler as qss
from benchmarks.free_fermions import exact_density
from benchmarks.harness import table
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import make_plan
from qss_compiler.spectra.sources.choice import spectral_density

SYSTEMS = (
    ("xxz:20,chain", "0" * 10 + "1" * 10),
    ("hubbard:8,chain", "neel"),
    ("xxz:16,chain,disorder=6,seed={seed}", "neel"),
    ("heisenberg:2x8", "neel"),
    ("ising:16", "r"),
    ("pxp:20,chain", "neel"),
    ("xy:20,chain,disorder=3,seed={seed}", "0" * 15 + "1" * 5),
    ("ising:16,chain,g=-2.5,h=0.2", "+"),
    ("ising:4x4", "0"),
    ("xxz:16,chain", "dimers"),
)
TARGETS = (
    {"leakage": 0.01},
    {"leakage": 0.05, "min_success": 0.5},
    {"leakage": 0.003},
    {"infidelity": 0.15},
    {"leakage": 0.02, "min_success": 0.3},
    {"leakage": 0.1},
)
COUNT = len(SYSTEMS)

FREE_FERMIONS = (
    ("ising:100,chain,h=0", "0", -0.5, {"infidelity": 0.05}),
    ("ising:100,chain,h=0,g=4", "+", -0.5, {"leakage": 0.01, "min_success": 0.5}),
    ("xy:100,chain,gamma=0.5,h=1", "01", 1.0, {"leakage": 0.001}),
)
"""Each with its window's distance from the mean, in spreads, and its target."""


def seeded(seed: int) -> tuple[str, str, dict[str, float], dict[str, float]]:
    """The window is 0.3 to 1 spread wide, near an energy drawn from the state."""
    rng = np.random.default_rng(seed)
    model, state = SYSTEMS[seed % len(SYSTEMS)]
    draft = qss.make_problem(model := model.format(seed=seed), state, center=0, width=1)
    density = spectral_density(draft.hamiltonian, draft.state, resolution=0.2)
    width = math.sqrt(density.variance) * rng.uniform(0.3, 1)
    center = rng.choice(density.energies, p=density.weights) + width * rng.uniform(-0.45, 0.45)
    target = TARGETS[(seed + seed // len(SYSTEMS) * (len(SYSTEMS) + 1)) % len(TARGETS)]
    return model, state, {"center": round(center, 3), "width": round(width, 3)}, target


def small_systems(seeds: range) -> Iterator[tuple[object, ...]]:
    warned = silent = 0
    for model, state, window, target in map(seeded, seeds):
        problem = qss.make_problem(model, state, **window)
        blind = qss.compile(
            qss.make_problem(model, state, spectrum="mps", **window), **target, check_budget=0
        )
        found = qss.verify(replace(blind, problem=problem))
        doubted, met = bool(blind.report["warnings"]), found["target"]["met"]
        warned, silent = warned + doubted, silent + (not (met or doubted))
        measure = next(iter(target))
        shown = ", ".join(f"{name} {value:g}" for name, value in target.items())
        verdict = ("met" if met else "MISSED") + ", warned" * doubted
        yield (
            model,
            *window.values(),
            shown,
            found[measure],
            found["success_probability"],
            verdict,
        )
    print(f"\n{len(seeds)} problems: {silent} missed without a warning, {warned} warned about.")


def free_fermions() -> Iterator[tuple[object, ...]]:
    for model, state, distance, target in FREE_FERMIONS:
        draft = qss.make_problem(model, state, center=0, width=1)
        exact = exact_density(draft.hamiltonian, draft.state, blur=0.02)
        mean = exact.weights @ exact.energies
        spread = math.sqrt(exact.weights @ (exact.energies - mean) ** 2)
        problem = qss.make_problem(model, state, center=round(mean + distance * spread, 1), width=4)
        plan = make_plan(problem, Options(**target, check_budget=0))
        costs = CostModel.of(estimate_spectrum(problem, p_star=None), Options(**target))
        inside = exact.weights * problem.window.contains(exact.energies)
        nodes = Nodes(exact.energies, inside, exact.weights - inside, 0 * inside)
        amplitudes = 1.0
        for stage in plan.stages:
            # A stage is centred where its Trotter steps move the window, and these are exact.
            center = stage.polynomial.profile.center - costs.shift(stage.polynomial)[0]
            amplitudes *= stage.response(nodes, exact.energies - center, math.inf).amplitude
        passed = exact.weights @ np.abs(amplitudes) ** 2
        errors = {
            "infidelity": 1 - abs(inside @ amplitudes) ** 2 / inside.sum() / passed,
            "leakage": nodes.outside @ np.abs(amplitudes) ** 2 / passed,
        }
        measure, limit = next(iter(target.items()))
        trotter = getattr(plan.predicted, measure).trotter
        success = plan.stages[-1].success(passed, None)
        yield (
            model,
            problem.window.center,
            plan.predicted.provenance.name,
            f"{measure} {limit:g}",
            errors[measure],
            trotter,
            success,
            plan.predicted.success_probability,
        )


def main() -> None:
    seeds = range(*map(int, sys.argv[1:] or [COUNT]))
    header = ["Model", "Centre", "Width", "Target", "Error", "Success", "Verdict"]
    table("Planned without exact spectra", header, small_systems(seeds))
    if not sys.argv[1:]:
        header = ["Model", "Centre", "Source", "Target", "Exact error", "Trotter, modelled"]
        table("Free fermions, width 4", [*header, "Exact success", "Predicted"], free_fermions())


if __name__ == "__main__":
    main()
