"""Finding the terms in JSON, or in the Python lists and dictionaries that it stands for.

They are a list of terms, an object from labels to coefficients, or parallel lists, under any keys.
If several places have such a shape, only the key "hamiltonian" decides between them.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_NESTING
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.cells import column_role
from qss_compiler.problem.readers.json_records import (
    FORMS,
    SIZES,
    is_term,
    parts,
    paulis,
    term_entries,
)
from qss_compiler.problem.readers.json_text import (
    Pairs,
    complex_value,
    fields,
    is_list,
    is_whole,
    parsed_json,
    too_deep,
)
from qss_compiler.problem.readers.messages import quoted
from qss_compiler.problem.readers.notation import is_pauli_string
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.terms import Entry, Reading, check_amount

_CONSTANTS = ("constant", "const", "offset", "shift", "energy_shift", "identity")
_CONVENTION = re.compile("(?i)order|endian|convention|spin")

_SAMPLE = 100
"""A list's shape shows in this many of its first items."""


class _Found(NamedTuple):
    """Terms, the keys that lead to them, and the other keys and values on the way.

    ``aside`` has those of the keys that stand beside "hamiltonian", and so are plainly no part.
    """

    terms: Any
    path: tuple[Any, ...] = ()
    header: tuple[tuple[Any, Any], ...] = ()
    aside: tuple[Any, ...] = ()


def read_json(text: str) -> Reading:
    """The terms in a JSON document."""
    return read_listed(*parsed_json(text))


def read_listed(document: Any, text: str = "") -> Reading:
    """The terms in lists and mappings. ``text`` is their JSON, if any, to give each its line."""
    terms, path, header, aside = _only(document, 0)
    items = fields(terms) or terms
    if not isinstance(items, list | tuple):
        raise QssError(f"{quoted(items)} is not a list of terms. {FORMS}")
    check_amount(len(items))
    size = _checked_header(header, path, aside)
    start = max(0, text.find(f'"{path[-1]}"')) if path else 0
    entries = _entries(items, _places(items, text, start))
    if size and items:
        entries = itertools.chain(entries, [Entry("I", (size - 1,), 0, '"num_qubits"')])
    beside = dict(header)
    occupations = (dict(fields(beside.get("data")) or ()) | beside).get("hf_array")
    if occupations is None:
        return Reading(entries)
    return Reading(entries, Origin(None, "modes", partial(_occupied, occupations, items)))


def _entries(items: Sequence[Any], places: Iterator[str]) -> Iterator[Entry]:
    return itertools.chain.from_iterable(map(term_entries, items, places))


def _only(value: Any, depth: int) -> _Found:
    """The one place with terms. With none, the value itself, whose faults then get named."""
    first, *others = _candidates(value, depth) or [_Found(value)]
    if others:
        raise QssError(
            f"Both {_named(first.path)} and {_named(others[0].path)} hold terms. Put the ones to "
            'read under the key "hamiltonian", or delete the others.'
        )
    return first


def _candidates(value: Any, depth: int) -> list[_Found]:
    if (named := fields(value)) is None and not is_list(value):
        return []
    if depth > MAX_NESTING:
        raise too_deep()
    if named is None:
        if any(map(is_term, value[:_SAMPLE])):
            return [_Found(value)]
        named = list(enumerate(value)) if len(value) <= _SAMPLE else []
    elif main := [key for key, _ in named if _is_main(key)]:
        if len(main) > 1:
            raise QssError('The key "hamiltonian" appears twice. Keep one.')
        return [_under(main[0], _only(dict(named)[main[0]], depth + 1), named)]
    elif any(_is_keyed_term(*pair) for pair in named[:_SAMPLE]):
        return [_Found(value)]
    columns = _columns(named)
    taken = {key for each in columns for key in dict(named).keys() - dict(each.header).keys()}
    return columns + [
        _under(key, each, named)
        for key, inner in named
        if key not in taken
        for each in _candidates(inner, depth + 1)
        # Inside a list, [[0, "X"], [1, "Z"]] is the Paulis of a faulty term.
        if not (is_list(value) and paulis(each.terms))
    ]


def _is_keyed_term(key: Any, value: Any) -> bool:
    """Whether this is like "ZZ": 0.5. A small x, y or z is more often a part of a vector."""
    if key in ("x", "y", "z", "i") and complex_value(value) is not None:
        return False
    return paulis(key) is not None and is_term((key, value))


def _under(key: Any, found: _Found, named: list[tuple[Any, Any]]) -> _Found:
    header = tuple(pair for pair in named if pair[0] != key)
    aside = tuple(other for other, _ in header if _is_main(key))
    return _Found(found.terms, (key, *found.path), header + found.header, aside + found.aside)


