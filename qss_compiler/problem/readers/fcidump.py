"""FCIDUMP files: a Fortran namelist, then an integral and its four indices on each line."""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterator

from qss_compiler.errors import QssError
from qss_compiler.problem.lattice import Lattice
from qss_compiler.problem.molecule import Indices, Molecule, equal_integrals
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.fermion_terms import mapped_entries
from qss_compiler.problem.readers.integrals import (
    MAX_ORBITALS,
    Listed,
    Refusal,
    check_count,
    distinct_integrals,
    tolerance,
    written,
)
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.terms import Reading
from qss_compiler.problem.readers.text import Line

FCIDUMP_START = re.compile(r"(?i)\s*+[&$]FCI\b")

_END = re.compile(r"(?i)[&$]END\b|[/&$]")
_KEY = re.compile(r"\b([A-Z][A-Z0-9_]*+)\s*+=")
_OFF = re.compile(r"\.?F[A-Z]*+\.?|(?>(?:[0-9]++\*)?0++[\s,]*+)++")
# Fortran drops the letter from an exponent of three digits.
_REAL = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[edq][-+]?[0-9]++|[-+][0-9]{3}(?![0-9.j]))?"
_EXPONENT = re.compile(r"(?i)[edq]|(?<=[0-9.])(?=[-+])")
# Real, Fortran's complex, Python's, and two columns. In the last, a bare 1 might be an index, and
# "0,5" a decimal.
_VALUE = (
    rf"({_REAL})|\(\s*+({_REAL})\s*+,\s*+({_REAL})\s*+\)|\(?({_REAL})(?=[-+])({_REAL})j\)?"
    rf"|({_REAL}),?\s++(?![-+]?[1-9][0-9]*+[\s,])({_REAL})"
)
_ROW = re.compile(rf"(?i)(?:{_VALUE})" + r"[\s,]++([0-9]{1,9})" * 4 + r"[\s,]*+")
_UNSUPPORTED = {
    **dict.fromkeys(("UHF", "IUHF", "TUHF"), "unrestricted (UHF) orbitals"),
    **dict.fromkeys(("TREL", "GHF"), "spinors"),
}
_COMPLEX = ("COMPLEX", "SYMLZ", "IGENERAL")
_ALL_ORDERS = {"IGENERAL": 4, "ITGENERAL": 2}
"""The keys by which block2 says that it lists every order of so many indices."""

