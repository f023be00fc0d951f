"""A copy of the ancilla on a borrowed qubit, so that two halves of a block run at once.

A block uses the ancilla only as a control, and each of those gates waits for the last. One CX makes
a second control before the block, and another clears it afterwards.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from qss_compiler.circuits.program import Block, GqspSequence, Program, Step
from qss_compiler.gates import cx
from qss_compiler.hardware.routing.interactions import Interactions
from qss_compiler.hardware.routing.region import pair_weights, strongest_path


def with_spread_control(program: Program, main: Block) -> Program:
    """The same circuit with one more qubit, which is |0> between blocks.

    The system is cut in the middle of the path along which ``main`` couples it.
    """
    ancilla, copy = program.num_system, program.num_qubits
    weights = pair_weights(Interactions.of(main.gates, fractional=False), copy)
    far = set(strongest_path(weights, list(range(ancilla)))[ancilla // 2 :])

    @cache
    def spread(block: Block) -> Block:
        if block.inverse_of:
            return spread(block.inverse_of).inverse
        if block.part != "evolution" or not _only_controls(block, ancilla):
            return block
        gates = (
            cx(copy, gate.qubits[1])
            if gate.qubits[0] == ancilla and gate.qubits[-1] in far
            else gate
            for gate in block.gates
        )
        return replace(block, gates=(cx(ancilla, copy), *gates, cx(ancilla, copy)))

    def changed(step: Step) -> Step:
        if isinstance(step, GqspSequence):
            return replace(step, block=spread(step.block), inverse_of=None)
        return spread(step) if isinstance(step, Block) else step

    return Program(copy + 1, program.num_system, tuple(map(changed, program.steps)))


def _only_controls(block: Block, ancilla: int) -> bool:
    own = [gate for gate in block.gates if ancilla in gate.qubits]
    return bool(own) and all(gate.name != "u" and gate.qubits[0] == ancilla for gate in own)
