"""The public calls that run a compiled circuit and collect its results."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from qss_compiler.errors import QssError, option
from qss_compiler.hardware.execution.jobs import Job, job_numbers, load_job
from qss_compiler.hardware.execution.results import job_results
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.problem.sources import load_observable
from qss_compiler.result_types import DryRun, JobResult
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.folder import load

# Reading a finished job needs no Qiskit, so the modules that send one are imported when used.
if TYPE_CHECKING:
    from qiskit.providers import BackendV2

    from qss_compiler.hardware.execution.request import Request

_Circuit = str | os.PathLike[str] | Compiled


class _JobOptions(TypedDict, total=False):
    backend: str | BackendV2 | None
    shots: int
    observables: Iterable[Any] | Mapping[str, Any]
    energy: bool
    decoupling: bool
    twirling: bool
    fractional: bool | None
    seed: int | None
    account: str | None
    force: bool
    wait: bool


@overload
def submit(
    folder: _Circuit, *, dry_run: Literal[False] = False, **options: Unpack[_JobOptions]
) -> JobResult: ...
@overload
def submit(
    folder: _Circuit, *, dry_run: Literal[True], **options: Unpack[_JobOptions]
) -> DryRun: ...
def submit(
    folder: _Circuit,
    *,
    backend: str | BackendV2 | None = None,
    shots: int = 4096,
    observables: Iterable[Any] | Mapping[str, Any] = (),
    energy: bool = False,
    decoupling: bool = False,
    twirling: bool = False,
    fractional: bool | None = None,
    seed: int | None = None,
    account: str | None = None,
    dry_run: bool = False,
    force: bool = False,
    wait: bool = False,
) -> JobResult | DryRun:
    """Run a compiled circuit on a device or a simulator, and record the job in its folder.

    Args:
        folder: What ``save`` wrote. For a local run it may be a ``Compiled``, and no record stays.
        backend: A device's name, a fake one's, "aer" or a ``BackendV2``. Default: as compiled.
        shots: Shots in each measurement basis.
        observables: Operators in any form that a Hamiltonian takes, as a list or a dict by name.
        energy: Whether to measure the Hamiltonian too.
        decoupling: Whether idle qubits get dynamical decoupling.
        twirling: Whether to twirl the gates and measurements that allow it.
        fractional: Whether to use ``rzz`` and ``rx`` if offered. Default: as compiled.
        seed: Seed of the routing and of local sampling. Default: as compiled.
        account: A saved account other than the default.
        dry_run: Whether to stop at the forecast and the QPU time, and send nothing.
        force: Whether to send it even if noise will leave no signal.
        wait: Whether to wait for a device's job. A local one is always done on return.

    Returns:
        The job's ``status`` and, once that is "done", its post-selected estimates. A request that
        is still open in the folder is not sent twice. A dry run returns the forecast alone.

    Raises:
        QssError: If the job breaks a limit, would show no signal, or the service refuses it.
    """
    from qss_compiler.hardware.execution import submission
    from qss_compiler.hardware.execution.request import prepare

    compiled = folder if isinstance(folder, Compiled) else load(folder)
    with collecting() as notices:
        operators = named_observables(compiled.problem, observables, energy=energy)
    request = prepare(
        compiled,
        backend,
        shots=shots,
        observables=operators,
        decoupling=decoupling,
        twirling=twirling,
        fractional=fractional,
        seed=seed,
        account=account,
    )
    if dry_run:
        return {**request.summary, "warnings": notices + request.summary["warnings"]}
    if not isinstance(folder, Compiled):
        job, sent = submission.submit(request, Path(folder), force=force)
        result = followed(request, Path(folder), job, sent=sent, wait=wait)
    elif request.summary["local"]:
        with TemporaryDirectory() as scratch:
            job, sent = submission.submit(request, Path(scratch), force=force)
            result = followed(request, Path(scratch), job, sent=sent, wait=wait)
    else:
        raise QssError(
            "A device's job is recorded in a folder, so that it can't be lost. Write one with "
            "save, and submit that."
        )
    return {**result, "warnings": notices + result["warnings"]}


def results(
    folder: str | os.PathLike[str], *, job: int | None = None, wait: bool = False
) -> JobResult:
    """Collect a job. Its counts are then kept in the folder, and need no account or network.

    Args:
        folder: The one that ``submit`` was given.
        job: Which of the folder's jobs, from 1. Default: the latest.
        wait: Whether to wait until it has finished.

    Returns:
        The job's ``status`` and, once that is "done", its post-selected estimates. If it is
        "failed", ``message`` says why.

    Raises:
        QssError: If there is no such job, or the service can't be asked about an unfinished one.
    """
    record = load_job(Path(folder), job)
    if not record.finished:
        from qss_compiler.hardware.execution.following import refresh

        record = refresh(Path(folder), record, wait=wait)
    return {**job_results(record), "jobs": job_numbers(Path(folder))}


def named_observables(
    problem: Problem, observables: Iterable[Any] | Mapping[str, Any], *, energy: bool
) -> dict[str, Hamiltonian]:
    """The operators to measure. One that is given as text or a file is named by that."""
    if not isinstance(observables, Mapping):
        listed = [observables] if isinstance(observables, str | os.PathLike) else observables
        if not isinstance(listed, Iterable):
            raise QssError(f"{option('observables')} is one operator. Put it in a list.")
        observables = {
            os.fspath(each) if isinstance(each, str | os.PathLike) else f"operator {number}": each
            for number, each in enumerate(listed, 1)
        }
    operators = {
        str(name): load_observable(source, problem.num_qubits, qubit_order=problem.qubit_order)
        for name, source in observables.items()
    }
    return operators | ({"energy": problem.hamiltonian} if energy else {})


def followed(request: Request, folder: Path, job: Job, *, sent: bool, wait: bool) -> JobResult:
    """The results of a request's job, with its forecast. The forecast's warnings come first."""
    from qss_compiler.hardware.execution.following import refresh

    if not job.finished and (wait or not sent):
        job = refresh(folder, job, wait=wait, service=request.service)
    found, summary = job_results(job), request.summary
    repeated = f"The same request is already open as job {job.number}, so it was not sent again."
    return {
        **found,
        "estimated_qpu_seconds": summary["estimated_qpu_seconds"],
        "hardware": summary["hardware"],
        "warnings": summary["warnings"] + [repeated] * (not sent) + found["warnings"],
    }
