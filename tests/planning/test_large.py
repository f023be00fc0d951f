"""Planning past diagonalisation: by Lanczos, and by models."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qss_compiler as qss
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.amplification import Matched
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.optimise.trial import trial_state
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.sampling import Continuum, Levels, response
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.problem.window import Window
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.provenance import MOMENTS


def test_the_headline_circuit():
    compiled = qss.compile(qss.make_problem("ising:18", "r", center=0, width=1), infidelity=0.187)
    found = qss.verify(compiled)
    assert compiled.report["qubits"] == 19
    assert found["reference"]["window_weight"] == pytest.approx(0.0695, abs=1e-4)
    assert found["infidelity"] <= 0.187
    assert compiled.report["gates"]["two_qubit"] / found["success_probability"] <= 6_200


@pytest.mark.parametrize(("model", "center"), [("ising:100", 3), ("heisenberg:6x6", 50)])
def test_a_large_system_is_costed_by_a_model(model, center):
    state = "r" if "ising" in model else "+0" * 18
    report = qss.estimate(qss.make_problem(model, state, center=center / 1.7, width=1))
    predicted = report["predicted"]
    assert predicted["spectrum"] == "moments"
    assert all(basis.startswith("model estimate") for basis in predicted["basis"].values())
    assert report["parameters"]["amplification"] == "fixed_point"
    assert 0.005 < predicted["infidelity"] <= 0.01


def test_a_state_without_moments_needs_p_star():
    circuit = QuantumCircuit(40)
    for layer in range(30):
        circuit.ry(0.3 + layer, range(40))
        circuit.cx(range(layer % 2, 39, 2), range(layer % 2 + 1, 40, 2))
    problem = qss.make_problem("ising:40", circuit, center=0, width=1)
    with pytest.raises(qss.QssError, match="Give p_star"):
        qss.estimate(problem, infidelity=0.1)
    report = qss.estimate(problem, infidelity=0.1, p_star=0.02)
    assert report["predicted"]["spectrum"] == "assumed"
    assert report["parameters"]["tau"] * (102 + 0.5) <= 2 * np.pi
    assert qss.estimate(problem, recipe="paper", p_star=0.02)["predicted"] is None


@pytest.mark.parametrize(("tau", "degree"), [(0.05, 900), (0.4, 100), (0.4, 9), (0.01, 9000)])
def test_a_smooth_density_gives_what_its_fine_levels_do(tau, degree):
    energies = (np.arange(-60_000, 60_000) + 0.5) / 1500
    weights = np.exp(-(energies**2) / 72)
    density = SpectralDensity(energies, weights / weights.sum(), MOMENTS)
    formula = ProductFormula.cheapest(2)
    last = Filter(Polynomial(formula, tau, degree, Profile(2.01, 1.02, taper=1)))
    soft = Polynomial(formula, tau, round(8 / tau), Profile(1.9, 1.8, taper=4))

    def found(kind, stages):
        sampled = kind(density, Window(2, 1)).sample([stage.polynomial for stage in stages])
        amplitudes = np.ones(len(sampled[0].values))
        for stage, samples in zip(stages, sampled, strict=True):
            amplitudes = stage.response(samples, amplitudes)
        return tuple(response(samples, amplitudes))

    for stages, slack in (([last], 0.02), ([Reflections(soft, Matched(2, 0.11)), last], 0.05)):
        assert found(Continuum, stages) == pytest.approx(found(Levels, stages), rel=slack, abs=1e-5)


@pytest.mark.parametrize(("order", "step"), [(1, 0.02), (2, 0.08), (4, 0.3)])
@pytest.mark.parametrize(("model", "state"), [("ising:11", "r"), ("heisenberg:2x5", "+0r0+1l+00")])
def test_the_trotter_model_errs_high_by_a_modest_factor(model, state, order, step):
    problem = qss.make_problem(model, state, center=0, width=2)
    formula = ProductFormula(order, 1, "plain" if order == 1 else "direction")
    tau = step / formula.step_time(1)
    shape = {"tau": tau, "degree": round(12 / tau), "profile": Profile(0, 2, taper=1)}
    coarse, fine = (
        trial_state(problem, [Filter(Polynomial(f, **shape))])
        for f in (formula, ProductFormula(4, 8, "direction"))
    )
    error = 1 - abs(np.vdot(coarse, fine) / np.linalg.norm(coarse) / np.linalg.norm(fine)) ** 2
    assert 1 < TrotterModel(problem).error(order, step) / error < 30
