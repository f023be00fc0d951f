"""``qss cancel``."""

from __future__ import annotations

from pathlib import Path

import click

from qss_compiler.cli.command import Command
from qss_compiler.cli.hardware_summary import print_results
from qss_compiler.cli.output import json_option, print_result
from qss_compiler.cli.results import folders_argument, job_option


@click.command("cancel", cls=Command)
@folders_argument
@job_option
@json_option
def command(folders: tuple[Path, ...], number: int | None, as_json: bool) -> None:
    """Cancel a job that is queued or running.

    A job that has finished is collected instead. Several folders, or a workflow's, may be given.
    """
    from qss_compiler import cancel

    found = cancel(folders, job=number) if folders[1:] else cancel(folders[0], job=number)
    print_result(found, print_results, as_json=as_json)
