"""Hamiltonians, states and observables, from whatever form the user has them in.

Qiskit is imported only for a source that needs it.
"""

from __future__ import annotations

import itertools
import numbers
import os
import re
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_QUBITS
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.models import MODELS, model_hamiltonian, names_model
from qss_compiler.problem.readers.formats import looks_typed, text_entries, typed_entries
from qss_compiler.problem.readers.hdf5 import hdf5_text, is_hdf5
from qss_compiler.problem.readers.messages import quoted, reading, suggestion
from qss_compiler.problem.readers.operators import operator_entries
from qss_compiler.problem.readers.product_states import names_product_state, product_state
from qss_compiler.problem.readers.state_files import explicit_state
from qss_compiler.problem.readers.terms import Entry, Layout, assembled
from qss_compiler.problem.readers.text import decoded, read_bytes
from qss_compiler.problem.state import State


def load_hamiltonian(
    source: Any,
    *,
    qubit_order: str = "right",
    key: str | None = None,
    num_qubits: int | None = None,
) -> Hamiltonian:
    """A Hamiltonian from a model such as "ising:8", a path, a typed sum or an operator.

    Args:
        source: An operator may be a Hamiltonian, a list or dictionary of terms, or come from
            Qiskit, OpenFermion or PennyLane. A file's format is recognised by its content.
        qubit_order: The end of a dense label in text, "right" or "left", that is qubit 0.
        key: Which Hamiltonian of an HDF5 file to read.
        num_qubits: N, to add idle qubits above those that the source has.
    """
    _check_options(qubit_order, num_qubits)
    layout = Layout(qubit_order, num_qubits)
    is_model = isinstance(source, str) and names_model(source)
    if isinstance(source, str) and not is_model and not _exists(source):
        check_model_name(source)
    if not is_model:
        return _operator(source, layout, key)
    with reading(quoted(source)):
        _check_no_key(key)
        return model_hamiltonian(source, num_qubits)


def load_observable(source: Any, num_qubits: int, *, qubit_order: str = "right") -> Hamiltonian:
    """A Hermitian operator on the system, such as "Z0 Z1", in any form that a Hamiltonian takes.

    A dense label must have a letter for every qubit.
    """
    _check_options(qubit_order, num_qubits)
    if isinstance(source, str) and names_model(source):
        return load_hamiltonian(source, num_qubits=num_qubits)
    return _operator(source, Layout(qubit_order, num_qubits, pad_labels=False), None)


def load_state(source: Any, num_qubits: int, *, qubit_order: str = "right") -> State:
    """A state from a label, Bloch angles, a path, a QuantumCircuit or a State.

    ``qubit_order`` is the end of a label, "right" or "left", that is qubit 0.
    """
    _check_options(qubit_order, num_qubits)
    if isinstance(source, str) and names_product_state(source):
        return product_state(source, num_qubits, qubit_order)
    if isinstance(source, str) and not _exists(source):
        check_state_name(source)
    is_path = isinstance(source, str | os.PathLike)
    with reading(os.fspath(source)) if is_path else nullcontext():
        return explicit_state(_path(source) if is_path else source, num_qubits, qubit_order)


def check_model_name(text: str) -> None:
    """Refuse a string that names no file, if it is a model with a wrong name or no size."""
    match = re.fullmatch(r"([A-Za-z][\w-]{1,30}?)(?::[^/\\]*+|[ ,=]?[0-9]*+)", text.strip())
    if match is None:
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
            f"The state {quoted(text)} is neither a file nor a label. Give letters from "
            "0 1 + - r l, Bloch angles such as bloch:pi/2,0, or an OpenQASM file."
        )


def _operator(source: Any, layout: Layout, key: str | None) -> Hamiltonian:
    if isinstance(source, str) and not source.strip():
        raise QssError('The operator is empty. Give a file, a model or a sum such as "Z0 Z1".')
    if isinstance(source, str) and looks_typed(source):
        if not _is_file(source):
            _check_no_key(key)
            with reading(quoted(source)):
                return assembled(typed_entries(source), layout)
        if _is_sum(source):
            raise QssError(
                f"{quoted(source)} is both a file and a sum. Start it with ./ for the file, or "
                "with + for the sum."
            )
    if isinstance(source, str | os.PathLike):
        return _file_operator(source, layout, key)
    _check_no_key(key)
    with reading(type(source).__name__):
        return assembled(operator_entries(source), layout)


def _file_operator(source: str | os.PathLike[str], layout: Layout, key: str | None) -> Hamiltonian:
    path, name = _path(source), os.fspath(source)
    with reading(name):
        if not is_hdf5(path):
            text = decoded(read_bytes(path))
            _check_no_key(key)
            return assembled(text_entries(text), layout)
        key, text, size = hdf5_text(path, key)
    with reading(f"{name}, key {quoted(key)}"):
        idle = [Entry("I", (size - 1,), 0, 'attribute "nqubits"')] if size and text.strip() else []
        return assembled(itertools.chain(text_entries(text), idle), layout)


def _is_sum(text: str) -> bool:
    try:
        assembled(typed_entries(text), Layout())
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


def _check_no_key(key: str | None) -> None:
    if key is not None:
        raise QssError("Only an HDF5 file has keys to choose from. Leave out --key.")


def _check_options(qubit_order: str, num_qubits: int | None) -> None:
    if qubit_order not in ("right", "left"):
        raise QssError(f'The qubit order is {quoted(qubit_order)}. Give "right" or "left".')
    if num_qubits is not None and not (
        isinstance(num_qubits, numbers.Integral) and 1 <= num_qubits <= MAX_QUBITS
    ):
        raise QssError(
            f"The number of qubits is {quoted(num_qubits)}. Give a whole number from 1 to the "
            f"limit, {MAX_QUBITS:,}."
        )
