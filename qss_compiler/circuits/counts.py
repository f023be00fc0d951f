"""Exact gate counts and depth, read from a program's structure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, get_args

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Part, Program


class Counts(NamedTuple):
    two_qubit: int
    one_qubit: int


def block_uses(program: Program) -> Counter[Block]:
    """How often each distinct block runs."""
    uses: Counter[Block] = Counter()
    for step in program.steps:
        if isinstance(step, Block):
            uses[step] += 1
        elif isinstance(step, GqspSequence):
            uses[step.block] += step.degree
            uses[step.block.inverse] += step.degree
    return uses


def count_by_part(program: Program) -> dict[Part, Counts]:
    """The gates of each part of the circuit."""
    two: Counter[Part] = Counter()
    one: Counter[Part] = Counter()
    for block, uses in block_uses(program).items():
        two[block.part] += uses * block.two_qubit
        one[block.part] += uses * (len(block.gates) - block.two_qubit)
    one["ancilla_rotation"] += sum(
        len(step.rotations) for step in program.steps if isinstance(step, GqspSequence)
    )
    return {part: Counts(two[part], one[part]) for part in get_args(Part)}


def count_gates(program: Program) -> Counts:
    """The gates of the whole circuit."""
    return Counts(*map(sum, zip(*count_by_part(program).values(), strict=True)))


def two_qubit_until_failure(program: Program, survival: Sequence[float]) -> float:
    """The mean CX in a run that stops at its first failed flag, given the share that pass each."""
    shares, reached, total = iter(survival), 1.0, 0.0
    for step in program.steps:
        if isinstance(step, Measure):
            reached = next(shares)
        elif isinstance(step, Block):
            total += reached * step.two_qubit
        else:
            total += reached * 2 * step.degree * step.block.two_qubit
    return total


def depth(program: Program) -> int:
    """The longest chain of gates and measurements, as ``QuantumCircuit.depth`` counts it."""
    front = [0] * program.num_qubits
    memory = _Memory()
    for step in program.steps:
        if isinstance(step, Measure):
            front[step.qubit] += 1
        elif isinstance(step, Block):
            memory.advance(front, step)
        else:
            _advance_sequence(front, step, memory)
    return max(front)


class _Memory:
    """Blocks met again with the same skyline of qubit depths are not walked again."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Block, tuple[int, ...]], list[int]] = {}

    def advance(self, front: list[int], block: Block) -> None:
        base, skyline = _skyline(front, block.qubits)
        if (block, skyline) not in self._seen:
            level = dict(zip(block.qubits, skyline, strict=True))
            for gate in block.gates:
                first, last = gate.qubits[0], gate.qubits[-1]
                level[first] = level[last] = max(level[first], level[last]) + 1
            self._seen[block, skyline] = list(level.values())
        for qubit, height in zip(block.qubits, self._seen[block, skyline], strict=True):
            front[qubit] = base + height


def _skyline(front: list[int], qubits: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    heights = [front[qubit] for qubit in qubits]
    base = min(heights, default=0)
    return base, tuple(height - base for height in heights)


def _advance_sequence(front: list[int], sequence: GqspSequence, memory: _Memory) -> None:
    """Walk pairs of blocks until the skyline repeats, then skip the whole periods that remain."""
    qubits = tuple(sorted({*sequence.block.qubits, sequence.ancilla}))
    seen: dict[tuple[int, ...], tuple[int, int]] = {}
    front[sequence.ancilla] += 1
    remaining = sequence.degree
    while remaining:
        base, skyline = _skyline(front, qubits)
        if skyline in seen:
            remaining_then, base_then = seen[skyline]
            periods, remaining = divmod(remaining, remaining_then - remaining)
            for qubit in qubits:
                front[qubit] += periods * (base - base_then)
            seen.clear()
            continue
        seen[skyline] = remaining, base
        for block in (sequence.block, sequence.block.inverse):
            memory.advance(front, block)
            front[sequence.ancilla] += 1
        remaining -= 1
