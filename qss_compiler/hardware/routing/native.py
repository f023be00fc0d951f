"""Exact translation into a device's own gates. No angle above rounding error is dropped."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qss_compiler.gates import Gate, h, matrix, rx, rz
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.routing.interactions import is_zz_rotation, two_qubit_runs

_ROUNDING = 2e-14

IDENTITY = np.eye(2, dtype=complex)
_H = matrix(h(0))
_X = np.array([[0, 1], [1, 0]], dtype=complex)
_Z = np.diag([1, -1]).astype(complex)

_Locals = tuple[np.ndarray, np.ndarray]
_AROUND: dict[str, tuple[_Locals, _Locals]] = {
    "cx": ((IDENTITY, IDENTITY), (IDENTITY, IDENTITY)),
    "cz": ((IDENTITY, _H), (IDENTITY, _H)),
    "ecr": ((matrix(rz(-math.pi / 2, 0)), matrix(rx(-math.pi / 2, 0))), (_X, IDENTITY)),
}
"""What goes before and after each gate, on (control, target), to make it a CX."""


class Native(NamedTuple):
    """One of the device's instructions, on its qubits."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class NativeGates:
    """A translated block. Its outermost one-qubit gates stay matrices, to merge with neighbours'.

    Attributes:
        before: By qubit, what comes before its first two-qubit gate.
        body: The instructions between.
        after: By qubit, what comes after its last, or all there is if it has none.
    """

    before: dict[int, np.ndarray]
    body: tuple[Native, ...]
    after: dict[int, np.ndarray]


def translated(gates: Iterable[Gate], qubits: Sequence[int], device: Device) -> NativeGates:
    """A block's gates in the device's own, with site k on ``qubits[k]``."""
    before: dict[int, np.ndarray] = {}
    pending: dict[int, np.ndarray] = {}
    body: list[Native] = []
    placed = (gate._replace(qubits=tuple(qubits[q] for q in gate.qubits)) for gate in gates)
    for gate in _with_zz_rotations(placed, device) if device.fractional else placed:
        if len(gate.qubits) == 1:
            pending[gate.qubits[0]] = matrix(gate) @ pending.get(gate.qubits[0], IDENTITY)  # type: ignore[arg-type]
            continue
        first, native, last = _cx(gate, device) if gate.name == "cx" else _rzz(gate, device)
        for qubit, opening, closing in zip(gate.qubits, first, last, strict=True):
            unitary = opening @ pending.get(qubit, IDENTITY)
            if qubit in before:
                body += one_qubit_gates(unitary, qubit, device)
            else:
                before[qubit] = unitary
            pending[qubit] = closing
        body.append(native)
    return NativeGates(before, tuple(body), pending)


def one_qubit_gates(unitary: np.ndarray, qubit: int, device: Device) -> list[Native]:
    """The fewest pulses that make a 2 x 2 unitary, up to a phase."""
    a, b, c, d = unitary.ravel().tolist()
    root = cmath.sqrt(a * d - b * c)
    total, difference = cmath.phase(d / root), cmath.phase(c / root)
    theta, phi, lam = 2 * math.atan2(abs(c), abs(d)), total + difference, total - difference
    on = (qubit,)
    half = math.pi / 2
    steps: list[float | Native]
    if theta < _ROUNDING:
        steps = [2 * total]
    elif abs(theta - half) < _ROUNDING:
        steps = [lam - half, Native("sx", on), phi + half]
    elif math.pi - theta < _ROUNDING and device.offers("x", on):
        steps = [Native("x", on), 2 * difference + math.pi]
    elif device.fractional and device.offers("rx", on):
        steps = [lam - half, Native("rx", on, (theta,)), phi + half]
    else:
        steps = [lam, Native("sx", on), theta + math.pi, Native("sx", on), phi + math.pi]
    gates = []
    for step in steps:
        if isinstance(step, Native):
            gates.append(step)
        elif abs(angle := math.remainder(step, 2 * math.pi)) >= _ROUNDING:
            gates.append(Native("rz", on, (angle,)))
    return gates


def _cx(gate: Gate | Native, device: Device) -> tuple[_Locals, Native, _Locals]:
    found = device.entangler(*gate.qubits)
    assert found is not None, "Routing uses only working couplers."
    name, pair = found
    first, last = _AROUND[name]
    if pair != gate.qubits and name != "cz":
        first, last = (first[1] @ _H, first[0] @ _H), (_H @ last[1], _H @ last[0])
    return first, Native(name, pair), last


def _rzz(gate: Gate | Native, device: Device) -> tuple[_Locals, Native, _Locals]:
    """IBM takes angles from 0 to pi / 2. Half a turn is Z on both qubits, and X flips the sign."""
    angle = math.remainder(gate.params[0], math.pi)
    turn = _Z if round((gate.params[0] - angle) / math.pi) % 2 else IDENTITY
    flip = _X if angle < 0 else IDENTITY
    pair = gate.qubits if device.offers("rzz", gate.qubits) else gate.qubits[::-1]
    return (flip, IDENTITY), Native("rzz", pair, (abs(angle),)), (turn @ flip, turn)


def _with_zz_rotations(gates: Iterable[Gate], device: Device) -> Iterator[Gate | Native]:
    """The gates, with each cx, rz, cx as one ``rzz`` where the coupler has it."""
    for run in two_qubit_runs(gates):
        pair = run[0].qubits
        offered = len(pair) == 2 and any(device.offers("rzz", p) for p in (pair, pair[::-1]))
        index = 0
        while index < len(run):
            if offered and is_zz_rotation(run[index : index + 3]):
                yield Native("rzz", run[index].qubits, run[index + 1].params)
                index += 3
            else:
                yield run[index]
                index += 1
