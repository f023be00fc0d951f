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
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.hardware.choice import is_hopeless
from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.execution.jobs import (
    Job,
    Observable,
    Status,
    job_numbers,
    job_path,
    load_job,
    locked,
    save_job,
)
from qss_compiler.hardware.execution.request import Request
from qss_compiler.hardware.ibm import client as ibm
from qss_compiler.hardware.ibm.sampling import (
    measured_circuits,
    read_counts,
    sample_locally,
    sampler_options,
    start_job,
)
from qss_compiler.progress import task

_STATUSES: dict[str, Status] = {
    "RUNNING": "running",
    "DONE": "done",
    "ERROR": "failed",
    "CANCELLED": "cancelled",
}
_FIRST_POLL, _LONGEST_POLL = 0.5, 30.0


def submit(request: Request, folder: Path, *, force: bool = False) -> tuple[Job, bool]:
    """Send the job and record it in ``folder``. A local job is done when this returns.

    If the same request is still open in the folder, that job is returned instead. The second value
    says whether anything was sent.
    """
    if is_hopeless(request.summary["hardware"]) and not force:
        raise QssError(
            "Nothing was sent, because noise will leave no signal. Compile a smaller circuit, or "
            "pass --force to run this one anyway."
        )
    job = _new_job(request)
    if not ibm.is_remote(request.backend):
        counts = sample_locally(
            request.routed, request.backend, request.sampling, seed=request.seed
        )
        with locked(folder):
            done = replace(job, number=_next_number(folder), status="done", counts=counts)
            return save_job(folder, done), True
    service = request.backend.service
    with locked(folder):
        for number in job_numbers(folder):
            earlier = load_job(folder, number)
            if earlier.request == job.request and not earlier.finished:
                earlier = _identified(earlier, service)
                if earlier.job_id:
                    return save_job(folder, earlier), False
                return _send(request, folder, earlier), True
        labelled = replace(
            job,
            number=_next_number(folder),
            tag=f"qss-{uuid.uuid4().hex}",
            account=request.account,
            instance=service.active_instance(),
        )
        return _send(request, folder, labelled), True


def refresh(folder: Path, job: Job, *, wait: bool = False, service: Any = None) -> Job:
    """Ask the service about an unfinished job, and store what is new. It never sends a job."""
    if job.finished:
        return job
    try:
        service = service or ibm.connect(job.account, job.instance)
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
    except ibm.ServiceError as error:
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


def _send(request: Request, folder: Path, job: Job) -> Job:
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    service = request.backend.service
    circuits = measured_circuits(request.routed, request.sampling.bases)
    options, _ = sampler_options(request.sampling, request.routed)
    options["environment"] = {"job_tags": [job.tag]}
    with ibm.calling("Checking the circuits"):
        # The Sampler checks neither the gates nor their angles, and the service only after a queue.
        validate_isa_circuits(circuits, request.backend.target)
    save_job(folder, job)
    try:
        with task("Sending the job"), ibm.calling("Sending the job"), ibm.posting_once(service):
            job_id = start_job(request.backend, circuits, options).job_id()
    except ibm.ServiceError as error:
        if error.refused:
            save_job(folder, replace(job, status="failed", message=str(error)))
            raise
        try:
            job_id = _identified(job, service).job_id
        except ibm.ServiceError:
            job_id = None
        if job_id is None:
            raise QssError(
                f"{error} It is not certain whether the job arrived, so it was not sent again. "
                f"Run qss results on {folder} to look for it, or repeat this command: it sends "
                "the job only if the service does not have it."
            ) from None
    return save_job(folder, replace(job, job_id=job_id, status="queued"))


def _identified(job: Job, service: Any) -> Job:
    """The job with the service's name for it, if the service has it."""
    if job.job_id:
        return job
    with ibm.calling(f"Looking for job {job.number}"):
        found = service.jobs(job_tags=[job.tag], instance=job.instance, include_mocks=True)
    found = [each for each in found if job.tag in (each.tags or ())]
    return replace(job, job_id=found[0].job_id(), status="queued") if found else job


def _polled(job: Job, service: Any) -> Job:
    if not job.job_id:
        return job
    with ibm.calling(f"Asking about job {job.number}"):
        remote = service.job(job.job_id)
        status = _STATUSES.get(remote.status(), "queued")
        if status == "done":
            counts = read_counts(remote.result() or ())
            if len(counts) != len(job.bases):
                raise ValueError(f"there are results for {len(counts)} of {len(job.bases)} bases")
            return replace(job, status=status, counts=counts)
        reason = remote.error_message() if status == "failed" else None
    return replace(job, status=status, message=reason and ibm.redacted(reason))
