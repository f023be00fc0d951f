"""Simulation of a program's own gates and angles, with the work on each block done once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from qss_compiler import progress
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program, Step
from qss_compiler.engine.choice import Passes, passes
from qss_compiler.engine.factors import Factors, factorised
from qss_compiler.engine.fusion import fuse
from qss_compiler.engine.layers import layered
from qss_compiler.engine.machine import aligned_zeros, two_cores
from qss_compiler.gates import Gate, u_matrices
from qss_compiler.simulation.capacity import check_simulable
from qss_compiler.simulation.outcome import Outcome

_EMPTY = 1e-27
"""A part of the state with less than this share of its weight holds only rounding errors."""

_STRETCH_SECONDS = 0.05
"""About how long the two cores work between progress reports, when they need not meet."""

_CALLS = 4
"""About how many polynomials of one block are asked for, to share the cost of setting up."""


def run_fast(program: Program) -> Outcome:
    """Simulate the program's gates, with exact post-selection after each measurement."""
    check_simulable(program)
    vector = aligned_zeros(1 << program.num_qubits)
    vector[0] = 1
    uses: Counter[Block] = Counter()
    for step in program.steps:
        if isinstance(step, GqspSequence):
            uses[step.block] += 2 * step.degree
    repeats = Counter(step for step in program.steps if isinstance(step, Block))
    ready: dict[Block, Passes] = {}
    with progress.task("Simulating", sum(map(_work, program.steps))) as advance:
        for step in program.steps:
            if isinstance(step, Measure):
                vector.reshape(-1, 2, 1 << step.qubit)[:, 1] = 0
            elif isinstance(step, Block):
                qubits = tuple(sorted({*range(program.num_system), *step.qubits}))
                if step not in ready:
                    ready[step] = _block_passes(step, qubits, repeats[step])
                for part, _ in _parts(vector, qubits):
                    ready[step](part)
                repeats[step] -= 1
                if not repeats[step]:
                    del ready[step]
                advance(_work(step))
            else:
                others = {*range(program.num_system), *step.block.qubits} - {step.ancilla}
                qubits = tuple(sorted(others))
                factors = factorised(step.block, step.ancilla, qubits, uses[step.block])
                for part, share in _parts(vector, (*qubits, step.ancilla)):
                    for blocks in _run_sequence(step, factors, part.reshape(2, -1)):
                        advance(share * blocks * len(step.block.gates))
    return Outcome.of(vector, program.num_system)


def _work(step: Step) -> int:
    if isinstance(step, GqspSequence):
        return 2 * step.degree * len(step.block.gates)
    return len(step.gates) if isinstance(step, Block) else 0


def _block_passes(block: Block, qubits: tuple[int, ...], uses: int) -> Passes:
    places = {qubit: place for place, qubit in enumerate(qubits)}
    gates = (Gate(name, tuple(places[q] for q in on), params) for name, on, params in block.gates)
    return passes(layered(fuse(gates)), len(qubits), uses)


def _parts(vector: np.ndarray, qubits: tuple[int, ...]) -> Iterator[tuple[np.ndarray, float]]:
    """A vector on just ``qubits`` for each setting of the others, and its share of the work.

    Changes to it are kept. Empty ones are skipped, so that a clean work qubit costs nothing.
    """
    num_qubits = len(vector).bit_length() - 1
    if qubits == tuple(range(num_qubits)):
        yield vector, 1.0
        return
    idle = [qubit for qubit in range(num_qubits) if qubit not in qubits]
    grid = vector.reshape((2,) * num_qubits).T.transpose(*qubits, *idle).T
    views = [grid[setting] for setting in np.ndindex((2,) * len(idle))]
    weights = [_weight(view) for view in views]
    floor = _EMPTY * sum(weights)
    views = [view for view, weight in zip(views, weights, strict=True) if weight > floor]
    for view in views:
        part = np.ascontiguousarray(view)
        yield part.reshape(-1), 1 / len(views)
        if part is not view:
            view[...] = part


def _weight(amplitudes: np.ndarray) -> float:
    # Not by BLAS, whose threads would go on spinning on the core that the kernels need next.
    doubles = amplitudes.ravel().view(float)
    return float(np.einsum("i,i", doubles, doubles))


