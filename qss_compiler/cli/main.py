"""The ``qss`` entry point.

Command modules import the numerical code inside their functions, so that help is instant.
"""

from __future__ import annotations

import atexit
import gc
import importlib
from contextlib import ExitStack
from typing import Any

import click

from qss_compiler.cli.output import show_notices
from qss_compiler.errors import QssError, wording
from qss_compiler.problem.readers.messages import printable
from qss_compiler.problem.readers.notices import collecting

COMMANDS = (
    "spectrum",
    "estimate",
    "compile",
    "verify",
    "export",
    "submit",
    "results",
    "cancel",
    "observe",
    "weight",
    "element",
    "decompose",
    "dynamics",
    "sweep",
)

_OBJECTS_A_COLLECTION = 20_000


class _Commands(click.Group):
    """Finds each command as ``command`` in its own module, and turns our errors into messages."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Imports make many lasting objects. Searching them for cycles, as they come and again at
        # exit, is a good part of a short command.
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        atexit.register(gc.freeze)
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"qss_compiler.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        from qss_compiler.cli.progress_display import progress_on_terminal

        try:
            with wording(as_flags=True), collecting(), ExitStack() as stack:
                stack.callback(show_notices)
                with progress_on_terminal():
                    return super().invoke(ctx)
        except (BrokenPipeError, click.MissingParameter):
            raise
        except click.UsageError as error:
            raise click.UsageError(printable(error.format_message()), error.ctx) from error
        except (QssError, OSError, click.ClickException) as error:
            raise click.ClickException(printable(str(error))) from error
        except MemoryError as error:
            raise click.ClickException(
                "Out of memory. Use fewer qubits, a wider window or a looser target."
            ) from error


@click.group("qss", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="qss-compiler")
def main() -> None:
    """Compile circuits that keep the part of a state inside an energy window."""
