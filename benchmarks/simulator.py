"""The fast engine beside Aer, on the same circuits, threads and precision.

Aer's time runs from ``AerSimulator.run`` to its result, on circuits that are already built. Its
core is the part that Aer itself counts as simulation, after it has read the circuit. The fast
engine's time is the whole call on a freshly loaded program, gate fusion included. None includes
importing libraries or Numba's one-time compile. The difference is the norm of that between the two
states, or that between the success probabilities if it is larger.
"""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import table, timed
from qss_compiler import api
from qss_compiler.circuits.counts import block_uses, count_gates
from qss_compiler.circuits.program import Program
from qss_compiler.engine.machine import threads
from qss_compiler.simulation.aer import Clock, run_aer
from qss_compiler.simulation.fast import run_fast
from qss_compiler.simulation.verification import verify
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.folder import load, save

BESIDE_AER = (
    ("ising:18", {"infidelity": 0.187}),
    ("ising:8", {"recipe": "paper", "p_star": 0.15}),
)
BEYOND_AER = ("ising:12", {"recipe": "paper", "p_star": 0.024822})


def main() -> None:
    verify(_compiled("ising:14", {"method": "measure", "infidelity": 0.3}))  # Loads the kernels.
    table(
        f"Fast engine and Aer ({threads()} threads, double precision)",
        [
            "Circuit",
            "Gates",
            "Aer, s",
            "Fast, s",
            "Ratio",
            "Ratio to Aer's core",
            "Difference",
            "Peak, MB",
            "Peak, statevectors",
        ],
        (_beside_aer(*case) for case in BESIDE_AER),
    )
    table(
        "A circuit too long for Aer: simulation and reference",
        ["Circuit", "Blocks", "Gates", "Seconds", "Infidelity", "Success probability"],
        _beyond_aer(),
    )


def _compiled(model: str, options: dict) -> Compiled:
    return api.compile(api.make_problem(model, "r", center=0, width=1), **options)


def _fresh(compiled: Compiled) -> Compiled:
    """A copy that shares no cached work with the planner, as ``qss verify`` would load it."""
    with tempfile.TemporaryDirectory() as folder:
        save(compiled, Path(folder) / "circuit")
        return load(Path(folder) / "circuit")


def _name(model: str, options: dict) -> str:
    flags = (f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    return f"`{model} {' '.join(flags)}`"


def _beside_aer(model: str, options: dict) -> list[object]:
    compiled = _compiled(model, options)
    program = _fresh(compiled).program
    ours, our_seconds = timed(lambda: run_fast(program))
    clock = Clock()
    theirs = run_aer(program, {"max_parallel_threads": threads()}, clock=clock)
    difference = max(
        float(np.linalg.norm(ours.state - theirs.state)),
        abs(ours.success_probability - theirs.success_probability),
    )
    peak = _peak(_fresh(compiled).program)
    return [
        _name(model, options),
        sum(count_gates(program)),
        clock.run,
        our_seconds,
        clock.run / our_seconds,
        clock.core / our_seconds,
        difference,
        peak / 1e6,
        peak / (16 << program.num_qubits),
    ]


def _peak(program: Program) -> int:
    """The most bytes that the fast engine holds at once."""
    tracemalloc.start()
    try:
        run_fast(program)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _beyond_aer() -> Iterator[list[object]]:
    compiled = _fresh(_compiled(*BEYOND_AER))
    result, seconds = timed(lambda: verify(compiled))
    uses = block_uses(compiled.program)
    yield [
        _name(*BEYOND_AER),
        sum(count for block, count in uses.items() if block.part == "evolution"),
        sum(count_gates(compiled.program)),
        seconds,
        result["infidelity"],
        result["success_probability"],
    ]


if __name__ == "__main__":
    main()
