"""Blocks in a sector, against the emitted gates on a statevector."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qss_compiler as qss
from benchmarks.molecules import hydrogen_chain
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.trotter import evolution
from qss_compiler.planning.amplification import Grover
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.simulators import Simulators
from qss_compiler.planning.stages.cosine import Cosine
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.qsp.profiles import Profile
from tests import oracles

HOPS = "X0 X1 + Y0 Y1 + 0.7 X1 X2 + 0.7 Y1 Y2 + 0.4 X2 Y3 - 0.4 Y2 X3 + 0.3 Z0 Z3 + 1.5"
SYSTEMS = {
    "xxz": ("xxz:7,disorder=1", "0011010"),
    "xy, which is built in another frame": ("xy:6,chain,h=0.3", "000100"),
    "pxp ring": ("pxp:8,h=0.3", "neel"),
    "pxp chain": ("pxp:7,chain", "0"),
    "hubbard": ("hubbard:2x2", "neel"),
    "schwinger": ("schwinger:6", "neel"),
    "molecule": (hydrogen_chain(3, 2.0, np.array([2, 0, 1])), "011100"),
    "complex hops and a tilted field": (f"{HOPS} + 0.6 X4 + 0.2 Y4 + 0.9 Z4 + Z4 Z1", "00011"),
    "a number conserved along X": ("Y0 Y1 + Z0 Z1 + Y1 Y2 + Z1 Z2 + 0.4 X1 + 0.5 X0 X2", "+-+"),
}


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_sector_gives_what_the_gates_give(name, order):
    draft = qss.make_problem(*SYSTEMS[name], center=0, width=1)
    energies, vectors = np.linalg.eigh(oracles.dense(draft.hamiltonian))
    center = energies[np.abs(vectors.conj().T @ oracles.vector(draft.state)).argmax()] + 0.1
    problem = qss.make_problem(*SYSTEMS[name], center=center, width=1.1)
    whole, sector = Simulators(problem, 1e-5, 60)
    assert (sector.name, len(sector.start) < len(whole.start)) == ("sector", True)

    box = Polynomial(ProductFormula.cheapest(order, 2), 0.7, 4, Profile(center, 1.3, taper=1))
    stages = [Reflections(box, Grover(1)), Filter(box)]
    stages += [Cosine.of(box.formula, 0.8, center)] * (order > 1)
    found = []
    for each in (whole, sector):
        state, survival, _ = each.trial(stages)
        errors = each.reference.compare(state)
        own, crossed = each.builder.overlaps(box, 2, state, each.start)
        found.append([*survival, errors.infidelity, errors.leakage, *own, *np.abs(crossed)])
    assert found[1] == pytest.approx(found[0], abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_molecules_block_keeps_the_electrons_of_each_spin_in_any_orbital_order(seed):
    molecule = hydrogen_chain(3, 2.0, np.random.default_rng(seed).permutation(3))
    hamiltonian = qss.make_problem(molecule, "0", center=0, width=1).hamiltonian
    block = oracles.unitary(evolution(hamiltonian).block(ProductFormula.cheapest(2), 1.5).gates, 7)
    for spin in (0, 1):
        fields = [("Z", [qubit], 1) for qubit in range(spin, 6, 2)]
        number = SparsePauliOp.from_sparse_list(fields, 7).to_matrix()
        assert np.abs(block @ number - number @ block).max() < 1e-10
