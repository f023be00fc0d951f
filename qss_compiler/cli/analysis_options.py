"""The flags that the analysis commands share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qss_compiler.cli.options import F
from qss_compiler.errors import QssError

if TYPE_CHECKING:
    from qss_compiler.analysis.batch.export import Destination

FOLDER = click.Path(path_type=Path)
_FILE = click.Path(dir_okay=False, path_type=Path)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorated(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorated


def filter_options(default_resolution: str) -> Callable[[F], F]:
    return _together(
        click.option(
            "--resolution",
            type=float,
            metavar="E",
            help=f"Width of a filter's edges, up to W/2. Default: {default_resolution}.",
        ),
        click.option(
            "--trotter-error",
            type=float,
            metavar="X",
            help="Infidelity that Trotter steps may add, by a model. Default: 0.0001.",
        ),
    )


run_options = _together(
    click.option("--seed", type=int, metavar="N", help="Seed of shots and routing. Default: 0."),
    click.option("--backend", metavar="NAME", help="Route what is written for this device."),
    click.option(
        "--fractional", is_flag=True, default=None, help="Route with its fractional gates."
    ),
    click.option(
        "--from",
        "source",
        type=FOLDER,
        metavar="DIR",
        help="Use the jobs that qss submit ran on the circuits written to DIR.",
    ),
)

job_options = _together(
    click.option("--workers", type=int, metavar="N", help="Local processes. Default: one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)

file_options = _together(
    click.option("--csv", type=_FILE, metavar="FILE", help="Also write the table as CSV."),
    click.option("--plot", type=_FILE, metavar="FILE", help="Also draw it: .png, .pdf or .svg."),
)


def given(**values: Any) -> dict[str, Any]:
    """The flags that were set, so that defaults are stated in one place."""
    return {name: value for name, value in values.items() if value is not None}


def refuse(reason: str, **values: Any) -> None:
    """Refuse flags that would have no effect."""
    names = [name for name, value in values.items() if value is not None and value is not False]
    if names:
        shown = ("PROBLEM" if n == "problem_file" else f"--{n.replace('_', '-')}" for n in names)
        raise QssError(f"{reason} Leave out {', '.join(shown)}.")


def destination(
    chosen: Mapping[str, Any], flags: Mapping[str, Any], out: Path | None
) -> Destination | None:
    """Where circuits go, and for which device. A problem file's device may go unused."""
    from qss_compiler.analysis.batch.export import Destination

    if out is None:
        device = {name: flags[name] for name in ("backend", "fractional")}
        refuse("No circuit is being written, so there is nothing to route.", **device)
        return None
    if chosen.get("fractional") and "backend" not in chosen:
        raise QssError("--fractional is about a device's gates. Name one with --backend.")
    return Destination(
        out, chosen.get("backend"), chosen.get("fractional", False), chosen.get("seed", 0)
    )


def check_plot(plot: Path | None) -> None:
    if plot:
        from qss_compiler.plots.figures import plot_format

        plot_format(plot)


def write_files(
    columns: Mapping[str, Any],
    draw: Callable[[Path], None],
    *,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Act on ``file_options``."""
    from qss_compiler.analysis.tables import write_csv

    if csv:
        write_csv(csv, columns)
        click.echo(f"Wrote {csv}.", err=as_json)
    if plot:
        draw(plot)
        click.echo(f"Wrote {plot}.", err=as_json)
