"""Strings that name no file, and were meant as something else."""

from __future__ import annotations

import re

from qss_compiler.errors import QssError
from qss_compiler.problem.model_table import MODELS
from qss_compiler.problem.named_states import NAMED_STATES
from qss_compiler.problem.readers.foreign import SPIN_ADVICE, SPIN_OPERATOR
from qss_compiler.problem.readers.formats import looks_typed
from qss_compiler.problem.readers.messages import quoted, suggestion


def check_model_name(text: str) -> None:
    """Refuse a string that names no file, if it is a model with a wrong name or no size."""
    match = re.fullmatch(r"([A-Za-z][\w-]{1,30}?)(?::[^/\\]*+|[ ,=]?[0-9]*+)", text.strip())
    # Alone, these two letters are a Pauli label.
    if match is None or text.strip().lower() == "xy":
        return
    hint = suggestion(match[1], MODELS)
    if match[1].lower() in MODELS or ":" in text or (hint and not looks_typed(text)):
        raise QssError(
            f"{quoted(text)} is neither a file nor a model.{hint} A model is a name "
            f"({', '.join(MODELS)}), a colon and a size, as in ising:8."
        )


def check_state_name(text: str) -> None:
    """Refuse a string that names no file, if it is more like a label than like a path."""
    if not re.search(r"[/\\]|\.[A-Za-z]", text):
        raise QssError(
            f"The state {quoted(text)} is neither a file nor a label."
            f"{suggestion(text, NAMED_STATES)} Give letters from 0 1 + - r l, a name "
            f"({', '.join(NAMED_STATES)}), Bloch angles such as bloch:pi/2,0, or a file."
        )


def check_spin_operators(text: str) -> None:
    """Refuse a string that names no file, if it is a sum of spin operators."""
    if SPIN_OPERATOR.search(text) and not re.search(r"^[/~]|^\.+/|\w/[A-Za-z]|\.[A-Za-z]", text):
        raise QssError(f"{quoted(text)} is neither a file nor a sum of Paulis. {SPIN_ADVICE}")
