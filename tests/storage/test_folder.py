import errno
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import qss_compiler as qss
from qss_compiler.errors import import_extra
from qss_compiler.storage import atomic, folder

SAMPLE = Path(__file__).parents[1] / "samples" / "folder-v1"
FILES = ("manifest.json", "circuit.qasm", "report.json", "problem.json", "program.json")


def content(path):
    return {p.relative_to(path): p.read_bytes() for p in path.rglob("*") if p.is_file()}


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "moved here"))


@pytest.fixture(scope="module")
def other():
    return qss.compile(qss.make_problem("X0 + Z0", "0", center=1.4, width=1), recipe="paper")


def test_the_first_format_opens_whole(saved):
    compiled = qss.load(saved)
    assert compiled.problem.hamiltonian.terms[0] == ("X", (0,), 0.9)
    assert qss.to_qasm(compiled) == (saved / "circuit.qasm").read_text()
    assert qss.verify(compiled)["infidelity"] == pytest.approx(
        compiled.report["predicted"]["infidelity"], abs=1e-9
    )


def test_what_is_saved_comes_back(tmp_path, other):
    assert (
        qss.save(replace(other, attachments={"extra.bin": b"\0\1"}), tmp_path / "a" / "b") is None
    )
    loaded = qss.load(tmp_path / "a" / "b")
    assert (loaded.problem, loaded.report) == (other.problem, other.report)
    assert list(loaded.program.operations()) == list(other.program.operations())
    assert loaded.attachments == {"extra.bin": b"\0\1"}


def test_an_untouched_circuit_is_replaced_with_a_notice(saved, other):
    assert "Replaced" in qss.save(other, saved)
    assert qss.load(saved).problem == other.problem
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("name", ["notes.txt", "jobs/1.json", "circuit.qasm", "manifest.json"])
def test_other_files_are_never_overwritten(saved, other, name):
    (saved / name).parent.mkdir(exist_ok=True)
    (saved / name).write_text("mine")
    before = content(saved)
    with pytest.raises(qss.QssError, match="overwrite=True"):
        qss.save(other, saved)
    assert content(saved) == before
    assert "moved here.old1" in qss.save(other, saved, overwrite=True)
    assert content(saved.with_name("moved here.old1")) == before
    assert qss.load(saved).problem == other.problem


def test_a_file_and_the_current_directory_are_refused(saved, other, monkeypatch):
    with pytest.raises(qss.QssError, match="is a file"):
        qss.save(other, saved / "report.json", overwrite=True)
    with pytest.raises(qss.QssError, match="could not be written"):
        qss.save(other, saved / "report.json" / "below")
    monkeypatch.chdir(saved)
    with pytest.raises(qss.QssError, match="current directory"):
        qss.save(other, ".", overwrite=True)


def test_a_full_disk_leaves_the_earlier_result(saved, other, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(folder, "flush", full)
    monkeypatch.setattr(atomic, "flush", full)
    with pytest.raises(qss.QssError, match="No space left"):
        qss.save(other, saved)
    with pytest.raises(qss.QssError, match="No space left"):
        atomic.write_file(saved / "report.json", "half")
    assert content(saved) == content(SAMPLE)
    assert list(saved.parent.iterdir()) == [saved]


def test_a_kill_while_writing_leaves_the_earlier_result(saved):
    script = (
        "import os, signal, sys\n"
        "from qss_compiler.storage import folder\n"
        "def lines(program):\n"
        "    yield 'half'\n"
        "    os.kill(os.getpid(), signal.SIGKILL)\n"
        "folder.qasm_lines = lines\n"
        "folder.save(folder.load(sys.argv[1]), sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -9
    assert content(saved) == content(SAMPLE)


def test_folders_swap_without_the_system_call(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic.ctypes, "CDLL", lambda name: object())
    for name in "ab":
        (tmp_path / name / f"from {name}").mkdir(parents=True)
    atomic.exchange(tmp_path / "a", tmp_path / "b")
    assert sorted(tmp_path.glob("*/*")) == [tmp_path / "a/from b", tmp_path / "b/from a"]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("fault", ["missing", "cut", "edited", "not ours"])
def test_damage_is_named(saved, name, fault):
    data = (saved / name).read_bytes()
    (saved / name).unlink()
    if fault != "missing":
        edited = data.replace(b"3", b"4")
        faults = {"cut": data[: len(data) // 2], "edited": edited, "not ours": b"[1]"}
        (saved / name).write_bytes(faults[fault])
    with pytest.raises(qss.QssError, match="damaged" if fault == "edited" else name):
        qss.load(saved)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("json")])
def test_a_newer_format_asks_for_an_upgrade(saved, name):
    document = json.loads((saved / name).read_text())
    (saved / name).write_text(json.dumps(document | {"format_version": 99}))
    with pytest.raises(qss.QssError, match=r"version 99.*Upgrade"):
        qss.load(saved)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(qss.QssError, match=r'pip install "\.\[hdf5\]"'):
        import_extra("h5py", extra="hdf5", purpose="Reading HDF5")
