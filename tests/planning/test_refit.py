"""A last filter that is fitted to the real Trotter blocks."""

import pytest

import qss_compiler as qss
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.optimise.check import checked
from qss_compiler.planning.optimise.refit import refitted
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.qsp.profiles import Profile
from tests import oracles


@pytest.fixture(scope="module")
def spectral():
    problem = qss.make_problem("ising:7,disorder=1", "r", center=-2, width=3)
    return estimate_spectrum(problem, p_star=None)


def misplaced_box():
    polynomial = Polynomial(ProductFormula.cheapest(2), 0.2, 20, Profile(-1.5, 3))
    return Candidate((Filter(polynomial),))


def infidelity(problem, check):
    return oracles.errors(problem, Simulator(problem).trial(check.stages).state)[0]


def test_a_fit_mends_a_box_that_misses(spectral):
    model, problem = CostModel.of(spectral, Options(infidelity=0.05)), spectral.problem
    assert infidelity(problem, checked(model, misplaced_box())) > 0.1
    assert 0.045 < infidelity(problem, refitted(Simulator(problem), model, misplaced_box())) <= 0.05


def test_no_fit_is_offered_for_a_target_that_the_degree_cannot_reach(spectral):
    model = CostModel.of(spectral, Options(infidelity=1e-6))
    assert refitted(Simulator(spectral.problem), model, misplaced_box()) is None
