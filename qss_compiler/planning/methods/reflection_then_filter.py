"""Short, soft reflections gather psi near the window, and one long filter then cuts its edges."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from qss_compiler.planning.methods.method import LIGHT_TAPER, TAPER_PER_LOG, Method, Scales
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stages.reflections import Reflections
from qss_compiler.qsp.profiles import Profile

_FEWEST_BLOCKS = 6
"""A filter can't pay after a search that meets the target alone with this few blocks."""

_TAPER_MARGIN = 0.5
"""Added to the lossless taper, since the filter costs some success as well."""

_WIDEST_EDGE, _EDGE_PER_FAILURE = 0.8, 1.5
"""An edge's width, as a share of the box's. Success is about the window's share of the wider box,
so much of it takes sharp edges."""

_SOFTER = 3
"""A fixed-point search takes more rounds, so it also starts from this factor less degree."""


class _ReflectionThenFilter(Method):
    name, preference, is_real = "reflection", 3, False

    def stage(self, polynomial: Polynomial) -> Filter:
        return Filter(polynomial)

    def suits(self, model: CostModel, found: Mapping[str, Score]) -> bool:
        options, alone = model.options, found.get(self.name)
        # These options describe a circuit with one polynomial.
        if options.degree or options.blur or options.delta:
            return False
        if alone is None or alone.excess > 0:
            return True
        return sum(stage.blocks for stage in alone.candidate.stages) > _FEWEST_BLOCKS

    def tapers(self, scales: Scales) -> list[float]:
        return [LIGHT_TAPER, scales.quiet_taper]

    def candidates(self, last: Polynomial, scales: Scales) -> Iterator[Candidate]:
        model, rule = scales.model, scales.model.rule
        # For fidelity the reflections must be flat across the window, so they are wider.
        flat = "infidelity" in model.aims
        even = -TAPER_PER_LOG * math.log(model.options.error) if flat else 0
        taper = max(scales.lossless_taper + _TAPER_MARGIN, even)
        width = max(last.profile.width, scales.width)
        edge = min(_WIDEST_EDGE, _EDGE_PER_FAILURE * (1 - model.least_success)) * width
        profile = Profile(last.profile.center, width + flat * edge, taper=taper)
        degree = math.ceil((1 + flat) * (taper + 1) / edge / last.tau)
        for search in rule.coarse_searches(scales.share(profile) * model.spectral.weight):
            for each in [degree, math.ceil(degree / _SOFTER)] if rule.bound else [degree]:
                soft = replace(last, degree=each, profile=profile)
                first = Reflections(soft, search, None if rule.bound else 1.0, coarse=True)
                yield Candidate((first, self.stage(last)))


METHOD = _ReflectionThenFilter()
