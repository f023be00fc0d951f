"""The circuit for one pair of windows, and the term of the decomposition that it gives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qss_compiler.analysis.decomposition import shadows
from qss_compiler.analysis.elements.register import joint_problem
from qss_compiler.analysis.shots import generator, simulated
from qss_compiler.errors import option
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.methods.resolution import resolution_plan
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.simulation.capacity import HOUR, check_simulable


@dataclass(frozen=True)
class PairJob:
    """One circuit of a decomposition. It has a register unless the two centres are equal."""

    name: str
    problem: Problem
    polynomial: Polynomial
    centers: tuple[float, float]
    region: tuple[int, ...]
    shots: int | None = None
    seed: int = 0

    @property
    def register(self) -> bool:
        return self.centers[0] != self.centers[1]

    @property
    def qubits(self) -> tuple[int, ...]:
        """Those that are read: the region's, and then the register."""
        return self.region + (self.problem.num_qubits,) * self.register

    def circuit(self) -> tuple[Problem, Plan]:
        first, second = self.centers
        problem = replace(self.problem, window=Window(first, self.problem.window.width))
        problem = joint_problem(problem, second) if self.register else problem
        return problem, resolution_plan(self.polynomial.reshaped(center=first))


def run_pair(job: PairJob) -> dict[str, Any]:
    """Simulate the circuit. Its blocks are left at the filter's own scale."""
    program = assemble(*job.circuit())
    way = option("export", python="export_decomposition")
    check_simulable(
        program, HOUR, f"Write the circuits with {way}, or use a larger {option('width')}."
    )
    outcome = simulated(program)
    rows = shadows.by_region(outcome.state, job.qubits)
    density = outcome.success_probability * (rows @ rows.conj().T)
    if job.shots is None:
        half = len(density) // 2
        blocks = (2 * density[:half, half:] if job.register else density)[None]
    else:
        table = shadows.chances(density, register=job.register)
        tables = shadows.sampled_tables(table, job.shots, generator(job.seed, job.name))
        blocks = shadows.shadow_blocks(tables, register=job.register)
    return {"real": blocks.real.tolist(), "imaginary": blocks.imag.tolist()}


def pair_blocks(result: dict[str, Any]) -> np.ndarray:
    return np.array(result["real"]) + 1j * np.array(result["imaginary"])


def all_blocks(terms: Iterable[tuple[tuple[int, int], np.ndarray]], count: int) -> np.ndarray:
    """A dataset's blocks, from those on and above the diagonal."""
    found = dict(terms)
    batches, side, _ = found[0, 0].shape
    blocks = np.zeros((batches, count, count, side, side), complex)
    for (first, second), block in found.items():
        blocks[:, second, first] = block.conj().mT
        blocks[:, first, second] = block
    return blocks
