"""A whole program on a region: each distinct block routed once, and the repeats in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program, Step
from qss_compiler.gates import Gate
from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.hardware.routing.layout import RouteChoice
from qss_compiler.hardware.routing.region import Region
from qss_compiler.hardware.routing.resynthesis import resynthesised
from qss_compiler.hardware.routing.swaps import (
    FREE,
    Route,
    find_route,
    permutation_gates,
    routed_gates,
    search_work,
)

_WORK = 5e7
"""Search steps for each of the lesser blocks."""

_TRIALS = 4
_WIDTH = 24


@dataclass(frozen=True, eq=False)
class Leg:
    """A block whose gates are on sites, with the site of each qubit before and after."""

    block: Block
    start: np.ndarray
    end: np.ndarray

    @property
    def mirror(self) -> Leg:
        return Leg(self.block.inverse, self.end, self.start)


@dataclass(frozen=True, eq=False)
class Turns:
    """A routed sequence. The ancilla is at ``sites[0]`` before ``block`` and ``sites[1]`` after."""

    block: Block
    sites: tuple[int, int]
    rotations: np.ndarray


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A program on sites, with the site of each qubit at its start and its end."""

    steps: list[Block | Turns | Measure]
    start: np.ndarray
    end: np.ndarray

    def uses(self) -> Counter[Block]:
        uses: Counter[Block] = Counter()
        for step in self.steps:
            if isinstance(step, Block):
                uses[step] += 1
            elif isinstance(step, Turns):
                uses.update(
                    dict.fromkeys((step.block, step.block.inverse), len(step.rotations) // 2)
                )
        return uses


def unrouted(program: Program) -> Itinerary:
    """The program as it is, for a backend that couples every pair."""
    layout = np.arange(program.num_qubits)
    steps = [
        Turns(step.block, (step.ancilla, step.ancilla), step.rotations)
        if isinstance(step, GqspSequence)
        else step
        for step in program.steps
    ]
    return Itinerary(steps, layout, layout)


def itinerary(
    program: Program,
    main: RouteChoice,
    rng: np.random.Generator,
    *,
    fractional: bool,
    waiting: float,
) -> Itinerary:
    """Route the rest of the program around the route of its main block."""
    router = _Router(main, rng, fractional, waiting)
    steps = list(router.follow(program.steps))
    return Itinerary(steps, router.start, router.layout)


class _Router:
    """Follows a program, and keeps track of the layout.

    Every sequence starts from one layout, home, and its pairs B, B† bring it back there. Any other
    block that is undone later may end where it likes, since its mirror image will lead back. So
    may a cosine's block, once no sequence is left to come. The rest must find their own way back to
    where they began.
    """

    def __init__(
        self, main: RouteChoice, rng: np.random.Generator, fractional: bool, waiting: float
    ) -> None:
        self.main, self.rng, self.fractional, self.waiting = main, rng, fractional, waiting
        self.region: Region = main.route.region
        self.legs: dict[tuple[Block, bytes, bool], Leg] = {}
        self.routes: dict[tuple[bytes, ...], Route] = {}
        self.splits: dict[Block, tuple[Block, Block]] = {}
        self.layout = self.start = main.route.start

    def follow(self, steps: tuple[Step, ...]) -> Iterator[Block | Turns | Measure]:
        main = self._written(self.main.block, self.main.interactions, self.main.route)
        self._remember(self.main.block, main, closed=False)
        self.routes[_shape(self.main.interactions, main.start, FREE)] = self.main.route
        if any(isinstance(s, GqspSequence) and s.block is self.main.block.inverse for s in steps):
            self.layout = self.start = main.end
        opened: list[tuple[Block, Leg]] = []
        last = max((i for i, s in enumerate(steps) if isinstance(s, GqspSequence)), default=-1)
        for index, step in enumerate(steps):
            if isinstance(step, Measure):
                yield Measure(int(self.layout[step.qubit]))
            elif isinstance(step, GqspSequence):
                yield from self._sequence(step)
            else:
                if opened and opened[-1][0].inverse is step:
                    leg = opened.pop()[1].mirror
                elif index == 0:
                    # |0...0> is the same in any layout, so the first block can be routed backwards.
                    leg = self._leg(step.inverse, closed=False).mirror
                    self.start = leg.start
                else:
                    undone = _is_undone(steps, index, opened[-1][0] if opened else None)
                    free = undone or (index > last and not opened and step.part == "evolution")
                    leg = self._leg(step, closed=not free)
                    opened += [(step, leg)] * undone
                self.layout = leg.end
                yield leg.block

    def _sequence(self, sequence: GqspSequence) -> Iterator[Block | Turns]:
        leg = self._leg(sequence.block, closed=False)
        sites = int(leg.start[sequence.ancilla]), int(leg.end[sequence.ancilla])
        if leg.block not in self.splits:
            # What the ancilla's rotation commutes with cancels between B and B†.
            core, _ = _split_off(leg.block.gates, sites[1])
            core, head = _split_off(core[::-1], sites[0])
            first, rest = (replace(leg.block, gates=g[::-1], inverse_of=None) for g in (head, core))
            self.splits[leg.block] = first, rest
        opening, block = self.splits[leg.block]
        yield from (opening, Turns(block, sites, sequence.rotations), opening.inverse)

    def _leg(self, block: Block, *, closed: bool) -> Leg:
        key = block, self.layout.tobytes(), closed
        if key not in self.legs:
            interactions = Interactions.of(block.gates, fractional=self.fractional)
            leg = self._written(block, interactions, self._route(interactions, closed), closed)
            self._remember(block, leg, closed=closed)
        return self.legs[key]

    def _remember(self, block: Block, leg: Leg, *, closed: bool) -> None:
        self.legs[block, leg.start.tobytes(), closed] = leg
        self.legs[block.inverse, leg.end.tobytes(), closed] = leg.mirror

    def _route(self, interactions: Interactions, closed: bool) -> Route:
        """Blocks that differ only in their angles, as reflections do, share one search."""
        goal = self.layout if closed else FREE
        key = _shape(interactions, self.layout, goal)
        if key not in self.routes:
            searches = _WORK / search_work(interactions, len(self.layout))
            trials = int(np.clip(searches, 1, _TRIALS))
            width = int(np.clip(searches / trials, 1, _WIDTH))
            found = (
                find_route(
                    interactions,
                    self.region,
                    self.layout,
                    self.rng,
                    width=width,
                    waiting=self.waiting,
                    goal=goal,
                )
                for _ in range(trials)
            )
            self.routes[key] = min(found, key=lambda route: route.cost)
        return self.routes[key]

    def _written(
        self, block: Block, interactions: Interactions, route: Route, closed: bool = False
    ) -> Leg:
        gates = routed_gates(interactions, route)
        if closed:
            gates += permutation_gates(self.region, route.end, route.start)
        routed = Block(block.name, block.part, resynthesised(gates))
        return Leg(routed, route.start, route.start if closed else route.end)


def _shape(interactions: Interactions, start: np.ndarray, goal: np.ndarray) -> tuple[bytes, ...]:
    return tuple(each.tobytes() for each in (interactions.pairs, interactions.groups, start, goal))


def _is_undone(steps: tuple[Step, ...], index: int, enclosing: Block | None) -> bool:
    """Whether a block's inverse comes before the next sequence, and nests in any open pair."""
    block = steps[index]
    for later in map(steps.__getitem__, range(index + 1, len(steps))):
        if isinstance(later, GqspSequence) or later is block:
            break
        if isinstance(later, Block):
            if later.inverse is block:
                return True
            if later.inverse is enclosing:
                break
    return False


def _split_off(gates: tuple[Gate, ...], site: int) -> tuple[tuple[Gate, ...], tuple[Gate, ...]]:
    """The gates that lead up to the last one on ``site``, and those that can all come after."""
    reached = {site}
    before, after = [], []
    for gate in reversed(gates):
        if reached.isdisjoint(gate.qubits):
            after.append(gate)
        else:
            reached.update(gate.qubits)
            before.append(gate)
    return tuple(before[::-1]), tuple(after[::-1])
