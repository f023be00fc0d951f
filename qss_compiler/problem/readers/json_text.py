"""JSON as people save it, parsed within limits."""

from __future__ import annotations

import itertools
import json
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_COEFFICIENT, MAX_NESTING, MAX_TERMS
from qss_compiler.problem.readers.messages import PlacedError
from qss_compiler.problem.readers.notation import NUMBER, number, without_numpy_types
from qss_compiler.problem.readers.text import plain

MAX_JSON_MARKS = 12 * MAX_TERMS
"""Most commas, colons and opening brackets, which count thrice. Each costs an object to parse."""

_LONGEST_LOOSE = 5_000_000
"""Longer text must be strict JSON, because mending it is slow."""

_STRING = r'"(?>[^"\\\n]++|\\.)*+"?'
_LOOSE = re.compile(
    rf"(?P<string>{_STRING})|'(?P<single>[^'\"\\\n]*+)'|(?P<number>[-+]?{NUMBER})|[A-Za-z]++"
    r"|(?P<comment>(?:#|//|```)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z))|(?P<round>[()])"
)
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")


class Pairs(list):
    """A JSON object that keeps repeated keys, each of which is a term."""


def parsed_json(text: str) -> tuple[Any, str]:
    """A document and its strict text. Comments, last commas and Python's spelling are allowed."""
    if sum(map(text.count, ",:")) + 3 * sum(map(text.count, "[{(")) > MAX_JSON_MARKS:
        raise QssError(
            f"The JSON is too large to hold in memory (the limit is {MAX_TERMS:,} terms). "
            "Delete all but the Hamiltonian, or save it as OpenFermion text."
        )
    try:
        document = _parsed(text)
    except json.JSONDecodeError:
        if len(text) <= _LONGEST_LOOSE:
            text = _LOOSE.sub(_strict, without_numpy_types(plain(text)))
            text = _LAST_COMMA.sub(r"\1", text)
        try:
            document = _parsed(text)
        except json.JSONDecodeError as error:
            cause = f"The JSON is malformed ({error.msg}). Mend it, or check that it is whole."
            raise PlacedError(error.lineno, cause) from None
    return document, text


def too_deep() -> QssError:
    return QssError(f"Lists are nested over {MAX_NESTING} deep, which is the limit. Flatten them.")


def fields(value: Any) -> list[tuple[Any, Any]] | None:
    """The keys and values of an object or a dictionary. None for anything else."""
    if isinstance(value, Mapping):
        return list(value.items())
    return value if isinstance(value, Pairs) else None


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) and not isinstance(value, Pairs)


def is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def complex_value(value: Any) -> complex | None:
    """A number, its text, [real, imaginary] or {"real": ..., "imag": ...}. Otherwise None."""
    if (named := fields(value)) is not None:
        parts = {str(key).lower(): part for key, part in named}
        pair = [parts.get("real", parts.get("re")), parts.get("imag", parts.get("im"))]
        value = pair if len(named) == 2 else parts.get("real") if len(named) == 1 else None
    if not (isinstance(value, list | tuple) and len(value) == 2):
        return scalar(value)
    real, imaginary = map(scalar, value)
    return None if real is None or imaginary is None else real + 1j * imaginary


def scalar(value: Any) -> complex | None:
    """A number or its text. Otherwise None."""
    if isinstance(value, str):
        return number(plain(value).strip())
    if is_whole(value) and abs(value) > MAX_COEFFICIENT:
        return math.inf
    is_number = isinstance(value, numbers.Complex) and not isinstance(value, bool)
    return complex(value) if is_number else None


def _parsed(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=Pairs, parse_int=_integer)
    except RecursionError:
        raise too_deep() from None
    level = [document]
    for _ in range(MAX_NESTING + 1):
        level = [item for item in level if isinstance(item, list)]
        if not level:
            return document
        inner = ((v for _, v in item) if isinstance(item, Pairs) else item for item in level)
        level = list(itertools.chain.from_iterable(inner))
    raise too_deep()


def _integer(text: str) -> int | float:
    return int(text) if len(text) < 30 else float(text)


def _strict(match: re.Match[str]) -> str:
    """The JSON for one piece of looser notation. Line numbers stay as they are."""
    text = match[0]
    if match.lastgroup == "single":
        return f'"{match["single"]}"'
    if match.lastgroup == "number":
        # The quotes would hide a decimal comma, as in [0,05], from the check on leading zeros.
        return text if text.isdigit() else f'"{text}"'
    if match.lastgroup == "comment":
        return " " + "\n" * text.count("\n")
    return {"(": "[", ")": "]"}.get(text, text)
