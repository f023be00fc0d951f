"""The content of ``report.json``."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, cast

from qss_compiler.circuits.counts import (
    block_uses,
    count_by_part,
    count_gates,
    depth,
    two_qubit_until_failure,
)
from qss_compiler.circuits.fault_tolerant import fault_tolerant_costs
from qss_compiler.circuits.program import Program
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.options import Target
from qss_compiler.planning.plan import MEASURES, Plan, Prediction
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import task
from qss_compiler.result_types import Report
from qss_compiler.spectra.provenance import EXACT, LANCZOS
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.documents import stamped
from qss_compiler.storage.folder import REPORT_VERSION


def built(problem: Problem, plan: Plan) -> Compiled:
    """The plan's circuit with its report."""
    program = assemble(problem, plan)
    return Compiled(problem, program, make_report(problem, plan, program))


@task("Counting gates")
def make_report(problem: Problem, plan: Plan, program: Program) -> Report:
    """Everything known of a circuit. It reads only the program's shape, never its angles."""
    counts = count_gates(program)
    uses = block_uses(program)
    body: dict[str, Any] = {
        "qubits": program.num_qubits,
        "method": plan.method,
        "recipe": plan.recipe,
        "optimize": plan.optimize,
        "problem": {
            "hamiltonian": problem.description,
            "system_qubits": problem.num_qubits,
            "terms": len(problem.hamiltonian.terms),
            "state": problem.state.description,
            "qubit_order": problem.qubit_order,
            "center": problem.window.center,
            "width": problem.window.width,
        },
        "target": plan.target and _target(plan.target),
        "parameters": _parameters(plan),
        "gates": {
            **counts._asdict(),
            "measurements": program.num_measurements,
            "depth": depth(program),
            "kind": "exact count",
        },
        "queries": {
            "evolution_blocks": sum(stage.blocks for stage in plan.stages),
            "state_preparations": sum(
                count for block, count in uses.items() if block.part == "state_preparation"
            ),
            "reflections": plan.amplification.rounds,
            "evolution_time": sum(stage.evolution_time for stage in plan.stages),
            "kind": "exact count",
        },
        "breakdown": {part: found._asdict() for part, found in count_by_part(program).items()},
        "predicted": plan.predicted and _predicted(plan, plan.predicted, program),
        "bounds": plan.bounds and _bounds(plan, plan.bounds),
        "comparison": [asdict(alternative) for alternative in plan.comparison],
        "fault_tolerant": fault_tolerant_costs(program, synthesis_error=plan.synthesis_error),
        "warnings": [*problem.notices, *plan.warnings],
    }
    if plan.predicted:
        # The planner priced blocks by a bound, and the chosen method's count is now exact.
        for row in body["comparison"]:
            if row["method"] == plan.method and row["two_qubit_per_success"] is not None:
                row |= {key: body["predicted"][key] for key in row if key.startswith("two_qubit")}
    return cast(Report, stamped("report", REPORT_VERSION, body))


def _target(target: Target) -> dict[str, Any]:
    least = {"min_success": target.min_success} if target.min_success else {}
    return {**target.errors, **least, "default": target.default}


def _parameters(plan: Plan) -> dict[str, Any]:
    first, search = plan.stages[0].polynomial, plan.amplification
    filters = plan.stages[1:] if search.rounds and plan.stages[1:] else plan.stages
    last = max((stage.polynomial for stage in filters), key=lambda polynomial: polynomial.time)
    return {
        "tau": last.tau,
        "degree": last.degree,
        "filter_center": last.profile.center,
        "filter_width": last.profile.width,
        "blur": last.profile.blur,
        "taper": last.profile.taper,
        "coarse_reflections": _coarse(first) if plan.stages[1:] and search.rounds else None,
        "amplification": search.kind,
        "rounds": search.rounds,
        "search_degree": 2 * search.rounds + 1,
        **dict.fromkeys(("matched_weight", "p_star", "delta")) | search.parameters(),
        "trotter_order": last.formula.order,
        "trotter_steps": last.formula.steps,
        "control": last.formula.control,
        "work_qubits": plan.work_qubits,
        "solver": plan.solver,
        "stages": [_stage(stage) for stage in plan.stages],
    }


def _stage(stage: Stage) -> dict[str, Any]:
    polynomial, formula = stage.polynomial, stage.polynomial.formula
    half = polynomial.half_series() if polynomial.profile.free else None
    return {
        "kind": stage.kind,
        "rounds": stage.amplification.rounds,
        "tau": polynomial.tau,
        **_coarse(polynomial),
        "trotter_order": formula.order,
        "trotter_steps": formula.steps,
        "coefficients": None if half is None else [[c.real, c.imag] for c in half.tolist()],
    }


def _coarse(polynomial: Polynomial) -> dict[str, float]:
    shape = {key: getattr(polynomial.profile, key) for key in ("center", "width", "taper")}
    return {"degree": polynomial.degree, **shape}


def _predicted(plan: Plan, predicted: Prediction, program: Program) -> dict[str, Any]:
    spectrum, is_model = predicted.provenance.description, predicted.provenance.is_model
    success = f"model estimate: exact evolution on {spectrum}"
    errors = dict.fromkeys(MEASURES, f"{success}, plus a model of Trotter error")
    if predicted.simulated:
        success = "simulated: the Trotter blocks"
        against = {"mps": "return amplitudes of matrix-product states"}.get(
            predicted.checked_by or ""
        )
        own = spectrum if predicted.provenance in (EXACT, LANCZOS) else "a reference state"
        found = (m for m in MEASURES if m not in predicted.modelled)
        errors |= dict.fromkeys(found, f"{success}, against {against or own}")
    return {
        "infidelity": predicted.infidelity.total,
        "leakage": predicted.leakage.total,
        "success_probability": predicted.success_probability,
        "two_qubit_per_success": count_gates(program).two_qubit / predicted.success_probability,
        "two_qubit_with_restart": two_qubit_until_failure(program, predicted.survival)
        / predicted.success_probability,
        "window_weight": plan.window_weight,
        "window_weight_error": plan.window_weight_error,
        "spectrum": predicted.provenance.name,
        "checked_by": predicted.checked_by,
        "reference_error": predicted.reference_error,
        "basis": {
            **errors,
            "success_probability": success,
            "window_weight": f"{'model estimate' if is_model else 'simulated'}: {spectrum}",
        },
        "split": {"infidelity": asdict(predicted.infidelity), "leakage": asdict(predicted.leakage)},
    }


def _bounds(plan: Plan, bounds: dict[str, float]) -> dict[str, Any]:
    exact = plan.predicted and plan.predicted.provenance is EXACT
    rests_on = EXACT.description if exact else "an estimate of the spectrum"
    return {**bounds, "kind": f"bound for exact evolution, with edge_weight from {rests_on}"}
