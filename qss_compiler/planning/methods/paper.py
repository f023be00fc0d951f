"""Parameters as the paper's numerics choose them, with its misprints mended.

S. J. Garratt and S. Choi, arXiv:2407.07893.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.limits import MAX_ESTIMATED_DEGREE, MAX_ROUNDS
from qss_compiler.planning.amplification import FixedPoint
from qss_compiler.planning.model.cost_model import check_nodes
from qss_compiler.planning.model.spectral_model import SpectralModel, clipped, estimate_spectrum
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.nodes import nodes_for
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import ErrorBudget, Plan, Prediction
from qss_compiler.planning.polynomials import Polynomial, rounded
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.qsp.angles import HEADROOM
from qss_compiler.qsp.profiles import Profile
from qss_compiler.qsp.search import fixed_point_delta, fixed_point_rounds
from qss_compiler.spectra.provenance import ASSUMED

WIDENING = 8
"""h. The box is wider than the window by h B."""

DELTA, _P_STAR_SHARE, _DEGREE_BLURS = math.sqrt(1e-3), 0.1, 5
"""The paper's Delta, its p_* over W_A / spread, and its d' B tau."""

_METHOD = "reflection"

_PREDICTED_WORK, _WORK_A_DEGREE = 3e7, 32
"""Operations on grid points and nodes, past which no errors are predicted."""


def check_paper_options(options: Options) -> None:
    if options.recipe == "paper" and options.method not in ("auto", _METHOD):
        raise QssError(
            f"The paper's recipe is the {_METHOD} method, not {options.method}. "
            f"Leave out {option('recipe')} or {option('method')}."
        )


def paper_plan(problem: Problem, options: Options) -> Plan:
    """The paper's plan, with its errors under the best spectrum that can be had."""
    spectral = estimate_spectrum(problem, p_star=options.p_star)
    spread = math.sqrt(spectral.density.variance)
    p_star = options.p_star or (
        rounded(min(1.0, _P_STAR_SHARE * problem.window.width / spread)) if spread else 1.0
    )
    stage = paper_stage(problem, replace(options, p_star=p_star))
    margin = WIDENING * stage.polynomial.profile.blur
    warnings = [] if spectral.is_assumed else list(spectral.warnings)
    if options.has_target or options.min_success or options.optimize != Options.optimize:
        warnings.append("The paper's recipe takes no target, so the one given was not used.")
    if margin > problem.window.width:
        warnings.append(
            f"The blur widens the window by {margin:.3g}, more than its own "
            "width, so much of the output may lie outside it. A smaller B or p* narrows it: set "
            f"one with {option('blur')} or {option('p_star')}."
        )
    plan = Plan(method=_METHOD, stages=(stage,), recipe="paper", warnings=tuple(warnings))
    if spectral.provenance is ASSUMED:
        return plan
    return replace(
        plan,
        window_weight=spectral.weight,
        window_weight_error=spectral.assessment.weight.error,
        predicted=_prediction(spectral, stage),
        bounds=_bounds(spectral, stage),
    )


def paper_stage(problem: Problem, options: Options) -> Reflections:
    """The numbers alone, from ``options.p_star`` and whatever else is set by hand."""
    assert options.p_star is not None
    hamiltonian = problem.hamiltonian
    norm = hamiltonian.one_norm or problem.window.width
    tau = options.tau or math.pi / (2 * norm)
    rounds = fixed_point_rounds(options.p_star, options.delta or DELTA)
    blur = options.blur or 1 / ((2 * rounds + 1) ** 2 * tau)
    degree = options.degree or math.ceil(min(_DEGREE_BLURS / (blur * tau), 1e30) * (1 - 1e-12))
    if rounds > MAX_ROUNDS or degree > MAX_ESTIMATED_DEGREE:
        raise QssError(
            f"With p* = {options.p_star:.3g} the paper's recipe needs {rounds:.3g} rounds of "
            f"degree {degree:.3g}. The limits are {MAX_ROUNDS:,} and {MAX_ESTIMATED_DEGREE:,}. "
            "Widen the window, or set a larger p* or B with "
            f"{option('p_star')} or {option('blur')}."
        )
    middle = hamiltonian.constant
    low, high = clipped(problem.window, middle - 2 * norm, middle + 2 * norm)
    formula = replace(options.smallest_formula, control="plain")
    profile = Profile((low + high) / 2, high - low + WIDENING * blur, blur=blur)
    search = FixedPoint(rounds, options.p_star, options.delta or DELTA)
    return Reflections(Polynomial(formula, tau, degree, profile), search, stretch=False)


def _prediction(spectral: SpectralModel, stage: Reflections) -> Prediction | None:
    polynomial, window = stage.polynomial, spectral.problem.window
    size = polynomial.time * window.width if spectral.provenance.is_smooth else polynomial.degree
    if _WORK_A_DEGREE * size + len(spectral.density.energies) * stage.passes > _PREDICTED_WORK:
        return None
    times = polynomial.time, 1 / window.width
    nodes = nodes_for(spectral.density, window, times, np.zeros(0), check_nodes(stage))
    offsets = nodes.offsets + (window.center - polynomial.profile.center)
    found = stage.response(nodes, offsets, math.inf)
    passed, leaked = ((nodes.inside + nodes.outside) @ found.power, nodes.outside @ found.power)
    overlap = abs(nodes.inside @ found.amplitude) ** 2 / nodes.inside.sum()
    aliased = (nodes.outside * (np.abs(offsets) * polynomial.tau >= np.pi)) @ found.power / passed
    added = TrotterModel(spectral.problem).error(polynomial.formula.order, polynomial.step_time)
    infidelity, leakage = (
        ErrorBudget(float(error - aliased), float(aliased), min(1.0, added))
        for error in (1 - overlap / passed, leaked / passed)
    )
    return Prediction(infidelity, leakage, (*found.survival, float(passed)), spectral.provenance)


def _bounds(spectral: SpectralModel, stage: Reflections) -> dict[str, float] | None:
    """The supplement's bounds with their constants kept, for exact evolution.

    They need p_A >= p_*, and no image of the widened window on the spectrum.
    """
    hamiltonian, window = spectral.problem.hamiltonian, spectral.problem.window
    polynomial, search = stage.polynomial, stage.amplification
    rounds, margin = search.rounds, WIDENING * polynomial.profile.blur
    reach = abs(window.center - hamiltonian.constant) + hamiltonian.one_norm
    wraps = reach + window.width / 2 + margin > 2 * math.pi / polynomial.tau
    if wraps or spectral.weight < search.weight:
        return None
    widened = spectral.density.weight(Window(window.center, window.width + 2 * margin))
    edge_weight = max(0.0, widened - spectral.weight)
    first, decay = polynomial.degree + 1, (polynomial.profile.blur * polynomial.tau) ** 2 / 2
    tail = math.exp(-decay * first**2) / max(-math.expm1(-decay * first), 1e-300)
    truncation = min(1.0, 4 / (math.pi * first) * tail)
    smoothing = math.exp(-(WIDENING**2) / 8)
    delta = fixed_point_delta(search.weight, rounds)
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
