"""What becomes of a routed circuit on its way to an IBM device, and what it then costs."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

from qss_compiler.hardware.routing.native import Native
from qss_compiler.hardware.routing.stitching import Stitched

_DRESSING = {"rz": 3, "sx": 2}
"""Any one-qubit gate, in the fixed form whose angles the Sampler draws at random."""


@dataclass(frozen=True, eq=False)
class Twirled(Stitched):
    """The same instructions, with the ``tally`` and ``span`` that they have once twirled.

    The Sampler gathers two-qubit gates into layers, each as early as possible, with a barrier
    between layers. In place of the one-qubit gates, each layer begins with a dressing on every
    qubit in use so far, idle or not. One more comes before each measurement.
    """

    @cached_property
    def _layers(self) -> list[list[Native]]:
        layers: dict[int, list[Native]] = defaultdict(list)
        reached: Counter[int] = Counter()
        for gate in self.instructions():
            if len(gate.qubits) == 2:
                first, second = gate.qubits
                layers[index := max(reached[first], reached[second])].append(gate)
                reached[first] = reached[second] = index + 1
        return list(layers.values())

    @cached_property
    def tally(self) -> Counter[tuple[str, tuple[int, ...]]]:
        plain = Stitched(self.items, self.device)
        tally = Counter(gate[:2] for gate in self.flags)
        dressings = Counter(plain.active)
        dressings.update(gate.qubits[0] for gate in self.flags[:-1])
        used: set[int] = set()
        for layer in self._layers:
            tally.update(gate[:2] for gate in layer)
            used.update(qubit for gate in layer for qubit in gate.qubits)
            dressings.update(used)
        for qubit, count in dressings.items():
            tally.update({(name, (qubit,)): count * each for name, each in _DRESSING.items()})
        return tally

    @cached_property
    def span(self) -> tuple[int, float]:
        duration = self.device.duration
        steps = [*self._layers, *([flag] for flag in self.flags)]
        pulse = max((duration("sx", (qubit,)) for qubit in self.active), default=0.0)
        slowest = sum(max(duration(*gate[:2]) for gate in step) for step in steps)
        depth = len(steps) * (1 + sum(_DRESSING.values()))
        return depth, slowest + len(steps) * _DRESSING["sx"] * pulse


def twirled(gates: Stitched) -> Twirled:
    return Twirled(gates.items, gates.device)


def with_fast_flags(gates: Stitched) -> Stitched:
    """With ``measure_2`` for each mid-circuit flag where it loses fewer shots than ``measure``.

    It is shorter, so the other qubits relax for less time, but on some qubits it misreads more.
    """
    device = gates.device
    if "measure_2" not in device.target:
        return gates

    def loss(name: str, on: tuple[int, ...]) -> float:
        waiting = sum(device.idle_rate(qubit) for qubit in gates.active if qubit not in on)
        return device.loss(name, on) + waiting * device.duration(name, on)

    items = list(gates.items)
    for index, flag in gates.midway_flags.items():
        on = flag.qubits
        stated = device.offers("measure_2", on) and device.error("measure_2", on)
        if stated and loss("measure_2", on) < loss("measure", on):
            items[index] = Native("measure_2", on)
    return replace(gates, items=items)
