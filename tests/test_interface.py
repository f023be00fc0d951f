"""The public calls say what they take, and their results have the keys that their types give."""

import inspect
import json
import subprocess
import sys
import types
import typing
from pathlib import Path

import pytest
from qiskit_aer import AerSimulator

import qss_compiler
from qss_compiler import QssError, analysis, result_types
from qss_compiler.keywords import PlanOptions
from qss_compiler.planning.options import Options

ROOT = Path(__file__).parents[1]
PUBLIC = [getattr(home, name) for home in (qss_compiler, analysis) for name in home.__all__]
CALLS = [each for each in PUBLIC if inspect.isfunction(each)]
QUICK = {"method": "measure", "leakage": 0.2}
FLAGS = ("--hamiltonian", "ising:3", "--state", "r", "--center", -2, "--width", 3)


@pytest.fixture(scope="module")
def problem():
    return qss_compiler.make_problem("ising:3", "r", center=-2, width=3)


def faults(value, kind, place="result"):
    """Each way in which a value differs from its type."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind is typing.Any:
        return []
    if origin in (types.UnionType, typing.Union):
        found = [faults(value, each, place) for each in inner]
        return found[0] if all(found) else []
    expected = dict if typing.is_typeddict(kind) else origin or kind
    if not isinstance(value, (int, float) if expected is float else expected):
        return [f"{place} is {value!r}, not {kind}"]
    if typing.is_typeddict(kind):
        keys = typing.get_type_hints(kind)
        odd = (value.keys() - keys.keys()) | (kind.__required_keys__ - value.keys())
        if odd:
            return [f"{place} and {kind.__name__} differ in {sorted(odd)}"]
        return [f for key in value for f in faults(value[key], keys[key], f"{place}.{key}")]
    items = value.values() if origin is dict else value if origin is list else ()
    return [f for item in items for f in faults(item, inner[-1], f"{place}[]")]


def typed(call, *arguments, **keywords):
    result = call(*arguments, **keywords)
    kind = getattr(result_types, call.__annotations__["return"].split(" | ")[0])
    assert not faults(result, kind)
    return result


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_call_spells_out_and_documents_its_arguments(call):
    text, signature = inspect.getdoc(call), inspect.signature(call)
    for name, parameter in signature.parameters.items():
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert f"\n    {name}: " in text
    assert "Args:" in text and "Raises:" in text
    assert "Returns:" in text or signature.return_annotation == "None"


def test_type_checkers_know_every_plan_option():
    assert set(PlanOptions.__annotations__) == set(inspect.signature(Options).parameters)


def test_none_is_the_default_and_a_misspelling_names_the_nearest(problem):
    nothing = dict.fromkeys(PlanOptions.__annotations__) | QUICK
    compiled = qss_compiler.compile(problem, backend=None, fractional=None, seed=None, **nothing)
    assert compiled.report["gates"] == qss_compiler.estimate(problem, **QUICK)["gates"]
    for call, arguments, wrong, right in [
        (qss_compiler.estimate, (problem,), "infidelty", "infidelity"),
        (qss_compiler.compile, (problem,), "bakend", "backend"),
        (analysis.element_circuit, (problem, 1), "leakge", "leakage"),
        (analysis.matrix_element, (problem, 1, "Z0"), "shot", "shots"),
        (analysis.sweep, ("width", [1]), "centre", "center"),
    ]:
        with pytest.raises(QssError, match=f'"{wrong}". The nearest is "{right}"'):
            call(*arguments, **{wrong: 1})


def test_a_plain_import_reaches_everything_and_loads_nothing():
    script = (
        "import sys, qss_compiler as qss; assert 'numpy' not in sys.modules;"
        "qss.analysis.__all__, qss.result_types.Report; assert 'numpy' not in sys.modules;"
        "qss.Hamiltonian, qss.State, qss.Window, qss.results; assert 'qiskit' not in sys.modules;"
        "assert qss.__version__[0].isdigit()"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_compiling_and_running(problem, tmp_path, qss):
    typed(qss_compiler.estimate, problem)
    typed(qss_compiler.estimate, problem, recipe="paper", p_star=0.2)
    compiled = qss_compiler.compile(problem, backend="fake_manila", **QUICK)
    assert not faults(compiled.report, result_types.Report)
    assert faults({**compiled.report, "qubits": "4"}, result_types.Report)
    assert faults({**compiled.report, "more": 1}, result_types.Report)
    typed(qss_compiler.verify, compiled)
    qss_compiler.save(compiled, tmp_path)
    preview = qss_compiler.submit(tmp_path, energy=True, dry_run=True)
    assert not faults(preview, result_types.DryRun) and not (tmp_path / "jobs").exists()

    asked = {"backend": AerSimulator(), "shots": 2000, "observables": ["Z0 Z1"], "energy": True}
    sent = qss_compiler.submit(tmp_path, **asked)
    assert not faults(sent, result_types.JobResult)
    assert [row["name"] for row in sent["observables"]] == ["Z0 Z1", "energy"]
    for row in sent["observables"]:
        assert abs(row["value"] - row["ideal"]) < 4 * row["standard_error"]
    assert qss_compiler.submit(compiled, **asked)["observables"] == sent["observables"]
    collected = typed(qss_compiler.results, tmp_path)
    assert collected == json.loads(qss("results", tmp_path, "--json").stdout)
    assert collected["observables"] == sent["observables"]


def test_an_error_names_the_keyword_or_the_flag(problem, qss, tmp_path):
    with pytest.raises(QssError, match=r"^fractional is .* with backend"):
        qss_compiler.compile(problem, fractional=True)
    refused = qss("compile", *FLAGS, "--fractional", "--out", tmp_path, code=1)
    assert "--fractional is" in refused.output and "with --backend" in refused.output


def test_the_spectrum_is_the_command_lines(problem, qss):
    found = typed(qss_compiler.spectrum, problem)
    assert found == json.loads(qss("spectrum", *FLAGS, "--json").stdout)
    assert found == qss_compiler.spectrum("ising:3", "r", center=-2, width=3)
    assert typed(qss_compiler.spectrum, "ising:3", "r", bins=5)["window"] is None
    with pytest.raises(QssError, match="lacks width"):
        qss_compiler.spectrum("ising:3", "r", center=0)


def test_the_analyses(problem):
    typed(analysis.window_weight, problem, shots=100)
    dataset = analysis.decompose(problem)
    typed(dataset.summary)
    typed(analysis.dynamics, dataset, points=2)
    fixed = {"hamiltonian": "ising:3", "state": "r", "width": 3, **QUICK}
    met, unmet = typed(analysis.sweep, "center", [-2, 99], **fixed)["rows"]
    assert met["two_qubit"] and unmet["reason"]


def test_written_circuits_come_back_as_results(tmp_path):
    problem = qss_compiler.make_problem("Z0", "+", center=1, width=2)
    for row in typed(analysis.export_weight, problem, tmp_path / "w", resolution=1)["circuits"]:
        qss_compiler.submit(tmp_path / "w" / row["name"], backend="aer", shots=200)
    low, high = typed(analysis.collect_weight, str(tmp_path / "w"))["interval"]
    assert 0.2 < low < 0.5 < high < 0.8

    out = tmp_path / "e"
    typed(analysis.matrix_element, problem, -1, "X0", out=out, backend=AerSimulator(), **QUICK)
    assert not faults(qss_compiler.load(out).report, result_types.Report)
    qss_compiler.submit(out, observables=[out / "real.txt", out / "imaginary.txt", "Z1"])
    found = typed(analysis.collect_element, out)
    noise = 4 * sum(found["standard_error"])
    assert abs(complex(*found["value"]) - 1) < found["error_bound"] + noise

    written = typed(analysis.export_decomposition, problem, tmp_path / "d", backend="aer")
    for row in written["circuits"]:
        folder = tmp_path / "d" / "circuits" / row["name"]
        qss_compiler.submit(folder, observables=folder / "bases.txt", shots=200)
    windows = typed(analysis.collect_decomposition(tmp_path / "d").summary)["windows"]
    assert len(windows) == 2
    assert all(abs(row["weight"] - 0.5) < 4 * row["standard_error"] for row in windows)


def test_mypy_knows_the_keys_and_the_keywords(tmp_path):
    lines = [
        "import qss_compiler as qss",
        "problem = qss.make_problem('ising:3', 'r', center=0, width=1)",
        "count: int = qss.compile(problem, leakage=0.1).report['gates']['two_qubit']",
        "status: str = qss.submit('run', shots=5)['status']",
        "qss.estimate(problem)['gates']['two_qubits']",
        "qss.analysis.window_weight(problem)['wieght']",
        "qss.compile(problem, infidelty=0.1)",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    # Other packages' types would take most of the time, and play no part.
    command = ["mypy", "--follow-imports=silent", "--no-site-packages", f"--cache-dir={tmp_path}"]
    run = subprocess.run(
        [sys.executable, "-m", *command, tmp_path / "use.py"], cwd=ROOT, capture_output=True
    )
    errors = [line for line in run.stdout.decode().splitlines() if ": error:" in line]
    assert [int(line.split(":")[1]) for line in errors] == [5, 6, 7], errors
