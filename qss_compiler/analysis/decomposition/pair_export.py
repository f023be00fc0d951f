"""A decomposition's circuits as folders to submit, and the dataset from their jobs."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qss_compiler.analysis.batch.export import (
    finished_job,
    operator_file,
    own_circuit,
    submit_line,
    write_circuits,
)
from qss_compiler.analysis.batch.runs import Run, recorded
from qss_compiler.analysis.decomposition import shadows
from qss_compiler.analysis.decomposition.dataset import (
    Decomposition,
    check_size,
    checked_region,
    save_decomposition,
)
from qss_compiler.analysis.decomposition.pair_jobs import PairJob, all_blocks
from qss_compiler.analysis.decomposition.splitting import SKIP, checked_skip, pair_jobs, tiled
from qss_compiler.analysis.decomposition.tiling import window_pairs
from qss_compiler.analysis.shots import generator
from qss_compiler.errors import QssError
from qss_compiler.hardware.choice import Routing
from qss_compiler.hardware.execution.folders import BASES
from qss_compiler.hardware.execution.statistics import Counts
from qss_compiler.planning.report import built
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.result_types import WrittenCircuits
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.serialise import problem_body, read_problem

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_CIRCUITS = "circuits"


def export_decomposition(
    problem: Problem,
    out: str | os.PathLike[str],
    *,
    region: Sequence[int] = (0,),
    skip: float = SKIP,
    resolution: float | None = None,
    trotter_error: float | None = None,
    check_budget: float | None = None,
    backend: str | BackendV2 | None = None,
    fractional: bool = False,
    seed: int = 0,
) -> WrittenCircuits:
    """Write the circuits of ``decompose``, with a folder for each pair of windows.

    Submit each folder with its file ``bases.txt`` as the observable.

    Args:
        problem: Its window is one of the tiles.
        out: The folders go in its ``circuits``. A run that was cut short there is resumed.
        region: The qubits that are not traced out.
        skip: The most weight that the windows left out may hold together.
        resolution: The width of the filters' edges, as an energy. Default: W / 4.
        trotter_error: The infidelity that Trotter steps may add. Default: 0.0001.
        check_budget: The most work in checking those steps by simulation, as for ``compile``.
        backend: A device's name or a ``BackendV2``, to route them for.
        fractional: Whether to route with its fractional gates.
        seed: Seed of the routing.

    Returns:
        The ``circuits``, each with the ``name`` of its folder.

    Raises:
        QssError: If an option is out of range, there are too many windows, or ``out`` holds
            anything else.
    """
    routing = Routing(backend, fractional, seed)
    region = checked_region(region, problem.num_qubits)
    edge, tiles = tiled(problem, checked_skip(skip), resolution, trotter_error, check_budget, out)
    check_size(shadows.BATCHES, len(tiles.centers), region)
    request: dict[str, Any] = {"problem": problem_body(problem), "region": region}
    request |= {"method": "export", **tiles.request, "backend": routing.request}
    notes = {
        "scale": tiles.scale,
        "skipped_weight": tiles.skipped_weight,
        "spectrum": tiles.spectrum,
        "resolution": edge,
    }
    run = Run(out, "decompose", request, notes)
    jobs = pair_jobs(problem, tiles, region)
    builders = {name: partial(_circuit, job) for name, job in jobs.items()}
    return write_circuits(builders, run, run.folder / _CIRCUITS, routing, doubts=tiles.warnings)


def _circuit(job: PairJob) -> Compiled:
    """With an operator whose terms make ``qss submit`` measure in every basis of a shadow."""
    compiled = built(*job.circuit())
    settings = shadows.settings(len(job.region), register=job.register)
    terms = ((setting, job.qubits[::-1], 1.0) for setting in settings)
    return replace(compiled, attachments={BASES: operator_file(Hamiltonian.from_terms(terms))})


def collect_decomposition(folder: str | os.PathLike[str]) -> Decomposition:
    """Make the dataset from the latest job of each circuit that ``export_decomposition`` wrote.

    Args:
        folder: That call's ``out``. The dataset is saved there too.

    Returns:
        The same as ``decompose``.

    Raises:
        QssError: If it is no such folder, or a circuit has no finished job in every basis.
    """
    folder = Path(folder)
    with recorded(folder, "decompose", "qss decompose --export") as record:
        request, notes, digest = record["request"], record["notes"], record["sha256"]
        problem = read_problem(request["problem"])
        region = checked_region(request["region"], problem.num_qubits)
        centers, scale = np.array(request["windows"], float), float(notes["scale"])
        known = {key: notes[key] for key in ("skipped_weight", "spectrum", "resolution")}
    terms, shots = [], []
    pairs = window_pairs(len(centers))
    for name, (bra, ket) in track(pairs.items(), "Reading jobs", len(pairs)):
        register = bra != ket
        qubits = region + (problem.num_qubits,) * register
        own_circuit(folder / _CIRCUITS / name, digest)
        counts = _counts(folder / _CIRCUITS / name, qubits, register)
        tables = shadows.counted_tables(counts, qubits, register=register, rng=generator(0, name))
        terms.append(((bra, ket), shadows.shadow_blocks(tables, register=register)))
        shots.append(sum(sum(each.values()) for each in counts.values()))
    dataset = Decomposition(
        problem=problem,
        region=region,
        centers=centers,
        blocks=all_blocks(terms, len(centers)) / scale**2,
        source="jobs",
        shots=min(shots),
        **known,
    )
    save_decomposition(dataset, folder)
    return dataset


def _counts(circuit: Path, qubits: tuple[int, ...], register: bool) -> dict[str, Counts]:
    """The job's counts for each setting of a shadow."""
    job, settings = (
        finished_job(circuit),
        shadows.settings(len(qubits) - register, register=register),
    )
    found: dict[str, Counter[str]] = {setting: Counter() for setting in settings}
    for basis, counts in zip(job.bases, job.counts or [], strict=True):
        if (setting := "".join(basis[-1 - qubit] for qubit in reversed(qubits))) in found:
            found[setting].update(counts)
    if min(each.total() for each in found.values()) < shadows.BATCHES:
        raise QssError(
            f"Job {job.number} of {circuit} lacks a basis of the shadow, or has under "
            f"{shadows.BATCHES} shots in one. Run: {submit_line(circuit, circuit / BASES)}"
        )
    return dict(found)
