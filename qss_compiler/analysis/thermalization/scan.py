"""An observable against energy, in the states of a row of windows and in thermal ensembles.

A system thermalizes if the two agree (Garratt and Choi, arXiv:2407.07893).
"""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qss_compiler import api
from qss_compiler.analysis.accuracy import checked_tolerance
from qss_compiler.analysis.batch import bundles
from qss_compiler.analysis.batch.export import finished_job, own_circuit, submit_line
from qss_compiler.analysis.batch.runner import check_workers, run_jobs
from qss_compiler.analysis.batch.runs import Run, recorded
from qss_compiler.analysis.thermalization import rows
from qss_compiler.analysis.thermalization.jobs import ThermalJob, WindowJob
from qss_compiler.analysis.thermalization.samples import default_centers, realisations
from qss_compiler.checks import MAX_SEED, energies, qubit_set, whole
from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import Routing
from qss_compiler.hardware.execution.folders import BASES
from qss_compiler.hardware.execution.jobs import Observable
from qss_compiler.hardware.execution.results import job_results
from qss_compiler.hardware.execution.statistics import accepted, estimate
from qss_compiler.keywords import PlanOptions, with_plan_options
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import methods_for
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_observable
from qss_compiler.problem.window import Window
from qss_compiler.result_types import ObserveResult
from qss_compiler.storage.documents import digest
from qss_compiler.storage.serialise import problem_body

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


