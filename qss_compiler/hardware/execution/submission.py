"""Sending a job exactly once, and following it to its counts.

The record is written before the job is sent, with a tag that the job carries too. Whatever
interrupts the sending, the job can be found again by that tag.
"""

from __future__ import annotations

import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from qss_compiler.errors import QssError, option
from qss_compiler.hardware.backends import provider_for
from qss_compiler.hardware.choice import is_hopeless
from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.execution.jobs import (
    Job,
    Observable,
    job_numbers,
    job_path,
    load_job,
    locked,
    save_job,
)
from qss_compiler.hardware.execution.request import Request
from qss_compiler.hardware.execution.sampling import check_local_size
from qss_compiler.hardware.provider import Service, ServiceError
from qss_compiler.progress import task

_FIRST_POLL, _LONGEST_POLL = 0.5, 30.0


def submit(request: Request, folder: Path, *, force: bool = False) -> tuple[Job, bool]:
    """Send the job and record it in ``folder``. A local job is done when this returns.

    If the same request is still open in the folder, that job is returned instead. The second value
    says whether anything was sent.
    """
    if is_hopeless(request.summary["hardware"]) and not force:
        raise QssError(
            "Nothing was sent, because noise will leave no signal. Compile a smaller circuit, or "
            f"pass {option('force', True)} to run this one anyway."
        )
    job = _new_job(request)
    if (service := request.service) is None:
        check_local_size(request.routed, request.sampling)
        counts = request.provider.sample_locally(
            request.routed, request.backend, request.sampling, seed=request.seed
        )
        with locked(folder):
            done = replace(job, number=_next_number(folder), status="done", counts=counts)
            return save_job(folder, done), True
    with locked(folder):
        for number in job_numbers(folder):
            earlier = load_job(folder, number)
            if earlier.request == job.request and not earlier.finished:
                earlier = _identified(earlier, service)
                if earlier.job_id:
                    return save_job(folder, earlier), False
                return _send(request, service, folder, earlier), True
        labelled = replace(
            job,
            number=_next_number(folder),
            tag=f"qss-{uuid.uuid4().hex}",
            account=request.account,
            instance=service.instance,
        )
        return _send(request, service, folder, labelled), True


def refresh(folder: Path, job: Job, *, wait: bool = False, service: Service | None = None) -> Job:
    """Ask the service about an unfinished job, and store what is new. It never sends a job."""
    if job.finished:
        return job
    try:
        service = service or provider_for(job.backend).connect(job.account, job.instance)
        pause = _FIRST_POLL
        with task(f"Waiting for job {job.number}"):
            while True:
                with locked(folder):
                    stored = load_job(folder, job.number)
                    job = (
                        stored
                        if stored.finished
                        else _polled(_identified(stored, service), service)
                    )
                    if job != stored:
                        save_job(folder, job)
                if job.finished or not wait or not job.job_id:
                    return job
                time.sleep(pause)
                pause = min(2 * pause, _LONGEST_POLL)
    except ServiceError as error:
        text = f"{error} Job {job.number} is still on record: run qss results on {folder} later."
        if error.refused:
            text += f" If it is gone from the service, delete {job_path(folder, job.number)}."
        raise QssError(text) from None


def _new_job(request: Request) -> Job:
    outcome = ideal_outcome(request.compiled.program)
    return Job(
        number=0,
        backend=request.routed.device.name,
        status="unconfirmed",
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        request=request.digest,
        bases=request.sampling.bases,
        observables=tuple(
            Observable(name, operator, ideal_value(operator, outcome) if outcome else None)
            for name, operator in request.observables.items()
        ),
        ideal_success=outcome.success_probability if outcome else None,
    )


def _next_number(folder: Path) -> int:
    return max(job_numbers(folder), default=0) + 1


def _send(request: Request, service: Service, folder: Path, job: Job) -> Job:
    send = service.sender(job, request.backend, request.routed, request.sampling)
    save_job(folder, job)
    try:
        with task("Sending the job"):
            job_id: str | None = send()
    except ServiceError as error:
        if error.refused:
            save_job(folder, replace(job, status="failed", message=str(error)))
            raise
        try:
            job_id = _identified(job, service).job_id
        except ServiceError:
            job_id = None
        if job_id is None:
            raise QssError(
                f"{error} It is not certain whether the job arrived, so it was not sent again. "
                f"Run qss results on {folder} to look for it, or repeat this command: it sends "
                "the job only if the service does not have it."
            ) from None
    return save_job(folder, replace(job, job_id=job_id, status="queued"))


def _identified(job: Job, service: Service) -> Job:
    """The job with the service's name for it, if the service has it."""
    if job.job_id or not (found := service.find(job)):
        return job
    return replace(job, job_id=found, status="queued")


def _polled(job: Job, service: Service) -> Job:
    if not job.job_id:
        return job
    state = service.poll(job)
    return replace(job, status=state.status, counts=state.counts, message=state.message)
