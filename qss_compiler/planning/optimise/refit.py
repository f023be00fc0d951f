"""Fit a last filter to the real Trotter blocks, where the target is an infidelity.

Its output is the sum of c_k U^k phi. One simulation gives each overlap of U^k phi with phi and with
the target, and so the exact infidelity and success probability of any coefficients c_k. The fit
then makes up for what no model knows: how the steps move each level, and what they scatter.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import minimize

from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.optimise.check import Check, mean_cost, simulated
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.series import soft_max
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter

_MOST_DEGREE = 100
"""Beyond this the fit takes longer than a trial."""

_HIGHER, _LOWER = 1.1, 0.93
"""Degrees are tried from the first factor times the model's, and fall by the second."""

_INSIDE, _SHARPNESS, _ITERATIONS = 2e-3, 100, 120
"""The share of the target that is held back, the smoothing of peaks, and the steps of a fit."""

_POINTS, _DECIMALS = 16, 9
"""Peaks are sought at this many points a degree. Overlaps are rounded, since their last digits
depend on the threads that found them, and a ridge of that size keeps their matrix positive."""


def is_fittable(score: Score) -> bool:
    """Whether it ends in a filter whose coefficients are free, and aims at an infidelity alone."""
    options, last = score.model.options, score.candidate.stages[-1]
    bound = options.blur or options.degree or options.solver == "pyqsp" or options.leakage
    return not bound and type(last) is Filter and 1 <= last.polynomial.degree <= _MOST_DEGREE


def refitted(simulator: Simulator, model: CostModel, candidate: Candidate) -> Check | None:
    """The candidate with its last filter fitted and checked, unless no fit meets the targets."""
    options, reference, last = model.options, simulator.reference, candidate.stages[-1]
    *early, settled = model.settled(candidate)
    begun, degree = simulator.trial(early), math.ceil(_HIGHER * last.polynomial.degree)
    own, wanted = simulator.builder.overlaps(
        settled.polynomial, degree, begun.state, reference.target
    )
    fit = _Fit(np.round(own, _DECIMALS), np.round(wanted, _DECIMALS), options.error)
    polynomial, found = last.polynomial, []
    while degree and (result := fit.best(polynomial.with_degree(degree))):
        polynomial, success = result
        stage, survival = replace(last, polynomial=polynomial), (*begun.survival, success)
        if success >= options.least_success(model.rule.window_weight):
            cost = mean_cost((*early, stage), survival, model.costs, options.objective)
            found.append((cost, stage))
        degree = math.floor(_LOWER * degree)
    if not found:
        return None
    _, stage = min(found, key=lambda pair: pair[0])
    return simulated(simulator, model, candidate.with_stage(len(early), stage), begun)


class _Fit:
    """The overlaps <phi|U^k|phi> from k = 0 up, and <target|U^k|phi> for as many k either way."""

    def __init__(self, own: np.ndarray, wanted: np.ndarray, infidelity: float) -> None:
        self._own, self._wanted, self._allowed = own, wanted, infidelity * (1 - _INSIDE)

    def best(self, start: Polynomial) -> tuple[Polynomial, float] | None:
        """The real filter of this degree that passes most within the target, and what it passes."""
        degree, middle = round(start.degree), len(self._wanted) // 2
        # The variables are the real parts of the coefficients from 0 up, then the imaginary ones.
        lags, columns = np.arange(-degree, degree + 1)[:, None], np.arange(degree + 1)
        basis = np.hstack([abs(lags) == columns, 1j * np.sign(lags) * (abs(lags) == columns[1:])])
        own = self._own[: 2 * degree + 1]
        gram = (basis.conj().T @ toeplitz(own.conj(), own) @ basis).real
        gram += np.eye(len(own)) * len(own) * 10.0**-_DECIMALS
        wanted = self._wanted[middle - degree : middle + degree + 1] @ basis
        errors = gram - np.outer(wanted.conj(), wanted).real
        spare = gram - errors / self._allowed
        if np.linalg.eigvalsh(spare)[-1] <= 0:
            return None
        angles = np.linspace(0, 2 * np.pi, _POINTS * (degree + 4), endpoint=False)
        waves = (np.exp(1j * lags * angles).T @ basis).real

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            values, passed = waves @ x, max(x @ gram @ x, 1e-300)
            peak, slope = soft_max(np.abs(values), _SHARPNESS)
            gradient = (slope * np.sign(values)) @ waves / peak - gram @ x / passed
            return math.log(peak**2 / passed), 2 * gradient

        def room(x: np.ndarray) -> float:
            return float(x @ spare @ x / (x @ gram @ x))

        def room_slope(x: np.ndarray) -> np.ndarray:
            return 2 * (spare @ x - room(x) * (gram @ x)) / (x @ gram @ x)

        half = start.half_series()
        first = np.concatenate([half.real, half.imag[1:]])
        scale = math.sqrt(self._allowed) * float(np.linalg.norm(first))
        result = minimize(
            lambda y: loss(first + scale * y)[0],
            np.zeros(len(first)),
            jac=lambda y: scale * loss(first + scale * y)[1],
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda y: room(first + scale * y),
                "jac": lambda y: scale * room_slope(first + scale * y),
            },
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        )
        x = first + scale * result.x
        if not room(x) > -_INSIDE / 2:
            return None
        x /= np.abs(waves @ x).max()
        return start.with_series((basis @ x)[degree:]), float(x @ gram @ x)
