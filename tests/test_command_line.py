"""What every command shares: inputs are spared, flags may repeat, and what is printed is safe."""

import json
import os
import shutil
from pathlib import Path

import click
import pytest

import qss_compiler
from qss_compiler.analysis.tables import write_csv
from qss_compiler.cli.command import Command, OutputFile
from qss_compiler.cli.main import COMMANDS, main
from qss_compiler.cli.output import print_result
from qss_compiler.storage import destination

SAMPLES = Path(__file__).parent / "samples"
WINDOW = "--center 1 --width 1"
QUICK = "--method measure --leakage 0.2 --workers 1"
SWEEP = "--center 1 --over width --values 1"


@pytest.fixture
def run(qss, tmp_path, monkeypatch):
    """Run a command line among some inputs."""
    monkeypatch.chdir(tmp_path)
    for name in ("h.txt", "h1.txt", "h.svg", "o.txt"):
        Path(name).write_text("1.0 Z0\n")
    Path("psi.txt").write_text("+\n")
    Path("e.csv").write_text("energy,weight\n-1,0.5\n1,0.5\n")
    Path("p.toml").write_text('hamiltonian = "h.txt"\nstate = "psi.txt"\nspectrum = "e.csv"\n')
    for name in ("folder", "decomposition", "observe"):
        shutil.copytree(SAMPLES / f"{name}-v1", name)
    shutil.copy(SAMPLES / "echo-v1" / "amplitudes.csv", "echo.csv")
    return lambda line, *more, code=0: qss(*line.split(), *more, code=code)


def content():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_every_command_is_guarded():
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        assert isinstance(command, Command)
        files = [flag for flag in command.params if flag.name in ("csv", "plot")]
        assert all(isinstance(flag.type, OutputFile) for flag in files)


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    "line",
    [
        f"sweep --hamiltonian h.txt --state + {SWEEP} --csv h.txt",
        f"sweep --hamiltonian h{{N}}.txt --state + {WINDOW} --over N --values 2,1 --csv h1.txt",
        f"sweep p.toml {SWEEP} --csv p.toml",
        f"sweep p.toml {SWEEP} --csv psi.txt",
        f"weight p.toml {WINDOW} --method echo --csv e.csv",
        f"weight --from echo.csv {WINDOW} --csv echo.csv",
        "spectrum --hamiltonian h.svg --state + --plot h.svg",
        f"observe p.toml {WINDOW} --observable o.txt --csv o.txt",
        f"element p.toml {WINDOW} --other-centers -1 --observable o.txt --csv o.txt",
        "observe --from observe --csv observe/parts/thermal.json",
        "observe --from observe --csv observe/circuits/window-0/jobs/1.json",
        "dynamics decomposition --csv decomposition/decomposition.json",
        "dynamics decomposition --csv decomposition/blocks.npy",
        "dynamics decomposition --observable o.txt --csv o.txt",
        "export folder --format qasm2 --out folder/program.json",
    ],
)
def test_no_output_replaces_an_input(run, line, link):
    line, out = line.rsplit(maxsplit=1)
    if link:
        link(out, out := "alias.svg")
    before = content()
    refused = run(line, out, code=1)
    assert f"{out} is this command's input" in refused.stderr and not refused.stdout
    assert content() == before


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_a_folder_that_holds_an_input_is_not_replaced(run, flag):
    Path("link.qasm").symlink_to("folder/circuit.qasm")
    before = content()
    for state in ("folder/circuit.qasm", "link.qasm"):
        line = f"compile --hamiltonian h.txt --state {state} {WINDOW} --out folder {flag}"
        assert "holds this command's input" in run(line, code=1).stderr
    assert content() == before


def test_other_stored_files_are_spared_and_outputs_may_be_replaced(run):
    for name in ("observe/run.json", "observe/parts/new.json", "folder/report.json"):
        assert "belongs to" in run("dynamics decomposition --csv", name, code=1).stderr
    assert "both name" in run("dynamics decomposition --csv x.svg --plot ./x.svg", code=1).stderr
    for points in (2, 3):
        run(f"dynamics decomposition --points {points} --csv decomposition/curves.csv")
        assert len(Path("decomposition/curves.csv").read_text().splitlines()) == points + 1


