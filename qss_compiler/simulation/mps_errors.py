"""The leakage and infidelity of a matrix-product state, where no reference state can be held."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qss_compiler.mps.evolution import bond_hamiltonian
from qss_compiler.mps.state import MatrixProductState
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.sources.matrix_product import (
    MatrixProductSpectrum,
    matrix_product_spectrum,
)
from qss_compiler.spectra.sources.source import Estimate

WORK = 45.0
"""Work for the output's spectrum, psi's, and their cross amplitudes, which share it 2 : 1 : 1."""


class Spectral(NamedTuple):
    """What return amplitudes give: p_A, the output's errors, and the densities before and after."""

    weight: Estimate
    leakage: Estimate
    infidelity: Estimate
    densities: tuple[SpectralDensity, SpectralDensity]


def leakage_bounds(window: Window, energy: float, variance: float | None) -> tuple[float, float]:
    """From the mean and variance alone: Cantelli's inequality below, and Chebyshev's above."""
    if variance is None:
        return 0.0, 1.0
    offset, half = abs(energy - window.center), window.width / 2
    gap = max(offset - half, 0.0) ** 2
    return gap and gap / (gap + variance), min((variance + offset**2) / half**2, 1.0)


def widened(low: float, high: float, distance: float) -> tuple[float, float]:
    """An error is the squared norm of a projection, whose root moves by at most ``distance``."""
    roots = math.sqrt(max(low, 0.0)) - distance, math.sqrt(max(high, 0.0)) + distance
    return max(roots[0], 0.0) ** 2, min(roots[1], 1.0) ** 2


def output_spectrum(
    problem: Problem,
    output: MatrixProductState,
    moments: tuple[float, float],
    work: float,
    least: float = 1e-3,
) -> MatrixProductSpectrum | None:
    """None unless psi and the normalised output can be evolved. ``moments`` are the output's.

    It aims at a tenth of the leakage, or of ``least``.
    """
    found = matrix_product_spectrum(problem.hamiltonian, problem.state)
    if found is None or found.state.sites != output.sites:
        return None
    if (bonds := bond_hamiltonian(problem.hamiltonian, output)) is None:
        return None
    return MatrixProductSpectrum(
        problem.hamiltonian,
        bonds,
        output,
        moments,
        found.forecast,
        work,
        allowed=lambda weight: max(1 - weight, least) / 10,
        simpler=found.state,
    )


def spectral_errors(
    problem: Problem,
    output: MatrixProductState,
    moments: tuple[float, float],
    work: float = WORK,
) -> Spectral | None:
    """None if the output has no :func:`output_spectrum`."""
    hamiltonian, window = problem.hamiltonian, problem.window
    found = matrix_product_spectrum(hamiltonian, problem.state)
    if not found or not (after := output_spectrum(problem, output, moments, work / 2)):
        return None
    inside = after.weight(window)
    leakage = Estimate(1 - inside.value, inside.error)
    before = MatrixProductSpectrum(
        hamiltonian,
        found.bonds,
        found.state,
        found.moments,
        found.forecast,
        work / 4,
        allowed=lambda weight: max(leakage.value, 1e-3) * max(weight, 1e-3) / 10,
    )
    weight = before.weight(window)
    densities = before.density(math.inf, window), after.density(math.inf, window)
    infidelity = Estimate(0.5, 0.5)
    if weight.value > weight.error:
        duration = max(each.fits((window,))[-1].duration for each in (before, after))
        samples = before.cross_amplitudes(output, window, duration, work / 4)
        overlap = _projected(problem, densities, (weight.error, inside.error), *samples)
        least = max(overlap.value - overlap.error, 0) ** 2 / (weight.value + weight.error)
        most = (overlap.value + overlap.error) ** 2 / (weight.value - weight.error)
        fidelity = overlap.value**2 / weight.value
        infidelity = Estimate(1 - fidelity, max(most - fidelity, fidelity - least))
    return Spectral(weight, leakage, infidelity, densities)


def _projected(
    problem: Problem,
    densities: tuple[SpectralDensity, SpectralDensity],
    doubts: tuple[float, float],
    times: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> Estimate:
    """|<psi|Pi_A|output>|, from samples of <psi|exp(-iHt)|output> and their errors.

    A sum f(H) of those evolutions is fitted to Pi_A where the two states have weight. By the
    Cauchy-Schwarz inequality, the error is at most the geometric mean of their <|Pi_A - f|>.
    """
    window, constant = problem.window, problem.hamiltonian.constant
    waves = [np.exp(-1j * np.outer(each.energies - constant, times)) for each in densities]
    gram, wanted = np.diag(len(times) * (errors + 1e-5) ** 2 + 0j), np.zeros(len(times), complex)
    for density, wave in zip(densities, waves, strict=True):
        weighted = wave.conj().T * density.weights
        gram += weighted @ wave
        wanted += weighted @ density.inside(window)
    series = linalg.cho_solve(linalg.cho_factor(gram), wanted)
    misses = [
        density.weights @ np.abs(wave @ series - density.inside(window)) + doubt
        for density, wave, doubt in zip(densities, waves, doubts, strict=True)
    ]
    return Estimate(abs(series @ values), math.sqrt(math.prod(misses)) + np.abs(series) @ errors)
