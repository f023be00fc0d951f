"""Simulation of a program's own gates on matrix-product states, with exact post-selection.

The whole program is run again with twice the bond dimension, until two runs agree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby

from qss_compiler import progress
from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.errors import QssError
from qss_compiler.gates import Gate, matrix
from qss_compiler.mps.branches import BranchedGates, Branches, summed, turned
from qss_compiler.mps.return_amplitude import BONDS, truncation_at
from qss_compiler.mps.sites import Sites, chain_sites
from qss_compiler.mps.state import MatrixProductState, Truncation
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.simulation.outcome import check_outcome
from qss_compiler.simulation.zero_phase import zero_phase

WORK = 90.0
"""The work after which no further run is begun: about a minute and a half."""

MAX_WORK = 3600.0
"""Most work in the two runs that any answer needs: about an hour."""

MAX_GATES = 5e7
"""More gates than this would pass that limit even on product states."""

CONVERGED = 0.03
"""The largest error in the state's norm, or in the success relative to itself, that is accepted."""

_ROUNDING = 1e-6
"""The relative error that the cutoffs leave in a success probability."""

PAIR_QUBITS = 8
"""Most qubits in a fused gate, of which a block keeps one for each visit to a bond."""

_TOO_LONG = (
    "Verify a smaller instance of the same problem, widen the window or loosen the target. "
    "Estimating and compiling work at any size."
)

_Item = Gate | Block | Measure | tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class MpsOutcome:
    """The result of the runs in which every measurement gave 0.

    Attributes:
        state: The system's state, normalised.
        success_probability: The probability of such a run.
        discarded: The sum of the weights that truncation dropped.
        distance: An estimate of the norm of the state's error.
        success_error: An estimate of the probability's absolute error.
    """

    state: MatrixProductState = field(repr=False)
    success_probability: float
    discarded: float
    distance: float = 1.0
    success_error: float = 1.0

    @property
    def converged(self) -> bool:
        return max(self.distance, self.success_error / self.success_probability) <= CONVERGED


def sites_for(hamiltonian: Hamiltonian) -> Sites:
    return chain_sites(hamiltonian, PAIR_QUBITS) or Sites.in_order(hamiltonian.num_qubits)


def run_mps(
    program: Program,
    sites: Sites,
    distance: float,
    work: float = WORK,
    most: float | None = None,
    hopeless: float = math.inf,
) -> MpsOutcome:
    """Simulate until the state's error is within ``distance``, or ``work`` would be passed.

    The two runs that any answer needs may take ``most``, or else ``MAX_WORK``. No more follow
    if the second discards a weight of ``hopeless``.
    """
    gates = sum(count_gates(program))
    runner, spent, best = _Runner(program, sites), 0.0, None
    for rung in range(len(BONDS)):
        truncation = truncation_at(rung)
        limit = (most or MAX_WORK) - spent if rung < 2 else 1.5 * work - spent
        found = runner.run(truncation, limit) if gates <= MAX_GATES else None
        if found is None and rung < 2:
            raise QssError(
                f"{gates:,} gates on {program.num_qubits:,} qubits are too many to simulate, even "
                f"on matrix-product states: it would take hours. {_TOO_LONG}"
            )
        if found is None:
            break
        best = _judged(found, best) if best else found
        spent += truncation.work
        exact = found.discarded < 1e-12
        if exact and not rung:
            return replace(
                found,
                distance=math.sqrt(found.discarded),
                success_error=_ROUNDING * found.success_probability,
            )
        is_futile = spent + 3 * truncation.work > work or found.discarded > hopeless
        if rung and ((best.converged and best.distance <= distance) or is_futile):
            break
    assert best is not None
    return best


def _judged(found: MpsOutcome, cruder: MpsOutcome) -> MpsOutcome:
    """An error falls at least as fast as the root of the weight discarded."""
    share = min(2 * math.sqrt(found.discarded / max(cruder.discarded, 1e-300)), 1.0)
    apart = math.sqrt(max(1 - abs(found.state.overlap(cruder.state)) ** 2, 0.0))
    success = found.success_probability
    change, lost = abs(success - cruder.success_probability), found.discarded * success
    return replace(
        found,
        distance=min(max(share * apart, math.sqrt(found.discarded)), 1.0),
        success_error=min(change + lost, 3 * math.sqrt(lost * success)) + _ROUNDING * success,
    )


