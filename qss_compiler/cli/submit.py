"""``qss submit``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.command import Command
from qss_compiler.cli.hardware_summary import print_forecasts, print_hardware
from qss_compiler.cli.output import json_option, number, print_json, say, show_notices, warn
from qss_compiler.cli.results import folders_argument, show, wait_option

_COMPILED = "  [default: as compiled]"


@click.command("submit", cls=Command)
@folders_argument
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
    "--mitigate", is_flag=True, help="Add mitigated values, from over three times the shots."
)
@click.option(
    "--fractional/--no-fractional", default=None, help=f"Use rzz and rx if offered.{_COMPILED}"
)
@click.option("--seed", type=int, help=f"Seed of routing and of local sampling.{_COMPILED}")
@click.option("--account", metavar="NAME", help="A saved IBM account other than the default.")
@click.option(
    "--max-execution-time",
    type=int,
    metavar="SECONDS",
    help="QPU time after which a job is stopped.  [default: twice the estimate, and 30 more]",
)
@click.option("--dry-run", is_flag=True, help="Show the forecast and QPU time, and send nothing.")
@click.option("--force", is_flag=True, help="Send it even with no signal, or over the quota.")
@wait_option
@json_option
def command(
    folders: tuple[Path, ...],
    observables: tuple[str, ...],
    energy: bool,
    dry_run: bool,
    force: bool,
    wait: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Run a compiled circuit on IBM Quantum, a fake device or Aer.

    The job is recorded in DIR/jobs. Collect it at any time with qss results. Several folders, or a
    workflow's, are sent as one batch.
    """
    from qss_compiler.hardware.execution import batches
    from qss_compiler.hardware.execution.folders import several
    from qss_compiler.hardware.execution.request import named_observables, prepare
    from qss_compiler.hardware.execution.submission import followed, submit
    from qss_compiler.storage.folder import load

    # These are the steps of the public submit, with the forecast shown before anything is sent.
    folder, collect = folders[0], shlex.join(["qss", "results", *map(str, folders)])
    summary: Mapping[str, Any]
    results: Mapping[str, Any]
    if many := several(folders if folders[1:] else folder):
        requests = batches.prepare_all(many, observables, energy=energy, **options)
        summary = batches.batch_summary(requests)
    else:
        compiled = load(folder)
        operators = named_observables(compiled.problem, observables, energy=energy)
        request = prepare(compiled, observables=operators, **options)
        summary = request.summary
    show_notices()
    _preview(summary, as_json=as_json)
    if dry_run:
        if as_json:
            print_json(summary)
        else:
            say("This was a dry run, so nothing was sent.")
        return
    if many:
        results = batches.submit_all(requests, force=force, wait=wait)
        if not (wait or summary["local"]):
            say(f"The jobs are on record. Collect them with {collect}", err=True)
    else:
        job, sent = submit(request, folder, force=force)
        if not job.finished:
            say(f"Job {job.number} is on record. Collect it with {collect}", err=True)
        results = followed(request, folder, job, sent=sent, wait=wait)
    show(results, as_json=as_json)


def _preview(summary: Mapping[str, Any], *, as_json: bool) -> None:
    if quota := summary["quota"]:
        left = quota["remaining_seconds"]
        say(
            f"Instance: {quota['name']}. Plan: {quota['plan'] or 'not stated'}. Remaining quota: "
            f"{'not stated in seconds' if left is None else f'{number(left)} s'}.",
            "",
            err=as_json,
        )
    if not as_json and "folders" in summary:
        print_forecasts(summary["folders"])
    elif not as_json:
        print_hardware(summary["hardware"])
    say(_cost(summary), "", err=as_json)
    for warning in summary["warnings"]:
        warn(warning)


def _cost(summary: Mapping[str, Any]) -> str:
    size, seconds = f"{summary['shots']:,} shots", summary["estimated_qpu_seconds"]
    if count := len(summary.get("bases", ())):
        size += f" in {count} {'basis' if count == 1 else 'bases'}"
    if summary.get("mitigation"):
        size += ", with the circuits for mitigation"
    if limit := summary.get("max_execution_time"):
        size += f". The job is stopped if it takes over {limit:,} s"
    if seconds is None:
        return f"Estimated QPU time: {'none' if summary['local'] else 'unknown'}, for {size}."
    where = " on the real device (this run is local)" if summary["local"] else ""
    return f"Estimated QPU time: {number(round(seconds, 1))} s{where}, for {size}."
