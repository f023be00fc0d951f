"""``qss element``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.output import json_option, number, print_result
from qss_compiler.errors import QssError


@click.command("element")
@options.problem_options
@click.option("--other-center", type=float, metavar="E", help="The middle of the ket's window.")
@click.option("--observable", metavar="OPERATOR", help='A Pauli string such as "Z0", or a sum.')
@click.option("--shots", type=int, metavar="N", help="Shots in each basis. Default: no sampling.")
@options.plan_options
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Also write the circuit.")
@options.overwrite_option
@shared.run_options
@json_option
def command(
    other_center: float | None,
    observable: str | None,
    shots: int | None,
    out: Path | None,
    overwrite: bool,
    source: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find a matrix element between the states of two windows.

    The bra's window is at --center, and the ket's at --other-center. Both states are normalised.
    PROBLEM is a TOML file whose keys state the problem and the target. Flags win over it.
    """
    from qss_compiler import analysis
    from qss_compiler.analysis.elements.values import submit_command

    if source:
        shared.refuse(shared.FROM_FOLDER, **flags, other_center=other_center, shots=shots, out=out)
        result = analysis.collect_element(source, observable)
    else:
        if other_center is None or observable is None:
            raise QssError(
                'Give the ket and the operator, as in --other-center 2 --observable "Z0".'
            )
        chosen = options.settings(flags)
        device = shared.device(chosen, flags, writes=out is not None)
        result = analysis.matrix_element(
            options.problem_from(chosen),
            other_center,
            observable,
            shots=shots,
            out=out,
            overwrite=overwrite,
            **device,
            **options.plan_options_from(chosen),
        )
    print_result(result, _print_result, as_json=as_json)
    if out:
        submit = submit_command(out, result["register"])
        click.echo(
            f"Wrote {out}. To measure it, run:\n  {submit}\n"
            f"  qss element --from {shlex.quote(str(out))}",
            err=as_json,
        )


def _print_result(result: Mapping[str, Any]) -> None:
    lines = [
        ("value", ""),
        ("kind", ""),
        ("standard_error", ""),
        ("reference", "simulated, from the spectrum"),
        ("infidelity", "bra and ket, simulated, phase included"),
        ("error_bound", "from those infidelities"),
        ("qubits", ""),
        ("two_qubit", "exact count"),
        ("success_probability", ""),
        ("shots", "in all bases"),
    ]
    for key, note in lines:
        if (value := result[key]) is not None:
            text = number(value)
            if isinstance(value, list):
                text = f"[{', '.join(f'{round(part, 12) + 0.0:.6g}' for part in value)}]"
            click.echo(f"{key}: {text}" + (f" ({note})" if note else ""))
