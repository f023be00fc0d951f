from dataclasses import replace

import numpy as np
import pytest

from qss_compiler.analysis import decompose, dynamics
from qss_compiler.analysis.decomposition import shadows
from qss_compiler.analysis.decomposition.pair_jobs import all_blocks
from qss_compiler.analysis.shots import sampled_counts
from qss_compiler.simulation.outcome import Outcome
from tests.analysis import spectra

REGION = (0, 2)


def random_parts(seed):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(2, 8)) + 1j * rng.normal(size=(2, 8))) * [[0.15], [0.08]]


def table(first, second=None, region=REGION):
    """The chances for the circuit of one window's state, or of two windows' with a register."""
    register = second is not None
    vector = np.concatenate([first, second]) / np.sqrt(2) if register else first
    qubits = region + (len(first).bit_length() - 1,) * register
    rows = shadows.by_region(vector, qubits)
    return shadows.chances(rows @ rows.conj().T, register=register)


@pytest.mark.parametrize("region", [(1,), (0, 2), (0, 1, 2)])
def test_the_mean_shadow_is_the_term(region):
    first, second = random_parts(0)
    diagonal = shadows.shadow_blocks(table(first, region=region)[None], register=False)
    assert diagonal[0] == pytest.approx(spectra.reduced(first, first, region))
    across = shadows.shadow_blocks(table(first, second, region)[None], register=True)
    assert across[0] == pytest.approx(spectra.reduced(first, second, region))


def test_a_jobs_counts_give_the_same_table():
    first, second = random_parts(1)
    vector, rng = np.concatenate([first, second]) / np.sqrt(2), np.random.default_rng(1)
    outcome = Outcome(vector / np.linalg.norm(vector), np.linalg.norm(vector) ** 2)
    counts = {
        setting: sampled_counts(outcome, f"{setting[:2]}Z{setting[2]}", 10**7, rng)
        for setting in shadows.settings(2, register=True)
    }
    tables = shadows.counted_tables(counts, (0, 2, 3), register=True, rng=rng)
    assert tables.mean(axis=0) == pytest.approx(table(first, second), abs=3e-5)


@pytest.fixture(scope="module")
def trials():
    """The exact result, and those of 300 sets of shadows of the same three windows."""
    problem = spectra.random_problem(4, 3, width=5.0)
    exact = replace(decompose(problem, region=REGION), spectrum="moments")
    parts = [spectra.part(problem, center) for center in exact.centers]
    assert len(parts) == 3
    tables = {
        (i, j): table(parts[i], parts[j] if j > i else None) for i in range(3) for j in range(i, 3)
    }
    rng = np.random.default_rng(5)

    def sampled():
        terms = [
            (pair, shadows.shadow_blocks(shadows.sampled_tables(t, 1000, rng), register=t.ndim > 2))
            for pair, t in tables.items()
        ]
        return replace(exact, blocks=all_blocks(terms, 3), source="shadows")

    datasets = [exact, *(sampled() for _ in range(300))]
    return [(each, dynamics(each, ["Z0", "X0 Y2 + Z2"], points=2)) for each in datasets]


def scores(trials, pick):
    """The sampled values' differences from the exact one, and their standard errors."""
    exact, *rest = (pick(*trial) for trial in trials)
    differences = np.array([row["value"] for row in rest]) - exact["value"]
    return differences, np.array([row["standard_error"] for row in rest])


def weights(dataset, _):
    rows = dataset.summary()["windows"]
    return {
        key: [row[key.replace("value", "weight")] for row in rows]
        for key in ("value", "standard_error")
    }


@pytest.mark.parametrize(
    "pick",
    [
        weights,
        lambda _, result: result["observables"][0],
        lambda _, result: result["observables"][1],
        lambda _, result: result["purity"],
    ],
    ids=["weights", "Pauli", "sum", "purity"],
)
def test_estimates_are_unbiased_and_their_error_bars_cover(trials, pick):
    differences, errors = scores(trials, pick)
    assert np.all(np.abs(differences.mean(axis=0)) < 3.5 * differences.std(axis=0) / np.sqrt(300))
    assert 0.92 <= np.mean(np.abs(differences) < 2.04 * errors) <= 0.985


def test_squaring_the_mean_would_bias_the_purity(trials):
    exact = trials[0][1]["purity"]["value"][0]
    means = [dataset.blocks.mean(axis=0).sum(axis=(0, 1)) for dataset, _ in trials[1:]]
    naive = np.array([np.trace(mean @ mean).real for mean in means])
    assert naive.mean() - exact > 6 * naive.std() / np.sqrt(300)
