"""``qss weight``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.output import json_option, number, print_json, print_table, warn


@click.command("weight")
@options.problem_options
@click.option(
    "--method",
    "estimator",
    type=click.Choice(["measure", "amplitude"]),
    help="Sample the filter (default), or use amplitude estimation.",
)
@click.option("--rounds", type=int, metavar="K", help="Most Grover rounds in it. Default: 8.")
@click.option("--shots", type=int, metavar="N", help="Shots of each circuit. Default: 4096.")
@click.option("--confidence", type=float, metavar="P", help="Of the interval. Default: 0.95.")
@shared.filter_options("W/10")
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Write the circuits; run none.")
@shared.run_options
@json_option
def command(
    estimator: str | None,
    rounds: int | None,
    shots: int | None,
    confidence: float | None,
    resolution: float | None,
    trotter_error: float | None,
    out: Path | None,
    source: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Estimate a window's weight from shots, with a confidence interval.

    PROBLEM is a TOML file whose keys state the problem. Flags win over it.
    """
    from qss_compiler.analysis.weights import estimation as weights
    from qss_compiler.analysis.weights.circuits import bracket

    design = shared.given(
        method=estimator, rounds=rounds, resolution=resolution, trotter_error=trotter_error
    )
    if source:
        reason = "--from reads everything from the folder and its jobs."
        shared.refuse(reason, **flags, **design, shots=shots, out=out)
        result = weights.collected_weight(source, **shared.given(confidence=confidence))
    else:
        chosen = options.settings(flags)
        destination = shared.destination(chosen, flags, out)
        problem = options.problem_from(chosen)
        if destination:
            shared.refuse("--out runs no circuit.", shots=shots, confidence=confidence)
            _print_written(weights.export(bracket(problem, **design), destination), out, as_json)
            return
        sampling = shared.given(shots=shots, confidence=confidence, seed=chosen.get("seed"))
        result = weights.window_weight(problem, **design, **sampling)
    (print_json if as_json else _print_result)(result)
    for warning in result["warnings"]:
        warn(warning)


def _print_written(written: Mapping[str, Any], out: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(written)
    else:
        rows = [(row["name"], row["two_qubit"]) for row in written["circuits"]]
        print_table(f"Circuits in {out} (exact counts)", rows, ["", "CX gates"])
        click.echo(f"Run qss submit on each, and then: qss weight --from {shlex.quote(str(out))}")
    for warning in written["warnings"]:
        warn(warning)


def _print_result(result: Mapping[str, Any]) -> None:
    columns = ("name", "two_qubit", "shots", "accepted")
    counts = [[row[key] for key in columns] for row in result["circuits"]]
    print_table("Circuits", counts, ["", "CX gates", "shots", "accepted"])
    low, high = map(number, result["interval"])
    level = f"{100 * result['confidence']:.10g}% interval"
    rows = [
        ("Estimate", result["weight"], "sampled"),
        (level, f"{low} to {high}", "sampling error and bias"),
        ("Bias", f"<= {result['bias']:.2g}", "sampled bound: weight near the edges, and ripples"),
    ]
    if result["reference"] is not None:
        rows.append(("Reference", result["reference"], "simulated, from the spectrum"))
    print_table("Weight in the window", rows)
    if result["p_star"]:
        click.echo(f"For the planner: --p-star {result['p_star']:g}")