def _run_sequence(sequence: GqspSequence, factors: Factors, pair: np.ndarray) -> Iterator[int]:
    """Apply the sequence to the ancilla's two branches, and yield counts of the blocks done."""
    rotations = u_matrices(sequence.rotations)
    branches = tuple(pair)

    def job(sides: tuple[Passes, Passes], bit: int) -> None:
        sides[bit](branches[bit])

    forward, backward = partial(job, factors.forward), partial(job, factors.backward)
    with two_cores(factors.seconds) as both:
        both(partial(job, (factors.enter, factors.enter)))
        factors.mix(pair, rotations[0])
        for index in range(1, len(rotations), 2):
            both(forward)
            factors.mix(pair, rotations[index])
            both(backward)
            factors.mix(pair, rotations[index + 1])
            yield 2
        both(partial(job, (factors.leave, factors.leave)))


def apply_polynomial(
    block: Block, num_system: int, coefficients: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """The sum of coefficients[d + k] U^k state over k = -d..d.

    Here ``block`` is |0><0| B_0 + |1><1| B_1 on the ancilla, qubit ``num_system``, and
    U = B_1† B_0. The work on a block is kept for as long as the block lives.
    """
    coefficients = np.asarray(coefficients, dtype=complex)
    if len(coefficients) % 2 == 0:
        raise ValueError("Powers -d to d need an odd number of coefficients.")
    degree = len(coefficients) // 2
    factors = factorised(block, num_system, tuple(range(num_system)), 2 * degree * _CALLS)
    powers, totals = aligned_zeros(2, 1 << num_system), aligned_zeros(2, 1 << num_system)
    powers[0] = state
    factors.enter(powers[0])
    if factors.eigenphases is not None:
        result = powers[0] * _series(coefficients, factors.eigenphases)
        factors.leave(result)
        return result
    powers[1] = powers[0]
    factors.add_scaled(totals[0], coefficients[degree], powers[0])

    def climb(exponents: range, side: int) -> None:
        first, second = factors.forward[side], factors.backward[1 - side]
        power, total, sign = powers[side], totals[side], -1 if side else 1
        for exponent in exponents:
            first(power)
            second(power)
            factors.add_scaled(total, coefficients[degree + sign * exponent], power)

    stride = math.ceil(_STRETCH_SECONDS / (2 * factors.seconds + 1e-5))
    # These jobs are long, so it is enough that each call outlasts a turn at the interpreter's lock.
    with two_cores(8 * factors.seconds) as both, progress.task("Filtering", degree) as advance:
        for start in range(1, degree + 1, stride):
            exponents = range(start, min(start + stride, degree + 1))
            both(partial(climb, exponents))
            advance(len(exponents))
    totals[0] += totals[1]
    factors.leave(totals[0])
    return totals[0].copy()


def power_overlaps(
    block: Block, num_system: int, degree: int, state: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """<state|U^k|state> for k = 0..2d, and <other|U^k|state> for k = -d..d.

    U is that of :func:`apply_polynomial`, and the work is that of a polynomial of degree d.
    """
    factors = factorised(block, num_system, tuple(range(num_system)), 2 * degree * _CALLS)
    up, down, bra = aligned_zeros(3, 1 << num_system)
    up[:], bra[:] = state, other
    factors.enter(up)
    factors.enter(bra)
    down[:] = up
    turns = None if factors.eigenphases is None else np.exp(1j * factors.eigenphases)

    def climb(side: int) -> None:
        power = down if side else up
        if turns is None:
            factors.forward[side](power)
            factors.backward[1 - side](power)
        else:
            power *= turns.conj() if side else turns

    own, crossed = [np.vdot(up, up)], [np.vdot(bra, up)]
    with two_cores(2 * factors.seconds) as both:
        for _ in progress.track(range(degree), "Filtering"):
            before = down.copy()
            both(climb)
            own += [np.vdot(before, up), np.vdot(down, up)]
            crossed = [np.vdot(bra, down), *crossed, np.vdot(bra, up)]
    return np.array(own), np.array(crossed)


def _series(coefficients: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The sum of coefficients[d + k] exp(i k phase), with k split into a coarse and a fine part."""
    width = math.isqrt(len(coefficients)) + 1
    grid = np.pad(coefficients, (0, width**2 - len(coefficients))).reshape(width, width)
    fine = np.arange(width)
    coarse = width * fine - len(coefficients) // 2
    inner = grid @ np.exp(1j * np.outer(fine, phases))
    return (np.exp(1j * np.outer(coarse, phases)) * inner).sum(axis=0)
