"""Choose the method and every parameter for a problem."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from qss_compiler.checks import one_of
from qss_compiler.circuits.program import Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option
from qss_compiler.planning import methods as method_files
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.comparison import compare
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.methods.paper import check_paper_options, paper_plan
from qss_compiler.planning.model.spectral_model import SpectralModel, estimate_spectrum
from qss_compiler.planning.obstacles import check_edges, unchecked, unmet, without_margin
from qss_compiler.planning.options import SMALLEST_TARGET, Options
from qss_compiler.planning.plan import ErrorBudget, Plan, Prediction
from qss_compiler.planning.polynomials import FILTER_HEADROOM, Polynomial
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.simulators import simulators
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import task
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.reversed_label import reversal_advice

_NEAR_MISS, _SECOND_AIM = math.log(2), 0.25
"""A local search can stall just short of a target. It then starts again, for this share of it."""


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
    simple = options.has_one_polynomial or options.smallest_formula.control == "plain"
    if not (fitting := [each for each in solvable if not (each.is_chain and simple)]):
        raise QssError(
            f"The {options.method} method has several polynomials, and needs an even Trotter "
            f"order. Leave out {' and '.join(options.set_by_hand)}, or choose another "
            f"{option('method')}."
        )
    return fitting


def make_plan(problem: Problem, options: Options, failed: Mapping[str, str] = {}) -> Plan:
    """The paper's plan, or the cheapest that meets the target.

    ``failed`` has the methods whose circuits could not be built, each with the reason.
    """
    methods = methods_for(options)
    if options.optimize == "device":
        raise QssError(
            f"{option('optimize', 'device')} plans for one device's noise, so it works only when "
            f"compiling with a {option('backend')}, such as fake_boston. For a short run on any "
            f"device, use {option('optimize', 'run')}."
        )
    # The last digits of BLAS depend on its threads, and a search would magnify them.
    with task("Planning"), threadpool_limits(1):
        if options.recipe == "paper":
            plan = paper_plan(problem, options)
        else:
            plan = _optimal_plan(problem, options, methods, failed)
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
    plan = make_plan(problem, options)
    while True:
        try:
            return plan, assemble(problem, plan, solve=solve)
        except QssError as error:
            failed[plan.method] = str(error)
            if {row.method for row in plan.comparison} <= {*failed}:
                raise
            try:
                plan = make_plan(problem, options, failed)
            except QssError:
                raise error from None


def _optimal_plan(
    problem: Problem,
    options: Options,
    methods: list[Method],
    failed: Mapping[str, str],
    *,
    again: bool = True,
) -> Plan:
    spectral = estimate_spectrum(problem, p_star=options.p_star, tolerance=options.tolerance)
    check_edges(spectral, options)
    outside = 1 - spectral.weight + spectral.assessment.weight.error
    is_inside = outside < options.error / 2 and spectral.is_reliable and not options.set_by_hand
    if is_inside and (plan := _nothing_to_filter(spectral, options, methods[0])):
        return plan
    evolution(problem.hamiltonian).check_fits(options.smallest_formula)
    found = compare(spectral, options, methods, failed)
    missed = partial(unmet, spectral, options, amplifies=any(m.amplifies for m in methods))
    if (method := found.best) is None:
        raise QssError(next(iter(found.failed.values()), None) or missed(None))
    chosen, predicted = found.checked[method], found.checked[method].prediction()
    warnings = [f"The {name} method was passed over. {why}" for name, why in found.failed.items()]
    if chosen.excess > 0 and chosen.is_expected_to_meet:
        warnings.append(without_margin(chosen))
    elif chosen.excess > 0 and options.takes_any_error:
        warnings.append(missed(predicted))
    elif chosen.excess > 0:
        if again and chosen.excess < _NEAR_MISS and not options.degree:
            aims = {
                m: max(aim * _SECOND_AIM, SMALLEST_TARGET) for m, aim in options.targets.items()
            }
            tighter = Options.parse({**vars(options), **aims})
            with suppress(QssError):
                plan = _optimal_plan(problem, tighter, methods, failed, again=False)
                return replace(plan, target=options.target)
        raise QssError(missed(predicted))
    warnings += unchecked(chosen)
    costs = CxCosts(problem)
    return Plan(
        method=method.name,
        stages=chosen.stages,
        optimize=options.optimize,
        target=options.target,
        solver=options.solver,
        window_weight=spectral.weight,
        window_weight_error=spectral.assessment.weight.error,
        predicted=predicted,
        comparison=tuple(found.row(each, costs) for each in methods),
        warnings=(*spectral.warnings, *warnings),
    )


def _nothing_to_filter(spectral: SpectralModel, options: Options, method: Method) -> Plan | None:
    """psi meets the target as it is, so the polynomial is a constant. None if a check says no."""
    simulator = simulators(spectral.problem, options.tolerance, options.check_budget).first()
    weight = simulator.reference.weight if simulator else spectral.weight
    if 1 - weight > options.error:
        return None
    window, formula = spectral.problem.window, options.smallest_formula
    stage = method.stage(
        Polynomial(formula, 1 / window.width, 0, Profile(window.center, window.width))
    )
    outside = ErrorBudget(1 - weight, 0.0, 0.0)
    success = (1 - FILTER_HEADROOM) ** 2
    return Plan(
        method=method.name,
        stages=(stage,),
        optimize=options.optimize,
        target=options.target,
        window_weight=spectral.weight,
        window_weight_error=spectral.assessment.weight.error,
        predicted=Prediction(
            outside,
            outside,
            (success,) * stage.passes,
            spectral.provenance,
            bool(simulator) or not spectral.is_model,
            checked_by=simulator.name if simulator else "local",
        ),
        warnings=("The state is already inside the window, so the circuit only prepares it.",),
    )
