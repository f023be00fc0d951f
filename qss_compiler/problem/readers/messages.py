"""Errors that point at the user's input."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_NESTING

_LONGEST_QUOTE = 60


class PlacedError(QssError):
    """A fault at one line or term. :func:`reading` puts the file's name in front."""

    def __init__(self, place: int | str, cause: str) -> None:
        super().__init__(
            f"line {place}: {cause}" if isinstance(place, int) else f"{place}: {cause}"
        )
        self.line = place if isinstance(place, int) else None


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Name ``place`` in any error from the body."""
    try:
        yield
    except QssError as error:
        separator = "," if isinstance(error, PlacedError) else ":"
        raise QssError(printable(f"{place}{separator} {error}")) from None


def printable(text: str) -> str:
    """``text`` with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """A piece of input, cut short and in quotes."""
    try:
        text = str(value).strip()
    except RecursionError:
        text = f"a {type(value).__name__} nested over {MAX_NESTING} deep"
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return f'"{printable(text.expandtabs(1))}"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest known word. Or nothing."""
    spellings = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word[:_LONGEST_QUOTE].lower(), spellings, n=1)
    return f" Did you mean {quoted(spellings[nearest[0]])}?" if nearest else ""
