"""The search for a region, a layout and a route for the block that costs most."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np

from qss_compiler.circuits.program import Block
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.hardware.routing.region import Region, starts
from qss_compiler.hardware.routing.swaps import Route, find_route, search_work
from qss_compiler.progress import task

_HEATS = ((48, 4, 3), (12, 6, 12), (4, 6, 48))
"""Each heat's entrants, passes for each, and beam width."""

_WORK = 8e7
"""Search steps for one heat. A large block gets narrower beams, then fewer passes and entrants."""


@dataclass(frozen=True, eq=False)
class RouteChoice:
    """A route through ``block``, which is the block asked for or its inverse."""

    block: Block
    interactions: Interactions
    route: Route


def best_routes(
    block: Block, device: Device, size: int, rng: np.random.Generator, waiting: float
) -> list[RouteChoice]:
    """The cheapest routes found, best first, each from a different first guess.

    Where a route through the block ends is a good start for its inverse, and the other way round.
    Either serves for both, since one is the other's mirror image. ``waiting`` is the price of
    depth, as for :func:`find_route`.
    """
    sides = [
        (side, Interactions.of(side.gates, fractional=device.fractional))
        for side in (block, block.inverse)
    ]
    searches = _WORK / search_work(sides[0][1], size)

    def passes(
        region: Region, layout: np.ndarray, side: int, count: int, width: int
    ) -> RouteChoice:
        found = []
        for turn in range(side, side + count):
            route = find_route(
                sides[turn % 2][1], region, layout, rng, width=width, waiting=waiting
            )
            found.append(RouteChoice(*sides[turn % 2], route))
            layout = route.end
            if not route.extra:
                break
        return min(found, key=lambda candidate: candidate.route.cost)

    field: list[RouteChoice] = []
    with task("Routing", len(_HEATS)) as advance:
        for entrants, count, width in _HEATS:
            width = int(np.clip(searches / (entrants * count), 1, width))
            count = int(np.clip(searches / entrants, 2, count))
            entrants = int(np.clip(searches / count, 1 if field else 6, entrants))
            if not field:
                guesses = islice(starts(device, sides[0][1], size, rng), entrants)
                field = [passes(region, layout, 0, count, width) for region, layout in guesses]
            else:
                field = field[:entrants]
                for index, old in enumerate(field):
                    side = int(old.block is block)
                    new = passes(old.route.region, old.route.end, side, count, width)
                    field[index] = new if new.route.cost < old.route.cost else old
            field.sort(key=lambda entry: (entry.route.cost, len(entry.route.region.qubits)))
            advance(1)
    return field
