"""Beam search for the swaps that let every interaction happen, at the fewest extra gates.

A swap costs 3 CX, or 2 with an unused qubit, which is in |0>, or less straight after an interaction
of the same pair, whose last CX it cancels. Partial routes compete only with those that have spent
as much, and the ones that have got furthest and left their next partners closest are kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from qss_compiler.hardware.routing.partial_routes import (
    DONE,
    EDGE,
    PARENT,
    PLACE,
    Setting,
    advance,
    merges,
    swap,
    swap_cost,
)
from qss_compiler.jit import cached_kernel

_RETURN_COST = 2
"""Gates expected for each step that a qubit ends short of its goal."""

_NEVER = 1 << 60


class Beam(NamedTuple):
    """Four buckets in rotation, for the routes that have spent 0 to 3 more than the cheapest."""

    rows: np.ndarray
    scores: np.ndarray
    keys: np.ndarray
    filled: np.ndarray
    worst: np.ndarray

    @classmethod
    def empty(cls, width: int, row: np.ndarray) -> Beam:
        rows = np.empty((4, width, len(row)), row.dtype)
        keys, filled, worst = (np.zeros(shape, np.int64) for shape in ((4, width), 4, 4))
        return cls(rows, np.empty((4, width)), keys, filled, worst)


@cached_kernel()
def search_swaps(
    origin: np.ndarray, child: np.ndarray, beam: Beam, merge_costs: np.ndarray, s: Setting
) -> tuple[int, list[tuple[int, int]]]:
    """Take ``origin`` to the end of the cheapest route found. ``child`` is a copy to work in.

    Returns the extra gates, with an estimate for what is left of the way to any goal, and the
    events: (-1, interaction), or (edge, the interaction that its swap merges with or -1). The first
    is (-1, -1), which gives Numba the list's type.
    """
    count, filled = len(s.pairs), beam.filled
    score, away = advance(child, s)
    # Not a literal 0, for which Numba would compile `_offer` a second time.
    spent = int(filled[0])
    _offer(beam, spent, child, score, s.group)
    best = _RETURN_COST * away if child[DONE] == count else _NEVER
    history, ending = [(-1, -1)], (0, -1)
    while spent + 1 < best and filled[0] + filled[1] + filled[2] + filled[3]:
        for slot in range(filled[spent % 4]):
            row, node = beam.rows[spent % 4, slot], len(history)
            history.append((int(row[PARENT]), int(row[EDGE])))
            for edge in range(len(s.edges)):
                cost = swap_cost(row, edge, merge_costs, s)
                if cost:
                    for index in range(len(row)):
                        child[index] = row[index]
                    child[PARENT] = node
                    swap(child, edge, s)
                    score, away = advance(child, s)
                    if child[DONE] == count and spent + cost + _RETURN_COST * away < best:
                        best, ending = spent + cost + _RETURN_COST * away, (node, edge)
                    _offer(beam, (spent + cost) % 4, child, score, s.group)
        filled[spent % 4] = 0
        spent += 1

    path = [-1]
    while ending[1] >= 0:
        path.append(ending[1])
        ending = history[ending[0]]
    events = [(-1, -1)]
    for step in range(len(path)):
        if step:
            events.append((path[-step], merges(origin, path[-step], s)))
            swap(origin, path[-step], s)
        before = origin[DONE]
        advance(origin, s)
        for index in range(before, origin[DONE]):
            events.append((-1, int(s.log[index])))
    return best, events


@njit
def _offer(beam: Beam, bucket: int, row: np.ndarray, score: float, layout_end: int) -> None:
    """Keep a route if it beats the worst of a full bucket, and is no twin of one there."""
    scores, size, width = beam.scores, beam.filled[bucket], beam.scores.shape[1]
    if size == width and score >= scores[bucket, beam.worst[bucket]]:
        return
    key = np.int64(row[DONE])
    for index in range(PLACE, layout_end):
        key = key * 1_000_003 + row[index]
    for other in range(size):
        if beam.keys[bucket, other] == key and scores[bucket, other] <= score:
            return
    slot = size if size < width else beam.worst[bucket]
    for index in range(len(row)):
        beam.rows[bucket, slot, index] = row[index]
    scores[bucket, slot], beam.keys[bucket, slot] = score, key
    beam.filled[bucket], beam.worst[bucket] = min(size + 1, width), slot
    for other in range(size):
        if scores[bucket, other] > scores[bucket, beam.worst[bucket]]:
            beam.worst[bucket] = other
