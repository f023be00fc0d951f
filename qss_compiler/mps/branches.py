"""A system with ancillas, as one matrix-product state for each setting of the ancillas.

A gate that an ancilla controls is then a local gate in each branch, however far away it acts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby

import numpy as np

from qss_compiler.gates import Gate, matrix, x
from qss_compiler.mps.circuits import PROJECTORS, Fused, on_site
from qss_compiler.mps.sites import Sites
from qss_compiler.mps.state import MatrixProductState, combined

Branches = dict[int, MatrixProductState]
"""Bit q of a key is the value of qubit q, for the qubits that are on no site."""

Terms = Iterable[tuple[int, complex, MatrixProductState]]

_ROUNDING = 1e-15


def summed(terms: Terms) -> Branches:
    """The branches made of these (setting, factor, state)."""
    parts = defaultdict(list)
    for setting, factor, state in terms:
        if abs(factor) > _ROUNDING:
            parts[setting].append((factor, state))
    return {setting: total for setting, each in parts.items() if (total := combined(each))}


def turned(branches: Branches, ancilla: int, unitary: np.ndarray) -> Branches:
    """The branches after a gate on an ancilla."""
    return summed(
        (setting & ~(1 << ancilla) | bit << ancilla, unitary[bit, setting >> ancilla & 1], state)
        for setting, state in branches.items()
        for bit in (0, 1)
    )


class BranchedGates:
    """Any gates on the system and its ancillas, made ready for branches on ``sites``."""

    def __init__(self, gates: Iterable[Gate], sites: Sites) -> None:
        self._sites = sites
        self._runs = [(kept, tuple(run)) for kept, run in groupby(gates, self._keeps_settings)]
        self._within = cache(self._fused)

    def run(self, branches: Branches, work: float) -> Branches | None:
        """The branches afterwards, which take over these. None if the tally passes ``work``."""
        for index, (kept, gates) in enumerate(self._runs):
            if kept:
                for setting, state in branches.items():
                    fused, phase = self._within(index, setting)
                    state.scale *= phase
                    if not fused.run(state, work):
                        return None
            else:
                for gate in gates:
                    if any(state.truncation.work > work for state in branches.values()):
                        return None
                    if gate.name == "cx":
                        branches = summed(self._flipped(branches, *gate.qubits))
                    else:
                        branches = turned(branches, gate.qubits[0], matrix(gate))
        return branches

    def _keeps_settings(self, gate: Gate) -> bool:
        return gate.qubits[-1] in self._sites.of or gate.name == "rz"

    def _fused(self, index: int, setting: int) -> tuple[Fused, complex]:
        gates, phase = [], 1 + 0j
        for gate in self._runs[index][1]:
            bit = setting >> gate.qubits[0] & 1
            if gate.qubits[0] in self._sites.of:
                gates.append(gate)
            elif gate.name == "rz":
                phase *= matrix(gate)[bit, bit]
            elif bit:
                gates.append(x(gate.qubits[1]))
        return Fused(gates, self._sites), phase

    def _flipped(
        self, branches: Branches, control: int, target: int
    ) -> Iterator[tuple[int, complex, MatrixProductState]]:
        for setting, state in branches.items():
            if control not in self._sites.of:
                yield setting ^ (setting >> control & 1) << target, 1, state
                continue
            for bit, projector in enumerate(PROJECTORS):
                part = state.copy()
                part.turn(self._sites.of[control], on_site(self._sites, control, projector))
                yield setting ^ bit << target, 1, part
