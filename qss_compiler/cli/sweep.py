"""``qss sweep``."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.command import Command, protect_inputs
from qss_compiler.cli.output import json_option, print_json, print_table, say

_COLUMNS = {
    "method": "method",
    "two_qubit": "CX gates",
    "depth": "depth",
    "t_count": "T gates",
    "success_probability": "success",
    "two_qubit_per_success": "CX per success",
    "infidelity": "infidelity",
    "leakage": "leakage",
    "kind": "prediction",
}


@click.command("sweep", cls=Command)
@options.problem_options
@click.option(
    "--over",
    required=True,
    metavar="NAME",
    help="What to vary: width, center, infidelity, leakage, a model's parameter such as U, or N. "
    "N fills {N} in --hamiltonian, --state and --key.",
)
@click.option("--values", required=True, metavar="X,X", help="Its values, such as 4,6,8.")
@options.plan_options
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Keep points here, to resume.")
@shared.file_options
@shared.job_options
@json_option
def command(
    over: str,
    values: str,
    out: Path | None,
    csv: Path | None,
    plot: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Tabulate and plot cost against size, coupling, window or target.

    PROBLEM is a TOML file whose keys state the problem and the target. Flags win over it.
    """
    from qss_compiler.analysis import sweeps

    numbers = shared.listed("values", values, float, "numbers, such as 4,6,8")
    varied = {over: numbers[0]} if over in sweeps.SETTINGS else {}
    shared.refuse(f"--over {over} takes its values from --values.", **{k: flags[k] for k in varied})
    # Given as a flag, a target replaces the file's, of either kind.
    chosen = options.settings(flags | varied)
    options.require(chosen, "hamiltonian", "state", "center", "width")
    for name in (*varied, "backend", "fractional", "seed"):
        chosen.pop(name, None)
    protect_inputs(sweeps.filled(over, number, chosen) for number in numbers)
    result = sweeps.sweep(over, numbers, out=out, workers=workers, scheduler=scheduler, **chosen)
    (print_json if as_json else _print_result)(result)
    draw = partial(_draw, result)
    shared.write_files(sweeps.table(result), draw, csv=csv, plot=plot, as_json=as_json)


def _draw(result: Mapping[str, Any], path: Path) -> None:
    from qss_compiler.plots.sweeps import plot_sweep

    plot_sweep(result, path)


def _print_result(result: Mapping[str, Any]) -> None:
    over, rows = result["over"], result["rows"]
    cells = [[f"{row['value']:.10g}", *(row[key] for key in _COLUMNS)] for row in rows]
    title = "Cost (CX gates and depth: exact counts; T gates: model estimate)"
    print_table(title, cells, [over, *_COLUMNS.values()])
    notes: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in filter(None, [row["reason"], *row["warnings"]]):
            notes.setdefault(note, {})[f"{row['value']:.10g}"] = None
    for note, values in notes.items():
        say(f"{over} = {', '.join(values)}: {note}")
