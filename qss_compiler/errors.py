"""The one error that users are meant to see."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


class QssError(ValueError):
    """A request that can't be met. The message names the place, the cause and the way out."""


@contextmanager
def wording(*, as_flags: bool) -> Iterator[None]:
    """In the body, :func:`option` gives flags or else keywords."""
    token = on_command_line.set(as_flags)
    try:
        yield
    finally:
        on_command_line.reset(token)


def option(name: str, value: object = None, *, python: str | None = None) -> str:
    """An option as its user writes it: ``--p-star 0.1``, or in Python ``p_star=0.1``.

    ``python`` is the wording for a flag that Python has under another name, or as a call.
    """
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if not on_command_line.get():
        return python or (name if value is None else f"{name}={value!r}")
    flag = f"--{name.replace('_', '-')}"
    return flag if value is None or value is True else f"{flag} {value}"


def options(values: Mapping[str, object]) -> str:
    """Several options, ready to paste into a command or a call."""
    return (" " if on_command_line.get() else ", ").join(map(option, values, values.values()))


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QssError(
            f"{purpose} needs {module}, which can't be imported ({error}). Install the "
            f'"{extra}" extra: run pip install ".[{extra}]" in a clone of qss-compiler.'
        ) from error
