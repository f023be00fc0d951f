"""The echo method's tests: simulated, written for ``qss submit``, and read back."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from qss_compiler.analysis.batch.export import PLANNER, write_circuits
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.analysis.shots import generator
from qss_compiler.analysis.weights.echo import PARTS, EchoDesign, echo_name
from qss_compiler.analysis.weights.echo_data import echo_table
from qss_compiler.analysis.weights.selberg import Band
from qss_compiler.circuits.counts import count_gates
from qss_compiler.hardware.choice import Routing
from qss_compiler.hardware.execution.shares import SHARE, share_file, shared_shots
from qss_compiler.planning.report import make_report
from qss_compiler.planning.stages.echo import Echo
from qss_compiler.problem.given_spectrum import EchoColumns
from qss_compiler.result_types.weights import SampledCircuit, WrittenCircuits
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.serialise import problem_body


def sampled_echo(
    design: EchoDesign, shots: int, seed: int
) -> tuple[EchoColumns, list[SampledCircuit]]:
    """Shots of the simulated tests. ``shots`` is the mean for each."""
    amplitudes = design.amplitudes()
    circuits: list[SampledCircuit] = []
    for name, power, stage in design.tests():
        value = amplitudes[power].imag if name.startswith("imag") else amplitudes[power].real
        own = shared_shots(*design.shares[power - 1], shots)
        passed = int(generator(seed, name).binomial(own, min(max((1 + value) / 2, 0), 1)))
        two_qubit = count_gates(design.circuit(stage)[1]).two_qubit
        circuits.append(
            {"name": name, "two_qubit": two_qubit, "rounds": 0, "shots": own, "accepted": passed}
        )
    return echo_table(design.band, circuits, **_allowances(design)), circuits


def export_echo(
    design: EchoDesign, out: str | os.PathLike[str], routing: Routing
) -> WrittenCircuits:
    def compiled(power: int, stage: Echo) -> Compiled:
        plan, program = design.circuit(stage)
        share = {SHARE: share_file(*design.shares[power - 1])}
        return Compiled(design.problem, program, make_report(design.problem, plan, program), share)

    request = {
        "problem": problem_body(design.problem),
        "method": "echo",
        "band": asdict(design.band),
        "steps": design.steps.record,
        "backend": routing.request,
        **PLANNER,
    }
    run = Run(out, "weight", request, _allowances(design))
    builders = {name: partial(compiled, power, stage) for name, power, stage in design.tests()}
    return write_circuits(builders, run, run.folder, routing, doubts=design.steps.warnings)


def recorded_echo(record: Mapping[str, Any]) -> tuple[Band, dict[str, Any], list[str]]:
    """From a folder's record: the band, the keywords of ``echo_table``, and the tests' names."""
    stored, notes = record["request"]["band"], record["notes"]
    band = Band(float(stored["center"]), float(stored["tau"]), int(stored["count"]))
    allowances = {key: float(notes[key]) for key in ("drift", "mixing", "checked")}
    powers = range(1, band.count + 1)
    return band, allowances, [echo_name(part, k, band.count) for k in powers for part in PARTS]


def _allowances(design: EchoDesign) -> dict[str, Any]:
    return {"drift": design.steps.drift, "mixing": design.mixing, "checked": design.steps.checked}
