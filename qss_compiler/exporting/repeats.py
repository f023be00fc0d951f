"""Finding the repeated Trotter step in a flat list of gates."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qss_compiler.gates import Gate

_MIN_SAVING = 200
"""Fewest gates that a repeat must spare. Below that, some 5 kB, the plain list is easier read."""


class Repeat(NamedTuple):
    """``gates[start:stop]``, in which each gate equals the one ``period`` places before it."""

    start: int
    stop: int
    period: int

    @property
    def saving(self) -> int:
        """The gates that need not be written if the first period is."""
        return self.stop - self.start - self.period


def find_repeat(gates: Sequence[Gate]) -> Repeat | None:
    """The periodic stretch that makes up most of the list, if it is worth defining once.

    Angles must be equal to the last bit. They are from one Trotter step to the next, because each
    is merged from the same factors, but the two ends of a block differ. So we take a quarter of the
    list from a few places inside it, and try the distance to its next occurrence as the period.
    """
    if len(gates) <= _MIN_SAVING:
        return None
    numbers: dict[Gate, int] = {}
    codes = [numbers.setdefault(gate, len(numbers)) for gate in gates]
    # As text, for the linear-time search. Gates that share a character are told apart below.
    text = "".join([chr(code % sys.maxunicode) for code in codes])
    array, eighth = np.array(codes), len(gates) // 8
    found = []
    for anchor in range(eighth, 5 * eighth, eighth):
        again = text.find(text[anchor : anchor + 2 * eighth], anchor + 1)
        if again > 0:
            found.append(_around(array, anchor, again - anchor))
    worthwhile = [each for each in found if each.saving >= max(_MIN_SAVING, each.period // 2)]
    return max(worthwhile, key=lambda repeat: repeat.saving, default=None)


def _around(codes: np.ndarray, anchor: int, period: int) -> Repeat:
    """The longest stretch of this period that reaches ``anchor``."""
    breaks = np.flatnonzero(codes[period:] != codes[:-period])
    start = breaks[breaks < anchor].max(initial=-1) + 1
    stop = breaks[breaks >= anchor].min(initial=len(codes) - period) + period
    return Repeat(int(start), int(stop), period)
