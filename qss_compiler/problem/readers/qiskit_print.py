"""A ``SparsePauliOp`` as Qiskit prints it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notation import number
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.terms import Entry, check_amount
from qss_compiler.problem.readers.text import Line

PRINT_START = re.compile(r"\s*+(?:\w{1,30}\s*+=\s*+)?SparsePauliOp\(\s*+\[")

_WHOLE = re.compile(r"([^\]]*+)\]\s*+,\s*+(?:coeffs\s*+=\s*+)?\[([^\]]*+)\]\s*+\)")
_LABEL = re.compile(r"""(['"])([IXYZ]++)\1""")
_PADDING = re.compile(r"(?<!\s)\s++(?=[-+])")
_ROUNDED = re.compile(r"\.[0-9]{8}(?![0-9])")
_EXPORT = "Write print(operator.to_list()) to the file instead."


def printed_entries(lines: Iterable[Line]) -> Iterator[Entry]:
    """The terms of the printout that these lines hold."""
    text = PRINT_START.sub("", " ".join(line.text for line in lines), count=1).strip()
    if "..." in text or "…" in text:
        raise QssError(f'The SparsePauliOp was shortened with "...", so terms are lost. {_EXPORT}')
    whole = _WHOLE.fullmatch(text)
    if whole is None:
        raise QssError(f"This is not one whole SparsePauliOp as Qiskit prints it. {_EXPORT}")
    check_amount(whole[1].count(","))
    labels, values = whole[1].split(","), whole[2].split(",")
    if len(labels) != len(values):
        raise QssError(f"There are {len(labels)} labels but {len(values)} coefficients. {_EXPORT}")
    if _ROUNDED.search(whole[2]):
        notify(f"Printing a SparsePauliOp rounds its coefficients to 8 decimals. {_EXPORT}")
    for index, (written, value) in enumerate(zip(labels, values, strict=True), 1):
        label = _LABEL.fullmatch(written.strip())
        coefficient = number(_PADDING.sub("", value.strip()))
        if label is None or coefficient is None:
            cause = f"{quoted(written)} and {quoted(value)} are not a Pauli label and a number."
            raise PlacedError(f"term {index}", f"{cause} {_EXPORT}")
        yield Entry(label[2], None, coefficient, f"term {index}")
