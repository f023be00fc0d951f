"""The circuits kept in circuits/ are right, and cost what a fresh compile does: "make circuits"."""

from pathlib import Path

import pytest

import qss_compiler
from qss_compiler.cli import options
from tests import oracles, reloading

PROBLEMS = sorted((Path(__file__).parents[1] / "circuits").glob("*.toml"))
DRIFT = 1.5
"""Plans differ between processors, so a kept one is stale only if its cost is this far off."""


def cost(compiled):
    report = compiled.report
    if report["optimize"] == "device":
        return report["gates"]["two_qubit"]
    return report["predicted"]["two_qubit_per_success"]


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: path.stem)
def test_the_kept_circuit_is_current_and_right(qss, path, tmp_path):
    kept = qss_compiler.load(path.with_suffix(""))
    chosen = options.settings({"problem_file": path})
    assert kept.problem == options.problem_from(chosen)
    qss("compile", path, "--out", tmp_path)
    fresh = qss_compiler.load(tmp_path)
    assert fresh.report["target"] == kept.report["target"]
    assert 1 / DRIFT < cost(fresh) / cost(kept) < DRIFT
    text = (path.with_suffix("") / "circuit.qasm").read_text()
    assert text == qss_compiler.to_qasm(kept)
    state, _ = reloading.post_selected(reloading.unrolled(text), kept.problem.num_qubits)
    errors = dict(zip(("infidelity", "leakage"), oracles.errors(kept.problem, state), strict=True))
    target = kept.report["target"] or {"infidelity": 0.02}
    assert all(errors[measure] <= target.get(measure, 1) for measure in errors)
