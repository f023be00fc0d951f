"""Product states, written as a label or as Bloch angles."""

from __future__ import annotations

import math
import re

from qss_compiler.errors import QssError, option
from qss_compiler.problem.readers.messages import quoted
from qss_compiler.problem.readers.text import plain
from qss_compiler.problem.state import State

_LETTERS = {
    "0": (0.0, 0.0),
    "1": (math.pi, 0.0),
    "+": (math.pi / 2, 0.0),
    "-": (math.pi / 2, math.pi),
    "r": (math.pi / 2, math.pi / 2),
    "l": (math.pi / 2, -math.pi / 2),
}
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_ANGLE = re.compile(rf"([-+]?)(?:({_NUMBER})(?: ?\*? ?(pi))?|(pi))(?: ?/ ?({_NUMBER}))?")
_LABEL = re.compile(r"([-+01rl]+)|\|([-+01rl]+)[>⟩]")
_BARE_ANGLES = re.compile(r"[-+*/.;0-9epi\s]*+,[-+*/.,;0-9epi\s]*+")


def _tidied(text: str) -> str:
    return " ".join(plain(text).lower().replace("π", "pi").split())


def names_product_state(text: str) -> bool:
    """Whether ``text`` has the form of a label or of Bloch angles."""
    text = _tidied(text)
    return text.startswith("bloch:") or any(p.fullmatch(text) for p in (_LABEL, _BARE_ANGLES))


def product_state(text: str, num_qubits: int, qubit_order: str) -> State:
    """The state that a label or Bloch angles name. A shorter pattern repeats to fill it."""
    text = _tidied(text)
    if label := _LABEL.fullmatch(text):
        text = label[1] or label[2]
        angles = [_LETTERS[letter] for letter in (text if qubit_order == "left" else text[::-1])]
        unit = "letter"
    else:
        angles = [_pair(pair) for pair in text.removeprefix("bloch:").rstrip("; ").split(";")]
        unit = "pair of angles"
    if num_qubits % len(angles):
        raise QssError(
            f"The state {quoted(text)} has {len(angles)} qubits, but the Hamiltonian has "
            f"{num_qubits}. Give one {unit} for each qubit or a pattern whose length divides "
            f"{num_qubits}, or add idle qubits to the Hamiltonian with {option('qubits')}."
        )
    repeats = num_qubits // len(angles)
    if repeats > 1 and len(angles) > 1:
        text = f"{text} repeated {repeats:,} times"
    return State.product(angles * repeats, text)


def _pair(text: str) -> tuple[float, float]:
    angles = text.split(",")
    if len(angles) != 2:
        raise QssError(
            f"{quoted(text)} is not a pair of Bloch angles. Write bloch:THETA,PHI with decimal "
            "points, and a semicolon between qubits."
        )
    return _angle(angles[0]), _angle(angles[1])


def _angle(text: str) -> float:
    value = math.nan
    if match := _ANGLE.fullmatch(text.strip()):
        sign, factor, times_pi, pi, divisor = match.groups()
        value = float(sign + (factor or "1")) * (math.pi if times_pi or pi else 1)
        value /= float(divisor or 1) or math.nan
    if not math.isfinite(value):
        raise QssError(
            f"The Bloch angle {quoted(text)} is not a finite number. Give radians, as in 1.57, "
            "pi/2 or -3*pi/4."
        )
    return value
