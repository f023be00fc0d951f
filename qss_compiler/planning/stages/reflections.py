"""Rounds of a reflection about the window and a reflection about psi.

This is the search of Garratt and Choi, arXiv:2407.07893.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from qss_compiler.circuits.program import Measure, Step
from qss_compiler.planning.amplification import AmplificationRule
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.polynomials import FLAT, PHASE
from qss_compiler.planning.prices import CxCosts
from qss_compiler.planning.series import Series, soft_max
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Response, Stage
from qss_compiler.progress import track


@dataclass(frozen=True)
class Reflections(Stage):
    """A search whose ancilla is measured after each energy reflection.

    Attributes:
        stretch: Whether the profile is first made to run from 0 to 1. The paper's is not.
        coarse: Whether filters follow, so that the search need only gather psi near the window.
    """

    stretch: bool = True
    coarse: bool = False

    kind = "reflections"
    has_phase = True

    @property
    def passes(self) -> int:
        return self.amplification.rounds

    @property
    def distinct_sequences(self) -> int:
        return len(set(self.amplification.phases()[:, 0]))

    def overhead(self, costs: CxCosts) -> float:
        return self.passes * (2 * costs.prepare + costs.reflection(costs.num_qubits, True))

    def fitted(self, marked: float, passed: float, rule: AmplificationRule, costs: CxCosts) -> Self:
        if rule.bound is None or not self.coarse:
            return self
        return replace(self, amplification=rule.coarse_searches(marked)[0])

    def response(self, nodes: Nodes, offsets: np.ndarray, sharpness: float) -> Response:
        series = Series(self.polynomial, offsets)
        (high, by_high), (low, by_low) = (soft_max(s * series.grid, sharpness) for s in (1, -1))
        low, spread = (-low, high + low) if self.stretch and high + low >= FLAT else (0.0, 1.0)
        overshoot = max(g * (g - 1) for g in (series.grid.min(), series.grid.max())) * (
            not self.stretch
        )
        values, weights = (series.values - low) / spread, nodes.inside + nodes.outside
        phases = self.amplification.phases().tolist()
        before, factors, means, survival = [np.ones(len(values), complex)], [], [], []
        for mark, reflect in phases:
            scale = 1 / math.sqrt(max(1 + 4 * math.sin(mark) ** 2 * overshoot, 1e-12))
            factors.append(scale * cmath.exp(-1j * mark) + (2j * math.sin(mark) * scale) * values)
            marked = before[-1] * factors[-1]
            weighted = weights * marked
            means.append(weighted.sum())
            survival.append(float(np.vdot(marked, weighted).real))
            before.append(marked + (cmath.exp(2j * reflect) - 1) * means[-1])
            if sharpness == math.inf:
                # Only a gradient needs the earlier rounds, and unsmoothed peaks have none.
                del before[:-1], factors[:]
        result = before.pop()

        def pull(amplitude: np.ndarray | None, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            back = power * (2 * result.conj()) + (0 if amplitude is None else amplitude)
            by_value, by_phase = np.zeros(power.shape), np.zeros(len(power))
            rounds = zip(phases[::-1], before[::-1], factors[::-1], means[::-1], strict=True)
            for (mark, reflect), earlier, factor, mean in rounds:
                turn, total = cmath.exp(2j * reflect), back.sum(axis=1)
                back += ((turn - 1) * total)[:, None] * weights
                by_factor = back * earlier
                by_value -= 2 * math.sin(mark) * by_factor.imag
                slope = 2j * math.cos(mark) * values - 1j * cmath.exp(-1j * mark)
                by_phase += (by_factor @ slope + total * (2j * turn * mean)).real
                back *= factor
            on_grid, on_offsets = series.to_grid(by_value / spread, series.grid)
            on_grid -= np.outer(by_value @ values / spread, by_high)
            on_grid -= np.outer(by_value @ (1 - values) / spread, by_low)
            gradient = series.gradient(on_grid, on_offsets)
            gradient[:, PHASE] = by_phase
            return gradient, on_offsets

        power = result.real**2 + result.imag**2
        return Response(result, power, pull, tuple(survival[:-1]), float(weights @ values))

    def simulate(self, builder: Builder, state: np.ndarray) -> Iterator[np.ndarray]:
        start = state
        for mark, reflect in self.amplification.phases().tolist():
            state = builder.applied(self.polynomial, self.series(mark), state)
            yield (state := state + (np.exp(2j * reflect) - 1) * np.vdot(start, state) * start)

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
