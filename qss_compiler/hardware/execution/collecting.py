"""The public calls that collect and cancel jobs on record."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast, overload

from qss_compiler.errors import QssError, option
from qss_compiler.hardware.execution.folders import Folder, Folders, naming, several
from qss_compiler.hardware.execution.jobs import job_numbers, load_job
from qss_compiler.hardware.execution.results import batch_results, job_results
from qss_compiler.result_types import BatchResult, JobResult

# Reading a finished job needs no Qiskit, so the module that asks the service is imported when used.


@overload
def results(folder: Folder, *, job: int | None = None, wait: bool = False) -> JobResult: ...
@overload
def results(folder: Folders, *, job: int | None = None, wait: bool = False) -> BatchResult: ...
def results(
    folder: Folder | Folders, *, job: int | None = None, wait: bool = False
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
def cancel(folder: Folders, *, job: int | None = None) -> BatchResult: ...
def cancel(folder: Folder | Folders, *, job: int | None = None) -> JobResult | BatchResult:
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
    given: Folder | Folders, call: Callable[[Path], JobResult], verb: str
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
