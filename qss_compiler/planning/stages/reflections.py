"""Rounds of a reflection about the window and a reflection about psi, as in the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from qss_compiler.circuits.program import Measure, Step
from qss_compiler.circuits.reflections import reflection_cx
from qss_compiler.planning.amplification import AmplificationRule
from qss_compiler.planning.sampling import Samples
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import CxCosts, Stage
from qss_compiler.progress import track
from qss_compiler.qsp.angles import HEADROOM


@dataclass(frozen=True)
class Reflections(Stage):
    """A search whose ancilla is measured after each energy reflection.

    Attributes:
        stretch: Whether the profile is first made to run from 0 to 1. The paper's is not.
        coarse: Whether a filter follows, so that the search need only gather psi near the window.
    """

    stretch: bool = True
    coarse: bool = False

    @property
    def passes(self) -> int:
        return self.amplification.rounds

    @property
    def distinct_sequences(self) -> int:
        return len(set(self.amplification.phases()[:, 0]))

    def fitted(self, samples: Samples, rule: AmplificationRule) -> Self:
        search = self.amplification
        if self.detuning is not None:
            # Every weight below the one that Grover's phase takes to 1 gets that same phase.
            least = math.sin(math.pi / (4 * search.rounds + 2)) ** 2
            search = replace(search, weight=min(max(samples.covered * self.detuning, least), 1.0))
        elif self.coarse:
            (search,) = rule.coarse_searches(samples.covered)
        return replace(self, amplification=search)

    def response(self, samples: Samples, amplitudes: np.ndarray) -> np.ndarray:
        samples = samples.stretched() if self.stretch else samples
        overshoot = max(g * (g - 1) for g in (samples.lowest, samples.highest))
        weights = samples.inside + samples.outside
        amplitudes = amplitudes.astype(complex)
        for mark, reflect in self.amplification.phases().tolist():
            sin = math.sin(mark)
            scale = (1 - HEADROOM) / math.sqrt(max(1 + 4 * sin**2 * overshoot, 1e-12))
            amplitudes *= scale * np.exp(-1j * mark) + (2j * sin * scale) * samples.values
            amplitudes += (np.exp(2j * reflect) - 1) * (weights * amplitudes).sum()
        return amplitudes

    def simulate(self, builder: Builder, state: np.ndarray, start: np.ndarray) -> np.ndarray:
        for mark, reflect in self.amplification.phases().tolist():
            state = builder.applied(self.polynomial, self.series(mark), state)
            state = state + (np.exp(2j * reflect) - 1) * np.vdot(start, state) * start
        return state

    def two_qubit(self, costs: CxCosts) -> float:
        about_start = 2 * costs.prepare + reflection_cx(costs.num_qubits, clean=True)
        return self.amplification.rounds * (self.sequence_cx(costs) + about_start)

    def steps(self, builder: Builder) -> list[Step]:
        marks, reflects = self.amplification.phases().T.tolist()
        distinct = dict.fromkeys(marks)
        about_window = {
            mark: builder.sequence("reflect_window", self.polynomial, partial(self.series, mark))
            for mark in track(distinct, "Building energy reflections", len(distinct))
        }
        about_start = builder.about_start(reflects, builder.ancilla, clean=builder.ancilla)
        steps: list[Step] = []
        for mark, reflect in zip(marks, reflects, strict=True):
            steps += [about_window[mark], Measure(builder.ancilla), *about_start[reflect]]
        return steps

    def series(self, mark: float) -> np.ndarray:
        """The coefficients of the energy reflection with this phase."""
        return self.polynomial.reflection_series(mark, stretch=self.stretch)
