import functools
import itertools
import random

import numpy as np
import pytest
import rustworkx
import scipy.stats
from qiskit.quantum_info import SparsePauliOp

from qss_compiler.errors import QssError
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles


def bonds(source):
    return {term.qubits for term in load_hamiltonian(source).terms if term.letters == "ZZ"}


def matrix(terms, size):
    return SparsePauliOp.from_sparse_list(terms, size).to_matrix()


def test_ising_is_the_papers_ring():
    terms = [
        term
        for j in range(5)
        for term in [("ZZ", [j, (j + 1) % 5], 1), ("Z", [j], 0.5), ("X", [j], -1.05)]
    ]
    assert np.allclose(oracles.dense(load_hamiltonian("ising:5")), -matrix(terms, 5))


def test_parameters():
    ising = load_hamiltonian("Ising: 2, chain, J=2, h=0, g=−1.2")
    assert ising == load_hamiltonian("-2 Z0 Z1 + 1.2 X0 + 1.2 X1")
    xxz = load_hamiltonian("xxz:2,J=2,delta=0.25,h=3")
    assert xxz == load_hamiltonian("2 XX + 2 YY + 0.5 ZZ + 3 Z0 + 3 Z1")


def test_heisenberg_ring_of_four_has_the_known_ground_energy():
    energies = np.linalg.eigvalsh(oracles.dense(load_hamiltonian("heisenberg:4")))
    assert energies[[0, -1]] == pytest.approx([-8, 4])


def test_lattices():
    grid = {tuple(sorted(edge)) for edge in rustworkx.generators.grid_graph(3, 4).edge_list()}
    assert bonds("heisenberg:3x4") == grid
    wrapped = {(0, 3), (4, 7), (8, 11), (0, 8), (1, 9), (2, 10), (3, 11)}
    assert bonds("heisenberg:3x4,periodic") == grid | wrapped
    assert bonds("ising:3,chain") == {(0, 1), (1, 2)}
    assert len(bonds("xxz:3x3x3,periodic")) == 81


def test_short_rings_join_each_pair_once():
    assert load_hamiltonian("ising:2") == load_hamiltonian("ising:2,chain")
    assert load_hamiltonian("ising:1") == load_hamiltonian("-0.5 Z0 + 1.05 X0")


def test_disorder_is_seeded_and_uniform():
    def fields(options):
        return [term.coefficient for term in load_hamiltonian(f"xxz:400,J=0,{options}").terms]

    drawn = fields("disorder=2,seed=7")
    assert drawn == fields("seed=7,disorder=2") != fields("disorder=2,seed=8")
    assert -2 < min(drawn) < -1.9 < 1.9 < max(drawn) < 2
    # Published results name a seed, so its fields must never change.
    assert drawn[0] == 2 * (2 * 0.32383276483316237 - 1)


def test_idle_qubits():
    assert load_hamiltonian("ising:3", num_qubits=5).num_qubits == 5


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ising:1000000000", "limit is 10,000"),
        ("ising:1000x1000", "limit is 10,000"),
        ("ising:0", "not a size"),
        ("ising:", "not a size"),
        ("ising:4,chian", 'Did you mean "chain"'),
        ("heisenberg:4,delta=2", "no option"),
        ("ising:4,g=1,5", "decimals with a point"),
        ("ising:4,g=nan", "finite"),
        ("ising:4,g=1,g=2", "twice"),
        ("ising:4,chain,ring", "both open and periodic"),
        ("ising:4,seed=1", "disorder"),
        ("ising:4,disorder=1,seed=0.5", "whole number"),
    ],
)
def test_bad_models(source, message):
    with pytest.raises(QssError, match=message):
        load_hamiltonian(source)


