import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qss_compiler
from qss_compiler import QssError, result_types
from qss_compiler.analysis import collect_weight, export_weight, window_weight
from qss_compiler.analysis.weights.echo import echo_design
from qss_compiler.analysis.weights.selberg import Band
from qss_compiler.problem.window import Window
from qss_compiler.simulation.aer import run_aer
from tests import oracles
from tests.analysis import spectra
from tests.test_interface import faults

SAMPLE = Path(__file__).parents[1] / "samples" / "echo-v1"
SMALL = "Z0 Z1 + 0.7 X0 + 0.4 Y1 + 0.3 Z0 + 40"
FLAGS = ("--hamiltonian", SMALL, "--state", "00", "--center", 41.6, "--width", 2.4)
FLAGS += ("--method", "echo")
MANY = 10**11


def small():
    return qss_compiler.make_problem(SMALL, "00", center=41.6, width=2.4)


def levels(problem):
    energies, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    return energies, np.abs(vectors.conj().T @ oracles.vector(problem.state)) ** 2


def covers(result, truth):
    return result["interval"][0] - 1e-12 <= truth <= result["interval"][1] + 1e-12


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    problem = qss_compiler.make_problem("ising:8", "r", center=-3, width=2)
    table = tmp_path_factory.mktemp("echo") / "ring.csv"
    return problem, window_weight(problem, method="echo", shots=20_000, csv=table), table


@pytest.mark.parametrize("count", [8, 41])
def test_the_polynomials_enclose_a_window_as_tightly_as_their_degree_allows(count):
    band, rng = Band(5.0, 0.7, count), np.random.default_rng(count)
    energies = band.center + band.radius * (np.arange(4000) + 0.5 - 2000) / 2000
    waves = np.exp(-1j * np.outer(energies, [0, *band.times]))
    for low, high in np.sort(rng.uniform(-1, 11, (20, 2))):
        inside = (low < energies) & (energies < high)
        under, over = ((waves @ band.window(low, high, side)).real for side in (-1, 1))
        assert np.all(under <= inside + 1e-12) and np.all(inside <= over + 1e-12)
        assert np.mean(over - under) == pytest.approx(2 / (count + 1))


def test_the_circuits_measure_the_return_amplitude_on_aer():
    problem = spectra.random_problem(1, 3)
    design, (energies, weights) = echo_design(problem, 1.0, 1e-6), levels(problem)
    amplitudes = design.amplitudes()
    exact = np.exp(-1j * np.outer(design.band.times, energies)) @ weights
    assert amplitudes[1:] == pytest.approx(exact, abs=0.01)
    for name, power, stage in design.tests():
        if power in (1, 7):
            part = getattr(amplitudes[power], name.partition("-")[0])
            passed = run_aer(design.circuit(stage)[1]).success_probability
            assert 2 * passed - 1 == pytest.approx(part, abs=1e-9)


def test_the_ring_is_cheap_and_sharp(ring):
    problem, result, _ = ring
    shots = [row["shots"] for row in result["circuits"]]
    assert max(row["two_qubit"] for row in result["circuits"]) <= 4500
    assert np.mean(shots) == 20_000 and shots[0] > 10 * shots[-1]
    assert np.diff(result["interval"]) <= 0.08 and covers(result, spectra.weight(problem))
    assert not faults(result, result_types.WeightResult) and not result["warnings"]


@pytest.mark.parametrize("seed", range(4))
def test_one_data_set_covers_every_window_with_no_help_from_sampling_error(seed, tmp_path):
    problem, rng = spectra.random_problem(seed, 2 + seed), np.random.default_rng(seed)
    error = (1e-4, 1e-2)[seed % 2]
    window_weight(problem, method="echo", shots=MANY, trotter_error=error, csv=tmp_path / "a.csv")
    energies, weights = levels(problem)
    beside = energies[weights.argmax()] + np.array([-0.05, -1e-7, 1e-7, 0.05])
    centers = [*(beside - 1), *(beside + 1), *rng.uniform(energies[0] - 3, energies[-1] + 3, 8)]
    for center in centers:
        result = collect_weight(tmp_path / "a.csv", center=center, width=2)
        truth = weights[np.abs(energies - center) < 1].sum()
        assert covers(result, truth) and abs(result["weight"] - truth) <= result["bias"] + 1e-4


