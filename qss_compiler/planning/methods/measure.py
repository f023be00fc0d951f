"""One filter, post-selected."""

from __future__ import annotations

from collections.abc import Mapping

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import Filter


class _Measure(Method):
    name, preference, amplifies = "measure", 0, False

    def stage(self, polynomial: Polynomial) -> Filter:
        return Filter(polynomial)

    def suits(self, model: CostModel, found: Mapping[str, Score]) -> bool:
        return model.least_success <= model.spectral.weight / (1 - model.options.error)


METHOD = _Measure()