PAULIS = {
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def on(size, factors):
    return functools.reduce(np.kron, [factors.get(q, np.eye(2)) for q in reversed(range(size))])


def couplings(source):
    return {t.qubits: t.coefficient for t in load_hamiltonian(source).terms if t.letters == "ZZ"}


def dense(source):
    return oracles.dense(load_hamiltonian(source))


def test_xy_and_its_label():
    assert load_hamiltonian("xy:2,J=2,gamma=0.5,h=3") == load_hamiltonian("3XX + YY + 3Z0 + 3Z1")
    assert load_hamiltonian("XY") == load_hamiltonian("xy") == load_hamiltonian("X1 Y0")


@pytest.mark.parametrize(
    ("source", "graph"),
    [
        ("pxp:5", rustworkx.generators.cycle_graph(5)),
        ("pxp:4,chain", rustworkx.generators.path_graph(4)),
        ("pxp:2x3", rustworkx.generators.grid_graph(2, 3)),
    ],
)
def test_pxp(source, graph):
    flips = [
        on(len(graph), {j: PAULIS["X"]} | dict.fromkeys(graph.neighbors(j), np.diag([1, 0])))
        for j in range(len(graph))
    ]
    assert np.allclose(dense(source), sum(flips))


@pytest.mark.parametrize(
    ("size", "columns", "rows", "periodic"),
    [("5", 5, 1, True), ("4,chain", 4, 1, False), ("2x3", 3, 2, False), ("3x3,ring", 3, 3, True)],
)
def test_hubbard_is_openfermions(size, columns, rows, periodic):
    import openfermion

    model = openfermion.fermi_hubbard(columns, rows, 0.7, 3.0, periodic=periodic)
    mapped = openfermion.jordan_wigner(openfermion.reorder(model, openfermion.up_then_down))
    assert load_hamiltonian(f"hubbard:{size},t=0.7,U=3") == load_hamiltonian(mapped)


def test_hubbard_disorder_is_a_site_potential():
    fields = [term.coefficient for term in load_hamiltonian("xxz:3,J=0,disorder=2,seed=4").terms]
    potential = sum(w * on(6, {q: np.diag([0, 1])}) for q, w in enumerate(2 * fields))
    assert np.allclose(dense("hubbard:3,disorder=2,seed=4") - dense("hubbard:3"), potential)


@pytest.mark.parametrize("size", [1, 4, 5])
def test_schwinger(size):
    one = np.eye(2**size)
    field, expected = 0.9 / (2 * np.pi) * one, 0 * one
    for j in range(size):
        z = on(size, {j: PAULIS["Z"]})
        expected = expected - 0.3 / 2 * (-1) ** j * z
        field = field + (z - (-1) ** j * one) / 2
        if j < size - 1:
            hop = on(size, {j: np.eye(2, k=1), j + 1: np.eye(2, k=-1)})
            expected = expected + 1.2 * (hop + hop.T) + 0.7 * field @ field
    assert np.allclose(dense(f"schwinger:{size},w=1.2,m=0.3,J=0.7,theta=0.9"), expected)


def test_syk():
    chi = [
        on(4, dict.fromkeys(range(j), PAULIS["Z"]) | {j: PAULIS[letter]}) / np.sqrt(2)
        for j in range(4)
        for letter in "XY"
    ]
    draw, normal = random.Random(3).random, scipy.stats.norm(scale=2 * np.sqrt(6 / 8**3))
    terms = [normal.ppf(draw()) * a @ b @ c @ d for a, b, c, d in itertools.combinations(chi, 4)]
    assert np.allclose(dense("syk:8,J=2,seed=3"), sum(terms))
    assert load_hamiltonian("syk:8") == load_hamiltonian("syk:8,seed=0")


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(2,), (3,), (4,), (7,), (1, 5), (2, 2), (3, 4), (2, 3, 5)])
def test_longer_couplings(shape, periodic):
    points = np.array(list(np.ndindex(shape)))
    images = np.array(list(np.ndindex((3,) * len(shape)))) - 1
    distance = {
        (i, j): np.linalg.norm(points[i] - points[j] + periodic * images * shape, axis=1).min()
        for i, j in itertools.combinations(range(len(points)), 2)
    }
    model = f"ising:{'x'.join(map(str, shape))},{'periodic' if periodic else 'open'},J=2"
    expected = {pair: -2 / r**1.5 for pair, r in distance.items()}
    assert couplings(f"{model},alpha=1.5") == pytest.approx(expected)
    strength = {1: -2, 4 if max(shape) == len(points) else 2: -0.3}
    expected = {p: strength[round(r * r)] for p, r in distance.items() if round(r * r) in strength}
    assert couplings(f"{model},J2=0.3") == expected


def test_majumdar_ghosh_ground_energy():
    assert np.linalg.eigvalsh(dense("heisenberg:6,J2=0.5"))[:2] == pytest.approx([-9, -9])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("pxp:4,alpha=1", "no option"),
        ("hubbard:4,J2=1", "no option"),
        ("hubbard:5001", "10,002 qubits"),
        ("ising:4,alpha=-1", "negative"),
        ("ising:9000,alpha=1", "limit"),
        ("schwinger:9000", "limit"),
        ("schwinger:4,ring", "open chain"),
        ("schwinger:2x2", "open chain"),
        ("syk:7", "Majorana"),
        ("syk:8,chain", "no lattice"),
        ("syk:500", "limit"),
    ],
)
def test_options_that_a_model_lacks(source, message):
    with pytest.raises(QssError, match=message):
        load_hamiltonian(source)
