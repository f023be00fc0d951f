"""Terms as a reader found them, and the checks that every format shares."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qss_compiler import progress
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_QUBITS, MAX_TERMS
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.messages import PlacedError, quoted

MAX_LETTERS = 10_000_000
"""Most letters X, Y and Z over all the terms of a Hamiltonian."""

_NOT_IDENTITY = re.compile("[XYZ]")


class Entry(NamedTuple):
    """One written term.

    Attributes:
        letters: Upper-case Paulis.
        qubits: The qubit of each letter, or None for a dense label.
        coefficient: The number in front.
        place: Where it stands, such as "line 7".
    """

    letters: str
    qubits: tuple[int, ...] | None
    coefficient: complex
    place: str


class Reading(NamedTuple):
    """The terms that a source has, and what else it says."""

    entries: Iterable[Entry]
    origin: Origin = Origin()


class Layout(NamedTuple):
    """How written terms map to qubits.

    Attributes:
        qubit_order: The end of a dense label, "right" or "left", that is qubit 0.
        num_qubits: N, if the user gave it.
        pad_labels: Whether a dense label may be shorter than N.
        noun: What errors call the operator.
    """

    qubit_order: str = "right"
    num_qubits: int | None = None
    pad_labels: bool = True
    noun: str = "Hamiltonian"


def check_amount(terms: int, factors: int = 0) -> None:
    """Refuse an operator by its counts, before the slow work of reading each term."""
    if terms > MAX_TERMS:
        raise QssError(
            f"There are over {MAX_TERMS:,} terms, which is the limit. Merge repeated terms, or "
            "drop the smallest."
        )
    if factors > MAX_LETTERS:
        raise QssError(
            f"The terms have over {MAX_LETTERS:,} letters X, Y and Z in all, which is the limit. "
            "Drop the smallest terms."
        )


def assembled(entries: Iterable[Entry], layout: Layout) -> Hamiltonian:
    """The sum of the entries. A fault in one is reported with its place."""
    current: Entry | None = None

    def triples() -> Iterator[tuple[str, tuple[int, ...], complex]]:
        nonlocal current
        first_label = highest = None
        top = count = 0
        for count, entry in enumerate(entries, 1):
            check_amount(count)
            current = entry
            letters, qubits = entry.letters, entry.qubits
            if qubits is None and letters == "I":
                letters, qubits = "", ()
            elif qubits is None:
                first_label = first_label or entry
                _check_length(letters, first_label, layout)
                letters, qubits = _sparse(letters, layout.qubit_order)
            elif qubits and max(qubits) > top:
                highest, top = entry, max(qubits)
                _check_qubit(top, layout)
            yield letters, qubits, entry.coefficient
            current = None
        if not count:
            raise QssError('There are no terms. Write a sum such as "-1.0 Z0 Z1 + 0.5 X2".')
        if first_label:
            size = len(first_label.letters)
            if highest and top >= size:
                raise PlacedError(
                    highest.place,
                    f"This term acts on qubit {top}, but the label {quoted(first_label.letters)} "
                    f"({first_label.place}) has only {size}. Write every term in one style.",
                )
            yield "I", (size - 1,), 0

    try:
        with progress.task("Reading the terms"):
            return Hamiltonian.from_terms(triples(), layout.num_qubits, noun=layout.noun)
    except QssError as error:
        if current is None:
            raise
        raise PlacedError(current.place, str(error)) from None


def _sparse(label: str, qubit_order: str) -> tuple[str, tuple[int, ...]]:
    label = label if qubit_order == "left" else label[::-1]
    return label.replace("I", ""), tuple(m.start() for m in _NOT_IDENTITY.finditer(label))


def _check_length(label: str, first: Entry, layout: Layout) -> None:
    size = len(label)
    if size != len(first.letters):
        raise QssError(
            f"The label {quoted(label)} has length {size}, but {quoted(first.letters)} "
            f"({first.place}) has length {len(first.letters)}. Pad labels with I to one length."
        )
    _check_qubit(size - 1, layout)
    if not layout.pad_labels and size != layout.num_qubits:
        raise QssError(
            f"The label {quoted(label)} has length {size}, but there are {layout.num_qubits} "
            'qubits. Pad it with I, or number the qubits, as in "Z0 Z1".'
        )


def _check_qubit(qubit: int, layout: Layout) -> None:
    if qubit >= MAX_QUBITS:
        raise QssError(
            f"This term reaches qubit {qubit}, and the limit is {MAX_QUBITS:,} qubits. "
            "Number the qubits from 0 without gaps."
        )
    if layout.num_qubits is not None and qubit >= layout.num_qubits:
        raise QssError(
            f"This term reaches qubit {qubit}, but there are only {layout.num_qubits} qubits, "
            "numbered from 0."
        )
