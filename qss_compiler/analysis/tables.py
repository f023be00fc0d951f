"""Tables as CSV files that a spreadsheet can open safely."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from qss_compiler.storage.atomic import write_output


def write_csv(path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    """Numbers are written in full, and None as an empty cell."""
    text = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    write_output(path, text.getvalue())


def _cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula is marked as text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
