"""Which source answers past statevectors, and whether its doubt is honest."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import qss_compiler as qss
from benchmarks.free_fermions import exact_density
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.problem.window import Window
from qss_compiler.spectra import reference_limits
from qss_compiler.spectra.pieces import piece
from qss_compiler.spectra.reference import Reference, reference_fits
from qss_compiler.spectra.reference_limits import reference_obstacle
from qss_compiler.spectra.sources import choice, statevector
from qss_compiler.spectra.sources.choice import assess
from qss_compiler.spectra.sources.moments import moment_spectrum
from tests import oracles


def test_a_gapped_ring_has_nothing_below_its_ground_state():
    below = qss.make_problem("ising:30,h=0,g=4", "+", center=-123.38, width=1)
    with pytest.raises(qss.QssError, match="no weight in the window") as caught:
        qss.estimate(below)
    center = float(re.search(r"Try center=(\S+),", str(caught.value))[1])
    assert center == pytest.approx(-121.88, abs=0.05)
    ground = replace(below, window=Window(-121.88, 1))
    found = assess(ground, 0.1)
    true = exact_density(ground.hamiltonian, ground.state, 0.05).weight(ground.window)
    assert abs(found.weight.value - true) <= found.weight.error < 0.01
    assert (found.density.basis, found.reliable, found.warnings) == ("mps", True, ())


def test_pxp_has_little_between_its_towers():
    problem = qss.make_problem("pxp:20", "neel", center=0.67, width=0.6)
    found = choice.sector_spectrum(problem.hamiltonian, problem.state).weight(problem.window, 0, 0)
    modelled = assess(replace(problem, spectrum="moments"), 1)
    assert found.error == 0
    assert 0 < 10 * found.value < modelled.weight.value < found.value + modelled.weight.error
    assert not modelled.reliable


def test_hydrogen_chloride_is_mostly_its_ground_state(tmp_path):
    pyscf = pytest.importorskip("pyscf")
    from pyscf import fci
    from pyscf.tools import fcidump

    field = pyscf.M(atom="H 0 0 0; Cl 0 0 1.27", basis="sto-3g", verbose=0).RHF().run()
    energy, vector = fci.FCI(field).kernel()
    fcidump.from_scf(field, str(tmp_path / "hcl.fcidump"))
    problem = qss.make_problem(tmp_path / "hcl.fcidump", "hf", center=energy, width=0.2)
    found = assess(problem, 0.01)
    assert problem.num_qubits == 20
    assert found.weight == pytest.approx((vector[0, 0] ** 2, 0), abs=1e-6)
    assert found.density.basis == "exact"


def at_the_mean(source, label, score=0.0):
    problem = qss.make_problem(source, label, center=0, width=1)
    found = moment_spectrum(problem.hamiltonian, problem.state).density(math.inf)
    return replace(problem, window=Window(found.mean + score * found.variance**0.5, 1))


@pytest.mark.parametrize("source", ["ising:1000", "ising:10x10"])
def test_a_smooth_bulk_needs_only_moments(source, monkeypatch):
    monkeypatch.delattr(choice, "matrix_product_spectrum")
    found = assess(at_the_mean(source, "r"), 0.1)
    assert (found.density.basis, found.reliable, found.warnings) == ("moments", True, ())
    assert 0 < found.weight.error < 0.02 * found.weight.value


@pytest.mark.parametrize(
    ("source", "label"),
    [
        ("ising:30,h=0,g=4", "+"),
        ("pxp:60", "neel"),
        ("ising:40,chain", "0"),
        ("ising:14", "ghz"),
        ("ising:200,h=0,g=0", "+"),
        ("heisenberg:200,chain", "0" * 100 + "1" * 100),
        (" + ".join(f"0.3 X{j} + 0.2 Z{j} Z{j + 1}" for j in range(199)) + " + 30 X77", "0"),
    ],
    ids=lambda value: value[:20],
)
def test_revivals_and_gaps_do_not_pass_as_smooth(source, label):
    found = estimate_spectrum(replace(at_the_mean(source, label), spectrum="moments"), p_star=None)
    assert found.reference is None
    assert not found.assessment.reliable
    assert found.assessment.weight.error <= 1
    assert re.search("may be wrong.* spectrum='FILE'", found.assessment.warnings[0])


@pytest.mark.parametrize(("source", "label"), [("xy:60,h=2", "+"), ("ising:60,chain,h=0", "r")])
def test_the_error_of_the_model_covers_free_fermions(source, label):
    problem = at_the_mean(source, label)
    model, truth = (f(problem.hamiltonian, problem.state) for f in (moment_spectrum, _coarse))
    for center in problem.window.center + np.linspace(-40, 40, 9):
        weight, error = model.weight(Window(center, 3))
        assert abs(weight - truth.weight(Window(center, 3))) <= error < 0.02


def _coarse(hamiltonian, state):
    return exact_density(hamiltonian, state, 0.05)


def test_a_histogram_without_evidence_warns():
    assert "may be wrong" in qss.spectrum("pxp:60", "neel", spectrum="moments")["warnings"][0]
    assert qss.spectrum("ising:1000", "r")["warnings"] == []


def test_an_automatic_state_is_judged_by_its_real_spectrum():
    found = qss.spectrum("ising:24,J=0,h=1,g=0", "auto", center=2, width=1)
    assert (found["basis"], found["window"]["weight"]) == ("exact", pytest.approx(1))


def test_a_mean_field_piece_feels_its_neighbours():
    problem = qss.make_problem("ising:20,h=0", "0", center=0, width=1)
    plain, held = (piece(problem.hamiltonian, problem.state, 4, 9, mean_field=m) for m in (0, 1))
    assert {*held.hamiltonian.terms} - {*plain.hamiltonian.terms} == {
        ("Z", (0,), -1),
        ("Z", (3,), -1),
    }


def test_a_reference_in_a_listed_sector_matches_dense_algebra(monkeypatch):
    monkeypatch.setattr(statevector, "EXACT_QUBITS", 0)
    monkeypatch.setattr(statevector, "MAX_VECTOR_QUBITS", 0)
    problem = qss.make_problem("xxz:8,disorder=1", "neel", center=-5, width=3)
    assert not reference_fits(problem)
    state = oracles.vector(problem.state) + np.random.default_rng(0).normal(0, 0.02, 256)
    result = Reference(problem).compare(state)
    assert (result.infidelity, result.leakage) == pytest.approx(oracles.errors(problem, state))


def test_a_reference_is_refused_for_memory_or_for_time(monkeypatch):
    monkeypatch.setattr(reference_limits, "MEMORY_BYTES", 24 << 30)
    obstacles = [
        reference_obstacle(qss.make_problem(source, label, center=0, width=0.1))
        for source, label in (
            ("xy:28", "0" * 26 + "11"),
            ("xy:29", "0" * 27 + "11"),
            ("ising:26,disorder=1", "r"),
            ("ising:27,disorder=1", "r"),
        )
    ]
    assert obstacles[0] is None
    assert "24 GiB hold at most 28" in obstacles[1]
    assert re.search(r"would take about \d+ hours", obstacles[2])
    assert "at most 26" in obstacles[3]
