"""A search by energy reflections whose own edges cut the window."""

from __future__ import annotations

from collections.abc import Iterator

from qss_compiler.planning.methods.method import MILD_TAPER, Method, Scales
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.reflections import Reflections

_REPEAT_TAPER, _HEAVY_TAPER = 1.5, 4.0
"""Ripples add up over the rounds, so these are added to one filter's taper for two starts."""

_LEAST_SHARE = 0.05
"""A box with less of the window's weight than this takes too many rounds."""


class _Reflection(Method):
    name, preference, is_real = "reflection", 2, False

    def stage(self, polynomial: Polynomial) -> Reflections:
        return Reflections(polynomial)

    def tapers(self, scales: Scales) -> list[float]:
        taper = max(scales.quiet_taper + _REPEAT_TAPER, scales.lossless_taper)
        return [taper, MILD_TAPER, taper + _HEAVY_TAPER]

    def candidates(self, last: Polynomial, scales: Scales) -> Iterator[Candidate]:
        rule, share = scales.model.rule, min(1.0, scales.share(last.profile))
        for search in rule.final_searches(share) if share >= _LEAST_SHARE else ():
            yield Candidate((Reflections(last, search, None if rule.bound else 1.0),))


METHOD = _Reflection()
