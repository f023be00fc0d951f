"""The shortest filter: one block between two Hadamard gates on the ancilla.

It is a cycle of the rodeo algorithm (Choi, Lee, Bonitati, Qian and Watkins, arXiv:2009.04092), with
a time that is chosen and not drawn at random.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qss_compiler.circuits.peephole import simplified
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block, Measure, Step
from qss_compiler.gates import h, rz
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.series import placement_gradient
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Response, Stage
from qss_compiler.qsp.profiles import Profile


@dataclass(frozen=True)
class Cosine(Stage):
    """Multiplies by cos((E - center) tau / 2), which has degree 1/2. It needs direction control."""

    kind = "cosine"
    has_profile = False

    @classmethod
    def of(cls, formula: ProductFormula, time: float, center: float) -> Cosine:
        return cls(Polynomial(formula, 2 * time, 0.5, Profile(center, 1.0)))

    @property
    def distinct_sequences(self) -> int:
        return 0

    def response(self, nodes: Nodes, offsets: np.ndarray, sharpness: float) -> Response:
        time = self.polynomial.time
        values = np.cos(time * offsets)

        def pull(amplitude: np.ndarray | None, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            total = power * (2 * values) + (0 if amplitude is None else amplitude.real)
            total *= -time * np.sin(time * offsets)
            return placement_gradient(self.polynomial, total, offsets), total

        return Response(values, values * values, pull)

    def simulate(self, builder: Builder, state: np.ndarray) -> Iterator[np.ndarray]:
        zero, one = builder.branches(self.polynomial, state)
        phase = np.exp(1j * self.polynomial.time * self.polynomial.profile.center)
        yield (phase * zero + phase.conjugate() * one) / 2

    def steps(self, builder: Builder) -> list[Step]:
        ancilla, angle = builder.ancilla, -self.polynomial.tau * self.polynomial.profile.center
        closing = simplified([rz(angle, ancilla), h(ancilla)])
        return [
            builder.hadamard,
            builder.block(self.polynomial),
            Block("interfere", "ancilla_rotation", closing),
            Measure(ancilla),
        ]

    def settled(self, tau: float | None, shift: float) -> Cosine:
        # The width that a report gives is that between the first two zeros.
        wide = self.changed(
            profile=Profile(self.polynomial.profile.center, 2 * math.pi / self.polynomial.tau)
        )
        return Stage.settled(wide, tau, shift)
