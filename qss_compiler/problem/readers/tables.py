"""Labels and coefficients in columns, or on alternating lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from qss_compiler.problem.readers.cells import Header, Row, as_row, cells, is_number
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import is_pauli_string, number, pauli_string
from qss_compiler.problem.readers.terms import Entry
from qss_compiler.problem.readers.text import Line

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_ACCOUNTANTS = re.compile(r"\([0-9.,]++\)")
_QUBITS = re.compile(r"[\[(]?(?>[ ,;]*+[0-9]{1,30}+(?![0-9]))*+[ ,]*+[\])]?")


def column_entries(lines: Sequence[Line]) -> Iterator[Entry]:
    """Rows of a Pauli string, its coefficient and perhaps an imaginary part."""
    return _entries([(line, _checked_row(line)) for line in lines])


def _checked_row(line: Line) -> Row:
    row = as_row(line.text)
    if row is None:
        raise PlacedError(
            line.number,
            f"{quoted(line.text)} is not a Pauli string (letters I, X, Y, Z) and a number, such "
            'as "XZI, 0.5". Mend it, or start it with # if it is a comment.',
        )
    if row.numbers[1:] and not _is_complex(row.numbers):
        raise PlacedError(
            line.number,
            f"{quoted(line.text)} has more than one number, so its coefficient is unclear. With "
            "decimal commas, separate the columns by semicolons. Otherwise name the columns in a "
            "header, from: index, label, qubits, coefficient, imag.",
        )
    return row


def _is_complex(numbers: tuple[str, ...]) -> bool:
    """Whether these are a real and an imaginary part, and not an index or a split decimal."""
    if len(numbers) != 2:
        return False
    real, imaginary = numbers
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2} [0-9]{3}[.,][0-9]*+", f"{real} {imaginary}"):
        return False  # The delimiter may be a thousands separator, as in 1,000.0.
    has_point = "." in imaginary or "," in imaginary
    return imaginary == "0" or has_point or ("." in real and "e" in imaginary.lower())


def named_entries(header: Header, lines: Sequence[Line]) -> Iterator[Entry]:
    """Rows under a header that says what each column holds."""
    return _entries([(line, _named_row(header, line)) for line in lines])


def _named_row(header: Header, line: Line) -> Row:
    found = cells(line.text, header.delimiter)
    width = len(header.roles)
    if header.delimiter == " " and len(found) == width + 1 and found[0].isdigit():
        del found[0]  # The index of a printed data frame has no name.
    if any(found[width:]):
        raise PlacedError(
            line.number,
            f"{quoted(line.text)} has more cells than the header's {width}. With decimal commas, "
            "separate the columns by semicolons.",
        )
    if {*header.roles[len(found) :]} - {"ignored", "unknown"}:
        cause = f"{quoted(line.text)} has fewer cells than the header's {width}."
        raise PlacedError(line.number, f"{cause} Fill each column.")
    values: dict[str, str] = {}
    for name, role, cell in zip(header.names, header.roles, [*found, *[""] * width], strict=False):
        if role == "ignored" or (role == "unknown" and not may_matter(cell)):
            continue
        if role == "unknown" or role in values:
            raise PlacedError(
                line.number,
                f"It is unclear what {quoted(cell)} in the column {quoted(name)} means. Delete "
                'the column, or name it "note" to have it skipped.',
            )
        values[role] = cell
    paulis = values["label"]
    if "qubits" in values:
        paulis = _on_qubits(paulis, values["qubits"], line)
    if not is_pauli_string(paulis):
        cause = f"{quoted(paulis)} is not a Pauli string."
        raise PlacedError(line.number, f'{cause} Write "XZI" or "X2 Z1", and "I" for a constant.')
    return Row(paulis, (values["coefficient"], values.get("imaginary") or "0"), header.delimiter)


def may_matter(cell: str) -> bool:
    """Whether a cell is anything but empty or words."""
    return bool(cell) and (
        is_number(cell) or is_pauli_string(cell) or not re.search(r"[^\W\d]", cell)
    )


def _on_qubits(letters: str, cell: str, line: Line) -> str:
    qubits = re.findall("[0-9]+", cell) if _QUBITS.fullmatch(cell) else None
    if qubits == [] and not letters.strip("Ii"):
        return "I"
    if qubits is None or len(qubits) != len(letters):
        cause = f"{quoted(cell)} is not one qubit for each letter of {quoted(letters)}."
        raise PlacedError(line.number, f'{cause} List them like "0 1".')
    return " ".join(letter + qubit for letter, qubit in zip(letters, qubits, strict=True))


def alternates(lines: Sequence[Line]) -> bool:
    """Whether the lines start with a Pauli string alone and a number alone, in either order."""
    start = [_only_cell(line) for line in lines[:2]]
    return any(map(is_number, start)) and any(map(is_pauli_string, start))


def _only_cell(line: Line) -> str:
    return line.text.strip(" \t,;\"'")


def alternating_entries(lines: Sequence[Line]) -> Iterator[Entry]:
    """Pauli strings and their coefficients, each on a line of its own."""
    kinds = [(is_pauli_string, "a Pauli string"), (is_number, "a coefficient")]
    label_at = int(is_number(_only_cell(lines[0])))
    for index, line in enumerate(lines):
        fits, kind = kinds[(index + label_at) % 2]
        if not fits(_only_cell(line)):
            raise PlacedError(
                line.number,
                f"Labels and coefficients alternate, so this should be {kind}, but it is "
                f"{quoted(line.text)}. Mend it, or add the line that is missing.",
            )
    if len(lines) % 2:
        cause = f"{quoted(lines[-1].text)} needs {kinds[1 - label_at][1]} after it."
        raise PlacedError(lines[-1].number, f"{cause} Check that the file is whole.")
    pairs = zip(lines[label_at::2], lines[1 - label_at :: 2], strict=True)
    return _entries([(c, Row(_only_cell(p), (_only_cell(c),), "\n")) for p, c in pairs])


def _entries(rows: Sequence[tuple[Line, Row]]) -> Iterator[Entry]:
    marks = decimal_marks(row for _, row in rows)
    for line, row in rows:
        real, *imaginary = (cell_value(cell, marks, row.delimiter, line) for cell in row.numbers)
        coefficient = real + 1j * imaginary[0] if imaginary else real
        yield Entry(*pauli_string(row.paulis), coefficient, f"line {line.number}")


def decimal_marks(rows: Iterable[Row]) -> set[str]:
    """The marks that the table surely uses for decimals: those that can't group thousands."""
    marks: set[str] = set()
    for row in rows:
        for cell in row.numbers:
            if not _GROUPED.fullmatch(cell):
                marks.update(mark for mark in ".," if mark in cell)
            elif row.delimiter == ";" and "," in cell:
                marks.add(",")
    return marks


def cell_value(
    cell: str, marks: set[str], delimiter: str, line: Line, noun: str = "coefficient"
) -> complex:
    """A cell's number, unless the table's :func:`decimal_marks` leave it in doubt."""
    value = number(cell.replace(",", "."))
    if value is None:
        cause = f"The {noun} {quoted(cell)} is not a number."
        raise PlacedError(line.number, f"{cause} Write it like -0.5, 1e-05 or (0.5+0j).")
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (marks != {","} if grouped[1] == "," else "," in marks):
        whole, decimal = cell.replace(grouped[1], ""), cell.replace(",", ".")
        raise PlacedError(
            line.number,
            f"{quoted(cell)} could be {whole} or a decimal. Write {whole} or {decimal}0.",
        )
    if delimiter != " " and _ACCOUNTANTS.fullmatch(cell):
        cause = f"A spreadsheet may mean {quoted(cell)} as a negative number."
        raise PlacedError(line.number, f"{cause} Write it with its sign and no parentheses.")
    return value
