"""The sources that stay exact past statevectors, against dense algebra and closed forms."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qss_compiler as qss
from benchmarks.free_fermions import exact_density
from benchmarks.molecules import hydrogen_chain
from qss_compiler.gates import cx, h, ry, x
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra import convolution
from qss_compiler.spectra.listing import sector as listing
from qss_compiler.spectra.listing.sparse_state import sparse_amplitudes
from qss_compiler.spectra.sources import parts, sector
from qss_compiler.spectra.sources.choice import assess
from tests import oracles


def inputs(source, label):
    problem = qss.make_problem(source, label, center=0, width=1)
    return problem.hamiltonian, problem.state


def dense_levels(hamiltonian, state):
    matrix = oracles.dense(hamiltonian)
    energies, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    return energies, np.abs(oracles.vector(state).conj() @ vectors) ** 2


def check(spectrum, energies, weights, most_error, count=4):
    rng = np.random.default_rng(0)
    for center in rng.choice(energies, count, p=weights / weights.sum()) + rng.normal(
        0, 0.3, count
    ):
        window = Window(center, rng.uniform(0.5, 3))
        weight, error = spectrum.weight(window, 1e-6, 1e9)
        assert abs(weight - weights[window.contains(energies)].sum()) <= error + 1e-11
        assert error <= most_error
        assert spectrum.density(math.inf, window).weight(window) == pytest.approx(weight, abs=1e-8)


def few(size, *sites):
    return "".join("1" if site in sites else "0" for site in range(size))[::-1]


TWISTED = " + ".join(f"X{j} Y{j + 1} - Y{j} X{j + 1} + 0.7 Z{j} Z{j + 1}" for j in range(7))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("source", "label", "states"),
    [
        ("pxp:8,h=0.2", "neel", 47),
        ("heisenberg:8", "neel", 70),
        ("heisenberg:8,J2=0.3", "dimers", 70),
        ("xxz:8,disorder=1", "ghz", 2),
        ("heisenberg:7", "++-+-++", 21),
        ("heisenberg:7", "rrlrrll", 35),
        ("hubbard:4", "neel", 36),
        (f"{TWISTED} + 3", "00101+00", 28 + 56),
    ],
)
def test_a_listed_sector_has_the_dense_spectrum(source, label, states, exact, monkeypatch):
    monkeypatch.setattr(listing, "_WORTH_SYMMETRY", 0)
    monkeypatch.setattr(sector, "is_exact", lambda _: exact)
    hamiltonian, state = inputs(source, label)
    if label[0] in "+r":  # These are few amplitudes in any basis, so rule out the first.
        monkeypatch.setattr(listing, "listed_sector", lambda *_: None)
        monkeypatch.setattr("qss_compiler.spectra.listing.sparse_state.MAX_AMPLITUDES", 8)
    found = listing.sector_in_any_basis(hamiltonian, state)
    assert len(found.keys) == states
    assert (found.dimension < states) or label != "neel" or "hubbard" in source
    check(sector.sector_spectrum(hamiltonian, state), *dense_levels(hamiltonian, state), 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_sparse_amplitudes_match_qiskit(seed):
    state = oracles.random_state(np.random.default_rng(seed), 5)
    vector = np.zeros(32, complex)
    for basis_state, amplitude in sparse_amplitudes(state).items():
        vector[basis_state] = amplitude
    assert np.allclose(vector, oracles.vector(state), atol=1e-12)


@pytest.mark.parametrize(("size", "sites"), [(64, (63,)), (130, (62, 66)), (16, (3, 4, 9))])
def test_a_few_free_particles_fill_their_modes(size, sites):
    hamiltonian = load_hamiltonian(f"xy:{size},chain")
    k = np.pi * np.arange(1, size + 1) / (size + 1)
    modes = np.sqrt(2 / (size + 1)) * np.sin(np.outer(k, np.add(sites, 1)))
    filled = np.array(list(itertools.combinations(range(size), len(sites))))
    spectrum = sector.sector_spectrum(hamiltonian, load_state(few(size, *sites), size))
    check(
        spectrum,
        4 * np.cos(k)[filled].sum(axis=1),
        np.linalg.det(modes[filled]) ** 2,
        3e-3,
        count=1,
    )


@pytest.mark.parametrize(
    ("source", "label"),
    [("heisenberg:30", "neel"), ("xy:60", "0" * 30 + "1" * 30), ("ising:24", "0"), ("pxp:40", "0")],
)
def test_a_huge_sector_is_given_up_without_a_long_search(source, label, monkeypatch):
    limits, search = [0], listing._searched
    monkeypatch.setattr(listing, "_searched", lambda *a: limits.append(a[-1]) or search(*a))
    assert listing.sector_in_any_basis(*inputs(source, label)) is None
    assert max(limits) < 50_000


def test_a_molecule_with_rounded_coefficients_keeps_its_electrons():
    exact, state = inputs(hydrogen_chain(4, 1.6), "00001111")
    rng = np.random.default_rng(0)
    terms = tuple(t._replace(coefficient=t.coefficient + 3e-9 * rng.normal()) for t in exact.terms)
    rounded = replace(exact, terms=terms)
    assert len(listing.listed_sector(rounded, state).keys) <= 36
    check(sector.sector_spectrum(rounded, state), *dense_levels(rounded, state), 1e-12)


def test_a_coupling_that_is_dropped_shows_in_the_error():
    hamiltonian, state = inputs("1e9 Z0 + X1", "00")
    weight, error = sector.sector_spectrum(hamiltonian, state).weight(Window(1e9 + 1, 1.5), 0, 0)
    assert abs(weight - 0.5) <= error


def clusters(rng, sizes):
    terms, gates, first = [("", (), 0.3)], [], 0
    for size in sizes:
        own = oracles.random_hamiltonian(rng, size, 4 * size).terms
        terms += [(p, [q + first for q in qubits], c / 2) for p, qubits, c in own]
        for gate in oracles.random_state(rng, size).gates:
            gates.append(gate._replace(qubits=tuple(q + first for q in gate.qubits)))
        first += size
    return Hamiltonian.from_terms(terms, first + 1), State(first + 1, tuple(gates))


@pytest.mark.parametrize("way", ["exact", "grid", "lanczos"])
@pytest.mark.parametrize("seed", range(2))
def test_independent_parts_are_convolved(seed, way, monkeypatch):
    hamiltonian, state = clusters(np.random.default_rng(seed), (1, 4, 3))
    if way == "grid":
        monkeypatch.setattr(convolution, "MAX_PAIRS", 10)
        monkeypatch.setattr(convolution, "GRID_POINTS", 4000)
    if way == "lanczos":
        for name, value in (("DENSE_QUBITS", 1), ("QUICK_BLOCK", 1), ("MOST_NODES", 100)):
            monkeypatch.setattr(parts, name, value)
    spectrum = parts.parts_spectrum(hamiltonian, state)
    assert (spectrum.density(1).basis == "exact") == (way == "exact") or way == "lanczos"
    check(spectrum, *dense_levels(hamiltonian, state), 0.1 if way == "grid" else 1e-6)


def test_parts_that_the_state_entangles_are_solved_together():
    hamiltonian = load_hamiltonian("Z0 + Z1 + 0.3 X1 + 0.5 X2 + X3 X4")
    state = State(5, (h(0), cx(0, 1), ry(0.4, 2), x(3)))
    check(parts.parts_spectrum(hamiltonian, state), *dense_levels(hamiltonian, state), 0)
    ghz = qss.make_problem("ising:50,J=0,h=1,g=0", "ghz", center=50, width=1)
    assert assess(ghz, 1).weight == pytest.approx((0.5, 0))
    pairs = QuantumCircuit(80)
    pairs.h(range(40))
    pairs.cx(range(40), range(40, 80))
    found = assess(qss.make_problem("ising:80,J=0,h=1,g=0", pairs, center=4, width=1), 1)
    assert found.weight == pytest.approx((math.comb(40, 19) / 2**40, 0))


def test_free_spins_have_only_even_levels():
    spins = qss.make_problem("ising:60,J=0,h=1,g=0", "+", center=1, width=1)
    with pytest.raises(qss.QssError, match=r"no weight in the window .* Try center=[02],"):
        qss.estimate(spins, leakage=0.01, min_success=0.9)
    found = assess(replace(spins, window=Window(2, 1)), 0.1)
    assert found.weight == pytest.approx((math.comb(60, 29) / 2**60, 0))
    assert (found.density.basis, found.reliable, found.warnings) == ("exact", True, ())


@pytest.mark.parametrize(
    ("source", "label"),
    [
        ("ising:7,chain,h=0,g=0.6", "0010110"),
        ("ising:6,h=0,g=2", "+-++++"),
        ("ising:6,h=0", "rrlrrr"),
        ("xy:7,gamma=0.4,h=0.5,disorder=1", "+++-+-+"),
        ("xy:6,chain", "010011"),
    ],
)
def test_the_free_fermion_oracle_matches_dense_algebra(source, label):
    energies, weights = dense_levels(*inputs(source, label))
    found = exact_density(*inputs(source, label), blur=0.2)
    bells = np.exp(-(np.subtract.outer(found.energies, energies) ** 2) / 0.08) @ weights
    assert np.allclose(found.weights, bells / bells.sum(), atol=1e-7)
