"""A spectrum from the user's file."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import qss_compiler
from qss_compiler import QssError, make_problem
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.problem.readers.spectrum_file import load_spectrum
from qss_compiler.spectra.sources.choice import assess
from qss_compiler.storage.serialise import problem_body
from tests import oracles

MODEL = "Z0 Z1 + Z1 Z2 + Z2 Z3 + X0 + X1 + X2 + X3 + 0.5 Z0 + 0.4 Z2 + 7"
PLAIN = make_problem(MODEL, "0", center=11, width=1.6)
ENERGIES, _VECTORS = np.linalg.eigh(oracles.dense(PLAIN.hamiltonian))
WEIGHTS = np.abs(_VECTORS[0]) ** 2
WEIGHT = WEIGHTS[PLAIN.window.contains(ENERGIES)].sum()
GRID, TIMES = np.linspace(-2, 16, 1801), np.arange(400) * 0.15
AMPLITUDES = np.exp(-1j * np.outer(TIMES, ENERGIES)) @ WEIGHTS
DENSITY = np.exp(-(np.subtract.outer(GRID, ENERGIES) ** 2) / 0.005) @ WEIGHTS


def given(folder, header, *columns, problem=PLAIN):
    np.savetxt(folder / "s.csv", np.transpose(columns), delimiter=",", header=header)
    return replace(problem, spectrum=load_spectrum(folder / "s.csv"))


@pytest.mark.parametrize(
    "table",
    [
        ("energy,weight", ENERGIES[::-1], 100 * WEIGHTS[::-1]),
        ("Energy (J),LDOS", GRID, DENSITY),
        ("t,Re A(t),Im A(t)", TIMES, AMPLITUDES.real.round(4), AMPLITUDES.imag.round(4)),
    ],
)
def test_each_kind_of_table_gives_the_true_weight(tmp_path, table):
    found = estimate_spectrum(given(tmp_path, *table), p_star=None)
    assert abs(found.weight - WEIGHT) <= found.assessment.weight.error + 1e-12 < 0.01
    assert (found.density.basis, found.reference, found.assessment.warnings) == ("file", None, ())


def test_a_coarse_density_is_integrated_exactly_and_doubted(tmp_path):
    problem = make_problem("ising:40,J=0,h=1,g=0", "+", center=0, width=4)
    for step, reliable in ((0.1, True), (8, False)):
        grid = np.arange(-40, 40.01, step)
        found = assess(given(tmp_path, "E,rho", grid, np.exp(-(grid**2) / 80), problem=problem), 1)
        assert abs(found.weight.value - special.erf(2 / 80**0.5)) <= found.weight.error
        assert found.reliable == reliable == (not found.warnings)


@pytest.mark.parametrize(
    "table",
    [
        ("energy,weight", ENERGIES - 7, WEIGHTS),
        ("energy,density", GRID / 2, DENSITY),
        ("energy,weight", 2 * (WEIGHTS @ ENERGIES) - ENERGIES, WEIGHTS),
        ("time,real,imag", TIMES, AMPLITUDES.real, -AMPLITUDES.imag),
    ],
)
def test_another_spectrum_is_refused(tmp_path, table):
    with pytest.raises(
        QssError, match=r"s\.csv: This is .* the state's spectrum.* Check the state"
    ):
        assess(given(tmp_path, *table), 1)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffEnergy;Weight\r\n-1,5;0,25\r\n\r\n2;0,75\r\n",
        'Levels of run 3\n\n"weight","energy",note\n0.75,2,top\n0.25,−1.5,\n',
        "# energy weight\n-1.5e0 2.5e-1\n2 0.75\n",
        "energy,weight\neV,-\n-1.5,0.25\n2,0.75",
        ",energy,weight\n0,-1.5,0.25\n1,2.0,0.75\n",
        "| E | weight |\n|---|---|\n| -1.5 | 0.25 |\n| 2 | 0.75 |\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_tables_are_read_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    assert load_spectrum(tmp_path / "s.csv").columns == ((-1.5, 2), (0.25, 0.75))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5\n2,0.5", "No header"),
        ("energy,weight\n", "0 rows"),
        ("energy,weight,density\n1,1,1", "line 1: It is unclear"),
        ("energy,weight\n1,0.5\n2,-0.5", "line 3: The weight is negative"),
        ("energy,weight\n0 1,0 1\n2,1", "line 2: The value"),
        ("energy,weight\n1,nan", "line 2: A value is not a finite"),
        ("energy,weight\n1,5,0,5", "line 2: .* semicolons"),
        ("energy,weight\n1,#N/A\n2,1", "line 2: The value"),
        ("energy,density\n1,1\n2,1\n1,2", "line 4: This energy has a row"),
        ("energy,density\n1,1", "holds no weight"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    with pytest.raises(QssError, match=message):
        load_spectrum(tmp_path / "s.csv")


def test_the_option_is_a_key_a_flag_and_a_keyword(qss, tmp_path):
    folder = tmp_path / "inputs"
    folder.mkdir()
    problem = given(folder, "energy,weight", ENERGIES, WEIGHTS)
    keys = f'hamiltonian = "{MODEL}"\nstate = "0"\ncenter = 11\nwidth = 1.6\nspectrum = "s.csv"'
    (folder / "p.toml").write_text(keys, encoding="utf-8")
    for flags, basis in (((), "file"), (("--spectrum", "moments"), "moments")):
        assert (
            json.loads(qss("spectrum", folder / "p.toml", *flags, "--json").stdout)["basis"]
            == basis
        )
    qss("compile", folder / "p.toml", "--leakage", 0.05, "--out", tmp_path / "out")
    compiled = qss_compiler.load(tmp_path / "out")
    assert compiled.problem == problem
    assert qss_compiler.verify(compiled)["target"]["met"]
    assert "spectrum" not in problem_body(PLAIN)
    with pytest.raises(QssError, match="spectrum of one state"):
        make_problem(MODEL, "auto", center=11, width=1, spectrum=folder / "s.csv")
    with pytest.raises(QssError, match=r"no such file.* mps or moments"):
        make_problem(MODEL, "0", center=11, width=1, spectrum="exact")
