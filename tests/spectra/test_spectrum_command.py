import json

import numpy as np
import pytest

from qss_compiler.problem.sources import load_hamiltonian, load_state
from tests import oracles

RING = ("spectrum", "--hamiltonian", "ising:6", "--state", "r")


def test_the_bins_match_dense_levels(qss):
    found = json.loads(qss(*RING, "--center", 1, "--width", 3, "--bins", 7, "--json").stdout)
    energies, vectors = np.linalg.eigh(oracles.dense(load_hamiltonian("ising:6")))
    weights = np.abs(vectors.conj().T @ oracles.vector(load_state("r", 6))) ** 2
    assert (found["basis"], len(found["weights"])) == ("exact", 7)
    assert found["weights"] == pytest.approx(
        np.histogram(energies, found["edges"], weights=weights)[0]
    )
    assert sum(found["weights"]) > 0.999
    assert found["spread"] ** 2 == pytest.approx(weights @ energies**2)
    assert found["window"]["weight"] == pytest.approx(weights[np.abs(energies - 1) < 1.5].sum())


@pytest.mark.parametrize(
    ("source", "basis"), [("ising:13,disorder=1", "lanczos"), ("ising:100", "moments")]
)
def test_larger_systems_name_their_basis(qss, source, basis):
    flags = ("--hamiltonian", source, "--state", "r", "--center", 0, "--width", 60, "--json")
    found = json.loads(qss("spectrum", *flags).stdout)
    edges, weights = np.array(found["edges"]), np.array(found["weights"])
    assert found["basis"] == basis
    assert 0 < found["window"]["weight_error"] < 0.003
    assert weights.sum() == pytest.approx(1, abs=1e-3)
    assert weights @ ((edges[1:] + edges[:-1]) / 2) ** 2 == pytest.approx(
        found["spread"] ** 2, 0.04
    )


def test_the_window_is_optional_but_not_half_of_it(qss):
    assert "window" not in qss(*RING).stdout.lower()
    assert "< window" in qss(*RING, "--center", 0, "--width", 1).stdout
    assert "lacks --width" in qss(*RING, "--center", 0, code=1).stderr
    assert "lacks --center, --width" in qss(*RING[:-1], "auto", code=1).stderr


def test_a_problem_file_and_a_chosen_state(qss, tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text('hamiltonian = "ising:4"\nstate = "auto"\ncenter = 0\nwidth = 2\n')
    first = json.loads(qss("spectrum", path, "--json").stdout)
    assert json.loads(qss("spectrum", path, "--state", first["state"], "--json").stdout) == first
    assert f"State: {first['state']}\n" in qss("spectrum", path).stdout


@pytest.mark.parametrize("source", ["Z0", "Z0 + 1e15", "1e-30 Z0", "0 Z0"])
def test_an_eigenstate_fills_one_bin(qss, source):
    text = qss("spectrum", "--hamiltonian", source, "--state", "0").stdout
    assert text.count("1.0000  █") == 1


def test_an_empty_window_is_a_warning(qss):
    result = qss(*RING, "--center", 50, "--width", 1)
    assert "no weight in the window (49.5, 50.5)" in result.stderr
    assert "0 (exact)" in result.stdout


def test_the_plot(qss, tmp_path):
    result = qss(*RING, "--center", 0, "--width", 1, "--plot", tmp_path / "a.png", "--json")
    assert json.loads(result.stdout)["num_qubits"] == 6
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "must end in" in qss(*RING, "--plot", tmp_path / "a.txt", code=1).stderr
