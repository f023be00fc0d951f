import numpy as np
import pytest
from scipy.linalg import expm

from qss_compiler.circuits.grouping import layers
from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.trotter import Evolution, ProductFormula
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, inverted, rz
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles

FORMULAS = [(1, "plain"), (2, "plain"), (4, "plain"), (2, "direction"), (4, "direction")]


def branches(block, num_qubits):
    """(B_0, B_1) of a block, which must not turn the ancilla."""
    size = 2**num_qubits
    whole = oracles.unitary(block.gates, num_qubits + 1)
    assert np.abs(whole[:size, size:]).max() < 1e-13
    return whole[:size, :size], whole[size:, size:]


def block_error(hamiltonian, formula, tau):
    """The distance from exact controlled evolution, the branches' relative phase included."""
    found = branches(Evolution(hamiltonian).block(formula, tau), hamiltonian.num_qubits)
    matrix = oracles.dense(hamiltonian)
    times = (tau, 0) if formula.control == "plain" else (tau / 2, -tau / 2)
    wanted = [expm(-1j * time * matrix) for time in times]
    return oracles.distance_up_to_phase(np.array(found), np.array(wanted))


@pytest.mark.parametrize(("order", "control"), FORMULAS)
@pytest.mark.parametrize("seed", range(6))
def test_error_falls_at_the_stated_order(order, control, seed):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, 2 + seed % 3, 14, max_weight=4)
    tau = 0.5 / hamiltonian.one_norm
    coarse, fine = (
        block_error(hamiltonian, ProductFormula(order, r, control), tau) for r in (1, 2)
    )
    assert coarse / fine == pytest.approx(2**order, rel=0.1)


@pytest.mark.parametrize("control", ["plain", "direction"])
@pytest.mark.parametrize("seed", range(40))
def test_each_layer_is_exact(control, seed):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, 2 + seed % 3, 25, max_weight=2 + seed % 3)
    layer = max(layers(hamiltonian)[seed % 2 :: 2], key=lambda found: sum(map(len, found)))
    alone = Hamiltonian.from_terms(
        [t for cluster in layer for t in cluster], hamiltonian.num_qubits
    )
    assert block_error(alone, ProductFormula(2, 1, control), 0.9) < 1e-12


@pytest.mark.parametrize("seed", range(25))
def test_direction_control_runs_the_same_formula_backwards(seed):
    rng = np.random.default_rng(seed)
    size = 1 + seed % 4
    terms = oracles.random_hamiltonian(rng, size, 4 + seed, max_weight=2 + seed % 2).terms
    hamiltonian = Hamiltonian(size, terms)
    forward, backward = branches(
        Evolution(hamiltonian).block(ProductFormula(2, 2, "direction"), 1), size
    )
    assert oracles.distance_up_to_phase(forward @ backward, np.eye(2**size)) < 1e-12
    assert (
        block_error(hamiltonian, ProductFormula(4, 2, "direction"), 0.2 / hamiltonian.one_norm)
        < 1e-8
    )


@pytest.mark.parametrize("control", ["plain", "direction"])
def test_a_tiny_term_is_kept(control):
    hamiltonian = Hamiltonian.from_terms([("ZZ", (0, 1), 1.0), ("YY", (0, 1), 1e-6), ("", (), 2)])
    assert block_error(hamiltonian, ProductFormula(2, 1, control), 0.3) < 1e-14


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_the_ising_ring_costs_36_plus_54_a_step_in_any_basis(steps):
    ring = load_hamiltonian("ising:18")
    for letters in ("XYZ", "YZX", "ZYX"):
        table = str.maketrans("XYZ", letters)
        turned = Hamiltonian.from_terms((p.translate(table), q, c) for p, q, c in ring.terms)
        builder, formula = Evolution(turned), ProductFormula(2, steps, "direction")
        assert (
            builder.block(formula, 0.1).two_qubit == builder.two_qubit(formula) == 36 + 54 * steps
        )


def test_a_heisenberg_bond_costs_five():
    builder = Evolution(load_hamiltonian("heisenberg:8"))
    one, two = (builder.block(ProductFormula(2, r, "direction"), 0.1).two_qubit for r in (1, 2))
    assert two - one == 5 * 8


def test_an_enormous_block_is_refused():
    with pytest.raises(QssError, match="smaller with fewer steps"):
        Evolution(load_hamiltonian("ising:4")).block(ProductFormula(2, 10**9, "plain"), 0.1)


@pytest.mark.parametrize("seed", range(10))
def test_simplifying_keeps_the_unitary(seed):
    gates = oracles.random_gates(np.random.default_rng(seed), 3, 80)
    short = simplified(gates)
    assert len(short) < len(gates)
    assert (
        oracles.distance_up_to_phase(oracles.unitary(short, 3), oracles.unitary(gates, 3)) < 1e-12
    )
    assert simplified([*short, *inverted(short)][len(short) - 1 : len(short) + 1]) == ()


def test_simplifying_cancels_only_what_commutes():
    assert simplified([cx(0, 1), rz(0.1, 0), cx(2, 1), cx(0, 1)]) == (rz(0.1, 0), cx(2, 1))
    tiny = (rz(1e-9, 1), cx(0, 1), rz(-1e-9, 1), cx(0, 1))
    assert simplified(tiny) == tiny
