"""Planning past diagonalisation: by Lanczos, and by models."""

import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qss_compiler as qss
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.trotter import evolution
from qss_compiler.planning.amplification import FixedPoint
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.qsp.profiles import Profile


def test_the_headline_circuit():
    compiled = qss.compile(qss.make_problem("ising:18", "r", center=0, width=1), infidelity=0.187)
    found = qss.verify(compiled)
    assert compiled.report["qubits"] == 19
    assert found["reference"]["window_weight"] == pytest.approx(0.0695, abs=1e-4)
    assert found["infidelity"] <= 0.187
    assert compiled.report["gates"]["two_qubit"] / found["success_probability"] <= 5_600


@pytest.mark.parametrize(
    ("model", "state", "center", "trusted"),
    [("ising:100", "r", 2, True), ("heisenberg:6x6", "+0" * 18, 29, False)],
)
def test_a_large_system_is_costed_by_a_model(model, state, center, trusted):
    report = qss.estimate(qss.make_problem(model, state, center=center, width=1), method="filter")
    predicted = report["predicted"]
    assert predicted["spectrum"] == "moments"
    assert all(basis.startswith("model estimate") for basis in predicted["basis"].values())
    assert report["parameters"]["amplification"] == ("matched" if trusted else "fixed_point")
    assert any("may be wrong" in warning for warning in report["warnings"]) != trusted
    assert (predicted["window_weight_error"] < 0.003) == trusted
    assert 0.002 < predicted["infidelity"] <= 0.01 / (1 if trusted else 1.5)


@pytest.mark.parametrize(
    ("model", "state", "window", "target"),
    [
        ("hubbard:6,chain", "neel", (5.387, 2.082), {"leakage": 0.05, "min_success": 0.5}),
        ("hubbard:6,chain", "neel", (-1.436, 1.233), {"leakage": 0.02, "min_success": 0.3}),
        ("pxp:12", "neel", (-2.097, 1.827), {"leakage": 0.01}),
    ],
)
def test_a_plan_made_without_the_exact_spectrum_meets_its_target(model, state, window, target):
    problem = qss.make_problem(model, state, center=window[0], width=window[1], spectrum="mps")
    compiled = qss.compile(problem, **target, check_budget=0)
    assert compiled.report["predicted"]["basis"]["leakage"].startswith("model estimate")
    assert compiled.report["warnings"] == []
    assert qss.verify(compiled)["target"]["met"]


def test_a_plan_that_cannot_keep_its_margins_is_given_with_its_worst_case():
    problem = qss.make_problem("heisenberg:2x7", "neel", center=-19, width=3, spectrum="mps")
    report = qss.estimate(problem, infidelity=0.05, method="measure", check_budget=0)
    assert report["predicted"]["infidelity"] <= 0.05
    assert any("the infidelity may be up to" in warning for warning in report["warnings"])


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


@pytest.mark.parametrize(("order", "step"), [(1, 0.02), (2, 0.08), (4, 0.3)])
@pytest.mark.parametrize(("model", "state"), [("ising:11", "r"), ("heisenberg:2x5", "+0r0+1l+00")])
def test_the_trotter_model_errs_high_by_a_modest_factor(model, state, order, step):
    problem = qss.make_problem(model, state, center=0, width=2)
    formula = ProductFormula(order, 1, "plain" if order == 1 else "direction")
    tau = step / formula.step_time(1)
    shape = {"tau": tau, "degree": round(12 / tau), "profile": Profile(0, 2, taper=1)}
    coarse, fine = (
        Simulator(problem).trial([Filter(Polynomial(f, **shape))]).state
        for f in (formula, ProductFormula(4, 8, "direction"))
    )
    error = 1 - abs(np.vdot(coarse, fine) / np.linalg.norm(coarse) / np.linalg.norm(fine)) ** 2
    assert 1 < TrotterModel(problem).error(order, step) / error < 30


def test_a_search_that_stalls_just_short_of_the_target_starts_again():
    fields = " + ".join(f"X{qubit}" for qubit in range(32))
    problem = qss.make_problem(fields, "bloch:1.3,0", center=30, width=2)
    report = qss.estimate(problem, method="measure", infidelity=0.0064)
    assert report["predicted"]["infidelity"] <= report["target"]["infidelity"] == 0.0064


def test_an_order_that_was_not_asked_for_is_never_blamed_for_its_size(monkeypatch):
    problem = qss.make_problem("xxz:6,chain", "neel", center=-3, width=3)
    most = int(1.2 * evolution(problem.hamiltonian).gates(ProductFormula.cheapest(4)))
    for module in ("circuits.trotter", "planning.model.cost_model"):
        monkeypatch.setattr(f"qss_compiler.{module}.MAX_BLOCK_GATES", most)
    options = {"leakage": 0.1, "method": "measure", "optimize": "t-count", "trotter_order": 2}
    assert qss.estimate(problem, **options)["parameters"]["trotter_order"] == 2


def test_a_checks_memory_does_not_grow_with_a_searchs_rounds():
    offsets = np.linspace(-5, 5, 20_000)
    weights = np.full(len(offsets), 1 / len(offsets))
    nodes = Nodes(offsets, weights * (abs(offsets) < 1), weights * (abs(offsets) >= 1), 0 * weights)
    box = Polynomial(ProductFormula.cheapest(2), 0.5, 10, Profile(0, 2))
    tracemalloc.start()
    Reflections(box, FixedPoint(300, 1e-5)).response(nodes, offsets, np.inf)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100 * offsets.nbytes
