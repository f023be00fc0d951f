"""A polynomial applied once and post-selected, with or without amplification around it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Step
from qss_compiler.circuits.reflections import reflection_cx
from qss_compiler.gates import rz
from qss_compiler.planning.amplification import AmplificationRule
from qss_compiler.planning.polynomials import FILTER_HEADROOM
from qss_compiler.planning.sampling import Samples
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import CxCosts, Stage


@dataclass(frozen=True)
class Filter(Stage):
    """One sequence and a measurement, which multiply each energy's amplitude by the profile."""

    def response(self, samples: Samples, amplitudes: np.ndarray) -> np.ndarray:
        peak = max(samples.highest, -samples.lowest)
        return amplitudes * samples.values * ((1 - FILTER_HEADROOM) / peak)

    def simulate(self, builder: Builder, state: np.ndarray, start: np.ndarray) -> np.ndarray:
        return builder.applied(self.polynomial, self.polynomial.filter_series(), state)

    def two_qubit(self, costs: CxCosts) -> float:
        return self.sequence_cx(costs)

    def steps(self, builder: Builder) -> list[Step]:
        return [self._sequence(builder), Measure(builder.ancilla)]

    def _sequence(self, builder: Builder) -> GqspSequence:
        return builder.sequence("energy_filter", self.polynomial, self.polynomial.filter_series)


@dataclass(frozen=True)
class AmplifiedFilter(Filter):
    """A filter whose good outcome is amplified before its one measurement.

    The search leaves the post-selected state as it is, and raises only the success probability.
    ``work_qubit`` says whether its reflections may use one more qubit.
    """

    work_qubit: bool = False
    adapts_rounds = True

    @property
    def blocks(self) -> int:
        return (2 * self.amplification.rounds + 1) * super().blocks

    @property
    def work_qubits(self) -> int:
        return int(self.work_qubit)

    def two_qubit(self, costs: CxCosts) -> float:
        return self._cost(self.amplification.rounds, costs)

    def amplified(self, passed: float, rule: AmplificationRule, costs: CxCosts) -> Self:
        search = rule.around_filter(passed, lambda k: costs.prepare + self._cost(k, costs))
        return replace(self, amplification=search)

    def success(self, passed: float, *, assured: bool) -> float:
        search = self.amplification
        return search.assured() if assured and passed >= search.weight else search.success(passed)

    def steps(self, builder: Builder) -> list[Step]:
        ancilla, forward = builder.ancilla, self._sequence(builder)
        backward = forward.inverse if builder.solver else forward
        marks, reflects = self.amplification.phases().T.tolist()
        clean = ancilla + 1 if self.work_qubit else None
        about_start = builder.about_start(reflects, ancilla + 1, clean)
        marking = {m: Block("mark", "ancilla_rotation", (rz(-2 * m, ancilla),)) for m in marks}
        steps: list[Step] = [forward]
        for mark, reflect in zip(marks, reflects, strict=True):
            steps += [marking[mark], backward, *about_start[reflect], forward]
        return [*steps, Measure(ancilla)]

    def _cost(self, rounds: int, costs: CxCosts) -> float:
        reflect = reflection_cx(costs.num_qubits + 1, clean=self.work_qubit)
        return (2 * rounds + 1) * self.sequence_cx(costs) + rounds * (2 * costs.prepare + reflect)
