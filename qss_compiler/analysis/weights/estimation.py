"""A window's weight p_A, estimated from shots."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from decimal import ROUND_DOWN, Context
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qss_compiler.analysis.batch.export import (
    finished_job,
    own_circuit,
    write_circuits,
)
from qss_compiler.analysis.batch.runs import Run, recorded
from qss_compiler.analysis.shots import generator, simulated
from qss_compiler.analysis.weights.circuits import (
    SIDES,
    Calibration,
    bracket,
    circuit_name,
)
from qss_compiler.analysis.weights.intervals import Tally, probability
from qss_compiler.checks import MAX_SHOTS, between, whole
from qss_compiler.circuits.counts import count_gates
from qss_compiler.errors import option
from qss_compiler.hardware.choice import Routing
from qss_compiler.hardware.execution.statistics import accepted
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.methods.resolution import TROTTER_ERROR
from qss_compiler.planning.report import built
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.result_types import WeightResult, WrittenCircuits
from qss_compiler.simulation.capacity import HOUR, check_simulable
from qss_compiler.spectra.reference import Reference, reference_fits
from qss_compiler.storage.serialise import problem_body

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_BAD_FIT = 1e-4
_BASIS = {
    "weight": "sampled",
    "interval": "sampled, and widened by the bias, whose Trotter part is a model estimate",
    "bias": "sampled bound",
    "reference": "simulated, from the spectrum",
    "two_qubit": "exact count",
}


def window_weight(
    problem: Problem,
    *,
    method: str = "measure",
    rounds: int | None = None,
    shots: int = 4096,
    confidence: float = 0.95,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
    seed: int = 0,
) -> WeightResult:
    """Estimate p_A from shots of simulated circuits.

    Args:
        problem: What ``make_problem`` returned.
        method: "measure" samples the filter, and "amplitude" adds circuits with Grover rounds.
        rounds: The most rounds of those. Default: 8.
        shots: Shots of each circuit.
        confidence: The least probability that the interval holds p_A.
        resolution: The width of a filter's edges, as an energy. Default: W / 10.
        trotter_error: The infidelity that Trotter steps may add, by the planner's model.
        seed: Seed of the shots.

    Returns:
        The ``weight``, its ``interval``, and a ``p_star`` for the planner.

    Raises:
        QssError: If an option is out of range, or the circuits are too large to simulate.
    """
    shots, confidence = whole("shots", shots, 1, MAX_SHOTS), _checked(confidence)
    design = bracket(
        problem, method=method, rounds=rounds, resolution=resolution, trotter_error=trotter_error
    )
    longest = assemble(problem, design.plans[circuit_name("outer", design.rounds[-1])], solve=False)
    way = option("out", python="export_weight")
    check_simulable(
        longest, HOUR, f"Write the circuits with {way}, or use a larger {option('resolution')}."
    )
    rows = {}
    for name, plan in track(design.plans.items(), "Sampling", len(design.plans)):
        rng, program = generator(seed, name), assemble(problem, plan)
        passed = int(rng.binomial(shots, simulated(program).success_probability))
        rows[name] = count_gates(program).two_qubit, Tally(plan.amplification.rounds, shots, passed)
    return _result(problem, method, design.resolution, design.calibration, rows, confidence)


def export_weight(
    problem: Problem,
    out: str | os.PathLike[str],
    *,
    method: str = "measure",
    rounds: int | None = None,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
    backend: str | BackendV2 | None = None,
    fractional: bool = False,
    seed: int = 0,
) -> WrittenCircuits:
    """Write the circuits of :func:`window_weight`, each to a folder that ``submit`` takes.

    Args:
        problem: What ``make_problem`` returned.
        out: The folder for those folders. A run that was cut short there is resumed.
        method: "measure" samples the filter, and "amplitude" adds circuits with Grover rounds.
        rounds: The most rounds of those. Default: 8.
        resolution: The width of a filter's edges, as an energy. Default: W / 10.
        trotter_error: The infidelity that Trotter steps may add, by the planner's model.
        backend: A device's name or a ``BackendV2``, to route them for.
        fractional: Whether to route with its fractional gates.
        seed: Seed of the routing.

    Returns:
        The ``circuits``, each with the ``name`` of its folder in ``out``.

    Raises:
        QssError: If an option is out of range, or ``out`` holds anything else.
    """
    routing = Routing(backend, fractional, seed)
    design = bracket(
        problem, method=method, rounds=rounds, resolution=resolution, trotter_error=trotter_error
    )
    inner = design.plans[circuit_name("inner", 0)].stages[0].polynomial
    request = {
        "problem": problem_body(design.problem),
        "method": design.method,
        "resolution": design.resolution,
        "rounds": design.rounds,
        "filter": [inner.tau, inner.degree, asdict(inner.formula)],
        "backend": routing.request,
    }
    run = Run(out, "weight", request, asdict(design.calibration))
    builders = {name: partial(built, design.problem, plan) for name, plan in design.plans.items()}
    return write_circuits(builders, run, run.folder, routing)


def collect_weight(folder: str | os.PathLike[str], *, confidence: float = 0.95) -> WeightResult:
    """Estimate p_A from the latest job of each circuit that :func:`export_weight` wrote.

    Args:
        folder: That call's ``out``.
        confidence: The least probability that the interval holds p_A.

    Returns:
        The same as :func:`window_weight`.

    Raises:
        QssError: If it is no such folder, or a circuit has no finished job.
    """
    folder, confidence = Path(folder), _checked(confidence)
    with recorded(folder, "weight", "qss weight --out") as record:
        calibration = Calibration(**{key: float(value) for key, value in record["notes"].items()})
        method, resolution = record["request"]["method"], record["request"]["resolution"]
        digest = record["sha256"]
        powers = [int(count) for count in record["request"]["rounds"]]
    rows = {}
    for name, count in ((circuit_name(side, k), k) for side in SIDES for k in powers):
        compiled = own_circuit(folder / name, digest)
        counts = finished_job(folder / name).counts or []
        shots = sum(sum(each.values()) for each in counts)
        passed = sum(accepted(each).total() for each in counts)
        rows[name] = compiled.report["gates"]["two_qubit"], Tally(count, shots, passed)
    return _result(compiled.problem, method, resolution, calibration, rows, confidence)


def _checked(confidence: float) -> float:
    return between("confidence", confidence, 0.5, 1 - 1e-9)


def _result(
    problem: Problem,
    method: str,
    resolution: float,
    calibration: Calibration,
    rows: Mapping[str, tuple[int, Tally]],
    confidence: float,
) -> WeightResult:
    inner, outer = (
        probability([row[1] for name, row in rows.items() if name.startswith(side)], confidence)
        for side in SIDES
    )
    weight = calibration.estimate(inner.value, outer.value)
    low, high = calibration.lowest(inner.low), calibration.highest(outer.high)
    ends = calibration.lowest(inner.value), calibration.highest(outer.value)
    warnings = []
    if low > high or min(inner.fit, outer.fit) < _BAD_FIT:
        warnings.append(
            "The counts do not fit noiseless circuits, so the interval can't be trusted. Use "
            f"shorter ones: {option('method', 'measure')}, fewer {option('rounds')} or a larger "
            f"{option('resolution')}."
        )
    if not low:
        warnings.append(
            f"The weight can't be told from 0, so there is no {option('p_star')}. If the window is "
            f"not empty, use more {option('shots')}, {option('method', 'amplitude')} or a smaller "
            f"{option('resolution')}."
        )
    return {
        "weight": weight,
        "interval": [min(low, weight), max(high, weight)],
        "confidence": confidence,
        "bias": max(abs(weight - end) for end in ends),
        "p_star": float(Context(3, ROUND_DOWN).create_decimal(min(low, weight))) or None,
        "reference": float(Reference(problem).weight) if reference_fits(problem) else None,
        "method": method,
        "resolution": resolution,
        "passed": {
            side: {"value": found.value, "interval": [found.low, found.high]}
            for side, found in zip(SIDES, (inner, outer), strict=True)
        },
        "circuits": [
            {"name": name, "two_qubit": two_qubit, "rounds": k, "shots": shots, "accepted": kept}
            for name, (two_qubit, (k, shots, kept)) in rows.items()
        ],
        "basis": dict(_BASIS),
        "warnings": warnings,
    }
