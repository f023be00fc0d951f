import numpy as np
import pytest
from scipy.linalg import expm

from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, h, x
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.eigenbasis import eigenbasis
from qss_compiler.spectra.sectors import sector_of
from tests import oracles

CHIRAL = " + ".join(f"X{j} Y{(j + 1) % 6} + 0.3 Z{j}" for j in range(6))
HAMILTONIANS = [
    "ising:6",
    "ising:7,open",
    "ising:6,g=0",
    "heisenberg:6",
    "heisenberg:2x3",
    "xxz:6,disorder=2",
    CHIRAL,
    "X0 + X1 + X2 + X3 + X4",
    "Y0",
    "0 Z2 + 3",
]


def check_against_dense(hamiltonian, basis, vector):
    matrix = oracles.dense(hamiltonian)
    assert np.allclose(basis.vector(basis.amplitudes(vector)), vector, atol=1e-12)
    assert np.allclose(basis.evolve(vector, 0.7), expm(-0.7j * matrix) @ vector, atol=1e-11)
    energies, vectors = np.linalg.eigh(matrix)
    inside = vectors[:, np.abs(energies - 0.123) < 1.7]
    expected = inside @ inside.conj().T @ vector
    assert np.allclose(basis.project(vector, Window(0.123, 3.4)), expected, atol=1e-11)


@pytest.mark.parametrize("source", [*HAMILTONIANS, 0, 1, 2])
def test_the_whole_basis_matches_dense_algebra(source):
    rng = np.random.default_rng(source if isinstance(source, int) else 0)
    is_seed = isinstance(source, int)
    hamiltonian = oracles.random_hamiltonian(rng, 5, 9) if is_seed else load_hamiltonian(source)
    basis = eigenbasis(hamiltonian)
    assert np.allclose(basis.energies, np.linalg.eigvalsh(oracles.dense(hamiltonian)), atol=1e-12)
    vector = rng.normal(size=(1 << hamiltonian.num_qubits, 2)) @ [1, 1j]
    check_against_dense(hamiltonian, basis, vector)


@pytest.mark.parametrize("source", HAMILTONIANS)
@pytest.mark.parametrize("pattern", ["r", "01", "+0", "001"])
def test_a_sector_holds_every_function_of_its_state(source, pattern):
    hamiltonian = load_hamiltonian(source)
    size = hamiltonian.num_qubits
    state = load_state((pattern * size)[:size], size)
    check_against_dense(hamiltonian, eigenbasis(hamiltonian, state), oracles.vector(state))


@pytest.mark.parametrize(
    ("source", "label", "dimension"),
    [
        ("ising:12", "r", 224),  # Bracelets of 12 beads.
        ("ising:18", "r", 7685),
        (CHIRAL, "r", 14),  # Necklaces: there is no reflection.
        ("ising:8,open", "r", 136),  # (2^8 + 2^4) / 2
        ("ising:3x3,periodic", "+", 26),  # 3 x 3 bit matrices, up to rows, columns and transpose.
        ("xxz:10,disorder=1", "0101010101", 252),
        ("heisenberg:14", "0", 1),
        (" + ".join(f"X{i} X{j} + Z{i} + Z{j}" for i in range(9) for j in range(i)), "0", 5),
    ],
)
def test_symmetries_are_found_from_the_terms(source, label, dimension):
    hamiltonian = load_hamiltonian(source)
    vector = state_vector(load_state(label, hamiltonian.num_qubits))
    assert sector_of(hamiltonian, vector).dimension == dimension


def test_a_shuffled_ring_is_still_a_ring():
    places = np.random.default_rng(0).permutation(12).tolist()
    terms = [(p, [places[q] for q in qs], c) for p, qs, c in load_hamiltonian("ising:12").terms]
    assert len(eigenbasis(Hamiltonian.from_terms(terms), load_state("r", 12)).energies) == 224


def test_an_entangled_state_keeps_only_the_symmetries_that_it_has():
    ring = load_hamiltonian("ising:6")
    ghz = State(6, (h(0), *(cx(0, q) for q in range(1, 6))))
    singlets = State(6, tuple(g for q in (0, 2, 4) for g in (x(q), x(q + 1), h(q), cx(q, q + 1))))
    assert len(eigenbasis(ring, ghz).energies) == 13
    for state in (ghz, singlets):
        check_against_dense(ring, eigenbasis(ring, state), oracles.vector(state))


def test_a_basis_is_diagonalised_once():
    first, second = (
        eigenbasis(load_hamiltonian("ising:9"), load_state(label, 9)) for label in "r+"
    )
    assert first is second


@pytest.mark.parametrize("source", ["ising:15,disorder=1", "ising:40"])
def test_a_large_basis_is_refused(source):
    with pytest.raises(QssError, match="too large to diagonalise"):
        eigenbasis(load_hamiltonian(source))
