"""A spectrum from the return amplitude of a matrix-product state.

The run is made longer while finite time is the larger error, and is repeated with a larger bond
dimension while truncation is. It stops when the weight is accurate or the work is spent.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from qss_compiler import progress
from qss_compiler.mps.circuits import prepared
from qss_compiler.mps.energy import energy_moments
from qss_compiler.mps.evolution import BondHamiltonian, bond_hamiltonian
from qss_compiler.mps.return_amplitude import BONDS, Runs
from qss_compiler.mps.sites import chain_sites
from qss_compiler.mps.state import MatrixProductState, sweep_work
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.outlook import Outlook, outlook
from qss_compiler.spectra.provenance import MATRIX_PRODUCT
from qss_compiler.spectra.sources.amplitudes import MAX_SAMPLES, AmplitudeSpectrum
from qss_compiler.spectra.sources.assessment import allowed_error
from qss_compiler.spectra.sources.source import Estimate

MAX_CHAIN_QUBITS = 400
"""Past this, even an amplitude that dies at once takes too long to follow."""

MAX_PAIR_QUBITS = 10
"""Most qubits on two neighbouring sites. Their gate is a dense matrix."""

MAX_START_BOND = 64

_DRIFT = 2e-3
"""The share of a window's width by which the time step may move the energies."""

_EIGENSTATE = 1e-7
"""A spread below this share of the one-norm is what rounding leaves of none."""

_DEAD = 1e-3
_LEAST_PHASE = 2 * math.pi
"""Unless the amplitude is dead, a run lasts this over the width, to show the window's inside."""

_AMPLE = 0.7
"""An error of this share of the largest reliable one is worth only a little more work."""

_FIRST_COUNT, _GROWTH = 16, 1.3

_FIRST_SWEEPS = 50
"""About how many sweeps the first samples take."""

_FIT_WORK = 8e-6
"""Work of a fit, for each squared number of samples."""


def work_budget(num_qubits: int) -> float:
    """Work for one window: seconds where other sources could serve, and under half a minute."""
    return min(max(num_qubits**2 / 64, 4.0), 24.0)


class MatrixProductSpectrum:
    """A :class:`Spectrum` of a normalised state. Its work has a ``budget`` of its own.

    ``allowed`` gives the largest error that will do for a weight. ``simpler`` is a less entangled
    state on which to choose the time step's splitting.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        bonds: BondHamiltonian,
        state: MatrixProductState,
        moments: tuple[float, float],
        forecast: Outlook,
        budget: float,
        *,
        allowed: Callable[[float], float] = allowed_error,
        simpler: MatrixProductState | None = None,
    ) -> None:
        self.hamiltonian, self.bonds, self.state = hamiltonian, bonds, state
        self.moments, self.forecast, self.budget = moments, forecast, budget
        self._allowed = allowed
        self._splitting = cache(partial(bonds.splitting, simpler or state))
        self._shared_runs = cache(partial(Runs, bonds, state))
        self.fits = lru_cache(maxsize=8)(self._solve)

    def weight(self, window: Window, tolerance: float = 0.0, work: float = 0.0) -> Estimate:
        return _weight(self.fits((window,)), window)

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        fits = self.fits((window,) if window else self._bins(resolution))
        density = fits[-1].density(resolution, window)
        if _is_dead(fits[-1]):
            finest = min(resolution, window.width if window else math.inf, density.resolution)
            return replace(density, resolution=finest)
        if window:
            # Truncation damps the late samples, and with them the signs of single levels.
            surest = min(fits, key=lambda fit: fit.weight(window).error)
            granularity = max(density.granularity, surest.density(resolution, window).granularity)
            return replace(density, granularity=granularity)
        return density

    def cross_amplitudes(
        self, other: MatrixProductState, window: Window, duration: float, work: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times on both sides of 0, <state|exp(-iHt)|other> without H's constant, and errors."""
        step = self.fits((window,))[-1].step
        return self._runs(step, window.width).cross(other, math.ceil(duration / step), work)

    def _runs(self, step: float, width: float) -> Runs:
        """Windows whose widths call for the same splitting share their runs."""
        tolerance = _DRIFT * min(width, 2 * math.sqrt(self.moments[1]))
        return self._shared_runs(step, *self._splitting(step, tolerance))

    def _excess(self, weight: Estimate) -> float:
        return weight.error / self._allowed(weight.value)

    def _bins(self, resolution: float) -> tuple[Window, ...]:
        """Windows across the bulk, which stand for a histogram's bins."""
        mean, spread = self.moments[0] + self.hamiltonian.constant, math.sqrt(self.moments[1])
        width = min(2 * resolution, spread)
        return tuple(Window(mean + score * spread, width) for score in np.linspace(-2, 2, 9))

    def _solve(self, windows: tuple[Window, ...]) -> list[AmplitudeSpectrum]:
        """Fits to longer and better runs. The band is widened until it holds the state."""
        low, high, limit = self.forecast.low, self.forecast.high, 1.02 * self.hamiltonian.one_norm
        with progress.task("Following the return amplitude"):
            while True:
                runs = self._runs(2 * math.pi / (high - low), windows[0].width)
                first = self._fit(runs, low, 1, _FIRST_COUNT)
                if not _is_aliased(first) or high - low >= 2 * limit:
                    return self._refine(windows, runs, first)
                margin = (high - low) / 2
                low, high = max(low - margin, -limit), min(high + margin, limit)

    def _fit(self, runs: Runs, low: float, rung: int, count: int) -> AmplitudeSpectrum:
        values, deviations, drift = runs.samples(rung, count)
        return AmplitudeSpectrum(
            self.hamiltonian,
            runs.step,
            values,
            np.maximum.accumulate(np.abs(deviations).sum(axis=0)),
            low,
            MATRIX_PRODUCT,
            self.moments,
            2 * drift,
            self.forecast.revivals_after(count * runs.step),
            deviations,
        )

    def _refine(
        self, windows: tuple[Window, ...], runs: Runs, fit: AmplitudeSpectrum
    ) -> list[AmplitudeSpectrum]:
        rung, count, fits = 1, _FIRST_COUNT, [fit]
        counts: dict[int, int] = {}
        # A histogram is asked for twice, and is followed by a window's weight.
        budget = self.budget if len(windows) == 1 else self.budget / 2
        while True:
            counts |= dict.fromkeys(runs.needed(rung), count)
            used = sum(runs.work(*each) for each in counts.items())
            used += _FIT_WORK * sum(len(each.values) ** 2 for each in fits)
            window = max(windows, key=lambda each: self._excess(_weight(fits, each)))
            weight = _weight(fits, window)
            long_enough = fit.duration * window.width >= _LEAST_PHASE or _is_dead(fit)
            fine = min(max(weight.value / 100, 1e-4), self._allowed(weight.value) / 5)
            if long_enough and weight.error <= fine:
                return fits
            if self._excess(weight) <= _AMPLE and used > budget / (16 if long_enough else 4):
                return fits
            left = budget - used
            noise = fit.noise_error(window)
            noisy = 3 * noise > max(fit.time_error(window), self._allowed(weight.value))
            if noisy and runs.next_work(rung, count) < left:
                rung += 1
            else:
                pace = sum(runs.work(r, count) - runs.work(r, count - 8) for r in runs.needed(rung))
                room = 8 * (left - _FIT_WORK * (_GROWTH * count) ** 2) / pace
                more = int(min((_GROWTH - 1) * count, room, MAX_SAMPLES - count))
                if more < max(count / 20, 2) or noise > weight.error:
                    return fits
                count += more
            fits.append(fit := self._fit(runs, fit.low, rung, count))


