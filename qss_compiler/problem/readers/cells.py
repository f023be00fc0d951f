"""The cells of a table's row, and the meaning of its header."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from qss_compiler.problem.readers.notation import LONGEST_TERM, is_pauli_string, number

MAX_COLUMNS = 100

_DELIMITERS = (";", "\t", "|", ",", ":", "=", " ")
_ROLES = (
    ("imaginary", "im imag imaginary imaginär"),
    ("qubits", "qubit qubits site sites wire wires indices support targets"),
    ("ignored", "index idx id no nr number row unnamed note notes comment comments description"),
    (
        "coefficient",
        "coefficient coefficients coeff coeffs coef coefs koeffizient weight weights value values "
        "amplitude strength real re",
    ),
    ("label", "label labels pauli paulis paulistring string term terms operator op ops word"),
)


class Row(NamedTuple):
    """A Pauli string and the numbers beside it, as written."""

    paulis: str
    numbers: tuple[str, ...]
    delimiter: str


class Header(NamedTuple):
    """The names of a table's columns, and what each holds: a key of ``_ROLES``, or "unknown"."""

    names: tuple[str, ...]
    roles: tuple[str, ...]
    delimiter: str


def cells(text: str, delimiter: str) -> list[str]:
    """The line's cells, unquoted and trimmed. Past the limit on columns, the rest is one cell."""
    if delimiter == " ":
        found = text.split(maxsplit=MAX_COLUMNS)
    elif '"' in text and len(text) < csv.field_size_limit():
        found = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        found = text.split(delimiter, MAX_COLUMNS)
    return [cell.strip(" \t\"'") for cell in found]


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with decimal points or decimal commas."""
    return number(cell.replace(",", ".")) is not None


def as_row(text: str) -> Row | None:
    """The line as a Pauli string with numbers before or after it, if that is what it is."""
    if len(text) > LONGEST_TERM:
        return None
    for delimiter in _DELIMITERS:
        if delimiter not in text:
            continue
        found = [cell for cell in cells(text, delimiter) if cell]
        numeric = [is_number(cell) for cell in found]
        words = [cell for cell, flag in zip(found, numeric, strict=True) if not flag]
        if not any(numeric) or not words:
            continue
        if delimiter in " \t" and True not in numeric[numeric.index(False) :][: len(words)]:
            words = [" ".join(words)]
        if len(words) == 1 and is_pauli_string(words[0]):
            numbers = tuple(cell for cell, flag in zip(found, numeric, strict=True) if flag)
            # An empty string between numbers on both sides of the Paulis keeps them apart.
            if numeric[0] and numeric[-1]:
                numbers = (numbers[0], "", *numbers[1:])
            return Row(words[0], numbers, delimiter)
    return None


def as_header(text: str) -> Header | None:
    """The line as column names, if it names a column of labels and one of coefficients."""
    for delimiter in _DELIMITERS:
        names = cells(text, delimiter) if delimiter in text else []
        if len(names) > MAX_COLUMNS or any(map(is_number, names)):
            continue
        roles = tuple(map(column_role, names))
        if "label" in roles and "coefficient" in roles and (delimiter != " " or len(names) < 5):
            return Header(tuple(names), roles, delimiter)
    return None


def column_role(name: str) -> str:
    """What a column of this name holds."""
    if name.lower() in ("", "#", "i", "n"):
        return "ignored"
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower())
    if len(words) > 4:
        return "unknown"
    return next((role for role, known in _ROLES if set(words) & set(known.split())), "unknown")
