"""A window's weight p_A, estimated from shots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from decimal import ROUND_DOWN, Context
from functools import partial
from pathlib import Path
from typing import Any

from qss_compiler.analysis.batch.export import (
    Destination,
    finished_job,
    own_circuit,
    write_circuits,
)
from qss_compiler.analysis.batch.runs import Run, recorded
from qss_compiler.analysis.shots import generator, simulated
from qss_compiler.analysis.weights.circuits import (
    SIDES,
    Bracket,
    Calibration,
    bracket,
    circuit_name,
)
from qss_compiler.analysis.weights.intervals import Tally, probability
from qss_compiler.checks import MAX_SHOTS, between, whole
from qss_compiler.circuits.counts import count_gates
from qss_compiler.hardware.execution.statistics import accepted
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.methods.resolution import TROTTER_ERROR
from qss_compiler.planning.report import built
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.simulation.capacity import HOUR, check_simulable
from qss_compiler.spectra.reference import Reference, reference_fits
from qss_compiler.storage.serialise import problem_body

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
) -> dict[str, Any]:
    """Estimate p_A from shots of simulated circuits. It returns what ``qss weight --json`` prints.

    Args:
        method: "measure" samples the filter, and "amplitude" adds circuits with Grover rounds.
        rounds: The most rounds of those. Default: 8.
        shots: Shots of each circuit.
        confidence: The least probability that the interval holds p_A.
        resolution: The width of a filter's edges, as an energy. Default: W / 10.
        trotter_error: The infidelity that Trotter steps may add, by the planner's model.
        seed: Seed of the shots.
    """
    shots, confidence = whole("shots", shots, 1, MAX_SHOTS), _checked(confidence)
    design = bracket(
        problem, method=method, rounds=rounds, resolution=resolution, trotter_error=trotter_error
    )
    longest = assemble(problem, design.plans[circuit_name("outer", design.rounds[-1])], solve=False)
    check_simulable(longest, HOUR, "Write the circuits with --out, or use a larger --resolution.")
    rows = {}
    for name, plan in track(design.plans.items(), "Sampling", len(design.plans)):
        rng, program = generator(seed, name), assemble(problem, plan)
        passed = int(rng.binomial(shots, simulated(program).success_probability))
        rows[name] = count_gates(program).two_qubit, Tally(plan.amplification.rounds, shots, passed)
    about = {"method": method, "resolution": design.resolution}
    return _result(problem, about, design.calibration, rows, confidence)


def export(design: Bracket, destination: Destination) -> dict[str, Any]:
    """Write each circuit to a folder of its own, with what is needed to read their counts."""
    inner = design.plans[circuit_name("inner", 0)].stages[0].polynomial
    request = {
        "problem": problem_body(design.problem),
        "method": design.method,
        "resolution": design.resolution,
        "rounds": design.rounds,
        "filter": [inner.tau, inner.degree, asdict(inner.formula)],
        "backend": destination.device,
    }
    run = Run(destination.folder, "weight", request, asdict(design.calibration))
    builders = {name: partial(built, design.problem, plan) for name, plan in design.plans.items()}
    return write_circuits(builders, run, destination)


def collected_weight(folder: Path, *, confidence: float = 0.95) -> dict[str, Any]:
    """The estimate from the latest job of each circuit that :func:`export` wrote."""
    confidence = _checked(confidence)
    with recorded(folder, "weight", "qss weight --out") as record:
        calibration = Calibration(**{key: float(value) for key, value in record["notes"].items()})
        about = {key: record["request"][key] for key in ("method", "resolution")}
        digest = record["sha256"]
        powers = [int(count) for count in record["request"]["rounds"]]
    rows = {}
    for name, count in ((circuit_name(side, k), k) for side in SIDES for k in powers):
        compiled = own_circuit(folder / name, digest)
        counts = finished_job(folder / name).counts or []
        shots = sum(sum(each.values()) for each in counts)
        passed = sum(accepted(each).total() for each in counts)
        rows[name] = compiled.report["gates"]["two_qubit"], Tally(count, shots, passed)
    return _result(compiled.problem, about, calibration, rows, confidence)


def _checked(confidence: float) -> float:
    return between("confidence", confidence, 0.5, 1 - 1e-9)


def _result(
    problem: Problem,
    about: Mapping[str, Any],
    calibration: Calibration,
    rows: Mapping[str, tuple[int, Tally]],
    confidence: float,
) -> dict[str, Any]:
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
            "shorter ones: --method measure, fewer --rounds or a larger --resolution."
        )
    if not low:
        warnings.append(
            "The weight can't be told from 0, so there is no --p-star. If the window is not empty, "
            "use more --shots, --method amplitude or a smaller --resolution."
        )
    return {
        "weight": weight,
        "interval": [min(low, weight), max(high, weight)],
        "confidence": confidence,
        "bias": max(abs(weight - end) for end in ends),
        "p_star": float(Context(3, ROUND_DOWN).create_decimal(min(low, weight))) or None,
        "reference": float(Reference(problem).weight) if reference_fits(problem) else None,
        **about,
        "passed": {
            side: {"value": found.value, "interval": [found.low, found.high]}
            for side, found in zip(SIDES, (inner, outer), strict=True)
        },
        "circuits": [
            {"name": name, "two_qubit": two_qubit, **tally._asdict()}
            for name, (two_qubit, tally) in rows.items()
        ],
        "basis": _BASIS,
        "warnings": warnings,
    }
