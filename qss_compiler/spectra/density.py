"""Where a state has its weight in energy."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.window import Window
from qss_compiler.spectra.provenance import Provenance

LEVEL_ROUNDING = 1e-11
"""Levels are known to this fraction of the Hamiltonian's one-norm."""

MAX_NODES = 6_000
"""Most nodes in a density, which keeps sums over it quick."""


@dataclass(frozen=True, eq=False)
class SpectralDensity:
    """A quadrature rule: <psi|g(H)|psi> is ``sum(weights * g(energies))``.

    Attributes:
        energies: The nodes, ascending, with the Hamiltonian's constant included.
        weights: They add up to 1.
        provenance: What it rests on.
        resolution: The energy scale below which it can't be trusted, or 0 if it is exact.
        rounding: A node this close to a window's edge is on it, and so outside.
        moments: The exact mean and variance, where the nodes only approximate them.
        granularity: Where single levels near the window are not resolved, the weight of a typical
            one (their sum of w^2 over their sum of w). It is 0 if they are, or are negligible.
    """

    energies: np.ndarray = field(repr=False)
    weights: np.ndarray = field(repr=False)
    provenance: Provenance
    resolution: float = 0.0
    rounding: float = 0.0
    moments: tuple[float, float] | None = None
    granularity: float = 0.0

    @property
    def basis(self) -> str:
        """The provenance's name, which JSON gives under this key."""
        return self.provenance.name

    def inside(self, window: Window) -> np.ndarray:
        """Which of the nodes lie in the window."""
        return interior(window, self.rounding).contains(self.energies)

    def weight(self, window: Window) -> float:
        """p_A, the weight in the window."""
        return min(1.0, float(self.weights[self.inside(window)].sum()))

    @property
    def mean(self) -> float:
        return self.moments[0] if self.moments else float(self.weights @ self.energies)

    @property
    def variance(self) -> float:
        if self.moments:
            return self.moments[1]
        return float(self.weights @ (self.energies - self.mean) ** 2)

    def span(self, tail: float) -> tuple[float, float]:
        """The nodes between which the state lies, but for a weight ``tail`` on each side."""
        # Each tail is summed from its own end, where a tiny one keeps its digits.
        low, high = (np.searchsorted(np.cumsum(self.weights[::way]), tail) for way in (1, -1))
        return float(self.energies[low]), float(self.energies[-1 - high])


def empty_window_error(density: SpectralDensity, window: Window, error: float = 0.0) -> QssError:
    """The error for a window that holds none of the state. It says where the weight is.

    ``error`` is that of the density's weight in the window.
    """
    low, high = density.span(0.005)
    bulk = (low <= density.energies) & (density.energies <= high)
    heavy = density.energies[bulk & (density.weights >= 1e-3 * density.weights[bulk].max())]
    nearest = float(heavy[np.argmin(np.abs(heavy - window.center))])
    if density.provenance.is_smooth:
        # A level is a peak here, and the nearest node is on its flank.
        near = density.weights * (np.abs(density.energies - nearest) < window.width / 2)
        nearest = float(near @ density.energies / near.sum())
    shown = partial(energy_text, scale=min(window.width, high - low or math.inf))
    where = f"99% of its weight lies from {shown(low)} to {shown(high)}"
    if low == high:
        where = f"99% or more of its weight is at {shown(low)}"
    weight = density.weight(window)
    amount = f"a weight of only {weight:.2g}" if weight > density.provenance.noise else "no weight"
    model = ", by a model from its moments" if density.provenance.is_model else ""
    if density.provenance.is_smooth and error > density.provenance.noise:
        model = f", to within {error:.1g}{model}"
    on_edge = abs(abs(nearest - window.center) - window.width / 2) <= 2 * density.rounding
    edge = " A level on the window's edge counts as outside." if on_edge else ""
    center = float(shown(nearest))
    return QssError(
        f"The state has {amount} in the window {window}{model}. {where}.{edge} "
        f"Try {option('center', center)}, a larger {option('width')} or {option('state', 'auto')}."
    )


def energy_text(energy: float, scale: float) -> str:
    """An energy, to a thousandth of ``scale`` however large a constant it holds."""
    return f"{round(energy, 3 - math.floor(math.log10(scale))) + 0.0:.15g}"


def level_rounding(hamiltonian: Hamiltonian) -> float:
    """How far rounding can move a level, that of the constant as it was typed included."""
    return LEVEL_ROUNDING * hamiltonian.one_norm + math.ulp(hamiltonian.constant)


def interior(window: Window, rounding: float, origin: float = 0.0) -> Window:
    """The window without its edges' ``rounding``, in energies measured from ``origin``."""
    return Window(window.center - origin, max(window.width - 2 * rounding, window.width / 2))


def cell_edges(low: float, high: float, window: Window | None) -> np.ndarray:
    """Boundaries of cells from ``low`` to ``high``. None of the cells crosses a window's edge.

    They are at most width / 400 apart within a width of its centre, and width / 50 within four.
    """
    if window is None:
        return np.linspace(low, high, 4001)
    coarse = (high - low) / np.clip(4 * (high - low) / window.width, 1000, 4500)
    marks = window.center + window.width * np.array([-4, -1, -0.5, 0.5, 1, 4])
    corners = np.clip([low, *marks, high], low, high)
    spacings = np.minimum(coarse, window.width / np.array([1e-50, 50, 400, 400, 400, 50, 1e-50]))
    counts = np.ceil(np.diff(corners) / spacings - 1e-6).astype(int)
    runs = zip(corners[:-1], corners[1:], np.maximum(counts, 1) + 1, strict=True)
    return np.unique(np.concatenate([np.linspace(*run) for run in runs]))


def placed_density(
    hamiltonian: Hamiltonian,
    offsets: np.ndarray,
    weights: np.ndarray,
    provenance: Provenance,
    *,
    resolution: float = 0.0,
    window: Window | None = None,
    moments: tuple[float, float] | None = None,
    granularity: float = 0.0,
) -> SpectralDensity:
    """A density from ascending nodes and moments that leave out the Hamiltonian's constant.

    Nodes on the edges of ``window`` move just outside, so that ``window.contains`` agrees.
    """
    kept = weights > 0
    if provenance.is_smooth:
        # A cell reaches halfway to the next node, so the empty cells of a gap have to stay.
        kept = np.maximum.accumulate(kept) & np.maximum.accumulate(kept[::-1])[::-1]
    offsets, weights = offsets[kept], weights[kept] / weights[kept].sum()
    mean = float(weights @ offsets)
    mean, variance = moments or (mean, float(weights @ (offsets - mean) ** 2))
    constant, rounding = hamiltonian.constant, level_rounding(hamiltonian)
    energies = offsets + constant
    if window is not None:
        inner = interior(window, rounding, constant)
        below, above = np.nextafter([window.low, window.high], [-np.inf, np.inf])
        outward = np.where(
            offsets < inner.center, np.minimum(energies, below), np.maximum(energies, above)
        )
        energies = np.where(inner.contains(offsets), energies, outward)
    energies.flags.writeable = weights.flags.writeable = False
    return SpectralDensity(
        energies,
        weights,
        provenance,
        resolution,
        rounding,
        (mean + constant, variance),
        granularity,
    )
