"""The content of ``report.json``."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from qss_compiler.circuits.counts import block_uses, count_by_part, count_gates, depth
from qss_compiler.circuits.fault_tolerant import fault_tolerant_costs
from qss_compiler.circuits.program import Program
from qss_compiler.planning.methods.paper import DELTA
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Plan, Prediction
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import task
from qss_compiler.qsp.profiles import Profile
from qss_compiler.qsp.search import fixed_point_delta
from qss_compiler.storage.documents import stamped
from qss_compiler.storage.folder import REPORT_VERSION

_SPECTRA = {
    "exact": "the exact spectrum",
    "lanczos": "a Lanczos spectrum",
    "moments": "a spectrum modelled from moments",
    "assumed": "a flat spectrum with weight p* in the window",
}


@task("Counting gates")
def make_report(problem: Problem, options: Options, plan: Plan, program: Program) -> dict[str, Any]:
    """Everything known of a circuit. It reads only the program's shape, never its angles."""
    counts = count_gates(program)
    uses = block_uses(program)
    blocks = sum(count for block, count in uses.items() if block.part == "evolution")
    body: dict[str, Any] = {
        "qubits": program.num_qubits,
        "method": plan.method,
        "recipe": plan.recipe,
        "problem": {
            "hamiltonian": problem.description,
            "system_qubits": problem.num_qubits,
            "terms": len(problem.hamiltonian.terms),
            "state": problem.state.description,
            "qubit_order": problem.qubit_order,
            "center": problem.window.center,
            "width": problem.window.width,
        },
        "target": None if plan.recipe == "paper" else _target(options),
        "parameters": _parameters(plan, options),
        "gates": {
            **counts._asdict(),
            "measurements": program.num_measurements,
            "depth": depth(program),
            "kind": "exact count",
        },
        "queries": {
            "evolution_blocks": blocks,
            "state_preparations": sum(
                count for block, count in uses.items() if block.part == "state_preparation"
            ),
            "reflections": plan.search.rounds,
            "evolution_time": blocks * plan.formula.block_time(plan.tau),
            "kind": "exact count",
        },
        "breakdown": {part: found._asdict() for part, found in count_by_part(program).items()},
        "predicted": plan.predicted and _predicted(plan, plan.predicted, counts.two_qubit),
        "bounds": plan.bounds and _bounds(plan, plan.bounds),
        "comparison": [asdict(alternative) for alternative in plan.comparison],
        "fault_tolerant": fault_tolerant_costs(program, synthesis_error=options.synthesis_error),
        "warnings": [*problem.notices, *plan.warnings],
    }
    if plan.predicted:
        # The planner priced blocks by a bound, and the chosen method's count is now exact.
        for row in body["comparison"]:
            if row["method"] == plan.method and row["two_qubit_per_success"] is not None:
                row["two_qubit_per_success"] = body["predicted"]["two_qubit_per_success"]
    return stamped("report", REPORT_VERSION, body)


def _target(options: Options) -> dict[str, Any]:
    least = {"min_success": options.min_success} if options.min_success else {}
    return {**options.targets, **least, "default": not options.has_target}


def _parameters(plan: Plan, options: Options) -> dict[str, Any]:
    search = plan.search
    p_star = delta = None
    if search.kind == "fixed_point":
        p_star = search.weight
        asked = options.delta or (DELTA if plan.recipe == "paper" else None)
        delta = asked or fixed_point_delta(search.weight, search.rounds)
    return {
        "tau": plan.tau,
        "degree": plan.degree,
        "filter_center": plan.profile.center,
        "filter_width": plan.profile.width,
        "blur": plan.profile.blur,
        "taper": plan.profile.taper,
        "coarse_reflections": plan.coarse and _coarse(*plan.reflecting),
        "amplification": search.kind,
        "rounds": search.rounds,
        "search_degree": 2 * search.rounds + 1,
        "matched_weight": search.weight if search.kind == "matched" else None,
        "p_star": p_star,
        "delta": delta,
        "trotter_order": plan.formula.order,
        "trotter_steps": plan.formula.steps,
        "control": plan.formula.control,
        "work_qubits": plan.work_qubits,
        "solver": plan.solver,
    }


def _coarse(profile: Profile, degree: int) -> dict[str, float]:
    return {
        "degree": degree,
        "center": profile.center,
        "width": profile.width,
        "taper": profile.taper,
    }


def _predicted(plan: Plan, predicted: Prediction, two_qubit: int) -> dict[str, Any]:
    spectrum = _SPECTRA[predicted.spectrum]
    if predicted.simulated:
        errors = f"simulated: the Trotter blocks, against {spectrum}"
        success = "simulated: the Trotter blocks"
    else:
        errors = f"model estimate: exact evolution on {spectrum}, plus a model of Trotter error"
        success = f"model estimate: exact evolution on {spectrum}"
    is_model = predicted.spectrum in ("moments", "assumed")
    return {
        "infidelity": predicted.infidelity.total,
        "leakage": predicted.leakage.total,
        "success_probability": predicted.success_probability,
        "two_qubit_per_success": two_qubit / predicted.success_probability,
        "window_weight": plan.window_weight,
        "spectrum": predicted.spectrum,
        "reference_error": predicted.reference_error,
        "basis": {
            "infidelity": errors,
            "leakage": errors,
            "success_probability": success,
            "window_weight": f"{'model estimate' if is_model else 'simulated'}: {spectrum}",
        },
        "split": {"infidelity": asdict(predicted.infidelity), "leakage": asdict(predicted.leakage)},
    }


def _bounds(plan: Plan, bounds: dict[str, float]) -> dict[str, Any]:
    source = "the exact spectrum" if plan.predicted and plan.predicted.spectrum == "exact" else None
    rests_on = source or "an estimate of the spectrum"
    return {**bounds, "kind": f"bound for exact evolution, with edge_weight from {rests_on}"}
