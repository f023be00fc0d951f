"""The public calls that run a compiled circuit and collect its results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, cast, overload

from qss_compiler.errors import QssError, option
from qss_compiler.hardware.execution.folders import Folder, naming, several
from qss_compiler.hardware.execution.jobs import job_numbers, load_job
from qss_compiler.hardware.execution.results import batch_results, job_results
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.result_types import BatchDryRun, BatchResult, DryRun, JobResult
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.folder import load

# Reading a finished job needs no Qiskit, so the modules that send one are imported when used.
if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_Circuit = Folder | Compiled
_Folders = list[str] | list[Path] | tuple[Folder, ...]


class _JobOptions(TypedDict, total=False):
    backend: str | BackendV2 | None
    shots: int
    observables: Iterable[Any] | Mapping[str, Any]
    energy: bool
    decoupling: bool
    twirling: bool
    mitigate: bool
    fractional: bool | None
    seed: int | None
    account: str | None
    max_execution_time: int | None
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
@overload
def submit(
    folder: _Folders, *, dry_run: Literal[False] = False, **options: Unpack[_JobOptions]
) -> BatchResult: ...
@overload
def submit(
    folder: _Folders, *, dry_run: Literal[True], **options: Unpack[_JobOptions]
) -> BatchDryRun: ...
def submit(
    folder: _Circuit | _Folders,
    *,
    backend: str | BackendV2 | None = None,
    shots: int = 4096,
    observables: Iterable[Any] | Mapping[str, Any] = (),
    energy: bool = False,
    decoupling: bool = False,
    twirling: bool = False,
    mitigate: bool = False,
    fractional: bool | None = None,
    seed: int | None = None,
    account: str | None = None,
    max_execution_time: int | None = None,
    dry_run: bool = False,
    force: bool = False,
    wait: bool = False,
) -> JobResult | DryRun | BatchResult | BatchDryRun:
    """Run a compiled circuit on a device or a simulator, and record the job in its folder.

    Args:
        folder: What ``save`` wrote. For a local run it may be a ``Compiled``, and no record stays.
            A list of folders, or a workflow's folder, is sent as one batch.
        backend: A device's name, a fake one's, "aer" or a ``BackendV2``. Default: as compiled.
        shots: Shots in each measurement basis.
        observables: Operators in any form that a Hamiltonian takes, as a list or a dict by name.
        energy: Whether to measure the Hamiltonian too.
        decoupling: Whether idle qubits get dynamical decoupling.
        twirling: Whether to twirl the gates and measurements that allow it.
        mitigate: Whether to run the extra circuits that give each observable a ``mitigated`` value.
        fractional: Whether to use ``rzz`` and ``rx`` if offered. Default: as compiled.
        seed: Seed of the routing and of local sampling. Default: as compiled.
        account: A saved account other than the default.
        max_execution_time: Seconds on the QPU after which the service stops a job. Default: twice
            the estimate and 30 more, within the remaining quota.
        dry_run: Whether to stop at the forecast and the QPU time, and send nothing.
        force: Whether to send it even if noise will leave no signal, or it exceeds the quota.
        wait: Whether to wait for a device's job. A local one is always done on return.

    Returns:
        The job's ``status`` and, once that is "done", its post-selected estimates. A request that
        is still open in the folder is not sent twice. A dry run returns the forecast alone.
        For a batch, ``folders`` holds one such result for each.

    Raises:
        QssError: If the job breaks a limit, exceeds the quota, would show no signal, or the
            service refuses it.
    """
    from qss_compiler.hardware.execution import batches, submission
    from qss_compiler.hardware.execution.request import named_observables, prepare

    options: dict[str, Any] = {
        "backend": backend,
        "shots": shots,
        "decoupling": decoupling,
        "twirling": twirling,
        "mitigate": mitigate,
        "fractional": fractional,
        "seed": seed,
        "account": account,
        "max_execution_time": max_execution_time,
    }
    found: JobResult | DryRun | BatchResult | BatchDryRun
    if not isinstance(folder, Compiled) and (folders := several(folder)):
        with collecting() as notices:
            requests = batches.prepare_all(folders, observables, energy=energy, **options)
        if dry_run:
            found = batches.batch_summary(requests)
        else:
            found = batches.submit_all(requests, force=force, wait=wait)
    else:
        compiled = folder if isinstance(folder, Compiled) else load(cast(Folder, folder))
        with collecting() as notices:
            operators = named_observables(compiled.problem, observables, energy=energy)
        request = prepare(compiled, observables=operators, **options)
        if dry_run:
            found = request.summary
        else:
            with _record_folder(folder, local=request.summary["local"]) as place:
                job, sent = submission.submit(request, Path(place), force=force)
                found = submission.followed(request, Path(place), job, sent=sent, wait=wait)
    found["warnings"][:0] = notices
    return found


def _record_folder(folder: Any, *, local: bool) -> AbstractContextManager[Any]:
    if not isinstance(folder, Compiled):
        return nullcontext(folder)
    if local:
        return TemporaryDirectory()
    raise QssError(
        "A device's job is recorded in a folder, so that it can't be lost. Write one with save, "
        "and submit that."
    )


@overload
def results(folder: Folder, *, job: int | None = None, wait: bool = False) -> JobResult: ...
@overload
def results(folder: _Folders, *, job: int | None = None, wait: bool = False) -> BatchResult: ...
def results(
    folder: Folder | _Folders, *, job: int | None = None, wait: bool = False
) -> JobResult | BatchResult:
    """Collect a job. Its counts are then kept in the folder, and need no account or network.

    Args:
        folder: The folder or folders that ``submit`` was given.
        job: Which of the folder's jobs, from 1. Default: the latest.
        wait: Whether to wait until it has finished.

    Returns:
        The job's ``status`` and, once that is "done", its post-selected estimates. If it is
        "failed", ``message`` says why. For a batch, ``folders`` holds one such result for each.

    Raises:
        QssError: If there is no such job, or the service can't be asked about an unfinished one.
    """
    return _in_each(folder, partial(_collected, number=job, wait=wait), "collect")


@overload
def cancel(folder: Folder, *, job: int | None = None) -> JobResult: ...
@overload
def cancel(folder: _Folders, *, job: int | None = None) -> BatchResult: ...
def cancel(folder: Folder | _Folders, *, job: int | None = None) -> JobResult | BatchResult:
    """Cancel a job that is queued or running. One that has finished is collected instead.

    Args:
        folder: The folder or folders that ``submit`` was given.
        job: Which of the folder's jobs, from 1. Default: the latest, and any duplicate of it.

    Returns:
        The same as ``results``, with a warning if nothing was cancelled.

    Raises:
        QssError: If there is no such job, or the service does not cancel it.
    """
    return _in_each(folder, partial(_cancelled, number=job), "cancel")


def _in_each(
    given: Folder | _Folders, call: Callable[[Path], JobResult], verb: str
) -> JobResult | BatchResult:
    """One folder's trouble does not keep the others from being dealt with."""
    if (folders := several(given)) is None:
        return call(Path(cast(Folder, given)))
    unsent = [f for f in folders if f.is_dir() and not job_numbers(f)]
    unsent = [] if unsent == folders else unsent
    found, errors = {}, []
    for folder in (folder for folder in folders if folder not in unsent):
        try:
            found[folder] = call(folder)
        except QssError as error:
            errors.append((folder, error))
    if errors:
        with naming(errors[0][0], f"It failed in {len(errors)} of {len(folders)} folders."):
            raise errors[0][1]
    whole = batch_results(found)
    whole["warnings"] += [f"{folder} has no job to {verb}." for folder in unsent]
    return whole


def _collected(folder: Path, number: int | None, wait: bool = False) -> JobResult:
    record = load_job(folder, number)
    if not record.finished or record.usage_pending:
        from qss_compiler.hardware.execution.following import refresh, settled

        record = settled(folder, record) if record.finished else refresh(folder, record, wait=wait)
    return {**job_results(record), "jobs": job_numbers(folder)}


def _cancelled(folder: Path, number: int | None) -> JobResult:
    from qss_compiler.hardware.execution import following

    record = load_job(folder, number)
    if was_open := not record.finished:
        record = following.cancel(folder, record)
    for other in (load_job(folder, n) for n in record.duplicates.values() if number is None):
        if not other.finished:
            following.cancel(folder, other)
    found: JobResult = {**job_results(record), "jobs": job_numbers(folder)}
    if not (was_open and record.status == "cancelled"):
        found["warnings"].append(f"Job {record.number} was not cancelled: it is {record.status}.")
    found["warnings"] += [
        f"Job {n} is still open. Cancel it with {option('job', n)}."
        for n in found["jobs"]
        if n != record.number and not load_job(folder, n).finished
    ]
    return found