def _columns(named: list[tuple[Any, Any]]) -> list[_Found]:
    """Each list of Paulis with the lists that run beside it, as records."""
    lists = {key: items for key, value in named if (items := _as_list(value))}
    found = []
    for name, labels in lists.items():
        letters = [(paulis(label) or ("",))[0] for label in labels[:_SAMPLE]]
        others = {key: items for key, items in lists.items() if key not in (name, "hf_array")}
        if not any(letters) or not (keys := _beside(others, letters, len(labels))):
            continue
        for key in keys:
            if len(lists[key]) != len(labels):
                raise QssError(
                    f"{_named([name])} has {len(labels):,} Pauli strings, but {_named([key])} has "
                    f"{len(lists[key]):,} items. Give one for each."
                )
        keys = [name, *keys]
        rows = zip(*(lists[key] for key in keys), strict=True)
        terms = [row if is_whole(name) else Pairs(zip(keys, row, strict=True)) for row in rows]
        found.append(_Found(terms, (name,), tuple(pair for pair in named if pair[0] not in keys)))
    return found


def _beside(lists: dict[Any, Sequence[Any]], letters: list[str], count: int) -> list[Any]:
    """The keys of the lists that give these Paulis their qubits and coefficients, if any do."""
    roles = {key: column_role(str(key)) for key in lists}
    qubits = [
        key
        for key, items in lists.items()
        if roles[key] in ("qubits", "unknown") and len(items) == count
        if all(map(partial(_are_qubits, is_named=roles[key] == "qubits"), items, letters))
    ]
    qubits += [
        k for k in lists if roles[k] == "qubits" and k not in qubits and is_list(lists[k][0])
    ]
    unnamed = [
        key
        for key, items in lists.items()
        if roles[key] == "unknown" and len(items) == count and key not in qubits
        if any(complex_value(item) is not None for item in items[:_SAMPLE])
    ]
    values = [key for key in lists if roles[key] == "coefficient"] or unnamed
    return values and qubits + values + [key for key in lists if roles[key] == "imaginary"]


def _are_qubits(item: Any, letters: str, *, is_named: bool) -> bool:
    item = [item] if is_named and is_whole(item) else item
    return is_list(item) and all(map(is_whole, item)) and len(item) in (0, len(letters))


def _as_list(value: Any) -> Sequence[Any]:
    """A list, or the values of an object whose keys count from 0, as pandas saves a column."""
    if (named := fields(value)) is None:
        return value if is_list(value) else ()
    counts = all(key in (str(place), place) for place, (key, _) in enumerate(named))
    return [item for _, item in named] if counts else ()


def _is_main(key: Any) -> bool:
    return isinstance(key, str) and key.strip().lower() == "hamiltonian"


def _named(path: Sequence[Any]) -> str:
    return quoted("/".join(map(str, path))) if path else "the top level"


def _checked_header(
    header: Sequence[tuple[Any, Any]], path: Sequence[Any], aside: Sequence[Any]
) -> int | None:
    """The number of qubits, if a key says. Whatever else might bear on the terms is named."""
    size, skipped, quiet = None, [], {"hf_array", *aside}
    for key, value in header:
        name = str(key).lower()
        if name in SIZES and is_whole(value) and value > 0:
            size = value
        elif complex_value(value) and (
            name in _CONSTANTS or (str(key).isupper() and is_pauli_string(key))
        ):
            raise QssError(
                f"{quoted(key)} looks like a term, but is outside {_named(path)}. Move it in (a "
                'constant has the label "I"), or delete it.'
            )
        elif key not in quiet and (not isinstance(value, str) or _CONVENTION.search(name)):
            skipped.append(str(key))
    if skipped:
        notify(
            f"The terms were read from {_named(path)}. What is under {quoted(', '.join(skipped))} "
            "was skipped, so check that it adds no term and sets no convention."
        )
    return size


def _occupied(occupations: Any, terms: Sequence[Any], qubit_order: str) -> list[int]:
    """The qubits that are 1 in symmer's "hf_array", which runs as the labels are written."""
    occupations = occupations.tolist() if hasattr(occupations, "tolist") else occupations
    entries = _entries(terms, itertools.repeat(""))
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
        label = next((part for _, part in parts(item) if isinstance(part, str)), None)
        found = -1 if label is None else text.find(f'"{label}"', start)
        if found < 0:
            text = ""
            yield f"term {index}"
        else:
            line += text.count("\n", start, found)
            start = found + 1
            yield f"line {line}, term {index}"
