"""A program in a device's own gates and connectivity."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from qiskit import QuantumCircuit

from qss_compiler.checks import whole
from qss_compiler.circuits.counts import block_uses, count_gates
from qss_compiler.circuits.program import Block, Measure, Program
from qss_compiler.errors import QssError
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.routing.itinerary import Itinerary, itinerary, unrouted
from qss_compiler.hardware.routing.layout import best_routes
from qss_compiler.hardware.routing.placement import best_placement
from qss_compiler.hardware.routing.stitching import Stitched
from qss_compiler.progress import track

_FINALS_WORK = 60_000
"""Qubits times distinct CX, over the runners-up that are carried through the whole program."""


@dataclass(frozen=True, eq=False)
class Routed:
    """A routed program. It differs from the program by a global phase and the layout.

    Attributes:
        gates: The instructions, and their costs.
        initial: The device qubit that holds each of the program's qubits at the start.
        final: The same at the end. Every other device qubit ends in |0>.
        num_system: N.
    """

    gates: Stitched
    initial: tuple[int, ...]
    final: tuple[int, ...]
    num_system: int

    @property
    def device(self) -> Device:
        return self.gates.device

    @property
    def system(self) -> tuple[int, ...]:
        """Where to read each system qubit."""
        return self.final[: self.num_system]

    @property
    def two_qubit(self) -> int:
        return sum(count for (_, qubits), count in self.gates.tally.items() if len(qubits) == 2)

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """As wide as the device, unless that is a simulator with no qubits of its own."""
        width = len(self.final) if self.device.all_to_all else self.device.target.num_qubits
        return self.gates.circuit(width)

    def renumbered(self, qubits: list[int], device: Device) -> Routed:
        """The same circuit on a device that holds just these qubits, in this order."""
        moved = cache(lambda old: tuple(map(qubits.index, old)))
        gates = (gate._replace(qubits=moved(gate.qubits)) for gate in self.gates.instructions())
        stitched = Stitched(list(gates), device)
        return Routed(stitched, moved(self.initial), moved(self.final), self.num_system)


def route(program: Program, device: Device, *, seed: int = 0) -> Routed:
    """Route, place and translate a program. The same input and seed give the same circuit."""
    seed = whole("seed", seed, 0)
    if program.num_qubits > len(device.usable):
        raise QssError(
            f"The circuit needs {program.num_qubits} connected qubits, and {device.name} has "
            f"{len(device.usable)} in service. Choose a larger device or a smaller system."
        )
    # One fractional gate can stand for two CX.
    fewest = count_gates(program).two_qubit // (2 if device.fractional else 1)
    device.limits.check_gates({"two-qubit": fewest}, stage="even before routing")
    if device.all_to_all:
        chosen, qubits = unrouted(program), tuple(range(program.num_qubits))
    else:
        chosen, qubits = _search(program, device, np.random.default_rng(seed))
    gates = Stitched.of(chosen, qubits, device)
    device.limits.check_tally(gates.tally)
    initial, final = (tuple(qubits[site] for site in sites) for sites in (chosen.start, chosen.end))
    return Routed(gates, initial, final, program.num_system)


def _search(
    program: Program, device: Device, rng: np.random.Generator
) -> tuple[Itinerary, tuple[int, ...]]:
    """Carry the best routes of the main block through the program, and keep the least noisy."""
    uses = block_uses(program)
    main = max(
        uses,
        key=lambda block: (uses[block] + uses[block.inverse]) * block.two_qubit,
        default=Block("nothing", "evolution", ()),
    )
    size = program.num_qubits * sum(block.two_qubit for block in uses)
    candidates = best_routes(main, device, program.num_qubits, rng)[
        : 1 + _FINALS_WORK // (size + 1)
    ]
    finished = []
    for candidate in track(candidates, "Placing", len(candidates)):
        trip = itinerary(program, candidate, rng, fractional=device.fractional)
        measured = [step.qubit for step in trip.steps if isinstance(step, Measure)]
        measured += trip.end[: program.num_system].tolist()
        qubits, loss = best_placement(trip.uses(), candidate.route.region, measured, device)
        finished.append((loss, trip, qubits))
    return min(finished, key=lambda entry: entry[0])[1:]
