"""The circuits kept in circuits/ are what their problem files compile to. See "make circuits"."""

import re
from pathlib import Path

import pytest

import qss_compiler
from qss_compiler.cli import options
from tests import oracles, reloading

PROBLEMS = sorted((Path(__file__).parents[1] / "circuits").glob("*.toml"))
DECIMAL = re.compile(r"(-?\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+))")
ROUNDING = 1e-6
"""A plan's parameters have seven figures, of which the last may differ between machines."""


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: path.stem)
def test_the_kept_circuit_is_current_and_right(qss, path, tmp_path):
    kept = qss_compiler.load(path.with_suffix(""))
    chosen = options.settings({"problem_file": path})
    assert kept.problem == options.problem_from(chosen)
    qss("compile", path, "--out", tmp_path)
    fresh = qss_compiler.load(tmp_path)
    for key in ("target", "method", "gates"):
        assert fresh.report[key] == kept.report[key]
    text = (path.with_suffix("") / "circuit.qasm").read_text()
    assert text == qss_compiler.to_qasm(kept)
    new, old = (DECIMAL.split(each) for each in (qss_compiler.to_qasm(fresh), text))
    assert new[::2] == old[::2]
    numbers = [[float(number) for number in each[1::2]] for each in (new, old)]
    assert numbers[0] == pytest.approx(numbers[1], rel=ROUNDING, abs=ROUNDING)
    state, _ = reloading.post_selected(reloading.unrolled(text), kept.problem.num_qubits)
    errors = dict(zip(("infidelity", "leakage"), oracles.errors(kept.problem, state), strict=True))
    target = kept.report["target"] or {"infidelity": 0.02}
    assert all(errors[measure] <= target.get(measure, 1) for measure in errors)
