"""Rough candidates for the optimiser to start from, all but their last degree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.planning.methods.method import Method, Scales
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.spectral_model import clipped
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.qsp.profiles import Profile
from qss_compiler.spectra.provenance import ASSUMED, EXACT

_MOST_STEPS, _MORE_STEPS = 10_000, 1.1
"""Steps are raised by this factor, up to that many, until the Trotter error is small enough."""

_TROTTER_SHARE = 0.4
"""The share of a target that a start gives to Trotter error."""

_TAIL_SHARE, _LEVEL_SHARE = 0.01, 0.02
"""A tail, or a level, with less than this share of the weight allowed to leak is ignored."""

_ALIAS_MARGIN = 1.1
"""The safe period passes the distance to psi's farthest energy by this factor, for soft edges."""

_LONGEST_TAU, _DENSE_LONGEST_TAU = 6, 2
"""The longest tau to descend to, in safe taus, and the longest to start from on dense levels."""

_SHORTEST_TAU, _BY_HAND_SHORTEST_TAU = 1.5, 8
"""The safe tau over the shortest start, which is shorter where steps or degree can't adapt."""

_LEVEL_TAUS, _DENSE_TAUS = 14, 5
"""How many taus to try. Between separate levels, an alias can fall in a gap."""

_SHORTER = 0.85
"""The factor by which tau shrinks until its block is accurate and small enough."""

_INSET = 0.2
"""For leakage alone, a second box has each edge this share of the width inside the window."""


class InitialGuesses:
    """Iterates over times, shapes and searches. The first time is one at which nothing aliases.

    Attributes:
        width: The window's width, less any part far outside psi's energies.
        longest_tau: The longest time worth trying.
    """

    def __init__(self, model: CostModel, method: Method) -> None:
        self._model, self._method, self._options = model, method, model.options
        self._spectral = spectral = model.spectral
        low, high = spectral.span(_TAIL_SHARE * model.options.error * spectral.weight)
        self._span = high - low or spectral.problem.window.width
        self._edges = clipped(spectral.problem.window, low - self._span / 4, high + self._span / 4)
        self.width = self._edges[1] - self._edges[0]
        reach = max(high - self._edges[0], self._edges[1] - low)
        self._safe_tau = 2 * math.pi / (_ALIAS_MARGIN * reach + self.width / 2)
        self.longest_tau = self._safe_tau * (1 if spectral.provenance is ASSUMED else _LONGEST_TAU)

    def __iter__(self) -> Iterator[Candidate]:
        scales = Scales(self._model, self.width)
        blur = self._options.blur or 0.0
        tapers = [0.0] if blur else self._method.tapers(scales)
        profiles = [Profile((a + b) / 2, b - a, blur, t) for a, b in self._boxes() for t in tapers]
        for tau in self._taus():
            timed = self._with_formula(tau)
            for profile in profiles:
                yield from self._method.candidates(replace(timed, profile=profile), scales)

    def _taus(self) -> list[float]:
        options, first = self._options, self._safe_tau
        if options.tau:
            return [options.tau]
        smallest = options.smallest_formula
        while options.trotter_steps and self._share(_timed(smallest, first)) > _TROTTER_SHARE:
            first *= _SHORTER
        # A long time takes many steps, and a shorter one may keep the block within its limit.
        while self._model.block_size(timed := self._with_formula(first)) > 1:
            if timed.formula == smallest:
                break
            first *= _SHORTER
        by_hand = options.trotter_steps or options.degree
        shortest = self._safe_tau / (_BY_HAND_SHORTEST_TAU if by_hand else _SHORTEST_TAU)
        longest, count = min(self.longest_tau, _DENSE_LONGEST_TAU * self._safe_tau), _DENSE_TAUS
        if self._spectral.provenance is EXACT:
            longest, count = self.longest_tau, _LEVEL_TAUS
        return [first, *np.geomspace(shortest, longest, count).tolist()]

    def _boxes(self) -> list[tuple[float, float]]:
        low, high = self._edges
        boxes = [self._gap_edges()] if self._spectral.provenance is EXACT else []
        boxes.append((low, high))
        if "infidelity" not in self._model.aims:
            boxes.append((low + _INSET * self.width, high - _INSET * self.width))
        return boxes

    def _gap_edges(self) -> tuple[float, float]:
        """Edges midway between the levels that matter on either side of the window's own."""
        density = self._spectral.density
        inside = density.inside(self._spectral.problem.window)
        least = _LEVEL_SHARE * self._options.error * self._spectral.weight
        matters = density.weights >= min(least, density.weights[inside].max())
        kept, dropped = density.energies[matters & inside], density.energies[matters & ~inside]
        below = dropped[dropped < kept[0]].max(initial=kept[0] - self._span / 2)
        above = dropped[dropped > kept[-1]].min(initial=kept[-1] + self._span / 2)
        return float(below + kept[0]) / 2, float(kept[-1] + above) / 2

    def _share(self, polynomial: Polynomial) -> float:
        """The most of any target that its Trotter error takes."""
        model = self._model
        return max(model.trotter_error(m, polynomial) / aim for m, aim in model.aims.items())

    def _with_formula(self, tau: float) -> Polynomial:
        """The cheapest order and steps that leave most of the error budget to the filter."""
        options, trials = self._options, []
        for order in [options.trotter_order] if options.trotter_order else SYMMETRIC_ORDERS:
            formula = ProductFormula.cheapest(order, options.trotter_steps or 1)
            while not options.trotter_steps and formula.steps < _MOST_STEPS:
                if self._share(_timed(formula, tau)) <= _TROTTER_SHARE:
                    break
                formula = formula.with_steps(math.ceil(_MORE_STEPS * formula.steps))
            trials.append(_timed(formula, tau))
        block_cx = self._model.costs.block
        return min(trials, key=lambda p: (max(self._share(p), _TROTTER_SHARE), block_cx(p.formula)))


def _timed(formula: ProductFormula, tau: float) -> Polynomial:
    """A polynomial of which only the block is chosen so far."""
    return Polynomial(formula, tau, 1, Profile(0, 1))
