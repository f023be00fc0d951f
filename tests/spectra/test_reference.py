import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.window import Window
from qss_compiler.spectra import reference
from qss_compiler.spectra.lanczos.iteration import operator_on
from qss_compiler.spectra.reference import Reference, reference_fits
from qss_compiler.spectra.sectors import sector_of
from qss_compiler.spectra.sources import lanczos as lanczos_spectrum
from qss_compiler.spectra.sources import statevector as spectra
from qss_compiler.spectra.sources.choice import spectral_density
from tests import oracles


def problem_of(source, label, center, width):
    hamiltonian = load_hamiltonian(source)
    return Problem(hamiltonian, load_state(label, hamiltonian.num_qubits), Window(center, width))


def random_problem(seed, size):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, size, 3 * size)
    return Problem(hamiltonian, oracles.random_state(rng, size), Window(rng.normal(), 3))


class Dense:
    """The problem by one plain diagonalisation."""

    def __init__(self, problem):
        self.energies, self.vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
        self.amplitudes = self.vectors.conj().T @ oracles.vector(problem.state)
        self.offsets = (self.energies - problem.window.center) / problem.window.width
        self.inside = np.abs(self.offsets) < 0.5 - 1e-9
        self.weight = np.sum(np.abs(self.amplitudes[self.inside]) ** 2)

    def trials(self):
        """Unnormalised states, each with its infidelity and leakage. One breaks every symmetry."""
        soft = self.amplitudes * np.exp(-2 * self.offsets**2)
        noise = np.random.default_rng(0).normal(size=len(soft)) * np.exp(-(self.offsets**2))
        ideal = self.amplitudes * self.inside
        for trial in (7 * soft, ideal, soft + 0.01 * noise, self.amplitudes):
            unit = trial / np.linalg.norm(trial)
            infidelity = 1 - abs(np.vdot(ideal, unit)) ** 2 / self.weight
            yield self.vectors @ trial, infidelity, np.sum(np.abs(unit[~self.inside]) ** 2)


@pytest.fixture
def matrix_free(monkeypatch):
    """Send small problems, which dense algebra can check, the way of large ones."""
    for module in (spectra, reference):
        monkeypatch.setattr(module, "EXACT_QUBITS", 0)
        monkeypatch.setattr(module, "is_exact", lambda sector: False)
    # Limits that tests patch are not part of a key.
    monkeypatch.setenv("QSS_CACHE", "off")
    reference._solved.cache_clear()
    yield
    reference._solved.cache_clear()


PROBLEMS = [
    problem_of("ising:8", "r", 0, 2),
    problem_of("xxz:8,disorder=2", "01010101", -3, 2),
    problem_of("heisenberg:8", "01010101", -9, 5),
    problem_of("ising:8,disorder=1", "+", 5, 3),
    random_problem(0, 8),
    random_problem(1, 3),
]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_small_problems_are_exact(problem):
    dense, found = Dense(problem), Reference(problem)
    assert found.weight == pytest.approx(dense.weight, abs=1e-12)
    assert found.density.weight(problem.window) == pytest.approx(dense.weight, abs=1e-12)
    target = dense.vectors @ (dense.amplitudes * dense.inside) / np.sqrt(dense.weight)
    assert np.allclose(found.target, target, atol=1e-11)
    for state, infidelity, leakage in dense.trials():
        result = found.compare(state)
        assert (result.infidelity, result.leakage) == pytest.approx(
            (infidelity, leakage), abs=1e-11
        )
        assert (result.basis, result.error) == ("exact", 0)
        assert found.populations(state).weight(problem.window) == pytest.approx(1 - leakage)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_lanczos_meets_its_tolerance(problem, matrix_free):
    dense, found = Dense(problem), Reference(problem, tolerance=1e-6)
    assert found.density.basis == "lanczos"
    assert found.weight == pytest.approx(dense.weight, abs=1e-6)
    for state, infidelity, leakage in dense.trials():
        result = found.compare(state)
        assert (result.infidelity, result.leakage) == pytest.approx((infidelity, leakage), abs=1e-6)
        assert result.basis == "lanczos"
        assert result.error < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_is_cut_short_states_an_error_that_covers_it(seed, matrix_free, monkeypatch):
    problem = random_problem(seed, 9)
    dense = Dense(problem)
    for steps in (60, 300):
        monkeypatch.setattr(lanczos_spectrum, "MAX_STEPS", steps)
        reference._solved.cache_clear()
        found = Reference(problem)
        assert 1e-7 < abs(found.weight - dense.weight) < found.weight_error < 0.2
        assert found.density.weight(problem.window) == pytest.approx(found.weight, abs=1e-9)
        for state, infidelity, leakage in dense.trials():
            result = found.compare(state)
            assert abs(result.infidelity - infidelity) <= result.infidelity_error
            assert abs(result.leakage - leakage) <= result.leakage_error
            assert result.error == max(result.infidelity_error, result.leakage_error)
            assert steps < 300 or result.error < 0.2


