"""The circuit folders that one command is about."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qss_compiler.errors import QssError

Folder = str | os.PathLike[str]
Folders = list[str] | list[Path] | tuple[Folder, ...]

BASES = "bases.txt"
"""An operator in a circuit's folder, whose terms name the bases that its workflow needs."""


def several(given: Folder | Sequence[Folder]) -> list[Path] | None:
    """The circuits in a list of folders or in a workflow's folder. None for one circuit's own."""
    if isinstance(given, str | os.PathLike):
        return _workflow_circuits(Path(given)) or None
    if not (isinstance(given, Sequence) and given):
        raise QssError(f"The folder is {given!r}. Give a path, or a list of one or more.")
    found: dict[Path, Path] = {}
    for each in given:
        if not isinstance(each, str | os.PathLike):
            raise QssError(f"The list of folders holds a {type(each).__name__}. Give paths.")
        for folder in _workflow_circuits(Path(each)) or [Path(each)]:
            found.setdefault(folder.resolve(), folder)
    return list(found.values())


@contextmanager
def naming(folder: Path, then: str = "") -> Iterator[None]:
    """Say which of several folders an error is about."""
    try:
        yield
    except QssError as error:
        raise QssError(f"{folder}: {error} {then}".rstrip()) from None


def _workflow_circuits(folder: Path) -> list[Path]:
    if not (folder / "run.json").is_file():
        return []
    manifests = [*folder.glob("[!.]*/manifest.json"), *folder.glob("circuits/[!.]*/manifest.json")]
    return sorted(path.parent for path in manifests)
