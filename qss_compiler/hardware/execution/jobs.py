"""Job records: one file a job under a folder's ``jobs/``, holding all that its results need."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, get_args

from filelock import FileLock

from qss_compiler.errors import QssError
from qss_compiler.hardware.mitigation.scheme import Mitigation
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.result_types import JobOptions
from qss_compiler.storage.atomic import write_file
from qss_compiler.storage.documents import encode, opened, stamped

FORMAT_VERSION = 2

Status = Literal["unconfirmed", "queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class Observable:
    """An operator to estimate, as the user named it, with its noiseless value if that is known."""

    name: str
    operator: Hamiltonian
    ideal: float | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job's record. It holds no credentials.

    Attributes:
        number: Its place among the folder's jobs, from 1.
        backend: The backend's name.
        status: "unconfirmed" means that it was being sent, and no answer has been seen.
        created: When the record was made, in UTC.
        request: A digest of what was asked for, to recognise the same command run again.
        bases: The bases measured.
        observables: What to estimate from them.
        ideal_success: The noiseless chance of passing post-selection, if known.
        tag: A unique label sent with the job, to find it by if the answer is lost.
        account: The name of the saved account, unless it is the default.
        instance: The service instance that it was sent to.
        job_id: The service's name for it.
        message: Why it failed.
        counts: The raw outcomes in each basis, once it is done.
        duplicates: The number of each other job that the service holds under the same tag, by its
            ID. That happens if a request that seemed lost arrives after it was sent again.
        batch_id: The service's name for the batch that it was sent in.
        layout: The device qubit of each of the program's, at the start and at the end.
        options: How it was routed, sampled and limited.
        calibration_date: The date of the calibration that it was placed for, in UTC.
        usage_seconds: The QPU time that the service charged for it.
        usage_pending: Whether the service has yet to say.
        mitigation: How it is mitigated, if it is.
        mitigation_counts: The raw outcomes of the circuits after the bases' own.
    """

    number: int
    backend: str
    status: Status
    created: str
    request: str
    bases: tuple[str, ...]
    observables: tuple[Observable, ...]
    ideal_success: float | None = None
    tag: str | None = None
    account: str | None = None
    instance: str | None = None
    job_id: str | None = None
    message: str | None = None
    counts: list[dict[str, int]] | None = None
    duplicates: dict[str, int] = field(default_factory=dict)
    batch_id: str | None = None
    layout: dict[str, list[int]] | None = None
    options: JobOptions | None = None
    calibration_date: str | None = None
    usage_seconds: float | None = None
    usage_pending: bool = False
    mitigation: Mitigation | None = None
    mitigation_counts: list[dict[str, int]] | None = None

    @property
    def num_circuits(self) -> int:
        return len(self.mitigation.circuit_factors if self.mitigation else self.bases)

    def with_counts(self, counts: list[dict[str, int]]) -> Job:
        """The job once it is done, from the counts of all its circuits."""
        own, extra = counts[: len(self.bases)], counts[len(self.bases) :]
        return replace(self, status="done", counts=own, mitigation_counts=extra or None)

    @property
    def is_duplicate(self) -> bool:
        return any(number < self.number for number in self.duplicates.values())

    @property
    def finished(self) -> bool:
        return self.status in ("done", "failed", "cancelled")


def job_numbers(folder: Path) -> list[int]:
    names = (re.fullmatch(r"([1-9]\d*)\.json", path.name) for path in folder.glob("jobs/*.json"))
    return sorted(int(name[1]) for name in names if name)


def job_path(folder: Path, number: int) -> Path:
    return folder / "jobs" / f"{number}.json"


def save_job(folder: Path, job: Job) -> Job:
    body = asdict(job)
    del body["number"]
    write_file(job_path(folder, job.number), encode(stamped("job", FORMAT_VERSION, body), indent=1))
    return job


def load_job(folder: Path, number: int | None = None) -> Job:
    """A folder's job by number, or the latest that is not a duplicate."""
    if not folder.is_dir():
        raise QssError(f"There is no folder {folder}. Give the one that qss submit was run on.")
    numbers = job_numbers(folder)
    if not numbers:
        raise QssError(f"{folder} has no jobs. Send one with qss submit.")
    if number is not None and number not in numbers:
        raise QssError(f"{folder} has no job {number}. It has {', '.join(map(str, numbers))}.")
    if number is not None:
        return _read(folder, number)
    jobs = (_read(folder, each) for each in reversed(numbers))
    return next((job for job in jobs if not job.is_duplicate), None) or _read(folder, numbers[-1])


def next_number(folder: Path) -> int:
    return max(job_numbers(folder), default=0) + 1


def _read(folder: Path, number: int) -> Job:
    with opened(job_path(folder, number), "job", FORMAT_VERSION) as body:
        # Older records lack the later fields, which all have defaults.
        fields = {name: body[name] for name in Job.__dataclass_fields__ if name in body}
        fields["bases"] = tuple(body["bases"])
        fields["observables"] = tuple(map(_observable, body["observables"]))
        if body.get("mitigation"):
            fields["mitigation"] = Mitigation.from_body(body["mitigation"])
        job = Job(number=number, **fields)
        _check(job)
        return job


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from changing the folder's jobs. A dead process holds no lock."""
    (folder / "jobs").mkdir(exist_ok=True)
    with FileLock(folder / "jobs" / ".lock"):
        yield


def _observable(body: dict) -> Observable:
    stored = body["operator"]
    terms = [*stored["terms"], ("", (), stored["constant"])]
    operator = Hamiltonian.from_terms(terms, stored["num_qubits"])
    return Observable(str(body["name"]), operator, body["ideal"])


def _check(job: Job) -> None:
    if job.status not in get_args(Status) or (job.status == "done") != (job.counts is not None):
        raise ValueError(f"the status {job.status!r} does not fit the counts")
    if not all(isinstance(number, int) for number in job.duplicates.values()):
        raise ValueError("a duplicate has no number")
    size = len(job.bases[0])
    if {*map(len, job.bases), *(o.operator.num_qubits for o in job.observables)} != {size}:
        raise ValueError("the bases and observables differ in size")
    patterns = [f"([01]+ )?[01]{{{size}}}"] * len(job.bases)
    if job.mitigation:
        patterns = _mitigated_patterns(job.mitigation, len(job.bases), size)
    every = [*(job.counts or ()), *(job.mitigation_counts or ())]
    for pattern, counts in zip(patterns, every, strict=True) if job.counts is not None else ():
        if job.mitigation and not counts:
            raise ValueError("a circuit has no counts")
        for outcome, count in counts.items():
            if not (re.fullmatch(pattern, outcome) and isinstance(count, int) and count > 0):
                raise ValueError(f"{outcome!r}: {count!r} is not a count of an outcome")


def _mitigated_patterns(scheme: Mitigation, num_bases: int, size: int) -> list[str]:
    """What the outcomes of each circuit look like."""
    flags = len(scheme.readouts) - size
    sizes = {len(each.weights) for basis in scheme.conserved for each in basis}
    if (
        len(scheme.conserved) != num_bases
        or sizes - {size}
        or min(flags, *map(min, scheme.readouts)) < 0
    ):
        raise ValueError("the mitigation does not fit the bases")
    outcome = f"[01]{{{flags}}} " * bool(flags) + f"[01]{{{size}}}"
    patterns = [outcome] * num_bases * len(scheme.noise_factors)
    for number in range(scheme.circuit_factors.count(0) // 2):
        width = 1 + max(bit for calibration, bit in scheme.readouts if calibration == number)
        patterns += [f"[01]{{{width}}}"] * 2
    return patterns
