"""One term of a JSON document, whose parts are told apart by their shape.

A term is a list or a record of Paulis, a coefficient and perhaps qubits, in any order. Keys settle
only what shape can't, such as which of two numbers is the imaginary part.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.cells import column_role
from qss_compiler.problem.readers.json_text import complex_value, fields, is_list, is_whole, scalar
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import is_pauli_string, pauli_string, without_gaps
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.tables import may_matter
from qss_compiler.problem.readers.terms import Entry, check_amount

FORMS = 'Write ["XZ", 0.5], ["XZ", [0, 1], 0.5], or "XZ": 0.5 in an object.'

SIZES = ("num_qubits", "n_qubits", "nqubits")

Paulis = tuple[str, tuple[int, ...] | None]
"""Letters and their qubits, which are None for a dense label."""

_LETTERS = tuple("IXYZixyz")
_QUBIT = re.compile(r"(?:q|qubit)?_?([0-9]{1,30})")
_PRINTED_FACTOR = re.compile(r"\(([0-9]{1,30}), ?'([IXYZ])'\),? ?")
_COUPLED = re.compile(r"[-+|nIXYZixyz]++")
_LADDERS = {"+": (("X", 1), ("Y", 1j)), "-": (("X", 1), ("Y", -1j))}


def paulis(value: Any) -> Paulis | None:
    """A label, a map from qubit to letter, or a list of factors. Otherwise None."""
    if isinstance(value, str):
        text = without_gaps(value.strip())
        if not text or is_pauli_string(text):
            return pauli_string(text)
        if _PRINTED_FACTOR.sub("", text) != "()":  # A key of OpenFermion's terms, made a string.
            return None
        value = _PRINTED_FACTOR.findall(text)
    if not is_list(value) and (value := fields(value)) is None:
        return None
    found = list(itertools.takewhile(bool, map(_factor, value)))
    if len(found) < len(value):
        return None
    return "".join(each[0] for each in found), tuple(each[1] for each in found)


def _factor(value: Any) -> tuple[Any, ...]:
    """The letter and the qubit in "X0", or in a pair or a record of the two. Otherwise ()."""
    if isinstance(value, str):
        value = value[:1], value[1:]
    elif (named := fields(value)) is not None:
        value = named[0] if len(named) == 1 else [part for _, part in named]
    if is_list(value) and len(value) == 2:
        for letter, qubit in (value, value[::-1]):
            if isinstance(qubit, str) and (match := _QUBIT.fullmatch(qubit)):
                qubit = int(match[1])
            if isinstance(letter, str) and letter in _LETTERS and is_whole(qubit):
                return letter.upper(), qubit
    return ()


def parts(item: Any) -> list[tuple[Any, Any]]:
    """A term's keys and values. Those of a list have the key None, as do those of {"ZZ": 0.5}."""
    named = fields(item)
    found: list[tuple[Any, Any]]
    if named is None or (len(named) == 1 and not _QUBIT.fullmatch(str(named[0][0]))):
        values = named[0] if named else item if is_list(item) else ()
        found = [(None, part) for part in values]
    elif factors := [p for p in named if _QUBIT.fullmatch(str(p[0])) and _factor(p)]:
        found = [("paulis", factors), *(pair for pair in named if pair not in factors)]
    else:
        found = named
    if len(found) > 2 and any(is_list(part) and all(map(is_whole, part)) for _, part in found):
        # With no qubits beside them, it is unclear which end of such letters is qubit 0.
        return [(key, _joined(part)) for key, part in found]
    return found


def _joined(value: Any) -> Any:
    """["Z", "X"] as "ZX", and anything else as it is."""
    is_letters = is_list(value) and all(isinstance(x, str) and x in _LETTERS for x in value)
    return "".join(value) if is_letters and value else value


def is_term(item: Any) -> bool:
    """Whether the item has Paulis and a number, even if it then proves faulty."""
    values = [value for _, value in parts(item)]
    return _is_coupling(item) or (
        any(complex_value(value) is not None for value in values)
        and any((paulis(value) or ("",))[0] for value in values)
    )


def term_entries(item: Any, place: str) -> list[Entry]:
    """The one term of an item, or the many of a list of couplings."""
    try:
        if _is_coupling(item):
            return list(_coupling_entries(*(value for _, value in parts(item)), place=place))
        found = parts(item)
        is_record = bool(found) and found[0][0] is not None
        if not is_record and len(found) not in (2, 3):
            raise QssError(f"{quoted(item)} is not a term. {FORMS}")
        return [Entry(*_term(_record(found) if is_record else _listed(found)), place)]
    except QssError as error:
        raise PlacedError(place, str(error)) from None


def _listed(found: list[tuple[Any, Any]]) -> dict[str, Any]:
    """The role of each value in a pair or a triple."""
    values = [value for _, value in found]
    label = values.pop(_label_place(values) or 0)
    if len(values) == 2 and not is_list(values[0]) and is_list(values[1]):
        values.reverse()
    return {"label": label, **dict(zip(("coefficient", "qubits"), values[::-1], strict=False))}


def _label_place(values: Sequence[Any]) -> int | None:
    """Where the Paulis are. An empty value is the identity only if there are no others."""
    places = {place: found for place, found in enumerate(map(paulis, values)) if found}
    return max(places, key=lambda j: (bool(places[j][0]), isinstance(values[j], str)), default=None)


