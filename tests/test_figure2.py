from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector, entropy, partial_trace

from benchmarks import figure2, figure2_data, figure2_reference
from qss_compiler.problem.models import model_hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from tests import oracles


@pytest.fixture(scope="module")
def small():
    return figure2_data.compute([7, 12], blur_factors=(0.5, 1.0))


def test_the_small_figure_matches_its_reference_values(small, tmp_path, capsys):
    figure2.report(small, tmp_path / "figure.png")
    assert capsys.readouterr().out.count("| 29 | 4,205 | 117,740 |") == 3
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("measure", ["weight", "infidelity", "failure"])
def test_a_miss_fails_and_draws_nothing(small, measure, tmp_path):
    runs = [run._replace(**{measure: getattr(run, measure) + 0.003}) for run in small.windows]
    with pytest.raises(SystemExit, match="misses its reference"):
        figure2.report(replace(small, windows=runs), tmp_path / "figure.png")
    assert not list(tmp_path.iterdir())


def test_the_reference_values_come_from_the_dense_script(small):
    cases = figure2_reference.CASES
    assert {(size, *case) for size in cases for case in cases[size]} == set(figure2.REFERENCE)
    runs = {run.window.center: run for run in small.windows}
    for key, values in figure2_reference.rows(12).items():
        # The table has four decimals. The compiler keeps each polynomial a little below 1.
        assert values == pytest.approx(figure2.REFERENCE[key], abs=5e-5)
        assert values == pytest.approx(figure2._figures(runs[key[1]]), abs=1e-5)


def test_the_exponent_of_a_power_law(small):
    runs = [run._replace(failure=run.stage.polynomial.profile.blur**0.7) for run in small.blurs[1]]
    assert figure2_data.exponent(runs, "failure") == pytest.approx(0.7)


def test_the_ideal_states_match_dense_algebra(small):
    ring, index = model_hamiltonian("ising:7"), 16
    state = figure2_data.zero_energy_state(7, -0.5)
    start = oracles.vector(state)
    assert np.vdot(start, oracles.dense(ring) @ start) == pytest.approx(0, abs=1e-12)
    window = Window(0, figure2_data.IDEAL_WIDTHS[index])
    ideal = oracles.window_projector(Problem(ring, state, window)) @ start
    ideal = Statevector(ideal / np.linalg.norm(ideal))
    expected = entropy(partial_trace(ideal, range(3)), base=np.e)
    assert small.entropies[7][index] == pytest.approx(expected)
    found = figure2_data._magnetisations(figure2_data.ring_basis(7), -0.5)[index]
    assert found == pytest.approx(ideal.expectation_value(Pauli("Z"), [0]).real)
