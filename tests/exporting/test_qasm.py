import re

import numpy as np
import pytest
from braket.default_simulator import StateVectorSimulator
from braket.ir.openqasm import Program as BraketProgram
from qiskit import qasm3

import qss_compiler as qss
from qss_compiler.circuits.program import Block, Program
from qss_compiler.exporting.qasm import qasm_lines
from qss_compiler.gates import rz, u
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import make_plan
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.simulation.fast import run_fast
from tests import oracles, reloading

SETTINGS = [
    {"recipe": "paper", "p_star": 0.4, "delta": 0.3, "degree": 3, "trotter_order": 1},
    {"recipe": "paper", "p_star": 0.6, "delta": 0.3, "degree": 1, "trotter_order": 4},
    {"method": "measure", "degree": 4, "trotter_steps": 2, "trotter_order": 2},
    {"method": "filter", "degree": 3, "trotter_steps": 1, "trotter_order": 2},
    {
        "method": "filter",
        "degree": 2,
        "trotter_steps": 1,
        "trotter_order": 2,
        "work_qubits": 1,
        "p_star": 0.03,
    },
    {"method": "reflection", "degree": 3, "trotter_steps": 1, "trotter_order": 2},
]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    size = 1 + seed % 4
    hamiltonian = oracles.random_hamiltonian(rng, size, 3 * size)
    state = oracles.random_state(rng, size)
    energies, vectors = np.linalg.eigh(oracles.dense(hamiltonian))
    heaviest = energies[np.abs(vectors.conj().T @ oracles.vector(state)).argmax()]
    return Problem(hamiltonian, state, Window(heaviest, 0.5))


@pytest.mark.parametrize("seed", range(12))
def test_the_report_counts_the_reloaded_circuit(seed):
    problem, options = random_problem(seed), SETTINGS[seed % len(SETTINGS)]
    compiled = qss.compile(problem, **options)
    gates, queries = compiled.report["gates"], compiled.report["queries"]
    text = qss.to_qasm(compiled)
    for circuit in (reloading.unrolled(text), qss.to_circuit(compiled)):
        found = circuit.count_ops()
        assert found.get("cx", 0) == gates["two_qubit"]
        assert found.get("u", 0) + found.get("rz", 0) == gates["one_qubit"]
        assert found["measure"] == gates["measurements"] == circuit.num_clbits
        assert circuit.depth() == gates["depth"]
        assert circuit.num_qubits == compiled.report["qubits"]
    for kind in ("two_qubit", "one_qubit"):
        assert sum(part[kind] for part in compiled.report["breakdown"].values()) == gates[kind]
    calls = qasm3.loads(text).decompose(["energy_filter*", "reflect_window*"]).count_ops()
    assert calls["evolve"] + calls["evolve_dg"] == queries["evolution_blocks"]
    assert calls["prepare"] + calls.get("prepare_dg", 0) == queries["state_preparations"]
    state, success = reloading.post_selected(reloading.unrolled(text), problem.num_qubits)
    ours = run_fast(compiled.program)
    assert oracles.distance_up_to_phase(state, ours.state) < 1e-10
    assert success == pytest.approx(ours.success_probability, abs=1e-10)


@pytest.mark.parametrize("seed", [2, 3, 5, 7])
def test_an_estimate_is_the_compiled_report(seed):
    problem, options = random_problem(seed), SETTINGS[seed % len(SETTINGS)]
    assert qss.estimate(problem, **options) == qss.compile(problem, **options).report


@pytest.mark.parametrize("seed", [1, 3, 11])
def test_braket_reads_the_same_circuit(seed):
    problem = random_problem(seed)
    plan = make_plan(problem, Options(**SETTINGS[seed % len(SETTINGS)]))
    program = assemble(problem, plan)
    text = "".join(qasm_lines(program))
    # Braket names CX differently and gives no state after a measurement, so each flag is
    # copied to a qubit of its own, which is the same experiment.
    size, flags = program.num_qubits, program.num_measurements
    text = text.replace('include "stdgates.inc";', "gate cx a, b { cnot a, b; }")
    text = text.replace(f"qubit[{size}] q;", f"qubit[{size + flags}] q;")
    text = re.sub(
        r"flags\[(\d+)\] = measure (q\[\d+\]);",
        lambda m: f"cx {m[2]}, q[{size + int(m[1])}];",
        text,
    )
    source = BraketProgram(source=f"{text}#pragma braket result state_vector\n")
    whole = np.array(StateVectorSimulator().run_openqasm(source, shots=0).resultTypes[0].value)
    kept = whole.reshape([2] * (size + flags)).T.ravel()[: 2**problem.num_qubits]
    ours = run_fast(program)
    assert oracles.distance_up_to_phase(kept, ours.state * ours.success_probability**0.5) < 1e-10


def test_angles_read_back_exactly():
    angles = (1e-300, -np.pi / 3, np.nextafter(np.pi, 4))
    program = Program(1, 1, (Block("turn", "evolution", (u(*angles, 0), rz(1e-17, 0))),))
    first, second = qasm3.loads("".join(qasm_lines(program))).data[0].operation.definition.data
    assert (tuple(first.params), second.params) == (angles, [1e-17])


def test_each_block_is_defined_once_and_each_flag_written_once():
    problem = qss.make_problem("ising:3", "r", center=-2, width=3)
    text = qss.to_qasm(qss.compile(problem, recipe="paper", p_star=0.3, degree=20))
    names = re.findall(r"^gate (\w+)", text, re.MULTILINE)
    assert len(names) == len(set(names))
    assert [name for name in names if "evolve" in name] == ["evolve", "evolve_dg"]
    assert re.findall(r"flags\[(\d+)\] = measure q\[(\d+)\]", text) == [
        (f"{k}", "3") for k in range(4)
    ]
