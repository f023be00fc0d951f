"""Choose the method and every parameter for a problem."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from qss_compiler.checks import one_of
from qss_compiler.circuits.program import Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option
from qss_compiler.planning import methods as method_files
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.methods.paper import check_paper_options, paper_plan
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.model.spectral_model import SpectralModel, estimate_spectrum
from qss_compiler.planning.obstacles import check_edges, unmet
from qss_compiler.planning.optimise.calibration import Result, calibrate_plan, modelled
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Alternative, ErrorBudget, Plan, Prediction
from qss_compiler.planning.polynomials import FILTER_HEADROOM, Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import task, track
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.provenance import EXACT
from qss_compiler.spectra.reversed_label import reversal_advice

_CONTENDER, _LEVEL_CONTENDER = 1.3, 1.7
"""A plan is simulated if the model puts its cost within this factor of the cheapest. The model is
rougher on a few separate levels, where a trial is also cheap."""


def methods_for(options: Options) -> list[Method]:
    """The methods that the options leave to compare. It refuses options that leave none."""
    files = pkgutil.iter_modules(method_files.__path__, f"{method_files.__name__}.")
    modules = [importlib.import_module(file.name) for file in files]
    known = sorted((m.METHOD for m in modules if hasattr(m, "METHOD")), key=lambda m: m.preference)
    one_of("method", options.method, dict.fromkeys(["auto", *(each.name for each in known)]))
    check_paper_options(options)
    named = [each for each in known if options.method in ("auto", each.name)]
    solvable = [each for each in named if each.is_real or options.solver != "pyqsp"]
    if not solvable or (options.recipe, options.solver) == ("paper", "pyqsp"):
        raise QssError(
            "pyqsp solves real polynomials, and an energy reflection is complex. "
            f"Use {option('method', 'filter')} or measure, or leave out {option('solver')}."
        )
    return solvable


def make_plan(problem: Problem, options: Options, failed: Mapping[str, str] = {}) -> Plan:
    """The paper's plan, or the cheapest that meets the target.

    ``failed`` has the methods whose circuits could not be built, each with the reason.
    """
    methods = methods_for(options)
    with task("Planning"):
        if options.recipe == "paper":
            plan = paper_plan(problem, options)
        else:
            plan = _optimal_plan(problem, options, methods, dict(failed))
    weight, warnings = plan.window_weight, list(plan.warnings)
    p_star = options.p_star if plan.target else plan.amplification.weight
    if p_star and weight is not None and weight < p_star * (1 - 1e-9):
        warnings.append(
            f"p* = {p_star:.3g} is above the window's weight, about {weight:.3g}, "
            f"so the search has no guarantee. Give a {option('p_star')} below that weight."
        )
    if weight is not None and (advice := reversal_advice(problem, weight)):
        warnings.append(f"The state has weight {weight:.3g} in the window. {advice}")
    return replace(plan, warnings=tuple(warnings), synthesis_error=options.synthesis_error)


def planned_program(problem: Problem, options: Options, *, solve: bool) -> tuple[Plan, Program]:
    """The best plan whose circuit can be built, and that circuit."""
    failed: dict[str, str] = {}
    while True:
        plan = make_plan(problem, options, failed)
        try:
            return plan, assemble(problem, plan, solve=solve)
        except QssError as error:
            failed[plan.method] = str(error)
            if {row.method for row in plan.comparison if row.two_qubit_per_success} <= {*failed}:
                raise


def _optimal_plan(
    problem: Problem, options: Options, methods: list[Method], failed: dict[str, str]
) -> Plan:
    spectral = estimate_spectrum(problem, p_star=options.p_star, tolerance=options.tolerance)
    check_edges(spectral, options)
    if 1 - spectral.weight < options.error / 2 and not (spectral.is_model or options.set_by_hand):
        return _nothing_to_filter(spectral, options, methods[0])
    evolution(problem.hamiltonian).check_fits(options.smallest_formula)
    model = CostModel.of(spectral, options)
    results, rough = _results(model, [m for m in methods if m.name not in failed], failed)
    missed = partial(unmet, spectral, options, amplifies=any(m.amplifies for m in methods))
    if not results:
        raise QssError(next(iter(failed.values()), None) or missed(None))
    ranked = [r for group in (results, rough) for r in sorted(group, key=lambda r: r.rank)]
    chosen = ranked[0]
    warnings = [f"The {name} method was passed over. {why}" for name, why in failed.items()]
    if not chosen.met:
        warnings.append(missed(chosen.predicted))
        # Someone who sets the degree and no target wants that circuit, whatever its error.
        if options.has_target or options.min_success or not options.degree:
            raise QssError(warnings[-1])
    if spectral.reference and not chosen.predicted.simulated:
        warnings.append("The circuit is too long to try out, so its Trotter error is a model's.")
    names = dict.fromkeys(method.name for method in methods)
    return Plan(
        method=chosen.method.name,
        stages=chosen.candidate.settled(options.tau),
        target=options.target,
        solver=options.solver,
        window_weight=spectral.weight,
        predicted=chosen.predicted,
        comparison=tuple(_alternative(name, ranked, name in failed) for name in names),
        warnings=tuple(warnings),
    )


def _results(
    model: CostModel, methods: list[Method], failed: dict[str, str]
) -> tuple[list[Result], list[Result]]:
    """The plans to choose from, and those that were too dear to be worth simulating.

    Searches share nothing, so a plan is the same whether its method is asked for or chosen.
    """
    firsts: list[tuple[Method, Score]] = []
    for method in track(methods, "Comparing methods", len(methods)):
        found = {earlier.name: score for earlier, score in firsts}
        if method.suits(model, found) and (first := Optimiser(model, method).best()):
            firsts.append((method, first))
    if not model.spectral.reference:
        return [modelled(model, *pair) for pair in firsts], []
    firsts.sort(key=lambda pair: pair[1].rank)
    factor = _LEVEL_CONTENDER if model.spectral.provenance is EXACT else _CONTENDER
    results: list[Result] = []
    rough = []
    for method, first in firsts:
        cheapest = min((result.cost for result in results if result.met), default=None)
        bar = max(cheapest or 0, factor * firsts[0][1].cost)
        if cheapest is not None and (first.excess > 0 or first.cost > bar):
            rough.append(modelled(model, method, first))
            continue
        try:
            results.append(calibrate_plan(model, method, first))
        except QssError as error:
            failed[method.name] = str(error)
    return results, rough


def _alternative(name: str, ranked: list[Result], failed: bool) -> Alternative:
    result = next((r for r in ranked if r.met and r.method.name == name), None)
    if result is None:
        return Alternative(name, None, None, "can't be built" if failed else "misses the target")
    return Alternative(
        name, result.cost, result.predicted.success_probability, result.predicted.kind
    )


def _nothing_to_filter(spectral: SpectralModel, options: Options, method: Method) -> Plan:
    """psi meets the target as it is, so the polynomial is a constant."""
    window, formula = spectral.problem.window, options.smallest_formula
    stage = method.stage(
        Polynomial(formula, 1 / window.width, 0, Profile(window.center, window.width))
    )
    outside = ErrorBudget(1 - spectral.weight, 0.0, 0.0)
    success = (1 - FILTER_HEADROOM) ** (2 * stage.passes)
    return Plan(
        method=method.name,
        stages=(stage,),
        target=options.target,
        window_weight=spectral.weight,
        predicted=Prediction(outside, outside, success, spectral.provenance, simulated=True),
        warnings=("The state is already inside the window, so the circuit only prepares it.",),
    )