def test_the_interval_covers_where_sampling_error_fills_it():
    problem = qss_compiler.make_problem("Z0", "bloch:1.2,0", center=-1, width=2)
    options = {"method": "echo", "shots": 8, "confidence": 0.5, "resolution": 0.5}
    results = [window_weight(problem, seed=seed, **options) for seed in range(100)]
    truth, found = np.sin(0.6) ** 2, np.array([result["weight"] for result in results])
    assert 0.8 <= np.mean([covers(result, truth) for result in results]) < 1
    assert found.mean() == pytest.approx(truth, abs=0.03) and found.std() > 0.05


@pytest.mark.parametrize("center", [40.0, 45.0, 1e9])
def test_an_empty_window(center):
    result = window_weight(replace(small(), window=Window(center, 0.5)), method="echo")
    assert result["interval"][0] == 0 < result["interval"][1] < 0.03
    assert result["p_star"] is None and "can't be told from 0" in result["warnings"][0]
    assert any("not from shots" in warning for warning in result["warnings"]) == (center > 44)


def test_the_saved_table_gives_the_same_result_and_serves_as_a_spectrum(ring, qss):
    problem, result, table = ring
    again = json.loads(
        qss("weight", "--from", table, "--center", -3, "--width", 2, "--json").stdout
    )
    assert again == result | {"reference": None}
    assert "coarse" in collect_weight(table, center=2.4, width=0.2)["warnings"][-1]
    energies, weights = levels(problem)
    for center in (-3, 2.5):
        found = qss_compiler.spectrum("ising:8", "r", center=center, width=2, spectrum=table)
        miss = abs(found["window"]["weight"] - weights[np.abs(energies - center) < 1].sum())
        assert found["basis"] == "file" and miss < found["window"]["weight_error"] < 0.04
    with pytest.raises(QssError, match="not the state's spectrum"):
        qss_compiler.spectrum("ising:8", "0", spectrum=table)


@pytest.mark.parametrize("shots", [20, 20_000])
def test_noise_is_not_taken_for_another_states_moments(shots, tmp_path):
    problem = qss_compiler.make_problem("Z0 + Z1", "00", center=2, width=1)
    window_weight(problem, method="echo", shots=shots, csv=tmp_path / "a.csv")
    found = qss_compiler.spectrum("Z0 + Z1", "00", center=2, width=1, spectrum=tmp_path / "a.csv")
    assert 1 - found["window"]["weight"] <= found["window"]["weight_error"]


def test_a_circuit_planned_on_measured_amplitudes_meets_its_target(qss, tmp_path):
    table, out = tmp_path / "a.csv", tmp_path / "circuit"
    assert f"Wrote {table}" in qss("weight", *FLAGS, "--csv", table).stdout
    qss("compile", *FLAGS[:8], "--spectrum", table, "--method", "measure", "--out", out)
    assert qss_compiler.load(out).problem.spectrum.echo
    assert "The target is met" in qss("verify", out).stdout


