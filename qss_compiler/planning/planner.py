"""Choose the method and every parameter for a problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from qss_compiler.circuits.program import Program
from qss_compiler.circuits.trotter import ProductFormula, evolution
from qss_compiler.errors import QssError
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.methods.paper import paper_plan
from qss_compiler.planning.model.cost_model import Landscape, Score
from qss_compiler.planning.model.spectral_model import Knowledge, learn
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.obstacles import check_edges, unmet
from qss_compiler.planning.optimise.calibration import Result, modelled, tuned
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Alternative, ErrorBudget, Plan, Prediction, Search
from qss_compiler.planning.polynomials import FILTER_HEADROOM
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import task, track
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.reversed_label import reversal_advice

METHODS = ("measure", "filter", "reflection")
"""In order of preference at equal cost."""

_CONTENDER = {"exact": 1.7, "lanczos": 1.3}
"""A plan is simulated if the model puts its cost within this factor of the cheapest. The model is
rougher on a few separate levels, where a trial is also cheap."""


def make_plan(problem: Problem, options: Options, failed: Mapping[str, str] = {}) -> Plan:
    """The paper's plan, or the cheapest that meets the target.

    ``failed`` has the methods whose circuits could not be built, each with the reason.
    """
    with task("Planning"):
        if options.recipe == "paper":
            plan = paper_plan(problem, options)
        else:
            plan = _optimal_plan(problem, options, dict(failed))
    weight, warnings = plan.window_weight, list(plan.warnings)
    p_star = plan.search.weight if plan.recipe == "paper" else options.p_star
    if p_star and weight is not None and weight < p_star * (1 - 1e-9):
        warnings.append(
            f"p* = {p_star:.3g} is above the window's weight, about {weight:.3g}, "
            "so the search has no guarantee. Give a --p-star below that weight."
        )
    if weight is not None and (advice := reversal_advice(problem, weight)):
        warnings.append(f"The state has weight {weight:.3g} in the window. {advice}")
    return replace(plan, warnings=tuple(warnings))


def planned_program(problem: Problem, options: Options, *, solve: bool) -> tuple[Plan, Program]:
    """The best plan whose circuit can be built, and that circuit."""
    failed: dict[str, str] = {}
    plan = make_plan(problem, options)
    while True:
        try:
            return plan, assemble(problem, plan, solve=solve)
        except QssError as error:
            failed[plan.method] = str(error)
            rivals = {row.method for row in plan.comparison if row.two_qubit_per_success}
            if rivals <= failed.keys():
                raise
        plan = make_plan(problem, options, failed)


def _optimal_plan(problem: Problem, options: Options, failed: dict[str, str]) -> Plan:
    error = min(options.targets.values())
    knowledge = learn(problem, p_star=options.p_star, tolerance=options.tolerance)
    check_edges(knowledge, options)
    if 1 - knowledge.weight < error / 2 and not knowledge.is_model and not options.set_by_hand:
        return _nothing_to_filter(knowledge, options)
    order = options.trotter_order or 2
    smallest = ProductFormula(
        order, options.trotter_steps or 1, "plain" if order == 1 else "direction"
    )
    evolution(problem.hamiltonian).check_fits(smallest)
    methods = [method for method in METHODS if options.method in ("auto", method)]
    if options.solver == "pyqsp" and "reflection" in methods:
        methods.remove("reflection")
    results, rough = _results(knowledge, options, [m for m in methods if m not in failed], failed)
    chosen = min(results, key=_rank, default=None)
    if chosen is None and failed:
        raise QssError(next(iter(failed.values())))
    warnings = [f"The {method} method was passed over. {why}" for method, why in failed.items()]
    if chosen is None or not chosen.met:
        message = unmet(knowledge, options, chosen.predicted if chosen else None)
        # Someone who sets the degree and no target wants that circuit, whatever its error.
        if chosen is None or options.has_target or options.min_success or not options.degree:
            raise QssError(message)
        warnings.append(message)
    if knowledge.reference and not chosen.predicted.simulated:
        warnings.append("The circuit is too long to try out, so its Trotter error is a model's.")
    ranked = sorted(results, key=_rank) + sorted(rough, key=_rank)
    comparison = tuple(_alternative(method, ranked, method in failed) for method in methods)
    return replace(chosen.plan, comparison=comparison, warnings=tuple(warnings))


def _results(
    knowledge: Knowledge, options: Options, methods: list[str], failed: dict[str, str]
) -> tuple[list[Result], list[Result]]:
    """The plans to choose from, and those that were too dear to be worth simulating.

    Searches share nothing, so a plan is the same whether its method is asked for or chosen.
    """
    model = TrotterModel(knowledge.problem)
    best_passed = knowledge.weight / (1 - min(options.targets.values()))
    landscapes = [
        Landscape(knowledge, options, method, model)
        for method in methods
        if method != "measure" or options.least_success <= best_passed
    ]
    # These flags describe a circuit with one polynomial.
    if "reflection" in methods and not (options.degree or options.blur or options.delta):
        landscapes.append(Landscape(knowledge, options, "reflection", model, staged=True))
    firsts: list[tuple[Score, Optimiser]] = []
    for optimiser in track(map(Optimiser, landscapes), "Comparing methods", len(landscapes)):
        if optimiser.landscape.staged and firsts and _is_minimal(*firsts[-1]):
            continue
        if first := optimiser.best():
            firsts.append((first, optimiser))
    if not knowledge.reference:
        return [modelled(optimiser.landscape, first) for first, optimiser in firsts], []
    firsts.sort(key=lambda pair: pair[0].rank)
    results: list[Result] = []
    rough = []
    for first, optimiser in firsts:
        cheapest = min((result.cost for result in results if result.met), default=None)
        bar = max(cheapest or 0, _CONTENDER[knowledge.basis] * firsts[0][0].cost)
        if cheapest is None or (first.excess <= 0 and first.cost <= bar):
            try:
                results.append(tuned(optimiser, first))
            except QssError as error:
                failed[optimiser.landscape.method] = str(error)
        else:
            rough.append(modelled(optimiser.landscape, first))
    return results, rough


def _is_minimal(score: Score, optimiser: Optimiser) -> bool:
    """Whether this is a search by reflections so short that a filter after it can't pay."""
    blocks = 2 * score.point.degree * score.point.search.rounds
    return optimiser.landscape.method == "reflection" and score.excess <= 0 and blocks <= 6


