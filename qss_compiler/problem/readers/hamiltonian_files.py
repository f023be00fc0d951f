"""From a Hamiltonian file's bytes to its terms."""

from __future__ import annotations

import itertools
from contextlib import suppress
from pathlib import Path

from qss_compiler.errors import QssError
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.foreign import check_binary, explained
from qss_compiler.problem.readers.formats import read_text
from qss_compiler.problem.readers.hdf5 import check_no_key, hdf5_molecule, hdf5_text, is_hdf5
from qss_compiler.problem.readers.messages import quoted, reading
from qss_compiler.problem.readers.terms import Entry, Layout, assembled
from qss_compiler.problem.readers.text import decoded, double_byte_texts, read_bytes


def read_hamiltonian_file(
    path: Path, name: str, layout: Layout, key: str | None
) -> tuple[Hamiltonian, Origin]:
    """The Hamiltonian in a file, which errors call ``name``."""
    with reading(name):
        if not is_hdf5(path):
            data = read_bytes(path)
            check_no_key(key)
            try:
                return _from_bytes(data, layout)
            except QssError:
                check_binary(data)
                raise
        if molecule := hdf5_molecule(path, key):
            return assembled(molecule.entries, layout), molecule.origin
        key, text, size = hdf5_text(path, key)
    with reading(f"{name}, key {quoted(key)}"):
        idle = [Entry("I", (size - 1,), 0, 'attribute "nqubits"')] if size and text.strip() else []
        return _from_text(text, layout, *idle)


def _from_bytes(data: bytes, layout: Layout) -> tuple[Hamiltonian, Origin]:
    text = decoded(data)
    try:
        return _from_text(text, layout)
    except QssError as error:
        for other in double_byte_texts(data):
            with suppress(QssError):
                return _from_text(other, layout)
        raise explained(error, text) from None


def _from_text(text: str, layout: Layout, *idle: Entry) -> tuple[Hamiltonian, Origin]:
    entries, origin = read_text(text)
    return assembled(itertools.chain(entries, idle), layout), origin
