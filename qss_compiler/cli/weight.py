"""``qss weight``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.output import json_option, number, print_result, print_table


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
    from qss_compiler import analysis

    design = shared.given(
        method=estimator, rounds=rounds, resolution=resolution, trotter_error=trotter_error
    )
    sampling = shared.given(shots=shots, confidence=confidence)
    if source:
        shared.refuse(shared.FROM_FOLDER, **flags, **design, shots=shots, out=out)
        print_result(analysis.collect_weight(source, **sampling), _print_result, as_json=as_json)
        return
    chosen = options.settings(flags)
    design |= shared.device(chosen, flags, writes=out is not None)
    problem = options.problem_from(chosen)
    if out is None:
        result = analysis.window_weight(problem, **design, **sampling)
        print_result(result, _print_result, as_json=as_json)
    else:
        shared.refuse("--out runs no circuit.", **sampling)
        written = analysis.export_weight(problem, out, **design)
        print_result(written, partial(_print_written, out), as_json=as_json)


def _print_written(out: Path, written: Mapping[str, Any]) -> None:
    rows = [(row["name"], row["two_qubit"]) for row in written["circuits"]]
    print_table(f"Circuits in {out} (exact counts)", rows, ["", "CX gates"])
    folder = shlex.quote(str(out))
    click.echo(
        f"Run qss submit {folder}, and once the jobs are collected: qss weight --from {folder}"
    )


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
