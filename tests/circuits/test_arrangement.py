"""A block does not depend on how the qubits are numbered, and hardly on their frames."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from benchmarks.molecules import hydrogen_chain
from qss_compiler.circuits.canonical import canonical_order, in_order
from qss_compiler.circuits.layout import Layouts
from qss_compiler.circuits.orderings import promising_orders
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.trotter import Evolution, ProductFormula
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles
from tests.circuits.test_trotter import block_error, branches

STRANG = ProductFormula(2, 3, "direction")
FORMULAS = [ProductFormula(1, 1, "plain"), ProductFormula(2, 1, "direction"), STRANG]
SPINS = [
    "ising:6",
    "ising:7,chain,disorder=1",
    "ising:2x3",
    "ising:5,alpha=2",
    "xxz:6,h=0.3",
    "xy:7,chain,gamma=0.2,h=1",
    "heisenberg:6",
    "heisenberg:7,h=1,disorder=1",
    "heisenberg:4x4,periodic",
    "xxz:6,J2=0.4",
    "pxp:6",
    "pxp:7,chain,h=0.2",
    *(f"random {seed}" for seed in range(3)),
]
FERMIONS = ["hubbard:4", "hubbard:5,chain", "hubbard:2x3", "schwinger:6", "H 2", "H 3"]


@cache
def system(name):
    kind, _, number = name.partition(" ")
    if kind == "random":
        size = 4 + int(number)
        return oracles.random_hamiltonian(np.random.default_rng(size), size, 3 * size)
    return load_hamiltonian(hydrogen_chain(int(number), 1.8) if kind == "H" else name)


@cache
def builder(name):
    return Evolution(system(name))


def shuffled(hamiltonian, seed):
    numbers = np.random.default_rng(seed).permutation(hamiltonian.num_qubits)
    terms = [
        (letters, numbers[list(qubits)].tolist(), c) for letters, qubits, c in hamiltonian.terms
    ]
    return Hamiltonian.from_terms([*terms, ("", (), hamiltonian.constant)], len(numbers))


def turned(hamiltonian, kind, seed=0):
    size = hamiltonian.num_qubits
    rotations = Rotation.random(size, seed).as_matrix()
    if kind == "uniform":
        rotations[:] = rotations[0]
    elif kind == "clifford":
        picked = np.random.default_rng(seed).integers(24, size=size)
        rotations = Rotation.create_group("O").as_matrix()[picked].round()
    terms = [("", (), hamiltonian.constant)]
    for letters, qubits, coefficient in hamiltonian.terms:
        columns = [rotations[q, :, "XYZ".index(p)] for p, q in zip(letters, qubits, strict=True)]
        for parts in itertools.product(*(zip("XYZ", column, strict=True) for column in columns)):
            new, factors = zip(*parts, strict=True)
            terms.append(("".join(new), qubits, coefficient * np.prod(factors)))
    return Hamiltonian.from_terms(terms, size)


def ranked_gates(evolution, formula):
    places = {qubit: k for k, qubit in enumerate([*evolution.ranking, len(evolution.ranking)])}
    gates = evolution.block(formula, 0.2).gates
    return [(name, [places[q] for q in qubits], angles) for name, qubits, angles in gates]


def cost(evolution):
    return evolution.block(STRANG, 0.2).two_qubit


@pytest.mark.parametrize("name", [*SPINS, *FERMIONS])
def test_relabelling_only_relabels_the_gates(name):
    other = Evolution(shuffled(system(name), 1))
    for formula in FORMULAS:
        assert ranked_gates(other, formula) == ranked_gates(builder(name), formula)
        assert other.two_qubit(formula) == builder(name).two_qubit(formula)


@pytest.mark.parametrize("name", ["heisenberg:5,h=1", "pxp:5", "random 0"])
def test_relabelling_changes_nothing_in_a_turned_frame(name):
    hamiltonian = turned(system(name), "each")
    first, second = Evolution(hamiltonian), Evolution(shuffled(hamiltonian, 2))
    assert first.frame
    assert ranked_gates(first, STRANG) == ranked_gates(second, STRANG)


@pytest.mark.parametrize("seed", range(8))
def test_a_tie_that_is_no_symmetry_is_broken_by_the_terms(seed):
    """Every qubit has the same number of bonds, so refinement alone tells none apart."""
    rng = np.random.default_rng(seed)
    bonds = [(k, (k + 1) % 14) for k in range(14)]
    while len(set(map(frozenset, bonds))) < 21:
        bonds[14:] = rng.permutation(14).reshape(7, 2).tolist()
    if seed % 4 == 0:
        bonds = [(at + k, at + (k + 1) % n) for at, n in [(0, 3), (3, 4), (7, 7)] for k in range(n)]
    graph = Hamiltonian.from_terms(("ZZ", bond, 1.0) for bond in bonds)
    copies = [shuffled(graph, k) for k in range(5)]
    assert len({in_order(copy, canonical_order(copy)) for copy in copies}) == 1


@pytest.mark.parametrize(
    "name", ["ising:500", "xxz:9x20", "ising:7x7,periodic", "xy:3x4x5", "hubbard:40", "hubbard:5x5"]
)
def test_a_large_shuffled_lattice_gets_its_natural_order_first(name):
    copy = shuffled(system(name), 3)
    neutral = in_order(copy, canonical_order(copy))
    assert neutral == in_order(system(name), canonical_order(system(name)))
    found = in_order(neutral, next(promising_orders(neutral)))
    assert [t for t in found.terms if "X" in t.letters] == [
        t for t in system(name).terms if "X" in t.letters
    ]


@pytest.mark.parametrize("name", [*SPINS, *FERMIONS, "H 4", "ising:4x5", "heisenberg:3x3x3"])
def test_a_block_is_no_dearer_than_in_the_given_order_and_frame(name):
    given = Layouts(system(name)).cheapest(STRANG)[1].block_gates(STRANG, 0.2)
    assert cost(builder(name)) <= sum(gate.name == "cx" for gate in simplified(given))


def test_a_uniform_ring_keeps_its_own_order_and_frame():
    ring = builder("ising:6")
    assert (ring.ranking, ring.frame, ring.working) == (tuple(range(6)), (), system("ising:6"))


@pytest.mark.parametrize("kind", ["uniform", "each", "clifford"])
@pytest.mark.parametrize("name", [*SPINS, "hubbard:3", "H 2"])
def test_a_turned_frame_costs_little_more(name, kind):
    assert cost(Evolution(turned(system(name), kind, len(name)))) <= 1.3 * cost(builder(name))


@pytest.mark.parametrize("name", ["ising:4", "heisenberg:4,disorder=1", "pxp:4", "random 0", "H 2"])
def test_a_turned_block_evolves_in_the_users_frame(name):
    hamiltonian = shuffled(turned(system(name), "each"), 4)
    evolution = Evolution(hamiltonian)
    assert len(evolution.working.terms) < len(hamiltonian.terms) / 2
    frame = oracles.unitary(evolution.frame, 4)
    wanted = frame @ oracles.dense(hamiltonian) @ frame.conj().T
    assert np.abs(oracles.dense(evolution.working) - wanted).max() < 1e-12
    for control in ("plain", "direction"):
        formula = ProductFormula(4, 2, control)
        assert block_error(hamiltonian, formula, 0.2 / system(name).one_norm) < 1e-8


@pytest.mark.parametrize("name", ["heisenberg:4,disorder=1", "random 0"])
@pytest.mark.parametrize("formula", FORMULAS[:2])
def test_the_ordered_layers_are_the_blocks_product_formula(name, formula):
    evolution = Evolution(shuffled(turned(system(name), "each"), 5))
    layers = [sum(layer, ()) for layer in evolution.ordered_layers(formula)]
    assert sorted(sum(layers, ())) == sorted(evolution.working.terms)
    product = frame = oracles.unitary(evolution.frame, 4)
    sweep, time = (layers, 0.8) if formula.order == 1 else (layers + layers[::-1], 0.2)
    for terms in sweep:
        product = expm(-1j * time * oracles.dense(Hamiltonian(4, terms))) @ product
    found = branches(evolution.block(formula, 0.8), 4)[0]
    assert oracles.distance_up_to_phase(found, frame.conj().T @ product) < 1e-12


def test_a_small_term_survives_a_change_of_frame():
    terms = [*system("ising:4").terms, ("XX", (0, 1), 1e-10)]
    evolution = Evolution(turned(Hamiltonian.from_terms(terms), "each"))
    frame = oracles.unitary(evolution.frame, 4)
    wanted = frame @ oracles.dense(evolution.hamiltonian) @ frame.conj().T
    assert evolution.frame
    assert np.abs(oracles.dense(evolution.working) - wanted).max() < 5e-12


@pytest.mark.parametrize("terms", [[("", (), 2.0)], [("X", (2,), 1.0), ("Y", (2,), 0.5)]])
def test_qubits_with_no_term_are_ranked_too(terms):
    hamiltonian = Hamiltonian.from_terms(terms, 4)
    assert sorted(Evolution(hamiltonian).ranking) == [0, 1, 2, 3]
    assert block_error(hamiltonian, STRANG, 0.7) < 1e-13
