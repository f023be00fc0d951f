import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import qss_compiler as qss
from qss_compiler.problem.window import Window
from qss_compiler.spectra import cached_runs, eigenbasis, reference
from qss_compiler.spectra.lanczos.sliced import sliced_product
from qss_compiler.spectra.reference import Reference
from qss_compiler.spectra.sectors import momentum_sectors
from qss_compiler.spectra.sources import statevector
from qss_compiler.spectra.sources.lanczos import LanczosSpectrum
from tests import oracles

PROBLEM = qss.make_problem("ising:8,disorder=1", "r", center=0, width=3)


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.setenv("QSS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def runs(monkeypatch):
    """Send small problems the way of large ones, and list the Lanczos runs that are started."""
    started, begin = [], LanczosSpectrum.__init__
    monkeypatch.setattr(reference, "EXACT_QUBITS", 0)
    monkeypatch.setattr(reference, "is_exact", lambda sector: False)
    monkeypatch.setattr(reference, "_solved", reference._solved.__wrapped__)
    monkeypatch.setattr(
        LanczosSpectrum, "__init__", lambda *a, **k: started.append(1) or begin(*a, **k)
    )
    return started


def figures(problem, tolerance):
    found = Reference(problem, tolerance=tolerance)
    arrays = found.target, found.density.energies, found.density.weights
    scales = found.density.resolution, found.density.rounding, found.density.moments
    comparison = found.compare(oracles.vector(problem.state))
    return found.weight, found.weight_error, comparison, scales, [a.tobytes() for a in arrays]


@pytest.mark.parametrize("work", [9e9, 2e6])
def test_results_do_not_depend_on_what_was_asked_before(runs, monkeypatch, place, work):
    monkeypatch.setattr(reference, "TARGET_WORK", work)
    monkeypatch.setattr(reference, "COMPARISON_WORK", work / 2)
    tolerances = [2e-6, 0.3, 1e-3, 0.25, 2e-5, 1.5e-5]
    monkeypatch.setenv("QSS_CACHE", "off")
    cold = {tolerance: figures(PROBLEM, tolerance) for tolerance in tolerances}
    assert cold[0.3] != cold[2e-6]
    for way in (1, -1):
        monkeypatch.setenv("QSS_CACHE", f"{place}{way}")
        assert {t: figures(PROBLEM, t) for t in tolerances[::way]} == cold
    runs.clear()
    assert figures(PROBLEM, 0.3) == cold[0.3] and not runs


def test_targets_and_their_verifications_share_one_run(runs):
    for tolerance in (2e-4, 1e-3, 2e-5, 2e-6):
        Reference(PROBLEM, tolerance=tolerance)
    assert len(runs) == 1


def test_no_other_problem_finds_the_entry(runs):
    figures(PROBLEM, 2e-5)
    for other in (
        replace(PROBLEM, window=Window(0.5, 3)),
        replace(PROBLEM, window=Window(0, 2)),
        replace(PROBLEM, hamiltonian=replace(PROBLEM.hamiltonian, constant=1.0)),
        qss.make_problem("ising:8,disorder=1.1", "r", center=0, width=3),
        qss.make_problem("ising:8,disorder=1", "0", center=0, width=3),
    ):
        state = oracles.vector(PROBLEM.state)
        found = Reference(other).compare(state)
        expected = oracles.errors(other, state)
        assert (found.infidelity, found.leakage) == pytest.approx(expected, abs=2e-5)


def test_a_state_is_recognised_through_rounding_but_not_through_a_change(runs):
    found, noise = Reference(PROBLEM), np.random.default_rng(0).normal(size=256)
    state = oracles.vector(PROBLEM.state) + 0.01 * noise[::-1]
    first = found.compare(state)
    assert found.compare(3j * state + 1e-14 * noise).leakage == pytest.approx(first.leakage, 1e-14)
    assert len(runs) == 2
    changed = found.compare(state + 1e-6 * noise)
    assert len(runs) == 3
    exact = oracles.errors(PROBLEM, state + 1e-6 * noise)[1]
    assert abs(changed.leakage - exact) <= changed.leakage_error < 2e-5


def test_the_error_covers_a_coarse_grid(runs):
    state = oracles.vector(PROBLEM.state) + np.random.default_rng(1).normal(0, 0.05, 256)
    state /= np.linalg.norm(state)
    sector = statevector.state_sector(PROBLEM.hamiltonian, PROBLEM.state)
    limits = {"shift": 0.1, "tolerance": 1e-9, "work": 1e9, "most_work": 1e9}
    found = cached_runs.cached_weight(sector, "", sector.restrict(state), PROBLEM.window, **limits)
    assert 1e-6 < abs(1 - found.value - oracles.errors(PROBLEM, state)[1]) < found.error < 0.11


@pytest.mark.parametrize("model", ["ising:7,disorder=1", "heisenberg:6", "X0 X1 + Y1 + Z2 Z3"])
def test_kept_eigenvectors_give_the_same_digits(model, monkeypatch):
    monkeypatch.setattr(eigenbasis, "_CACHED_WORK", 0)
    problem = qss.make_problem(model, "r", center=0, width=3)
    sectors, vector = momentum_sectors(problem.hamiltonian), oracles.vector(problem.state)
    cold = eigenbasis.Eigenbasis(sectors).project(vector, problem.window)
    for solver in ("scipy.linalg.eigh", "numpy.linalg.eigh"):
        monkeypatch.setattr(solver, None)
    assert np.array_equal(eigenbasis.Eigenbasis(sectors).project(vector, problem.window), cold)


def test_a_kept_sector_is_that_of_the_same_state(monkeypatch):
    monkeypatch.setattr(statevector, "_CACHED_QUBITS", [6])
    problems = [qss.make_problem("ising:6", s, center=0, width=3) for s in ("r", "010101")]
    find = statevector.state_sector.__wrapped__
    cold = [find(p.hamiltonian, p.state).matrix.toarray() for p in problems]
    monkeypatch.setattr(statevector, "sector_of", None)
    assert cold[0].shape != cold[1].shape
    for problem, matrix in zip(problems, cold, strict=True):
        assert np.array_equal(find(problem.hamiltonian, problem.state).matrix.toarray(), matrix)


@pytest.mark.parametrize("size", [1, 7, 8, 61, 1 << 16, (1 << 16) + 3])
def test_the_sliced_product_matches_scipy(size):
    rng = np.random.default_rng(size)
    places = np.column_stack([rng.integers(size, size=(2, 3 * size)), [0, size - 1]])
    matrix = sparse.csr_array((rng.normal(size=3 * size + 1), places), shape=(size, size))
    vector, out = rng.normal(size=(size, 2)) @ [1, 1j], np.full(size + 8, 7 + 0j)
    sliced_product(matrix.indptr, matrix.indices, matrix.data, 2.0)(vector, out[:size])
    assert np.allclose(out[:size], matrix @ vector / 2, atol=1e-13) and np.all(out[size:] == 7)


def test_a_new_process_verifies_a_compiled_circuit_with_no_lanczos_run(tmp_path, runs):
    compiled = qss.compile(qss.make_problem("ising:6", "r", center=-3, width=3), leakage=0.02)
    qss.save(compiled, tmp_path / "run")
    script = """
import json, sys
import qss_compiler as qss
from qss_compiler.spectra import reference
reference.EXACT_QUBITS, reference.is_exact = 0, lambda sector: False
print(json.dumps([qss.verify(qss.load(sys.argv[1])), list(sys.modules)]))
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "run"])
    result, modules = json.loads(output)
    assert result["reference"]["basis"] == "lanczos"
    assert result["leakage"] == pytest.approx(compiled.report["predicted"]["leakage"], abs=1e-5)
    assert not {"qss_compiler.spectra.sources.lanczos", "scipy.sparse"} & set(modules)
