"""Spectra from return amplitudes, against the levels that the amplitudes were made from."""

import numpy as np
import pytest
from scipy import special, stats

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.window import Window
from qss_compiler.spectra.provenance import MATRIX_PRODUCT
from qss_compiler.spectra.sources.amplitudes import amplitude_spectrum

CONSTANT = 100.0
HAMILTONIAN = Hamiltonian.from_terms([("Z", [0], 20.0), ("", [], CONSTANT)])


def sampled(levels, weights, duration, noise=0.0, step=0.05, **keywords):
    times = np.arange(0, duration, step)
    values = np.exp(-1j * np.outer(times, levels + CONSTANT)) @ weights
    values += noise * np.random.default_rng(0).normal(size=(len(times), 2)) @ [0.7, 0.7j]
    return amplitude_spectrum(HAMILTONIAN, times, values, noise, MATRIX_PRODUCT, **keywords)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("count", [5, 40, 400, 4000])
def test_the_stated_error_covers_the_truth(count, noise):
    rng = np.random.default_rng(count)
    levels, weights = 3 * rng.normal(size=count), rng.exponential(size=count)
    weights /= weights.sum()
    spectrum = sampled(levels, weights, 12, noise)
    errors = []
    for center, width in rng.uniform([-9, 0.5], [9, 4], (60, 2)):
        value, error = spectrum.weight(Window(CONSTANT + center, width))
        assert abs(value - weights[np.abs(levels - center) < width / 2].sum()) <= error
        errors.append(error)
    assert np.median(errors) < 0.03


def test_resolved_levels_are_sharp_and_gaps_are_empty():
    ups = np.arange(17)
    spectrum = sampled(2.0 * ups - 16, stats.binom.pmf(ups, 16, 0.5), 15)
    value, error = spectrum.weight(Window(CONSTANT + 1, 1))
    assert value < 1e-7 and error < 1e-3
    window = Window(CONSTANT + 2, 0.2)
    density = spectrum.density(1, window)
    assert density.weight(window) == pytest.approx(stats.binom.pmf(9, 16, 0.5), abs=1e-4)
    assert density.granularity < 0.01


@pytest.mark.parametrize("duration", [7, 11, 15])
def test_levels_on_the_edges_are_inside_the_error(duration):
    spectrum = sampled(np.array([-1.0, 1, 4]), np.array([0.4, 0.4, 0.2]), duration)
    for nudge in (-1e-6, 1e-6):
        value, error = spectrum.weight(Window(CONSTANT, 2 + nudge))
        assert abs(value - 0.8 * (nudge > 0)) <= error


def test_an_amplitude_that_has_died_gives_narrow_windows():
    times = np.arange(0, 3.5, 0.05)
    values = np.exp(-4.5 * times**2 - 1j * CONSTANT * times)
    spectrum = amplitude_spectrum(HAMILTONIAN, times, values, 0, MATRIX_PRODUCT)
    value, error = spectrum.weight(Window(CONSTANT + 3, 0.3))
    assert abs(value - special.ndtr(1.05) + special.ndtr(0.95)) <= error < 1e-4


def test_granularity_is_the_weight_of_a_typical_unresolved_level():
    rng = np.random.default_rng(1)
    spectrum = sampled(rng.uniform(-10, 10, 1000), np.full(1000, 1e-3), 15)
    assert 5e-4 < spectrum.density(1, Window(CONSTANT, 5)).granularity < 2e-3


def test_long_steps_need_the_moments():
    levels, weights = np.array([11.0, 13.0]), np.array([0.5, 0.5])
    with pytest.raises(QssError, match="too far"):
        sampled(levels, weights, 20, step=0.5)
    spectrum = sampled(levels, weights, 20, step=0.5, moments=(12.0, 1.0))
    assert spectrum.weight(Window(CONSTANT + 13, 1)).value == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("times", "value", "message"),
    [
        (np.arange(3.0), 1, "8 or more"),
        (np.arange(9.0) ** 2, 1, "equal"),
        (np.arange(9.0), 2, "Nor"),
    ],
)
def test_samples_that_make_no_sense_are_refused(times, value, message):
    with pytest.raises(QssError, match=message):
        amplitude_spectrum(HAMILTONIAN, times, np.full(len(times), value), 0, MATRIX_PRODUCT)
