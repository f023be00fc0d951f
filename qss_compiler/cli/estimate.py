"""``qss estimate``."""

from __future__ import annotations

from typing import Any

import click

from qss_compiler.cli import options
from qss_compiler.cli.command import Command
from qss_compiler.cli.output import json_option
from qss_compiler.cli.summary import print_report


@click.command("estimate", cls=Command)
@options.problem_options
@options.plan_options
@json_option
def command(as_json: bool, **flags: Any) -> None:
    """Report a circuit's cost and errors without building it.

    PROBLEM is a TOML file whose keys are these options. Flags win over it.
    """
    from qss_compiler import api

    chosen = options.settings(flags)
    report = api.estimate(options.problem_from(chosen), **options.plan_options_from(chosen))
    print_report(report, as_json=as_json)
