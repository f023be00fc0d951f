import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from qss_compiler.errors import QssError
from qss_compiler.gates import cx, h, u
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra import cumulants as module
from qss_compiler.spectra.cumulants import cumulants
from qss_compiler.spectra.sources.choice import spectral_density
from qss_compiler.spectra.sources.moments import moment_spectrum
from tests import oracles


def moment_density(hamiltonian, state, window=None):
    return moment_spectrum(hamiltonian, state).density(np.inf, window)


def dense_cumulants(hamiltonian, state):
    matrix, vector = oracles.dense(replace(hamiltonian, constant=0.0)), oracles.vector(state)
    mean = np.vdot(vector, matrix @ vector).real
    centred = matrix - mean * np.eye(len(vector))
    moved = centred @ vector
    return mean, np.vdot(moved, moved).real, np.vdot(moved, centred @ moved).real


def product_case(seed):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, 6, 25, max_weight=6)
    if seed % 2:
        return hamiltonian, load_state("".join(rng.choice(list("01+-rl"), 6)), 6)
    return hamiltonian, State.product(rng.uniform(0, 3, (6, 2)).tolist(), "random")


@pytest.mark.parametrize("seed", range(8))
def test_product_states_have_exact_cumulants(seed):
    assert cumulants(*product_case(seed)) == pytest.approx(dense_cumulants(*product_case(seed)))


@pytest.mark.parametrize("seed", range(4))
def test_long_strings_are_taken_in_pairs(seed, monkeypatch):
    monkeypatch.setattr(module, "MAX_EXCITATIONS", 0)
    mean, variance, _ = dense_cumulants(*product_case(seed))
    assert cumulants(*product_case(seed)) == pytest.approx((mean, variance, None))


@pytest.mark.parametrize("seed", range(4))
def test_entangled_states_by_statevector_and_by_light_cones(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, 7, 15)
    state = State(7, oracles.random_gates(rng, 7, 25))
    mean, variance, third = dense_cumulants(hamiltonian, state)
    assert cumulants(hamiltonian, state) == pytest.approx((mean, variance, third))
    monkeypatch.setattr(module, "MAX_VECTOR_QUBITS", 0)
    assert cumulants(hamiltonian, state) == pytest.approx((mean, variance, None))


def test_a_shallow_circuit_on_many_qubits_is_extensive():
    def case(size):
        gates = [g for q in range(0, size, 2) for g in (u(1, 2, 3, q), cx(q, q + 1))]
        return load_hamiltonian(f"ising:{size}"), State(size, tuple(gates))

    mean, variance, _ = dense_cumulants(*case(8))
    density = moment_density(*case(80))
    assert (density.mean, density.variance) == pytest.approx((10 * mean, 10 * variance))


def test_a_deep_circuit_on_many_qubits_has_no_moments():
    ring, state = (
        load_hamiltonian("ising:40"),
        State(40, (h(0), *(cx(q, q + 1) for q in range(39)))),
    )
    assert moment_spectrum(ring, state) is None
    with pytest.raises(QssError, match="Use a product state"):
        spectral_density(load_hamiltonian("ising:40,alpha=1"), state, resolution=1)


def test_the_model_of_a_thousand_spins():
    window = Window(3, 1)
    density = moment_density(load_hamiltonian("ising:1000"), load_state("r", 1000), window=window)
    variance = 1000 * (1 + 1.05**2 + 0.5**2)
    assert (density.basis, density.mean) == ("moments", pytest.approx(0, abs=1e-9))
    assert density.variance == pytest.approx(variance)
    assert density.weights.sum() == pytest.approx(1)
    assert density.weights @ density.energies**2 == pytest.approx(variance, rel=1e-4)
    assert density.weight(window) == pytest.approx(stats.norm.pdf(3, 0, variance**0.5), rel=0.01)
    assert len(density.energies) < 6000
    assert density.inside(window).sum() == 400
    assert np.diff(density.energies).max() <= 0.25


@pytest.mark.parametrize("sign", [1, -1])
def test_the_skew_brings_the_model_closer_to_a_binomial(sign):
    size, chance = 400, math.sin(0.25) ** 2
    hamiltonian = Hamiltonian.from_terms([("Z", [q], sign) for q in range(size)])
    window = Window(sign * (size - 2 * 35), 10)
    density = moment_density(hamiltonian, load_state("bloch:0.5,0", size), window=window)
    exact = stats.binom.pmf(range(33, 38), size, chance).sum()
    gaussian = np.diff(stats.norm.cdf([window.low, window.high], density.mean, density.resolution))
    assert abs(density.weight(window) - exact) < 0.2 * abs(gaussian[0] - exact)


@pytest.mark.parametrize("width", [1e-6, 1, 1e6])
def test_nodes_stay_within_the_one_norm(width):
    hamiltonian = load_hamiltonian("X0 + 1e9")
    density = moment_density(hamiltonian, load_state("0", 1), window=Window(1e9, width))
    assert np.abs(density.energies - 1e9).max() <= 1
    assert (density.mean, density.variance) == (1e9, 1)
    assert 1000 <= len(density.energies) < 6000


def test_an_eigenstate_is_exact():
    density = moment_density(load_hamiltonian("heisenberg:10x10"), load_state("bloch:1,2", 100))
    assert (density.basis, density.resolution, density.variance) == ("exact", 0, 0)
    assert density.energies == pytest.approx([180])
    assert density.weight(Window(181, 2)) == 0
    assert density.weight(Window(181, 2.001)) == 1
