"""Problem files: flat TOML whose keys are the names of command-line flags."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_NESTING
from qss_compiler.problem.given_spectrum import FORCED_SOURCES
from qss_compiler.problem.models import names_model
from qss_compiler.problem.named_states import state_name
from qss_compiler.problem.readers.formats import looks_typed
from qss_compiler.problem.readers.messages import PlacedError, quoted, reading, suggestion
from qss_compiler.problem.readers.near_misses import (
    check_model_name,
    check_spin_operators,
    check_state_name,
)
from qss_compiler.problem.readers.product_states import names_product_state
from qss_compiler.problem.readers.terms import Layout
from qss_compiler.problem.readers.text import decoded, plain, read_bytes
from qss_compiler.problem.sources import typed_operator

FORMAT_VERSION = 1
MAX_PROBLEM_BYTES = 1_000_000

_CHOICES = ("qubit_order", "method", "recipe", "solver")
"""Keys whose value is one of a few words, in any case."""

_KINDS = {
    str: "text in quotes",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}
_STRING_OR_COMMENT = re.compile(
    r'''("""(?s:.*?)(?:"""|\Z)|\'\'\'(?s:.*?)(?:\'\'\'|\Z)'''
    r"""|"(?>[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+)"""
)
_LOOSE_DECIMAL = re.compile(
    r"(?m)(=[ \t]*+[-+]?)(?![1-9][0-9]{0,2},[0-9]{3}\b)(?=[.,]?[0-9])([0-9]*+)[.,]([0-9]*+)"
    r"(?=(?:[eE][-+]?[0-9]++)?[ \t]*+$)"
)


def read_problem_file(path: str | Path, keys: Mapping[str, type]) -> dict[str, Any]:
    """The file's settings, under the names in ``keys`` and with the types that it gives.

    A ``hamiltonian``, ``state``, ``spectrum`` or ``out`` that is a path comes back absolute, having
    been taken from the problem file's folder.
    """
    names = {_spelling(name): name for name in keys}
    settings: dict[str, Any] = {}
    with reading(path):
        text = decoded(read_bytes(Path(path), MAX_PROBLEM_BYTES))
        table = _table(text, names)
        # A newer format may have new keys, so its version is the fault to report.
        for written in [key for key in table if _spelling(key) == "format_version"]:
            _check_version(table.pop(written))
        for written, value in table.items():
            try:
                name = _known(written, value, names)
                if name in settings:
                    raise QssError(f"{quoted(written)} is set twice. Keep one.")
                value = _typed(written, value, keys[name])
                settings[name] = _located(name, value, Path(path).absolute().parent)
            except QssError as error:
                raise _at_key(text, written, error) from None
    return settings


def _spelling(key: str) -> str:
    return key.strip().lower().removeprefix("--").replace("-", "_")


def _table(text: str, names: Iterable[str]) -> dict[str, Any]:
    pieces = _STRING_OR_COMMENT.split(text)
    # The parser's work grows with the square of a dotted key's length.
    bare = "".join(pieces[::2])
    too_deep = QssError(f"Keys or lists are nested over {MAX_NESTING} deep. Write key = value.")
    if any(line.count(".") > MAX_NESTING for line in bare.split("\n")) or (
        bare.count("[") + bare.count("{") > MAX_NESTING
    ):
        raise too_deep
    pieces[::2] = [_LOOSE_DECIMAL.sub(_strict_decimal, plain(piece)) for piece in pieces[::2]]
    lines = "".join(pieces).split("\n")
    for index, line in enumerate(lines):
        if _is_title(line, names):
            lines[index] = ""
        elif line.strip() and not line.lstrip().startswith("#"):
            break
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at line ")
        number = int(place.partition(",")[0] or len(text.rstrip().split("\n")))
        raise PlacedError(
            number,
            f"{quoted(lines[number - 1])} is not TOML ({cause[:100]}). Write key = value, with "
            "text in quotes, decimals with a point, and / between folders.",
        ) from None


def _strict_decimal(match: re.Match[str]) -> str:
    return f"{match[1]}{match[2] or 0}.{match[3] or 0}"


def _is_title(line: str, names: Iterable[str]) -> bool:
    """Whether a line above the first key is prose, and no setting with a typing error."""
    words = re.split(r"[\s:]++", line.strip()[:200])
    if re.match(r"""\s*+(?:[\[#]|[\w."' -]*+=)""", line) or not re.search(r"[^\W\d]", line):
        return False
    is_setting = len(words) < 3 or ":" in line or '"' in line
    return not (is_setting and suggestion(_spelling(words[0]), names))


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise QssError(f"format_version is {quoted(version)}. Write format_version = 1.")
    if version > FORMAT_VERSION:
        raise QssError(
            f"The file has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade qss-compiler to open it."
        )


def _known(written: str, value: Any, names: Mapping[str, str]) -> str:
    if isinstance(value, dict):
        raise QssError(f"{quoted(written)} is a table, but a problem file is flat. Remove it.")
    if _spelling(written) not in names:
        hint = suggestion(_spelling(written), [*names, "format_version"])
        raise QssError(
            f"The key {quoted(written)} is unknown.{hint or ' The keys are: ' + ', '.join(names)}"
        )
    return names[_spelling(written)]


def _typed(written: str, value: Any, kind: type) -> Any:
    if type(value) is int and value.bit_length() > 1000:
        raise QssError(f"{written} is too large. Give a number below 1e100.")
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is not kind:
        shown = "" if isinstance(value, list) else f": {quoted(value)}"
        found = _KINDS.get(type(value), "a date or time")
        raise QssError(f"{written} must be {_KINDS[kind]}, but it is {found}{shown}.")
    return value


def _located(name: str, value: Any, folder: Path) -> Any:
    """The value, with a path made absolute. What is left can't be taken for a file later."""
    if name in _CHOICES:
        return value.strip().lower()
    if name not in ("hamiltonian", "state", "spectrum", "out"):
        return value
    if not value.strip() or "\0" in value:
        raise QssError(f"{name} is {quoted(value)}. Give it a value, or remove the line.")
    if name == "hamiltonian" and names_model(value) and not _names_file(value, folder):
        return value
    if name == "state" and (value == "auto" or names_product_state(value)):
        return value
    if name == "spectrum" and value.strip().lower() in FORCED_SOURCES:
        return value
    for spelling in (value, value.replace("\\", "/")):
        path = str(folder / os.path.expanduser(spelling))  # noqa: PTH111
        if name == "out" or os.path.isfile(path):  # noqa: PTH113
            return path
    if name == "spectrum":
        return path
    if name == "state" and (known := state_name(value)):
        return f"|{known}>"
    if name == "state":
        check_state_name(value)
        return path
    check_model_name(value)
    if not looks_typed(value):
        check_spin_operators(value)
        return path
    with reading("In hamiltonian"):
        typed_operator(value, Layout())
    return value


def _names_file(value: str, folder: Path) -> bool:
    """Whether a value that starts like a model, such as "xy:4.txt", ends like a file's name."""
    return bool(re.search(r"\.[A-Za-z]\w*+$", value)) and os.path.isfile(folder / value)  # noqa: PTH113


def _at_key(text: str, key: str, error: QssError) -> QssError:
    found = re.search(rf"""(?m)^[ \t\["']*+{re.escape(key[:100])}["' \t]*+[=.\]]""", text)
    return PlacedError(text.count("\n", 0, found.start()) + 1, str(error)) if found else error
