"""Chains and grids of sites, numbered row by row."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

Pair = tuple[int, int]


@dataclass(frozen=True)
class Lattice:
    """A hypercubic lattice with unit spacing.

    Attributes:
        shape: The length of each side. Site numbers run fastest along the last.
        periodic: Whether every side wraps around.
    """

    shape: tuple[int, ...]
    periodic: bool = False

    @property
    def sites(self) -> range:
        return range(math.prod(self.shape))

    def stride(self, axis: int) -> int:
        """How much a site's number grows with one step along ``axis``."""
        return math.prod(self.shape[axis + 1 :])

    def position(self, site: int) -> tuple[int, ...]:
        return tuple(site // self.stride(axis) % side for axis, side in enumerate(self.shape))

    def bonds(self) -> list[Pair]:
        """Each pair of nearest neighbours once."""
        return self._pairs_at(1)

    def second_bonds(self) -> list[Pair]:
        """Each pair of next-nearest neighbours once: two steps on a chain, a diagonal on a grid."""
        return self._pairs_at(2 if sum(side > 1 for side in self.shape) > 1 else 4)

    def distances(self) -> Iterator[tuple[Pair, float]]:
        """Each pair of sites once, with its Euclidean distance the shortest way round."""
        positions = enumerate(map(self.position, self.sites))
        for (i, first), (j, second) in itertools.combinations(positions, 2):
            yield (i, j), math.sqrt(self._squared_distance(first, second))

    def _squared_distance(self, first: tuple[int, ...], second: tuple[int, ...]) -> int:
        gaps = ((abs(a - b), side) for a, b, side in zip(first, second, self.shape, strict=True))
        return sum((min(gap, side - gap) if self.periodic else gap) ** 2 for gap, side in gaps)

    def _pairs_at(self, squared_distance: int) -> list[Pair]:
        nearby = itertools.product(range(-2, 3), repeat=len(self.shape))
        steps = [step for step in nearby if sum(s * s for s in step) == squared_distance]
        numbers = {self.position(site): site for site in self.sites}
        pairs = set()
        for (start, i), step in itertools.product(numbers.items(), steps):
            end = tuple((a + s) % n for a, s, n in zip(start, step, self.shape, strict=True))
            # A step that wraps around may end nearer than its length, or cross an open edge.
            if i < numbers[end] and self._squared_distance(start, end) == squared_distance:
                pairs.add((i, numbers[end]))
        return sorted(pairs)
