"""What a reader did to its input that the user should hear about."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Yield a list that gains each notice given in the body."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def given() -> list[str]:
    """The notices that have been collected so far."""
    return list(_collected.get() or ())


def notify(message: str) -> None:
    """Give a notice, once however often its cause recurs."""
    notices = _collected.get()
    if notices is not None and message not in notices:
        notices.append(message)
