import gc
import os
import subprocess
import sys
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qss_compiler import api
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.circuits.trotter import Evolution, ProductFormula
from qss_compiler.engine import choice, machine
from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, h, ry, rz, x
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.simulation.aer import run_aer
from qss_compiler.simulation.fast import apply_polynomial, power_overlaps, run_fast
from tests import oracles
from tests.simulation import programs


@pytest.fixture(params=["numpy", "eigenbasis", "tiled", "tiled on two cores"])
def way(request, monkeypatch):
    """Take one way wherever the size allows it, whatever it costs."""
    wanted = request.param.split()[0]
    monkeypatch.setattr(choice, "quickest", lambda ways, _: wanted if wanted in ways else "numpy")
    if "two cores" in request.param:
        monkeypatch.setattr(machine, "threads", lambda: 2)
        monkeypatch.setattr(machine, "_WORTH_A_THREAD", 0)


@pytest.mark.parametrize(("size", "extra"), [(1, 0), (2, 2), (5, 0), (5, 2), (6, 1)])
def test_any_program_equals_its_gates(size, extra, way):
    for seed in range(2):
        program = programs.random_program(np.random.default_rng([size, seed]), size, extra)
        outcome = run_fast(program)
        found = outcome.state * np.sqrt(outcome.success_probability)
        assert np.abs(found - programs.projected_vector(program)).max() < 1e-12


def test_a_program_larger_than_a_tile_agrees_with_aer(monkeypatch):
    monkeypatch.setattr(machine, "threads", lambda: 2)
    rng = np.random.default_rng(1)
    block = Evolution(load_hamiltonian("ising:16")).block(ProductFormula(2, 1, "direction"), 0.3)
    sequence = GqspSequence("filter", block, 16, rng.normal(size=(3, 3)))
    start = programs.random_block(rng, list(range(17)), 100)
    program = Program(17, 16, (start, sequence, Measure(16)))
    assert programs.distance(run_fast(program), run_aer(program)) < 1e-12


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [
        {"method": "reflection", "infidelity": 0.1},
        {"method": "filter", "infidelity": 0.1},
        {"method": "filter", "leakage": 0.05, "work_qubits": 1, "min_success": 0.8},
        {"method": "measure", "infidelity": 0.1},
        {"recipe": "paper", "p_star": 0.5, "delta": 0.3, "degree": 12},
    ],
    ids=lambda options: options.get("method", "paper"),
)
def test_compiled_circuits_agree_with_aer(options, seed):
    rng = np.random.default_rng(seed)
    size = 2 + seed
    hamiltonian = oracles.random_hamiltonian(rng, size, 5)
    energies = np.linalg.eigvalsh(oracles.dense(hamiltonian))
    gap = np.diff(energies).argmax()
    low, high = energies[0] - 1, (energies[gap] + energies[gap + 1]) / 2
    window = Window((low + high) / 2, high - low)
    problem = Problem(hamiltonian, oracles.random_state(rng, size), window)
    program = api.compile(problem, **options).program
    assert programs.distance(run_fast(program), run_aer(program)) < 1e-9


def test_tiny_angles_add_up(way):
    tiny = (cx(5, 0), ry(1e-12, 0), cx(5, 0), ry(1e-12, 0))
    # Between B and B†, the ancilla is flipped, so that each pair turns qubit 0 by 2e-12.
    rotations = np.tile(x(5).params, (2001, 1))
    sequence = GqspSequence("filter", Block("tiny", "evolution", tiny), 5, rotations)
    flip = Block("flip", "ancilla_rotation", (x(5),))
    state = run_fast(Program(6, 5, (flip, sequence, Measure(5)))).state
    assert abs(state[1]) == pytest.approx(1e-9, rel=1e-2)


@pytest.mark.parametrize(("size", "degree"), [(1, 4), (3, 0), (5, 7), (6, 40)])
def test_a_polynomial_equals_its_matrix_powers(size, degree, way):
    rng = np.random.default_rng(size)
    block = programs.controlled_block(rng, list(range(size)), size)
    matrix, half = oracles.unitary(block.gates, size + 1), 1 << size
    step = matrix[half:, half:].conj().T @ matrix[:half, :half]
    coefficients = rng.normal(size=4 * degree + 2).view(complex)
    state = rng.normal(size=half)
    state.flags.writeable = False
    expected = sum(
        coefficient * np.linalg.matrix_power(step, power) @ state
        for power, coefficient in enumerate(coefficients, -degree)
    )
    for _ in range(2):
        assert np.abs(apply_polynomial(block, size, coefficients, state) - expected).max() < 1e-10
    other = rng.normal(size=2 * half).view(complex)
    powers = [np.linalg.matrix_power(step, k) @ state for k in range(-degree, 2 * degree + 1)]
    own, crossed = power_overlaps(block, size, degree, state, other)
    assert own == pytest.approx(np.array(powers[degree:]) @ state, abs=1e-9)
    assert crossed == pytest.approx(np.array(powers[: 2 * degree + 1]) @ other.conj(), abs=1e-9)


