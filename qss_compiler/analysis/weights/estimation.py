"""A window's weight p_A, estimated from shots."""

from __future__ import annotations

import os
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from qss_compiler.analysis.batch.export import (
    PLANNER,
    earlier_steps,
    has_first_filters,
    write_circuits,
)
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.analysis.shots import generator, simulated
from qss_compiler.analysis.weights.circuits import bracket, circuit_name
from qss_compiler.analysis.weights.echo import echo_design
from qss_compiler.analysis.weights.echo_data import (
    echo_result,
    save_table,
)
from qss_compiler.analysis.weights.echo_runs import export_echo, sampled_echo
from qss_compiler.analysis.weights.results import (
    checked_confidence,
    filter_result,
    refuse_echo_options,
)
from qss_compiler.checks import MAX_SEED, MAX_SHOTS, one_of, whole
from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import Routing
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.report import built
from qss_compiler.planning.stepping import TROTTER_ERROR
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.result_types import WeightResult, WrittenCircuits
from qss_compiler.simulation.capacity import HOUR, check_simulable
from qss_compiler.storage.serialise import problem_body

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


def window_weight(
    problem: Problem,
    *,
    method: str = "measure",
    rounds: int | None = None,
    shots: int = 4096,
    confidence: float = 0.95,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
    check_budget: float | None = None,
    seed: int = 0,
    csv: str | os.PathLike[str] | None = None,
) -> WeightResult:
    """Estimate p_A from shots of simulated circuits.

    Args:
        problem: What ``make_problem`` returned.
        method: "measure" samples two filters, "amplitude" adds circuits with Grover rounds, and
            "echo" measures the return amplitude by Hadamard tests.
        rounds: The most Grover rounds. Default: 8.
        shots: Shots of each circuit. For "echo", their mean.
        confidence: The least probability that the interval holds p_A.
        resolution: The width of the window's soft edges. Default: W / 10, or W / 8 for "echo".
        trotter_error: The infidelity that Trotter steps may add.
        check_budget: The most work in checking those steps by simulation, as for ``compile``.
        seed: Seed of the shots.
        csv: For "echo", a file for the amplitudes, which ``collect_weight`` and ``spectrum`` read.

    Returns:
        The ``weight``, its ``interval``, and a ``p_star`` for the planner. For "echo", the
        columns of that file too, as ``amplitudes``.

    Raises:
        QssError: If an option is out of range, or the circuits are too large to simulate.
    """
    shots, confidence = whole("shots", shots, 1, MAX_SHOTS), checked_confidence(confidence)
    _check_method(method, rounds, csv)
    whole("seed", seed, 0, MAX_SEED)
    if method == "echo":
        echo = echo_design(problem, resolution, trotter_error, check_budget)
        *_, (_, _, last) = echo.tests()
        _check_size(echo.circuit(last)[1])
        table, circuits = sampled_echo(echo, shots, seed)
        if csv is not None:
            save_table(table, csv)
        result = echo_result(table, circuits, problem.window, problem, confidence)
        return {**result, "warnings": [*echo.steps.warnings, *result["warnings"]]}
    design = bracket(
        problem,
        method=method,
        rounds=rounds,
        resolution=resolution,
        trotter_error=trotter_error,
        check_budget=check_budget,
    )
    longest = design.plans[circuit_name("outer", design.rounds[-1])]
    _check_size(assemble(problem, longest, solve=False))
    circuits = []
    for name, plan in track(design.plans.items(), "Sampling", len(design.plans)):
        rng, program = generator(seed, name), assemble(problem, plan)
        circuits.append(
            {
                "name": name,
                "two_qubit": count_gates(program).two_qubit,
                "rounds": plan.amplification.rounds,
                "shots": shots,
                "accepted": int(rng.binomial(shots, simulated(program).success_probability)),
            }
        )
    known = method, design.resolution, design.calibration, design.steps.checked
    result = filter_result(problem, *known, circuits, confidence)
    return {**result, "warnings": [*design.steps.warnings, *result["warnings"]]}


def export_weight(
    problem: Problem,
    out: str | os.PathLike[str],
    *,
    method: str = "measure",
    rounds: int | None = None,
    resolution: float | None = None,
    trotter_error: float = TROTTER_ERROR,
    check_budget: float | None = None,
    backend: str | BackendV2 | None = None,
    fractional: bool = False,
    seed: int = 0,
) -> WrittenCircuits:
    """Write the circuits of :func:`window_weight`, each to a folder that ``submit`` takes.

    Args:
        problem: What ``make_problem`` returned.
        out: The folder for those folders. A run that was cut short there is resumed.
        method: "measure" samples two filters, "amplitude" adds circuits with Grover rounds, and
            "echo" measures the return amplitude by Hadamard tests.
        rounds: The most Grover rounds. Default: 8.
        resolution: The width of the window's soft edges. Default: W / 10, or W / 8 for "echo".
        trotter_error: The infidelity that Trotter steps may add.
        check_budget: The most work in checking those steps by simulation, as for ``compile``.
        backend: A device's name or a ``BackendV2``, to route them for.
        fractional: Whether to route with its fractional gates.
        seed: Seed of the routing.

    Returns:
        The ``circuits``, each with the ``name`` of its folder in ``out``.

    Raises:
        QssError: If an option is out of range, or ``out`` holds anything else.
    """
    routing, first = Routing(backend, fractional, seed), has_first_filters(out)
    earlier = earlier_steps(out)
    _check_method(method, rounds)
    if method == "echo":
        return export_echo(
            echo_design(problem, resolution, trotter_error, check_budget, earlier), out, routing
        )
    design = bracket(
        problem,
        method=method,
        rounds=rounds,
        resolution=resolution,
        trotter_error=trotter_error,
        check_budget=check_budget,
        first=first,
        earlier=earlier,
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
    if not first:
        request |= {"steps": design.steps.record, **PLANNER}
    run = Run(out, "weight", request, asdict(design.calibration))
    builders = {name: partial(built, design.problem, plan) for name, plan in design.plans.items()}
    return write_circuits(builders, run, run.folder, routing, doubts=design.steps.warnings)


def _check_method(method: str, rounds: int | None, csv: object = None) -> None:
    if one_of("method", method, ("measure", "amplitude", "echo")) != "echo":
        refuse_echo_options(csv=csv)
    if method != "amplitude" and rounds is not None:
        raise QssError(
            f"{option('rounds')} is for amplitude estimation. Add {option('method', 'amplitude')}."
        )


def _check_size(longest: Program) -> None:
    way = option("out", python="export_weight")
    check_simulable(
        longest, HOUR, f"Write the circuits with {way}, or use a larger {option('resolution')}."
    )
