import csv
import json

import pytest

import qss_compiler
from qss_compiler.analysis import sweep, sweeps
from qss_compiler.analysis.tables import write_csv

QUICK = {"method": "measure", "trotter_order": 2, "check_budget": 0}
FLAGS = ("--state", "r", "--center", 0, "--method", "measure", "--trotter-order", 2, "--workers", 1)
FLAGS += ("--check-budget", 0)


def test_rows_are_estimates_and_a_point_that_fails_has_its_reason(qss, tmp_path):
    table, picture = tmp_path / "cost.csv", tmp_path / "cost.png"
    flags = ("--hamiltonian", "ising:{N}", "--width", 2, "--leakage", 0.2, "--over", "N")
    flags += ("--values", "0,1,40", "--csv", table, "--plot", picture, "--json")
    unreadable, empty, good = json.loads(qss("sweep", *FLAGS, *flags).stdout)["rows"]
    problem = qss_compiler.make_problem("ising:40", "r", center=0, width=2)
    report = qss_compiler.estimate(problem, leakage=0.2, **QUICK)
    assert good["two_qubit"] == report["gates"]["two_qubit"]
    assert good["two_qubit_per_success"] == report["predicted"]["two_qubit_per_success"]
    assert (good["value"], good["kind"], good["reason"]) == (40, "model estimate", None)
    assert "ising:0" in unreadable["reason"] and "no weight" in empty["reason"]
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["two_qubit"] for row in rows] == ["", "", str(good["two_qubit"])]
    assert rows[1]["reason"] == empty["reason"]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_sweep_over_the_target_replaces_the_files_and_resumes(qss, tmp_path, monkeypatch):
    file = tmp_path / "problem.toml"
    file.write_text('hamiltonian = "ising:40"\nwidth = 4.0\ninfidelity = 1e-9\n')
    flags = (file, *FLAGS, "--over", "leakage", "--values", "0.3,0.03,2", "--out", tmp_path / "out")
    first = qss("sweep", *flags, "--json").stdout
    loose, tight, invalid = json.loads(first)["rows"]
    assert loose["two_qubit"] < tight["two_qubit"] and tight["leakage"] <= 0.03
    assert "--leakage is 2" in invalid["reason"]
    monkeypatch.setattr(sweeps.api, "estimate", None)
    assert qss("sweep", *flags, "--json").stdout == first
    assert "leakage = 2: --leakage is 2" in qss("sweep", *flags).stdout
    assert "another run" in qss("sweep", *flags, "--width", 5, code=1).output


def test_workers_change_nothing():
    settings = {"hamiltonian": "ising:3", "state": "r", "center": 0, "leakage": 0.2, **QUICK}
    assert sweep("width", [3, 5], workers=2, **settings) == sweep("width", [3, 5], **settings)


def test_text_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", {"=a": [-1.5, None], "b": ["-2+3", " @x,\ny"]})
    with (tmp_path / "t.csv").open(newline="") as stream:
        assert list(csv.reader(stream)) == [["'=a", "b"], ["-1.5", "'-2+3"], ["", "' @x,\ny"]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--over", "N", "--values", "4,6"), "Nothing depends on N"),
        (("--over", "N", "--values", "4.5", "--hamiltonian", "ising:{N}"), "whole numbers"),
        (("--over", "N", "--values", "4", "--hamiltonian", "isnig:{N}"), "ising"),
        (("--over", "leakage", "--values", "a"), "Give numbers"),
        (("--over", "leakage", "--values", "nan"), "--values is nan"),
        (("--over", "width", "--values", "1"), "Leave out --width"),
        (("--over", "leakage", "--values", "0.1", "--method", "best"), "--method is 'best'"),
        (
            ("--over", "leakage", "--values", "0.1", "--workers", 2, "--scheduler", "x"),
            "own workers",
        ),
    ],
)
def test_bad_requests(qss, flags, message):
    problem = ("--hamiltonian", "ising:4", "--width", 2)
    assert message in qss("sweep", *FLAGS, *problem, *flags, code=1).output
