"""The matrix-product engine, against Qiskit's statevector, the fast engine and dense algebra."""

import cmath
import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from qss_compiler import api
from qss_compiler.circuits.program import Block, Measure, Program
from qss_compiler.circuits.reflections import zero_reflection
from qss_compiler.errors import QssError
from qss_compiler.gates import h, x
from qss_compiler.mps.sites import Sites
from qss_compiler.problem.window import Window
from qss_compiler.simulation import matrix_product, mps_findings
from qss_compiler.simulation.matrix_product import run_mps
from qss_compiler.simulation.mps_errors import leakage_bounds, spectral_errors
from qss_compiler.simulation.verification import verify
from qss_compiler.simulation.zero_phase import zero_phase
from qss_compiler.storage.folder import save
from tests import oracles
from tests.simulation import programs

MEASURES = ("infidelity", "leakage", "success_probability")


@pytest.fixture
def no_reference(monkeypatch):
    """Treat a small problem as one whose reference state can't be held."""
    monkeypatch.setattr(mps_findings, "VECTOR_QUBITS", 0)
    monkeypatch.setattr(mps_findings, "spectral_errors", partial(spectral_errors, work=1))


def compiled_for(model, state, center, width, **options):
    return api.compile(api.make_problem(model, state, center=center, width=width), **options)


@pytest.mark.parametrize("seed", range(4))
def test_any_program_gives_the_state_of_its_gates(seed):
    program = programs.random_program(np.random.default_rng(seed), 5, extra=seed % 2)
    outcome = run_mps(program, Sites(((4,), (0, 2), (1,), (3,))), 1e-6)
    vector = programs.projected_vector(program)
    assert outcome.success_probability == pytest.approx(np.linalg.norm(vector) ** 2, rel=1e-6)
    unit = vector / np.linalg.norm(vector)
    assert oracles.distance_up_to_phase(outcome.state.vector(), unit) < 1e-4


@pytest.mark.parametrize("method", ["measure", "filter", "reflection"])
def test_every_method_agrees_with_the_fast_engine_and_dense_algebra(method):
    compiled = compiled_for("ising:6", "r", -3, 3, infidelity=0.1, method=method)
    fast, found = (verify(compiled, engine=engine) for engine in ("fast", "mps"))
    for key in (*MEASURES, "energy", "energy_variance"):
        assert found[key] == pytest.approx(fast[key], abs=1e-4)
    assert (found["engine"], found["converged"], found["target"]) == ("mps", True, fast["target"])
    vector = programs.projected_vector(compiled.program)
    vector /= np.linalg.norm(vector)
    moved = oracles.dense(compiled.problem.hamiltonian) @ vector
    assert fast["energy"] == pytest.approx(np.vdot(vector, moved).real)
    assert fast["energy_variance"] == pytest.approx(
        np.vdot(moved, moved).real - fast["energy"] ** 2
    )


@pytest.mark.parametrize("clean", [12, None])
def test_a_reflection_is_recognised_only_if_its_gates_are_one(clean):
    gates = [g for block in zero_reflection(range(12), 0.4, clean=clean) for g in block.gates]
    assert zero_phase(gates, range(12)) == pytest.approx(cmath.exp(0.8j))
    for place in np.random.default_rng(0).choice(len(gates), 4):
        assert zero_phase(gates[:place] + gates[place + 1 :], range(12)) is None
    # This one differs only on one of the 4,096 basis states.
    blind = [g for block in zero_reflection(range(11), 0.4, clean=clean) for g in block.gates]
    assert zero_phase(blind, range(12)) is None


def test_a_long_reflection_with_no_spare_qubit_is_recognised():
    gates = [g for block in zero_reflection(range(70), 0.4, clean=None) for g in block.gates]
    assert zero_phase(gates, range(70)) == pytest.approx(cmath.exp(0.8j))


