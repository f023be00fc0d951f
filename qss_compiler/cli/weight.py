"""``qss weight``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.command import OUTPUT_FILE, Command
from qss_compiler.cli.output import json_option, number, print_result, print_table, say

_HEADINGS = {"two_qubit": "CX gates", "shots": "shots", "accepted": "accepted"}
_SHOWN_CIRCUITS = 20


@click.command("weight", cls=Command)
@options.problem_options
@click.option(
    "--method",
    "estimator",
    type=click.Choice(["measure", "amplitude", "echo"]),
    help="Sample two filters (default), add amplitude estimation, or measure the return amplitude.",
)
@click.option("--rounds", type=int, metavar="K", help="Most Grover rounds. Default: 8.")
@click.option(
    "--shots",
    type=int,
    metavar="N",
    help="Shots of each circuit; for echo, their mean. Default: 4096.",
)
@click.option("--confidence", type=float, metavar="P", help="Of the interval. Default: 0.95.")
@shared.filter_options("W/10, or W/8 for echo")
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Write the circuits; run none.")
@click.option(
    "--csv",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Save echo's amplitudes, for --spectrum or --from.",
)
@shared.run_options
@json_option
def command(
    estimator: str | None,
    rounds: int | None,
    shots: int | None,
    confidence: float | None,
    resolution: float | None,
    trotter_error: float | None,
    check_budget: float | None,
    out: Path | None,
    csv: Path | None,
    source: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Estimate a window's weight from shots, with a confidence interval.

    PROBLEM is a TOML file whose keys state the problem. Flags win over it. The data of
    --method echo serve every window: give --from their folder or CSV file, with --center and
    --width.
    """
    from qss_compiler import analysis

    design = shared.given(
        method=estimator,
        rounds=rounds,
        resolution=resolution,
        trotter_error=trotter_error,
        check_budget=check_budget,
    )
    sampling = shared.given(shots=shots, confidence=confidence, csv=csv)
    show = partial(_print_result, csv)
    if source:
        window = {name: flags.pop(name) for name in ("center", "width")}
        shared.refuse(shared.FROM_FOLDER, **flags, **design, shots=shots, out=out)
        print_result(analysis.collect_weight(source, **window, **sampling), show, as_json=as_json)
        return
    chosen = options.settings(flags)
    design |= shared.device(chosen, flags, writes=out is not None)
    problem = options.problem_from(chosen)
    if out is None:
        result = analysis.window_weight(problem, **design, **sampling)
        print_result(result, show, as_json=as_json)
    else:
        shared.refuse("--out runs no circuit.", **sampling)
        written = analysis.export_weight(problem, out, **design)
        print_result(written, partial(_print_written, out), as_json=as_json)


def _print_written(out: Path, written: Mapping[str, Any]) -> None:
    _print_circuits(f"Circuits in {out} (exact counts)", written["circuits"])
    folder = shlex.quote(str(out))
    say(f"Run qss submit {folder}, and once the jobs are collected: qss weight --from {folder}")


def _print_circuits(title: str, circuits: Sequence[Mapping[str, Any]]) -> None:
    keys = [key for key in _HEADINGS if key in circuits[0]]
    if len(circuits) <= _SHOWN_CIRCUITS:
        cells = [[row["name"], *(row[key] for key in keys)] for row in circuits]
        print_table(title, cells, ["", *map(_HEADINGS.__getitem__, keys)])
        return
    columns = {_HEADINGS[key]: [row[key] for row in circuits] for key in keys if key != "accepted"}
    cells = [[name, min(each), round(fmean(each)), max(each)] for name, each in columns.items()]
    print_table(title, cells, [f"{len(circuits):,} circuits", "least", "mean", "most"])


def _print_result(csv: Path | None, result: Mapping[str, Any]) -> None:
    _print_circuits("Circuits", result["circuits"])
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
    if csv:
        say(f"Wrote {csv}.")
    if result["p_star"]:
        say(f"For the planner: --p-star {result['p_star']:g}")
