"""A table of a state's spectral density, levels or return amplitudes."""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.limits import MAX_COEFFICIENT
from qss_compiler.problem.given_spectrum import (
    ECHO_VERSION,
    FORCED_SOURCES,
    EchoColumns,
    GivenSpectrum,
    SpectrumChoice,
)
from qss_compiler.problem.readers.cells import Header, Row, cells, is_number
from qss_compiler.problem.readers.messages import PlacedError, quoted, reading
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.tables import cell_value, decimal_marks
from qss_compiler.problem.readers.text import Line, content_lines, decoded, plain, read_bytes

MAX_ROWS = 200_000

_DELIMITERS = (";", "\t", "|", ",", " ")
_ROLES = (
    ("error", "error errors err uncertainty"),
    ("imag", "im imag imaginary"),
    ("real", "re real"),
    ("density", "density dos ldos rho"),
    ("weight", "weight weights probability population"),
    ("amplitude", "amplitude amplitudes"),
    ("energy", "energy energies e omega"),
    ("time", "time times t"),
)
_LAYOUTS = (
    ("energy", "density"),
    ("energy", "weight"),
    ("time", "real", "imag"),
    ("time", "amplitude"),
)
_ECHO_ROLES = EchoColumns._fields[4:]
"""The further columns of a table from the echo method, which go by these names alone."""

_ECHO_SPELLINGS = {role.replace("_", ""): role for role in _ECHO_ROLES}

_RIPPLE = 1e-3
"""Negative values down to this fraction of the largest are a solver's ripples, and count as 0."""

_LEAST_ERROR = 1e-6


def load_spectrum(source: object) -> SpectrumChoice:
    """What ``spectrum`` names: a file, or a source."""
    if source is None or isinstance(source, GivenSpectrum):
        return source
    if isinstance(source, str) and source.strip().lower() in FORCED_SOURCES:
        return source.strip().lower()
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):  # noqa: PTH110
        raise QssError(
            f"{option('spectrum')} is {quoted(source)}, and there is no such file. Give the path "
            f"of a CSV file, {' or '.join(FORCED_SOURCES)}."
        )
    with reading(source):
        return _table(Path(source).name, decoded(read_bytes(Path(source))))


def _table(name: str, text: str) -> GivenSpectrum:
    header, layout, lines = _header(text)
    if not 0 < len(lines) <= MAX_ROWS:
        raise QssError(f"There are {len(lines):,} rows under the header. Give 1 to {MAX_ROWS:,}.")
    roles = (*layout, "error") if "time" in layout and "error" in header.roles else layout
    if "error" in roles and "real" in roles and {*_ECHO_ROLES} <= {*header.roles}:
        roles += _ECHO_ROLES
    rows = [_row(header, roles, line) for line in lines]
    marks = decimal_marks(rows)
    values = np.array(
        [
            [cell_value(cell, marks, row.delimiter, line, "value") for cell in row.numbers]
            for line, row in zip(lines, rows, strict=True)
        ],
        complex,
    )
    numbers = np.array([line.number for line in lines])
    bad = ~(np.abs(values) <= MAX_COEFFICIENT) | (values.imag != 0) & (
        np.array(roles) != "amplitude"
    )
    _refuse(bad.any(axis=1), numbers, "A value is not a finite real number. Mend it.")
    order = np.argsort(values[:, 0].real, kind="stable")
    values, numbers = values[order], numbers[order]
    if "weight" not in layout:
        twice = np.diff(values[:, 0].real) == 0
        _refuse(twice, numbers[1:], f"This {layout[0]} has a row already. Keep one.")
    columns = dict(zip(roles, values.T, strict=True))
    if "time" in layout:
        return GivenSpectrum(name, "amplitudes", _amplitudes(columns, numbers))
    energies, heights = values.real.T
    negative = heights < -_RIPPLE * max(heights.max(), 0)
    _refuse(negative, numbers, f"The {layout[1]} is negative. Give 0 or more.")
    heights = np.maximum(heights, 0)
    total = heights.sum() if "weight" in layout else np.trapezoid(heights, energies)
    if not total > 0:
        raise QssError(f"The table holds no weight. Give rows with a {layout[1]} above 0.")
    if abs(total - 1) > 0.01:
        notify(f"The weight in {name} adds up to {total:.4g}, and was scaled to 1.")
    table = tuple(energies.tolist()), tuple(heights.tolist())
    return GivenSpectrum(name, "levels" if "weight" in layout else "density", table)


