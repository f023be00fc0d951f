"""What commands print. Users' text is never read as markup, nor acted on by the terminal."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

from qss_compiler.problem.readers import notices
from qss_compiler.problem.readers.messages import printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


def say(*lines: str, err: bool = False) -> None:
    """Print lines, with any control character in them spelt out."""
    click.echo("\n".join(map(printable, lines)), err=err)


def print_json(document: Mapping[str, Any]) -> None:
    """Print a result. If it lists warnings, the readers' notices are among them."""
    if "warnings" in document:
        every = dict.fromkeys([*notices.given(), *map(_bare, document["warnings"])])
        document = {**document, "warnings": list(every)}
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_result(
    result: Mapping[str, Any], as_text: Callable[[Any], None], *, as_json: bool
) -> None:
    """Print a result as JSON or as text, and then its warnings."""
    (print_json if as_json else as_text)(result)
    places: dict[str, dict[str, None]] = {}
    for warning in map(_bare, result.get("warnings", ())):
        # What several windows or folders have in common is said once, after all their names.
        place, _, text = warning.partition(": ")
        if not (text and (place.startswith("Centre ") or place in result.get("folders", ()))):
            place, text = "", warning
        places.setdefault(text, {})[place] = None
    for text, names in places.items():
        warn(text if "" in names else f"{'; '.join(names)}: {text}")


def warn(message: str) -> None:
    """Print a warning, unless this command has printed it already."""
    if (message := _bare(message)) not in _warned():
        say(f"Warning: {message}", err=True)
        _warned().add(message)


def warn_now(message: str) -> None:
    """Warn before the work starts, and list it among the result's warnings too."""
    notices.notify(message)
    warn(message)


def _bare(message: str) -> str:
    """A notice is about the input, so it is the same whichever window or folder repeats it."""
    return next((each for each in notices.given() if message.endswith(f": {each}")), message)


def show_notices() -> None:
    """Warn of each notice from the readers that this command has not yet shown."""
    for notice in notices.given():
        warn(notice)


def _warned() -> set[str]:
    context = click.get_current_context(silent=True)
    return context.meta.setdefault(f"{__name__}.warned", set()) if context else set()


def number(value: object) -> str:
    """A cell's text: counts in full with separators, other numbers to four figures."""
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return "-" if value is None else str(value)


def print_table(
    title: str, rows: Iterable[Sequence[object]], header: Sequence[str] | None = None
) -> None:
    """A titled table, followed by a blank line. Numbers go through :func:`number`."""
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table

    table = Table(box=None, show_header=header is not None, pad_edge=False, header_style="dim")
    cells = [[printable(number(cell)) for cell in row] for row in rows]
    for heading in header or [""] * max(map(len, cells), default=0):
        table.add_column(printable(heading), overflow="fold")
    for row in cells:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 120
    with console.capture() as capture:
        console.print(printable(title), style="bold")
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    click.echo("\n".join(line.rstrip() for line in capture.get().splitlines()) + "\n")