def _rank(result: Result) -> tuple[bool, float, int]:
    worth = result.cost if result.met else result.predicted.infidelity.total
    return not result.met, worth, METHODS.index(result.plan.method)


def _alternative(method: str, ranked: list[Result], failed: bool) -> Alternative:
    result = next((r for r in ranked if r.met and r.plan.method == method), None)
    if result is None:
        return Alternative(method, None, None, "can't be built" if failed else "misses the target")
    note = "simulated" if result.predicted.simulated else "model estimate"
    return Alternative(method, result.cost, result.predicted.success_probability, note)


def _nothing_to_filter(knowledge: Knowledge, options: Options) -> Plan:
    """psi meets the target as it is, so the polynomial is a constant."""
    window = knowledge.problem.window
    method = "measure" if options.method == "auto" else options.method
    outside = ErrorBudget(1 - knowledge.weight, 0.0, 0.0)
    success = 1.0 if method == "reflection" else (1 - FILTER_HEADROOM) ** 2
    return Plan(
        method=method,
        tau=1 / window.width,
        degree=0,
        formula=ProductFormula(2, 1, "direction"),
        profile=Profile(window.center, window.width),
        search=Search(),
        window_weight=knowledge.weight,
        predicted=Prediction(outside, outside, success, knowledge.basis, simulated=True),
        warnings=("The state is already inside the window, so the circuit only prepares it.",),
    )
