"""Spectra from matrix-product states, against diagonalisation and closed forms."""

import numpy as np
import pytest
from scipy import stats

import qss_compiler as qss
from qss_compiler.gates import cx, h
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.sources.assessment import allowed_error
from qss_compiler.spectra.sources.matrix_product import matrix_product_spectrum
from tests import oracles


def spectrum_of(model, state):
    problem = qss.make_problem(model, state, center=0, width=1)
    return problem, matrix_product_spectrum(problem.hamiltonian, problem.state)


@pytest.mark.parametrize(
    ("model", "state"),
    [
        ("ising:9,chain", "r"),
        ("ising:8", "ghz"),
        ("pxp:8", "neel"),
        ("hubbard:5", "neel"),
        ("heisenberg:3x3,disorder=2", "neel"),
    ],
)
def test_weights_are_within_their_stated_error(model, state):
    problem, spectrum = spectrum_of(model, state)
    spectrum.budget = 0.6
    levels, vectors = np.linalg.eigh(oracles.dense(problem.hamiltonian))
    weights = np.abs(vectors.conj().T @ oracles.vector(problem.state)) ** 2
    mean = weights @ levels
    spread = np.sqrt(weights @ (levels - mean) ** 2)
    window = Window(mean - 0.4 * spread, 0.9 * spread)
    value, error = spectrum.weight(window)
    assert abs(value - weights[window.contains(levels)].sum()) <= error < 0.1
    assert spectrum.density(1, window).weight(window) == pytest.approx(value, abs=1e-9)


def test_a_strong_field_has_the_free_fermions_ground_state_weight():
    _, spectrum = spectrum_of("ising:30,h=0,g=4", "+")
    spectrum.budget = 3
    momenta = np.pi * (2 * np.arange(15) + 1) / 30
    modes = np.hypot(4 - np.cos(momenta), np.sin(momenta))
    ground, weight = -2 * modes.sum(), np.prod((1 + (4 - np.cos(momenta)) / modes) / 2)
    value, error = spectrum.weight(Window(ground, 1))
    assert abs(value - weight) <= error <= allowed_error(weight)
    value, error = spectrum.weight(Window(ground - 1.5, 1))
    assert value < 1e-6 and error < 0.003


@pytest.mark.parametrize(("center", "weight"), [(1, 0), (2, stats.binom.pmf(31, 60, 0.5))])
def test_an_amplitude_that_dies_is_followed_until_it_revives(center, weight):
    _, spectrum = spectrum_of("ising:60,J=0,h=1,g=0", "+")
    value, error = spectrum.weight(Window(center, 1))
    assert abs(value - weight) <= error < 1e-3


def test_an_amplitude_that_has_died_for_good_ends_the_run():
    _, spectrum = spectrum_of("ising:60,chain", "r")
    window = Window(0, 0.1)
    value, error = spectrum.weight(window)
    assert spectrum.fits((window,))[-1].duration < 3
    assert value == pytest.approx(0.1 / np.sqrt(2 * np.pi * spectrum.moments[1]), rel=0.02)
    assert error < 1e-4


def test_hopeless_problems_are_declined():
    for model, state in [
        ("ising:8x8", "0"),
        ("ising:30,alpha=1", "0"),
        ("ising:1000", "0"),
        ("ising:4x90", "0"),
    ]:
        assert spectrum_of(model, state)[1] is None
    pairs = State(30, tuple(g for q in range(15) for g in (h(q), cx(q, 29 - q))))
    hamiltonian = spectrum_of("ising:30,chain", "0")[0].hamiltonian
    assert matrix_product_spectrum(hamiltonian, pairs) is None
