import numpy as np
import pytest

from qss_compiler.hardware.execution.statistics import accepted, estimate, measurement_bases
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles


def operator(*terms):
    return Hamiltonian.from_terms(terms, 2)


def test_a_shot_is_accepted_only_if_every_flag_is_zero():
    assert accepted({"00 01": 3, "10 01": 5, "01 11": 7, "00 11": 1}) == {"01": 3, "11": 1}


def test_qubit_zero_is_rightmost():
    assert measurement_bases([operator(("X", (0,), 1))], 2) == ["ZX"]
    assert estimate(operator(("X", (0,), 2), ("", (), 5)), ["ZX"], [{"0 01": 9}]) == (3, 0)


def test_bases_are_few_and_cover_every_term():
    assert len(measurement_bases([load_hamiltonian("ising:8")], 8)) == 2
    assert len(measurement_bases([load_hamiltonian("heisenberg:8")], 8)) == 3
    hamiltonian = oracles.random_hamiltonian(np.random.default_rng(0), 6, 40)
    bases = measurement_bases([hamiltonian], 6)
    for letters, qubits, _ in hamiltonian.terms:
        assert any("".join(basis[::-1][q] for q in qubits) == letters for basis in bases)


def test_the_error_includes_covariance_between_terms():
    counts = [{"0 00": 50, "0 11": 50}]
    together, opposed = (operator(("Z", (0,), 1), ("Z", (1,), sign)) for sign in (1, -1))
    assert estimate(together, ["ZZ"], counts) == pytest.approx((0, 2 / 99**0.5))
    assert estimate(opposed, ["ZZ"], counts) == (0, 0)


def test_the_error_matches_the_scatter_of_repeated_runs():
    rng = np.random.default_rng(0)
    observable = operator(("Z", (0,), 1.5), ("ZZ", (0, 1), 1), ("X", (1,), -2))
    outcomes = ["0 00", "0 01", "0 10", "0 11", "1 00"]
    chances = ([0.3, 0.1, 0.05, 0.05, 0.5], [0.1, 0.05, 0.3, 0.05, 0.5])
    runs = []
    for _ in range(1000):
        counts = [dict(zip(outcomes, rng.multinomial(300, p), strict=True)) for p in chances]
        runs.append(estimate(observable, ["ZZ", "XZ"], counts))
    values, errors = np.array(runs).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.07)
    assert values.mean() == pytest.approx(1.5 * 0.5 + 0.4 + 0.8, abs=0.03)


def test_too_few_shots_give_no_number():
    both = operator(("Z", (0,), 1), ("X", (0,), 1))
    assert estimate(both, ["ZZ", "ZX"], [{"0 00": 9}, {"1 00": 9}]) == (None, None)
    assert estimate(both, ["ZZ", "ZX"], [{"0 00": 9}, {"0 00": 1}]) == (2, None)
