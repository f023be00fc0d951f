"""The spectral sources, best first."""

from __future__ import annotations

from collections.abc import Callable

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.sources.assessment import ABSOLUTE_ERROR, Assessment, assessed
from qss_compiler.spectra.sources.moments import moment_spectrum
from qss_compiler.spectra.sources.source import Spectrum
from qss_compiler.spectra.sources.statevector import vector_spectrum

SOURCES: tuple[Callable[[Hamiltonian, State], Spectrum | None], ...] = (
    vector_spectrum,
    moment_spectrum,
)
"""Each gives None for a problem that is beyond it."""


_WORK = 9e9
"""Most work in a Lanczos run that has begun to resolve the window: a few seconds."""


def assess(problem: Problem, resolution: float) -> Assessment | None:
    """What the best source says about the problem's window, or None if there is no source.

    ``resolution`` is the finest energy scale that would be useful near the window.
    """
    hamiltonian, state, window = problem.hamiltonian, problem.state, problem.window
    source = moment_spectrum if problem.spectrum else best_spectrum
    if not (spectrum := source(hamiltonian, state)):
        return None
    error = spectrum.weight(window, ABSOLUTE_ERROR / 10, _WORK).error
    return assessed(spectrum.density(resolution, window), window, error)


def best_spectrum(hamiltonian: Hamiltonian, state: State) -> Spectrum | None:
    return next(filter(None, (source(hamiltonian, state) for source in SOURCES)), None)


def required_spectrum(hamiltonian: Hamiltonian, state: State) -> Spectrum:
    if spectrum := best_spectrum(hamiltonian, state):
        return spectrum
    raise QssError(
        f"The spectrum of this state can't be found: {hamiltonian.num_qubits} qubits and "
        f"{len(hamiltonian.terms):,} terms are too many to simulate, and its moments cost too "
        "much. Use a product state such as 0 or +, a shallower circuit, or fewer qubits."
    )


def spectral_density(
    hamiltonian: Hamiltonian, state: State, *, resolution: float
) -> SpectralDensity:
    """The best density. ``resolution`` is the finest scale wanted; it states the one reached."""
    if not resolution > 0:
        raise QssError(f"The resolution is {resolution}. Give an energy above 0.")
    return required_spectrum(hamiltonian, state).density(resolution)