def _amplitudes(
    columns: dict[str, np.ndarray], numbers: np.ndarray
) -> tuple[tuple[float, ...], ...]:
    """Negative times repeat the others. With no errors given, the digits say what they are."""
    values = columns["real"] + 1j * columns["imag"] if "real" in columns else columns["amplitude"]
    digits = next((n for n in range(1, 6) if np.allclose(values.round(n), values, 0, 1e-12)), 9)
    errors = columns.get("error", np.full(len(values), 10.0**-digits / 2)).real
    _refuse(errors < 0, numbers, "The error is negative. Give 0 or more.")
    table = np.array([columns["time"].real, values.real, values.imag, errors.clip(_LEAST_ERROR)])
    if "format_version" in columns:
        table = np.vstack([table[:3], errors, _echo_columns(columns, numbers)])
    return tuple(map(tuple, table[:, table[0] >= 0].tolist()))


def _echo_columns(columns: dict[str, np.ndarray], numbers: np.ndarray) -> np.ndarray:
    table = np.array([columns[role].real for role in _ECHO_ROLES])
    shots, _, _, drift, mixing, _, version = table
    _refuse(version > ECHO_VERSION, numbers, "The format is a later one. Upgrade qss-compiler.")
    damaged = (table[2:] != table[2:, :1]).any(axis=0) | (shots < (columns["time"].real > 0))
    damaged |= (drift < 0) | (mixing < 0) | (mixing >= 1)
    _refuse(damaged, numbers, "This row is not as qss weight wrote it. Save the table again.")
    return table


def _refuse(faulty: np.ndarray, numbers: np.ndarray, cause: str) -> None:
    if faulty.any():
        raise PlacedError(int(numbers[faulty].min()), cause)


def _header(text: str) -> tuple[Header, tuple[str, ...], list[Line]]:
    """The last header above the first row. It may be a comment, as ``numpy.savetxt`` writes it."""
    lines = list(content_lines(text))
    first = next((line.number for line in lines if _is_row(line.text)), text.count("\n") + 2)
    above = text.split("\n", first - 1)[: first - 1]
    for number, line in reversed(list(enumerate(above, 1))):
        for delimiter in _DELIMITERS:
            names = cells(plain(line[:10_000]).lstrip("#% ").partition(" #")[0], delimiter)
            if delimiter == " ":
                names = [name for name in names if not name.startswith(("(", "["))]
            roles = tuple(map(_role, names))
            layouts = [layout for layout in _LAYOUTS if {*layout} <= {*roles}]
            if len(layouts) > 1 or (layouts and max(map(roles.count, layouts[0])) > 1):
                cause = "It is unclear which of these columns to read. Delete the others."
                raise PlacedError(number, cause)
            if layouts:
                rows = [x for x in lines if x.number > number and x.text != plain(line).strip(" ")]
                if rows and _is_units(rows[0].text, delimiter):
                    del rows[0]
                return Header(tuple(names), roles, delimiter), layouts[0], rows
    raise QssError(
        'No header above the rows says what they are. Start with "energy,density", '
        '"energy,weight" for levels, or "time,real,imag" for return amplitudes.'
    )


def _is_row(text: str) -> bool:
    found = ([cell for cell in cells(text, each) if cell] for each in _DELIMITERS)
    return any(len(row) > 1 and all(map(is_number, row)) for row in found)


def _is_units(text: str, delimiter: str) -> bool:
    return not any(
        is_number(cell) or re.search(r"#|\d(?!/)", cell) for cell in cells(text, delimiter)
    )


def _role(name: str) -> str:
    if echo := _ECHO_SPELLINGS.get(re.sub(r"[-_ ]", "", name.lower())):
        return echo
    words = set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower()))
    if len(words) > 4:
        return "unknown"
    return next((role for role, known in _ROLES if words & set(known.split())), "unknown")


def _row(header: Header, roles: tuple[str, ...], line: Line) -> Row:
    """The cells that matter. A header in a comment need not share the rows' delimiter."""
    delimiter = header.delimiter
    if delimiter not in line.text or (delimiter == " " and ", " in line.text):
        delimiter = next((d for d in _DELIMITERS if d != "," and d in line.text), ",")
        delimiter = "," if ", " in line.text else delimiter
    found, width = cells(line.text, delimiter), len(header.roles)
    if delimiter == " " and len(found) == width + 1 and found[0].isdigit():
        del found[0]  # The index of a printed data frame has no name.
    places = [header.roles.index(role) for role in roles]
    if any(found[width:]) or len(found) <= max(places):
        raise PlacedError(
            line.number,
            f"{quoted(line.text)} does not have the header's {width} cells. Fill each column, "
            "and with decimal commas separate them by semicolons.",
        )
    return Row("", tuple(found[place] for place in places), delimiter)