@with_plan_options
def observe(
    problem: Problem,
    observable: Any,
    *others: Any,
    centers: Iterable[float] | None = None,
    tolerance: float | None = None,
    region: Sequence[int] | None = None,
    seeds: int | Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    backend: str | BackendV2 | None = None,
    fractional: bool = False,
    seed: int = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    **options: Unpack[PlanOptions],
) -> ObserveResult:
    """Find an observable in the state of each of several windows, beside its thermal values.

    Args:
        problem: Its window gives the width, and its centre is not used.
        observable: A Hermitian operator, in any form that a Hamiltonian takes.
        others: More observables, as further positional arguments. They share each circuit.
        centers: The windows' centres. Default: up to nine, spread over psi's spectrum.
        tolerance: The absolute error to allow in each value. Default: the plan's target decides.
        region: The qubits whose entropy is wanted. Default: the lower half.
        seeds: To average over a model's disorder, its seeds, or how many of them.
        out: A folder for the circuits, which ``submit`` takes, and for finished work. A run that
            was cut short there is resumed.
        backend: A device's name or a ``BackendV2``, to route the written circuits for.
        fractional: Whether to route with its fractional gates.
        seed: Seed of the routing and of the random vectors of typicality.
        workers: Local processes. 1 works in this one, and None uses one a core.
        scheduler: The address of a Dask scheduler to use instead.
        **options: The plan options.

    Returns:
        The ``rows``, one for each observable and centre. A window that was skipped has a
        ``reason``, and a row's ``unknown`` says why any other figure is None.

    Raises:
        QssError: If an option is unknown or out of range, or ``out`` holds anything else.
    """
    routing = Routing(backend, fractional, whole("seed", seed, 0, MAX_SEED))
    bundles.check_routing(routing, out)
    check_workers(workers, scheduler)
    chosen, size, width = Options.parse(options), problem.num_qubits, problem.window.width
    methods_for(chosen)
    if chosen.optimize == "device" and backend is None:
        raise QssError(
            f"{option('optimize', 'device')} plans for one device. Give {option('backend')} and "
            f"{option('out')}."
        )
    named = _named((observable, *others), problem)
    measured = list(named.values())
    if not all(each.terms for each in measured):
        raise QssError('The observable is a constant. Give one such as "Z0".')
    tolerance = checked_tolerance(tolerance, max(each.one_norm for each in measured), chosen)
    qubits = qubit_set("region", range(max(size // 2, 1)) if region is None else region, size)
    problems = realisations(problem, seeds)
    first = next(iter(problems.values()))
    middles = default_centers(first) if centers is None else energies("centers", centers)
    windows = tuple(Window(center, width) for center in middles)

    jobs: dict[str, Callable[[], dict[str, Any]]] = {}
    rest = tuple(measured[1:])
    for label, each in problems.items():
        for which, one in enumerate(measured):
            jobs[_name(label, _thermal(which))] = ThermalJob(each, one, windows, seed)
        for index, window in enumerate(windows):
            placed = replace(each, window=window)
            jobs[_name(label, index)] = WindowJob(
                placed, measured[0], qubits, tolerance, options, routing, out is not None, rest
            )
    about = {
        "hamiltonian": problem.description,
        "state": problem.state.description,
        "observable": ", ".join(named),
        "observables": list(named),
        "width": width,
        "region": list(qubits),
        "tolerance": tolerance,
        "seeds": None if seeds is None else list(problems),
    }
    run = None
    if out is not None:
        placed_first = (replace(each, window=windows[0]) for each in problems.values())
        request = {
            "problems": [digest(problem_body(each)) for each in placed_first],
            "observable": asdict(measured[0]),
            **({"others": list(map(asdict, rest))} if rest else {}),
            "centers": middles,
            **{key: about[key] for key in ("region", "tolerance", "seeds")},
            "options": {key: value for key, value in options.items() if value is not None},
            "seed": seed,
            "backend": routing.request,
        }
        run = Run(out, "observe", request, about)
    found = run_jobs(
        operator.call, jobs, "Observing", run=run, workers=workers, scheduler=scheduler
    )
    result = _result(about, middles, lambda name, which: _share(found[name], which), measured)
    if run:
        result["warnings"] += bundles.write_bundled(found, _all_terms(measured), run, routing)
    return result


def collect_observations(folder: str | os.PathLike[str]) -> ObserveResult:
    """Take the values from the latest job of each circuit that :func:`observe` wrote.

    Args:
        folder: That call's ``out``.

    Returns:
        The same as :func:`observe`, with sampled values and success probabilities. The entropies
        are still those of the simulation.

    Raises:
        QssError: If it is no such folder, or a circuit has no finished job that measures the
            observable.
    """
    with recorded(Path(folder), "observe", "qss observe --out") as record:
        run, about = Run(folder, "observe", record["request"]), record["notes"]
        request, about = record["request"], {"observables": [about["observable"]], **about}
        stored = [request["observable"], *request.get("others", ())]
        centers, measured = request["centers"], list(map(bundles.stored_operator, stored))

    def part(name: str, which: int) -> dict[str, Any]:
        found = _share(bundles.stored_result(run, name), which)
        asked = Observable(about["observables"][which], measured[which])
        return _sampled(found, run, name, asked) if "circuit" in found else found

    return _result(about, centers, part, measured)


def _named(observables: Iterable[Any], problem: Problem) -> dict[str, Hamiltonian]:
    """Each observable under its description, which is numbered if an earlier one has it too."""
    named: dict[str, Hamiltonian] = {}
    for number, each in enumerate(observables, 1):
        name = api.description_of(each)
        named[f"{name} ({number})" if name in named else name] = load_observable(
            each, problem.num_qubits, qubit_order=problem.qubit_order
        )
    return named


def _all_terms(measured: Sequence[Hamiltonian]) -> Hamiltonian:
    """An operator whose bases measure every one of these. No term cancels another's."""
    if len(measured) == 1:
        return measured[0]
    strings = {(term.letters, term.qubits) for each in measured for term in each.terms}
    return Hamiltonian.from_terms([(*s, 1.0) for s in sorted(strings)], measured[0].num_qubits)


def _share(part: dict[str, Any], which: int) -> dict[str, Any]:
    """A window's part, with the figures of the observable of this index."""
    if not (which and "others" in part):
        return part
    common = {key: part[key] for key in ("weight", "weight_error", "circuit") if key in part}
    return common | part["others"][which - 1]


def _thermal(which: int) -> str:
    return f"thermal-{which}" if which else "thermal"


def _name(seed: int | None, job: int | str) -> str:
    name = job if isinstance(job, str) else f"window-{job}"
    return name if seed is None else f"seed-{seed}-{name}"


def _result(
    about: Mapping[str, Any],
    centers: Sequence[float],
    part: Callable[[str, int], Mapping[str, Any]],
    measured: Sequence[Hamiltonian],
) -> ObserveResult:
    found: dict[int | None, list[rows.Row]] = {seed: [] for seed in about["seeds"] or [None]}
    for seed, (which, name) in product(found, enumerate(about["observables"])):
        thermal = part(_name(seed, _thermal(which)), 0)["rows"]
        found[seed] += [
            rows.joined(name, center, part(_name(seed, index), which), thermal[index])
            for index, center in enumerate(centers)
        ]
    norms = dict(zip(about["observables"], (each.one_norm for each in measured), strict=True))
    return rows.document(about, found, norms)


def _sampled(part: dict[str, Any], run: Run, name: str, asked: Observable) -> dict[str, Any]:
    """A window's part, with what its job measured in place of what was simulated."""
    folder = bundles.circuit_folder(run, name)
    own_circuit(folder, run.digest)
    job, measured = finished_job(folder), asked.operator
    counts = job.counts or []
    ideal = [{"0" * measured.num_qubits: 1}] * len(job.bases)
    if estimate(measured, job.bases, ideal).value is None:
        raise QssError(
            f"Job {job.number} of {folder} did not measure the observable. Run: "
            f"{submit_line(folder, folder / BASES)}"
        )
    summary = job_results(replace(job, observables=(asked,)))
    (row,) = summary["observables"]
    value, spread = row["value"], row["standard_error"]
    unknown = {key: why for key, why in part.get("unknown", {}).items() if key != "value"}
    if value is None:
        kept = sum(accepted(each).total() for each in counts)
        unknown["value"] = f"Only {kept} shots passed post-selection. Use more {option('shots')}."
    basis = part["basis"] | dict.fromkeys(("value", "success_probability"), "sampled")
    basis["error"] = "the noiseless circuit's, without the device's noise"
    part = part | {
        "value": value,
        "standard_error": spread,
        "error": part["circuit_error"],
        "success_probability": summary["success_probability"]["value"],
        "basis": basis,
        "unknown": unknown,
        "warnings": part["warnings"] + summary["warnings"],
    }
    if "mitigated" in row:
        part["mitigated"] = row["mitigated"]["value"]
        part["mitigated_standard_error"] = row["mitigated"]["standard_error"]
        basis["mitigated"] = summary["basis"]["mitigated"]
    return part
