"""One block on one region: search for its swaps, and write out the gates."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
import rustworkx as rx

from qss_compiler.circuits.peephole import simplified
from qss_compiler.gates import Gate, cx
from qss_compiler.hardware.routing.beam import Beam, search_swaps
from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.hardware.routing.partial_routes import DONE, PLACE, begin, window
from qss_compiler.hardware.routing.region import Region

FREE = np.empty(0, np.int32)
"""The goal of a route that may end in any layout."""


@dataclass(frozen=True, eq=False)
class Route:
    """A way through a block's interactions. A layout is the site of each qubit.

    Attributes:
        region: Where it runs.
        start: The layout before.
        end: The layout after.
        extra: The CX that its swaps add.
        cost: Those, and what its depth is worth in CX.
        events: As :func:`search_swaps` gives them.
    """

    region: Region
    start: np.ndarray
    end: np.ndarray
    extra: int
    cost: float
    events: list[tuple[int, int]]


def find_route(
    interactions: Interactions,
    region: Region,
    start: np.ndarray,
    rng: np.random.Generator,
    *,
    width: int,
    waiting: float,
    goal: np.ndarray = FREE,
) -> Route:
    """One beam search. No single scoring suits every block, so each call draws its own.

    ``waiting`` is the harm that all qubits take in the time of one CX, over that of the CX.
    """
    reward, decay = rng.uniform(0.2, 1.2), rng.uniform(0.6, 0.95)
    setting, row = begin(interactions, region, start, goal, reward=reward, decay=decay)
    beam = Beam.empty(width, row)
    extra, events = search_swaps(row, row.copy(), beam, interactions.merge_costs, setting)
    assert row[DONE] == len(interactions.pairs), "A stalled route is forced on, so all end."
    cost = extra + (waiting and waiting * _depth(interactions, region, start, events[1:]))
    return Route(region, start, row[PLACE : setting.group], extra, cost, events[1:])


def _depth(
    interactions: Interactions, region: Region, start: np.ndarray, events: list[tuple[int, int]]
) -> int:
    """The longest chain of CX in a route."""
    place, clock = start.tolist(), [0] * len(region.qubits)
    for edge, index in events:
        if edge < 0:
            first, second = (place[qubit] for qubit in interactions.pairs[index])
            gates = sum(gate.name == "cx" for gate in interactions.runs[index])
        else:
            first, second = region.edges[edge].tolist()
            gates = len(_swap(place, first, second))
            gates = gates if index < 0 else int(interactions.merge_costs[index])
        clock[first] = clock[second] = max(clock[first], clock[second]) + gates
    return max(clock)


def search_work(interactions: Interactions, size: int) -> int:
    """Roughly the steps that a search of width 1 takes."""
    count = len(interactions.pairs) + size
    return count * size * min(count, window(size))


def routed_gates(interactions: Interactions, route: Route) -> tuple[Gate, ...]:
    """The block's gates and the route's swaps, on the region's sites."""
    place = route.start.tolist()
    singles = {qubit: deque(gates) for qubit, gates in interactions.singles.items()}
    delayed = {index for edge, index in route.events if edge >= 0}
    gates: list[Gate] = []

    def write(gate: Gate) -> None:
        gates.append(gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits)))

    for edge, index in route.events:
        if index >= 0 and (edge >= 0 or index not in delayed):
            for qubit, group in zip(
                interactions.pairs[index].tolist(), interactions.groups[index].tolist(), strict=True
            ):
                while singles.get(qubit) and singles[qubit][0][0] < group:
                    write(singles[qubit].popleft()[1])
            for gate in interactions.runs[index]:
                write(gate)
        if edge >= 0:
            gates += _swap(place, *(gates[-1].qubits if index >= 0 else route.region.edges[edge]))
    for waiting in singles.values():
        for _, gate in waiting:
            write(gate)
    return simplified(gates)


def permutation_gates(region: Region, start: np.ndarray, end: np.ndarray) -> tuple[Gate, ...]:
    """Swaps that take one layout to another."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(len(region.qubits)))
    graph.add_edges_from_no_data([(a, b) for a, b in region.edges.tolist()])
    place = start.tolist()
    swaps = rx.graph_token_swapper(graph, dict(zip(place, end.tolist(), strict=True)), 8, seed=0)
    return simplified(gate for a, b in swaps for gate in _swap(place, a, b))


def _swap(place: list[int], first: int, second: int) -> list[Gate]:
    """The gates that exchange two sites, from cx(first, second) on. Updates ``place``."""
    first, second = int(first), int(second)
    if first not in place:
        first, second = second, first
    # An unused site is in |0>, so the third CX would do nothing.
    count = 0 if first not in place else 3 if second in place else 2
    place[:] = [second if site == first else first if site == second else site for site in place]
    return [cx(first, second), cx(second, first), cx(first, second)][:count]
