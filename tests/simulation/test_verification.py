import json
from dataclasses import replace

import numpy as np
import pytest

from qss_compiler import api
from qss_compiler.circuits.program import Block, GqspSequence, Program
from qss_compiler.errors import QssError
from qss_compiler.gates import cx
from qss_compiler.plots import populations as populations_plot
from qss_compiler.problem.window import Window
from qss_compiler.simulation import verification
from qss_compiler.simulation.verification import verify
from qss_compiler.spectra.reference import Comparison, Reference
from qss_compiler.storage.folder import save
from tests import oracles
from tests.simulation import programs


@pytest.fixture(scope="module")
def compiled():
    problem = api.make_problem("ising:4", "r", center=-3, width=3)
    return api.compile(problem, infidelity=0.05, method="filter")


@pytest.fixture
def folder(compiled, tmp_path):
    save(compiled, tmp_path / "out")
    return tmp_path / "out"


def with_target(compiled, target):
    return replace(compiled, report={"target": target})


@pytest.mark.parametrize("engine", ["fast", "aer"])
def test_numbers_equal_those_of_dense_algebra(compiled, engine):
    vector = programs.projected_vector(compiled.program)
    infidelity, leakage = oracles.errors(compiled.problem, vector)
    start = oracles.vector(compiled.problem.state)
    weight = np.linalg.norm(oracles.window_projector(compiled.problem) @ start) ** 2
    result = verify(compiled, engine=engine)
    assert result["infidelity"] == pytest.approx(infidelity, abs=1e-10)
    assert result["leakage"] == pytest.approx(leakage, abs=1e-10)
    assert result["success_probability"] == pytest.approx(np.linalg.norm(vector) ** 2, abs=1e-10)
    assert result["reference"]["window_weight"] == pytest.approx(weight, abs=1e-10)
    assert (result["engine"], result["kind"]) == (engine, "simulated")
    assert result["reference"]["basis"] == "exact"
    assert result["target"] == {"infidelity": 0.05, "met": True}
    assert result["predicted"]["leakage"] == compiled.report["predicted"]["leakage"]
    assert json.loads(json.dumps(result)) == result


def test_auto_takes_aer_only_for_its_options(compiled):
    assert verify(compiled, aer_options={})["engine"] == "fast"
    assert verify(compiled, aer_options={"max_parallel_threads": 1})["engine"] == "aer"


@pytest.mark.parametrize(
    ("key", "measure", "looser"),
    [
        ("infidelity", "infidelity", 1),
        ("leakage", "leakage", 1),
        ("min_success", "success_probability", -1),
    ],
)
def test_each_target_is_judged(compiled, key, measure, looser):
    value = verify(compiled)[measure]
    for shift, met in ((1e-8, True), (-1e-8, False)):
        result = verify(with_target(compiled, {"leakage": 1, key: value + looser * shift}))
        assert result["target"]["met"] is met
        assert len(result["warnings"]) == (not met)


def test_a_close_call_is_flagged(compiled, monkeypatch):
    rough = Comparison(0.049, 0.01, 0.002, "lanczos", 0.002, 0.0)
    monkeypatch.setattr(Reference, "compare", lambda self, state: rough)
    result = verify(compiled)
    assert result["target"]["met"]
    assert "either way" in result["warnings"][0]


def test_a_report_need_not_have_a_target_or_predictions(compiled):
    result = verify(replace(compiled, report={}))
    assert result["target"] is result["predicted"] is None


def test_refusals_come_before_any_simulation(compiled, monkeypatch):
    monkeypatch.setattr(verification, "run_fast", lambda program: pytest.fail("It simulated."))
    block = Block("a", "evolution", (cx(25, 0),) * 10_000)
    long = Program(26, 25, (GqspSequence("filter", block, 25, np.zeros((10_001, 3))),))
    empty = replace(compiled.problem, window=Window(100, 1))
    for changes, options, message in [
        ({}, {"engine": "quick"}, "Choose one of auto, fast, aer"),
        ({}, {"engine": "fast", "aer_options": {"device": "CPU"}}, "no effect"),
        ({"program": Program(101, 100, ())}, {"engine": "fast"}, "101 qubits"),
        ({"program": long}, {}, "would take days"),
        ({"program": long}, {"engine": "aer"}, "too many to flatten"),
        ({"problem": empty}, {}, "no weight in the window"),
    ]:
        with pytest.raises(QssError, match=message):
            verify(replace(compiled, **changes), **options)


def test_the_command_prints_the_result_and_leaves_the_folder_alone(qss, compiled, folder, tmp_path):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    printed = qss("verify", folder, "--json", "--plot", tmp_path / "populations.png")
    assert json.loads(printed.stdout) == verify(compiled)
    assert (tmp_path / "populations.png").read_bytes().startswith(b"\x89PNG")
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    text = qss("verify", folder).stdout
    assert f"{verify(compiled)['infidelity']:.4g}" in text
    assert "predicted" in text
    assert "The target is met." in text


def test_the_command_says_when_the_target_is_missed(qss, compiled, tmp_path):
    save(with_target(compiled, {"infidelity": 1e-6}), tmp_path / "out")
    printed = qss("verify", tmp_path / "out")
    assert "NOT met" in printed.stdout
    assert "misses the target" in printed.stderr


def test_the_command_passes_typed_options_to_aer(qss, folder, monkeypatch):
    seen, real = [], verification.verification

    def spy(compiled, **options):
        seen.append(options["aer_options"])
        return real(compiled, **options)

    monkeypatch.setattr(verification, "verification", spy)
    flags = ["--aer-method", "statevector", "--aer-device", "CPU", "--aer-threads", 1, "--json"]
    for pair in ("precision=single", "fusion_enable=False", "zero_threshold=1e-12"):
        flags += ["--aer-option", pair]
    assert json.loads(qss("verify", folder, *flags).stdout)["engine"] == "aer"
    named = {"method": "statevector", "device": "CPU", "max_parallel_threads": 1}
    others = {"precision": "single", "fusion_enable": False, "zero_threshold": 1e-12}
    assert seen == [named | others]


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--aer-option", "precision"], 2, "KEY=VALUE"),
        (["--aer-option", "speed=9"], 1, "Invalid option speed"),
        (["--plot", "populations.gif"], 1, ".png"),
    ],
)
def test_the_command_names_bad_flags(qss, folder, flags, code, message):
    printed = qss("verify", folder, *flags, code=code)
    assert message in printed.stderr
    assert not printed.stdout


@pytest.mark.parametrize("width", [1e-3, 0.7, 40])
def test_no_bin_of_the_plot_straddles_the_window(width):
    window = Window(0.3, width)
    edges, _ = populations_plot.bin_edges(window, -60, 70, 0.5)
    assert edges[0] <= -60 < 70 <= edges[-1]
    assert {window.low, window.high} <= set(edges)
    assert np.all(np.diff(edges) > 0)
    assert len(edges) < 300
