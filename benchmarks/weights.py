"""What the circuits for weights and decompositions cost, and how well the echo method covers.

CX counts are exact. True weights come from the exact spectrum.
"""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import qss_compiler as qss
from benchmarks.harness import table
from qss_compiler.analysis import collect_weight, window_weight
from qss_compiler.analysis.decomposition.splitting import SKIP, pair_jobs
from qss_compiler.analysis.decomposition.tiling import soft_tiles
from qss_compiler.analysis.weights.circuits import bracket
from qss_compiler.circuits.counts import count_gates
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.simulators import Simulator
from qss_compiler.planning.stages.filters import Filter
from qss_compiler.planning.stepping import TROTTER_ERROR
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.spectra.sources.choice import spectral_density

SMALL = (
    ("ising:8", "r", -3, 2),
    ("ising:12", "r", -3, 2),
    ("heisenberg:8", "neel", -8, 3),
    ("pxp:8", "neel", 1.3, 1),
)
LARGE = (("ising:30", "r", -6, 6),)
SHOTS, SEEDS, WINDOWS = 20_000, 10, 20


def problems(cases: tuple[tuple[str, str, float, float], ...]) -> Iterator[tuple[str, Problem]]:
    for model, state, center, width in cases:
        name = f"`{model}`, `{state}`, {center:g}, {width:g}"
        yield name, qss.make_problem(model, state, center=center, width=width)


def two_qubit(problem: Problem, plan: Plan) -> int:
    return count_gates(assemble(problem, plan, solve=False)).two_qubit


def filter_costs(problem: Problem) -> tuple[list[int], float | None]:
    """The longest circuit of each workflow, and the width of measure's interval from bias alone."""
    design, width = bracket(problem, method="amplitude"), None
    edge = problem.window.width / 4
    tiles = soft_tiles(problem, edge=edge, skip=SKIP, trotter_error=TROTTER_ERROR)
    counts = [two_qubit(problem, design.plans[name]) for name in ("outer-0", "outer-8")]
    counts.append(two_qubit(*pair_jobs(problem, tiles, (0,))["0-1"].circuit()))
    if problem.num_qubits <= 16:
        stages = (design.plans[name].stages[0] for name in ("inner-0", "outer-0"))
        inner, outer = (
            Simulator(problem).trial([Filter(s.polynomial)]).survival[0] for s in stages
        )
        width = design.calibration.highest(outer) - design.calibration.lowest(inner)
    return counts, width


def costs() -> Iterator[list[object]]:
    for name, problem in problems(SMALL + LARGE):
        counts, width = filter_costs(problem)
        yield [name, *counts, width]


def echoes(saved: Path) -> Iterator[list[object]]:
    for name, problem in problems(SMALL):
        density = spectral_density(problem.hamiltonian, problem.state, resolution=1e-3)
        rng, width = np.random.default_rng(0), problem.window.width
        widths, own, others = [], 0, 0
        for seed in range(SEEDS):
            result = window_weight(problem, method="echo", shots=SHOTS, seed=seed, csv=saved)
            low, high = result["interval"]
            widths.append(high - low)
            own += low <= density.weight(problem.window) <= high
            for center in rng.uniform(*density.span(1e-3), WINDOWS).tolist():
                low, high = collect_weight(saved, center=center, width=width)["interval"]
                others += low <= density.weight(Window(center, width)) <= high
        counts = [row["two_qubit"] for row in result["circuits"]]
        yield [
            name,
            len(counts),
            max(counts),
            round(np.average(counts, weights=[row["shots"] for row in result["circuits"]])),
            density.weight(problem.window),
            statistics.fmean(widths),
            f"{own} of {SEEDS}",
            f"{others} of {SEEDS * WINDOWS}",
        ]


def main() -> None:
    case = "Model, state, centre, width"
    table(
        "CX in the longest circuit",
        [case, "`measure`", "`amplitude`", "`decompose`", "Width of `measure`'s bias"],
        costs(),
    )
    header = [case, "Circuits", "Most CX", "Mean CX a shot", "True weight", "Mean width"]
    with TemporaryDirectory() as folder:
        table(
            f"The echo method, with a mean of {SHOTS:,} shots and 95% intervals",
            [*header, "Covered", "Other windows covered"],
            echoes(Path(folder) / "amplitudes.csv"),
        )


if __name__ == "__main__":
    main()
