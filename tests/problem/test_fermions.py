import itertools
import re

import numpy as np
import openfermion
import pytest
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump

from qss_compiler import QssError, make_problem
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles

HEADER = " &FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,1,\n ISYM=1,\n &END\n"
ROWS = (
    "0.6 1 1 1 1\n0.2 2 1 2 1\n0.5 2 2 1 1\n0.8 2 2 2 2\n-1.3 1 1 0 0\n-0.4 2 2 0 0\n0.7 0 0 0 0\n"
)


def energy(problem):
    vector = oracles.vector(problem.state)
    matrix = oracles.sparse_pauli_op(problem.hamiltonian).to_matrix(sparse=True)
    return np.vdot(vector, matrix @ vector).real


@pytest.mark.parametrize("seed", range(5))
def test_operators_map_as_in_openfermion(seed, tmp_path):
    rng = np.random.default_rng(seed)
    operator = openfermion.FermionOperator("4^ 4")
    for length in rng.integers(7, size=12):
        word = tuple((int(rng.integers(5)), int(rng.integers(2))) for _ in range(length))
        operator += openfermion.FermionOperator(word, complex(*rng.normal(size=2)))
    operator += openfermion.hermitian_conjugated(operator)
    expected = oracles.dense(load_hamiltonian(openfermion.jordan_wigner(operator)))
    openfermion.save_operator(operator, "h", str(tmp_path), plain_text=True)
    (tmp_path / "printed").write_text(f"Model 3\n{operator}\n")
    for source in (operator, str(operator), tmp_path / "h.data", tmp_path / "printed"):
        assert np.allclose(oracles.dense(load_hamiltonian(source)), expected, atol=1e-13)


def test_conventions_of_text():
    hop = load_hamiltonian("0.5 X0 X1 + 0.5 Y0 Y1")
    for text in ("1.0 [0^ 1] +\n1.0 [1^ 0]", "[0^ 1] + [1^ 0]", "H = [0^ 1] - (1+0j) * [0 1^]"):
        assert load_hamiltonian(text) == hop
    assert load_hamiltonian("2 [] - 2 [0^ 0] + 0 [2^ 2]") == load_hamiltonian("1 + IIZ")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1.0 [0^ 1]", "not Hermitian"),
        ("1.0 [0^ 0] +", "cut short"),
        ("1.0 [0^ 0] +\n1.0 [1^ 1", "line 2"),
        ("1.0 [0^ 0] + 1.0 [Z1]", "no Paulis"),
        ("[0^ 0] [1^ 1]", "not a term"),
        ("nan [0^ 0]", "finite"),
        ("1.0 [99999999999^ 0]", "limit"),
        (f"1.0 [{' '.join(f'{j}^' for j in range(40))}]", "limit"),
        (openfermion.BosonOperator("0^ 0"), "not an operator on qubits"),
        (openfermion.random_interaction_operator(2, seed=0), "get_fermion_operator"),
    ],
)
def test_bad_operators(source, message):
    with pytest.raises(QssError, match=message):
        load_hamiltonian(source)


@pytest.mark.parametrize(("charge", "spin"), [(0, 0), (1, 1), (0, 2)])
def test_fcidump_has_pyscfs_energies(charge, spin, tmp_path):
    atoms = "H 0 0 0; H 0 0.1 0.8; H 0.3 0 1.9; H 0 0.9 2.6"
    molecule = gto.M(atom=atoms, basis="sto-3g", charge=charge, spin=spin, verbose=0)
    field = scf.RHF(molecule).run(conv_tol=1e-12)
    path = str(tmp_path / "FCIDUMP")
    for order, notices in ([0, 1, 2, 3], 0), ([3, 0, 2, 1], 1):
        orbitals = field.mo_coeff[:, order]
        one, two = orbitals.T @ field.get_hcore() @ orbitals, ao2mo.full(molecule, orbitals)
        fcidump.from_integrals(path, one, two, 4, molecule.nelec, molecule.energy_nuc())
        problem = make_problem(path, "hf", center=0, width=1)
        assert energy(problem) == pytest.approx(field.e_tot, abs=1e-9)
        assert len(problem.notices) == notices
        sector = [
            k for k in range(256) if ((k % 16).bit_count(), (k // 16).bit_count()) == molecule.nelec
        ]
        lowest = np.linalg.eigvalsh(oracles.dense(problem.hamiltonian)[np.ix_(sector, sector)])[0]
        assert lowest == pytest.approx(fci.FCI(field).kernel()[0], abs=1e-9)


def test_fcidump_spellings(read):
    expected = read(HEADER + ROWS, "hartree-fock")
    assert energy(expected) == pytest.approx(0.7 - 2 * 1.3 + 0.6)
    assert abs(oracles.vector(expected.state)[0b0101]) == pytest.approx(1)
    every = "".join(f"0.2 {a} {b}\n" for a, b in itertools.product(["1 2", "2 1"], repeat=2))
    for text in (
        "$fci norb = 2 nelec = 2 uhf=.false. iuhf=0 orbsym=2*1 $end\n" + ROWS,
        "H2 molecule\n&FCI\nNORB=2,\nNELEC=2,\n/\n" + ROWS.replace("2 2 1 1", "1 1 2 2"),
        HEADER + every + "-0.6 1 0 0 0\n" + ROWS,
        HEADER + re.sub(r"0\.(\d) ", r"\1.0D-01 ", ROWS),
        HEADER + ROWS.replace("0.6", "60.-002").replace(" ", ", "),
    ):
        problem = read(text, "HF")
        assert (problem, problem.notices) == (expected, ())
    assert read(HEADER.replace("NORB=2", "NORB=3") + ROWS).num_qubits == 6


def test_fcidump_notices(read):
    assert "core energy" in read(HEADER + ROWS.replace("0.7 0 0 0 0", "")).notices[0]
    assert "OCC" in read(HEADER.replace("ISYM", "OCC") + ROWS).notices[0]
    assert "not Hartree-Fock" in read(HEADER + "0.3 2 1 0 0\n" + ROWS, "hf").notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("ISYM=1", "UHF=.TRUE.") + ROWS, "unrestricted"),
        (HEADER.replace("ISYM", "IUHF") + ROWS, "unrestricted"),
        (HEADER.replace("ISYM=1", "TREL=T") + ROWS, "spinors"),
        (HEADER + "0.0 0 0 0 0\n" + ROWS, "line 12.*UHF"),
        (HEADER + ROWS + "0.3 1 2 1 2", "line 12.*symmetry"),
        (HEADER + ROWS + "0.3 3 1 1 1", "line 12.*NORB=2"),
        (HEADER + ROWS + "0.3 1 0 1 0", "line 12.*no integral"),
        (HEADER + ROWS + "(0.3,0.1) 1 1 1 2", "line 6.*1 1 1 2 has an imaginary part"),
        (HEADER + ROWS + "0.3 1 1 1 1 2", "line 12.*four indices"),
        (HEADER + ROWS[:-4], "line 11.*whole"),
        (HEADER + ROWS[:24], "cut short"),
        (HEADER.replace("&END", "") + ROWS, "never ends"),
        (HEADER.replace("NORB=2,", "") + ROWS, "needs NORB"),
        (HEADER.replace("NELEC=2,", "") + ROWS, "Add NELEC"),
        (HEADER.replace("MS2=0", "MS2=1") + ROWS, "MS2=1"),
        (HEADER.replace("NELEC=2", "NELEC=6") + ROWS, "NELEC=6"),
    ],
)
def test_bad_fcidump(read, text, message):
    with pytest.raises(QssError, match=message):
        read(text, "hf")
