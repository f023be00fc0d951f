"""Patches of a device to route on, and first guesses at where each qubit should start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import rustworkx as rx

from qss_compiler.hardware.device import Device, distances
from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.jit import cached_kernel

MAX_SPARE = 3
"""Most device qubits used beyond the circuit's own. Each doubles the cost of a local run."""

_WALK_STEPS = 4_000
_ANNEAL_STEPS = 4_000


@dataclass(frozen=True, eq=False)
class Region:
    """A connected set of device qubits. Routing calls them sites, and numbers them from 0.

    Attributes:
        qubits: The device qubit at each site.
        edges: The pairs of sites that are coupled.
        distance: The fewest edges between any two sites.
    """

    qubits: tuple[int, ...]
    edges: np.ndarray
    distance: np.ndarray

    @classmethod
    def of(cls, device: Device, qubits: list[int]) -> Region:
        site = {qubit: index for index, qubit in enumerate(qubits)}
        edges = [(site[a], site[b]) for a in qubits for b in device.neighbours[a] if b in site]
        edges = [(a, b) for a, b in edges if a < b]
        return cls(tuple(qubits), np.array(edges, np.int32), distances(len(qubits), edges))


def starts(
    device: Device, interactions: Interactions, size: int, rng: np.random.Generator
) -> Iterator[tuple[Region, np.ndarray]]:
    """Regions and layouts without end: along loops and lines, and annealed in compact patches."""
    weights = pair_weights(interactions, size)
    while True:
        for length in range(size - 1, size + MAX_SPARE + 1):
            if loop := _walk(device, length, rng, closed=True):
                yield _along(Region.of(device, _grown(device, loop, size, rng)), weights, rng)
        if line := _walk(device, size, rng, closed=False):
            yield _along(Region.of(device, line), weights, rng)
        for room in (size, 3 * size):
            patch = Region.of(device, _grown(device, [int(rng.choice(device.usable))], room, rng))
            steps = _ANNEAL_STEPS * min(size, 25)
            order = _annealed(weights, patch.distance, rng.random((steps, 3)))
            used = [patch.qubits[site] for site in order]
            if joined := _joined(device, used, size + MAX_SPARE):
                yield Region.of(device, joined), np.arange(size, dtype=np.int32)


def pair_weights(interactions: Interactions, size: int) -> np.ndarray:
    """How much it matters that each two qubits are near each other."""
    weights = np.zeros((size, size))
    np.add.at(weights, tuple(interactions.pairs.T), interactions.shares)
    return weights + weights.T


def strongest_path(weights: np.ndarray, qubits: list[int]) -> list[int]:
    """The qubits, from one with the fewest partners and along the strongest interactions."""
    left = list(qubits)
    order = [min(left, key=lambda q: np.count_nonzero(weights[q]))]
    left.remove(order[0])
    while left:
        order.append(left.pop(int(np.argmax(weights[order[-1], left]))))
    return order


def _along(
    region: Region, weights: np.ndarray, rng: np.random.Generator
) -> tuple[Region, np.ndarray]:
    """Lay the path of the strongest interactions on the sites."""
    size = len(weights)
    partners = np.count_nonzero(weights, axis=1)
    # A qubit that meets most others has no place in such an order, and starts anywhere.
    hubs = [q for q in range(size) if partners[q] > 1.5 * np.median(partners)]
    order = strongest_path(weights, [q for q in range(size) if q not in hubs])
    if len(hubs) == 2 and weights[hubs[0], hubs[1]]:
        # An ancilla and its copy start side by side, each facing its own half.
        half = order[: len(order) // 2]
        order[len(half) : len(half)] = sorted(hubs, key=lambda hub: -weights[hub, half].sum())
    else:
        for hub in hubs:
            order.insert(int(rng.integers(len(order) + 1)) * int(rng.integers(2)), hub)
    layout = np.empty(size, np.int32)
    layout[order] = np.sort(rng.choice(len(region.qubits), size, replace=False))
    return region, layout


def _walk(
    device: Device, length: int, rng: np.random.Generator, *, closed: bool
) -> list[int] | None:
    """A line or loop of this many qubits, by a short depth-first search from a random one."""
    if length < 3 and closed:
        return None
    origin = int(rng.choice(device.usable))
    home = device.distance[origin].tolist()
    rank = rng.random(len(home)).tolist()
    stack = [[origin]]
    for _ in range(_WALK_STEPS):
        if not stack:
            break
        path = stack.pop()
        if len(path) == length:
            return path
        for qubit in sorted(device.neighbours[path[-1]], key=rank.__getitem__):
            if qubit not in path and not (closed and home[qubit] > length - len(path)):
                stack.append([*path, qubit])
    return None


def _grown(device: Device, qubits: list[int], size: int, rng: np.random.Generator) -> list[int]:
    """Add the neighbour that is nearest to all the rest, until there are ``size``."""
    qubits = list(qubits)
    while len(qubits) < min(size, len(device.usable)):
        border = sorted({other for q in qubits for other in device.neighbours[q]} - set(qubits))
        spread = device.distance[np.ix_(border, qubits)].sum(axis=1) + rng.random(len(border))
        qubits.append(border[int(np.argmin(spread))])
    return qubits


def _joined(device: Device, qubits: list[int], most: int) -> list[int] | None:
    """The qubits and those that link two of them, if that connects them within ``most``."""
    border = sorted({other for q in qubits for other in device.neighbours[q]} - set(qubits))
    links = [q for q in border if len(set(device.neighbours[q]).intersection(qubits)) > 1]
    joined = (qubits + links)[:most]
    return joined if rx.is_connected(device.graph.subgraph(joined)) else None


@cached_kernel()
def _annealed(weights: np.ndarray, distance: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Sites for the qubits that make the weighted sum of their distances small."""
    size, sites = len(weights), len(distance)
    place = np.empty(sites, np.int64)
    total = 0.0
    for a in range(sites):
        place[a] = a
    for a in range(size):
        for b in range(size):
            total += weights[a, b]
    for step in range(len(draws)):
        temperature = total / size * (0.6 - 0.55 * step / len(draws))
        a, b = int(draws[step, 0] * size), int(draws[step, 1] * sites)
        change = 0.0
        for other in range(size):
            if other != a and other != b:
                pull = weights[a, other] - (weights[b, other] if b < size else 0.0)
                there = place[other]
                change += pull * (distance[place[b], there] - distance[place[a], there])
        if change <= -temperature * np.log(draws[step, 2]):
            place[a], place[b] = place[b], place[a]
    return place[:size]
