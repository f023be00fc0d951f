import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qss_compiler
from qss_compiler.analysis import decompose, dynamics, load_decomposition
from qss_compiler.analysis.decomposition.curves import trace_distance_bound
from qss_compiler.analysis.decomposition.tiling import soft_tiles
from qss_compiler.planning.methods.resolution import Shape
from qss_compiler.problem.sources import load_observable
from tests import oracles
from tests.analysis import spectra

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = "Z0 Z1 + 0.7 X0 + 0.4 Y1 + 0.3 Z0"
FLAGS = ("--hamiltonian", SMALL, "--state", "bloch:0.7,0.9", "--width", 3)
LARGE = ("--hamiltonian", "ising:40", "--spectrum", "moments")


def ring(width):
    return qss_compiler.make_problem("ising:8", "r", center=0, width=width)


def error(result, curve, exact):
    return np.abs(np.array(result["observables"][curve]["value"]) - exact)


def test_eight_qubits_converge_to_the_exact_curve_as_the_width_shrinks():
    exact = spectra.expectation(ring(1), load_observable("Z0", 8), np.linspace(0, 2, 41))
    worst = []
    for width in (4, 2, 1, 0.5, 0.25, 0.1, 0.03, 0.01):
        result = dynamics(decompose(ring(width), skip=0), time=2, points=41)
        assert result["observables"][0]["exact"] == pytest.approx(exact, abs=1e-9)
        assert np.all(error(result, 0, exact) <= np.array(result["observables"][0]["bound"]) + 1e-9)
        worst.append(error(result, 0, exact).max())
        # Where the few levels fall in their windows is luck, so it is the envelope that shrinks.
        assert worst[-1] < 0.15 * width
    assert worst[0] > 0.3


def test_eight_qubits_converge_through_circuits_too():
    exact = spectra.expectation(ring(1), load_observable("Z0", 8), np.linspace(0, 0.5, 11))
    worst = []
    for width in (8, 2):
        dataset = decompose(ring(width), resolution=width / 2, skip=1e-3, trotter_error=1e-3)
        worst.append(error(dynamics(dataset, time=0.5, points=11), 0, exact).max())
    assert worst[1] < min(0.1, worst[0] / 3)


@pytest.mark.parametrize("seed", range(3))
def test_exact_terms_are_partial_traces(seed):
    problem = spectra.random_problem(seed, 3)
    dataset = decompose(problem, region=[2, 0], skip=0.03)
    parts = [spectra.part(problem, center) for center in dataset.centers]
    wanted = [[spectra.reduced(first, second, (0, 2)) for second in parts] for first in parts]
    assert dataset.blocks[0] == pytest.approx(np.array(wanted), abs=1e-10)
    assert dataset.skipped_weight == pytest.approx(1 - np.linalg.norm(parts) ** 2, abs=1e-10)
    assert dataset.skipped_weight <= 0.03
    steps = (dataset.centers - problem.window.center) / 2
    assert steps == pytest.approx(steps.round())


@pytest.mark.parametrize("method", ["exact", "circuits"])
@pytest.mark.parametrize(("seed", "skip"), [(0, 0), (1, 0.4)])
def test_the_bounds_hold_with_weight_skipped(method, seed, skip):
    problem = spectra.random_problem(seed, 2, width=1.5)
    dataset = decompose(problem, region=(0, 1), skip=skip, method=method)
    assert (dataset.skipped_weight > 0.01) == bool(skip)
    result = dynamics(dataset, ["X0 Y1 - 2 Z1 + 3"], time=0.5, points=11)
    times, distance = np.array(result["times"]), np.array(result["trace_distance_bound"])
    for time, state, bound in zip(times, spectra.evolved(problem, times), distance, strict=True):
        phases = np.exp(-1j * time * dataset.centers)
        rebuilt = np.einsum("a,b,abij->ij", phases, phases.conj(), dataset.blocks[0])
        assert np.linalg.norm(rebuilt - np.outer(state, state.conj()), "nuc") <= bound + 1e-6
    exact = spectra.expectation(problem, load_observable("X0 Y1 - 2 Z1 + 3", 2), times)
    assert result["observables"][0]["exact"] == pytest.approx(exact)
    for curve in (*result["observables"], result["purity"]):
        assert np.all(
            np.abs(np.subtract(curve["value"], curve["exact"])) <= np.add(curve["bound"], 1e-6)
        )