@pytest.mark.parametrize("problem", PROBLEMS[:5])
def test_lanczos_nodes_integrate_sharp_and_wavy_functions(problem, matrix_free):
    dense, density, window = Dense(problem), Reference(problem).density, problem.window
    assert len(density.energies) < 4000
    assert np.all(np.diff(density.energies) >= 0)
    offsets = (density.energies - window.center) / window.width
    for time in (0, 10, 120):
        wanted = np.abs(dense.amplitudes) ** 2 @ (np.sinc(time * dense.offsets / 30) * dense.inside)
        found = density.weights @ (np.sinc(time * offsets / 30) * window.contains(density.energies))
        assert found == pytest.approx(wanted, abs=3e-4)


def test_a_heavy_level_on_an_edge_that_is_not_resolved_shows_in_the_error(matrix_free, monkeypatch):
    # With qubit 9 in 0 the terms cancel, so half of the state has an energy of exactly 0.
    terms = load_hamiltonian("ising:9,disorder=1").terms
    terms = [t for p, q, c in terms for t in ((p, q, c / 2), (p + "Z", (*q, 9), -c / 2))]
    hamiltonian = Hamiltonian.from_terms(terms)
    problem = Problem(hamiltonian, load_state("r", 10), Window(1.5, 3))
    monkeypatch.setattr(lanczos_spectrum, "MAX_STEPS", 300)
    weight = Reference(problem_of("ising:9,disorder=1", "r", 1.5, 3)).weight / 2
    found = Reference(problem)
    assert 0.1 < abs(found.weight - weight) < found.weight_error
    infidelity, error = found.infidelity(oracles.vector(problem.state))
    assert abs(infidelity - (1 - weight)) < error


@pytest.mark.parametrize("seed", range(3))
def test_the_product_without_a_matrix_matches_qiskit(seed):
    rng = np.random.default_rng(seed)
    hamiltonian = replace(oracles.random_hamiltonian(rng, 10, 60, max_weight=6), constant=0.0)
    vector = rng.normal(size=(1024, 2)) @ [1, 1j]
    operator, product = operator_on(sector_of(hamiltonian, vector)), np.empty_like(vector)
    assert operator.sector is None
    operator.multiply(vector, product)
    expected = oracles.sparse_pauli_op(hamiltonian).to_matrix(sparse=True) @ vector
    assert np.allclose(product * hamiltonian.one_norm, expected, atol=1e-11)


def test_free_spins_beyond_diagonalisation_match_their_closed_form():
    fields = np.random.default_rng(0).uniform(0.5, 1.5, 13)
    problem = problem_of(" + ".join(f"{f} X{q}" for q, f in enumerate(fields)), "0", 0.3, 2)
    signs = 1 - 2.0 * (np.arange(1 << 13)[:, None] >> np.arange(13) & 1)
    weight = problem.window.contains(signs @ fields).mean()
    found = Reference(problem, tolerance=0.02)
    result = found.compare(oracles.vector(problem.state))
    assert found.density.basis == result.basis == "lanczos"
    assert abs(found.weight - weight) < found.weight_error < 0.005
    assert abs(result.infidelity - (1 - weight)) < result.infidelity_error < 0.02
    assert abs(result.leakage - (1 - weight)) < result.leakage_error < 0.02
    density = spectral_density(problem.hamiltonian, problem.state, resolution=0.2)
    assert density.resolution <= 0.2
    assert density.weight(problem.window) == pytest.approx(weight, abs=0.005)
    assert density.weights @ density.energies**2 == pytest.approx(fields @ fields, rel=1e-4)


