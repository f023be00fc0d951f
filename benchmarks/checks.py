"""Whether plans meet their targets, with simulations to check them and with the local model alone.

Each problem is compiled twice, the second time with ``check_budget=0``. Both circuits' own gates
are simulated, and their outputs are put to the exact levels. Give a first and a last seed for
another draw.
"""

from __future__ import annotations

import statistics
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from typing import NamedTuple

import numpy as np

import qss_compiler as qss
from benchmarks.hard_problems import Case, case
from benchmarks.harness import table
from qss_compiler.simulation.fast import run_fast
from qss_compiler.simulation.matrix_product import run_mps, sites_for

SEEDS = range(2000, 2150)
"""The margins were set on seeds below 1050, and these had no part in that."""

_VECTOR_QUBITS, _DISTANCE = 16, 1e-3


class Result(NamedTuple):
    """``ratio`` is the worst of a true figure to its target, and ``cost`` the true objective."""

    checked_by: str | None = "refused"
    ratio: float = 0.0
    cost: float | None = None
    warned: bool = True


def output(compiled: qss.Compiled, states: list[int]) -> tuple[np.ndarray, float]:
    """The normalised output's amplitudes on these basis states, and the success probability."""
    if compiled.problem.num_qubits <= _VECTOR_QUBITS:
        outcome = run_fast(compiled.program)
        return outcome.state[states] / np.linalg.norm(outcome.state), outcome.success_probability
    found = run_mps(compiled.program, sites_for(compiled.problem.hamiltonian), _DISTANCE)
    chain = found.state

    def amplitude(state: int) -> complex:
        bits = ([state >> qubit & 1 for qubit in group] for group in chain.sites.groups)
        indices = (reduce(lambda index, bit: 2 * index + bit, each, 0) for each in bits)
        matrices = (tensor[:, index] for tensor, index in zip(chain.tensors, indices, strict=True))
        return chain.scale * reduce(np.matmul, matrices).item()

    return np.array([amplitude(state) for state in states]), found.success_probability


def result(found: Case, **options: float) -> Result:
    try:
        compiled = qss.compile(found.problem, **found.target, **options)
    except qss.QssError:
        return Result()
    levels, report = found.levels, compiled.report
    vector, success = output(compiled, levels.states)
    inside = found.problem.window.contains(levels.energies)
    # Whatever has left the basis states that psi reaches counts as leaked.
    kept, wanted = (levels.vectors.conj().T @ vector)[inside], levels.amplitudes[inside]
    errors = {
        "leakage": 1 - np.vdot(kept, kept).real,
        "infidelity": 1 - abs(np.vdot(wanted, kept)) ** 2 / np.vdot(wanted, wanted).real,
    }
    ratios = [errors[name] / found.target[name] for name in errors if name in found.target]
    ratio = max(*ratios, found.target.get("min_success", 0) / success)
    cost = report["gates"]["two_qubit"] / (1 if "optimize" in found.target else success)
    warned = len(report["warnings"]) > len(found.problem.notices)
    return Result(report["predicted"]["checked_by"], float(ratio), float(cost), warned)


def both(seed: int) -> tuple[str, Result, Result]:
    found = case(seed)
    return found.family, result(found), result(found, check_budget=0)


def rows(results: list[tuple[str, Result, Result]]) -> Iterator[tuple[object, ...]]:
    for family in (*dict.fromkeys(name for name, _, _ in results), "all"):
        pairs = [pair for name, *pair in results if family in (name, "all")]
        ratios = [local.cost / full.cost for full, local in pairs if full.cost and local.cost]
        counts = [
            count
            for side in zip(*pairs, strict=True)
            for count in (
                sum(each.ratio > 1 and not each.warned for each in side),
                sum(each.warned for each in side),
            )
        ]
        yield family, len(pairs), *counts, statistics.median(ratios), max(ratios)


def main() -> None:
    seeds = range(*map(int, sys.argv[1:])) if sys.argv[1:] else SEEDS
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(both, seeds))
    header = ["Family", "Problems", "Silent misses", "Warned or refused"]
    header += ["Local: silent misses", "Local: warned or refused", "Median cost", "Worst cost"]
    table("Plans against exact levels", header, rows(results))
    for side in (1, 2):
        print(dict(Counter(each[side].checked_by for each in results)))


if __name__ == "__main__":
    main()
