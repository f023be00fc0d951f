"""Tables about a routed circuit and a job's results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qss_compiler.cli.output import print_table

_VERDICTS = {"none": "no signal", "weak": "weak signal", "good": "good signal"}


def print_hardware(section: Mapping[str, Any]) -> None:
    """The ``hardware`` section of a report."""
    basis, seconds = section["basis"], section["duration_seconds"]
    rows = [
        ("Two-qubit gates", section["two_qubit"], basis["two_qubit"]),
        ("Depth", section["depth"], basis["depth"]),
        ("Duration (µs)", seconds and seconds * 1e6, basis["duration_seconds"]),
        ("Error-free shots", section["error_free_probability"], basis["error_free_probability"]),
    ]
    if forecast := section["forecast"]:
        rows += [
            ("Accepted shots", forecast["acceptance"], basis["forecast"]),
            ("Signal", forecast["signal"], "share of those with no error, idling included"),
            ("Weight in the window", forecast.get("weight"), basis["forecast"]),
            ("Energy", forecast.get("energy"), basis["forecast"]),
            ("Forecast", _VERDICTS[forecast["verdict"]], ""),
        ]
    qubits = " ".join(map(str, section["layout"]["final"]))
    gates = " with fractional gates" if section["fractional"] else ""
    title = f"Routed for {section['backend']}{gates}, ending on qubits {qubits}"
    print_table(title, [row for row in rows if row[1] is not None])


def print_forecasts(folders: Mapping[str, Any]) -> None:
    """A line for each folder of a batch."""
    rows = []
    for folder, summary in folders.items():
        section, seconds = summary["hardware"], summary["estimated_qpu_seconds"]
        verdict = section["forecast"] and _VERDICTS[section["forecast"]["verdict"]]
        rows.append((folder, section["two_qubit"], verdict, seconds))
    header = ("", "two-qubit gates (exact)", "forecast", "QPU time (s, model estimate)")
    print_table(f"Routed for {section['backend']}", rows, header)


def print_results(results: Mapping[str, Any]) -> None:
    """One job's status and, once it is done, its estimates. Of several jobs, a line each."""
    if "folders" in results:
        keys: tuple[str, ...] = ("job", "job_id", "status", "shots", "accepted", "usage_seconds")
        print_table(
            "Jobs",
            [[folder, *(job[key] for key in keys)] for folder, job in results["folders"].items()],
            ("", "job", "ID", "status", "shots", "accepted", "QPU time charged (s)"),
        )
        return
    rows = [("Status", results["status"]), ("Job ID", results["job_id"])]
    rows += [("Shots", results["shots"]), ("Accepted", results["accepted"])]
    rows += [("Calibrated", results["calibration_date"])]
    rows += [("QPU time charged (s)", results["usage_seconds"])]
    title = f"Job {results['job']} on {results['backend']}"
    print_table(title, [row for row in rows if row[1] is not None])
    if results["status"] == "done":
        estimates = [{"name": "Success probability", **results["success_probability"]}]
        keys, extra = ("value", "standard_error"), bool(results["mitigation"])
        print_table(
            "Estimates, after post-selection",
            [
                [
                    row["name"],
                    *map(row.get, keys),
                    *map(row.get("mitigated", {}).get, keys * extra),
                    row["ideal"],
                ]
                for row in estimates + results["observables"]
            ],
            (
                "",
                "sampled",
                "standard error",
                *("mitigated", "standard error") * extra,
                "ideal (simulated)",
            ),
        )
        if extra and (conserved := results["mitigation"]["conserved"]):
            print_table("Mitigation also post-selects on", [[text] for text in conserved])
