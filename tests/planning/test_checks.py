"""The check that every plan passes, on problems whose error lies in one place."""

import math

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qss_compiler as qss
from benchmarks.checks import result
from benchmarks.hard_problems import Case, exact_levels
from benchmarks.molecules import hydrogen_chain
from benchmarks.problems import random_sum
from qss_compiler.analysis import observe
from qss_compiler.analysis.elements.register import joint_problem
from qss_compiler.analysis.weights.circuits import bracket
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.model.scattering import Scattering

PARTICLE = "xy:30,chain", "0" * 7 + "1" + "0" * 22


def held_to_exact_levels(problem, target, **options):
    return result(Case("", "", problem, target, exact_levels(problem)), **options)


@pytest.mark.parametrize(("budget", "check"), [(60, "sector"), (0, "local")])
def test_one_particle_far_from_the_first_qubit(budget, check):
    problem = qss.make_problem(*PARTICLE, center=2, width=2)
    found = held_to_exact_levels(problem, {"leakage": 0.05}, method="measure", check_budget=budget)
    assert (found.checked_by, found.warned) == (check, False)
    assert 0.2 < found.ratio <= 1


def test_an_observable_beside_that_particle_is_within_its_error():
    problem = qss.make_problem(*PARTICLE, center=2, width=2)
    (row,) = observe(problem, "X22 X23", centers=[2], tolerance=0.1, method="measure")["rows"]
    energies, modes = np.linalg.eigh(2 * (np.eye(30, k=1) + np.eye(30, k=-1)))
    kept = modes @ (modes[22] * (np.abs(energies - 2) < 1))
    assert abs(row["value"] - 2 * kept[22] * kept[23] / (kept @ kept)) <= row["error"] <= 0.1


def test_a_chosen_spectrum_leaves_the_check_on():
    problem = qss.make_problem("hubbard:4,chain", "neel", center=3, width=2, spectrum="moments")
    found = held_to_exact_levels(problem, {"leakage": 0.05}, method="measure")
    assert found.checked_by == "statevector"
    assert 0.5 < found.ratio <= 1


def test_a_chain_with_no_small_sector_is_checked_on_a_matrix_product_state():
    problem = qss.make_problem("ising:24,chain,h=0,g=4", "+", center=-97, width=6)
    compiled = qss.compile(problem, leakage=0.02, method="measure")
    predicted, found = compiled.report["predicted"], qss.verify(compiled, engine="mps")
    assert (predicted["checked_by"], compiled.report["warnings"]) == ("mps", [])
    assert found["leakage"] == pytest.approx(predicted["leakage"], abs=2e-3)
    assert found["leakage"] <= 0.02
    assert predicted["basis"]["leakage"].startswith("simulated")
    assert predicted["basis"]["infidelity"].startswith("model estimate")


def test_a_molecules_cost_hardly_depends_on_the_order_of_its_orbitals():
    costs = []
    for order in ([0, 1, 2, 3], [0, 2, 1, 3], [3, 1, 0, 2]):
        label = "".join("11" if orbital < 2 else "00" for orbital in order[::-1])
        molecule = hydrogen_chain(4, 2.4, np.array(order))
        problem = qss.make_problem(molecule, label, center=-2.06, width=0.3)
        costs.append(held_to_exact_levels(problem, {"leakage": 0.01}, method="measure").cost)
    assert max(costs) < 1.5 * min(costs)


def chain(size, impurity, strength):
    terms = [(p, [j, j + 1], 1) for j in range(size - 1) for p in ("XX", "YY")]
    return SparsePauliOp.from_sparse_list([*terms, ("Z", [impurity], strength)], size)


def test_the_light_cones_see_an_impurity_wherever_it_is():
    def mixing(site, strength):
        label = "".join("01"[qubit == site] for qubit in reversed(range(40)))
        problem = qss.make_problem(chain(40, site, strength), label, center=-strength, width=2)
        effect = Scattering(problem).effect(2)
        return effect.mixing / effect.unit**4

    bound = [mixing(site, 6) for site in (2, 20, 37)]
    assert max(bound) < 2 * min(bound)
    assert min(bound) > 3 * mixing(20, 0.1)


def test_the_light_cones_know_a_step_that_is_resonant():
    label = "0" * 10 + "1" + "0" * 9
    scattering = Scattering(qss.make_problem(chain(20, 9, 20), label, center=-20, width=2))

    def over_the_series(step):
        effects = scattering.real(ProductFormula.cheapest(2), step), scattering.effect(2)
        real, series = (each.mixing * each.strength(step) ** 2 for each in effects)
        return real / series

    assert over_the_series(0.01) == pytest.approx(1, abs=0.1)
    assert over_the_series(2 * math.pi / 40) > 10


def test_steps_that_are_too_long_for_the_local_model_are_said_to_be_unchecked():
    problem = qss.make_problem(
        chain(60, 9, 20), "01" * 30, center=-20, width=20, spectrum="moments"
    )
    report = qss.estimate(problem, tau=0.5, degree=3, trotter_steps=1, check_budget=0)
    assert report["predicted"]["checked_by"] is None
    assert any("steps are too long" in warning for warning in report["warnings"])


@pytest.fixture(scope="module")
def nonlocal_problem():
    """Terms on up to six random qubits of 14, so that no light cone holds a commutator."""
    terms = random_sum(np.random.default_rng(0), 14, 80, weight=6)
    return qss.make_problem(terms, "0", center=0, width=8, spectrum="moments")


def test_an_unchecked_plan_says_what_to_run(nonlocal_problem):
    report = qss.estimate(nonlocal_problem, leakage=0.2, method="measure", check_budget=1e-3)
    assert report["predicted"]["checked_by"] is None
    (warning,) = (each for each in report["warnings"] if "unchecked" in each)
    assert "qss verify" in warning and "check_budget=" in warning


def test_unchecked_steps_of_a_weights_filters_are_announced(nonlocal_problem, monkeypatch):
    monkeypatch.setattr("qss_compiler.planning.stepping._TRIED", math.inf)
    (warning,) = bracket(nonlocal_problem).steps.warnings
    assert "steps are unchecked" in warning


def test_cones_that_hold_only_filled_orbitals_are_no_check():
    """Two groups have large terms that psi blocks, and psi's weak exchange runs between them."""
    groups = range(10), range(10, 20)
    hops = [(p, [i, j], 5) for g in groups for i in g for j in g if i < j for p in ("XX", "YY")]
    exchange = [(p, [9, 19], 0.1) for p in ("XX", "YY")]
    hamiltonian = SparsePauliOp.from_sparse_list(hops + exchange, 20)
    problem = qss.make_problem(hamiltonian, "0" * 10 + "1" * 10, center=0, width=1)
    assert not Scattering(problem).is_local


def test_a_register_with_most_of_the_variance_leaves_the_cones_a_check():
    problem = qss.make_problem("ising:30", "0", center=-45, width=4)
    assert Scattering(joint_problem(problem, 0)).is_local


def test_a_weights_filters_are_checked_in_a_sector():
    assert bracket(qss.make_problem(*PARTICLE, center=2, width=2)).steps.checked


def test_the_summary_names_the_check(qss):
    flags = ("--hamiltonian", "ising:4", "--state", "r", "--center", 0, "--width", 3)
    flags += ("--leakage", 0.1, "--method", "measure")
    assert "simulated on a statevector" in qss("estimate", *flags).stdout
    assert "every light cone" in qss("estimate", *flags, "--check-budget", 0).stdout
    assert "--check-budget" in qss("estimate", *flags, "--check-budget", -1, code=1).output