def test_the_bound_is_the_papers_when_nothing_is_skipped():
    products = np.array([0, 0.1, 1, 1e300])
    assert trace_distance_bound(products, 0) == pytest.approx([0, np.e**0.1 - 1, np.e - 1, 2])


def test_purity_is_that_of_the_region():
    problem = spectra.random_problem(3, 3, width=1e-4)
    result = dynamics(decompose(problem, region=[1], skip=0), time=1, points=3)
    states = [spectra.reduced(row, row, (1,)) for row in spectra.evolved(problem, [0, 0.5, 1])]
    wanted = [np.trace(state @ state).real for state in states]
    assert result["purity"]["exact"] == pytest.approx(wanted)
    assert result["purity"]["value"] == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("edge", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("size", [0.3, 4, 25])
def test_soft_windows_keep_the_papers_bound_at_every_energy(edge, size):
    problem = qss_compiler.make_problem(f"{size} Z0 + 7", "+", center=0.2, width=1)
    flat = soft_tiles(problem, edge=edge, skip=0, trotter_error=1e-4).polynomial
    count = round(2 * np.pi / flat.tau)
    centers = 0.2 + np.arange(count) + np.floor(7 - size - edge / 2 - 0.2 + 0.5)
    energies = 7 + np.linspace(-size, size, 1001)
    filters = Shape.of(flat).at(energies[:, None] - centers)
    assert filters.sum(axis=1) == pytest.approx(1, abs=1e-3)
    for time in (0.05, 0.3, 1.1):
        miss = filters @ np.exp(-1j * time * centers) - np.exp(-1j * time * energies)
        assert np.abs(miss).max() <= np.expm1(time / 2)


def test_circuits_give_the_terms_of_their_filters():
    problem = spectra.random_problem(5, 3, width=3.0)
    dataset = decompose(problem, region=(1, 2), trotter_error=1e-8)
    flat = soft_tiles(problem, edge=0.75, skip=1e-4, trotter_error=1e-8).polynomial
    energies, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    amplitudes = vectors.conj().T @ oracles.vector(problem.state)
    lags = np.arange(flat.degree + 1)
    series = flat.profile.coefficients(flat.tau, flat.degree) * np.where(lags, 2, 1)
    parts = [
        vectors @ (amplitudes * (np.cos(flat.tau * np.outer(energies - center, lags)) @ series))
        for center in dataset.centers
    ]
    wanted = [[spectra.reduced(first, second, (1, 2)) for second in parts] for first in parts]
    assert dataset.blocks[0] == pytest.approx(np.array(wanted), abs=3e-4)
    lost = np.linalg.norm(oracles.vector(problem.state) - sum(parts)) ** 2
    assert dataset.skipped_weight == pytest.approx(lost, abs=1e-6)


@pytest.mark.parametrize("method", ["exact", "circuits"])
def test_levels_on_edges_are_not_lost(method):
    problem = qss_compiler.make_problem("0.3 Z0 + 0.6 Z1", "+", center=0, width=0.6)
    result = dynamics(decompose(problem, method=method), ["X0"], points=2)
    assert result["observables"][0]["value"][0] == pytest.approx(1, abs=0.02)


def test_the_commands_write_a_dataset_a_table_and_a_plot(qss, tmp_path):
    out, table, picture = tmp_path / "data", tmp_path / "z.csv", tmp_path / "z.svg"
    flags = ("--shots", 10**6, "--workers", 1, "--region", "0,1", "--out", out)
    summary = json.loads(qss("decompose", *FLAGS, *flags, "--json").stdout)
    assert summary == load_decomposition(out).summary()
    assert "Weight skipped" in qss("decompose", *FLAGS, *flags).stdout
    asked = ("--observable", "-Z0", "--observable", "X1", "--csv", table, "--plot", picture)
    result = json.loads(qss("dynamics", out, *asked, "--json").stdout)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["<-Z0>"]) for row in rows] == result["observables"][0]["value"]
    assert [float(row["purity standard_error"]) for row in rows] == result["purity"][
        "standard_error"
    ]
    assert float(rows[0]["<-Z0>"]) == pytest.approx(-np.cos(0.7), abs=0.03)
    assert picture.read_text().count("<path") > 20
    assert "standard error" in qss("dynamics", out).stdout


