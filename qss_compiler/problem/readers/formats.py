"""Recognising a Hamiltonian's format from its text."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_TERMS
from qss_compiler.problem.readers import tables
from qss_compiler.problem.readers.cells import Header, as_header, as_row, cells, is_number
from qss_compiler.problem.readers.fcidump import FCIDUMP_START, read_fcidump
from qss_compiler.problem.readers.fermion_terms import CREATOR, is_fermionic, read_fermion_lines
from qss_compiler.problem.readers.json_terms import read_json
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import (
    FACTORS,
    is_pauli_string,
    without_gaps,
    without_numpy_types,
)
from qss_compiler.problem.readers.qiskit_print import PRINT_START, printed_entries
from qss_compiler.problem.readers.sums import sum_entries
from qss_compiler.problem.readers.terms import Entry, Reading, check_amount
from qss_compiler.problem.readers.text import Line, content_lines
from qss_compiler.problem.readers.titles import LONGEST_TITLE, NAME, is_title

MAX_TITLE_LINES = 100

_JSON_START = re.compile(r"""\{|\[\s*+(?:[\[({"'“]|$)""")
_ASSIGNED = re.compile(r"""\w{1,40}+\s*+=\s*+(?=\{|\[\s*+(?:[\[({"']|$))""")
_FERMION_HEADER = re.compile(r"\s*+FermionOperator\s*+:")
_JOINT = re.compile(r"[0-9IXYZixyz\])][ ]?[-+](?![0-9.]++(?:[eE][-+]?[0-9]++)?j)")


def read_text(text: str) -> Reading:
    """The terms in a file's text, in whichever format that is."""
    check_amount(0, sum(map(text.count, "XYZxyz")))
    start = list(itertools.islice(content_lines(text), MAX_TITLE_LINES))
    for index, line in enumerate(start):
        opens = FCIDUMP_START.match(line.text), PRINT_START.match(line.text)
        if any(opens) and _preamble(start[:index])[0] == index:
            body = itertools.islice(content_lines(text), index, None)
            return read_fcidump(body) if opens[0] else Reading(printed_entries(body))
    if start and (name := _ASSIGNED.match(start[0].text)):  # As copied from a Python script.
        text = text.replace(name[0], "", 1)
        start[0] = Line(start[0].number, start[0].text[name.end() :])
    skipped, header = _preamble(start)
    if skipped < len(start) and _JSON_START.match(start[skipped].text.lstrip()):
        before = start[skipped].number - 1
        return read_json("\n" * before + text.split("\n", before)[-1])
    rest = itertools.islice(content_lines(without_numpy_types(text)), skipped, None)
    lines = list(itertools.islice(rest, MAX_TERMS + 1))
    if not lines:
        if start and not header:
            cause = f"{quoted(start[0].text)} is no term, and no term follows it."
            raise PlacedError(start[0].number, f'{cause} Write a sum like "-1.0 Z0 Z1 + 0.5 X2".')
        return Reading(())
    if is_fermionic(lines) or any(_FERMION_HEADER.match(line.text) for line in start):
        check_amount(len(lines))
        return read_fermion_lines(lines)
    # Files that were joined end to end repeat their header.
    repeats = {line.text for line in start[:skipped] if as_header(line.text)}
    return Reading(_pauli_entries(lines, rest, header, repeats))


def _pauli_entries(
    lines: list[Line], rest: Iterator[Line], header: Header | None, repeats: set[str]
) -> Iterator[Entry]:
    if not (header and header.delimiter == " ") and any(map(_has_gaps, lines)):
        lines, rest = list(map(_closed, lines)), map(_closed, rest)
    if tables.alternates(lines):
        lines += itertools.islice(rest, MAX_TERMS + 1)
        check_amount((len(lines) + 1) // 2)
        return tables.alternating_entries(lines)
    check_amount(len(lines))
    if header:
        lines = [line for line in lines if line.text not in repeats]
        if _needs_names(header, lines):
            return tables.named_entries(header, lines)
    if _is_table(lines):
        return tables.column_entries(lines)
    return _sum_entries(lines)


def read_typed(text: str) -> Reading:
    """The terms of a sum that was given in place of a file. No line is taken for a title."""
    lines = list(content_lines(text))
    if lines and PRINT_START.match(lines[0].text):
        return Reading(printed_entries(lines))
    if is_fermionic(lines) or (lines and _FERMION_HEADER.match(lines[0].text)):
        return read_fermion_lines(lines)
    return Reading(_sum_entries(list(map(_closed, lines))) if lines else ())


def _closed(line: Line) -> Line:
    return Line(line.number, without_gaps(line.text))


def _has_gaps(line: Line) -> bool:
    """Whether a qubit stands apart from its letter. In "Z 1" alone, the 1 is a coefficient."""
    if without_gaps(line.text) == line.text:
        return False
    first, *others = line.text.split(maxsplit=3)
    return not (len(others) < 3 and first.isalpha() and all(map(is_number, others)))


def _preamble(lines: Sequence[Line]) -> tuple[int, Header | None]:
    """How many lines are titles and headers, and the last header among them."""
    skipped, header = 0, None
    for index, line in enumerate(lines):
        text = line.text.strip()
        if _JSON_START.match(text) or len(text) > LONGEST_TITLE:
            break
        found = as_header(line.text)
        if (found and is_title(text, above_header=True)) or NAME.fullmatch(text):
            skipped, header = index + 1, found
        elif re.match("(?:Boson|Quad|Majorana)Operator", text):
            cause = "This operator is not on qubits. Map it first, as with jordan_wigner."
            raise PlacedError(line.number, cause)
        elif not is_title(text, above_header=True):
            break
    # Below a header that names the columns, every line is a row.
    while not header and skipped < len(lines):
        text = lines[skipped].text.strip()
        below = "".join(line.text for line in lines[skipped + 1 : skipped + 2])
        if _JSON_START.match(text) or not is_title(text, above_header=False, below=below):
            break
        skipped += 1
    return skipped, header


def _needs_names(header: Header, lines: Sequence[Line]) -> bool:
    """Whether there are columns beside the label and the coefficient."""
    if len(header.roles) == 2 or not lines:
        # A printed data frame counts its rows in a column with no name.
        starts = [line.text.split(maxsplit=3)[:-2] for line in lines[:2]]
        return header.delimiter == " " and starts == [["0"], ["1"]]
    if header.delimiter == " " and len({*header.roles} - {"unknown"}) < len(header.roles):
        return False  # Three words such as "Pauli string coefficient" can head two columns.
    return any(len(cells(line.text, header.delimiter)) > 2 for line in lines)


def _is_table(lines: Sequence[Line]) -> bool:
    if not lines:
        return True
    text = lines[0].text.strip()
    row = as_row(text)
    if row is None:
        return (
            bool(re.search(r"[;|]|(?<![0-9]),|,(?![0-9])", text))
            and "(" not in text
            and "[" not in text
        )
    if row.delimiter not in " \t":
        return True
    if text.startswith(row.numbers[0]):
        # A coefficient and then Paulis is also a sum, which may go on in any way.
        return all(as_row(line.text) for line in lines) and not any(map(_adds_constant, lines))
    return len(lines) > 1 or row.paulis.isalpha() or text[len(row.paulis) :].lstrip()[0] not in "-+"


def _adds_constant(line: Line) -> bool:
    """Whether the line is like "0.5 Z0 -1", with a signed number on the far side of the Paulis."""
    row = as_row(line.text)
    return row is not None and row.numbers[1:2] == ("",) and row.numbers[2][0] in "-+"


def _sum_entries(lines: list[Line]) -> Iterator[Entry]:
    joints = (match for line in lines for match in _JOINT.finditer(line.text))
    if sum(line.text.count("+") + line.text.count("-") for line in lines) >= MAX_TERMS:
        check_amount(sum(1 for _ in itertools.islice(joints, MAX_TERMS)) + 1)
    lines = [Line(line.number, line.text.strip()) for line in lines]
    if name := NAME.match(lines[0].text):
        lines[0] = Line(lines[0].number, lines[0].text[name.end() :])
    if not any(line.text for line in lines):
        raise QssError('There are no terms. Write a sum such as "-1.0 Z0 Z1 + 0.5 X2".')
    texts = ["", *(line.text for line in lines), ""]
    for before, line, after in zip(texts, lines, texts[2:], strict=False):
        if not before.endswith(("+", "-", "*", "(", "\\")) and not after.startswith(
            ("+ ", "- ", "*")
        ):
            _check_clear(line, alone=len(lines) == 1)
    return sum_entries(lines)


def _check_clear(line: Line, *, alone: bool) -> None:
    """Refuse a line that would mean one thing in a sum and another in a table."""
    if is_number(line.text) and not alone:
        raise PlacedError(
            line.number,
            f"{quoted(line.text)} stands alone, and could be a constant, a count or a term that "
            f"lost its label. Write it with I after it for a constant, or start it with #.",
        )
    paulis, _, last = line.text.replace("\t", " ").rpartition(" ")
    if last.startswith(("-", "+")) and is_number(last) and is_pauli_string(paulis.strip()):
        raise PlacedError(
            line.number,
            f"In {quoted(line.text)}, {quoted(last)} could be the coefficient or a constant. Put "
            "a coefficient first, or a space after the sign of a constant.",
        )


def looks_typed(text: str) -> bool:
    """Whether a string is more like a sum than like the path of a file."""
    text = text.strip()
    if "\n" in text or CREATOR.search(text) or PRINT_START.match(text):
        return True
    if re.match(r"/|\.\.?/|~", text) or re.search(r"\.[A-Za-z][A-Za-z0-9]{0,9}$", text[-12:]):
        return False
    if re.match(r"[-+]?[0-9.]++[ *]", text):
        return True
    if re.search(rf"(?<![A-Za-z_]){FACTORS}(?![A-Za-z_])", text) and re.search(r"[ *+@(\[]", text):
        return True
    return bool(
        re.fullmatch(r"[-−+*/@=().,\[\]\s0-9_IXYZixyzHeEj]++", text)
        and re.search("[IXYZixyz]", text)
    )
