"""Circuits on their way to ``qss submit``, and their counts on the way back."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qss_compiler.analysis.batch.runs import FORMAT_VERSION, Run
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import Routing, is_hopeless
from qss_compiler.hardware.execution.jobs import Job, load_job
from qss_compiler.planning.stepping import Stepping
from qss_compiler.problem.hamiltonian import Hamiltonian, pauli_text
from qss_compiler.progress import track
from qss_compiler.result_types import CircuitCost, WrittenCircuits
from qss_compiler.storage import folder as folders
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.documents import opened

PLANNER = {"planner": 2}
"""In the request of a run whose steps are from ``planning.stepping``."""


def has_first_filters(out: str | os.PathLike[str] | None) -> bool:
    """Whether a folder holds a run that release 0.1 planned, which must go on with that plan."""
    if out is None or not (path := Path(out) / "run.json").is_file():
        return False
    with opened(path, "run", FORMAT_VERSION) as record:
        return "filter" in record["request"] and "planner" not in record["request"]


def earlier_steps(out: str | os.PathLike[str] | None) -> Stepping | None:
    """The steps of a run that release 0.2 began, which might now be planned otherwise."""
    if out is None or not (path := Path(out) / "run.json").is_file():
        return None
    with opened(path, "run", FORMAT_VERSION) as record:
        request = record["request"]
        if record["format_version"] > 1 or "planner" not in request:
            return None
        steps = request.get("steps") or {
            "tau": request["filter"][0],
            "formula": request["filter"][-1],
        }
        return Stepping(**steps | {"formula": ProductFormula(**steps["formula"])})


def write_circuits(
    builders: Mapping[str, Callable[[], Compiled]],
    run: Run,
    folder: Path,
    routing: Routing,
    *,
    way_out: str | None = None,
    doubts: Sequence[str] = (),
) -> WrittenCircuits:
    """Write each circuit to a folder of its name in ``folder``, unless it is there already.

    ``doubts`` are warnings about them all.
    """
    rows: list[CircuitCost] = []
    warnings, hopeless = list(doubts), 0
    for name, build in track(builders.items(), "Writing circuits", len(builders)):
        path = folder / name
        if path.exists():
            compiled = own_circuit(path, run.digest)
        else:
            compiled = routing.applied(build())
            compiled = replace(compiled, report={**compiled.report, "run_sha256": run.digest})
            run.begin()
            folders.save(compiled, path)
        rows.append({"name": name, "two_qubit": compiled.report["gates"]["two_qubit"]})
        # One warning stands for all the hopeless circuits.
        if is_hopeless(compiled.report.get("hardware")):
            hopeless += 1
        else:
            warnings += compiled.report["warnings"]
    if hopeless:
        shorter = (
            f"A larger {option('width')}, {option('resolution')} or {option('trotter_error')} "
            "makes them shorter."
        )
        warnings.append(
            f"Noise on {routing.name} will leave no signal in {hopeless:,} of the {len(rows):,} "
            f"circuits. {way_out or shorter}"
        )
    return {"circuits": rows, "warnings": list(dict.fromkeys(warnings))}


def own_circuit(path: Path, digest: str) -> Compiled:
    """A circuit that :func:`write_circuits` wrote for the run with this digest."""
    compiled = folders.load(path)
    if compiled.report.get("run_sha256") != digest:
        raise QssError(
            f"{path} holds a circuit from another command. Move it away, and write the circuits "
            "again."
        )
    return compiled


def operator_file(operator: Hamiltonian) -> bytes:
    """The operator as a file that ``--observable`` reads."""
    terms = [*operator.terms, *[("", (), operator.constant)] * bool(operator.constant)]
    return "".join(f"{c!r} {pauli_text(letters, on)}\n" for letters, on, c in terms).encode()


def submit_line(folder: Path, *observables: object) -> str:
    flags = [word for each in observables for word in ("--observable", str(each))]
    return shlex.join(["qss", "submit", str(folder), *flags])


def finished_job(folder: Path) -> Job:
    """The folder's latest job, which must have its counts."""
    job = load_job(folder)
    if job.counts is None:
        way = "Send a new one with qss submit" if job.finished else "Collect it with qss results"
        raise QssError(f"Job {job.number} of {folder} has no counts: it is {job.status}. {way}.")
    return job
