"""``qss element``."""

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
from qss_compiler.cli.output import json_option, number, print_result, print_table, say
from qss_compiler.errors import QssError


@click.command("element", cls=Command)
@options.problem_options
@click.option("--other-center", type=float, metavar="E", help="The middle of the ket's window.")
@click.option(
    "--other-centers", metavar="E,E", help="Several such windows, or a range FIRST:LAST:STEP."
)
@click.option("--observable", metavar="OPERATOR", help='A Pauli string such as "Z0", or a sum.')
@shared.tolerance_option
@click.option("--shots", type=int, metavar="N", help="Shots in each basis. Default: no sampling.")
@options.plan_options
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Also write the circuit.")
@options.overwrite_option
@shared.run_options
@shared.file_options
@shared.job_options
@json_option
def command(
    other_center: float | None,
    other_centers: str | None,
    observable: str | None,
    tolerance: float | None,
    shots: int | None,
    out: Path | None,
    overwrite: bool,
    source: Path | None,
    csv: Path | None,
    plot: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find a matrix element between the states of two windows.

    The bra's window is at --center, and the ket's at --other-center. Both states are normalised.
    PROBLEM is a TOML file whose keys state the problem and the target. Flags win over it.
    """
    from qss_compiler import analysis

    asked = shared.given(tolerance=tolerance, shots=shots, out=out)
    jobs: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
    if not ((source / "run.json").is_file() if source else other_centers is not None):
        shared.refuse("Without --other-centers there is one element.", csv=csv, plot=plot, **jobs)
    result: Mapping[str, Any]
    if source:
        kets = {"other_center": other_center, "other_centers": other_centers}
        shared.refuse(shared.FROM_FOLDER, **flags, **kets, **asked, **jobs)
        if (source / "run.json").is_file():
            shared.refuse(shared.FROM_FOLDER, observable=observable)
            result = analysis.collect_elements(source)
        else:
            result = analysis.collect_element(source, observable)
    else:
        if (other_center is None and other_centers is None) or observable is None:
            raise QssError(
                'Give the ket and the operator, as in --other-center 2 --observable "Z0".'
            )
        chosen = options.settings(flags)
        asked |= shared.device(chosen, flags, writes=out is not None)
        asked |= options.plan_options_from(chosen)
        if other_centers is not None:
            shared.refuse("--other-centers gives the kets.", other_center=other_center)
            shared.refuse("A run of several elements is resumed.", overwrite=overwrite)
            centers = shared.energies("other_centers", other_centers)
            problem = options.problem_from(chosen)
            result = analysis.matrix_elements(problem, centers, observable, **asked, **jobs)
        else:
            assert other_center is not None
            result = analysis.matrix_element(
                options.problem_from(chosen), other_center, observable, overwrite=overwrite, **asked
            )
    if "rows" in result:
        _show_series(result, out, csv=csv, plot=plot, as_json=as_json)
    else:
        _show_one(result, out, as_json=as_json)


def _show_one(result: Mapping[str, Any], out: Path | None, *, as_json: bool) -> None:
    from qss_compiler.analysis.elements.values import submit_command

    print_result(result, _print_result, as_json=as_json)
    if out:
        submit = submit_command(out, result["register"])
        say(
            f"Wrote {out}. To measure it, run:",
            f"  {submit}",
            f"  qss element --from {shlex.quote(str(out))}",
            err=as_json,
        )


def _show_series(
    result: Mapping[str, Any],
    out: Path | None,
    *,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    from qss_compiler.analysis.elements.series import table
    from qss_compiler.plots.observables import plot_elements

    print_result(result, _print_series, as_json=as_json)
    draw = partial(plot_elements, result)
    shared.write_files(table(result), draw, csv=csv, plot=plot, as_json=as_json)
    if out:
        shared.say_how_to_submit("element", out, as_json=as_json)


def _parts(pair: list[float] | None) -> list[Any]:
    """Two numbers, with a zero that rounding has moved shown as 0."""
    return [round(part, 12) + 0.0 for part in pair] if pair else [None, None]


def _print_series(result: Mapping[str, Any]) -> None:
    keys = ("squared", "squared_error", "kind", "two_qubit")
    cells = [
        [f"{row['other_center']:.10g}", row["omega"], *_parts(row["value"])]
        + [row[key] for key in keys]
        for row in result["rows"]
    ]
    header = ["center", "omega", "real", "imaginary", "|O|^2", "its error", "kind", "CX gates"]
    print_table(f"Elements of {result['observable']} (CX gates: exact counts)", cells, header)


def _print_result(result: Mapping[str, Any]) -> None:
    lines = [
        ("value", ""),
        ("kind", ""),
        ("standard_error", ""),
        ("reference", "simulated, from the spectrum"),
        ("infidelity", "bra and ket, simulated, phase included"),
        ("error", "simulated, the circuit's distance from the reference"),
        ("error_bound", "from those infidelities, or the tolerance"),
        ("qubits", ""),
        ("two_qubit", "exact count"),
        ("success_probability", ""),
        ("shots", "in all bases"),
    ]
    for key, note in lines:
        if (value := result[key]) is not None:
            text = number(value)
            if isinstance(value, list):
                text = f"[{', '.join(f'{part:.6g}' for part in _parts(value))}]"
            say(f"{key}: {text}" + (f" ({note})" if note else ""))
