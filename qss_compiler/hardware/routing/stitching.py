"""Translated blocks joined end to end: their exact costs, and the Qiskit circuit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qss_compiler.circuits.program import Block, Measure
from qss_compiler.gates import u_matrices
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.routing.itinerary import Itinerary, Turns
from qss_compiler.hardware.routing.native import (
    IDENTITY,
    Native,
    NativeGates,
    one_qubit_gates,
    translated,
)
from qss_compiler.progress import track

FLAGS = "flags"
READOUTS = ("measure", "measure_2")


@dataclass(frozen=True, eq=False)
class Stitched:
    """A routed circuit, with each repeat still held once.

    Attributes:
        items: In time order, single instructions and pieces, which stand for their bodies.
        device: Where it runs.
    """

    items: list[Native | NativeGates]
    device: Device

    @classmethod
    def of(cls, itinerary: Itinerary, qubits: Sequence[int], device: Device) -> Stitched:
        """Translate each block once, with site k on ``qubits[k]``, and merge gates at the seams."""
        pieces = {block: translated(block.gates, qubits, device) for block in itinerary.uses()}
        items: list[Native | NativeGates] = []
        pending: dict[int, np.ndarray] = {}
        seams: dict[tuple[int, bytes], list[Native]] = {}

        def flush(qubit: int, last: np.ndarray = IDENTITY) -> None:
            unitary = last @ pending.pop(qubit, IDENTITY)
            if (key := (qubit, unitary.tobytes())) not in seams:
                seams[key] = one_qubit_gates(unitary, qubit, device)
            items.extend(seams[key])

        for step in track(_unrolled(itinerary), "Stitching"):
            if isinstance(step, Measure):
                flush(qubits[step.qubit])
                items.append(Native("measure", (qubits[step.qubit],)))
                continue
            if isinstance(step, Block):
                piece = pieces[step]
                for qubit, unitary in piece.before.items():
                    flush(qubit, unitary)
                items += [piece] * bool(piece.body)
                turns = piece.after
            else:
                turns = {qubits[step[0]]: step[1]}
            for qubit, unitary in turns.items():
                pending[qubit] = unitary @ pending[qubit] if qubit in pending else unitary
        for qubit in sorted(pending):
            flush(qubit)
        return cls(items, device)

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit, device: Device) -> Stitched:
        index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
        items = (
            Native(item.name, tuple(index[qubit] for qubit in item.qubits), tuple(item.params))
            for item in track(circuit.data, "Reading the routed circuit", len(circuit.data))
        )
        return cls(list(items), device)

    @cached_property
    def tally(self) -> Counter[tuple[str, tuple[int, ...]]]:
        """How often each instruction runs on each set of qubits."""
        tally = Counter(item[:2] for item in self.items if isinstance(item, Native))
        for piece, uses in Counter(
            item for item in self.items if isinstance(item, NativeGates)
        ).items():
            for key, count in Counter(gate[:2] for gate in piece.body).items():
                tally[key] += uses * count
        return tally

    @cached_property
    def flags(self) -> list[Native]:
        """The measurements, in the order of their bits."""
        return [item for item in self.items if isinstance(item, Native) and item.name in READOUTS]

    @property
    def num_flags(self) -> int:
        return len(self.flags)

    @cached_property
    def midway_flags(self) -> dict[int, Native]:
        """The measurements whose qubit is used again, by their place in ``items``."""
        found = {}
        later: set[int] = set()
        seen: set[NativeGates] = set()
        for index, item in reversed(list(enumerate(self.items))):
            if isinstance(item, Native):
                if item.name in READOUTS and item.qubits[0] in later:
                    found[index] = item
                later.update(item.qubits)
            elif item not in seen:
                seen.add(item)
                later.update(qubit for gate in item.body for qubit in gate.qubits)
        return found

    @property
    def measures_midway(self) -> bool:
        return bool(self.midway_flags)

    def instructions(self) -> Iterator[Native]:
        for item in self.items:
            yield from item.body if isinstance(item, NativeGates) else (item,)

    @cached_property
    def active(self) -> list[int]:
        """The qubits that it touches."""
        return sorted({qubit for _, qubits in self.tally for qubit in qubits})

    @cached_property
    def span(self) -> tuple[int, float]:
        """The depth, and the seconds that it takes with every gate as early as possible."""
        return self._timing[:2]

    @property
    def milestones(self) -> list[float]:
        """When each measurement ends on that schedule, and then the whole circuit, in seconds."""
        return [*self._timing[2], self._timing[1]]

    @property
    def loss(self) -> float:
        """-log of the chance that no instruction fails."""
        return math.fsum(count * self.device.loss(*key) for key, count in self.tally.items())

    @property
    def idle_loss(self) -> float:
        """The same for qubits that wait, until the last measurement starts."""
        # Relaxation during a gate or a readout is already part of its error rate.
        device = self.device
        last_readouts = [device.duration(*key) for key in self.tally if key[0] == "measure"]
        waiting = dict.fromkeys(self.active, self.span[1] - max(last_readouts, default=0.0))
        for (name, qubits), count in self.tally.items():
            for qubit in qubits:
                waiting[qubit] -= (count - (name == "measure")) * device.duration(name, qubits)
        return sum(max(seconds, 0) * device.idle_rate(qubit) for qubit, seconds in waiting.items())

    @cached_property
    def _timing(self) -> tuple[int, float, list[float]]:
        row = {qubit: index for index, qubit in enumerate(self.active)}
        lengths = {key: (1.0, self.device.duration(*key)) for key in self.tally}

        def walk(front: np.ndarray, gate: Native) -> None:
            first, last = row[gate.qubits[0]], row[gate.qubits[-1]]
            front[first] = front[last] = np.maximum(front[first], front[last]) + lengths[gate[:2]]

        # A piece's longest paths from each qubit to each other are found once, and then added on.
        paths: dict[NativeGates, np.ndarray] = {}
        front, flags = np.zeros((len(row), 2)), []
        for item in self.items:
            if isinstance(item, Native):
                walk(front, item)
                flags += [float(front[row[item.qubits[0]], 1])] * (item.name in READOUTS)
                continue
            if item not in paths:
                paths[item] = np.where(np.eye(len(row)), 0, -np.inf)[:, :, None].repeat(2, axis=2)
                for gate in item.body:
                    walk(paths[item], gate)
            front = (paths[item] + front).max(axis=1)
        depth, seconds = front.max(axis=0, initial=0)
        return round(depth), float(seconds), flags

    def circuit(self, num_qubits: int) -> QuantumCircuit:
        """The flat circuit, with its measurements in the register ``flags``."""
        empty = QuantumCircuit(QuantumRegister(num_qubits, "q"), name="routed")
        circuit = empty.copy()
        if self.num_flags:
            circuit.add_register(ClassicalRegister(self.num_flags, FLAGS))
        bits = iter(circuit.clbits)
        bodies: dict[NativeGates, QuantumCircuit] = {}
        for item in track(self.items, "Building the circuit", len(self.items)):
            if isinstance(item, NativeGates):
                if item not in bodies:
                    bodies[item] = empty.copy()
                    for gate in item.body:
                        append_native(bodies[item], gate)
                circuit.compose(bodies[item], inplace=True, copy=False)
            elif item.name in READOUTS:
                readout = self.device.target.operation_from_name(item.name)
                circuit.append(readout, item.qubits, [next(bits)])
            else:
                append_native(circuit, item)
        return circuit


def append_native(circuit: QuantumCircuit, gate: Native) -> None:
    getattr(circuit, gate.name)(*gate.params, *gate.qubits)


def _unrolled(itinerary: Itinerary) -> Iterator[Block | Measure | tuple[int, np.ndarray]]:
    """The steps, with each sequence as its blocks and its (site, matrix) rotations."""
    for step in itinerary.steps:
        if not isinstance(step, Turns):
            yield step
            continue
        for index, rotation in enumerate(u_matrices(step.rotations)):
            if index:
                yield step.block if index % 2 else step.block.inverse
            yield step.sites[index % 2], rotation
