"""``qss results``."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.command import Command
from qss_compiler.cli.hardware_summary import print_results
from qss_compiler.cli.output import json_option, print_result, say

wait_option = click.option("--wait", is_flag=True, help="Wait until the job has finished.")
job_option = click.option(
    "--job", "number", type=int, help="Which of the folder's jobs.  [default: the latest]"
)
folders_argument = click.argument(
    "folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path)
)


@click.command("results", cls=Command)
@folders_argument
@job_option
@wait_option
@json_option
def command(folders: tuple[Path, ...], number: int | None, wait: bool, as_json: bool) -> None:
    """Collect a job, and show its post-selected results.

    The raw counts are kept in DIR/jobs, so a finished job needs no account or network after that.
    Several folders, or a workflow's, may be given.
    """
    from qss_compiler import results

    given: Any = folders if folders[1:] else folders[0]
    found = results(given, job=number, wait=wait)
    numbers = found.get("jobs", [])
    show(found, as_json=as_json)
    if len(numbers) > 1 and not as_json:
        say(f"The folder has jobs {', '.join(map(str, numbers))}. Choose one with --job.")


def show(results: Mapping[str, Any], *, as_json: bool) -> None:
    """Print a job's results and its warnings. Fail if the job did."""
    print_result(results, print_results, as_json=as_json)
    for folder, job in results.get("folders", {"": results}).items():
        if job["status"] in ("failed", "cancelled"):
            reason = job["message"] or "It was cancelled."
            raise click.ClickException(
                f"Job {job['job']}{folder and f' of {folder}'} gave no results. "
                f"{reason.rstrip('.')}. Run qss submit to send a new one."
            )
