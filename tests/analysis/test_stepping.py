"""The steps of the filters for weights and decompositions."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qss_compiler
from qss_compiler.analysis import decompose, load_decomposition, window_weight
from qss_compiler.analysis.decomposition.splitting import pair_jobs
from qss_compiler.analysis.decomposition.tiling import soft_tiles
from qss_compiler.analysis.weights.circuits import bracket
from qss_compiler.analysis.weights.echo import echo_design
from qss_compiler.planning.methods.resolution import filter_values
from qss_compiler.planning.model.scattering import Scattering
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from tests import oracles
from tests.analysis import spectra

INTERRUPTED = Path(__file__).parents[1] / "samples" / "interrupted-v1"
FLAGS = ("--hamiltonian", "Z0 Z1 + 0.7 X0 + 0.4 X1 + 0.3 Z0", "--state", "00")
MANY = 10**11


def test_filters_are_well_under_the_first_releases():
    problem = qss_compiler.make_problem("ising:6", "r", center=-3, width=2)

    def costs(first):
        weight = bracket(problem, first=first).plans["inner-0"].stages[0]
        tiles = soft_tiles(problem, edge=0.5, skip=1e-4, trotter_error=1e-4, first=first)
        return [stage.cost(CxCosts(problem))[0] for stage in (weight, Filter(tiles.polynomial))]

    assert np.all(np.divide(costs(False), costs(True)) < 0.7)


@pytest.mark.parametrize("method", ["measure", "echo"])
@pytest.mark.parametrize(("spectrum", "budget"), [(None, 60), ("moments", 60), ("moments", 0)])
@pytest.mark.parametrize("gap", [-1e-6, 1e-6])
def test_a_heavy_level_on_an_edge_is_covered_with_a_trial_and_without(
    method, spectrum, budget, gap
):
    problem = qss_compiler.make_problem("ising:5", "0", center=0, width=2, spectrum=spectrum)
    ground = np.linalg.eigvalsh(oracles.dense(problem.hamiltonian))[0]
    problem = replace(problem, window=replace(problem.window, center=ground + 1 + gap))
    result = window_weight(problem, method=method, shots=MANY, check_budget=budget)
    assert result["interval"][0] <= spectra.weight(problem) <= result["interval"][1]
    assert ("model estimate" in result["basis"]["interval"]) == (not budget)


def test_a_trial_corrects_a_model_that_is_too_hopeful(monkeypatch):
    problem, found = spectra.random_problem(2, 4), Scattering._found

    def hopeful(self, order):
        effect = found(self, order)
        shifts = effect.levels[0], effect.levels[1] / 8
        return replace(effect, mixing=effect.mixing / 60, shift=effect.shift / 8, levels=shifts)

    monkeypatch.setattr(Scattering, "_found", hopeful)
    assert bracket(problem).steps.checked and echo_design(problem, None, 1e-4).steps.checked
    assert squared_error(problem, 1e-4) <= 1e-4
    monkeypatch.setattr(
        "qss_compiler.analysis.decomposition.tile_steps._Planner.holds", lambda *_: True
    )
    assert squared_error(problem, 1e-4) > 1e-4


def squared_error(problem, allowed):
    """Of all the windows' states together, with each pair's term as the circuits give it."""
    problem = replace(problem, window=replace(problem.window, width=5.0))
    dataset = decompose(problem, region=range(problem.num_qubits), trotter_error=allowed)
    flat = soft_tiles(problem, edge=1.25, skip=1e-4, trotter_error=allowed).polynomial
    energies, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    lags = np.arange(flat.degree + 1)
    series = flat.half_series() * np.where(lags, 2, 1)
    filters = np.cos(flat.tau * (energies - dataset.centers[:, None])[..., None] * lags) @ series
    exact = (filters * (vectors.conj().T @ oracles.vector(problem.state))) @ vectors.T
    overlap = np.einsum("ai,abij,bj", exact.conj(), dataset.blocks[0], exact).real
    norms = np.einsum("aaii", dataset.blocks[0]).real + np.linalg.norm(exact) ** 2
    return norms - 2 * np.sqrt(overlap)


@pytest.mark.parametrize("allowed", [1e-3, 1e-5])
def test_a_decomposition_keeps_its_trotter_error_and_uses_it(allowed):
    assert allowed / 100 < squared_error(spectra.random_problem(4, 3), allowed) <= allowed


def test_a_pairs_circuit_keeps_it_though_its_register_reorders_the_terms():
    problem = qss_compiler.make_problem("xxz:5", "neel", center=0, width=3)
    tiles = soft_tiles(problem, edge=0.75, skip=1e-4, trotter_error=1e-4)
    energies, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    amplitudes, worst = vectors.conj().T @ oracles.vector(problem.state), {}
    for job in (job for job in pair_jobs(problem, tiles, (0,)).values() if job.register):
        joint, plan = job.circuit()
        branches = Simulator(joint).trial(plan.stages).state.reshape(2, -1) * np.sqrt(2)
        for center, branch in zip(job.centers, branches, strict=True):
            exact = vectors @ (amplitudes * filter_values(tiles.polynomial, energies - center))
            worst[center] = max(worst.get(center, 0), np.linalg.norm(branch - exact) ** 2)
    assert 0 < sum(worst.values()) <= 1e-4


def test_planning_needs_no_spectrum_at_all(monkeypatch):
    problem = qss_compiler.make_problem("ising:30", "r", center=-5, width=8)
    known = echo_design(problem, None, 1e-4).band
    monkeypatch.setattr("qss_compiler.planning.stepping.moment_spectrum", lambda *_: None)
    blind = echo_design(problem, None, 1e-4).band
    assert known.radius < problem.hamiltonian.one_norm < blind.radius
    assert not bracket(problem).steps.checked


def test_runs_that_the_first_release_began_resume_with_its_filters(qss, tmp_path):
    runs = shutil.copytree(INTERRUPTED, tmp_path / "runs")
    weight = ("weight", *FLAGS, "--center", 1.6, "--width", 2.4, "--json", "--out")
    old, new = (json.loads(qss(*weight, out).stdout) for out in (runs / "weight", tmp_path / "w"))
    assert old["circuits"][0]["two_qubit"] == 868 > new["circuits"][0]["two_qubit"]
    assert "another run" in qss(*weight, runs / "weight", "--trotter-error", 1e-7, code=1).output

    split = ("decompose", *FLAGS, "--width", 3, "--method", "circuits", "--workers", 1, "--out")
    for out in (runs / "decomposition", tmp_path / "d"):
        qss(*split, out)
    resumed, fresh = load_decomposition(runs / "decomposition"), load_decomposition(tmp_path / "d")
    assert resumed.blocks == pytest.approx(fresh.blocks, abs=0.02)


def test_a_run_that_the_second_release_began_resumes_with_its_steps(qss, tmp_path):
    out = shutil.copytree(INTERRUPTED.with_name("interrupted-v1-second"), tmp_path / "run")
    flags = ("--hamiltonian", "ising:11,chain", "--state", "r", "--center", 0, "--width", 12)
    weight = ("weight", *flags, "--resolution", 6, "--out", out, "--trotter-error")
    assert "another run" in qss(*weight, 1e-7, code=1).output
    assert "outer-0" in qss(*weight, 0.01).stdout
