"""Hamiltonians, states and observables, from whatever form the user has them in.

Qiskit is imported only for a source that needs it.
"""

from __future__ import annotations

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from qss_compiler.checks import whole
from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_QUBITS
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.models import names_model, read_model
from qss_compiler.problem.named_states import named_state, state_name
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.foreign import explained
from qss_compiler.problem.readers.formats import looks_typed, read_typed
from qss_compiler.problem.readers.hamiltonian_files import read_hamiltonian_file
from qss_compiler.problem.readers.hdf5 import check_no_key
from qss_compiler.problem.readers.messages import quoted, reading
from qss_compiler.problem.readers.near_misses import (
    check_model_name,
    check_spin_operators,
    check_state_name,
)
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.operators import read_operator
from qss_compiler.problem.readers.product_states import names_product_state, product_state
from qss_compiler.problem.readers.state_files import explicit_state
from qss_compiler.problem.readers.terms import Layout, assembled
from qss_compiler.problem.state import State


def load_hamiltonian(
    source: Any,
    *,
    qubit_order: str = "right",
    key: str | None = None,
    num_qubits: int | None = None,
) -> Hamiltonian:
    """The Hamiltonian of :func:`load_system`."""
    return load_system(source, qubit_order=qubit_order, key=key, num_qubits=num_qubits)[0]


def load_system(
    source: Any,
    *,
    qubit_order: str = "right",
    key: str | None = None,
    num_qubits: int | None = None,
) -> tuple[Hamiltonian, Origin]:
    """A Hamiltonian and its origin, from a model such as "ising:8", a path, a sum or an operator.

    Args:
        source: An operator may be a Hamiltonian, a list or dictionary of terms, or come from
            Qiskit, OpenFermion, PennyLane or Cirq. A file's format is recognised by its content.
        qubit_order: The end of a dense label in text, "right" or "left", that is qubit 0.
        key: Which Hamiltonian of an HDF5 file to read.
        num_qubits: N, to add idle qubits above those that the source has.
    """
    layout = _layout(qubit_order, num_qubits)
    if not (isinstance(source, str) and names_model(source)):
        if isinstance(source, str) and not _exists(source):
            check_model_name(source)
        return _operator(source, layout, key)
    try:
        with reading(quoted(source)):
            check_no_key(key)
            system = read_model(source, num_qubits)
    except QssError:
        if not _is_file(source):
            raise
        return _operator(Path(source), layout, key)
    if _is_file(source):
        notify(f"{quoted(source)} was read as a model. For the file of that name, start with ./")
    return system


def load_observable(source: Any, num_qubits: int, *, qubit_order: str = "right") -> Hamiltonian:
    """A Hermitian operator on the system, such as "Z0 Z1", in any form that a Hamiltonian takes.

    A dense label must have a letter for every qubit.
    """
    layout = _layout(qubit_order, num_qubits)._replace(pad_labels=False, noun="observable")
    if isinstance(source, str) and names_model(source):
        return load_hamiltonian(source, num_qubits=num_qubits)
    return _operator(source, layout, None)[0]


def load_state(
    source: Any, num_qubits: int, *, qubit_order: str = "right", origin: Origin | None = None
) -> State:
    """A state from a name, a label, Bloch angles, a path, a QuantumCircuit or a State.

    ``qubit_order`` is the end of a label, "right" or "left", that is qubit 0. ``origin`` is the
    Hamiltonian's, which a name such as "neel" draws on.
    """
    qubit_order = _layout(qubit_order, num_qubits).qubit_order
    if isinstance(source, str) and (name := state_name(source)):
        if not _is_file(source):
            return named_state(name, num_qubits, origin or Origin(), qubit_order)
        notify(
            f'{quoted(source)} was read as a file. For the state of that name, write "|{name}>".'
        )
    if isinstance(source, str) and names_product_state(source):
        return product_state(source, num_qubits, qubit_order)
    if isinstance(source, str) and not _exists(source):
        check_state_name(source)
    is_path = isinstance(source, str | os.PathLike)
    with reading(os.fspath(source)) if is_path else nullcontext():
        return explicit_state(_path(source) if is_path else source, num_qubits, qubit_order)


def typed_operator(text: str, layout: Layout) -> tuple[Hamiltonian, Origin]:
    """The sum that ``text`` spells out."""
    try:
        entries, origin = read_typed(text)
        return assembled(entries, layout), origin
    except QssError as error:
        raise explained(error, text) from None


def _operator(source: Any, layout: Layout, key: str | None) -> tuple[Hamiltonian, Origin]:
    if isinstance(source, str) and not source.strip():
        raise QssError('The operator is empty. Give a file, a model or a sum such as "Z0 Z1".')
    if isinstance(source, str) and looks_typed(source):
        if not _is_file(source):
            check_no_key(key)
            with reading(quoted(source)):
                return typed_operator(source, layout)
        if _is_sum(source):
            raise QssError(
                f"{quoted(source)} is both a file and a sum. Start it with ./ for the file, or "
                "with + for the sum."
            )
    if isinstance(source, str) and not _exists(source):
        check_spin_operators(source)
    if isinstance(source, str | os.PathLike):
        return read_hamiltonian_file(_path(source), os.fspath(source), layout, key)
    check_no_key(key)
    with reading(type(source).__name__):
        entries, origin = read_operator(source, layout)
        return assembled(entries, layout), origin


def _is_sum(text: str) -> bool:
    try:
        typed_operator(text, Layout())
    except QssError:
        return False
    return True


def _path(source: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(source)) if "\0" not in str(source) else Path(source)  # noqa: PTH111


def _exists(text: str) -> bool:
    # Unlike Path.exists, this takes a name that is too long for no file.
    return os.path.exists(_path(text)) and bool(text)  # noqa: PTH110


def _is_file(text: str) -> bool:
    return _exists(text) and not _path(text).is_dir()


def checked_order(qubit_order: str) -> str:
    """The qubit order in lower case: "right" or "left"."""
    order = str(qubit_order).strip().lower()
    if order not in ("right", "left"):
        raise QssError(f'The qubit order is {quoted(qubit_order)}. Give "right" or "left".')
    return order


def _layout(qubit_order: str, num_qubits: int | None) -> Layout:
    if num_qubits is not None:
        num_qubits = whole("qubits", num_qubits, 1, MAX_QUBITS)
    return Layout(checked_order(qubit_order), num_qubits)
