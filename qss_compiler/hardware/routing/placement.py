"""The copy of a routed circuit's shape, among all those in a device, that has the least error."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Mapping

import numpy as np

from qss_compiler.circuits.program import Block
from qss_compiler.hardware.device import Device, distances
from qss_compiler.hardware.routing.region import Region

_KEPT = 400
"""Partial placements kept at each step."""

_PARALLEL_GATES = 1
"""Two-qubit gates that typically run at once. Sets how long qubits wait, before scheduling."""


def best_placement(
    uses: Mapping[Block, int], region: Region, measured: list[int], device: Device
) -> tuple[tuple[int, ...], float]:
    """The device qubit for each site, and -log of its rough chance of an error-free shot."""
    size = len(region.qubits)
    traffic: Counter[tuple[int, ...]] = Counter()
    for block, count in uses.items():
        for qubits, gates in Counter(g.qubits for g in block.gates if g.name == "cx").items():
            traffic[min(qubits), max(qubits)] += count * gates
    if not device.calibrated:
        return region.qubits, float(traffic.total())
    seconds = (
        np.median([d for _, d in device.couplers.values()]) * traffic.total() / _PARALLEL_GATES
    )
    rates = np.array(
        [
            (device.loss("sx", (q,)), device.idle_rate(q), device.loss("measure", (q,)))
            if q in device.usable
            else (np.inf,) * 3
            for q in range(device.target.num_qubits)
        ]
    )
    own = []
    for site in range(size):
        gates = sum(count for pair, count in traffic.items() if site in pair)
        amounts = np.array([1 + gates, seconds * (gates > 0), site in measured]) + 1e-300
        own.append((rates @ amounts).tolist())

    apart = distances(size, [(a, b) for a, b in traffic]).tolist()
    order = [0]
    while len(order) < size:
        rest = (site for site in range(size) if site not in order)
        order.append(min(rest, key=lambda s: min((apart[s][t], -i) for i, t in enumerate(order))))
    reach = device.distance.tolist()
    partial: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    known: tuple[int, ...] = ()
    for site in order:
        placed = list(enumerate(order[: len(known)]))
        links = [(i, n) for i, s in placed if (n := traffic[min(s, site), max(s, site)])]
        # A loop closes only if no qubit strays further from another than its site is.
        leashes = [(i, apart[site][s]) for i, s in placed if apart[site][s] < len(known) - i + 2]
        grown = []
        for loss, qubits in partial:
            for qubit in device.neighbours[qubits[links[0][0]]] if links else device.usable:
                if qubit not in qubits and all(reach[qubit][qubits[i]] <= d for i, d in leashes):
                    coupling = sum(n * device.couplers[qubit, qubits[i]][0] for i, n in links)
                    grown.append((loss + own[site][qubit] + coupling, (*qubits, qubit)))
        # The region itself always fits, so it is never dropped.
        known = (*known, region.qubits[site])
        partial = heapq.nsmallest(_KEPT, grown)
        partial += [entry for entry in grown if entry[1] == known and entry not in partial]
    loss, qubits = min(partial)
    return tuple(qubits[order.index(site)] for site in range(size)), loss
