"""What every command does before its own work: it checks repeated flags and the files it names."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.output import warn_now
from qss_compiler.errors import QssError
from qss_compiler.storage import destination

_MAY_BE_FILES = ("hamiltonian", "state", "spectrum", "observable", "observables")
_PATHS_READ = ("problem_file", "folder", "source")


class OutputFile(click.Path):
    """The type of every flag that names a file to write."""


OUTPUT_FILE = OutputFile(dir_okay=False, path_type=Path)


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The real parse reports any fault, with the command's usage.
        with suppress(click.UsageError):
            values, _, met = self.make_parser(ctx).parse_args(list(args))
            for flag, count in Counter(met).items():
                if count > 1 and isinstance(flag, click.Option) and not flag.multiple:
                    last = "" if flag.is_flag else f", {values[str(flag.name)]}"
                    name = "/".join([*flag.opts, *flag.secondary_opts])
                    warn_now(f"{name} was given {count} times. Only the last is used{last}.")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with destination.protecting():
            for name in _PATHS_READ:
                if path := ctx.params.get(name):
                    destination.protect(path)
            protect_inputs([ctx.params])
            return super().invoke(ctx)


def protect_inputs(settings: Iterable[Mapping[str, Any]]) -> None:
    """Protect the files that any of these settings name, and refuse a bad output before work."""
    for value in (each.get(name) for each in settings for name in _MAY_BE_FILES):
        for text in (value,) if isinstance(value, str) else value or ():
            if os.path.isfile(path := os.path.expanduser(text)):  # noqa: PTH111, PTH113
                destination.protect(Path(path))
    if context := click.get_current_context(silent=True):
        _check_outputs(context)


def _check_outputs(context: click.Context) -> None:
    taken: dict[Path, str] = {}
    for flag in context.command.params:
        if isinstance(flag.type, OutputFile) and (path := context.params[str(flag.name)]):
            name = flag.opts[0]
            if (other := taken.setdefault(destination.check_output(path), name)) != name:
                raise QssError(f"{other} and {name} both name {path}. Give each its own file.")
    if plot := context.params.get("plot"):
        from qss_compiler.plots.figures import plot_format

        plot_format(plot)
