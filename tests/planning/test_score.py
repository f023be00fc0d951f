"""The cost model: its gradients against differences, and its nodes against fine levels."""

import math

import numpy as np
import pytest

import qss_compiler as qss
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.amplification import Matched
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.nodes import nodes_for
from qss_compiler.planning.optimise.descent import _moved, _vector
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import DEGREE, TAPER, Polynomial
from qss_compiler.planning.stages.cosine import Cosine
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.problem.window import Window
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.provenance import MOMENTS

FORMULA = ProductFormula.cheapest(2, 2.5)


@pytest.mark.parametrize("optimize", ["success", "restart", "run"])
def test_gradients_match_differences(optimize):
    problem = qss.make_problem("ising:6", "r", center=-3, width=2)
    options = Options(infidelity=0.02, leakage=0.01, min_success=0.3, optimize=optimize)
    model = CostModel.of(estimate_spectrum(problem, p_star=None), options)
    soft = Polynomial(FORMULA, 0.2, 3, Profile(-3.1, 2.5, taper=1))
    candidate = Candidate(
        (
            Reflections(
                soft.with_series(soft.half_series() + 0.01j * np.arange(4)), Matched(2, 0.2)
            ),
            Cosine.of(FORMULA, 0.3, -2.9),
            Filter(Polynomial(FORMULA, 0.31, 5.3, Profile(-3, 1.8, taper=2))),
        )
    )
    nodes = model.nodes(candidate)

    def values(index, change):
        stage = candidate.stages[index]
        moved = _moved(stage, _vector(stage) + change, _vector(stage))
        score = Score(model, candidate.with_stage(index, moved), nodes)
        return np.array([math.log(score.cost), *score.excesses])

    for index, gradient in enumerate(Score(model, candidate, nodes).gradients()):
        for slot, step in enumerate(1e-7 * np.eye(gradient.shape[1])):
            if index == 2 or slot not in (DEGREE, TAPER):
                expected = (values(index, step) - values(index, -step)) / 2e-7
                assert gradient[:, slot] == pytest.approx(expected, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("tau", "degree"), [(0.05, 900), (0.4, 100), (0.4, 9), (0.01, 9000), (2, 200)]
)
def test_a_few_cells_give_what_a_sum_over_fine_levels_does(tau, degree):
    energies = (np.arange(-30_000, 30_000) + 0.5) / 1000
    weights = np.exp(-(energies**2) / 72)
    weights /= weights.sum()
    window, polynomial = (
        Window(2, 1),
        Polynomial(FORMULA, tau, degree, Profile(2.01, 1.02, taper=1)),
    )
    density = SpectralDensity(energies, weights, MOMENTS)
    nodes = nodes_for(density, window, (2 * polynomial.time, 4), np.zeros(0), 3000)
    power = Filter(polynomial).response(nodes, nodes.offsets - 0.01, math.inf).power
    series = np.polynomial.chebyshev.chebval(
        np.cos(tau * (energies - 2.01)),
        polynomial.filter_series()[degree:] * np.where(np.arange(degree + 1), 2, 1),
    )
    inside = window.contains(energies)
    expected = [(weights * series**2)[part].sum() for part in (inside, ~inside)]
    assert len(nodes.offsets) < 4000
    assert [nodes.inside @ power, nodes.outside @ power] == pytest.approx(expected, rel=0.02)
