"""``qss dynamics``."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli.command import Command
from qss_compiler.cli.output import json_option, print_json, print_table

_SHOWN_TIMES = 11


@click.command("dynamics", cls=Command)
@click.argument("folder", metavar="DIR", type=shared.FOLDER)
@click.option(
    "--observable",
    "observables",
    multiple=True,
    metavar="OPERATOR",
    help="An operator inside the region. May be repeated. Default: Z on its first qubit.",
)
@click.option("--time", type=float, metavar="T", help="The last time. Default: 2/W.")
@click.option("--points", type=int, metavar="N", help="Times from 0 to T. Default: 101.")
@shared.file_options
@json_option
def command(
    folder: Path,
    observables: tuple[str, ...],
    time: float | None,
    points: int | None,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Rebuild expectation values and purity in time from a decomposition.

    DIR is a folder that qss decompose wrote.
    """
    from qss_compiler.analysis.decomposition import curves
    from qss_compiler.analysis.decomposition.dataset import load_decomposition

    dataset = load_decomposition(folder)
    result = curves.dynamics(dataset, observables, **shared.given(time=time, points=points))
    (print_json if as_json else _print_result)(result)
    draw = partial(_draw, result)
    shared.write_files(curves.table(result), draw, csv=csv, plot=plot, as_json=as_json)


def _draw(result: Mapping[str, Any], path: Path) -> None:
    from qss_compiler.plots.dynamics import plot_dynamics

    plot_dynamics(result, path)


def _print_result(result: Mapping[str, Any]) -> None:
    times = result["times"]
    last = _SHOWN_TIMES - 1
    shown = sorted({round(step * (len(times) - 1) / last) for step in range(last + 1)})
    for curve in (*result["observables"], result["purity"]):
        keys = [k for k in ("value", "standard_error", "bound", "exact") if curve[k] is not None]
        rows = [[times[i], *(round(curve[key][i], 12) + 0.0 for key in keys)] for i in shown]
        header = ["time", *(key.replace("_", " ") for key in keys)]
        print_table(f"{curve['name']} ({result['basis']['value']})", rows, header)
