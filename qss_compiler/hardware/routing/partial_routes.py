"""A route in the making, held as one row of integers so that a search can copy it cheaply.

The loops are written out, because Numba takes seconds to compile each array operation. It caches
by file: after an edit here, touch ``beam.py`` too.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numba import njit

from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.hardware.routing.region import Region

# A row starts with the oldest interaction not done, how many are done, the swaps since one was, the
# last swap's edge, and its parent in the search. From PLACE on comes each qubit's site.
FIRST, DONE, STALL, EDGE, PARENT, PLACE = range(6)

_LEVELS = 24
_NEAREST = 0.3


class Setting(NamedTuple):
    """What the rows of one search share.

    Attributes:
        pairs, groups, shares: The interactions.
        edges, edge_at, distance: The region, and the edge between two sites or -1.
        goal: The layout to end in, or empty.
        weights: What an interaction's distance counts for, by how many layers ahead it is.
        scratch: Room for four numbers a qubit.
        log: The interactions in the order that they were last done.
        reward: What a done interaction counts for.
        window: How many interactions are in view. A power of two.
        group, ready: Where a row holds each qubit's latest group, and whether it has work ready.
        occupant: Where it holds each site's qubit, or -1.
        latest: Where it holds each edge's latest interaction, or -1.
        ring: Where it holds which of the interactions in view are done.
    """

    pairs: np.ndarray
    groups: np.ndarray
    shares: np.ndarray
    edges: np.ndarray
    edge_at: np.ndarray
    distance: np.ndarray
    goal: np.ndarray
    weights: np.ndarray
    scratch: np.ndarray
    log: np.ndarray
    reward: float
    window: int
    group: int
    ready: int
    occupant: int
    latest: int
    ring: int


def begin(
    interactions: Interactions,
    region: Region,
    start: np.ndarray,
    goal: np.ndarray,
    *,
    reward: float,
    decay: float,
) -> tuple[Setting, np.ndarray]:
    """The setting, and the row of a route that has done nothing yet."""
    qubits, sites, edges = len(start), len(region.qubits), region.edges
    edge_at = np.full((sites, sites), -1, np.int32)
    edge_at[edges[:, 0], edges[:, 1]] = edge_at[edges[:, 1], edges[:, 0]] = range(len(edges))
    offsets = accumulate([PLACE + qubits, qubits, qubits, sites, len(edges)])
    setting = Setting(
        interactions.pairs,
        interactions.groups,
        interactions.shares,
        edges,
        edge_at,
        region.distance,
        goal,
        decay ** np.arange(_LEVELS + 1),
        np.empty((qubits, 4), np.int32),
        np.empty(len(interactions.pairs), np.int32),
        reward,
        window(qubits),
        *offsets,
    )
    row = np.zeros(setting.ring + setting.window, np.int32)
    row[[EDGE, PARENT]] = row[setting.occupant : setting.ring] = -1
    row[PLACE : setting.group], row[setting.occupant + start] = start, range(qubits)
    return setting, row


def window(qubits: int) -> int:
    """Enough interactions for a few layers."""
    return 1 << min(3 * qubits + 7, 511).bit_length()


@njit
def advance(row: np.ndarray, s: Setting) -> tuple[float, int]:
    """Do all that can be done. Return a score, low if good, and the distance from the goal."""
    pairs, groups, distance, scratch = s.pairs, s.groups, s.distance, s.scratch
    # By qubit: the first group that waits, the latest group seen, its layer, and the next layer.
    for qubit in range(len(scratch)):
        row[s.ready + qubit] = 0
        scratch[qubit, 0] = scratch[qubit, 1] = scratch[qubit, 2] = scratch[qubit, 3] = 0
    score, nearest, deepest = 0.0, len(distance), 0
    index = row[FIRST]
    while index < len(pairs) and index < row[FIRST] + s.window:
        flag = s.ring + (index & (s.window - 1))
        if not row[flag]:
            a, b = pairs[index, 0], pairs[index, 1]
            gap = distance[row[PLACE + a], row[PLACE + b]] - 1
            free = (scratch[a, 0] == 0) | (scratch[a, 0] == groups[index, 0])
            free &= (scratch[b, 0] == 0) | (scratch[b, 0] == groups[index, 1])
            if free and gap == 0:
                row[flag], row[STALL] = 1, 0
                row[s.group + a], row[s.group + b] = groups[index, 0], groups[index, 1]
                row[s.latest + s.edge_at[row[PLACE + a], row[PLACE + b]]] = index
                s.log[row[DONE]] = index
                row[DONE] += 1
            else:
                for side in range(2):
                    qubit, group = pairs[index, side], groups[index, side]
                    if scratch[qubit, 0] == 0:
                        scratch[qubit, 0] = group
                    if scratch[qubit, 1] != group:
                        scratch[qubit, 1], scratch[qubit, 2] = group, scratch[qubit, 3]
                level = max(scratch[a, 2], scratch[b, 2])
                scratch[a, 3] = max(scratch[a, 3], level + 1)
                scratch[b, 3] = max(scratch[b, 3], level + 1)
                deepest = max(deepest, level + 1)
                score += s.weights[min(level, _LEVELS)] * s.shares[index] * gap
                if free:
                    row[s.ready + a] = row[s.ready + b] = 1
                    nearest = min(nearest, gap)
        if row[flag] and index == row[FIRST]:
            row[flag] = 0
            row[FIRST] += 1
        index += 1
    away = 0
    for qubit in range(len(s.goal)):
        away += distance[row[PLACE + qubit], s.goal[qubit]]
        row[s.ready + qubit] |= (deepest == 0) & (row[PLACE + qubit] != s.goal[qubit])
    score += _NEAREST * nearest * (deepest > 0) + s.weights[min(deepest // 4, _LEVELS)] * away / 2
    return score - s.reward * row[DONE], away


@njit
def merges(row: np.ndarray, edge: int, s: Setting) -> int:
    """The interaction that a swap on this edge could directly follow, or -1."""
    index = row[s.latest + edge]
    if index >= 0:
        for side in range(2):
            if row[s.group + s.pairs[index, side]] != s.groups[index, side]:
                return -1
    return index


@njit
def swap(row: np.ndarray, edge: int, s: Setting) -> None:
    left, right = s.occupant + s.edges[edge, 0], s.occupant + s.edges[edge, 1]
    row[left], row[right] = row[right], row[left]
    for side in range(2):
        site = s.edges[edge, side]
        if row[s.occupant + site] >= 0:
            row[PLACE + row[s.occupant + site]] = site
        for other in range(len(s.edge_at)):
            if s.edge_at[site, other] >= 0:
                row[s.latest + s.edge_at[site, other]] = -1
    row[STALL] += 1
    row[EDGE] = edge


@njit
def swap_cost(row: np.ndarray, edge: int, merge_costs: np.ndarray, s: Setting) -> int:
    """The gates that a swap on this edge adds, or 0 if it is not worth trying.

    A route that has stalled may only close in on its oldest interaction, so every route ends.
    """
    merged = merges(row, edge, s)
    stalled = row[STALL] > 4 + len(s.distance) // 4
    useful, cost = merged >= 0 and not stalled, 3
    for side in range(2):
        here, there = s.edges[edge, side], s.edges[edge, 1 - side]
        qubit = row[s.occupant + here]
        if qubit < 0:
            cost = 2
        elif not stalled:
            useful |= row[s.ready + qubit] > 0
        elif row[FIRST] < len(s.pairs):
            for end in range(2):
                if qubit == s.pairs[row[FIRST], end]:
                    partner = row[PLACE + s.pairs[row[FIRST], 1 - end]]
                    useful = s.distance[there, partner] < s.distance[here, partner]
    return useful * (cost if merged < 0 else merge_costs[merged])