@pytest.mark.parametrize(
    ("model", "state", "center", "width"),
    [("ising:10,chain", "0", -16.5, 2), ("ising:6", "r", -3, 4), ("hubbard:3", "neel", -1, 3)],
)
def test_ranges_from_return_amplitudes_hold_the_truth(no_reference, model, state, center, width):
    compiled = compiled_for(model, state, center, width, leakage=0.05, method="measure")
    fast, found = (verify(compiled, engine=engine) for engine in ("fast", "mps"))
    assert found["reference"]["basis"] == "mps"
    for key in MEASURES:
        low, high = found["bounds"][key]
        assert low - 1e-9 <= fast[key] <= high + 1e-9
        assert high - low < 0.1
    assert found["energy"] == pytest.approx(fast["energy"], abs=1e-3)


def test_what_is_not_known_is_null_with_the_reason(no_reference, qss, tmp_path):
    compiled = compiled_for("ising:11,alpha=1", "0", -30, 20, leakage=0.3)
    only_psi = Program(12, 11, compiled.program.steps[:1])
    save(replace(compiled, program=only_psi, report={"target": {"leakage": 1e-3}}), tmp_path / "a")
    found = json.loads(qss("verify", tmp_path / "a", "--engine", "mps", "--json").stdout)
    assert found["infidelity"] is found["leakage"] is found["target"]["met"] is None
    assert set(found["unknown"]) == {"infidelity", "leakage"}
    assert found["bounds"]["leakage"][1] < 1
    assert "not known whether" in qss("verify", tmp_path / "a", "--engine", "mps").stdout
    plotted = qss("verify", tmp_path / "a", "--engine", "mps", "--plot", tmp_path / "a.png", code=1)
    assert "no populations" in plotted.stderr


def test_a_run_that_has_not_converged_says_so(no_reference, monkeypatch):
    compiled = compiled_for("ising:12,chain", "r", 0, 6, leakage=0.3, method="measure")
    scramble = programs.random_block(np.random.default_rng(0), range(12), 300)
    program = Program(13, 12, (replace(scramble, part="state_preparation"),))
    compiled = replace(compiled, program=program)
    monkeypatch.setattr(mps_findings, "run_mps", partial(run_mps, work=0))
    found = verify(compiled, engine="mps")
    assert not found["converged"] and found["truncation_error"] > 1e-3
    assert found["infidelity"] is found["target"]["met"] is None
    assert "has not converged" in found["warnings"][0]


def test_it_is_the_default_where_no_statevector_fits(no_reference, qss, tmp_path):
    compiled = compiled_for(
        "ising:30,chain,h=0,g=6", "+", -181.2, 8, leakage=0.01, method="measure"
    )
    save(compiled, tmp_path / "a")
    printed = qss("verify", tmp_path / "a", "--json", "--plot", tmp_path / "a.png")
    found = json.loads(printed.stdout)
    assert (found["engine"], found["converged"]) == ("mps", True)
    # The window holds only the free fermions' ground state.
    ground = -np.linalg.svd(6 * np.eye(30) + np.eye(30, k=1))[1].sum()
    assert 0 <= found["energy"] - ground < 60 * found["bounds"]["leakage"][1]
    assert found["infidelity"] == pytest.approx(found["leakage"], abs=1e-3)
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize("seed", range(5))
def test_moment_bounds_hold_for_any_levels(seed):
    rng = np.random.default_rng(seed)
    levels, weights = rng.normal(seed, 0.6, 4), rng.dirichlet(np.ones(4))
    mean, window = weights @ levels, Window(0, 3)
    low, high = leakage_bounds(window, mean, weights @ (levels - mean) ** 2)
    assert low <= weights[~window.contains(levels)].sum() <= high + 1e-12
    assert high - low < 1


def test_runs_with_no_state_or_no_end_are_refused(monkeypatch):
    flip, half = (Block("a", "ancilla_rotation", (gate,)) for gate in (x(2), h(2)))
    for steps, message in [((flip, Measure(2)), "never succeeds"), ((half,), "not measured")]:
        with pytest.raises(QssError, match=message):
            run_mps(Program(3, 2, steps), Sites.in_order(2), 0.01)
    monkeypatch.setattr(matrix_product, "MAX_WORK", 1e-3)
    with pytest.raises(QssError, match="would take hours"):
        run_mps(programs.random_program(np.random.default_rng(0), 4), Sites.in_order(4), 0.01)
