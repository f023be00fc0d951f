"""``qss submit``."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.hardware_summary import print_hardware
from qss_compiler.cli.output import json_option, number, print_json, show_notices, warn
from qss_compiler.cli.results import show, wait_option

_COMPILED = "  [default: as compiled]"


@click.command("submit")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--backend", metavar="NAME", help=f"A device, a fake one or aer.{_COMPILED}")
@click.option("--shots", type=int, default=4096, show_default=True, help="Shots in each basis.")
@click.option(
    "--observable",
    "observables",
    multiple=True,
    metavar="OPERATOR",
    help='A Pauli string such as "Z0 Z1", or a sum of them. May be repeated.',
)
@click.option("--energy", is_flag=True, help="Measure the Hamiltonian too.")
@click.option("--decoupling", is_flag=True, help="Apply dynamical decoupling to idle qubits.")
@click.option("--twirling", is_flag=True, help="Twirl the gates and measurements that allow it.")
@click.option(
    "--fractional/--no-fractional", default=None, help=f"Use rzz and rx if offered.{_COMPILED}"
)
@click.option("--seed", type=int, help=f"Seed of routing and of local sampling.{_COMPILED}")
@click.option("--account", metavar="NAME", help="A saved IBM account other than the default.")
@click.option("--dry-run", is_flag=True, help="Show the forecast and QPU time, and send nothing.")
@click.option("--force", is_flag=True, help="Send it even if noise will leave no signal.")
@wait_option
@json_option
def command(
    folder: Path,
    observables: tuple[str, ...],
    energy: bool,
    dry_run: bool,
    force: bool,
    wait: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Run a compiled circuit on IBM Quantum, a fake device or Aer.

    The job is recorded in DIR/jobs. Collect it at any time with qss results.
    """
    from qss_compiler.hardware.execution.calls import followed, named_observables
    from qss_compiler.hardware.execution.request import prepare
    from qss_compiler.hardware.execution.submission import submit
    from qss_compiler.storage.folder import load

    # These are the steps of the public submit, with the forecast shown before anything is sent.
    compiled = load(folder)
    operators = named_observables(compiled.problem, observables, energy=energy)
    show_notices()
    request = prepare(compiled, observables=operators, **options)
    summary = request.summary
    if not as_json:
        print_hardware(summary["hardware"])
    click.echo(_cost(summary), err=as_json)
    for warning in summary["warnings"]:
        warn(warning)
    if dry_run:
        if as_json:
            print_json(summary)
        else:
            click.echo("This was a dry run, so nothing was sent.")
        return
    job, sent = submit(request, folder, force=force)
    if not job.finished:
        click.echo(f"Job {job.number} is on record. Collect it with qss results {folder}", err=True)
    results = followed(request, folder, job, sent=sent, wait=wait)
    show(results, as_json=as_json, before=len(summary["warnings"]))


def _cost(summary: Mapping[str, Any]) -> str:
    count, seconds = len(summary["bases"]), summary["estimated_qpu_seconds"]
    size = f"{summary['shots']:,} shots in {count} {'basis' if count == 1 else 'bases'}"
    if seconds is None:
        return f"Estimated QPU time: {'none' if summary['local'] else 'unknown'}, for {size}.\n"
    where = " on the real device (this run is local)" if summary["local"] else ""
    return f"Estimated QPU time: {number(round(seconds, 1))} s{where}, for {size}.\n"
