"""Parameters as the paper's numerics choose them, with its misprints mended."""

from __future__ import annotations

import math
from dataclasses import replace

from qss_compiler.circuits.trotter import ProductFormula
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_ESTIMATED_DEGREE, MAX_ROUNDS
from qss_compiler.planning.model.response import reflection_response
from qss_compiler.planning.model.spectral_model import Knowledge, clipped, learn
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import ErrorBudget, Plan, Prediction, Search, rounded
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.qsp.angles import HEADROOM
from qss_compiler.qsp.profiles import Profile
from qss_compiler.qsp.search import fixed_point_delta, fixed_point_rounds

WIDENING = 8
"""h. The box is wider than the window by h B."""

DELTA = math.sqrt(1e-3)

_EXACT_QUBITS = 12
"""The recipe needs no spectrum, so it spends no more than a small diagonalisation on one."""

_DOUBTFUL_WEIGHT = 1e-3

_PREDICTED_WORK = 3e7
"""Operations on grid points and nodes, past which no errors are predicted."""


def paper_plan(problem: Problem, options: Options) -> Plan:
    """The paper's plan, with its errors under the best spectrum that is quick to get."""
    knowledge = learn(problem, p_star=options.p_star, most_qubits=_EXACT_QUBITS)
    if knowledge.is_model and knowledge.weight < _DOUBTFUL_WEIGHT:
        # A model's tail runs on past the last level, so this window may well be empty.
        knowledge = learn(problem, p_star=options.p_star)
    spread = math.sqrt(knowledge.density.variance)
    p_star = options.p_star or (
        rounded(min(1.0, 0.1 * problem.window.width / spread)) if spread else 1.0
    )
    plan = paper_parameters(problem, replace(options, p_star=p_star))
    warnings = []
    if options.has_target or options.min_success:
        warnings.append("The paper's recipe takes no target, so the one given was not used.")
    if WIDENING * plan.profile.blur > problem.window.width:
        warnings.append(
            f"The blur widens the window by {WIDENING * plan.profile.blur:.3g}, more than its own "
            "width, so much of the output may lie outside it. A smaller B or p* narrows it: set "
            "one with --blur or --p-star."
        )
    plan = replace(plan, warnings=tuple(warnings))
    if knowledge.basis == "assumed":
        return plan
    return replace(
        plan,
        window_weight=knowledge.weight,
        predicted=_prediction(knowledge, plan),
        bounds=_bounds(knowledge, plan),
    )


def paper_parameters(problem: Problem, options: Options) -> Plan:
    """The numbers alone, from ``options.p_star`` and whatever else is set by hand."""
    assert options.p_star is not None
    hamiltonian = problem.hamiltonian
    norm = hamiltonian.one_norm or problem.window.width
    tau = options.tau or math.pi / (2 * norm)
    rounds = fixed_point_rounds(options.p_star, options.delta or DELTA)
    blur = options.blur or 1 / ((2 * rounds + 1) ** 2 * tau)
    degree = options.degree or math.ceil(min(5 / (blur * tau), 1e30) * (1 - 1e-12))
    if rounds > MAX_ROUNDS or degree > MAX_ESTIMATED_DEGREE:
        raise QssError(
            f"With p* = {options.p_star:.3g} the paper's recipe needs {rounds:.3g} rounds of "
            f"degree {degree:.3g}. The limits are {MAX_ROUNDS:,} and {MAX_ESTIMATED_DEGREE:,}. "
            "Widen the window, or set a larger p* or B with --p-star or --blur."
        )
    middle = hamiltonian.constant
    low, high = clipped(problem.window, middle - 2 * norm, middle + 2 * norm)
    return Plan(
        method="reflection",
        recipe="paper",
        tau=tau,
        degree=degree,
        formula=ProductFormula(options.trotter_order or 2, options.trotter_steps or 1, "plain"),
        profile=Profile((low + high) / 2, high - low + WIDENING * blur, blur=blur),
        search=Search("fixed_point", rounds, options.p_star),
    )


def _prediction(knowledge: Knowledge, plan: Plan) -> Prediction | None:
    grid, nodes = knowledge.spectrum.sizes(plan.profile, plan.tau, plan.degree)
    if grid + nodes * plan.search.rounds > _PREDICTED_WORK:
        return None
    samples = knowledge.spectrum.sample(plan.profile, plan.tau, plan.degree)
    ideal = reflection_response(samples, plan.search)
    step_time = plan.formula.step_time(plan.tau)
    added = min(1.0, TrotterModel(knowledge.problem).error(plan.formula.order, step_time))
    return Prediction(
        ErrorBudget(ideal.infidelity - ideal.aliasing, ideal.aliasing, added),
        ErrorBudget(ideal.leakage - ideal.aliasing, ideal.aliasing, added),
        ideal.passed,
        knowledge.basis,
    )


def _bounds(knowledge: Knowledge, plan: Plan) -> dict[str, float] | None:
    """The supplement's bounds with their constants kept, for exact evolution.

    They need p_A >= p_*, and no image of the widened window on the spectrum.
    """
    hamiltonian, window = knowledge.problem.hamiltonian, knowledge.problem.window
    rounds, margin = plan.search.rounds, WIDENING * plan.profile.blur
    reach = abs(window.center - hamiltonian.constant) + hamiltonian.one_norm
    wraps = reach + window.width / 2 + margin > 2 * math.pi / plan.tau
    if wraps or knowledge.weight < plan.search.weight:
        return None
    widened = knowledge.density.weight(Window(window.center, window.width + 2 * margin))
    edge_weight = max(0.0, widened - knowledge.weight)
    first, decay = plan.degree + 1, (plan.profile.blur * plan.tau) ** 2 / 2
    tail = math.exp(-decay * first**2) / max(-math.expm1(-decay * first), 1e-300)
    truncation = min(1.0, 4 / (math.pi * first) * tail)
    smoothing = math.exp(-(WIDENING**2) / 8)
    delta = fixed_point_delta(plan.search.weight, rounds)
    distance = (math.sqrt(2) + 2 * rounds) * math.sqrt(edge_weight)
    distance += rounds * (2 * smoothing + 3 * truncation + HEADROOM)
    error = min(1.0, delta + distance) ** 2
    return {
        "search_error": delta**2,
        "truncation": truncation,
        "smoothing": smoothing,
        "edge_weight": edge_weight,
        "infidelity": error,
        "leakage": error,
        "failure_probability": min(1.0, 2 * distance),
    }