def test_many_exact_levels_are_gathered_without_crossing_the_edges():
    fields = np.random.default_rng(0).uniform(0.5, 1.5, 14)
    problem = problem_of(" + ".join(f"{f} Z{q}" for q, f in enumerate(fields)), "+", 0.3, 2)
    signs = 1 - 2.0 * (np.arange(1 << 14)[:, None] >> np.arange(14) & 1)
    density = Reference(problem).density
    assert density.basis == "exact"
    assert len(density.energies) < 6000
    assert density.weight(problem.window) == pytest.approx(
        problem.window.contains(signs @ fields).mean(), abs=1e-12
    )


@pytest.mark.parametrize("constant", [0, 0.1, -1e6 - 0.1, 1e12])
@pytest.mark.parametrize("lanczos", [False, True])
def test_levels_on_an_edge_are_outside_whatever_the_constant(constant, lanczos, request):
    if lanczos:
        request.getfixturevalue("matrix_free")
    # Levels -4, -2, 0, 2, 4, each reached through rounding, with binomial weights.
    terms = " + ".join(f"0.6 X{q} + 0.8 Y{q}" for q in range(4))
    problem = problem_of(f"{terms} {constant:+}", "0", constant, 4)
    found = Reference(problem)
    density = found.density
    assert found.weight == pytest.approx(6 / 16, abs=1e-5 if lanczos else 1e-13)
    assert density.weights[problem.window.contains(density.energies)].sum() == pytest.approx(6 / 16)
    assert density.weight(Window(constant + 2, 4)) == pytest.approx(4 / 16)
    assert density.variance == pytest.approx(4, abs=1e-12)


@pytest.mark.parametrize("lanczos", [False, True])
@pytest.mark.parametrize("center", [-40, -9.7, 1e6])
def test_an_empty_window_says_where_the_weight_is(center, lanczos, request):
    if lanczos:
        request.getfixturevalue("matrix_free")
    problem = problem_of("ising:6", "r", center, 0.5)
    found = Reference(problem)
    assert found.weight == 0
    with pytest.raises(QssError, match=r"no weight in the window .* lies from") as caught:
        found.compare(np.ones(64))
    suggested = float(str(caught.value).split("center=")[1].split(",")[0])
    assert Reference(replace(problem, window=Window(suggested, 0.5))).weight > 1e-4


@pytest.mark.parametrize("lanczos", [False, True])
def test_a_window_that_only_touches_a_level_says_so(lanczos, request):
    if lanczos:
        request.getfixturevalue("matrix_free")
    with pytest.raises(QssError, match=r"is at 1\. A level on the window's edge counts as outside"):
        Reference(problem_of("Z0", "0", 2, 2)).compare(np.ones(2))


@pytest.mark.parametrize("state", [np.ones(16), np.zeros(8), np.full(8, np.nan), np.ones((8, 1))])
def test_a_bad_state_is_refused(state):
    with pytest.raises(QssError, match="The state to compare"):
        Reference(PROBLEMS[-1]).compare(state)


def test_sizes_and_tolerances_out_of_reach_are_refused():
    assert reference_fits(problem_of("ising:20,disorder=1", "r", 0, 1))
    rng = np.random.default_rng(0)
    crowded = replace(
        problem_of("ising:20", "r", 0, 1), hamiltonian=oracles.random_hamiltonian(rng, 20, 2000)
    )
    for problem in (crowded, problem_of("ising:1000", "r", 0, 1)):
        assert not reference_fits(problem)
        with pytest.raises(QssError, match="too many for a reference"):
            Reference(problem)
    with pytest.raises(QssError, match="tolerance"):
        Reference(PROBLEMS[0], tolerance=0)


def test_small_and_very_large_problems_import_neither_numba_nor_qiskit():
    script = """
import sys
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.spectra.sources.choice import spectral_density
for n in (8, 200):
    print(spectral_density(load_hamiltonian(f"ising:{n}"), load_state("r", n), resolution=1).basis)
print(sorted({"numba", "qiskit"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["exact", "moments", "[]"], done.stderr
