"""Amplitudes as text: a row, a column, a table, JSON, or an array as Python prints it.

Two columns may be real and imaginary parts, or basis states and their amplitudes, and a comma may
be a decimal mark. Each reading is tried, and the norm tells which was meant.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.amplitudes import check_qubits, has_unit_norm, only_state
from qss_compiler.problem.readers.json_text import complex_value, fields, is_list, parsed_json
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import number, without_numpy_types
from qss_compiler.problem.readers.text import Line, content_lines
from qss_compiler.problem.readers.titles import is_title

_MOST_CELLS = 2**18
"""Over three for each amplitude of the largest state."""

_WRAPPER = re.compile(r"\b(?:np\.|numpy\.)?(?:array|Statevector|tensor)\(|,\s*+(?:dims|dtype)=.*+")
# NumPy pads a complex number, as in "0. +0.j", and Julia prints "0.6 + 0.0im".
_PADDING = re.compile(r"(?<=[0-9.]) ++([-+]) *+(?=[0-9.]++(?:[eE][-+]?[0-9]++)?(?:j|im?)\b)")
_KET = re.compile(r"\|?([01]++)[>⟩]?")
_SWAPPED = re.compile(r"(?i)(?<![a-z])im(?:ag\w*+)?(?![a-z]).{1,40}(?<![a-z])re(?:al)?(?![a-z])")

Rows = Sequence[Sequence[str]]


def text_amplitudes(text: str, num_qubits: int) -> np.ndarray | None:
    """The amplitudes in a file's text, or None if it has no numbers to start with."""
    lines = list(content_lines(_WRAPPER.sub("", without_numpy_types(text))))
    lines = list(itertools.dropwhile(_is_heading, lines))
    if not lines or not re.search("[0-9]", "".join(line.text for line in lines[:100])):
        return None
    check_qubits(num_qubits)
    heading = "\n".join(text.split("\n", lines[0].number)[: lines[0].number - 1])[-1000:]
    body = "\n".join(line.text for line in lines)
    if sum(map(body.count, ",;\n")) > _MOST_CELLS:
        raise QssError(f"There are over {_MOST_CELLS:,} values. Give one for each basis state.")
    if body.startswith("{"):
        document, _ = parsed_json("\n" * (lines[0].number - 1) + body)
        return _from_object(document, num_qubits)
    if body.startswith("[") and "..." in body:
        raise QssError('NumPy shortened the array with "...". Save it with numpy.savetxt.')
    readings, faults = [], []
    for has_decimal_commas in (False, True):
        try:
            rows = _rows(lines, has_decimal_commas)
            readings += _readings(rows, num_qubits, bool(_SWAPPED.search(heading)))
        except QssError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    readings = [each for each in readings if each.size == 2**num_qubits] or readings
    first, *others = [each for each in readings if has_unit_norm(each)] or readings[:1]
    if any(not np.array_equal(first, other) for other in others):
        raise QssError("These numbers spell more than one state. Put one amplitude on each line.")
    return first


def _is_heading(line: Line) -> bool:
    text = line.text.strip()
    starts_data = re.match(r"""["']?(?:[-+]?[.,]?[0-9]++(?! [^\W\d])|\|[01])|[\[{(]""", text)
    is_faulty_row = any(number(cell.strip()) is not None for cell in re.split("[,;\t]", text))
    is_names = not re.search("[0-9]", text)
    return not (starts_data or is_faulty_row) and (is_names or is_title(text, above_header=True))


def _rows(lines: Sequence[Line], has_decimal_commas: bool) -> Rows:
    """The cells of each line, or of each innermost pair of brackets."""
    rows: list[list[str]] = [[]]
    is_array = lines[0].text.lstrip().startswith("[")
    for line in lines:
        if bracketed := re.search(r"\([0-9.]++\)", line.text):
            cause = f"A spreadsheet may mean {quoted(bracketed[0])} as a negative number."
            raise PlacedError(line.number, f"{cause} Write it with its sign and no parentheses.")
        text = line.text.replace(",", ".") if has_decimal_commas else line.text
        for cell in re.findall(r"""\]|[^\s,;:"'()\[\]]++""", _PADDING.sub(r"\1", text)):
            if cell == "]":
                rows.append([])
            elif number(cell) is not None or _KET.fullmatch(cell):
                rows[-1].append(cell)
            elif cell != "|":
                cause = f"{quoted(cell)} is not an amplitude."
                raise PlacedError(line.number, f"{cause} Write it like -0.5 or 0.5+0.1j.")
        if not is_array:
            rows.append([])
    return [row for row in rows if row]


def _readings(rows: Rows, num_qubits: int, is_swapped: bool) -> list[np.ndarray]:
    """Every vector that the rows might spell."""

    def joined(parts: Rows) -> Iterator[np.ndarray]:
        table = np.array([[number(cell) for cell in row] for row in parts])
        if table.dtype == complex and table.shape[1] == 1:
            yield table[:, 0]
        elif table.dtype == complex and table.shape[1] == 2 and not table.imag.any():
            yield table.real[:, :: -1 if is_swapped else 1].copy().view(complex)[:, 0]

    if len({len(row) for row in rows}) != 1:
        raise QssError("The rows differ in length. Put one amplitude on each line.")
    found = list(joined([[cell] for cell in rows[0]])) if len(rows) == 1 else []
    if (places := _places([row[0] for row in rows], num_qubits)) is not None:
        found += [_placed(places, each, num_qubits) for each in joined([r[1:] for r in rows])]
    found += joined(rows)
    if not found:
        raise QssError(
            f"There are {len(rows):,} rows of {len(rows[0]):,} cells. Give each amplitude a row, "
            f"with its real and imaginary parts, perhaps after its own label of {num_qubits} bits."
        )
    return found


def _places(keys: Sequence[str], num_qubits: int) -> list[int] | None:
    """The basis state of each row, if the keys are distinct labels, or count all the states."""
    kets = [_KET.fullmatch(key) for key in keys]
    places = [int(ket[1], 2) for ket in kets if ket and len(ket[1]) == num_qubits]
    if len({*places}) == len(keys):
        return places
    counts = [number(key) for key in keys]
    size = 2**num_qubits
    return list(range(size)) if counts in ([*range(size)], [*range(1, size + 1)]) else None


def _placed(places: Sequence[int], values: Any, num_qubits: int) -> np.ndarray:
    vector = np.zeros(2**num_qubits, complex)
    vector[places] = values
    return vector


def _from_object(document: Any, num_qubits: int) -> np.ndarray | None:
    """From {"00": 0.6, "11": 0.8}, or from lists of numbers under any keys."""
    named = fields(document) or []
    places = _places([key for key, _ in named], num_qubits) if named else None
    if places is not None and (values := _numbers([value for _, value in named])):
        return _placed(places, values, num_qubits)
    arrays = {key: np.array(values) for key, value in named if (values := _numbers(value))}
    return only_state(arrays, num_qubits) if arrays else None


def _numbers(value: Any) -> list[Any] | None:
    values = list(map(complex_value, value)) if is_list(value) else [None]
    return None if None in values else values
