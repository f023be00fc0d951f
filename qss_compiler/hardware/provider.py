"""What running a circuit needs of a vendor.

A provider knows its backends and limits. A service is one signed-in connection to it, and each of
its methods is one request that is never repeated. Records, locks, waiting and the decision to send
again are the same for every vendor, and belong to ``execution``.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from qiskit.providers import BackendV2

from qss_compiler.errors import QssError
from qss_compiler.hardware.execution.jobs import Job, Status
from qss_compiler.hardware.execution.sampling import Sampling
from qss_compiler.hardware.limits import Limits
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.result_types import Quota


class ServiceError(QssError):
    """A call to a service failed. The message holds no credentials.

    Attributes:
        refused: Whether the service answered with a plain no, so that the call had no effect.
        status: The HTTP status of its answer, if there was one.
        retry_after: The seconds that it asked to be left alone for.
    """

    def __init__(
        self,
        message: str,
        *,
        refused: bool = False,
        status: int | None = None,
        retry_after: float = 0.0,
    ) -> None:
        super().__init__(message)
        self.refused, self.status, self.retry_after = refused, status, retry_after


class JobState(NamedTuple):
    """A job's status, with each circuit's counts if it is done, or why it failed."""

    status: Status
    counts: list[dict[str, int]] | None = None
    message: str | None = None


class Service(Protocol):
    """A connection for one account. Each method raises :class:`ServiceError` if it fails."""

    @property
    def instance(self) -> str | None:
        """Where in the account jobs go. It is recorded, to connect to again."""

    @property
    def batch_id(self) -> str | None:
        """The batch that jobs sent through it join, if any."""

    def quota(self, backend: BackendV2) -> Quota:
        """The instance that pays for this backend, and what it has left."""

    def batch(self, backend: BackendV2) -> AbstractContextManager[Service]:
        """This connection with a new batch, which takes no more jobs after the body."""

    def sender(
        self, job: Job, backend: BackendV2, routed: Routed, sampling: Sampling
    ) -> Callable[[], str]:
        """Check the job. The call returned sends it under its tag, and gives its ID."""

    def recalibrate(self, backend: BackendV2) -> None:
        """Give a backend that was looked up earlier the present calibration."""

    def find(self, job: Job) -> list[str]:
        """The IDs of the jobs with this one's tag, oldest first."""

    def poll(self, job: Job) -> JobState:
        """The state of a job that has an ID."""

    def usage(self, job: Job) -> float | None:
        """The seconds charged for a finished job, or None while they are not yet settled."""

    def cancel(self, job: Job) -> None:
        """Stop a job that has an ID."""


class Provider(Protocol):
    """A vendor's backends, real and simulated."""

    limits: Limits

    def claims(self, backend: str | BackendV2) -> bool:
        """Whether a backend, or the name of one, is this provider's."""

    def backend(self, name: str, *, fractional: bool, account: str | None) -> BackendV2:
        """The backend of that name, with its calibration."""

    def calibration_date(self, backend: BackendV2) -> str | None:
        """When the backend was last calibrated, in UTC."""

    def rest_seconds(self, backend: BackendV2) -> float:
        """The pause between shots."""

    def as_run(self, routed: Routed, sampling: Sampling) -> Routed:
        """The circuit as the device will run it, with the costs that sampling adds."""

    def unmet(self, routed: Routed, sampling: Sampling) -> list[str]:
        """A warning for each thing asked for that can't be done with this circuit."""

    def service(self, backend: BackendV2) -> Service | None:
        """The connection that a backend came from, or None if it runs on this machine."""

    def connect(self, account: str | None, instance: str | None) -> Service:
        """A new connection, for a job on record."""

    def sample_locally(
        self, routed: Routed, backend: BackendV2, sampling: Sampling, *, seed: int
    ) -> list[dict[str, int]]:
        """Each circuit's counts, from a backend that has no service."""
