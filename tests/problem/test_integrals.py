"""Integrals of every symmetry, however they are listed, against OpenFermion's operator."""

import itertools
from pathlib import Path

import h5py
import numpy as np
import openfermion
import pytest
from openfermion.chem.molecular_data import spinorb_from_spatial

from qss_compiler import QssError, make_problem
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles


def fourfold(p, q, r, s):
    return [(p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p)]


def eightfold(p, q, r, s):
    return fourfold(p, q, r, s) + fourfold(q, p, r, s)


def random_integrals(kind, size=3, seed=0):
    rng = np.random.default_rng(seed)
    shape = (size + 2, size, size)
    parts = rng.normal(size=shape) + (kind == "complex") * 1j * rng.normal(size=shape)
    one = parts[0] + parts[0].conj().T
    parts = parts + parts.transpose(0, 2, 1) if kind == "real" else parts
    two = np.einsum("apq,asr->pqrs", parts, parts.conj())
    return one, (two + two.transpose(2, 3, 0, 1)) / 8


def plane_waves(size, onsite=6.0, neighbours=0.0):
    k = 2 * np.pi * np.arange(size) / size
    p, q, r, s = np.indices((size,) * 4)
    two = ((p - q + r - s) % size == 0) * (onsite + 2 * neighbours * np.cos(k[p] - k[q])) / size
    return np.diag(-2 * np.cos(k)), two


def fcidump(one, two, keep=lambda indices: True, header="", spell=repr):
    rows = [(two[i], *np.add(i, 1)) for i in np.ndindex(two.shape) if keep(i)]
    rows += [(one[p, q], p + 1, q + 1, 0, 0) for p, q in np.ndindex(one.shape) if p >= q]
    lines = [f"{spell(v.item())} {p} {q} {r} {s}\n" for v, p, q, r, s in rows if abs(v) > 1e-12]
    return f"&FCI NORB={len(one)},NELEC=2,{header}\n&END\n{''.join(lines)}0.5 0 0 0 0\n"


def assert_is_operator(hamiltonian, one, two):
    modes = np.argsort([*range(0, 2 * len(one), 2), *range(1, 2 * len(one), 2)])
    operator = openfermion.FermionOperator((), 0.5)
    for a in (0, 1):
        for p, q in np.ndindex(one.shape):
            word = zip(modes[[2 * p + a, 2 * q + a]].tolist(), (1, 0), strict=True)
            operator += openfermion.FermionOperator(tuple(word), one[p, q])
        for (p, q, r, s), b in itertools.product(np.argwhere(two), (0, 1)):
            acted = modes[[2 * p + a, 2 * r + b, 2 * s + b, 2 * q + a]].tolist()
            word = zip(acted, (1, 1, 0, 0), strict=True)
            operator += openfermion.FermionOperator(tuple(word), two[p, q, r, s] / 2)
    assert_same(hamiltonian, load_hamiltonian(operator))


def assert_same(first, second):
    difference = oracles.sparse_pauli_op(first) - oracles.sparse_pauli_op(second)
    assert np.abs(difference.simplify(0, 0).coeffs).max() < 1e-7


def one_of(orders, choose):
    return lambda indices: indices == choose(orders(*indices))


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("keep", [lambda _: True, one_of(fourfold, min), one_of(fourfold, max)])
def test_a_ring_in_plane_waves(read, size, keep):
    integrals = plane_waves(size, neighbours=0.7)
    found = read(fcidump(*integrals, keep))
    assert_is_operator(found.hamiltonian, *integrals)
    assert "fourfold" in found.notices[0]
    for header in ("COMPLEX=.TRUE.", "SYMLZ=0,1,-1"):
        marked = read(fcidump(*integrals, keep, header))
        assert (marked.hamiltonian, marked.notices) == (found.hamiltonian, ())


def test_plane_waves_give_the_levels_of_the_hubbard_model(read):
    found = read(fcidump(*plane_waves(3))).hamiltonian
    model = load_hamiltonian("hubbard:3,U=6")
    levels, expected = (np.linalg.eigvalsh(oracles.dense(each)) for each in (found, model))
    assert np.allclose(levels - 0.5, expected)


@pytest.mark.parametrize("kind", ["real", "fourfold", "complex"])
def test_every_order_listed(read, kind):
    integrals = random_integrals(kind)
    for header in ("", "IGENERAL=1"):
        found = read(fcidump(*integrals, header=header))
        assert_is_operator(found.hamiltonian, *integrals)
        assert len(found.notices) == (kind == "fourfold" and not header)


