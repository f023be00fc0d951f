"""The form of a program that skips its gates once a flag has failed.

The gates between two measurements run only if the flag before them is 0, and every measurement
runs. So after a failure the ancilla stays in 1, and each later flag reads 1 in its turn. No
condition lies inside another, and no flag is left unwritten or written twice.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from qss_compiler.circuits.program import Measure, Program
from qss_compiler.errors import QssError, option

T = TypeVar("T")


def check_early_stop(program: Program) -> None:
    if len({step.qubit for step in program.steps if isinstance(step, Measure)}) > 1:
        raise QssError(
            f"{option('early_stop', True)} needs every flag to come from one ancilla, and this "
            "circuit measures several. Export it without that option."
        )


def stretches(steps: Iterable[T | Measure]) -> Iterator[tuple[list[T], Measure | None]]:
    """What comes before each measurement, with that measurement, and then any rest with None."""
    before: list[T] = []
    for step in steps:
        if isinstance(step, Measure):
            yield before, step
            before = []
        else:
            before.append(step)
    if before:
        yield before, None
