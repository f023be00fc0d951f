"""Terms in JSON, or in the Python lists and dictionaries that it stands for."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_COEFFICIENT
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.json_text import FORMS, Pairs, parsed_json
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import (
    is_pauli_string,
    number,
    pauli_string,
)
from qss_compiler.problem.readers.terms import Entry, Reading, check_amount
from qss_compiler.problem.readers.text import plain

_CONSTANTS = ("constant", "const", "offset", "shift", "energy_shift", "identity")


def read_json(text: str) -> Reading:
    """The terms in a JSON document."""
    return read_listed(*parsed_json(text))


def read_listed(document: Any, text: str = "") -> Reading:
    """The terms in a list of pairs or triples, or in a mapping from labels to coefficients.

    ``text`` is the JSON that they came from, if any, to give each its line.
    """
    if isinstance(document, Mapping):
        document = Pairs(document.items())
    size, start, beside = None, 0, _fields(document)
    if isinstance(document, Pairs) and any(_is_main(key) for key, _ in document):
        document, size = _unwrapped(document)
        start = max(0, text.find('"hamiltonian"'))
    elif list(beside) == ["paulis"] and len(document) == 1:  # As Qiskit Aqua saved operators.
        document = beside["paulis"]
    if not isinstance(document, list | tuple):
        raise QssError(f"The Hamiltonian is {quoted(document)}, not a list of terms. {FORMS}")
    check_amount(len(document))
    entries: Iterator[Entry] = map(_entry, document, _places(document, text, start))
    if size and document:
        entries = itertools.chain(entries, [Entry("I", (size - 1,), 0, '"num_qubits"')])
    occupations = (_fields(beside.get("data")) | beside).get("hf_array")
    if occupations is None:
        return Reading(entries)
    return Reading(entries, Origin(None, "modes", partial(_occupied, occupations, document)))


def _fields(value: Any) -> dict[Any, Any]:
    return dict(value) if isinstance(value, Pairs | Mapping) else {}


def _occupied(occupations: Any, terms: Sequence[Any], qubit_order: str) -> list[int]:
    """The qubits that are 1 in symmer's "hf_array", which runs as the labels are written."""
    occupations = occupations.tolist() if hasattr(occupations, "tolist") else occupations
    entries = (_entry(term, "") for term in terms)
    sizes = {len(entry.letters) if entry.qubits is None else None for entry in entries}
    if not (
        isinstance(occupations, list | tuple)
        and all(value in (0, 1) for value in occupations)
        and sizes == {len(occupations)}
    ):
        raise QssError(
            '"hf_array" is not a 0 or a 1 for each letter of the labels, so it gives no '
            "Hartree-Fock state. Mend it, or give the state as a label."
        )
    ordered = occupations if qubit_order == "left" else occupations[::-1]
    return [qubit for qubit, value in enumerate(ordered) if value]


def _places(items: Sequence[Any], text: str, start: int) -> Iterator[str]:
    """Where each term is. The parser keeps no positions, so its label is looked up in the text."""
    line = text.count("\n", 0, start) + 1
    for index, item in enumerate(items, 1):
        item = _as_pair(item)
        parts = item if isinstance(item, list | tuple) else [item]
        label = next((part for part in parts if isinstance(part, str)), None)
        found = -1 if label is None else text.find(f'"{label}"', start)
        if found < 0:
            text = ""
            yield f"term {index}"
        else:
            line += text.count("\n", start, found)
            start = found + 1
            yield f"line {line}, term {index}"


def _is_main(key: Any) -> bool:
    return isinstance(key, str) and key.strip().lower() == "hamiltonian"


def _unwrapped(document: Pairs) -> tuple[Any, int | None]:
    """What is under the key "hamiltonian", and the number of qubits if a key beside it says."""
    terms, *repeats = (value for key, value in document if _is_main(key))
    if repeats:
        raise QssError('The key "hamiltonian" appears twice. Keep one.')
    size = None
    for key, value in document:
        name = str(key).lower()
        if name in ("num_qubits", "n_qubits") and _is_whole(value) and value > 0:
            size = value
        elif _coefficient(value) and (
            name in _CONSTANTS or (key.isupper() and is_pauli_string(key))
        ):
            raise QssError(
                f'{quoted(key)} looks like a term, but is outside "hamiltonian". Move it in (a '
                'constant has the label "I"), or delete it.'
            )
    return (Pairs(terms.items()) if isinstance(terms, Mapping) else terms), size


def _as_pair(item: Any) -> Any:
    """Qiskit Aqua's {"label": ..., "coeff": ...} as a pair, and anything else as it is."""
    fields = _fields(item)
    is_aqua = fields.keys() == {"label", "coeff"} and len(item) == 2
    return (fields["label"], fields["coeff"]) if is_aqua else item


def _entry(item: Any, place: str) -> Entry:
    item = _as_pair(item)
    if isinstance(item, Pairs) or not isinstance(item, list | tuple) or len(item) not in (2, 3):
        raise PlacedError(place, f"{quoted(item)} is not a term. {FORMS}")
    label, *middle, value = item
    if not middle and _is_label(value) and not _is_label(label):
        label, value = value, label
    if not _is_label(label):
        raise PlacedError(
            place,
            f"{quoted(label)} is not a Pauli string (letters I, X, Y, Z). {FORMS} Beside other "
            'data, put the terms under the key "hamiltonian".',
        )
    label = label.strip()
    coefficient = _coefficient(value)
    if coefficient is None:
        cause = f"The coefficient of {quoted(label)} is {quoted(value)}."
        raise PlacedError(place, f"{cause} Give a number, or [real, imaginary].")
    if not middle:
        return Entry(*pauli_string(label), coefficient, place)
    qubits = middle[0]
    if not (isinstance(qubits, list | tuple) and all(map(_is_whole, qubits))):
        raise PlacedError(place, f"{quoted(qubits)} is not a list of qubits. {FORMS}")
    return Entry(label.upper(), tuple(qubits), coefficient, place)


def _is_label(value: Any) -> bool:
    return isinstance(value, str) and (value == "" or is_pauli_string(value.strip()))


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _coefficient(value: Any) -> complex | None:
    if isinstance(value, Pairs | Mapping):
        parts = dict(value)
        pair = [parts.get("real", parts.get("re")), parts.get("imag", parts.get("im"))]
        value = pair if len(value) == 2 else parts.get("real") if len(value) == 1 else None
    if not (isinstance(value, list | tuple) and len(value) == 2):
        return _scalar(value)
    real, imaginary = map(_scalar, value)
    return None if real is None or imaginary is None else real + 1j * imaginary


def _scalar(value: Any) -> complex | None:
    if isinstance(value, str):
        return number(plain(value).strip())
    if _is_whole(value) and abs(value) > MAX_COEFFICIENT:
        return math.inf
    return (
        complex(value)
        if isinstance(value, numbers.Complex) and not isinstance(value, bool)
        else None
    )
