"""A program as named gates that call one another, which is what every export writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.exporting.repeats import find_repeat
from qss_compiler.gates import Gate


@dataclass(frozen=True, eq=False)
class Definition:
    """A named gate.

    Attributes:
        name: An identifier that no other definition of the program has.
        qubits: The qubits that it acts on at every call, ascending.
        body: Gates and earlier definitions in time order. It can be walked more than once.
    """

    name: str
    qubits: tuple[int, ...]
    body: Iterable[Gate | Definition] = field(repr=False)


class Outline(NamedTuple):
    """A program's definitions, each after those that it calls, and its steps in time order."""

    definitions: list[Definition]
    steps: list[Definition | Measure]


@dataclass(frozen=True)
class _SequenceBody:
    """Made as it is walked, since a sequence can have millions of rotations."""

    sequence: GqspSequence
    blocks: dict[Block | GqspSequence, Definition]

    def __iter__(self) -> Iterator[Gate | Definition]:
        for item in self.sequence.items():
            if isinstance(item, Gate):
                yield item
            elif item in self.blocks:
                yield self.blocks[item]


def outline(program: Program) -> Outline:
    """Define each distinct block, sequence and repeated step once. Empty blocks are left out."""
    definitions: list[Definition] = []
    defined: dict[Block | GqspSequence, Definition] = {}
    taken: Counter[str] = Counter()
    parts: list[Block | GqspSequence] = [*program.blocks(), *program.sequences()]
    for part in parts:
        if isinstance(part, Block) and not part.gates:
            continue
        taken[part.name] += 1
        name = part.name if taken[part.name] == 1 else f"{part.name}__{taken[part.name]}"
        if isinstance(part, Block):
            definitions += _block_definitions(name, part)
        else:
            qubits = tuple(sorted({*part.block.qubits, part.ancilla}))
            definitions.append(Definition(name, qubits, _SequenceBody(part, defined)))
        defined[part] = definitions[-1]
    steps = [
        step if isinstance(step, Measure) else defined[step]
        for step in program.steps
        if isinstance(step, Measure) or step in defined
    ]
    return Outline(definitions, steps)


def _block_definitions(name: str, block: Block) -> list[Definition]:
    """The block comes last, after its step and the gates for 2, 4, 8, ... steps if it repeats."""
    gates = block.gates
    repeat = find_repeat(gates)
    if repeat is None:
        return [Definition(name, block.qubits, gates)]
    start, stop, period = repeat
    count, spare = divmod(stop - start, period)
    # The stretch ends partway through a step. That part is defined apart, and serves both.
    opening = [_define(f"{name}_step_start", gates[start : start + spare])] if spare else []
    powers = [_define(f"{name}_step", (*opening, *gates[start + spare : start + period]))]
    for exponent in range(1, count.bit_length()):
        powers.append(_define(f"{name}_steps_{2**exponent}", (powers[-1], powers[-1])))
    steps = [power for exponent, power in enumerate(powers) if count >> exponent & 1]
    whole = _define(name, (*gates[:start], *steps, *opening, *gates[stop:]))
    return [*opening, *powers, whole]


def _define(name: str, body: tuple[Gate | Definition, ...]) -> Definition:
    return Definition(name, tuple(sorted({qubit for item in body for qubit in item.qubits})), body)
