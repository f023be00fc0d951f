import numpy as np
import pytest

import qss_compiler as qss
from qss_compiler.circuits.program import GqspSequence, Measure
from qss_compiler.gates import u_matrices
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import make_plan
from tests import oracles


def exactly_evolved(problem, plan, energies, amplitudes):
    """(p_A, infidelity, failure) through the solved angles, with exact blocks on each level."""
    steps = assemble(problem, plan).steps
    sequences = [step for step in steps if isinstance(step, GqspSequence)]
    assert all(isinstance(steps[steps.index(s) + 1], Measure) for s in sequences)
    signal = np.exp(-1j * plan.stages[0].polynomial.tau * energies)
    state = amplitudes.astype(complex)
    for sequence, (_, reflect) in zip(sequences, plan.amplification.phases(), strict=True):
        pair = np.array([state, 0 * state])
        for k, rotation in enumerate(u_matrices(sequence.rotations)):
            if k:
                pair[0] *= signal if k % 2 else signal.conj()
            pair = rotation @ pair
        state = pair[0] + (np.exp(2j * reflect) - 1) * (amplitudes @ pair[0]) * amplitudes
    target = amplitudes * problem.window.contains(energies)
    weight, success = target @ target, np.linalg.norm(state) ** 2
    return weight, 1 - abs(target @ state) ** 2 / weight / success, 1 - success


def levels(problem):
    """The energies of a translation-invariant ring state, and its real amplitudes on them."""
    size = problem.num_qubits
    shifts = [(np.arange(2**size) * (2**size + 1) >> k) % 2**size for k in range(size)]
    orbit = np.unique(np.min(shifts, axis=0), return_inverse=True)[1]
    basis = np.eye(orbit.max() + 1)[orbit] / np.sqrt(np.bincount(orbit))
    matrix = oracles.sparse_pauli_op(problem.hamiltonian).to_matrix(sparse=True).real
    energies, vectors = np.linalg.eigh(basis.T @ (matrix @ basis))
    amplitudes = np.abs(vectors.T @ (basis.T @ oracles.vector(problem.state)))
    assert amplitudes @ amplitudes == pytest.approx(1)
    return energies[amplitudes > 1e-10], amplitudes[amplitudes > 1e-10]


@pytest.mark.parametrize(
    ("center", "expected"),
    [(0, (0.1214, 0.118, 0.047)), (3, (0.0450, 0.017, 0.044)), (-6, (0.0410, 0.179, 0.289))],
)
def test_reference_rows_at_twelve_sites(center, expected):
    problem = qss.make_problem("ising:12", "r", center=center, width=1)
    plan = make_plan(problem, Options(recipe="paper", p_star=0.024822))
    assert (2 * plan.amplification.rounds + 1, plan.stages[0].polynomial.degree) == (29, 4205)
    found = exactly_evolved(problem, plan, *levels(problem))
    assert found == pytest.approx(expected, abs=0.002)
    predicted = plan.predicted
    ours = (plan.window_weight, predicted.infidelity.filter, 1 - predicted.success_probability)
    assert ours == pytest.approx(found, abs=1e-4)


def test_the_papers_own_example():
    problem = qss.make_problem("ising:18", "r", center=0, width=1)
    report = qss.estimate(problem, recipe="paper", p_star=0.020267)
    assert report["queries"]["evolution_blocks"] == 144_150
    assert report["queries"]["state_preparations"] == 31
    assert report["queries"]["reflections"] == report["gates"]["measurements"] == 15
    assert report["parameters"]["tau"] == pytest.approx(np.pi / (2 * 18 * 2.55))
    assert report["queries"]["evolution_time"] == pytest.approx(144_150 * np.pi / (2 * 18 * 2.55))
    assert (report["qubits"], report["parameters"]["control"]) == (19, "plain")


def test_the_default_p_star_uses_the_true_variance():
    report = qss.estimate(qss.make_problem("ising:18", "r", center=0, width=1), recipe="paper")
    assert report["parameters"]["p_star"] == pytest.approx(0.1 / np.sqrt(42.345))


def test_every_parameter_can_be_set_by_hand():
    chosen = {"p_star": 0.2, "delta": 0.1, "blur": 0.05, "tau": 0.11, "degree": 77}
    chosen |= {"trotter_order": 4, "trotter_steps": 3}
    problem = qss.make_problem("ising:4", "r", center=-3, width=3)
    assert chosen.items() <= qss.estimate(problem, recipe="paper", **chosen)["parameters"].items()


@pytest.mark.parametrize(("center", "width"), [(-3, 3), (0.9, 1), (2, 2.5)])
def test_the_bounds_hold_and_say_something(center, width):
    problem = qss.make_problem("ising:4", "r", center=center, width=width)
    plan = make_plan(problem, Options(recipe="paper", p_star=0.1, blur=0.01))
    _, infidelity, failure = exactly_evolved(problem, plan, *levels(problem))
    assert infidelity <= plan.bounds["infidelity"] < 0.01
    assert failure <= plan.bounds["failure_probability"] < 0.02


@pytest.mark.parametrize("options", [{"p_star": 0.9}, {"p_star": 0.3, "tau": 1.0}])
def test_no_bounds_are_given_where_they_do_not_apply(options):
    problem = qss.make_problem("ising:4", "r", center=-3, width=3)
    report = qss.estimate(problem, recipe="paper", **options)
    assert report["bounds"] is None
    assert any("no guarantee" in text for text in report["warnings"]) == (options["p_star"] > 0.5)
