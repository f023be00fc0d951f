"""Sending a job exactly once.

The record is written before the job is sent, with a tag that the job carries too. Whatever
interrupts the sending, the job can be found again by that tag.
"""

from __future__ import annotations

import itertools
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import is_hopeless
from qss_compiler.hardware.execution.following import identified, with_duplicates
from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.execution.jobs import (
    Job,
    Observable,
    job_numbers,
    load_job,
    locked,
    next_number,
    save_job,
)
from qss_compiler.hardware.execution.request import Request
from qss_compiler.hardware.execution.sampling import check_local_size
from qss_compiler.hardware.provider import Service, ServiceError
from qss_compiler.hardware.retry import patiently
from qss_compiler.progress import task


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
            done = replace(job, number=next_number(folder), status="done", counts=counts)
            return save_job(folder, done), True
    with locked(folder):
        for number in job_numbers(folder):
            earlier = load_job(folder, number)
            if earlier.request == job.request and not earlier.finished:
                earlier = patiently(partial(identified, earlier, service))
                if earlier.job_id:
                    return save_job(folder, earlier), False
                again = _send(request, service, folder, earlier)
                return save_job(folder, with_duplicates(folder, again, service)), True
        labelled = replace(
            job,
            number=next_number(folder),
            tag=f"qss-{uuid.uuid4().hex}",
            account=request.account,
            instance=service.instance,
        )
        return _send(request, service, folder, labelled), True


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


def _send(request: Request, service: Service, folder: Path, job: Job) -> Job:
    send = service.sender(job, request.backend, request.routed, request.sampling)
    save_job(folder, job)
    tries = itertools.count()

    def send_unless_there() -> str:
        return (next(tries) and identified(job, service).job_id) or send()

    try:
        with task("Sending the job"):
            job_id: str | None = patiently(send_unless_there)
    except ServiceError as error:
        if error.refused:
            save_job(folder, replace(job, status="failed", message=str(error)))
            raise
        try:
            job_id = identified(job, service).job_id
        except ServiceError:
            job_id = None
        if job_id is None:
            raise QssError(
                f"{error} It is not certain whether the job arrived, so it was not sent again. "
                f"Run qss results on {folder} to look for it, or repeat this command: it sends "
                "the job only if the service does not have it."
            ) from None
    return save_job(folder, replace(job, job_id=job_id, status="queued"))
