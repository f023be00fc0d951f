"""A reference's Lanczos runs, by way of the cache on disk.

Each function returns the same whether or not it finds an entry. One that finds it imports neither
Numba nor SciPy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import astuple

import numpy as np

from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.lanczos.validity import Validity
from qss_compiler.spectra.provenance import LANCZOS
from qss_compiler.spectra.sectors import Sector, Subspace
from qss_compiler.spectra.sources.source import Estimate, Projection
from qss_compiler.storage import cache

_SLOTS = 6
"""Runs of different lengths that are kept for one vector and window."""

_GOLDEN = (math.sqrt(5) - 1) / 2


def sector_key(sector: Subspace, state: State, window: Window) -> str:
    """Names a window and a sector's basis. A listed sector follows from H and psi alone."""
    if isinstance(sector, Sector):
        basis: tuple[object, ...] = sector.orbits, sector.shares
    else:
        basis = sector.dimension, [(g.name, g.qubits, *map(float, g.params)) for g in state.gates]
    edges = float(window.center), float(window.width)
    return cache.content_key(sector.hamiltonian, edges, *basis)


def cached_projection(
    sector: Subspace,
    key: str,
    coordinates: np.ndarray,
    window: Window,
    *,
    tolerance: float,
    work: float,
    most_work: float,
) -> tuple[Projection, SpectralDensity]:
    """A unit vector's part in the window, and its density. ``key`` is from :func:`sector_key`."""

    def run() -> tuple[Validity, list[np.ndarray]]:
        from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

        spectrum = LanczosSpectrum(sector, coordinates, most_work=most_work)
        found = spectrum.projection(window, tolerance, work)
        density = spectrum.density(math.inf, window)
        scales = density.resolution, density.rounding, density.mean, density.variance
        numbers = np.array([*found.weight, found.bound, *scales])
        arrays = [numbers, found.vectors, found.weights, density.energies, density.weights]
        return spectrum.validity, arrays

    # Adding 0 turns -0.0 into 0.0.
    key = cache.content_key("projection", key, coordinates + 0.0, most_work)
    numbers, vectors, weights, energies, shares = _cached(key, tolerance, work, run)
    weight, error, bound, resolution, rounding, mean, variance = numbers.tolist()
    energies.flags.writeable = shares.flags.writeable = False
    return (
        Projection(Estimate(weight, error), vectors, weights, bound),
        SpectralDensity(energies, shares, LANCZOS, resolution, rounding, (mean, variance)),
    )


def cached_weight(
    sector: Subspace,
    key: str,
    coordinates: np.ndarray,
    window: Window,
    *,
    shift: float,
    tolerance: float,
    work: float,
    most_work: float,
) -> Estimate:
    """A unit vector's weight in the window.

    Two simulations of one circuit differ by rounding and a phase. So the run starts from the
    nearest point of a grid, at most ``shift`` away, which they almost always share. The most that
    this can change the weight is added to the error.
    """
    start, distance = _on_grid(coordinates, shift)

    def run() -> tuple[Validity, list[np.ndarray]]:
        from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

        spectrum = LanczosSpectrum(sector, start / np.linalg.norm(start), most_work=most_work)
        return spectrum.validity, [np.array(spectrum.weight(window, tolerance, work))]

    key = cache.content_key("weight", key, start, most_work)
    weight, error = _cached(key, tolerance, work, run)[0].tolist()
    spread = math.sqrt(min(weight * (1 - weight) + error, 0.25))
    return Estimate(weight, error + distance * (2 * spread + distance))


def _on_grid(vector: np.ndarray, shift: float) -> tuple[np.ndarray, float]:
    """Whole numbers in proportion to a unit vector, and a bound on the sine of their angle."""
    # No symmetry makes a state orthogonal to a chirp, so their overlap can fix the phase.
    chirp = np.cos(2 * np.pi * (_GOLDEN * np.arange(len(vector), dtype=float) ** 2 % 1))
    scale = math.sqrt(len(vector) / 2) / shift
    scaled = vector * (scale * np.exp(-1j * np.angle(chirp @ vector)))
    rounded = np.rint(scaled) + 0j
    scaled -= rounded
    return rounded, float(np.linalg.norm(scaled)) / scale


def _cached(
    key: str, tolerance: float, work: float, run: Callable[[], tuple[Validity, list[np.ndarray]]]
) -> list[np.ndarray]:
    """The arrays of a kept run that went just as this one would, or else of a new one."""
    slots, free = [cache.content_key(key, slot) for slot in range(_SLOTS)], []
    for slot in slots:
        if (entry := cache.read(slot)) is None:
            free.append(slot)
            continue
        own_work, *record = entry[0].tolist()
        if Validity(*record).covers(tolerance, work, own_work):
            return entry[1:]
    validity, arrays = run()
    cache.write(free[0] if free else slots[-1], [np.array([work, *astuple(validity)]), *arrays])
    return arrays
