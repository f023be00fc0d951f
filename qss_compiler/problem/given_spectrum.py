"""A spectrum that the user supplies, or the one source that they choose for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

FORCED_SOURCES = ("mps", "moments")


@dataclass(frozen=True)
class GivenSpectrum:
    """A table of psi's spectrum.

    Attributes:
        name: Its file's name.
        kind: What the rows are.
        columns: Ascending energies and their densities or weights. Or ascending times, the real
            and imaginary parts of <psi|exp(-iHt)|psi>, and their errors.
    """

    name: str
    kind: Literal["density", "levels", "amplitudes"]
    columns: tuple[tuple[float, ...], ...] = field(repr=False)


SpectrumChoice = GivenSpectrum | str | None
"""A table, one of :data:`FORCED_SOURCES`, or None for the best source."""
