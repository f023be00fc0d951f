"""The result of compiling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from qss_compiler.circuits.program import Program
from qss_compiler.problem.problem import Problem
from qss_compiler.result_types import Report


@dataclass(frozen=True, eq=False)
class Compiled:
    """A compiled circuit, with all that is needed to verify or run it.

    Attributes:
        problem: What was asked for.
        program: The circuit.
        report: The content of ``report.json``.
        attachments: Further files of its folder by name, such as ``routed.qpy``.
    """

    problem: Problem
    program: Program
    report: Report = field(repr=False)
    attachments: Mapping[str, bytes] = field(default_factory=dict, repr=False)