class _Runner:
    """Keeps each block's fused gates from run to run."""

    def __init__(self, program: Program, sites: Sites) -> None:
        self._program, self._sites = program, sites
        self._gates = cache(lambda block: BranchedGates(block.gates, sites))
        self._phases: dict[tuple[tuple[Block, ...], int], complex | None] = {}
        self._total = sum(map(_size, self._items()))

    def run(self, truncation: Truncation, work: float) -> MpsOutcome | None:
        """None if it would take more than ``work``."""
        branches: Branches | None = {0: MatrixProductState.zeros(self._sites, truncation)}
        success, done = 1.0, 0
        with progress.task(f"Simulating at bond {truncation.bond}", self._total) as advance:
            for item in self._items():
                assert branches is not None
                if isinstance(item, Measure):
                    branches, passed = _kept(branches, 1 << item.qubit)
                    success *= passed
                    check_outcome(success, 0.0)
                elif isinstance(item, Gate):
                    branches = turned(branches, item.qubits[0], matrix(item))
                else:
                    branches = self._applied(branches, item, truncation, work)
                advance(_size(item))
                done += _size(item)
                # Early gates are the cheapest, so their pace shows soon that a run is hopeless.
                if (
                    branches is None
                    or truncation.work * min(self._total / max(done, 1), 100) > work
                ):
                    return None
        assert branches is not None
        branches, kept = _kept(branches, -1)
        check_outcome(success * kept, success * max(1 - kept - truncation.discarded, 0.0))
        return MpsOutcome(branches[0], min(success, 1.0), truncation.discarded)

    def _items(self) -> Iterator[_Item]:
        """The steps, with sequences spelt out and the blocks of each reflection together."""
        for reflects, steps in groupby(self._program.steps, _reflects):
            if reflects:
                yield tuple(step for step in steps if isinstance(step, Block))
                continue
            for step in steps:
                yield from step.items() if isinstance(step, GqspSequence) else (step,)

    def _applied(
        self,
        branches: Branches,
        item: Block | tuple[Block, ...],
        truncation: Truncation,
        work: float,
    ) -> Branches | None:
        if isinstance(item, tuple):
            touched = sum(1 << qubit for qubit in {q for block in item for q in block.qubits})
            marked = (1 << self._program.num_system) - 1
            for setting in branches:
                marked |= setting & touched
            if (item, marked) not in self._phases:
                size = self._program.num_qubits
                qubits = [qubit for qubit in range(size) if marked >> qubit & 1]
                gates = [gate for block in item for gate in block.gates]
                self._phases[item, marked] = zero_phase(gates, qubits)
            if (phase := self._phases[item, marked]) is not None:
                zeros = MatrixProductState.zeros(self._sites, truncation)
                terms = [(setting, 1 + 0j, state) for setting, state in branches.items()]
                terms += [
                    (setting, (phase - 1) * zeros.overlap(state), zeros)
                    for setting, state in branches.items()
                    if not setting & marked
                ]
                return summed(terms)
        result: Branches | None = branches
        for block in item if isinstance(item, tuple) else (item,):
            result = result and self._gates(block).run(result, work)
        return result


def _reflects(step: object) -> bool:
    return isinstance(step, Block) and step.part == "reflection"


def _size(item: _Item) -> int:
    if isinstance(item, Block):
        return len(item.gates) if item.part == "evolution" else 1
    return 1


def _kept(branches: Branches, mask: int) -> tuple[Branches, float]:
    """The branches with 0 on the masked ancillas, normalised, and their share of the weight."""
    weights = {setting: state.overlap(state).real for setting, state in branches.items()}
    kept = {setting: state for setting, state in branches.items() if not setting & mask}
    weight = sum(weights[setting] for setting in kept)
    for state in kept.values():
        state.scale /= math.sqrt(weight)
    return kept, weight / sum(weights.values()) if weight else 0.0