def test_equal_eigenvalues_do_no_harm(way):
    block = Evolution(load_hamiltonian("heisenberg:6")).block(
        ProductFormula(2, 1, "direction"), 0.4
    )
    matrix = oracles.unitary(block.gates, 7)
    state = np.random.default_rng(0).normal(size=64)
    expected = matrix[64:, 64:].conj().T @ matrix[:64, :64] @ state
    assert np.abs(apply_polynomial(block, 6, [0, 0, 1], state) - expected).max() < 1e-12


def test_threads_can_share_a_block(way):
    rng = np.random.default_rng(0)
    block = programs.controlled_block(rng, list(range(6)), 6)
    coefficients, states = rng.normal(size=41), rng.normal(size=(4, 64))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda s: apply_polynomial(block, 6, coefficients, s), states))
    assert np.allclose(found, [apply_polynomial(block, 6, coefficients, s) for s in states])


def test_the_cache_lets_go_of_a_block(way):
    block = programs.controlled_block(np.random.default_rng(0), list(range(5)), 5)
    apply_polynomial(block, 5, np.ones(3), np.ones(32))
    watcher = weakref.ref(block)
    del block
    gc.collect()
    assert watcher() is None


def test_memory_stays_near_one_statevector():
    block = Evolution(load_hamiltonian("ising:18")).block(ProductFormula(2, 4, "direction"), 0.3)
    sequence = GqspSequence("filter", block, 18, np.ones((3, 3)))
    run_fast(programs.random_program(np.random.default_rng(0), 13))  # Loads Numba.
    tracemalloc.start()
    try:
        run_fast(Program(19, 18, (sequence, Measure(18))))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * (16 << 19)


def run_python(code, **environment):
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | environment)


def test_small_systems_need_no_numba():
    run_python(
        "import sys, numpy\n"
        "from qss_compiler.circuits.trotter import Evolution, ProductFormula\n"
        "from qss_compiler.problem.sources import load_hamiltonian\n"
        "from qss_compiler.simulation.fast import apply_polynomial\n"
        "formula = ProductFormula.cheapest(2, 2)\n"
        "block = Evolution(load_hamiltonian('ising:8')).block(formula, 0.1)\n"
        "apply_polynomial(block, 8, numpy.ones(20001), numpy.ones(256))\n"
        "assert 'numba' not in sys.modules"
    )


def test_kernels_run_where_no_cache_can_be_written():
    run_python(
        "import numpy, qss_compiler.hardware.routing.router, qss_compiler.spectra.lanczos.kernels\n"
        "from qss_compiler.engine.kernels import add_scaled\n"
        "total = numpy.ones(4, complex)\n"
        "add_scaled(total, 2j, total.copy())\n"
        "assert (total == 1 + 2j).all() and add_scaled.stats.cache_path is None",
        NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator",
    )


@pytest.mark.parametrize("size", [1, 4, 13])
def test_state_vectors_equal_qiskits(size):
    rng = np.random.default_rng(size)
    product = State.product(rng.normal(size=(size, 2)).tolist(), "angles")
    for state in (product, oracles.random_state(rng, size), State(size, ())):
        assert np.abs(state_vector(state) - oracles.vector(state)).max() < 1e-13


@pytest.mark.parametrize("run", [run_fast, run_aer])
@pytest.mark.parametrize(
    ("program", "message"),
    [
        (Program(40, 39, ()), "40 qubits, ancillas included, are too many"),
        (Program(2, 1, (Block("a", "evolution", (x(1),)), Measure(1)) * 2), "never succeeds"),
        (Program(2, 1, (Block("a", "evolution", (h(1),)),)), "leaves 0.5 of its weight"),
    ],
)
def test_programs_with_no_outcome_are_refused(run, program, message):
    with pytest.raises(QssError, match=message):
        run(program)


@pytest.mark.parametrize("gate", [h(1), cx(0, 1)])
def test_a_block_that_turns_its_ancilla_is_refused(gate):
    sequence = GqspSequence("filter", Block("a", "evolution", (rz(1, 0), gate)), 1, np.ones((3, 3)))
    with pytest.raises(QssError, match="not a controlled evolution"):
        run_fast(Program(2, 1, (sequence, Measure(1))))