def _record(found: list[tuple[Any, Any]]) -> dict[str, Any]:
    """The role of each value in a record. One that might matter is never skipped."""
    named = [(column_role(str(key)), key, value) for key, value in found if value is not None]
    named = [each for each in named if each[1] not in SIZES]
    # A note such as "ZZ" must not stand in for a faulty label.
    choices = [each for each in named if each[0] == "label" and paulis(each[2])]
    choices = choices or [each for each in named if each[0] != "ignored"]
    if (place := _label_place([value for _, _, value in choices])) is None:
        raise QssError(f"{quoted(dict(found))} has no Pauli string (letters I, X, Y, Z). {FORMS}")
    chosen = choices[place]
    roles = {"label": chosen[2]}
    letters, qubits = paulis(chosen[2]) or ("", ())
    for each in sorted(named, key=lambda each: (each[0] == "unknown", is_list(each[2]))):
        role, key, value = each
        if each is chosen or (role == "ignored" and _is_aside(key, value, letters, qubits)):
            continue
        if role in ("unknown", "label") and isinstance(value, str) and not may_matter(value):
            continue
        if role in ("unknown", "label"):
            role = "qubits" if "coefficient" in roles and is_list(value) else "coefficient"
        if role in roles or role == "ignored" or (role == "qubits" and qubits):
            raise QssError(
                f"It is unclear what {quoted(value)} under {quoted(key)} means. Delete it, or "
                'name it "coefficient", "imag", "qubits", or "note" to have it skipped.'
            )
        roles[role] = [value] if role == "qubits" and is_whole(value) else value
    return roles


def _is_aside(key: Any, value: Any, letters: str, qubits: tuple[int, ...] | None) -> bool:
    """Whether a note or a count is only that. Beside one letter, an "index" may be its qubit."""
    could_be_qubits = is_list(value) or (is_whole(value) and len(letters) == 1)
    is_fraction = isinstance(value, float) and value != 0
    return key in ("id", "note") or not (is_fraction or (could_be_qubits and qubits is None))


def _term(roles: dict[str, Any]) -> tuple[str, tuple[int, ...] | None, complex]:
    label, value, qubits = roles["label"], roles.get("coefficient"), roles.get("qubits", ())
    if (found := paulis(label)) is None:
        raise QssError(
            f"{quoted(label)} is not a Pauli string (letters I, X, Y, Z). {FORMS} Beside other "
            'data, put the terms under a key such as "hamiltonian".'
        )
    real, imaginary = complex_value(value), scalar(roles.get("imaginary", 0))
    if real is None or imaginary is None:
        shown = quoted(value if real is None else roles["imaginary"])
        raise QssError(
            f"The coefficient of {quoted(label)} is {shown}. Give a number, or [real, imaginary]."
        )
    coefficient = real + 1j * imaginary if imaginary else real
    if "qubits" not in roles:
        return *found, coefficient
    if not (is_list(qubits) and all(map(is_whole, qubits))):
        raise QssError(f"{quoted(qubits)} is not a list of qubits. {FORMS}")
    if found[1]:
        raise QssError(f"{quoted(label)} has its qubits already. Delete {quoted(qubits)}.")
    is_constant = not qubits and not found[0].strip("I")
    return "" if is_constant else found[0], tuple(qubits), coefficient


def _is_coupling(item: Any) -> bool:
    """Whether this is like QuSpin's ["zz", [[1.0, 0, 1], [1.0, 1, 2]]]."""
    found = parts(item)
    if len(found) != 2 or found[0][0] is not None:
        return False
    (_, letters), (_, rows) = found
    return (
        is_list(rows)
        and all(map(is_list, rows))
        and isinstance(letters, str)
        and _COUPLED.fullmatch(letters) is not None
    )


def _coupling_entries(letters: str, rows: Any, *, place: str) -> Iterator[Entry]:
    """Each row is a coefficient, and a site for each letter. The conventions are QuSpin's."""
    if "n" in letters or "|" in letters:
        raise QssError(
            f"The coupling {quoted(letters)} is for fermions or bosons. Write fermions as "
            'OpenFermion does, like "1.0 [0^ 1] + 1.0 [1^ 0]".'
        )
    notify(
        "The letters in the lists of couplings were taken as Paulis, and not as spins S = Pauli / "
        "2. For spins, halve each coefficient once for each of its letters."
    )
    choices = [_LADDERS.get(letter, ((letter.upper(), 1),)) for letter in letters]
    if ladders := letters.count("+") + letters.count("-"):
        notify(
            "In the couplings, + and - were taken as X + iY and X - iY, as by QuSpin's default "
            "pauli=1. They are not fermions, and are twice the operators of pauli=-1."
        )
    check_amount(len(rows) << ladders, len(letters) * len(rows) << ladders)
    for row in rows:
        value = scalar(row[0]) if row else None
        if value is None or len(row) != len(letters) + 1 or not all(map(is_whole, row[1:])):
            raise QssError(
                f"{quoted(row)} is not a coefficient and then a site for each letter of "
                f"{quoted(letters)}. Write it like [0.5, 0, 1]."
            )
        for factors in itertools.product(*choices):
            scale = math.prod(weight for _, weight in factors)
            yield Entry("".join(p for p, _ in factors), tuple(row[1:]), value * scale, place)
