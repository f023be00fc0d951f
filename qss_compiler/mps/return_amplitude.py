"""Samples of <psi|exp(-iHt)|psi>, from evolving psi for half of t in each direction."""

from __future__ import annotations

import math
from functools import cache, partial

import numpy as np

from qss_compiler.mps.evolution import BondHamiltonian, Splitting
from qss_compiler.mps.state import MatrixProductState, Truncation, combined

BONDS = (8, 16, 32, 64, 128, 256)
"""The bond dimensions that are tried in turn. Each run's error is judged by the one before."""

_FIRST_CUTOFF, _TIGHTENING = 1e-8, 20
_CROSS_RUNGS = (1, 2)
_DRIFT_CHECKS = (4, 24)
"""The steps at which the drift is measured again, as the state leaves its first form."""


def truncation_at(rung: int) -> Truncation:
    """The cuts for ``BONDS[rung]``. A larger bond goes with a smaller cutoff."""
    return Truncation(BONDS[rung], max(_FIRST_CUTOFF / _TIGHTENING**rung, 1e-13))


def is_conjugation(bonds: BondHamiltonian, state: MatrixProductState) -> bool:
    """Whether psi(-t) is the complex conjugate of psi(t), up to a phase."""
    return bonds.is_real and abs(state.overlap(state, conjugate=False)) > 1 - 1e-10


def _cut(state: MatrixProductState, truncation: Truncation) -> MatrixProductState:
    cut = combined([(1, state.copy(truncation))])
    assert cut is not None
    return cut


class _Run:
    """One run on a normalised state, which goes on when more samples are asked for.

    Attributes:
        values: The samples so far, ``step`` apart.
        discarded: The weight that was dropped on the way to each.
        work: The work that each had taken.
        drifts: For each, the largest shift of the mean energy that the splitting was seen to make.
    """

    def __init__(
        self,
        bonds: BondHamiltonian,
        state: MatrixProductState,
        step: float,
        splitting: Splitting,
        rung: int,
    ) -> None:
        self._bonds, self._step, self._splitting, self._rung = bonds, step, splitting, rung
        self._truncation = truncation_at(rung)
        start = _cut(state, self._truncation)
        self._later = start
        self._earlier = None if is_conjugation(bonds, state) else start.copy()
        self._square = state.overlap(state, conjugate=False)
        self.values, self.discarded, self.work, self.drifts = [1 + 0j], [0.0], [0.0], [0.0]

    def extend(self, count: int) -> None:
        """Go on to ``count`` samples after the first."""
        while len(self.values) <= count:
            before = self._later.copy()
            self._bonds.advance(self._later, self._step, self._splitting)
            if self._earlier is None:
                values = [
                    other.overlap(self._later, conjugate=False) / self._square
                    for other in (before, self._later)
                ]
            else:
                values = [self._earlier.overlap(self._later)]
                self._bonds.advance(self._earlier, -self._step, self._splitting)
                values.append(self._earlier.overlap(self._later))
            drift = self.drifts[-1]
            if len(self.values) // 2 in _DRIFT_CHECKS:
                trial = self._later.copy(truncation_at(self._rung))
                drift = max(drift, abs(self._bonds.drift(trial, self._step, self._splitting).real))
                self._truncation.work += trial.truncation.work
            self.values += values
            self.discarded += [self._truncation.discarded] * 2
            self.work += [self._truncation.work] * 2
            self.drifts += [drift] * 2


class Runs:
    """One state's runs with each of ``BONDS``, whose place in that list is a run's rung.

    Samples that were worked out before are reused, and still count as the work that they took.
    """

    def __init__(
        self,
        bonds: BondHamiltonian,
        state: MatrixProductState,
        step: float,
        splitting: Splitting,
        drift: float,
    ) -> None:
        self.step, self._bonds, self._state = step, bonds, state
        self._splitting, self._drift = splitting, drift
        self._run = cache(partial(_Run, bonds, state, step, self._splitting))
        sizes = np.cumsum([len(group) for group in state.sites.groups])
        self._full_rank = 1 << int(np.minimum(sizes, sizes[-1] - sizes).max())

    def needed(self, rung: int) -> tuple[int, ...]:
        """The runs behind a rung's samples. One whose bonds can hold any state needs no judge."""
        return (rung,) if BONDS[rung] >= self._full_rank else (rung - 1, rung)

    def samples(self, rung: int, count: int) -> tuple[np.ndarray, np.ndarray, float]:
        """The samples up to number ``count``, two rows that their errors are like, and the drift.

        One row is the distance to the cruder run, given that an error falls at least as fast as
        the root of the weight discarded. The other is what that weight would have brought back:
        two runs that have both lost most of the state agree only in that nothing returns.
        """
        runs = [self._run(each) for each in self.needed(rung)]
        for run in runs:
            run.extend(count)
        values = np.array([run.values[: count + 1] for run in runs])
        lost = np.array([run.discarded[: count + 1] for run in runs])
        share = np.minimum(2 * np.sqrt(lost[-1] / np.maximum(lost[0], 1e-300)), 1)
        missing = lost[-1] / np.maximum(1 - lost[-1], 0.1)
        deviations = np.array([share * (values[-1] - values[0]), missing * values[-1]])
        return values[-1], deviations, max(self._drift, runs[0].drifts[count])

    def cross(
        self, other: MatrixProductState, count: int, work: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Up to ``count`` times on each side of 0, <state|exp(-iHt)|other>, and its errors."""
        tallies = [truncation_at(rung) for rung in _CROSS_RUNGS]
        ways = (-1,) if is_conjugation(self._bonds, self._state) else (-1, 1)
        states = {way: [_cut(self._state, tally) for tally in tallies] for way in ways}
        square = self._state.overlap(self._state, conjugate=False)
        rows = {0: [self._state.overlap(other)] * 2}
        for index in range(1, count + 1):
            for way, pair in states.items():
                for state in pair:
                    self._bonds.advance(state, way * self.step, self._splitting)
                rows[-way * index] = [state.overlap(other) for state in pair]
            if len(ways) == 1:
                rows[-index] = [s.overlap(other, conjugate=False) / square for s in states[-1]]
            if sum(tally.work for tally in tallies) > work:
                break
        cruder, values = np.array(list(rows.values())).T
        return self.step * np.array(list(rows)), values, np.maximum.accumulate(abs(values - cruder))

    def work(self, rung: int, count: int) -> float:
        return self._run(rung).work[count]

    def next_work(self, rung: int, count: int) -> float:
        """About what these samples would take on the next rung, if there is one."""
        if len(self.needed(rung)) == 1 or rung + 1 == len(BONDS):
            return math.inf
        own, cruder = self.work(rung, count), self.work(rung - 1, count)
        return own * min(max(1.5 * own / cruder, 2.0), 6.0)
