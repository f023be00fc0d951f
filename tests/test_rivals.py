"""The rivals' real circuits do what the benchmark's formulas say."""

import numpy as np
import pytest

import qss_compiler as qss
from benchmarks.rival_circuits import PhaseEstimation, Rodeo, StockBlocks, Trotter
from benchmarks.rival_steps import SmallRing
from benchmarks.rivals import Tuner
from tests import oracles

PROBLEM = qss.make_problem("ising:4", "r", center=1, width=3)
RIVALS = [Rodeo.balanced(np.array([0.9, 0.3, 0.5])), PhaseEstimation(0.3, 3, 1)]


@pytest.fixture(scope="module")
def tuner():
    return Tuner(PROBLEM, SmallRing(PROBLEM))


def real_counts(rival, trotter):
    return [gates.count_ops()["cx"] for gates, _ in rival.circuits(StockBlocks(PROBLEM), trotter)]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("rival", RIVALS, ids=str)
def test_coarse_circuits_have_the_modelled_state_and_count(tuner, rival, order):
    trotter, ring = Trotter(order, 0.25), SmallRing(PROBLEM)
    state, passed = tuner.simulated(rival, trotter)
    modelled = ring.basis @ rival.apply(ring.evolution(trotter), ring.psi)
    assert oracles.distance_up_to_phase(state * passed[-1] ** 0.5, modelled) < 1e-9
    assert real_counts(rival, trotter) == rival.two_qubit(StockBlocks(PROBLEM), trotter)


@pytest.mark.parametrize("rival", RIVALS, ids=str)
def test_fine_circuits_have_the_errors_and_costs_of_exact_evolution(tuner, rival):
    trotter, blocks = Trotter(2, 0.04), StockBlocks(PROBLEM)
    (state, passed), counts = tuner.simulated(rival, trotter), real_counts(rival, trotter)
    setting = tuner.setting(rival)
    found = setting.errors["infidelity"], setting.errors["leakage"]
    assert min(found) > 0.01
    assert found == pytest.approx(oracles.errors(PROBLEM, state), abs=2e-3)
    assert setting.passed == pytest.approx(passed, abs=2e-3)
    stopped = -np.diff([1, *passed[:-1], 0])
    for restart, spent in [(False, sum(counts)), (True, stopped @ np.cumsum(counts))]:
        cost = setting.cost(blocks, trotter, restart=restart)
        assert cost == pytest.approx(spent / passed[-1], rel=0.01)
