"""A window's weight, with how far it can be trusted."""

from __future__ import annotations

from typing import NamedTuple

from qss_compiler.errors import option
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.sources.source import Estimate

RELATIVE_ERROR, ABSOLUTE_ERROR = 0.05, 0.003
"""A weight is reliable if its error is within either of these."""

_NOISE_MARGIN = 10
"""A weight within its own error, and within this many times its source's noise, is taken for 0."""


class Assessment(NamedTuple):
    """What the best source says about a window.

    Attributes:
        density: The density. A smooth one's nodes stand for cells, none of which crosses an edge
            of the window. Any other's are points.
        weight: p_A, which is the density's weight in the window, and its error, which is finite.
        reliable: Whether that error is within 5% of the weight, or within 0.003.
        warnings: That the weight may be wrong, and what to do. It is given if the weight is not
            reliable, or is so small that the error is over half of it.
    """

    density: SpectralDensity
    weight: Estimate
    reliable: bool
    warnings: tuple[str, ...] = ()

    def is_below(self, least: float) -> bool:
        """Whether the weight is under ``least``, or is no more than its source's noise."""
        noise = min(self.weight.error, _NOISE_MARGIN * self.density.provenance.noise)
        return self.weight.value < max(least, noise * self.reliable)


def allowed_error(weight: float) -> float:
    """The largest error of a reliable weight."""
    return max(RELATIVE_ERROR * weight, ABSOLUTE_ERROR)


def assessed(density: SpectralDensity, window: Window, error: float) -> Assessment:
    """The assessment of a density whose weight in the window has this error."""
    weight = density.weight(window)
    widest = max(weight, 1 - weight)
    error = error if error <= widest else widest
    reliable = error <= allowed_error(weight)
    if reliable and error <= weight / 2:
        return Assessment(density, Estimate(weight, error), True)
    warning = (
        f"The window's weight, {weight:.3g}, may be wrong: it rests on "
        f"{density.provenance.description}, and could be anywhere from "
        f"{max(weight - error, 0):.2g} to {min(weight + error, 1):.2g}. Widen the window, give the "
        f"state's own spectrum with {option('spectrum', 'FILE')}, or measure the weight with "
        "qss weight."
    )
    return Assessment(density, Estimate(weight, error), reliable, (warning,))
