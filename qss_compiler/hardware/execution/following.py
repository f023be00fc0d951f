"""Following a job on record to its counts, or stopping it. Nothing here sends one."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from pathlib import Path

from qss_compiler.errors import QssError
from qss_compiler.hardware.backends import provider_for
from qss_compiler.hardware.execution.jobs import (
    Job,
    job_path,
    load_job,
    locked,
    next_number,
    save_job,
)
from qss_compiler.hardware.provider import Service, ServiceError
from qss_compiler.hardware.retry import BUSY_OR_FORBIDDEN, patiently
from qss_compiler.progress import task

_FIRST_POLL, _LONGEST_POLL = 0.5, 30.0


def refresh(folder: Path, job: Job, *, wait: bool = False, service: Service | None = None) -> Job:
    """Ask the service about an unfinished job, and store what is new."""
    if job.finished:
        return job
    try:
        service = service or connection(job)
        pause = _FIRST_POLL
        with task(f"Waiting for job {job.number}"):
            while True:
                job = patiently(partial(_updated, folder, job.number, service), BUSY_OR_FORBIDDEN)
                if job.finished or not wait or not job.job_id:
                    return job
                time.sleep(pause)
                pause = min(2 * pause, _LONGEST_POLL)
    except ServiceError as error:
        text = f"{error} Job {job.number} is still on record: run qss results on {folder} later."
        if error.status == HTTPStatus.NOT_FOUND:
            text += f" If it is gone from the service, delete {job_path(folder, job.number)}."
        raise QssError(text) from None


def connection(job: Job) -> Service:
    return patiently(partial(provider_for(job.backend).connect, job.account, job.instance))


def identified(job: Job, service: Service) -> Job:
    """The job with the service's name for it, if the service has it."""
    if job.job_id or not (found := service.find(job)):
        return job
    return replace(job, job_id=found[0], status="queued")


def with_duplicates(folder: Path, job: Job, service: Service) -> Job:
    """The job, once every other with its tag has a record of its own. The caller holds the lock."""
    if job.is_duplicate or not job.job_id:
        return job
    try:
        found = service.find(job)
    except ServiceError:
        # The search is repeated at each poll, and must not stand in the way of the job's counts.
        return job
    # The other copy may have been placed for an earlier calibration, and so read other qubits.
    blank = replace(job, status="queued", batch_id=None, layout=None, calibration_date=None)
    blank = replace(blank, mitigation=None, duplicates={job.job_id: job.number})
    for name in found:
        if name != job.job_id and name not in job.duplicates:
            other = save_job(folder, replace(blank, number=next_number(folder), job_id=name))
            job = save_job(folder, replace(job, duplicates={**job.duplicates, name: other.number}))
    return job


def cancel(folder: Path, job: Job) -> Job:
    """Stop an unfinished job. One that finishes first is collected, and not thrown away."""
    service = connection(job)
    with locked(folder):
        job = load_job(folder, job.number)
        if not job.finished:
            job = save_job(folder, patiently(partial(identified, job, service)))
            job = with_duplicates(folder, job, service)
    if job.finished or not job.job_id:
        return job
    try:
        patiently(partial(service.cancel, job))
    except ServiceError as error:
        if error.status == HTTPStatus.CONFLICT:
            job = refresh(folder, job, service=service)
        if not job.finished:
            raise QssError(f"{error} Job {job.number} may still run, and be charged for.") from None
        return job
    with suppress(ServiceError):
        _updated(folder, job.number, service)
    with locked(folder):
        job = load_job(folder, job.number)
        stopped = replace(job, status="cancelled", usage_pending=True)
        return job if job.finished else save_job(folder, stopped)


def settled(folder: Path, job: Job, service: Service | None = None) -> Job:
    """A finished job with its usage, if that was pending and the service can be asked now."""
    if not job.usage_pending:
        return job
    try:
        service = service or provider_for(job.backend).connect(job.account, job.instance)
        seconds = service.usage(job)
        known = replace(job, usage_seconds=seconds, usage_pending=seconds is None)
    except QssError as error:
        gone = isinstance(error, ServiceError) and error.status == HTTPStatus.NOT_FOUND
        known = replace(job, usage_pending=not gone)
    if known != job:
        with suppress(OSError, QssError), locked(folder):
            save_job(folder, known)
    return known


def _updated(folder: Path, number: int, service: Service) -> Job:
    with locked(folder):
        job = stored = load_job(folder, number)
        if not job.finished:
            job = with_duplicates(folder, identified(job, service), service)
            if job.job_id:
                state = service.poll(job)
                job = replace(job, status=state.status, message=state.message)
                job = job if state.counts is None else job.with_counts(state.counts)
                job = replace(job, usage_pending=job.finished)
        if job != stored:
            save_job(folder, job)
    return settled(folder, job, service)
