"""A refusal gives a true reason, and one candidate's failure is not the request's."""

import pytest

import qss_compiler as qss
from qss_compiler.circuits import trotter
from qss_compiler.planning.model import cost_model
from qss_compiler.planning.stages.reflections import Reflections


@pytest.fixture
def ring():
    return qss.make_problem("ising:5", "r", center=-3.7, width=1)


def test_blocks_are_planned_within_their_limit(ring, monkeypatch):
    free = qss.compile(ring, method="measure", leakage=1e-4)
    limit = max(len(block.gates) for block in free.program.blocks()) * 2 // 3
    for module in (trotter, cost_model):
        monkeypatch.setattr(module, "MAX_BLOCK_GATES", limit)
    held = qss.compile(ring, method="measure", leakage=1e-4)
    assert held.report["parameters"]["tau"] < free.report["parameters"]["tau"]
    assert qss.verify(held)["leakage"] <= 1e-4


def test_a_block_that_can_never_fit_blames_no_flag(ring, monkeypatch):
    monkeypatch.setattr(trotter, "MAX_BLOCK_GATES", 5)
    with pytest.raises(qss.QssError, match="with 1 Trotter step, would have over 5 gates") as error:
        qss.estimate(ring)
    assert "trotter_" not in str(error.value).replace("-", "_")


def test_auto_takes_the_next_method_when_the_cheapest_cannot_be_built(ring, monkeypatch):
    def refuse(stage, builder):
        raise qss.QssError("The angles could not be solved.")

    best = qss.estimate(ring, leakage=0.1, blur=0.2)
    monkeypatch.setattr(Reflections, "steps", refuse)
    report = qss.compile(ring, leakage=0.1, blur=0.2).report
    assert best["method"] == "reflection" != report["method"]
    assert report["comparison"][-1]["note"] == "can't be built"
    assert any("reflection method was passed over. The angles" in t for t in report["warnings"])
    with pytest.raises(qss.QssError, match="could not be solved"):
        qss.compile(ring, leakage=0.1, blur=0.2, method="reflection")


@pytest.mark.parametrize(
    ("order", "label", "other"), [("right", "10", "left"), ("left", "01", "right")]
)
def test_an_empty_window_names_the_reversed_label(order, label, other):
    problem = qss.make_problem("Z0 - Z1", label, center=-2, width=1, qubit_order=order)
    with pytest.raises(
        qss.QssError, match=f"{label[::-1]}, has weight 1 there.*order.{{1,2}}{other}"
    ):
        qss.estimate(problem)


@pytest.mark.parametrize(("label", "warned"), [("10", True), ("01", False)])
def test_a_far_heavier_reversed_label_gets_a_warning(label, warned):
    problem = qss.make_problem("Z0 - Z1 + 0.5 X0 X1", label, center=-2, width=1)
    warnings = qss.estimate(problem, method="measure")["warnings"]
    # The block [[2, 0.5], [0.5, -2]] puts 1/2 + 1/sqrt(4.25) of |01> in its lower level.
    assert any("01, has weight 0.985" in text for text in warnings) == warned


def test_a_tiny_p_star_passes_over_the_methods_that_would_take_minutes():
    problem = qss.make_problem("ising:4", "r", center=0, width=3)
    report = qss.estimate(problem, leakage=0.1, p_star=1e-6)
    assert report["method"] in ("measure", "filter", "chain")
    assert any("too many rounds" in warning for warning in report["warnings"])
