"""How a job is mitigated. Its record keeps this, so that its counts can be read at any time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qss_compiler.result_types import MitigationSummary

NOISE_FACTORS = (1, 3, 5)
"""Odd, so that every gate is folded equally, and three, to fit a decay towards an unknown level."""

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Conserved:
    """In a shot without errors, sum_q weights[q] bit_q is ``value``, modulo 2 for a parity."""

    weights: tuple[float, ...]
    value: float
    parity: bool

    def is_met(self, sums: np.ndarray) -> np.ndarray:
        excess = sums - self.value
        return np.abs(excess % 2 if self.parity else excess) < _ROUNDING

    def text(self, basis: str) -> str:
        """As an equation between an operator and its eigenvalue, such as ``Z0 + Z1 = 0``."""
        named = [(w, f"{basis[-1 - q]}{q}") for q, w in enumerate(self.weights) if w]
        if self.parity:
            return f"{' '.join(name for _, name in named)} = {1 - 2 * self.value:g}"
        terms = " + ".join(f"{w:g} {name}".removeprefix("1 ") for w, name in named)
        eigenvalue = round(sum(self.weights) - 2 * self.value, 9) + 0.0
        return f"{terms.replace('+ -1 ', '- ').replace('+ -', '- ')} = {eigenvalue:g}"


@dataclass(frozen=True)
class Mitigation:
    """A job's circuits are its bases at each noise factor in turn, and then the calibrations.

    A calibration is two circuits, which read some qubits after preparing all 0 and all 1.

    Attributes:
        conserved: For each basis, the quantities that its shots are post-selected on.
        readouts: For each flag and then each system qubit, the calibration and the bit in it that
            show how often it is misread.
        noise_factors: How many times over each gate is run.
    """

    conserved: tuple[tuple[Conserved, ...], ...]
    readouts: tuple[tuple[int, int], ...]
    noise_factors: tuple[int, ...] = NOISE_FACTORS

    @property
    def circuit_factors(self) -> list[int]:
        """Each circuit's noise factor, which is 0 for a calibration."""
        calibrations = 1 + max(calibration for calibration, _ in self.readouts)
        return [f for f in self.noise_factors for _ in self.conserved] + [0, 0] * calibrations

    def summary(self, bases: Sequence[str]) -> MitigationSummary:
        pairs = zip(bases, self.conserved, strict=True)
        return {
            "noise_factors": list(self.noise_factors),
            "conserved": list(dict.fromkeys(c.text(basis) for basis, each in pairs for c in each)),
            "circuits": len(self.circuit_factors),
        }

    @classmethod
    def from_body(cls, body: Mapping[str, Any]) -> Mitigation:
        if tuple(body["noise_factors"]) != NOISE_FACTORS:
            raise ValueError(f"the noise factors are not {NOISE_FACTORS}")
        conserved = tuple(
            tuple(
                Conserved(tuple(map(float, c["weights"])), float(c["value"]), c["parity"])
                for c in each
            )
            for each in body["conserved"]
        )
        return cls(conserved, tuple((int(first), int(bit)) for first, bit in body["readouts"]))