def test_a_batch_keeps_the_shares_and_its_jobs_serve_other_windows(qss, tmp_path):
    design, out = ("--resolution", 1.2), tmp_path / "echo"
    qss("weight", *FLAGS, *design, "--out", out)
    qss("submit", out, "--backend", "aer", "--shots", 1000)
    result = json.loads(qss("weight", "--from", out, "--json").stdout)
    local = json.loads(qss("weight", *FLAGS, *design, "--shots", 1000, "--json").stdout)
    for sent, simulated in zip(result["circuits"], local["circuits"], strict=True):
        assert sent | {"accepted": 0} == simulated | {"accepted": 0}
        assert abs(sent["accepted"] - simulated["accepted"]) < 3 * sent["shots"] ** 0.5
    assert covers(result, spectra.weight(small()))
    other = collect_weight(out, center=39)
    assert covers(other, spectra.weight(small(), 39)) and other["weight"] < result["weight"]
    assert other["reference"] == pytest.approx(spectra.weight(small(), 39))
    assert collect_weight(out / "amplitudes.csv", center=39, width=2.4)["weight"] == other["weight"]


def test_local_jobs_draw_their_shots_independently(tmp_path):
    # Every imaginary part is 0, so one seed for all would give all these tests the same counts.
    problem = qss_compiler.make_problem("Z0", "+", center=0, width=2)
    export_weight(problem, tmp_path, method="echo", resolution=1)
    jobs = [qss_compiler.submit(tmp_path / f"imag-{k}", backend="aer") for k in (2, 4, 6)]
    counts = [json.loads(path.read_text())["counts"] for path in tmp_path.glob("*/jobs/1.json")]
    passed = {sum(n for bits, n in each.items() if bits[0] == "0") for (each,) in counts}
    assert len(passed) == len(jobs)


def test_the_header_may_be_spelt_otherwise(tmp_path):
    header, rows = (SAMPLE / "amplitudes.csv").read_text().split("\n", 1)
    expected = collect_weight(SAMPLE / "amplitudes.csv", center=2, width=2)
    for spelling in (header.upper(), header.replace("_", " ").title()):
        (tmp_path / "a.csv").write_text(f"{spelling}\n{rows}")
        assert collect_weight(tmp_path / "a.csv", center=2, width=2) == expected


def test_the_first_formats_still_open(qss, tmp_path):
    stored = collect_weight(SAMPLE / "amplitudes.csv", center=2, width=2)
    assert covers(stored, np.sin(0.5) ** 2) and np.diff(stored["interval"]) < 0.15
    folder = shutil.copytree(SAMPLE / "folder", tmp_path / "folder")
    problem = qss_compiler.make_problem("Z0 + 3", "bloch:1,0", center=2, width=2)
    assert len(export_weight(problem, folder, method="echo", resolution=1)["circuits"]) == 16
    forecast = qss_compiler.submit([folder / "real-1"], backend="aer", shots=2000, dry_run=True)
    assert forecast["folders"][str(folder / "real-1")]["shots"] == stored["circuits"][0]["shots"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: [row[:-1] + "2" if row[0].isdigit() else row for row in rows], "Upgrade"),
        (lambda rows: rows[:3] + rows[4:], "lacks rows"),
        (lambda rows: [*rows[:-1], rows[-1][:-3] + "0,1"], "not as qss weight wrote it"),
        (lambda rows: [",".join(row.split(",")[:4]) for row in rows], "no shots"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, edit, message):
    rows = (SAMPLE / "amplitudes.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(edit(rows)))
    with pytest.raises(QssError, match=message):
        collect_weight(tmp_path / "a.csv", center=2, width=2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((*FLAGS, "--rounds", 2), "Add --method amplitude"),
        ((*FLAGS, "--resolution", 1e-5), "larger --width"),
        ((*FLAGS, "--csv", "a.csv", "--out", "b"), "Leave out --csv"),
        ((*FLAGS[:8], "--csv", "a.csv"), "only --method echo"),
        (("--from", SAMPLE / "amplitudes.csv", "--center", 1), "Give --center and --width"),
        (("--from", SAMPLE.parent / "weight-v1", "--center", 1), "Leave out --center"),
    ],
)
def test_bad_requests_write_nothing(qss, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    assert message in qss("weight", *flags, code=1).output
    assert not any(tmp_path.iterdir())
