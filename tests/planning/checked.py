"""A compile that is held to dense algebra."""

import pytest

import qss_compiler as qss
from qss_compiler.simulation.fast import run_fast
from tests import oracles


def checked(problem, **options):
    """Compile, and hold the simulated gates to the target and to the prediction."""
    compiled = qss.compile(problem, **options)
    outcome = run_fast(compiled.program)
    infidelity, leakage = oracles.errors(problem, outcome.state)
    predicted = compiled.report["predicted"]
    assert infidelity <= compiled.report["target"].get("infidelity", 1)
    assert leakage <= compiled.report["target"].get("leakage", 1)
    assert outcome.success_probability >= options.get("min_success", 0)
    assert (predicted["infidelity"], predicted["leakage"], predicted["success_probability"]) == (
        pytest.approx((infidelity, leakage, outcome.success_probability), abs=1e-6)
    )
    assert sum(predicted["split"]["leakage"].values()) == pytest.approx(leakage, abs=1e-6)
    return compiled.report