def test_the_writer_itself_refuses(tmp_path):
    (path := tmp_path / "in.csv").write_text("kept")
    with destination.protecting(), pytest.raises(qss_compiler.QssError, match="input"):
        destination.protect(path)
        write_csv(path, {"a": [1]})
    assert path.read_text() == "kept"


def test_the_last_of_a_repeated_flag_wins_with_a_warning(run):
    done = run("spectrum --hamiltonian h.txt --state 1 --bins 3 --state=0 --json")
    warning = "--state was given 2 times. Only the last is used, 0."
    assert done.stderr == f"Warning: {warning}\n"
    found = json.loads(done.stdout)
    assert (found["mean"], found["warnings"]) == (1, [warning])
    done = run("dynamics decomposition --observable Z0 --observable X0 --json")
    assert len(json.loads(done.stdout)["observables"]) == 2 and not done.stderr


@pytest.mark.parametrize(
    ("centers", "words"),
    [
        ("0:1:1e-5", "too many points: 100,001 with '0:1:1e-5', and the limit is 10,000"),
        ("0:6000:1,0:6000:1", "too many points: 12,002"),
        ("0:1e9999:1", "too many points"),
        ("4:0:1", "leads away"),
        ("0:4:0", "Give energies"),
        ("0:4", "Give energies"),
        ("nan", "Give energies"),
    ],
)
def test_a_bad_range_is_refused_for_its_cause(run, centers, words):
    line = "observe p.toml --width 1 --observable Z0 --centers"
    assert words in run(line, centers, code=1).stderr


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("verify", 1),
        ("results", 1),
        ("estimate", 1),
        ("estimate p.toml", 2),
        ("spectrum p.toml --plot", 1),
        ("dynamics decomposition --csv", 0),
        ("export folder --format qasm2 --out", 0),
        (f"compile p.toml {WINDOW} --method measure --out", 0),
        ("decompose --hamiltonian h.txt --state + --width 1 --out", 0),
    ],
)
def test_control_characters_in_a_name_are_spelt_out(run, line, code):
    printed = run(line, "a\x1b]0;b\x07\n\x9bc", code=code).output
    assert r"a\x1b]0;b\x07\n\x9bc" in printed
    assert printed.replace("\n", "").isprintable()


def test_a_name_in_a_table_is_spelt_out(run):
    shutil.copy("h.txt", name := "h\x1b]0;\x07.txt")
    printed = run(f"estimate --state + {WINDOW} --method measure --hamiltonian", name).output
    assert r"h\x1b]0;\x07.txt" in printed


def test_a_list_of_choices_keeps_its_lines(run):
    assert "\n\tqasm2" in run("export folder", code=2).stderr


def test_only_one_module_prints():
    files = Path(qss_compiler.__file__).parent.rglob("*.py")
    assert [file.name for file in files if "click.echo(" in file.read_text()] == ["output.py"]


@pytest.mark.parametrize(
    "line",
    [
        f"observe --width 1 --centers -1,1 --observable Z0 {QUICK} --out new",
        f"element {WINDOW} --other-centers -1,1 --observable Z0 {QUICK}",
        f"sweep --center 1 --over width --values 1,1.5 {QUICK}",
    ],
)
def test_a_warning_is_printed_once(run, line):
    Path("e.csv").write_text("energy,weight\n-1,1\n1,1\n")
    assert run(f"{line} p.toml").output.count("was scaled to 1") == 1


def test_windows_with_the_same_warning_share_a_line(capsys):
    warnings = ["Centre 1: Too few: 3.", "Centre 2: Other.", "Centre 3: Too few: 3.", "Alone: x."]
    print_result({"warnings": warnings}, repr, as_json=False)
    assert capsys.readouterr().err.splitlines() == [
        "Warning: Centre 1; Centre 3: Too few: 3.",
        "Warning: Centre 2: Other.",
        "Warning: Alone: x.",
    ]
