"""The flags that the analysis commands share."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import ROUND_FLOOR, Decimal
from pathlib import Path
from typing import Any

import click

from qss_compiler.checks import MAX_WINDOWS
from qss_compiler.cli import options
from qss_compiler.cli.command import OUTPUT_FILE
from qss_compiler.cli.options import F
from qss_compiler.cli.output import say
from qss_compiler.errors import QssError, option

FROM_FOLDER = "--from reads everything from the folder and its jobs."
FOLDER = click.Path(path_type=Path)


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
            help="Infidelity that Trotter steps may add. Default: 0.0001.",
        ),
        click.option(
            "--check-budget",
            type=float,
            metavar="S",
            help="Work for a check by simulation, in seconds. Default: 60.",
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
        help="Use the jobs that qss submit ran on the circuits written to DIR. "
        "For qss weight, it may be the CSV file of --method echo.",
    ),
)

tolerance_option = click.option(
    "--tolerance", type=float, metavar="X", help="The absolute error to allow in the observable."
)

job_options = _together(
    click.option("--workers", type=int, metavar="N", help="Local processes. Default: one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)

file_options = _together(
    click.option("--csv", type=OUTPUT_FILE, metavar="FILE", help="Also write the table as CSV."),
    click.option(
        "--plot", type=OUTPUT_FILE, metavar="FILE", help="Also draw it: .png, .pdf or .svg."
    ),
)


def given(**values: Any) -> dict[str, Any]:
    """The flags that were set, so that defaults are stated in one place."""
    return {name: value for name, value in values.items() if value is not None}


def listed(name: str, text: str, kind: type, wanted: str) -> list[Any]:
    """The numbers in a flag's text, between commas or spaces."""
    with suppress(ValueError):
        if numbers := [kind(word) for word in text.replace(",", " ").split()]:
            return numbers
    raise QssError(f"{option(name)} is {text!r}. Give {wanted}.")


def energies(name: str, text: str) -> list[float]:
    """Numbers between commas. Each may be a range FIRST:LAST:STEP, which includes both ends."""
    wanted = "energies such as -4,-2,0, or a range with its step, such as -4:4:2"
    found: list[float] = []
    for word in text.replace(",", " ").split() or [""]:
        try:
            first, *rest = map(Decimal, word.replace("−", "-").split(":"))
            last, step = rest or (first, Decimal(1))
            count = ((last - first) / step).to_integral_value(ROUND_FLOOR) + 1
        except (ArithmeticError, ValueError):
            count = Decimal("NaN")
        if not (count.is_finite() and step.is_finite()):
            raise QssError(f"{option(name)} has {word!r}. Give {wanted}.")
        if count < 1:
            raise QssError(
                f"{option(name)} has {word!r}, whose step leads away from its end. Change the "
                "step's sign."
            )
        if (total := len(found) + count) > MAX_WINDOWS:
            raise QssError(
                f"{option(name)} has too many points: {total:,.15g} with {word!r}, and the limit "
                f"is {MAX_WINDOWS:,}. Use a larger step or a shorter range."
            )
        found += [float(first + index * step) for index in range(int(count))]
    return found


def refuse(reason: str, **values: Any) -> None:
    """Refuse flags that would have no effect."""
    names = [name for name, value in values.items() if value is not None and value is not False]
    if names:
        shown = ("PROBLEM" if n == "problem_file" else option(n) for n in names)
        raise QssError(f"{reason} Leave out {', '.join(shown)}.")


def device(chosen: Mapping[str, Any], flags: Mapping[str, Any], *, writes: bool) -> dict[str, Any]:
    """The keywords that route written circuits. A problem file's device may go unused."""
    if writes:
        return options.device_options_from(chosen)
    unused = {name: flags[name] for name in ("backend", "fractional")}
    refuse("No circuit is being written, so there is nothing to route.", **unused)
    return given(seed=chosen.get("seed"))


def say_how_to_submit(command: str, out: Path, *, as_json: bool) -> None:
    folder = shlex.quote(str(out))
    say(
        f"The circuits are in {out}. To measure them, run qss submit {folder}, and then "
        f"qss {command} --from {folder}",
        err=as_json,
    )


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
        say(f"Wrote {csv}.", err=as_json)
    if plot:
        draw(plot)
        say(f"Wrote {plot}.", err=as_json)