@pytest.mark.parametrize("form", ["({0.real},{0.imag})", "{0.real:.14E} {0.imag:.14E}", "{0}"])
def test_complex_values(read, form):
    one, two = random_integrals("complex")
    found = read(fcidump(one, two, one_of(fourfold, max), spell=form.format))
    assert_is_operator(found.hamiltonian, one, two)
    _, real = random_integrals("real")
    found = read(fcidump(one, real + 0j, one_of(eightfold, max), spell=form.format))
    assert_is_operator(found.hamiltonian, one, real)


def test_hartree_fock_in_complex_orbitals(read):
    one, two = plane_waves(3)
    found = read(fcidump(one[::-1, ::-1], two[::-1, ::-1, ::-1, ::-1], header="IGENERAL=1"), "hf")
    assert abs(oracles.vector(found.state)[0b100100]) == pytest.approx(1)
    assert len(found.notices) == 1


@pytest.mark.parametrize("seed", range(4))
def test_real_orbitals_under_any_one_order(read, seed):
    integrals, rng = random_integrals("real"), np.random.default_rng(seed)
    chosen = {min(eightfold(*i)): eightfold(*i)[rng.integers(8)] for i in np.ndindex(3, 3, 3, 3)}
    found = read(fcidump(*integrals, lambda indices: indices in chosen.values()))
    assert_is_operator(found.hamiltonian, *integrals)


def test_what_is_in_doubt_is_said(read):
    one, two = random_integrals("real", size=2)
    found = read(fcidump(one, two, one_of(eightfold, max)).replace("2 1 2 1", "1 2 2 1"))
    assert_is_operator(found.hamiltonian, one, two)
    assert "does not say" in found.notices[0]
    for text, message in (
        (fcidump(one, two, one_of(eightfold, max), "IGENERAL=1"), "line 4.*IGENERAL"),
        (fcidump(one, two, one_of(eightfold, max), "COMPLEX=T"), "without 1 2 2 1.*complex"),
        (fcidump(one, two) + "0.1 1 1 1 1", "disagrees with line 3"),
        (fcidump(one * 1e-9, two * 1e-9) + "1e-8 1 2 0 0", "disagrees"),
        (fcidump(one + 1j * np.eye(2), two), "not Hermitian"),
        (fcidump(one, two) + "0,5 1 2 0 0", "not a number"),
        (fcidump(one, (two + np.einsum("pq,rs", *[9 * np.eye(2)] * 2)).swapaxes(1, 2)), "physici"),
    ):
        with pytest.raises(QssError, match=message) as refusal:
            read(text)
        assert "&FCI" not in str(refusal.value)
    with pytest.raises(QssError, match="Start its header with &FCI"):
        read(fcidump(one, two).replace("&FCI", ""))


def test_a_molecule_that_openfermion_saved():
    path = Path(openfermion.config.DATA_DIRECTORY) / "H2_6-31g_singlet_0.75.hdf5"
    molecule = openfermion.MolecularData(filename=str(path))
    found = make_problem(path, "hf", center=0, width=1)
    expected = openfermion.jordan_wigner(molecule.get_molecular_hamiltonian())
    assert_same(found.hamiltonian, load_hamiltonian(expected))
    vector = oracles.vector(found.state)
    mean = np.vdot(vector, oracles.dense(found.hamiltonian) @ vector)
    assert (mean, found.notices) == (pytest.approx(molecule.hf_energy), ())


@pytest.mark.parametrize("kind", ["fourfold", "complex"])
def test_molecular_data_in_complex_orbitals(tmp_path, kind):
    one, two = random_integrals(kind, size=2)
    two = two.transpose(0, 2, 3, 1)

    def saved(**changes):
        fields = {"one_body_integrals": one, "two_body_integrals": two, "nuclear_repulsion": 0.5}
        with h5py.File(tmp_path / "m", "w") as file:
            file.update(fields | {"n_electrons": 3, "multiplicity": 2} | changes)
        return make_problem(tmp_path / "m", "hf", center=0, width=1)

    parts = (spinorb_from_spatial(part(one), part(two)) for part in (np.real, np.imag))
    tensors = [real + 1j * imag for real, imag in zip(*parts, strict=True)]
    expected = openfermion.InteractionOperator(0.5, tensors[0], tensors[1] / 2)
    assert_same(saved().hamiltonian, load_hamiltonian(openfermion.get_fermion_operator(expected)))
    assert np.argmax(abs(oracles.vector(saved().state))) in (0b0111, 0b1101)
    for changes, message in (
        ({"two_body_integrals": False}, 'no "two_body_integrals"'),
        ({"two_body_integrals": two[0]}, "shapes"),
        ({"one_body_integrals": np.triu(one)}, "one_body_integrals.*symmetry"),
        ({"nuclear_repulsion": np.nan}, "finite"),
    ):
        with pytest.raises(QssError, match=message):
            saved(**changes)
