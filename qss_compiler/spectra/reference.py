"""The state that a circuit should prepare, and how far a given state is from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.cached_runs import cached_projection, cached_weight, sector_key
from qss_compiler.spectra.density import (
    SpectralDensity,
    empty_window_error,
)
from qss_compiler.spectra.eigenbasis import EXACT_QUBITS
from qss_compiler.spectra.listing.sector import ListedSector, ListedStates
from qss_compiler.spectra.operators import MAX_RUN_WORK
from qss_compiler.spectra.provenance import EMPTY_WEIGHT, LANCZOS
from qss_compiler.spectra.reference_limits import reference_fits as reference_fits
from qss_compiler.spectra.reference_limits import reference_sector, run_work, whole_space_work
from qss_compiler.spectra.sectors import Subspace, sector_of
from qss_compiler.spectra.sources.source import Estimate, Projection
from qss_compiler.spectra.sources.statevector import (
    is_exact,
    spectrum_in,
    spectrum_of,
)

Number = TypeVar("Number", float, complex)

TOLERANCE = 2e-5
"""The absolute error that is aimed at by default."""

LOOSE_TOLERANCE = 1e-3
"""Below this, a run is made at the default tolerance or better. It would have taken most of that
work anyway, and so it serves other targets and the verification too."""

TARGET_WORK = 9e9
COMPARISON_WORK = 2.5e9
"""Work of a Lanczos run at the default tolerance. A tighter one gets more, in proportion."""

_LARGE_FACTOR = 3
"""Past the quick sizes a run gets this much more, since the usual work hardly resolves a window."""

_NO_WEIGHT = 1e-18

_SHIFT_SHARE, _MAX_SHIFT = 0.2, 1e-3
"""How far a part of a state is rounded to be recognised: a share of its tolerance, and at most."""


@dataclass(frozen=True)
class Comparison:
    """A state's errors, each with an estimate of the reference's own absolute error in it.

    Attributes:
        infidelity: 1 - |<psi_A|state>|^2, with both normalised.
        leakage: The state's weight outside the window.
        error: The larger of ``infidelity_error`` and ``leakage_error``.
        basis: "exact" if both come from diagonalisation alone, or else "lanczos".
    """

    infidelity: float
    leakage: float
    error: float
    basis: str
    infidelity_error: float = 0.0
    leakage_error: float = 0.0


class Reference:
    """Pi_A psi for a problem. Its long runs are cached, in memory and on disk.

    ``tolerance`` is the absolute error wanted in infidelities and leakages. Work is capped, so
    the errors that are stated can be larger. With ``sector``, which is psi's, states are vectors of
    its coordinates in place of statevectors.

    Attributes:
        density: The spectral density of psi, with fine nodes around the window.
        weight: p_A.
        weight_error: An estimate of its absolute error.
    """

    def __init__(
        self, problem: Problem, *, tolerance: float = TOLERANCE, sector: ListedSector | None = None
    ) -> None:
        if not 0 < tolerance < 1:
            raise QssError(f"The tolerance is {tolerance}. Give a number between 0 and 1.")
        if tolerance < LOOSE_TOLERANCE:
            tolerance = min(_rounded(tolerance), TOLERANCE)
        self.problem, self.tolerance = problem, tolerance
        self._sector = sector or reference_sector(problem)
        self._length = sector.dimension if sector else 1 << problem.num_qubits
        self._projection, self.density = _solved(
            self._sector, problem.state, problem.window, tolerance
        )
        weight, self.weight_error = self._projection.weight
        self.weight = weight if weight > EMPTY_WEIGHT else 0.0

    @cached_property
    def target(self) -> np.ndarray:
        """Pi_A psi, normalised."""
        self._require_weight()
        vector = self._sector.lift(self._projection.vectors[0])
        return vector / np.linalg.norm(vector)

    def figure(
        self, of: Callable[[np.ndarray], Number], slope: float = math.inf
    ) -> tuple[Number, float]:
        """A function of the target, and an estimate of the reference's own error in it.

        ``slope`` is the most that the function changes for a unit of distance, if that is known.
        """
        value, projection = of(self.target), self._projection
        others = (self._sector.lift(vector) for vector in projection.vectors[1:])
        spread = 2 * sum(abs(of(each / np.linalg.norm(each)) - value) for each in others)
        # Normalising can double a distance.
        moved = 2 * math.sqrt(projection.bound / self.weight)
        return value, float(min(spread, slope * moved)) if moved else 0.0

    def compare(self, system_state: np.ndarray) -> Comparison:
        """The errors of a statevector of the system, which need not be normalised."""
        vector = self._unit(system_state)
        infidelity = self.infidelity(vector)
        leakage, exact = self._leakage(vector)
        return Comparison(
            infidelity.value,
            leakage.value,
            max(infidelity.error, leakage.error),
            "exact" if exact else "lanczos",
            infidelity.error,
            leakage.error,
        )

    def infidelity(self, system_state: np.ndarray) -> Estimate:
        """The infidelity alone, as (value, error). It takes no Lanczos run, so it is quick."""
        self._require_weight()
        projection = self._projection
        overlaps = projection.vectors @ self._sector.restrict(self._unit(system_state)).conj()
        fidelities = np.abs(overlaps) ** 2 / np.maximum(projection.weights, EMPTY_WEIGHT)
        fidelity = min(float(fidelities[0]), 1.0)
        estimate = 2 * float(np.abs(fidelities - fidelities[0]).sum())
        distance = math.sqrt(projection.bound / self.weight)
        noise = LANCZOS.noise / self.weight if self.weight_error else 0.0
        return Estimate(
            1 - fidelity, min(min(estimate, 2 * distance * (1 + distance)) + noise, 1.0)
        )

    def populations(self, system_state: np.ndarray) -> SpectralDensity:
        """The spectral density of a statevector, fine enough to plot beside the window.

        Where runs in the whole space take too long, it is that of the part in psi's sector.
        """
        vector, window = self._unit(system_state), self.problem.window
        inside = self._sector.lift(self._sector.restrict(vector))
        if np.linalg.norm(vector - inside) ** 2 < _NO_WEIGHT or not reference_fits(self.problem):
            spectrum = spectrum_in(self._sector, inside / np.linalg.norm(inside))
        else:
            spectrum = spectrum_of(self.problem.hamiltonian, vector)
        return spectrum.density(window.width / 10, window)

    def _leakage(self, vector: np.ndarray) -> tuple[Estimate, bool]:
        """H doesn't couple psi's sector to the rest, so their weights in the window add up.

        ``vector`` is used up, since a copy may not fit.
        """
        hamiltonian = self.problem.hamiltonian
        own = self._sector.lift(self._sector.restrict(vector))
        vector -= own
        small, exact = self.problem.num_qubits <= EXACT_QUBITS, is_exact(self._sector)
        leakage = error = 0.0
        for part in (own, vector):
            share = float(np.vdot(part, part).real)
            if share < _NO_WEIGHT:
                continue
            rough = _rounded(share)
            most = _most_work(self._sector) if part is own else whole_space_work(hamiltonian, rough)
            if not most or (share < 1e-3 * self.tolerance and not small):
                leakage, error = leakage + share / 2, error + share / 2
                continue
            part /= math.sqrt(share)
            sector = self._sector if part is own else sector_of(hamiltonian, part)
            weight = self._weight_of(part, sector, rough, most)
            leakage += share * (1 - weight.value)
            error += share * weight.error
            exact = small or (exact and not weight.error)
        return Estimate(min(leakage, 1.0), error), exact

    def _weight_of(
        self, part: np.ndarray, sector: Subspace, share: float, most_work: float
    ) -> Estimate:
        """The weight in the window of a unit vector, which is this share of a state."""
        hamiltonian, window = self.problem.hamiltonian, self.problem.window
        if sector is not self._sector and hamiltonian.num_qubits <= EXACT_QUBITS:
            return spectrum_of(hamiltonian, part).weight(window, 0.0, 0.0)
        if is_exact(sector):
            return spectrum_in(sector, part).weight(window, 0.0, 0.0)
        return cached_weight(
            sector,
            sector_key(sector, self.problem.state, window),
            sector.restrict(part),
            window,
            shift=min(_SHIFT_SHARE * min(self.tolerance, TOLERANCE) / share, _MAX_SHIFT),
            tolerance=self.tolerance / 2 / share,
            work=_work(sector, COMPARISON_WORK, self.tolerance) * min(1, share**0.5),
            most_work=most_work,
        )

    def _require_weight(self) -> None:
        if not self.weight:
            raise empty_window_error(self.density, self.problem.window)

    def _unit(self, system_state: np.ndarray) -> np.ndarray:
        vector, size = np.asarray(system_state, dtype=complex), self.problem.num_qubits
        if vector.shape != (self._length,):
            raise QssError(
                f"The state to compare has the shape {vector.shape}, but the system has {size} "
                f"qubits. Give {self._length:,} amplitudes, without the ancilla."
            )
        largest = np.abs(vector).max()
        if not 0 < largest < math.inf:
            raise QssError("The state to compare is zero or not finite. Give a statevector.")
        vector = vector / largest
        vector /= np.linalg.norm(vector)
        return vector


def _rounded(value: float) -> float:
    """To two digits, so that numbers that differ by rounding ask for the same run."""
    return float(f"{value:.2g}")


def _most_work(sector: Subspace) -> float:
    return MAX_RUN_WORK if isinstance(sector, ListedStates) else run_work(sector.hamiltonian)


def _work(sector: Subspace, usual: float, tolerance: float) -> float:
    usual *= 1 if _most_work(sector) == MAX_RUN_WORK else _LARGE_FACTOR
    return usual * max(1.0, TOLERANCE / tolerance)


@lru_cache(maxsize=3)
def _solved(
    sector: Subspace, state: State, window: Window, tolerance: float
) -> tuple[Projection, SpectralDensity]:
    vector = sector.lift(sector.start) if isinstance(sector, ListedSector) else state_vector(state)
    work = _work(sector, TARGET_WORK, tolerance)
    if is_exact(sector):
        spectrum = spectrum_in(sector, vector)
        return spectrum.projection(window, tolerance, work), spectrum.density(math.inf, window)
    return cached_projection(
        sector,
        sector_key(sector, state, window),
        sector.restrict(vector),
        window,
        tolerance=tolerance,
        work=work,
        most_work=_most_work(sector),
    )
