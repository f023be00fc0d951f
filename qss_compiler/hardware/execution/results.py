"""What a job's record says: post-selection rates and expectation values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from qss_compiler.errors import option
from qss_compiler.hardware.execution.jobs import Job
from qss_compiler.hardware.execution.statistics import FEW_SHOTS, accepted, estimate
from qss_compiler.hardware.mitigation.estimates import STEEP, Mitigated, mitigated
from qss_compiler.result_types import BasisCounts, BatchResult, JobResult

_BASIS = {
    "shots": "exact count",
    "accepted": "exact count",
    "value": "sampled",
    "ideal": "simulated, without noise",
    "usage_seconds": "as charged by the service",
}


def job_results(job: Job) -> JobResult:
    """The document that ``qss results --json`` prints. Numbers are None until the job is done."""
    counts = job.counts or [{} for _ in job.bases]
    bases: list[BasisCounts] = [
        {
            "basis": basis,
            "shots": sum(each.values()),
            "accepted": accepted(each).total(),
            "counts": each,
        }
        for basis, each in zip(job.bases, counts, strict=True)
    ]
    shots, kept = sum(row["shots"] for row in bases), sum(row["accepted"] for row in bases)
    rate = kept / shots if shots else None
    error = math.sqrt(kept * (shots - kept) / shots**3) if shots else None
    done = job.status == "done"
    result: JobResult = {
        "job": job.number,
        "job_id": job.job_id,
        "backend": job.backend,
        "created": job.created,
        "status": job.status,
        "message": job.message,
        "duplicates": [{"job": n, "job_id": name} for name, n in job.duplicates.items()],
        "batch_id": job.batch_id,
        "layout": job.layout,
        "options": job.options,
        "calibration_date": job.calibration_date,
        "usage_seconds": job.usage_seconds,
        "shots": shots if done else None,
        "accepted": kept if done else None,
        "success_probability": {"value": rate, "standard_error": error, "ideal": job.ideal_success},
        "observables": [
            {"name": o.name, "value": value, "standard_error": spread, "ideal": o.ideal}
            for o in job.observables
            for value, spread in [estimate(o.operator, job.bases, counts)]
        ],
        "measurements": bases if done else [],
        "mitigation": job.mitigation.summary(job.bases) if job.mitigation else None,
        "basis": dict(_BASIS),
        "warnings": _duplicated(job) + _warnings(job, kept, min(row["accepted"] for row in bases)),
    }
    if scheme := job.mitigation:
        result["basis"]["mitigated"] = "model estimate from samples, with sampling error only"
        every = [*counts, *(job.mitigation_counts or ())]
        for row, each in zip(result["observables"], job.observables, strict=True):
            found = (
                mitigated(each.operator, job.bases, scheme, every)
                if done
                else Mitigated(None, None)
            )
            row["mitigated"] = {"value": found.value, "standard_error": found.standard_error}
            if done and (doubt := _doubt(found)):
                result["warnings"].append(f"The mitigated value of {each.name} {doubt}.")
    return result


def _doubt(found: Mitigated) -> str | None:
    if found.value is None:
        return "is missing: too few shots were kept, or a readout is no better than chance"
    if found.fewest < FEW_SHOTS:
        return f"rests on a circuit that kept {found.fewest:g} shots, so its error is unreliable"
    if found.decay < STEEP:
        return "may be far off: little signal is left once the noise is tripled"
    return None


def batch_results(
    found: Mapping[Path, JobResult], told: Mapping[Path, list[str]] | None = None
) -> BatchResult:
    """Several folders' results, with each warning that is not yet ``told`` under its folder."""
    return {
        "folders": {str(folder): result for folder, result in found.items()},
        "warnings": [
            f"{folder}: {warning}"
            for folder, result in found.items()
            for warning in result["warnings"]
            if not (told and warning in told[folder])
        ],
    }


def _duplicated(job: Job) -> list[str]:
    return [
        f"The service has this request twice, as {job.job_id} and {name}, because a copy that "
        f"seemed lost arrived late. Both are charged for. {name} is on record as job {number}: "
        f"collect or cancel it with {option('job', number)}."
        for name, number in job.duplicates.items()
    ]


def _warnings(job: Job, kept: int, fewest: int) -> list[str]:
    if job.status == "unconfirmed":
        return [
            "The service does not list this job, so it seems never to have arrived. Repeat the "
            "qss submit command, which looks once more before it sends."
        ]
    if job.status == "done" and not kept:
        return [
            "No shot passed post-selection, so there is nothing to average. Use more shots, or "
            f"compile with a higher {option('min_success')}."
        ]
    if job.status == "done" and fewest < FEW_SHOTS:
        return [f"A basis has only {fewest} accepted shots, so its standard errors are unreliable."]
    return []
