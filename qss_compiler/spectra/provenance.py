"""What a spectral density rests on, and so how far its figures can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

EMPTY_WEIGHT = 1e-11
"""A window with no more weight than this holds only rounding error."""


@dataclass(frozen=True, eq=False)
class Provenance:
    """One way to have a spectrum.

    Attributes:
        name: Its value in JSON.
        description: How a sentence names such a spectrum.
        label: How a table or a legend does.
        is_model: Whether it is a smooth curve that was assumed or fitted, and not worked out.
        is_smooth: Whether its nodes stand for cells of a continuum, and not for levels.
        noise: What rounding can add to a weight.
    """

    name: str
    description: str
    label: str
    is_model: bool = False
    is_smooth: bool = False
    noise: float = EMPTY_WEIGHT


EXACT = Provenance("exact", "the exact spectrum", "exact levels")
LANCZOS = Provenance("lanczos", "a Lanczos spectrum", "Lanczos iteration", noise=3e-9)
MATRIX_PRODUCT = Provenance(
    "mps",
    "a spectrum from a matrix-product state",
    "return amplitude of a matrix-product state",
    is_smooth=True,
    noise=1e-5,
)
CONVOLVED = Provenance(
    "convolved", "a spectrum convolved from independent parts", "convolved from independent parts"
)
MOMENTS = Provenance(
    "moments", "a spectrum modelled from moments", "model estimate from exact moments", True, True
)
GIVEN_LEVELS = Provenance("file", "the spectrum in the given file", "levels from a file")
GIVEN_CURVE = Provenance(
    "file", "the spectrum in the given file", "a curve from a file", is_smooth=True, noise=1e-6
)
ASSUMED = Provenance(
    "assumed", "a flat spectrum with weight p* in the window", "assumed", True, True
)
