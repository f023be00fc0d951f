"""Split a state into energy windows, by diagonalisation or by circuits.

This is the decomposition of Garratt and Choi, arXiv:2407.07893.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qss_compiler.analysis.batch.export import earlier_steps, has_first_filters
from qss_compiler.analysis.batch.runner import check_workers, run_jobs
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.analysis.decomposition.dataset import (
    Decomposition,
    check_size,
    checked_region,
    save_decomposition,
)
from qss_compiler.analysis.decomposition.pair_jobs import PairJob, all_blocks, pair_blocks, run_pair
from qss_compiler.analysis.decomposition.shadows import BATCHES, by_region
from qss_compiler.analysis.decomposition.tiling import SoftTiles, sharp_tiles, soft_tiles
from qss_compiler.checks import MAX_SEED, MAX_SHOTS, between, one_of, whole
from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.resolution import edge_width
from qss_compiler.planning.stepping import TROTTER_ERROR
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.readers.notices import notify
from qss_compiler.progress import track
from qss_compiler.spectra.eigenbasis import eigenbasis
from qss_compiler.storage.serialise import problem_body

SKIP = 1e-4
MAX_AMPLITUDES = 2**27
"""Most amplitudes in all the windows' statevectors together: 2 GB."""


def decompose(
    problem: Problem,
    *,
    region: Sequence[int] = (0,),
    skip: float = SKIP,
    method: str | None = None,
    shots: int | None = None,
    resolution: float | None = None,
    trotter_error: float | None = None,
    check_budget: float | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Decomposition:
    """Tile the spectrum with copies of the problem's window, and find every pair's term.

    Args:
        problem: Its window is one of the tiles.
        region: The qubits that are not traced out.
        skip: The most weight that the windows left out may hold together.
        method: "exact" or "circuits". Default: exact, unless another argument needs circuits.
        shots: Take shadows with this many shots of each circuit. None uses its statevector.
        resolution: The width of the filters' edges, as an energy. Default: W / 4.
        trotter_error: The infidelity that Trotter steps may add. Default: 0.0001.
        check_budget: The most work in checking those steps by simulation, as for ``compile``.
        seed: Seed of the shots.
        out: A folder for the dataset. A run that was cut short there is resumed.
        workers: Local processes. 1 works in this one, and None uses one a core.
        scheduler: The address of a Dask scheduler to use instead.

    Returns:
        The dataset, for ``dynamics``.

    Raises:
        QssError: If the options conflict, the dataset or a circuit is too large, or ``out`` holds
            anything else.
    """
    region, skip = checked_region(region, problem.num_qubits), checked_skip(skip)
    check_workers(workers, scheduler)
    asked = {"shots": shots, "resolution": resolution, "trotter_error": trotter_error}
    needs = [option(k) for k, v in (asked | {"scheduler": scheduler}).items() if v is not None]
    method = one_of("method", method or ("circuits" if needs else "exact"), ("exact", "circuits"))
    if method == "exact" and needs:
        raise QssError(
            f"The exact method runs no circuits. Leave out {option('method')} or {needs[0]}."
        )
    request: dict[str, Any] = {"problem": problem_body(problem), "region": region, "method": method}
    if method == "exact":
        run = None if out is None else Run(out, "decompose", request | {"skip": skip})
        dataset = _exact(problem, region, skip)
    else:
        if shots is not None:
            shots, seed = (
                whole("shots", shots, BATCHES, MAX_SHOTS),
                whole("seed", seed, 0, MAX_SEED),
            )
            request |= {"shots": shots, "seed": seed}
        edge, tiles = tiled(problem, skip, resolution, trotter_error, check_budget, out)
        check_size(BATCHES if shots else 1, len(tiles.centers), region)
        run = None if out is None else Run(out, "decompose", request | tiles.request)
        jobs = pair_jobs(problem, tiles, region, shots, seed)
        results = run_jobs(
            run_pair, jobs, "Window pairs", run=run, workers=workers, scheduler=scheduler
        )
        terms = ((pair, pair_blocks(results[name])) for name, pair in tiles.pairs.items())
        for warning in tiles.warnings:
            notify(warning)
        dataset = Decomposition(
            problem=replace(problem, notices=(*problem.notices, *tiles.warnings)),
            region=region,
            centers=tiles.centers,
            blocks=all_blocks(terms, len(tiles.centers)) / tiles.scale**2,
            skipped_weight=tiles.skipped_weight,
            spectrum=tiles.spectrum,
            source="shadows" if shots else "statevector",
            resolution=edge,
            shots=shots,
        )
    if run:
        run.begin()
        save_decomposition(dataset, run.folder)
    return dataset


def checked_skip(skip: float) -> float:
    return between("skip", skip, 0, 0.5)


def tiled(
    problem: Problem,
    skip: float,
    resolution: float | None,
    trotter_error: float | None,
    check_budget: float | None,
    out: str | os.PathLike[str] | None,
) -> tuple[float, SoftTiles]:
    """The width of the filters' edges, and the windows, for a run in the folder ``out``."""
    edge = edge_width(problem, resolution, 0.25)
    allowed = TROTTER_ERROR if trotter_error is None else trotter_error
    return edge, soft_tiles(
        problem,
        edge=edge,
        skip=skip,
        trotter_error=allowed,
        check_budget=check_budget,
        first=has_first_filters(out),
        earlier=earlier_steps(out),
    )


def pair_jobs(
    problem: Problem,
    tiles: SoftTiles,
    region: tuple[int, ...],
    shots: int | None = None,
    seed: int = 0,
) -> dict[str, PairJob]:
    centers = tiles.centers.tolist()
    return {
        name: PairJob(
            name, problem, tiles.polynomial, (centers[bra], centers[ket]), region, shots, seed
        )
        for name, (bra, ket) in tiles.pairs.items()
    }


def _exact(problem: Problem, region: tuple[int, ...], skip: float) -> Decomposition:
    try:
        basis = eigenbasis(problem.hamiltonian, problem.state)
    except QssError as error:
        export = option("export", python="export_decomposition")
        raise QssError(
            f"{error} {option('method', 'circuits')} and {export} need no eigenvectors."
        ) from error
    amplitudes = basis.amplitudes(state_vector(problem.state))
    centers, members, skipped = sharp_tiles(problem, basis, amplitudes, skip)
    count, side = len(centers), 1 << len(region)
    check_size(1, count, region)
    if count << problem.num_qubits > MAX_AMPLITUDES:
        raise QssError(
            f"The states of {count:,} windows on {problem.num_qubits} qubits would not fit in "
            f"memory. Use a larger {option('width')} or {option('skip')}."
        )
    rows = np.empty((count, side, (1 << problem.num_qubits) // side), complex)
    for row, levels in track(zip(rows, members, strict=True), "Projecting", count):
        own = np.zeros_like(amplitudes)
        own[levels] = amplitudes[levels]
        row[:] = by_region(basis.vector(own), region)
    flat = rows.reshape(count * side, -1)
    blocks = (flat @ flat.conj().T).reshape(count, side, count, side).swapaxes(1, 2)
    return Decomposition(
        problem=problem, region=region, centers=centers, blocks=blocks[None], skipped_weight=skipped
    )
