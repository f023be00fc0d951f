"""The spectral sources, best first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

from qss_compiler.checks import one_of
from qss_compiler.errors import QssError, option
from qss_compiler.problem.given_spectrum import FORCED_SOURCES, GivenSpectrum, SpectrumChoice
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.operators import MAX_RUN_WORK
from qss_compiler.spectra.sources.assessment import (
    ABSOLUTE_ERROR,
    RELATIVE_ERROR,
    Assessment,
    allowed_error,
    assessed,
)
from qss_compiler.spectra.sources.given import given_spectrum
from qss_compiler.spectra.sources.matrix_product import matrix_product_spectrum
from qss_compiler.spectra.sources.moments import moment_spectrum
from qss_compiler.spectra.sources.parts import parts_spectrum
from qss_compiler.spectra.sources.sector import sector_spectrum
from qss_compiler.spectra.sources.source import USUAL_WORK, Estimate, Spectrum
from qss_compiler.spectra.sources.statevector import vector_spectrum

SOLVERS = (vector_spectrum, parts_spectrum, sector_spectrum)
"""The sources that approximate no state. Each gives None for a problem that is beyond it."""

_TOLERANCE = ABSOLUTE_ERROR / 10

_BEYOND_MPS = 1e-4
"""A matrix-product state would not improve on a model whose error is this small."""

_TYPICAL_BIN = 1 / 3
"""Where no window is given, sources are judged on one at the mean, this many spreads wide."""


def assess(problem: Problem, resolution: float) -> Assessment | None:
    """What the best source says about the problem's window, or None if there is no source.

    ``resolution`` is the finest energy scale that would be useful near the window.
    """
    window = problem.window
    if not (
        spectrum := best_spectrum(problem.hamiltonian, problem.state, window, problem.spectrum)
    ):
        return None
    density = spectrum.density(resolution, window)
    return assessed(density, window, window_weight(spectrum, window).error)


def window_weight(spectrum: Spectrum, window: Window) -> Estimate:
    """The weight from a few seconds' work, or from more if that leaves it unreliable."""
    found = spectrum.weight(window, _TOLERANCE, USUAL_WORK)
    if found.error <= allowed_error(found.value):
        return found
    return spectrum.weight(window, allowed_error(found.value), MAX_RUN_WORK)


@lru_cache(maxsize=4)
def best_spectrum(
    hamiltonian: Hamiltonian, state: State, window: Window | None, choice: SpectrumChoice = None
) -> Spectrum | None:
    """The first source that is reliable on the window, or else the one with the least error."""
    if isinstance(choice, GivenSpectrum):
        return given_spectrum(hamiltonian, state, choice)
    if choice:
        return _forced(hamiltonian, state, choice)
    best, least = None, math.inf
    for spectrum in _candidates(hamiltonian, state, window):
        if window is None:
            return spectrum
        weight, error = window_weight(spectrum, window)
        if error < least:
            best, least = spectrum, error
        if error <= allowed_error(weight):
            break
    return best


def _candidates(
    hamiltonian: Hamiltonian, state: State, window: Window | None
) -> Iterator[Spectrum]:
    yield from filter(None, (solver(hamiltonian, state) for solver in SOLVERS))
    model = moment_spectrum(hamiltonian, state)
    if model:
        weight, error = model.weight(window or typical_window(model.density(math.inf)))
        if error <= max(RELATIVE_ERROR * weight, _BEYOND_MPS):
            yield model
    yield from filter(None, [matrix_product_spectrum(hamiltonian, state), model])


def _forced(hamiltonian: Hamiltonian, state: State, name: str) -> Spectrum:
    one_of("spectrum", name, FORCED_SOURCES)
    if name == "mps" and (spectrum := matrix_product_spectrum(hamiltonian, state)):
        return spectrum
    # An eigenstate has no amplitude to follow, and its moments are exact.
    model = moment_spectrum(hamiltonian, state)
    if model and (name == "moments" or not model.density(math.inf).provenance.is_model):
        return model
    raise QssError(
        f"This problem is beyond the source that {option('spectrum', name)} asks for. Leave that "
        "out to have the best source chosen."
    )


def typical_window(density: SpectralDensity) -> Window:
    """About one bin of a histogram, at the mean."""
    return Window(density.mean, _TYPICAL_BIN * math.sqrt(density.variance) or 1.0)


def required_spectrum(
    hamiltonian: Hamiltonian,
    state: State,
    window: Window | None = None,
    choice: SpectrumChoice = None,
) -> Spectrum:
    if spectrum := best_spectrum(hamiltonian, state, window, choice):
        return spectrum
    raise QssError(
        f"The spectrum of this state can't be found: {hamiltonian.num_qubits} qubits and "
        f"{len(hamiltonian.terms):,} terms are too many to simulate, and its moments cost too "
        "much. Use a product state such as 0 or +, a shallower circuit, or fewer qubits."
    )


def spectral_density(
    hamiltonian: Hamiltonian, state: State, *, resolution: float, choice: SpectrumChoice = None
) -> SpectralDensity:
    """The best density. ``resolution`` is the finest scale wanted; it states the one reached."""
    if not resolution > 0:
        raise QssError(f"The resolution is {resolution}. Give an energy above 0.")
    return required_spectrum(hamiltonian, state, None, choice).density(resolution)
