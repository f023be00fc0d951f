"""A scan's rows: joined from their jobs' parts, averaged over disorder, and read for doubts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import Any, cast

from qss_compiler.analysis.accuracy import is_swamped
from qss_compiler.analysis.thermalization.jobs import THERMAL
from qss_compiler.errors import option
from qss_compiler.result_types import ObserveResult, ObserveRow

Row = dict[str, Any]

_LAST = ("basis", "unknown", "warnings", "observable")
_COLUMNS = [key for key in ObserveRow.__annotations__ if key not in _LAST]
_SPREADS = {
    "value": "standard_error",
    **{key: f"{key}_standard_error" for key in ("weight", "entropy", "mitigated", *THERMAL)},
}
"""The figures that have a standard error, and its key."""

_ERRORS = {"value": "error", "entropy": "entropy_error"}
_MEANS = (
    *("weight_error", "two_qubit", "success_probability", "two_qubit_per_success", "reference"),
    *("error", "entropy_error", "levels", "sector_levels"),
)
_OF_EVERY_SEED = ("weight", "weight_error")


def joined(
    observable: str, center: float, window: Mapping[str, Any], thermal: Mapping[str, Any]
) -> Row:
    row = {key: window.get(key, thermal.get(key)) for key in _COLUMNS}
    row |= {"observable": observable, "center": center, "samples": int(row["value"] is not None)}
    if row["two_qubit"] is not None and row["success_probability"]:
        row["two_qubit_per_success"] = row["two_qubit"] / row["success_probability"]
    for key in ("basis", "unknown"):
        row[key] = {**window.get(key, {}), **thermal[key]}
    return row | {"warnings": list(window.get("warnings", ()))}


def averaged(rows: Mapping[int, Row]) -> Row:
    """The mean over the seeds that have a state in the window, or over all if none has.

    The weight is the mean over all. A figure that one of those seeds lacks is unknown.
    """
    every = list(rows.values())
    used = [row for row in every if not row["reason"]] or every
    mean = dict(used[0])
    for key in (*_SPREADS, *_MEANS):
        values = [row[key] for row in (every if key in _OF_EVERY_SEED else used)]
        mean[key] = None if None in values else fmean(values)
        if key in _SPREADS:
            known = mean[key] is not None and len(values) > 1
            mean[_SPREADS[key]] = stdev(values) / math.sqrt(len(values)) if known else None
    methods = dict.fromkeys(row["method"] for row in used if row["method"])
    mean |= {"method": ", ".join(methods) or None, "samples": sum(r["samples"] for r in used)}
    mean["unknown"] = {key: why for row in used for key, why in row["unknown"].items()}
    kinds = {key: dict.fromkeys(row["basis"].get(key) for row in used) for key in mean["basis"]}
    mean["basis"] = {
        key: f"mean over seeds: {' or '.join(filter(None, found))}" for key, found in kinds.items()
    }
    mean["warnings"] = [f"Seed {s}: {text}" for s, row in rows.items() for text in row["warnings"]]
    if len(used) < len(every):
        seed = next(seed for seed, row in rows.items() if row["reason"])
        mean["warnings"].append(
            f"Only {len(used)} of the {len(every)} seeds have a state here, and the means are over "
            f"those. Seed {seed}: {rows[seed]['reason']}"
        )
    return mean


def with_doubts(row: Row, norm: float) -> Row:
    """With a warning that names each figure whose error is as large as itself."""
    swamped, way_out = [], ""
    for key, spread in _SPREADS.items():
        systematic, random = row.get(_ERRORS.get(key, "")) or 0.0, row[spread] or 0.0
        scale = 1.0 if key in ("weight", "entropy", "beta") else norm
        if is_swamped(row[key], systematic + random, scale):
            swamped.append(f"{key} is {row[key]:.2g} ± {systematic + random:.2g}")
            if key == "value" and systematic > random:
                way_out = f" Ask for a smaller error with {option('tolerance')}."
    warning = f"An error is as large as its value: {', '.join(swamped)}.{way_out}"
    return row | {"warnings": row["warnings"] + [warning] * bool(swamped)}


def document(
    about: Mapping[str, Any], found: Mapping[int | None, Sequence[Row]], norms: Mapping[str, float]
) -> ObserveResult:
    """The result, from each realisation's rows."""
    seeded = {seed: rows for seed, rows in found.items() if seed is not None}
    columns = (dict(zip(seeded, each, strict=True)) for each in zip(*seeded.values(), strict=True))
    means = map(averaged, columns) if seeded else found[None]
    rows = [with_doubts(row, norms[row["observable"]]) for row in means]
    concerned: dict[tuple[float, str], dict[str, None]] = {}
    for row in rows:
        texts = [f"Skipped. {row['reason']}"] * bool(row["reason"]) + row["warnings"]
        if "value" in row["unknown"]:
            texts.append(f"There is no value. {row['unknown']['value']}")
        for text in texts:
            concerned.setdefault((row["center"], text), {})[row["observable"]] = None
    # A warning about a window's circuit is the same for every observable, and names none.
    warnings = [
        ", ".join([f"Centre {center:.10g}", *(names if len(names) < len(norms) else ())])
        + f": {text}"
        for (center, text), names in concerned.items()
    ]
    realisations = [{"seed": seed, "rows": list(each)} for seed, each in seeded.items()]
    return cast(
        ObserveResult, {**about, "rows": rows, "realizations": realisations, "warnings": warnings}
    )


def table(result: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The columns of the CSV file."""
    rows = result["rows"]
    return {
        **{key: [row[key] for row in rows] for key in _COLUMNS},
        "basis": ["; ".join(map(": ".join, row["basis"].items())) for row in rows],
        "unknown": [" ".join(map(": ".join, row["unknown"].items())) for row in rows],
        "warnings": [" ".join(row["warnings"]) for row in rows],
        "observable": [row["observable"] for row in rows],
    }


def each_observable(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The result as it would be for each of its observables alone."""
    return [
        {
            **result,
            "observable": name,
            "rows": [r for r in result["rows"] if r["observable"] == name],
        }
        for name in result["observables"]
    ]
