"""Gates for the exact exponential of one layer, under the ancilla's control."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qss_compiler.circuits.frames import AXES, Axis, conjugated, controlled_pauli, to_x_and_z, to_z
from qss_compiler.circuits.grouping import Cluster, Layer, Masks, anticommute, is_diagonal
from qss_compiler.gates import Gate, cx, rz
from qss_compiler.problem.hamiltonian import Term

_NEAREST_FIRST = 64
"""Up to this many parities are put in nearest-first order, which takes quadratic time."""

Parity = tuple[int, float]
"""The qubits, as a mask, whose Z joins the target's in a rotation, and the rotation's angle."""


@dataclass(frozen=True)
class Control:
    """How the ancilla steers each term.

    Attributes:
        ancilla: The control qubit.
        string: For direction control, the Pauli string K that is controlled at both ends of the
            block. None for plain control, where only the ancilla's 0 evolves.
    """

    ancilla: int
    string: Masks | None

    def parities(self, term: Term, time: float, others: int = 0) -> list[Parity]:
        """exp(-i time term) as rotations about Z on a target, Z on ``others`` and the ancilla."""
        angle = 2 * time * term.coefficient
        with_ancilla = others | 1 << self.ancilla
        if self.string is None:
            return [(others, angle / 2), (with_ancilla, angle / 2)]
        return [(others if anticommute(self.string, term.masks) else with_ancilla, angle)]


def layer_gates(layer: Layer, time: float, control: Control) -> list[Gate]:
    """exp(-i time layer)."""
    diagonal = [term for cluster in layer if is_diagonal(cluster) for term in cluster]
    gates = _diagonal(diagonal, time, control)
    for cluster in layer:
        if is_diagonal(cluster):
            continue
        first, last = cluster[0].qubits, cluster[-1].qubits
        if len(cluster) == 1 or len(first) > 2 or first != last:
            gates += _same_flips(cluster, time, control)
        elif len(first) == 2:
            gates += _bond(cluster, time, control)
        else:
            gates += _field(cluster, time, control)
    return gates


def bits(mask: int) -> Iterator[int]:
    """The positions of a mask's ones, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _walk(target: int, parities: list[Parity]) -> list[Gate]:
    """Visit each parity on the target, paying only for the qubits in which neighbours differ."""
    gates: list[Gate] = []
    left = sorted(parities, reverse=True)
    held = 0
    while left:
        index = len(left) - 1
        if 1 < len(left) <= _NEAREST_FIRST:
            distances = [(mask ^ held).bit_count() for mask, _ in left]
            index = distances.index(min(distances))
        mask, angle = left.pop(index)
        gates += [*(cx(qubit, target) for qubit in bits(mask ^ held)), rz(angle, target)]
        held = mask
    return gates + [cx(qubit, target) for qubit in bits(held)]


def _diagonal(terms: list[Term], time: float, control: Control) -> list[Gate]:
    """Strings of Z, gathered on as few targets as a greedy cover finds."""
    waiting: dict[int, dict[Term, None]] = defaultdict(dict)
    for term in terms:
        for qubit in term.qubits:
            waiting[qubit][term] = None
    gates: list[Gate] = []
    for term in sorted(terms, key=lambda term: len(term.qubits) == 1):
        if term not in waiting[term.qubits[0]]:
            continue
        target = max(term.qubits, key=lambda qubit: len(waiting[qubit]))
        parities = []
        for taken in list(waiting[target]):
            parities += control.parities(taken, time, taken.masks[1] ^ 1 << target)
            for qubit in taken.qubits:
                del waiting[qubit][taken]
        gates += _walk(target, parities)
    return gates


def _same_flips(cluster: Cluster, time: float, control: Control) -> list[Gate]:
    """Commuting strings that flip the same qubits, on one shared ladder.

    A fan-out of CX leaves each as X or Y on one pivot, times a string of Z.
    """
    flips = cluster[0].masks[0]
    pivot, *flipped = bits(flips)
    shared = ~flips
    for term in cluster:
        shared &= term.masks[1]
    # The shared Z string is summed along a chain, which cancels against the next cluster's.
    chain = list(bits(shared))
    summed = 1 << chain[-1] if chain else 0
    parities = []
    for term in cluster:
        sign = -1 if term.letters.count("Y") % 4 >= 2 else 1
        others = term.masks[1] & ~shared & ~(1 << pivot) | summed
        parities += control.parities(term, sign * time, others)
    ladder = [cx(*pair) for pair in pairwise(chain)] + [cx(pivot, qubit) for qubit in flipped]
    axis = AXES["Y" if cluster[0].letters.count("Y") % 2 else "X"]
    return conjugated(ladder + to_z(axis, pivot), _walk(pivot, parities))


def _bond(cluster: Cluster, time: float, control: Control) -> list[Gate]:
    """Two or three commuting terms on one pair, as XX, (YY,) ZZ in local frames: 2 or 3 CX."""
    first, second = cluster[0].qubits
    xx, *yy, zz = cluster
    frames: list[Gate] = []
    handedness = 1.0
    for side, qubit in enumerate((first, second)):
        x_axis, z_axis = AXES[xx.letters[side]], AXES[zz.letters[side]]
        frames += to_x_and_z(x_axis, z_axis, qubit)
        handedness *= 1 if zz.letters[side] + xx.letters[side] in "ZXYZ" else -1

    def about_x(term: Term, duration: float) -> list[Gate]:
        return conjugated(to_z(AXES["X"], first), _walk(first, control.parities(term, duration)))

    # After the first CX, XX is X on the first qubit, ZZ is Z on the second, and YY is -XZ.
    gates = [cx(first, second), *about_x(xx, time), *_walk(second, control.parities(zz, time))]
    if yy:
        gates += controlled_pauli("Z", first, second) + about_x(yy[0], -handedness * time)
        # The closing CZ and CX are together one controlled -iY.
        gates += [*controlled_pauli("Y", first, second), rz(-math.pi / 2, first)]
    else:
        gates.append(cx(first, second))
    return conjugated(frames, gates)


def _field(cluster: Cluster, time: float, control: Control) -> list[Gate]:
    """Two or three fields on one qubit, as one rotation."""
    (qubit,) = cluster[0].qubits
    strength = math.hypot(*(term.coefficient for term in cluster))
    field, reversed_part = np.zeros(3), np.zeros(3)
    for term in cluster:
        component = np.multiply(AXES[term.letters], term.coefficient / strength)
        field += component
        if control.string is not None and anticommute(control.string, term.masks):
            reversed_part += component
    if np.array_equal(reversed_part, field):
        return conjugated(to_z(_axis(field), qubit), [rz(2 * time * strength, qubit)])
    if not reversed_part.any():
        # K reverses none of it, so any one of its terms stands for the whole.
        whole = cluster[0]._replace(coefficient=strength)
        return conjugated(to_z(_axis(field), qubit), _walk(qubit, control.parities(whole, time)))
    # A controlled half turn about the part that K reverses turns the other part round too.
    frame = to_x_and_z(_axis(reversed_part), _axis(field - reversed_part), qubit)
    tilted = (math.hypot(*reversed_part), 0.0, math.hypot(*(field - reversed_part)))
    rotation = conjugated(to_z(tilted, qubit), [rz(2 * time * strength, qubit)])
    return conjugated([*frame, cx(control.ancilla, qubit)], rotation)


def _axis(vector: np.ndarray) -> Axis:
    x, y, z = (vector / math.hypot(*vector)).tolist()
    return x, y, z
