"""Matrix-product states against dense algebra."""

import math

import numpy as np
import pytest
from scipy import linalg

from qss_compiler.mps.circuits import prepared
from qss_compiler.mps.energy import energy_moments
from qss_compiler.mps.evolution import BLANES_MOAN, OMELYAN, STRANG, bond_hamiltonian, repeated
from qss_compiler.mps.sites import Sites, chain_sites
from qss_compiler.mps.state import Truncation, combined
from qss_compiler.problem.sources import load_hamiltonian
from qss_compiler.problem.state import State
from tests import oracles

SITES = Sites(((3,), (0, 5), (6,), (1, 4), (2,)))


def random_pair(rng, sites=SITES):
    state = State(len(sites.of), tuple(oracles.random_gates(rng, len(sites.of), 80)))
    return prepared(state, sites, 64, math.inf), oracles.vector(state)


@pytest.mark.parametrize("seed", range(4))
def test_gates_sums_and_moments_match_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    (first, one), (second, two) = random_pair(rng), random_pair(rng)
    assert np.allclose(first.vector(), one)
    assert first.overlap(second) == pytest.approx(np.vdot(one, two))
    total, vector = combined([(2j, first), (0.5, second)]), 2j * one + 0.5 * two
    assert np.allclose(total.vector(), vector)
    assert combined([(1, first), (-1, first)]) is None
    hamiltonian = oracles.random_hamiltonian(rng, 7, 25, max_weight=5)
    moved = oracles.dense(hamiltonian) @ vector - hamiltonian.constant * vector
    mean, square = (np.vdot(v, moved).real / np.vdot(vector, vector).real for v in (vector, moved))
    assert energy_moments(hamiltonian, total) == pytest.approx((mean, square - mean**2))


def test_the_weight_discarded_is_the_squared_distance():
    state, vector = random_pair(np.random.default_rng(0))
    truncation = Truncation(3, 1e-12)
    cut = combined([(1, state.copy(truncation))])
    assert cut.bond == 3
    assert truncation.discarded == pytest.approx(np.linalg.norm(cut.vector() - vector) ** 2)


@pytest.mark.parametrize(
    ("model", "widest"),
    [
        ("ising:50,chain", 1),
        ("ising:50", 2),
        ("heisenberg:2x25", 2),
        ("pxp:50,chain", 2),
        ("hubbard:25,chain", 2),
        ("hubbard:25", 4),
    ],
)
def test_lattices_fold_into_narrow_sites(model, widest):
    assert max(map(len, chain_sites(load_hamiltonian(model), 10).groups)) == widest


@pytest.mark.parametrize(("splitting", "order"), [(STRANG, 2), (OMELYAN, 4), (BLANES_MOAN, 4)])
def test_splittings_have_their_order_and_know_their_drift(splitting, order):
    hamiltonian = load_hamiltonian("ising:7")
    state, vector = random_pair(np.random.default_rng(1), chain_sites(hamiltonian, 10))
    bonds, exact = bond_hamiltonian(hamiltonian, state), oracles.dense(hamiltonian)
    errors = []
    for substeps in (1, 2):
        later = state.copy()
        bonds.advance(later, 0.15, repeated(splitting, substeps))
        errors.append(np.linalg.norm(later.vector() - linalg.expm(-0.15j * exact) @ vector))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)
    assert 0.9 < abs(bonds.drift(state, 0.15, splitting)) * 0.15 / errors[0] < 1.5
