"""The spectrum of a problem that falls into independent parts: the convolution of theirs."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qss_compiler import progress
from qss_compiler.engine.statevector import state_vector
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.convolution import convolved
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.eigenbasis import DEGENERACY
from qss_compiler.spectra.levels import Levels
from qss_compiler.spectra.listing.sector import sector_in_any_basis
from qss_compiler.spectra.operators import MAX_RUN_WORK, dense_matrix
from qss_compiler.spectra.parts import independent_parts
from qss_compiler.spectra.provenance import CONVOLVED, EXACT
from qss_compiler.spectra.sectors import Subspace
from qss_compiler.spectra.sources.levels import Displaced, LevelSpectrum
from qss_compiler.spectra.sources.source import USUAL_WORK, Estimate, Spectrum
from qss_compiler.spectra.sources.statevector import (
    QUICK_BLOCK,
    state_sector,
    vector_spectrum,
    vectors_fit,
)

DENSE_QUBITS = 6
"""A part of this size is diagonalised sooner than its sector is found."""

FEWEST_NODES, MOST_NODES = 100, 1_000
"""Steps in a part's Lanczos run. Each gives a node of its Gauss rule."""

_FRACTIONS = (1.0, 0.83, 0.67, 0.5)
_SAFETY = 2.5
"""An error is this many times the largest change when the runs are cut to those fractions."""


class _Part(NamedTuple):
    """A part's levels for each of the fractions, or just once if they are exact."""

    rules: list[Levels]
    dropped: float = 0.0


class ConvolvedSpectrum(NamedTuple):
    """A :class:`Spectrum`, and cruder ones whose differences from it give its error."""

    best: Spectrum
    cruder: list[Spectrum]

    def weight(self, window: Window, tolerance: float, work: float) -> Estimate:
        weight, error = self.best.weight(window, tolerance, work)
        changes = [abs(each.weight(window, tolerance, work).value - weight) for each in self.cruder]
        return Estimate(weight, error + _SAFETY * max(changes, default=0.0))

    def density(self, resolution: float, window: Window | None = None) -> SpectralDensity:
        return self.best.density(resolution, window)


def parts_spectrum(hamiltonian: Hamiltonian, state: State) -> Spectrum | None:
    """None unless the problem has parts or idle qubits, and every part can be solved."""
    counts = independent_parts(hamiltonian, state)
    if any(part.num_qubits == state.num_qubits for _, part in counts):
        return None
    if sum(counts.values()) == 1:
        ((part, own),) = counts
        return vector_spectrum(replace(part, constant=hamiltonian.constant), own)
    solved = {}
    largest_first = sorted(counts, key=lambda problem: -problem[1].num_qubits)
    for problem in progress.track(largest_first, "Solving the independent parts", len(counts)):
        if not (found := _solved(*problem, share=1 / len(counts))):
            return None
        solved[problem] = found
    parts = [solved[problem] for problem in counts.elements()]
    runs = max((len(part.rules) for part in parts), default=1)
    best, *cruder = (_convolved(hamiltonian, parts, index) for index in range(runs))
    return ConvolvedSpectrum(best, cruder)


def _convolved(hamiltonian: Hamiltonian, parts: list[_Part], index: int) -> Spectrum:
    rules = [part.rules[min(index, len(part.rules) - 1)] for part in parts]
    nothing = Levels(np.zeros(1), np.ones(1))
    levels, reach = convolved([nothing, *rules], DEGENERACY * hamiltonian.one_norm)
    # Gauss nodes are at most about pi / 2 times their mean spacing apart.
    spacings = [
        math.pi / 2 * float(np.diff(rule.offsets).mean())
        for rule, part in zip(rules, parts, strict=True)
        if len(part.rules) > 1
    ]
    resolution = max([reach, *spacings])
    spectrum = LevelSpectrum(hamiltonian, levels, CONVOLVED if resolution else EXACT, resolution)
    reach += sum(part.dropped for part in parts)
    return Displaced(spectrum, reach) if reach else spectrum


def _solved(hamiltonian: Hamiltonian, state: State, share: float) -> _Part | None:
    """A part, from its ``share`` of the work that one whole problem may take."""
    if state.num_qubits <= DENSE_QUBITS:
        return _Part([Levels.of_matrix(dense_matrix(hamiltonian), state_vector(state))])
    sector: Subspace
    if vectors_fit(hamiltonian):
        sector = state_sector(hamiltonian, state)
        start, dropped = sector.restrict(state_vector(state)), 0.0
    elif listed := sector_in_any_basis(hamiltonian, state):
        sector, start = listed, listed.start
        dropped = listed.dropped * (listed.dropped > DEGENERACY * hamiltonian.one_norm)
    else:
        return None
    if sector.dimension**3 <= share * QUICK_BLOCK**3 / 3:
        return _Part([Levels.of_matrix(sector.matrix.toarray(), start)], dropped)
    from qss_compiler.spectra.sources.lanczos import LanczosSpectrum

    run = LanczosSpectrum(sector, start)
    if FEWEST_NODES * run.step_cost > share * MAX_RUN_WORK:
        return None
    steps = np.clip(share * USUAL_WORK / run.step_cost, FEWEST_NODES, MOST_NODES)
    return _Part([Levels(*run.gauss_rule(int(f * steps))) for f in _FRACTIONS], dropped)