def _weight(fits: list[AmplitudeSpectrum], window: Window) -> Estimate:
    """The last fit's weight. An earlier one, with less truncation, may vouch for it better."""
    estimates = [fit.weight(window) for fit in fits]
    value = estimates[-1].value
    gaps = [(abs(each.value - value), each.error) for each in estimates]
    return Estimate(value, min(gap + error for gap, error in gaps if gap <= error))


def _is_aliased(fit: AmplitudeSpectrum) -> bool:
    return fit.aliased > 1e-4 + fit.errors[-1]


def _is_dead(fit: AmplitudeSpectrum) -> bool:
    """Whether the amplitude has died, with no revival foreseen."""
    late = np.abs(fit.values[len(fit.values) // 2 :]).max()
    return late < _DEAD and fit.revivals * fit.duration < _DEAD**2


@lru_cache(maxsize=2)
def matrix_product_spectrum(hamiltonian: Hamiltonian, state: State) -> MatrixProductSpectrum | None:
    """None unless H fits on a line of small sites, and psi is little entangled along it."""
    size, budget = hamiltonian.num_qubits, work_budget(hamiltonian.num_qubits)
    sites = chain_sites(hamiltonian, MAX_PAIR_QUBITS) if size <= MAX_CHAIN_QUBITS else None
    # Gates on the widest pairs take a second each to build.
    if sites is None or sum(8 ** len(pair) for pair in sites.pairs) > 2.5 * 8**MAX_PAIR_QUBITS:
        return None
    if _FIRST_SWEEPS * sweep_work(sites, BONDS[1]) > 1.25 * budget:
        return None
    start = prepared(state, sites, MAX_START_BOND, budget / 4)
    if start is None or (bonds := bond_hamiltonian(hamiltonian, start)) is None:
        return None
    mean, variance = energy_moments(hamiltonian, start)
    # An eigenstate has no amplitude to follow, and its moments say all there is.
    if variance is None or variance <= (_EIGENSTATE * hamiltonian.one_norm) ** 2:
        return None
    forecast = outlook(hamiltonian, state, mean, variance)
    return MatrixProductSpectrum(hamiltonian, bonds, start, (mean, variance), forecast, budget)