_KNOWN = {"NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "PNTGRP", "SYML"}
_KNOWN |= {*_UNSUPPORTED, *_COMPLEX, *_ALL_ORDERS}
_WAY_OUT = "Write the integrals over restricted (RHF or ROHF) orbitals."


def read_fcidump(lines: Iterator[Line]) -> Reading:
    """The molecule in these lines, the first of which starts the header."""
    header = _header(lines)
    marks = {key for key, value in header.items() if not _OFF.fullmatch(value)}
    for key, kind in _UNSUPPORTED.items():
        if key in marks:
            raise QssError(f"The header's {key} marks {kind}, which can't be read. {_WAY_OUT}")
    if unknown := sorted(header.keys() - _KNOWN):
        notify(f"The FCIDUMP header's {quoted(', '.join(unknown))} was skipped.")
    orbitals = _whole(header, "NORB")
    if orbitals is None or not 1 <= orbitals <= MAX_ORBITALS:
        raise QssError(f"The header needs NORB, from 1 to the limit of {MAX_ORBITALS} orbitals.")
    electrons, spin = _whole(header, "NELEC"), _whole(header, "MS2")
    spin = (electrons or 0) % 2 if spin is None else spin
    listed, numbers = _integrals(lines, orbitals)

    def refusal(indices: Indices, cause: str) -> QssError:
        subject = f"The integral {listed[indices]} for {written(indices)}"
        return PlacedError(numbers[indices], f"{subject} {cause}")

    for key in sorted(marks & _ALL_ORDERS.keys()):
        _check_all_orders(listed, key, refusal)
    found = distinct_integrals(listed, refusal, is_complex=not marks.isdisjoint(_COMPLEX))
    molecule = Molecule(orbitals, *found, electrons, spin)
    origin = Origin(Lattice((orbitals,)), "electrons", lambda _: molecule.hartree_fock())
    return Reading(mapped_entries(molecule.products()), origin)


def _header(lines: Iterator[Line]) -> dict[str, str]:
    parts = []
    for line in lines:
        text = FCIDUMP_START.sub("", line.text.partition("!")[0].strip(), count=1)
        inside, *after = _END.split(text, maxsplit=1)
        parts.append(inside)
        if after and after[0].strip(" \t,"):
            cause = f"{quoted(after[0])} follows the end of the header."
            raise PlacedError(line.number, f"{cause} Start the integrals on a new line.")
        if after:
            break
    else:
        raise QssError("The FCIDUMP header never ends. Close it with &END or /.")
    _, *pieces = _KEY.split(" ".join(parts).upper())
    keys = pieces[::2]
    if len(set(keys)) < len(keys):
        raise QssError("The FCIDUMP header sets a key twice. Keep one.")
    return {key: value.strip(" \t,") for key, value in zip(keys, pieces[1::2], strict=True)}


def _whole(header: dict[str, str], key: str) -> int | None:
    if key not in header:
        return None
    if not re.fullmatch("[-+]?[0-9]{1,9}", header[key]):
        raise QssError(f"The header's {key} is {quoted(header[key])}. Give a whole number.")
    return int(header[key])


def _integrals(lines: Iterator[Line], orbitals: int) -> tuple[Listed, dict[Indices, int]]:
    """Each integral under the indices that it is listed with, and the number of its line."""
    listed: dict[Indices, complex] = {}
    numbers: dict[Indices, int] = {}
    repeats = []
    for line in lines:
        indices, value = _row(line, orbitals)
        if len(indices) == 1:
            continue  # An orbital's energy is no part of H.
        if not indices and indices in listed:
            cause = "The indices 0 0 0 0 come twice, as between the spin blocks of a UHF file."
            raise PlacedError(line.number, f"{cause} {_WAY_OUT}")
        if listed.setdefault(indices, value) != value:
            repeats.append((line, indices, value))
        numbers.setdefault(indices, line.number)
        check_count(len(listed) + len(repeats), listings=8)
    same = tolerance(value for indices, value in listed.items() if indices)
    for line, indices, value in repeats:
        if abs(value - listed[indices]) > same:
            cause = f"{quoted(line.text)} disagrees with line {numbers[indices]}"
            raise PlacedError(line.number, f"{cause}, which has the same indices. Keep one.")
    if not any(len(key) == 2 for key in listed):
        raise QssError(
            "There is no one-electron integral (indices i j 0 0), so the file may be cut short. "
            'Check that it is whole. If they are all zero, add the line "0.0 1 1 0 0".'
        )
    if () not in listed:
        notify(
            "The FCIDUMP file has no core energy (indices 0 0 0 0), so it was taken as 0. That "
            "line usually comes last: check that the file is whole."
        )
    return listed, numbers


def _check_all_orders(listed: Listed, key: str, refusal: Refusal) -> None:
    same = tolerance(value for indices, value in listed.items() if indices)
    for indices, value in listed.items():
        if len(indices) == _ALL_ORDERS[key] and abs(value) > same:
            for order in equal_integrals(indices).keys() - listed.keys():
                raise refusal(
                    indices,
                    f"is listed without {written(order)}, though the header's {key} says that "
                    f"every index order is listed. Add the others, or remove {key}.",
                )


def _row(line: Line, orbitals: int) -> tuple[Indices, complex]:
    """The indices that are not 0, now counted from 0, and the value."""
    match = _ROW.fullmatch(line.text.partition("!")[0].strip())
    value: complex = cmath.nan
    if match:
        real, *imaginary = (float(_EXPONENT.sub("e", x, 1)) for x in match.groups()[:-4] if x)
        value = complex(real, *imaginary) if any(imaginary) else real
    if match is None or not cmath.isfinite(value):
        raise PlacedError(
            line.number,
            f'{quoted(line.text)} is not a number and four indices, such as "0.67 1 1 2 2" or '
            '"(0.1,0.2) 2 1 0 0". Mend it, or check that the file is whole.',
        )
    given = [int(index) for index in match.groups()[-4:]]
    indices = tuple(index - 1 for index in given if index)
    if len(indices) == 3 or 0 in given[: len(indices)] or max(given) > orbitals:
        raise PlacedError(
            line.number,
            f"The indices in {quoted(line.text)} name no integral. Write i j k l, i j 0 0 or "
            f"0 0 0 0, with orbitals from 1 to NORB={orbitals}.",
        )
    return indices, value
