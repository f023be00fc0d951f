"""What a release offered keeps working, and what users stored with it keeps opening."""

import hashlib
import importlib
import json
import shutil
import sys
from pathlib import Path

import pytest

import qss_compiler
from qss_compiler import analysis
from qss_compiler._moved import MOVED
from qss_compiler.cli import options
from tests import histories, manual, surface

SAMPLES = Path(__file__).parent / "samples"
RELEASES = sorted(SAMPLES.glob("release-*"), reverse=True)
OFFERED = [json.loads((release / "surface.json").read_text()) for release in RELEASES]

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def outdated():
    """Each released page's examples, less those that today's manual or another page runs alike."""
    done = histories.work_of(map(manual.examples, manual.PAGES), manual.ROOT)
    for release in RELEASES:
        for page in sorted(release.glob("manual/*.md")):
            if left := histories.not_yet_run(manual.examples(page), release, done):
                done |= histories.work_of([left], release)
                yield pytest.param(release, left, id=f"{release.name}/{page.name}")


def test_public_calls_keep_their_arguments():
    today = surface.signatures()
    for name, parameters in (item for each in OFFERED for item in each["signatures"].items()):
        positional = [each for each in parameters if not each.startswith("*")]
        assert today[name][: len(positional)] == positional, name
        assert {p.lstrip("*") for p in parameters} <= {p.lstrip("*") for p in today[name]}, name


@pytest.mark.parametrize("part", ["flags", "json_keys"])
def test_commands_keep_their(part):
    today = getattr(surface, part)()
    for offered in OFFERED:
        lost = {name: set(items) - set(today[name]) for name, items in offered[part].items()}
        assert not any(lost.values()), lost


@pytest.mark.filterwarnings("ignore:.*has moved:DeprecationWarning")
@pytest.mark.parametrize(("release", "examples"), list(outdated()))
def test_the_released_manual_runs(release, examples, qss, tmp_path, monkeypatch):
    shutil.copytree(release / "circuits", tmp_path / "circuits")
    monkeypatch.chdir(tmp_path)
    manual.run_examples(examples, qss)


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_warns_and_is_the_new_one(old, monkeypatch):
    monkeypatch.delitem(sys.modules, old, raising=False)
    with pytest.warns(DeprecationWarning, match=f"{old} is internal and has moved"):
        assert importlib.import_module(old) is importlib.import_module(MOVED[old])


def test_no_sample_is_made_again():
    """A new sample's line is added to SHA256SUMS, and no line there ever changes."""
    files = {str(p.relative_to(SAMPLES)): p for p in SAMPLES.rglob("*") if p.is_file()}
    listed = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").read_text().splitlines())
    assert listed == {name: hashlib.sha256(p.read_bytes()).hexdigest() for name, p in files.items()}


@pytest.mark.parametrize(
    "folder",
    sorted(path.parent for path in SAMPLES.rglob("manifest.json")),
    ids=lambda folder: str(folder.relative_to(SAMPLES)),
)
def test_a_stored_folder_opens_whole(folder, tmp_path):
    qss_compiler.save(qss_compiler.load(folder), tmp_path / "again")
    for name in json.loads((folder / "manifest.json").read_text())["sha256"]:
        stored, again = ((place / name).read_bytes() for place in (folder, tmp_path / "again"))
        if name.endswith(".json"):
            assert json.loads(stored).items() <= json.loads(again).items(), name
        elif name != "circuit.qasm":
            assert stored == again, name


@each_release
def test_stored_circuits_still_verify(release, qss):
    for name in ("ising", "hardware"):
        found = json.loads(qss("verify", release / "circuits" / name, "--json").stdout)
        for measure, value in found["predicted"].items():
            assert found[measure] == pytest.approx(value, abs=1e-6)


def test_stored_jobs_and_datasets_open(qss):
    records = sorted(SAMPLES.rglob("jobs/1.json"))
    assert len(records) >= 3
    for record in records:
        found = json.loads(qss("results", record.parents[1], "--json").stdout)
        assert found["status"] == json.loads(record.read_text())["status"]
    assert len(analysis.load_decomposition(SAMPLES / "decomposition-v1").centers) == 2


@pytest.mark.parametrize("name", ["ising", "hardware", "paper"])
def test_a_stored_problem_file_runs(name, qss):
    path = RELEASES[-1] / "circuits" / f"{name}.toml"
    report = json.loads(qss("estimate", path, "--json").stdout)
    assert f"center = {report['problem']['center']:g}" in path.read_text()
    assert report["gates"]["two_qubit"] > 0


@each_release
def test_a_stored_problem_file_states_its_folders_problem(release):
    for folder in (path.parent for path in release.glob("circuits/*/manifest.json")):
        chosen = options.settings({"problem_file": folder.with_suffix(".toml")})
        assert options.problem_from(chosen) == qss_compiler.load(folder).problem
