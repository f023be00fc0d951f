import json
import os
import shutil
from pathlib import Path

import pytest
from qiskit import qasm2, qasm3, qpy, transpile

import qss_compiler
from qss_compiler.circuits.program import Block, Program
from qss_compiler.cli import export as command
from qss_compiler.exporting import formats, qiskit_circuit
from qss_compiler.exporting.qasm import DIALECTS, qasm_lines
from qss_compiler.gates import rz
from qss_compiler.simulation.fast import run_fast
from tests import oracles, reloading

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "element-v1", tmp_path / "run")


def content(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def reopened(path, name):
    if name == "qpy":
        with path.open("rb") as stream:
            return qpy.load(stream)[0]
    if name == "qasm3-standalone":
        first, rest = path.read_text().split("\n", 1)
        return qasm3.loads(f"{first} gate cnot a, b {{ ctrl @ U(pi, 0, pi) a, b; }} {rest}")
    return qasm2.load(path, strict=True) if name == "qasm2" else qasm3.load(path)


@pytest.mark.parametrize("name", formats.FORMATS)
@pytest.mark.parametrize("sample", ["folder-v1", "routed-v1", "element-v1", "weight-v1/inner-0"])
def test_a_stored_folder_exports_its_circuit(qss, tmp_path, sample, name):
    out, stored = tmp_path / "new" / "file", qss_compiler.load(SAMPLES / sample)
    printed = json.loads(
        qss("export", SAMPLES / sample, "--format", name, "--out", out, "--json").stdout
    )
    assert (printed["format"], printed["bytes"]) == (name, out.stat().st_size)
    circuit = transpile(
        reopened(out, name), basis_gates=["cx", "rz", "u", "u3"], optimization_level=0
    )
    gates = printed["gates"]
    assert circuit.count_ops().get("cx", 0) == gates["two_qubit"]
    assert circuit.size() == gates["two_qubit"] + gates["one_qubit"] + gates["measurements"]
    assert circuit.num_qubits == printed["qubits"]
    state, success = reloading.post_selected(circuit, printed["system_qubits"])
    ours = run_fast(stored.program)
    assert oracles.distance_up_to_phase(state, ours.state) < 1e-10
    assert success == pytest.approx(ours.success_probability, abs=1e-10)
    if name in DIALECTS:
        assert out.read_text() == qss_compiler.to_qasm(stored, format=name)
        assert ("include" in out.read_text()) == (name != "qasm3-standalone")


def test_the_command_offers_every_format():
    assert command.FORMATS == formats.FORMATS


def test_strict_openqasm_2_reads_every_real_back_exactly():
    angles = [1e-05, -1e-05, 1.5e-07, 1e-300, 5e-324, 1e22, -2.0, 0.1]
    program = Program(1, 1, (Block("turn", "evolution", tuple(rz(a, 0) for a in angles)),))
    circuit = qasm2.loads("".join(qasm_lines(program, DIALECTS["qasm2"])), strict=True)
    assert [step.params[0] for step in circuit.data[0].operation.definition.data] == angles


@pytest.mark.parametrize(
    "name", ["circuit.qasm", "manifest.json", "real.txt", "jobs/1.json", "jobs/../report.json"]
)
def test_no_file_of_a_compiled_folder_is_replaced(qss, folder, name):
    before, link = content(folder), folder.parent / "link"
    link.symlink_to(folder / name)
    for out in (folder / name, link):
        result = qss("export", SAMPLES / "folder-v1", "--format", "qasm2", "--out", out, code=1)
        assert "belongs to the compiled folder" in result.stderr
    assert content(folder) == before


def test_an_export_can_lie_in_the_folder_and_be_replaced(qss, folder):
    for name in ("qasm3", "qasm2"):
        assert "Wrote" in qss("export", folder, "--format", name, "--out", folder / "x.qasm").stdout
    stored = qss_compiler.load(folder)
    assert (folder / "x.qasm").read_text() == qss_compiler.to_qasm(stored, format="qasm2")


def test_only_an_ordinary_file_is_replaced(folder, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    stored = qss_compiler.load(folder)
    for out, cause in [
        (folder, "is a folder"),
        (tmp_path / "pipe", "not an ordinary file"),
        (tmp_path / "pipe" / "x.qasm", "could not be written"),
    ]:
        with pytest.raises(qss_compiler.QssError, match=cause):
            qss_compiler.export(stored, out)


def test_a_failed_export_leaves_the_earlier_file(folder, tmp_path, monkeypatch):
    def lines(program, dialect, early_stop):
        yield "half"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(formats, "qasm_lines", lines)
    monkeypatch.setattr(qiskit_circuit, "MAX_FLAT_GATES", 5)
    (tmp_path / "out").write_text("earlier")
    before = content(tmp_path)
    for name, cause in [("qasm2", "No space"), ("qpy", "too many"), ("quil", "Choose one of")]:
        with pytest.raises(qss_compiler.QssError, match=cause):
            qss_compiler.export(qss_compiler.load(folder), tmp_path / "out", format=name)
    assert content(tmp_path) == before


def test_the_default_format_follows_the_name(folder, tmp_path):
    stored = qss_compiler.load(folder)
    for name in ("x.qpy", "x.qasm"):
        qss_compiler.export(stored, str(tmp_path / name))
    assert reopened(tmp_path / "x.qpy", "qpy") == qss_compiler.to_circuit(stored)
    assert (tmp_path / "x.qasm").read_bytes() == (folder / "circuit.qasm").read_bytes()
    with pytest.raises(qss_compiler.QssError, match="qasm2, qasm3, qasm3-standalone"):
        qss_compiler.to_qasm(stored, format="qpy")


def test_a_folder_of_several_circuits_points_to_one(qss, tmp_path):
    result = qss(
        "export", SAMPLES / "weight-v1", "--format", "qpy", "--out", tmp_path / "x", code=1
    )
    assert "inner-0" in result.stderr
