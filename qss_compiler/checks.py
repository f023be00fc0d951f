"""Checks of the numbers that users give."""

from __future__ import annotations

from numbers import Integral, Real

from qss_compiler.errors import QssError

MAX_SHOTS = 10**12
MAX_SEED = 2**63 - 1


def whole(flag: str, value: object, least: int, most: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise QssError(f"--{flag} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def between(flag: str, value: object, low: float, high: float) -> float:
    """A number from ``low`` to ``high``, both included."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise QssError(f"--{flag} is {value!r}. Give a number from {low:.10g} to {high:.10g}.")
    return float(value)
