"""Simulated runs of a circuit, and seeded shots from them."""

from __future__ import annotations

import hashlib
import math
from functools import lru_cache

import numpy as np

from qss_compiler.checks import MAX_SEED, whole
from qss_compiler.circuits.program import Program
from qss_compiler.simulation.fast import run_fast
from qss_compiler.simulation.outcome import Outcome

EIGENVECTORS = {
    "X": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "Y": np.array([[1, 1j], [1, -1j]]) / math.sqrt(2),
    "Z": np.eye(2),
}
"""For each basis, the state that reads as 0 and the state that reads as 1."""


def generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the job's name, and on no other job."""
    identity = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
    return np.random.default_rng([whole("seed", seed, 0, MAX_SEED), identity])


@lru_cache(maxsize=1)
def simulated(program: Program) -> Outcome:
    """The post-selected state. The latest is kept, for a check and then a value."""
    return run_fast(program)


def sampled_counts(
    outcome: Outcome, basis: str, shots: int, rng: np.random.Generator
) -> dict[str, int]:
    """Shots in a basis, in the form of a job's counts. Failed ones have a flag of 1."""
    size, state = len(basis), outcome.state
    for qubit, letter in enumerate(reversed(basis)):
        if letter != "Z":
            state = EIGENVECTORS[letter].conj() @ state.reshape(-1, 2, 1 << qubit)
    kept = int(rng.binomial(shots, outcome.success_probability))
    counts = {f"1 {'0' * size}": shots - kept} if kept < shots else {}
    if kept:
        chances = np.abs(state.ravel()) ** 2
        drawn = rng.multinomial(kept, chances / chances.sum())
        counts |= {f"0 {bits:0{size}b}": int(drawn[bits]) for bits in np.flatnonzero(drawn)}
    return counts