def test_from_submitted_jobs_to_the_dynamics(qss, tmp_path):
    design = ("--center", 1.5, "--resolution", 1.5, "--trotter-error", 0.003, "--region", 1)
    written = qss("decompose", *FLAGS, *design, "--export", "--out", tmp_path / "jobs", "--json")
    assert "Submit its circuits" in qss("dynamics", tmp_path / "jobs", code=1).output
    circuits = [
        tmp_path / "jobs/circuits" / row["name"] for row in json.loads(written.stdout)["circuits"]
    ]
    qss("submit", circuits[0], "--backend", "aer", "--shots", 64)
    assert "lacks a basis" in qss("decompose", "--from", tmp_path / "jobs", code=1).output
    for circuit in circuits:
        qss("submit", circuit, "--backend", "aer", "--observable", circuit / "bases.txt")
    qss("decompose", "--from", tmp_path / "jobs")
    qss("decompose", *FLAGS, *design, "--workers", 1, "--out", tmp_path / "local")
    sampled, local = (load_decomposition(tmp_path / name).blocks for name in ("jobs", "local"))
    errors = sampled.std(axis=0) / np.sqrt(len(sampled))
    assert np.abs(local[0, 0, 1]).max() > 10 * errors.max()
    assert np.all(np.abs(sampled.mean(axis=0) - local[0]) < 4.5 * errors)


def test_the_first_format_still_opens_and_damage_is_named(qss, tmp_path):
    copy = shutil.copytree(SAMPLES / "decomposition-v1", tmp_path / "copy")
    result = dynamics(load_decomposition(copy), ["X0"], time=1, points=3)
    assert result["observables"][0]["value"] == pytest.approx(np.cos([0, 1, 2]), abs=0.02)
    head = copy / "decomposition.json"
    text = head.read_text()
    head.write_text(text.replace('"format_version": 1', '"format_version": 99'))
    assert "Upgrade" in qss("dynamics", copy, code=1).output
    head.write_text(text.replace('"windows"', '"doors"'))
    assert "is damaged" in qss("dynamics", copy, code=1).output
    head.write_text(text)
    (copy / "blocks.npy").write_bytes(b"")
    assert "blocks.npy is missing or has changed" in qss("dynamics", copy, code=1).output


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--region", "2"), "--region is 2"),
        (("--region", "0,0"), "different qubits"),
        (("--region", ""), "Give qubit numbers"),
        (("--region", "a"), "Give qubit numbers"),
        (("--skip", 1), "--skip is 1"),
        (("--shots", 5), "from 32"),
        (("--shots", 99, "--method", "exact"), "runs no circuits"),
        (("--shots", 99, "--export"), "Leave out --shots"),
        (("--width", 1e-5, "--method", "circuits"), "larger --width"),
        (("--width", 1e-300), "below the rounding"),
        (("--workers", 0), "--workers is 0"),
        (("--backend", "aer"), "Leave out --backend"),
        (("--hamiltonian", "ising:40"), "--method circuits"),
        ((*LARGE, "--width", 60, "--shots", 99, "--workers", 1), "--export"),
    ],
)
def test_bad_requests_write_nothing(qss, tmp_path, flags, message):
    assert message in qss("decompose", *FLAGS, *flags, "--out", tmp_path / "out", code=1).output
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--observable", "Z1"), "outside the dataset's region"),
        (("--time", -1), "--time is -1"),
        (("--points", 1), "--points is 1"),
        (("--plot", "z.gif"), ".png"),
    ],
)
def test_bad_dynamics(qss, tmp_path, flags, message):
    qss("decompose", *FLAGS, "--out", tmp_path)
    assert message in qss("dynamics", tmp_path, *flags, code=1).output
