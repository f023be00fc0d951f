"""Where an output may go: never over an input, nor over a file that a stored folder needs.

Files are compared by what they are and not by their names, so every kind of link is seen through.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from qss_compiler.errors import QssError

_DATASET = {"decomposition.json", "blocks.npy"}

_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting() -> Iterator[None]:
    """Remember each input that the body gives to :func:`protect`."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def protect(path: Path) -> None:
    """Keep outputs off this file, or off all that is stored in this folder."""
    if (inputs := _inputs.get()) is not None and path not in inputs:
        inputs.append(path)


def check_output(path: Path) -> Path:
    """The file that ``path`` leads to, unless writing there would destroy something else."""
    target = _real(path)
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 (never raise)
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise QssError(f"{path} is {kind}. Give the name of a file to write.")
    if source := _input_at(target):
        alias = "" if source == path else f", {source}"
        raise QssError(
            f"{path} is this command's input{alias}, and writing there would destroy it. Give the "
            "output another name."
        )
    # A folder's file may itself be a link, so the name is checked as well as where it leads.
    if owner := _owner(_real(path.parent) / path.name) or _owner(target):
        raise QssError(
            f"{path} belongs to {owner}, which writing there would damage. Give the output "
            "another name."
        )
    return target


def inputs_within(folder: Path) -> list[Path]:
    """The inputs that would be gone from their places if this folder were replaced."""
    return [
        source
        for source in _inputs.get() or ()
        if any(_same(folder, above) for above in (*_real(source).parents, _real(source.parent)))
    ]


def _input_at(target: Path) -> Path | None:
    if not os.path.exists(target):  # noqa: PTH110
        return None
    for source in _inputs.get() or ():
        stored = (file for file in source.rglob("*") if _same(file, target) and _owner(file))
        if found := source if _same(source, target) else next(stored, None):
            return found
    return None


def _owner(file: Path) -> str | None:
    """The stored folder that keeps this file's name for itself, in words."""
    for folder in file.parents[:2]:
        name = file.relative_to(folder).parts[0].casefold()
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            listed = json.loads((folder / "manifest.json").read_bytes())["sha256"].keys()
            if name in {"manifest.json", "jobs", *map(str.casefold, listed)}:
                return f"the compiled folder {folder}"
        if name in {"run.json", "parts"} and _has(folder, "run.json"):
            return f"the run in {folder}"
        if name in _DATASET and _has(folder, "decomposition.json"):
            return f"the decomposition in {folder}"
    return None


def _has(folder: Path, name: str) -> bool:
    """Whether the folder has a document of ours under this name, and not another program's."""
    with suppress(OSError, ValueError):
        if (folder / name).is_file():
            with (folder / name).open("rb") as stream:
                return b'"qss-' in stream.read(100)
    return False


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _same(first: Path, second: Path) -> bool:
    with suppress(OSError, ValueError):
        return first.samefile(second)
    return False
