"""One filter, with amplitude amplification around it."""

from __future__ import annotations

from collections.abc import Iterator

from qss_compiler.planning.methods.method import Method, Scales
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.filters import AmplifiedFilter


class _Filter(Method):
    name, preference = "filter", 1

    def stage(self, polynomial: Polynomial) -> AmplifiedFilter:
        return AmplifiedFilter(polynomial)

    def candidates(self, last: Polynomial, scales: Scales) -> Iterator[Candidate]:
        yield Candidate((AmplifiedFilter(last, work_qubit=bool(scales.model.options.work_qubits)),))


METHOD = _Filter()
