"""A folder that belongs to one request, and keeps its finished jobs."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError, option
from qss_compiler.storage.atomic import write_file
from qss_compiler.storage.documents import digest, encode, opened, stamped

FORMAT_VERSION = 2

_RECORD = "run.json"


class Run:
    """A request's folder. Any other request's is refused, and nothing is written until need be.

    Args:
        command: The command whose work it is.
        request: All that the results depend on, as JSON values.
        notes: What follows from the request. It is kept for :func:`recorded`, and not compared.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        command: str,
        request: Mapping[str, Any],
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        self.folder = Path(folder)
        self.digest = digest([command, request])
        self._body = {"command": command, "sha256": self.digest, "request": request, "notes": notes}
        self._begun = False
        self._is_ours()

    def begin(self) -> None:
        """Claim the folder. Call it before writing anything there."""
        if not self._begun and not self._is_ours():
            record = stamped("run", FORMAT_VERSION, self._body)
            write_file(self.folder / _RECORD, encode(record, indent=None))
        self._begun = True

    def finished(self, name: str) -> dict[str, Any] | None:
        """A job's stored result, if it has one."""
        if not (path := self._part(name)).exists():
            return None
        with opened(path, "part", FORMAT_VERSION) as part:
            if (part["sha256"], part["name"]) != (self.digest, name):
                raise QssError(f"{path} is the result of another job. Move it out of the folder.")
            return dict(part["result"])

    def save(self, name: str, result: Mapping[str, Any]) -> None:
        self.begin()
        body = {"sha256": self.digest, "name": name, "result": result}
        write_file(self._part(name), encode(stamped("part", FORMAT_VERSION, body), indent=None))

    def _part(self, name: str) -> Path:
        return self.folder / "parts" / f"{name}.json"

    def _is_ours(self) -> bool:
        """False if the folder is free."""
        folder = self.folder
        if not folder.exists():
            return False
        if not folder.is_dir():
            raise QssError(f"{folder} is a file. Give {option('out')} the name of a folder.")
        if not (folder / _RECORD).exists():
            # A run that was killed in its first write leaves only this.
            names = [p.name for p in folder.iterdir() if not p.match(f".{_RECORD}.*.partial")]
            if names:
                raise QssError(
                    f"{folder} holds other files, such as {min(names)}. Give {option('out')} a new "
                    "or empty folder."
                )
            return False
        with opened(folder / _RECORD, "run", FORMAT_VERSION) as record:
            if record["sha256"] == self.digest:
                return True
            ours = json.loads(json.dumps(self._body["request"]))
            theirs = record["request"]
            changed = [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
            same = record["command"] == self._body["command"]
            detail = f" (it differs in: {', '.join(changed)})" if same and changed else ""
            raise QssError(
                f"{folder} holds another run of qss {record['command']}{detail}. Repeat that "
                f"command to resume it, or choose another {option('out')}."
            )


@contextmanager
def recorded(folder: Path, command: str, how: str) -> Iterator[dict[str, Any]]:
    """Yield the record of a folder that ``how``, a command line, wrote."""
    refusal = QssError(f"{folder} is not a folder of circuits from {how}. Make one with that.")
    if not (folder / _RECORD).is_file():
        raise refusal
    with opened(folder / _RECORD, "run", FORMAT_VERSION) as record:
        if record["command"] != command or not record["notes"]:
            raise refusal
        yield record
