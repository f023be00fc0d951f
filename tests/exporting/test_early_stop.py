"""Runs that stop early succeed as often and leave the same state, and failed ones do no more."""

import json
from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, transpile
from qiskit_aer import AerSimulator

import qss_compiler
from qss_compiler.circuits.program import Block, Measure, Program
from qss_compiler.exporting import formats
from qss_compiler.gates import cx, ry, x
from qss_compiler.simulation.fast import run_fast
from qss_compiler.storage.compiled import Compiled
from tests.exporting.test_export import SAMPLES, reopened

SHOTS = 3000
FOR_AER = ["qasm2", "qasm3", "qpy"]
CHANCES = [0.3, 0.2, 0.4]


def counter(chances):
    """Stage k sets qubit k and fails with its chance. A last block, after them, sets one more."""
    size, steps = len(chances) + 1, []
    for k, chance in enumerate(chances):
        gates = (x(k), ry(2 * np.arcsin(chance**0.5), size))
        steps += [Block("stage", "evolution", gates), Measure(size)]
    last = Block("last", "evolution", (cx(0, size - 1),))
    return Compiled(None, Program(size + 1, size, (*steps, last)), {})


def sampled(compiled, name, path, shots=SHOTS):
    """Counts of (flags, system), each with its bit 0 first."""
    qss_compiler.export(compiled, path, format=name, early_stop=True)
    circuit, size = reopened(path, name), compiled.program.num_system
    circuit.add_register(system := ClassicalRegister(size, "system"))
    circuit.measure(range(size), system)
    aer = AerSimulator(seed_simulator=1)
    counts = aer.run(transpile(circuit, aer, optimization_level=0), shots=shots).result()
    found = {key.replace(" ", "")[::-1]: count for key, count in counts.get_counts().items()}
    return Counter({(key[:-size], key[-size:]): count for key, count in found.items()})


def assert_near(count, chance):
    assert abs(count - SHOTS * chance) <= 1 + 5 * (SHOTS * chance * (1 - chance)) ** 0.5


@pytest.mark.parametrize("name", FOR_AER)
def test_a_failed_run_skips_the_rest_and_stays_failed(name, tmp_path):
    counts = sampled(counter(CHANCES), name, tmp_path / "out")
    wanted = {
        ("111", "1000"): 0.3,
        ("011", "1100"): 0.7 * 0.2,
        ("001", "1110"): 0.7 * 0.8 * 0.4,
        ("000", "1111"): 0.7 * 0.8 * 0.6,
    }
    assert set(counts) == set(wanted)
    for outcome, chance in wanted.items():
        assert_near(counts[outcome], chance)


@pytest.fixture(scope="module")
def compiled():
    problem = qss_compiler.make_problem("ising:3", "r", center=1, width=2)
    options = {"p_star": 0.2, "delta": 0.3, "degree": 2, "tau": 0.4}
    return qss_compiler.compile(problem, recipe="paper", **options)


@pytest.mark.parametrize("name", FOR_AER)
def test_accepted_shots_have_the_same_distribution(compiled, name, tmp_path):
    counts, exact = sampled(compiled, name, tmp_path / "out"), run_fast(compiled.program)
    passed = "0" * compiled.program.num_measurements
    assert len(passed) > 1
    assert 0.1 < exact.success_probability < 0.9
    for index, amplitude in enumerate(exact.state):
        chance = exact.success_probability * abs(amplitude) ** 2
        assert_near(counts[passed, f"{index:03b}"[::-1]], chance)


@pytest.mark.parametrize("name", ["qasm2", "qpy"])
def test_a_thousand_flags_need_no_nesting(name, tmp_path):
    turn, fail = (Block("b", "evolution", (x(qubit),)) for qubit in (0, 1))
    steps = (turn, Measure(1)) * 701 + (fail, Measure(1)) + (turn, Measure(1)) * 299
    long = Compiled(None, Program(2, 1, steps), {})
    assert sampled(long, name, tmp_path / "out", 1) == {("0" * 701 + "1" * 300, "1"): 1}
    assert "  if" not in qss_compiler.to_qasm(long, early_stop=True)


def test_cirq_and_braket_stop_early():
    import cirq
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program as Source
    from cirq.contrib.qasm_import import circuit_from_qasm

    old, new = (
        qss_compiler.to_qasm(counter(CHANCES), format=name, early_stop=True)
        for name in ("qasm2", "qasm3-standalone")
    )
    flags = cirq.Simulator(seed=1).run(circuit_from_qasm(old), repetitions=60).data
    rows = flags[[f"flags_{k}_0" for k in range(3)]].to_numpy()
    assert {"".join(map(str, row)) for row in rows} == {"111", "011", "001", "000"}
    shots = StateVectorSimulator().run(Source(source=new), shots=SHOTS).measurements
    assert_near(sum(set(map(int, shot)) == {0} for shot in shots), 0.7 * 0.8 * 0.6)


def test_pennylane_stops_early():
    import pennylane as qml

    text = qss_compiler.to_qasm(counter(CHANCES), format="qasm3-standalone", early_stop=True)

    @qml.qnode(qml.device("default.qubit"), mcm_method="tree-traversal")
    def reached():
        qml.from_qasm3(text, {f"q{k}": k for k in range(5)})()
        return [qml.expval(qml.Z(k)) for k in range(4)]

    assert (1 - np.array(reached())) / 2 == pytest.approx([1, 0.7, 0.56, 0.336])


@pytest.mark.parametrize("name", formats.FORMATS)
def test_the_command_writes_conditions_only_when_asked(qss, compiled, name, tmp_path):
    qss_compiler.save(compiled, tmp_path / "run")
    for flags in ([], ["--early-stop"]):
        arguments = "--format", name, "--out", tmp_path / "out", "--json", *flags
        printed = json.loads(qss("export", tmp_path / "run", *arguments).stdout)
        marker = b"IfElseOp" if name == "qpy" else b"if ("
        assert printed["early_stop"] == bool(flags) == (marker in (tmp_path / "out").read_bytes())
    assert "if (" not in (tmp_path / "run" / "circuit.qasm").read_text()


@pytest.mark.parametrize("name", formats.FORMATS)
def test_what_cannot_stop_early_is_refused(name, tmp_path):
    two = Compiled(None, Program(3, 1, (Measure(1), Measure(2))), {})
    with pytest.raises(qss_compiler.QssError, match="early_stop=True needs every flag"):
        qss_compiler.export(two, tmp_path / "out", format=name, early_stop=True)
    with pytest.raises(qss_compiler.QssError, match="early_stop is 'no'"):
        stored = qss_compiler.load(SAMPLES / "folder-v1")
        qss_compiler.export(stored, tmp_path / "out", format=name, early_stop="no")
    assert not list(tmp_path.iterdir())
