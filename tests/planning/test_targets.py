"""The planner's promise: a verified error at or below the target, and the success it predicts."""

import numpy as np
import pytest

import qss_compiler as qss
from benchmarks.molecules import hydrogen_chain
from benchmarks.problems import CASES
from qss_compiler.problem.window import Window
from qss_compiler.simulation.fast import run_fast
from tests import oracles
from tests.planning.checked import checked


@pytest.fixture(scope="module")
def ring():
    return qss.make_problem("ising:6", "r", center=1, width=2)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_seeded_problems(case):
    report = checked(case.problem(), **case.target)
    assert report["qubits"] == case.size + 1


def test_the_molecule_is_hydrogen():
    ground = np.linalg.eigvalsh(hydrogen_chain(2, 1.4).to_matrix())[0]
    assert ground == pytest.approx(-1.1373, abs=1e-4)


def test_auto_takes_the_cheapest_method(ring):
    costs = {
        method: checked(ring, infidelity=0.05, method=method)["predicted"]["two_qubit_per_success"]
        for method in ("measure", "filter", "reflection", "chain", "mixed")
    }
    report = qss.estimate(ring, infidelity=0.05)
    assert report["method"] == min(costs, key=costs.get)
    assert report["predicted"]["two_qubit_per_success"] == min(costs.values())
    assert [row["method"] for row in report["comparison"]] == list(costs)


@pytest.mark.parametrize("method", ["filter", "reflection"])
@pytest.mark.parametrize(
    "options",
    [
        {"infidelity": 1e-6},
        {"leakage": 1e-8},
        {"infidelity": 0.1, "leakage": 1e-3},
        {"infidelity": 0.1, "min_success": 0.99},
        {"infidelity": 0.1, "p_star": 0.02, "min_success": 0.9},
        {"infidelity": 0.1, "trotter_order": 1},
        {"infidelity": 0.1, "trotter_order": 4},
    ],
    ids=str,
)
def test_targets_of_every_kind(ring, method, options):
    parameters = checked(ring, method=method, **options)["parameters"]
    assert parameters["amplification"] == ("fixed_point" if "p_star" in options else "matched")
    assert parameters["trotter_order"] == options.get("trotter_order", parameters["trotter_order"])


def test_a_final_filter_beats_sharp_reflections():
    problem = qss.make_problem("ising:9", "r", center=0, width=1.5)
    staged = checked(problem, infidelity=0.01, method="reflection")
    # Setting Delta asks for the search alone.
    plain = checked(problem, infidelity=0.01, method="reflection", delta=0.05)
    parameters, coarse = staged["parameters"], staged["parameters"]["coarse_reflections"]
    assert plain["parameters"]["coarse_reflections"] is None
    assert staged["gates"]["two_qubit"] < plain["gates"]["two_qubit"] / 2
    assert staged["gates"]["measurements"] == parameters["rounds"] + 1
    assert staged["queries"]["evolution_blocks"] == 2 * (
        parameters["rounds"] * coarse["degree"] + parameters["degree"]
    )


@pytest.mark.parametrize("seed", range(16))
def test_random_requests(seed):
    """Light and heavy windows, loose and tight targets, and any method."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 7))
    hamiltonian = oracles.random_hamiltonian(rng, size, int(rng.integers(1, 5 * size)), 4)
    state = oracles.random_state(rng, size)
    energies, vectors = np.linalg.eigh(oracles.dense(hamiltonian))
    amplitudes = np.abs(vectors.conj().T @ oracles.vector(state))
    width = np.ptp(energies) * 10 ** rng.uniform(-2, -0.3)
    center = rng.choice(energies, p=amplitudes / amplitudes.sum()) + width * rng.uniform(-0.5, 0.5)
    options = {("infidelity", "leakage")[seed % 2]: 10 ** rng.uniform(-5, -0.3)}
    options["method"] = ("reflection", "filter", "reflection", "measure")[seed // 4]
    if seed < 8:
        options["min_success"] = 1 - 10 ** rng.uniform(-2.5, -0.3)
    checked(qss.Problem(hamiltonian, state, Window(center, width)), **options)


def test_a_known_weight_takes_fewer_rounds_than_a_bound(ring):
    known, bounded = (qss.estimate(ring, method="filter", p_star=p) for p in (None, 0.01))
    assert known["parameters"]["rounds"] < bounded["parameters"]["rounds"]
    assert known["target"] == {"infidelity": 0.01, "default": True}


def test_a_work_qubit_makes_reflections_cheaper(ring):
    lean, wide = (checked(ring, infidelity=0.1, method="filter", work_qubits=k) for k in (0, 1))
    each = [
        r["breakdown"]["reflection"]["two_qubit"] / r["parameters"]["rounds"] for r in (lean, wide)
    ]
    assert (lean["qubits"], wide["qubits"]) == (7, 8)
    assert each[1] < each[0]


def test_pyqsp_can_solve_the_angles(ring):
    report = checked(ring, infidelity=0.1, solver="pyqsp", method="filter")
    assert (report["method"], report["parameters"]["solver"]) == ("filter", "pyqsp")


def test_parameters_set_by_hand_are_kept(ring):
    chosen = {"tau": 0.2, "degree": 90, "trotter_steps": 2, "trotter_order": 2, "blur": 0.1}
    assert chosen.items() <= checked(ring, infidelity=0.1, **chosen)["parameters"].items()


@pytest.mark.parametrize("method", ["auto", "filter", "reflection"])
@pytest.mark.parametrize("hamiltonian", ["ising:3", "2.0 I + 0 Z2"])
def test_a_state_already_inside_costs_nothing(hamiltonian, method):
    report = checked(qss.make_problem(hamiltonian, "r", center=0, width=50), method=method)
    assert report["gates"]["two_qubit"] == 0


@pytest.mark.parametrize("recipe", [{"infidelity": 0.02}, {"recipe": "paper", "p_star": 0.1}])
def test_a_window_far_wider_than_the_spectrum_does_not_wrap(recipe):
    problem = qss.make_problem("ising:4", "r", center=-500, width=997)
    state = run_fast(qss.compile(problem, **recipe).program).state
    assert oracles.errors(problem, state)[0] <= 0.02


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_energy_does_not_matter(ring, unit):
    scaled = oracles.sparse_pauli_op(ring.hamiltonian) * unit
    report = checked(qss.make_problem(scaled, "r", center=unit, width=2 * unit), infidelity=0.1)
    usual = qss.estimate(ring, infidelity=0.1)
    assert report["gates"]["two_qubit"] == pytest.approx(usual["gates"]["two_qubit"], rel=0.2)
