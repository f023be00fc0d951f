"""``qss decompose``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.command import Command
from qss_compiler.cli.output import json_option, print_json, print_result, print_table, say
from qss_compiler.errors import QssError

_SHOWN_WINDOWS = 40


@click.command("decompose", cls=Command)
@options.problem_options
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Folder to write, or to resume.")
@click.option("--region", metavar="Q,Q", help="The qubits to keep, such as 0,1. Default: 0.")
@click.option("--skip", type=float, metavar="X", help="Most weight to leave out. Default: 0.0001.")
@click.option(
    "--method",
    "path",
    type=click.Choice(["exact", "circuits"]),
    help="Diagonalise, or simulate circuits. Default: exact, unless a flag needs circuits.",
)
@click.option("--shots", type=int, metavar="N", help="Take shadows, with N shots of each circuit.")
@shared.filter_options("W/4")
@click.option("--export", is_flag=True, help="Write the circuits to DIR/circuits; run none.")
@shared.run_options
@shared.job_options
@json_option
def command(
    out: Path | None,
    region: str | None,
    skip: float | None,
    path: str | None,
    shots: int | None,
    resolution: float | None,
    trotter_error: float | None,
    check_budget: float | None,
    export: bool,
    source: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Split a state into windows, and store a region's terms for each pair.

    Windows of --width tile the spectrum, with one at --center (default 0). qss dynamics reads the
    result. PROBLEM is a TOML file whose keys state the problem. Flags win over it.
    """
    from qss_compiler import analysis

    design = shared.given(
        region=region,
        skip=skip,
        resolution=resolution,
        trotter_error=trotter_error,
        check_budget=check_budget,
    )
    running = shared.given(shots=shots, workers=workers, scheduler=scheduler)
    if source:
        unused = {**flags, **design, **running, "method": path, "export": export, "out": out}
        shared.refuse(shared.FROM_FOLDER, **unused)
        _print_result(analysis.collect_decomposition(source).summary(), source, as_json)
        return
    if out is None:
        raise QssError("Give --out, the folder for the dataset.")
    chosen = {"center": 0.0} | options.settings(flags)
    design |= shared.device(chosen, flags, writes=export)
    problem = options.problem_from(chosen)
    if region is not None:
        design["region"] = shared.listed("region", region, int, "qubit numbers, such as 0,1")
    if export:
        exact = path if path == "exact" else None
        shared.refuse("--export writes circuits and runs none.", **running, method=exact)
        written = analysis.export_decomposition(problem, out, **design)
        print_result(written, partial(_print_written, out), as_json=as_json)
        return
    running["workers"] = workers
    dataset = analysis.decompose(problem, method=path, out=out, **design, **running)
    _print_result(dataset.summary(), out, as_json)


def _print_written(out: Path, written: Mapping[str, Any]) -> None:
    most = max(row["two_qubit"] for row in written["circuits"])
    say(
        f"Wrote {len(written['circuits']):,} circuits of up to {most:,} CX gates (exact count) "
        f"to {out / 'circuits'}. Run:",
        f"  qss submit {shlex.quote(str(out))} --wait",
        f"and then: qss decompose --from {shlex.quote(str(out))}",
    )


def _print_result(summary: Mapping[str, Any], out: Path, as_json: bool) -> None:
    if as_json:
        print_json(summary)
        return
    windows, basis = summary["windows"], summary["basis"]
    if len(windows) <= _SHOWN_WINDOWS:
        keys = ["center", "weight"] + ["standard_error"] * (summary["shots"] is not None)
        cells = [[f"{row['center']:.10g}", *(row[key] for key in keys[1:])] for row in windows]
        print_table("Windows", cells, [key.replace("_", " ") for key in keys])
    rows = [
        ("Windows", f"{len(windows):,} of width {summary['width']:.10g}"),
        ("Region", ", ".join(map(str, summary["region"]))),
        ("Terms", basis["blocks"]),
        ("Weight skipped", f"{summary['skipped_weight']:.3g} ({basis['skipped_weight']})"),
    ]
    if edge := summary["resolution"]:
        rows.insert(1, ("Edges", f"{edge:.4g} wide; a level on one adds less to the weights above"))
    print_table("Decomposition", rows)
    say(f"Wrote {out / 'decomposition.json'} and {out / 'blocks.npy'}.")
