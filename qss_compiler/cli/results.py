"""``qss results``."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.hardware_summary import print_results
from qss_compiler.cli.output import json_option, print_json, warn

wait_option = click.option("--wait", is_flag=True, help="Wait until the job has finished.")


@click.command("results")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--job", "number", type=int, help="Which of the folder's jobs.  [default: the latest]"
)
@wait_option
@json_option
def command(folder: Path, number: int | None, wait: bool, as_json: bool) -> None:
    """Collect a job, and show its post-selected results.

    The raw counts are kept in DIR/jobs, so a finished job needs no account or network after that.
    """
    from qss_compiler import results

    found = results(folder, job=number, wait=wait)
    numbers = found["jobs"]
    show(found, as_json=as_json)
    if len(numbers) > 1 and not as_json:
        click.echo(f"The folder has jobs {', '.join(map(str, numbers))}. Choose one with --job.")


def show(results: Mapping[str, Any], *, as_json: bool, before: int = 0) -> None:
    """Print a job's results, and its warnings but the first ``before``. Fail if the job did."""
    (print_json if as_json else print_results)(results)
    for warning in results["warnings"][before:]:
        warn(warning)
    if results["status"] in ("failed", "cancelled"):
        reason = results["message"] or "It was cancelled."
        raise click.ClickException(
            f"Job {results['job']} gave no results. {reason.rstrip('.')}. "
            "Run qss submit to send a new one."
        )
