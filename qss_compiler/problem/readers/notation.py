"""How one number and one Pauli string are spelt, in every text format.

Repeats in these patterns are possessive or bounded, so that matching takes linear time. A group
under a possessive repeat is atomic, or Python 3.11.2 would keep the part of it that failed.
"""

from __future__ import annotations

import re

from qss_compiler.limits import MAX_QUBITS

LONGEST_TERM = 40 * MAX_QUBITS
"""Most characters in one Pauli string."""

_REAL = r"(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eEdD][-+]?[0-9]++)?+|(?ai:nan|inf(?>inity)?+)\b)"
_IMAGINARY = rf"[ ]?[-+][ ]?-?{_REAL}(?:[jJ]|im?\b)"

NUMBER = rf"(?:\([ ]?[-+]?{_REAL}{_IMAGINARY}[ ]?\)|{_REAL}(?>{_IMAGINARY}|[jJ])?+)"
"""An unsigned real, imaginary or complex number, or a complex one in parentheses."""

_INDEX = r"[0-9]{1,30}+(?![0-9])"
_FACTOR = (
    rf"(?:(?:qml|qp)\.)?(?:(?:Pauli)?[XYZ]|Identity|[Iixyz])(?:_?{_INDEX}|_\{{{_INDEX}\}}"
    rf"|\[{_INDEX}\]|\([ ]?(?:wires[ ]?=[ ]?)?(?:{_INDEX}|\[{_INDEX}\])[ ]?\))"
)

FACTORS = rf"{_FACTOR}(?>[ \t]*+(?:[*@][ \t]*+)?{_FACTOR}){{0,{MAX_QUBITS}}}+"
"""Paulis with their qubits: ``X0 Y1``, ``X_0*Y_1`` or ``X(0) @ Y(1)``."""

LABEL = r"[IXYZixyz]++(?![\w(])"
"""One letter for each qubit."""

_SIGNED = re.compile(rf"[-+]?{NUMBER}|\([-+]?{_REAL}[jJ]?\)")
_STRING = re.compile(rf"({LABEL})|{FACTORS}|\[[ ]*+(?:{FACTORS})?[ ]*+\]")
_NAMES = re.compile(r"qml|qp|Pauli|dentity|wires")
_LETTER_AND_QUBIT = re.compile(r"([IXYZ])[^0-9]*+([0-9]++)")
_GAP = re.compile(r"(?<![^\W\d])([IXYZ]) ++(?=[0-9]++(?![.jJ]|[eEdD][-+0-9]))")
_GAP_IN_ANY_CASE = re.compile(_GAP.pattern, re.IGNORECASE)
_LONE_IDENTITY = re.compile(r"[Ii] ++[0-9,]++")
_NUMPY_TYPE = re.compile(r"\b(?:np|numpy)\.(?:float|complex|int|str_)[0-9]{0,3}\(([^()\n]*+)\)")


def number(text: str) -> complex | None:
    """The value of a number with an optional sign, or None if ``text`` is something else."""
    if not _SIGNED.fullmatch(text):
        return None
    if text.startswith(("-(", "+(")):
        return -_value(text[1:]) if text[0] == "-" else _value(text[1:])
    return _value(text)


def _value(text: str) -> complex:
    try:
        return complex(text)
    except ValueError:
        text = text.lower().replace(" ", "").replace("+-", "-").replace("--", "+")
        return complex(re.sub(r"im?\b", "j", text.replace("d", "e")))


def factors(text: str) -> tuple[str, tuple[int, ...]]:
    """The letters and qubits in a match of :data:`FACTORS`."""
    pairs = _LETTER_AND_QUBIT.findall(_NAMES.sub("", text).upper())
    return "".join([letter for letter, _ in pairs]), tuple([int(qubit) for _, qubit in pairs])


def is_pauli_string(text: str) -> bool:
    """Whether ``text`` is a dense label, or Paulis with their qubits, in brackets or not."""
    return len(text) <= LONGEST_TERM and _STRING.fullmatch(text) is not None


def pauli_string(text: str) -> tuple[str, tuple[int, ...] | None]:
    """The letters of a Pauli string and their qubits, which are None for a dense label."""
    return (text.upper(), None) if text.isalpha() else factors(text)


def without_gaps(text: str) -> str:
    """``text`` with each ``Z 0`` as ``Z0``. A lone ``I 2`` stays, for it may be a constant."""
    if _LONE_IDENTITY.fullmatch(text):
        return text
    # Beside capitals, a small x may be a sign for times.
    return (_GAP if re.search("[XYZ]", text) else _GAP_IN_ANY_CASE).sub(r"\1", text)


def without_numpy_types(text: str) -> str:
    """``text`` with each ``np.float64(x)``, which is how NumPy prints x in a list, as x."""
    return _NUMPY_TYPE.sub(_unwrapped, text)


def _unwrapped(match: re.Match[str]) -> str:
    return f"({match[1]})" if match[1].endswith("j") else match[1]
