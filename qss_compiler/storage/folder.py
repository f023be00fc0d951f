"""The folder that ``qss compile`` writes and the other commands read."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import cast

from qss_compiler.errors import QssError, option
from qss_compiler.exporting.qasm import qasm_lines
from qss_compiler.progress import task
from qss_compiler.result_types import Report
from qss_compiler.storage import serialise
from qss_compiler.storage.atomic import backup_name, exchange, flush, staged
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.destination import inputs_within
from qss_compiler.storage.documents import encode, opened, stamped

FORMAT_VERSION = 1
REPORT_VERSION = 1

_MANIFEST = "manifest.json"
_CORE = ("circuit.qasm", "report.json", "problem.json", "program.json")


@task("Writing the folder")
def save(
    compiled: Compiled, path: str | os.PathLike[str], *, overwrite: bool = False
) -> str | None:
    """Write the folder whole or not at all, and say what became of any earlier one.

    Args:
        compiled: What ``compile`` or ``load`` returned.
        path: The folder. An untouched earlier circuit there is replaced.
        overwrite: Whether a folder with anything else in it is kept under another name.

    Returns:
        A notice if an earlier folder was replaced or moved, or else None.

    Raises:
        QssError: If the folder can't be written, or holds other files and ``overwrite`` is off.
    """
    target = Path(path).resolve()
    check_destination(target, overwrite=overwrite)
    with staged(target) as scratch:
        scratch.mkdir()
        _write_files(compiled, scratch)
        # Writing can take a minute, in which a job's record may have arrived.
        check_destination(target, overwrite=overwrite)
        if not target.exists():
            scratch.rename(target)
            return None
        if _unreplaceable(target):
            backup = backup_name(target)
            scratch.rename(backup)
            exchange(backup, target)
            return f"The earlier content of {path} is now in {backup.name}."
        replaced = any(target.iterdir())
        exchange(scratch, target)
        return f"Replaced the earlier circuit in {path}." if replaced else None


def check_destination(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a place that :func:`save` would refuse, so that no work is spent first."""
    if not path.exists():
        return
    if not path.is_dir():
        raise QssError(f"{path} is a file. Choose a folder as {_out()}.")
    if Path.cwd().is_relative_to(path.resolve()):
        raise QssError(
            f"{path} holds the current directory, so it can't be replaced whole. "
            f"Choose a folder of its own as {_out()}."
        )
    if inputs := inputs_within(path):
        raise QssError(
            f"{path} holds this command's input, {inputs[0]}, so it can't be replaced. Choose "
            f"another {_out()}."
        )
    if not overwrite and (others := _unreplaceable(path)):
        listed = ", ".join(others[:3]) + (", ..." if len(others) > 3 else "")
        raise QssError(
            f"{path} holds files that compiling would not make again ({listed}). Choose another "
            f"{_out()}, or pass {option('overwrite', True)} to move them to "
            f"{backup_name(path.resolve()).name}."
        )


@task("Opening the folder")
def load(path: str | os.PathLike[str]) -> Compiled:
    """Open a folder that :func:`save` wrote, after checking that every file is as it was.

    Args:
        path: The folder, from this release or any earlier one.

    Returns:
        The circuit, with its problem and its report.

    Raises:
        QssError: If it is no such folder, is damaged, or is from a later release.
    """
    folder = Path(path)
    if not (folder / _MANIFEST).is_file():
        cause = f"it has no {_MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise QssError(
            f"{folder} is not a compiled circuit: {cause}. Make one with qss compile --out."
        )
    sums = _read_manifest(folder)
    with opened(folder / "report.json", "report", REPORT_VERSION) as report:
        pass
    with opened(folder / "problem.json", "problem", FORMAT_VERSION) as body:
        problem = serialise.read_problem(body)
    with opened(folder / "program.json", "program", FORMAT_VERSION) as body:
        program = serialise.read_program(body)
    for name, expected in sums.items():
        if (found := _checksum(folder / name)) != expected:
            raise QssError(
                f"{folder} is damaged: {name} {'has changed' if found else 'is missing'}. "
                "Restore it from a copy, or compile again."
            )
    attachments = {name: (folder / name).read_bytes() for name in sums if name not in _CORE}
    return Compiled(problem, program, cast(Report, report), attachments)


def _out() -> str:
    return option("out", python="path")


def _write_files(compiled: Compiled, folder: Path) -> None:
    with (folder / "circuit.qasm").open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(qasm_lines(compiled.program))
    problem = stamped("problem", FORMAT_VERSION, serialise.problem_body(compiled.problem))
    program = stamped("program", FORMAT_VERSION, serialise.program_body(compiled.program))
    files = {
        "report.json": encode(stamped("report", REPORT_VERSION, compiled.report)).encode(),
        "problem.json": encode(problem, indent=None).encode(),
        "program.json": encode(program, indent=None).encode(),
        **compiled.attachments,
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    sums = {file.name: _checksum(file) for file in sorted(folder.iterdir())}
    manifest = stamped("folder", FORMAT_VERSION, {"sha256": sums})
    (folder / _MANIFEST).write_bytes(encode(manifest).encode())
    for file in folder.iterdir():
        flush(file)


def _read_manifest(folder: Path) -> dict[str, str]:
    with opened(folder / _MANIFEST, "folder", FORMAT_VERSION) as manifest:
        sums = manifest["sha256"]
        for name in sums:
            if Path(name).name != name:
                raise ValueError(f"{name!r} is not a file of the folder")
        return {name: sums[name] for name in (*_CORE, *sums)}


def _checksum(file: Path) -> str | None:
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _unreplaceable(folder: Path) -> list[str]:
    """The names in a folder that are not our own output, exactly as we wrote it."""
    names = sorted(entry.name for entry in folder.iterdir())
    try:
        sums = _read_manifest(folder)
    except QssError:
        return names
    ours = {_MANIFEST, *(name for name in sums if _checksum(folder / name) == sums[name])}
    return [name for name in names if name not in ours]
