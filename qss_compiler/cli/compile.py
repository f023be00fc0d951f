"""``qss compile``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import options
from qss_compiler.cli.command import Command
from qss_compiler.cli.output import json_option, say
from qss_compiler.cli.summary import print_report


@click.command("compile", cls=Command)
@options.problem_options
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Folder to write."
)
@options.overwrite_option
@options.plan_options
@options.device_options
@json_option
def command(out: Path, overwrite: bool, as_json: bool, **flags: Any) -> None:
    """Compile a problem to circuit.qasm and report.json.

    PROBLEM is a TOML file whose keys are these options. Flags win over it.
    """
    from qss_compiler import api
    from qss_compiler.storage import folder

    chosen = options.settings(flags)
    folder.check_destination(out, overwrite=overwrite)
    keywords = options.plan_options_from(chosen) | options.device_options_from(chosen)
    compiled = api.compile(options.problem_from(chosen), **keywords)
    notice = folder.save(compiled, out, overwrite=overwrite)
    print_report(compiled.report, as_json=as_json)
    if notice:
        say(notice, err=True)
    if not as_json:
        say(f"Wrote {out / 'circuit.qasm'} and {out / 'report.json'}.")
