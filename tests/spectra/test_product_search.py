import itertools

import numpy as np
import pytest

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.auto_state import model as product_model
from qss_compiler.spectra.auto_state.search import best_product_state
from qss_compiler.spectra.cumulants import cumulants
from qss_compiler.spectra.sources.moments import moment_spectrum
from tests import oracles


@pytest.mark.parametrize("most_factors", [10**6, 60])
def test_the_model_and_its_gradient(most_factors, monkeypatch):
    monkeypatch.setattr(product_model, "MAX_FACTORS", most_factors)
    rng = np.random.default_rng(0)
    hamiltonian = oracles.random_hamiltonian(rng, 5, 20, max_weight=4)
    model = product_model.ProductModel(hamiltonian, 1.0)
    angles, step = rng.uniform(0, 3, (5, 2)), 1e-6 * rng.normal(size=(5, 2))
    mean, variance, gradient = model.evaluate(angles)
    exact = cumulants(hamiltonian, State.product(angles.tolist(), "random"))
    assert mean == pytest.approx(exact.mean)
    # The longest terms are not expanded, and each adds its own variance with no covariance.
    terms = sorted(hamiltonian.terms, key=lambda term: len(term.qubits))
    expanded = len(terms) - model._long.sum()
    assert (expanded < len(terms)) == (most_factors == 60)
    psi = oracles.vector(State.product(angles.tolist(), "random"))
    parts = [terms[:expanded], *([term] for term in terms[expanded:])]
    images = [oracles.dense(Hamiltonian.from_terms(part, 5)) @ psi for part in parts]
    assert variance == pytest.approx(
        sum(np.vdot(v, v) - np.vdot(psi, v) ** 2 for v in images).real, rel=1e-9
    )
    change = np.subtract(model.evaluate(angles + step)[:2], model.evaluate(angles - step)[:2]) / 2
    assert np.sum(gradient(2, 3) * step) == pytest.approx(change @ [2, 3], rel=1e-6)


@pytest.mark.parametrize(
    ("source", "center"),
    [("ising:4", 0), ("xxz:4,disorder=2", -3), ("X0 Y1 + Y1 Z2 + Z0 + 50", 49)],
)
def test_it_beats_every_label_and_its_description_gives_it_back(source, center):
    hamiltonian, window = load_hamiltonian(source), Window(center, 2.1)
    size, state = hamiltonian.num_qubits, best_product_state(hamiltonian, window)
    assert state == best_product_state(hamiltonian, window)
    for order in ("left", "right"):
        assert load_state(state.description, size, qubit_order=order) == state
    projector = oracles.window_projector(Problem(hamiltonian, state, window))
    spinors = [oracles.vector(load_state(letter, 1)) for letter in "01+-rl"]
    labels = np.ones((1, 1))
    for _ in range(size):
        labels = np.array([np.kron(a, b) for a, b in itertools.product(labels, spinors)])
    best = np.linalg.norm(labels @ projector.T, axis=1).max() ** 2
    assert np.linalg.norm(projector @ oracles.vector(state)) ** 2 >= 0.98 * best


@pytest.mark.parametrize("size", [5, 13, 40])
def test_an_eigenstate_is_found_and_named_by_its_label(size):
    hamiltonian = load_hamiltonian(" + ".join(f"Y{q}" for q in range(size)))
    assert best_product_state(hamiltonian, Window(-size, 1)).description == "l"


def test_a_large_system_beats_uniform_states():
    ring, window = load_hamiltonian("ising:60"), Window(-20, 1)

    def weight(state):
        return moment_spectrum(ring, state).density(1, window).weight(window)

    uniform = [State.product([(theta, np.pi)] * 60, "uniform") for theta in np.arange(0, 6.3, 0.3)]
    assert weight(best_product_state(ring, window)) >= max(map(weight, uniform))


@pytest.mark.parametrize(("center", "message"), [(9, "within 2 of 0"), (1.2, "Try center=2,")])
def test_a_window_without_levels_is_refused(center, message):
    with pytest.raises(QssError, match=message):
        best_product_state(load_hamiltonian("Z0 + Z1"), Window(center, 1))
