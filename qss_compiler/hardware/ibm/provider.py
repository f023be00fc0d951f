"""IBM Quantum as a provider. Its Sampler also runs Aer, the fake devices and any other backend."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any

from qiskit.providers import BackendV2

from qss_compiler.hardware.execution.jobs import Job, Status
from qss_compiler.hardware.execution.sampling import Sampling
from qss_compiler.hardware.ibm import client
from qss_compiler.hardware.ibm.as_run import twirled, with_fast_flags
from qss_compiler.hardware.ibm.backends import named_backend
from qss_compiler.hardware.ibm.sampler import (
    read_counts,
    sample_locally,
    sampler_options,
    start_job,
)
from qss_compiler.hardware.limits import Limits
from qss_compiler.hardware.mitigation.circuits import job_circuits
from qss_compiler.hardware.provider import JobState, ServiceError
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.result_types import Quota

LIMITS = Limits(
    owner="IBM",
    gates={"two-qubit": 5_000_000, "rz": 30_000_000, "sx": 20_000_000},
    executions=10_000_000,
    qpu_seconds=3 * 3600,
    limited_midway=("Nighthawk",),
)
"""As IBM documents them."""

_REP_DELAY = 250e-6
"""Seconds between shots, for a backend that does not say."""

_STATUSES: dict[str, Status] = {
    "INITIALIZING": "queued",
    "QUEUED": "queued",
    "RUNNING": "running",
    "DONE": "done",
    "ERROR": "failed",
    "CANCELLED": "cancelled",
}


@dataclass(frozen=True)
class IbmService:
    """A ``QiskitRuntimeService``, as a ``Service``, and the ``Batch`` that its jobs join."""

    runtime: Any
    joined: Any = None

    @property
    def instance(self) -> str | None:
        return self.runtime.active_instance()

    @property
    def batch_id(self) -> str | None:
        return self.joined and self.joined.session_id

    def quota(self, backend: BackendV2) -> Quota:
        with client.calling("Asking what QPU time is left"):
            # The client makes the same switch when it sends a job.
            self.runtime._active_api_client = self.runtime._get_api_client(backend._instance)
            usage, instance = self.runtime.usage(), self.runtime.active_instance()
            known: dict[str, Any] = next(
                (i for i in self.runtime.instances() if i["crn"] == instance), {}
            )
            spent = usage.get("usage_limit_reached") or usage.get("usage_limit_seconds") == 0
            left = 0 if spent else usage.get("usage_remaining_seconds")
            return {
                "instance": instance,
                "name": client.redacted(known.get("name") or instance),
                "plan": client.redacted(known.get("plan") or "") or None,
                "remaining_seconds": None if left is None else float(left),
            }

    @contextmanager
    def batch(self, backend: BackendV2) -> Iterator[IbmService]:
        with client.calling("Opening a batch"):
            batch = client.runtime().Batch(backend)
        try:
            yield replace(self, joined=batch)
        finally:
            # A batch that stays open costs nothing, and lapses by itself.
            with suppress(ServiceError), client.calling("Closing the batch"):
                batch.close()

    def sender(
        self, job: Job, backend: BackendV2, routed: Routed, sampling: Sampling
    ) -> Callable[[], str]:
        from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

        circuits = job_circuits(routed, sampling)
        options = sampler_options(sampling, routed)[0] | {"environment": {"job_tags": [job.tag]}}
        options["max_execution_time"] = job.options and job.options["max_execution_time"]
        with client.calling("Checking the circuits"):
            # The Sampler checks neither gates nor angles, and the service only after a queue.
            validate_isa_circuits(circuits, backend.target)

        def send() -> str:
            with (
                client.calling("Sending the job"),
                client.posting_once(self.runtime),
                client.accepted_qpy(),
            ):
                return start_job(self.joined or backend, circuits, options).job_id()

        return send

    def recalibrate(self, backend: BackendV2) -> None:
        with client.calling(f"Fetching the calibration of {backend.name}"):
            backend.refresh()

    def find(self, job: Job) -> list[str]:
        with client.calling(f"Looking for job {job.number}"):
            found = self.runtime.jobs(
                job_tags=[job.tag], instance=job.instance, include_mocks=True, descending=False
            )
        return [each.job_id() for each in found if job.tag in (each.tags or ())]

    def poll(self, job: Job) -> JobState:
        with client.calling(f"Asking about job {job.number}"):
            remote = self.runtime.job(job.job_id)
            if (word := remote.status()) not in _STATUSES:
                raise ValueError(f"its status is {word!r}, which this release does not know")
            if (status := _STATUSES[word]) == "done":
                counts = read_counts(remote.result() or ())
                wanted = job.num_circuits
                # A duplicate's record leaves out the circuits for mitigation.
                counts = counts[:wanted] if job.is_duplicate else counts
                if len(counts) != wanted:
                    raise ValueError(f"there are results for {len(counts)} of {wanted} circuits")
                return JobState(status, counts)
            reason = remote.error_message() if status == "failed" else None
        return JobState(status, message=reason and client.redacted(reason))

    def usage(self, job: Job) -> float | None:
        with client.calling(f"Asking what job {job.number} used"):
            usage = self.runtime._active_api_client.job_metadata(job.job_id).get("usage") or {}
            seconds = usage.get("qpu_charge_time_seconds", usage.get("quantum_seconds"))
            return None if seconds is None or usage.get("status") == "pending" else float(seconds)

    def cancel(self, job: Job) -> None:
        with client.calling(f"Cancelling job {job.number}"):
            self.runtime._active_api_client.job_cancel(job.job_id)


class IbmProvider:
    """See ``Provider``."""

    limits = LIMITS
    backend = staticmethod(named_backend)
    sample_locally = staticmethod(sample_locally)

    def claims(self, backend: str | BackendV2) -> bool:
        return True

    def calibration_date(self, backend: BackendV2) -> str | None:
        snapshot = backend.properties() if hasattr(backend, "properties") else None
        date = getattr(snapshot, "last_update_date", None)
        return date and date.astimezone(UTC).isoformat(timespec="seconds")

    def rest_seconds(self, backend: BackendV2) -> float:
        return getattr(backend, "default_rep_delay", None) or _REP_DELAY

    def as_run(self, routed: Routed, sampling: Sampling) -> Routed:
        if not sampling.twirling:
            return replace(routed, gates=with_fast_flags(routed.gates))
        gates_too = sampler_options(sampling, routed)[0]["twirling"]["enable_gates"]
        return replace(routed, gates=twirled(routed.gates)) if gates_too else routed

    def unmet(self, routed: Routed, sampling: Sampling) -> list[str]:
        return sampler_options(sampling, routed)[1]

    def service(self, backend: BackendV2) -> IbmService | None:
        is_remote = isinstance(backend, client.runtime().IBMBackend)
        return IbmService(backend.service) if is_remote else None

    def connect(self, account: str | None, instance: str | None) -> IbmService:
        return IbmService(client.connect(account, instance))
