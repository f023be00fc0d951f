"""Rough candidates for the optimiser to start from, all but their degree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qss_compiler.planning.amplification import coarse_searches, reflection_searches
from qss_compiler.planning.model.cost_model import Landscape, Point
from qss_compiler.planning.model.spectral_model import clipped
from qss_compiler.planning.plan import Coarse, Search
from qss_compiler.problem.window import Window
from qss_compiler.qsp.profiles import Profile

_MAX_STEPS = 10_000
_TROTTER_SHARE = 0.4
"""The share of a target that a start gives to Trotter error."""


class Starts:
    """Iterates over times, shapes and searches. The first time is one at which nothing aliases.

    Attributes:
        width: The window's width, less any part far outside psi's energies.
        longest_tau: The longest time worth trying.
    """

    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self._options = landscape, landscape.options
        self._knowledge = knowledge = landscape.knowledge
        self._error = min(landscape.aims.values())
        low, high = knowledge.span(0.01 * self._error * knowledge.weight)
        self._span = high - low or knowledge.problem.window.width
        self._edges = clipped(knowledge.problem.window, low - self._span / 4, high + self._span / 4)
        self.width = self._edges[1] - self._edges[0]
        reach = max(high - self._edges[0], self._edges[1] - low)
        self._safe_tau = 2 * math.pi / (1.1 * reach + self.width / 2)
        self.longest_tau = self._safe_tau * (1 if knowledge.basis == "assumed" else 6)
        # A Kaiser taper's ripple falls as exp(-beta), and it has to be small beside the signal.
        self._quiet_taper = -0.45 * math.log(self._error * knowledge.weight)

    def __iter__(self) -> Iterator[Point]:
        for tau in self._taus():
            timed = self._with_formula(Point(2, 1, tau, 1, Profile(0, 1)))
            for profile in self._profiles():
                point = replace(timed, profile=profile)
                if self._landscape.staged:
                    yield from self._with_coarse_search(point)
                elif self._landscape.method == "reflection":
                    yield from (replace(point, search=search) for search in self._searches(profile))
                else:
                    yield point

    def _taus(self) -> list[float]:
        options = self._options
        if options.tau:
            return [options.tau]
        first = self._safe_tau
        if options.trotter_steps:
            point = Point(
                options.trotter_order or 2, options.trotter_steps, first, 1, Profile(0, 1)
            )
            while self._trotter_share(replace(point, tau=first)) > _TROTTER_SHARE:
                first *= 0.85
        # A long time takes many steps, and a shorter one may keep the block within its limit.
        while not self._fits(first):
            first *= 0.85
        shortest = self._safe_tau / (8 if options.trotter_steps or options.degree else 1.5)
        # Between separate levels, an alias can fall in a gap.
        if self._knowledge.basis == "exact":
            return [first, *np.geomspace(shortest, self.longest_tau, 14).tolist()]
        return [
            first,
            *np.geomspace(shortest, min(self.longest_tau, 2 * self._safe_tau), 5).tolist(),
        ]

    def _fits(self, tau: float) -> bool:
        """Whether the block for this time can be built, or else no shorter time would help."""
        point = self._with_formula(Point(2, 1, tau, 1, Profile(0, 1)))
        smallest = self._options.trotter_order or 2, self._options.trotter_steps or 1
        return self._landscape.block_size(point) <= 1 or (point.order, point.steps) == smallest

    def _profiles(self) -> list[Profile]:
        low, high = self._edges
        boxes = [(low, high)]
        if "infidelity" not in self._landscape.aims:
            boxes.append((low + 0.2 * self.width, high - 0.2 * self.width))
        if self._knowledge.basis == "exact":
            boxes.insert(0, self._gap_edges())
        if self._options.blur:
            tapers = [0.0]
        elif self._landscape.staged:
            tapers = [1.5, self._quiet_taper]
        elif self._landscape.method == "reflection":
            taper = max(self._quiet_taper + 1.5, self._lossless_taper())
            tapers = [taper, 2.0, taper + 4]
        else:
            tapers = [self._quiet_taper, 1.5] if self._error < 3e-3 else [2.0, 0.0]
        blur = self._options.blur or 0.0
        return [Profile((a + b) / 2, b - a, blur, taper) for a, b in boxes for taper in tapers]

    def _lossless_taper(self) -> float:
        """Each energy reflection loses about four times its ripple's height from the success."""
        rounds = 1 / math.sqrt(self._landscape.bound or self._knowledge.weight)
        return math.log(6 * rounds / (1 - max(self._landscape.least_success, 0.3)))

    def _gap_edges(self) -> tuple[float, float]:
        """Edges midway between the levels that matter on either side of the window's own."""
        density = self._knowledge.density
        inside = density.inside(self._knowledge.problem.window)
        least = min(0.02 * self._error * self._knowledge.weight, density.weights[inside].max())
        matters = density.weights >= least
        kept, dropped = density.energies[matters & inside], density.energies[matters & ~inside]
        below = dropped[dropped < kept[0]].max(initial=kept[0] - self._span / 2)
        above = dropped[dropped > kept[-1]].min(initial=kept[-1] + self._span / 2)
        return float(below + kept[0]) / 2, float(kept[-1] + above) / 2

    def _share(self, profile: Profile) -> float:
        """The weight in a profile's box, over that in the window."""
        box = Window(profile.center, profile.width)
        return self._knowledge.density.weight(box) / self._knowledge.weight

    def _searches(self, profile: Profile) -> list[Search]:
        if (share := min(1.0, self._share(profile))) < 0.05:
            return []
        bound = self._landscape.bound and self._landscape.bound * share
        return reflection_searches(share * self._knowledge.weight, bound, self._options)

    def _with_coarse_search(self, point: Point) -> Iterator[Point]:
        """Soft reflections. For fidelity they must be flat across the window, so they are wider."""
        landscape = self._landscape
        flat = "infidelity" in landscape.aims
        taper = max(self._lossless_taper() + 0.5, -0.45 * math.log(self._error) if flat else 0)
        width = max(point.profile.width, self.width)
        # Success is about the window's share of the wider box, so much of it takes sharp edges.
        extra = min(0.8, 1.5 * (1 - landscape.least_success)) * width
        profile = Profile(point.profile.center, width + flat * extra, taper=taper)
        degree = math.ceil((2 if flat else 1) * (taper + 1) / extra / point.tau)
        covered = self._share(profile) * self._knowledge.weight
        bound = landscape.bound and landscape.coarse_bound(covered)
        # A fixed-point search takes more rounds, so it gains more from still softer reflections.
        degrees = [degree, math.ceil(degree / 3)] if bound else [degree]
        for search in coarse_searches(covered, bound, self._options):
            yield from (replace(point, search=search, coarse=Coarse(profile, d)) for d in degrees)

    def _trotter_share(self, point: Point) -> float:
        landscape = self._landscape
        return max(landscape.trotter_error(m, point) / aim for m, aim in landscape.aims.items())

    def _with_formula(self, point: Point) -> Point:
        """The cheapest order and steps that leave most of the error budget to the filter."""
        options, trials = self._options, []
        for order in [options.trotter_order] if options.trotter_order else [2, 4]:
            trial = replace(point, order=order, steps=options.trotter_steps or 1)
            while not options.trotter_steps and trial.steps < _MAX_STEPS:
                if self._trotter_share(trial) <= _TROTTER_SHARE:
                    break
                trial = replace(trial, steps=math.ceil(1.1 * trial.steps))
            trials.append(trial)

        def rank(trial: Point) -> tuple[float, float]:
            return max(self._trotter_share(trial), _TROTTER_SHARE), self._landscape.block_cost(
                trial
            )

        return min(trials, key=rank)
