"""States that a file or an object spells out: a circuit, amplitudes, or one line with a label.

A file's format is recognised by its content. Qiskit is imported only for a source that needs it.
"""

from __future__ import annotations

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.problem.readers.amplitude_text import text_amplitudes
from qss_compiler.problem.readers.amplitudes import (
    amplitude_state,
    npy_array,
    npz_arrays,
    only_state,
)
from qss_compiler.problem.readers.messages import printable, quoted
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.product_states import names_product_state, product_state
from qss_compiler.problem.readers.text import content_lines, decoded, plain, read_bytes
from qss_compiler.problem.state import State

MAX_STATE_BYTES = 20_000_000

_IS_QASM = re.compile(r"(?m)^[ \t]*+(?:OPENQASM\s|(?:qreg|qubit)\b[^\n;]{0,200};)")
# The format's version follows as a control character, which tells it from a title.
_IS_QPY = re.compile(rb"QISKIT[\x00-\x1f][\x00-\x08]|QISKIT[\x0e-\x1f]?\Z")


def explicit_state(source: Any, num_qubits: int, qubit_order: str) -> State:
    """The state in the file at a Path, or in an object such as a QuantumCircuit."""
    if isinstance(source, State):
        _check_size(source.num_qubits, num_qubits)
        return source
    if isinstance(source, Path):
        return _file_state(source, num_qubits, qubit_order)
    if isinstance(source, np.ndarray | list | tuple):
        return amplitude_state(source, num_qubits, qubit_order, "amplitudes")
    return _qiskit_state(source, num_qubits)


def _file_state(path: Path, num_qubits: int, qubit_order: str) -> State:
    data, name = read_bytes(path, MAX_STATE_BYTES), printable(path.name)
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return amplitude_state(npy_array(data), num_qubits, qubit_order, name)
    if data.startswith(b"PK\x03\x04"):
        array = only_state(npz_arrays(data, MAX_STATE_BYTES), num_qubits)
        return amplitude_state(array, num_qubits, qubit_order, name)
    if _IS_QPY.match(data):
        from qss_compiler.problem.readers.qpy import qpy_circuit

        return _circuit_state(qpy_circuit(data), num_qubits, name)
    text = plain(decoded(data))
    if _IS_QASM.search(text):
        from qss_compiler.problem.readers.qasm import qasm_circuit

        return _circuit_state(qasm_circuit(text), num_qubits, name)
    if label := _label(text):
        state = product_state(label, num_qubits, qubit_order)
        if num_qubits == 1 and re.fullmatch(r"[-+.0-9e ]++,[-+.0-9e ]++", label):
            notify(
                f"{quoted(label)} was read as Bloch angles. Put amplitudes on separate lines, or "
                "write bloch: before angles."
            )
        return state
    if (vector := text_amplitudes(text, num_qubits)) is not None:
        return amplitude_state(vector, num_qubits, qubit_order, name)
    raise QssError(
        'This is not a state. The file should start with "OPENQASM 2.0;" or "OPENQASM 3.0;", come '
        "from qiskit.qpy.dump or numpy.save, or hold amplitudes, a label or Bloch angles."
    )


def _label(text: str) -> str | None:
    """The file's one line, if it is a label or Bloch angles and not a row of amplitudes."""
    lines = list(itertools.islice(content_lines(text), 3))
    if len(lines) == 2 and re.match(r"[^\W\d]{3}", lines[0].text):
        lines = lines if names_product_state(lines[0].text) else lines[1:]
    if len(lines) != 1 or not names_product_state(label := lines[0].text):
        return None
    is_row = any(pair.count(",") != 1 for pair in label.rstrip("; ").split(";"))
    return None if is_row and "," in label and not re.search("(?i)bloch|pi|π", label) else label


def _qiskit_state(source: Any, num_qubits: int) -> State:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    if isinstance(source, QuantumCircuit):
        return _circuit_state(source, num_qubits, "circuit")
    if not isinstance(source, Statevector):
        raise QssError(
            f"A {type(source).__name__} can't be the state. Give a label or Bloch angles as a "
            "string, a path, a QuantumCircuit, a Statevector or an array of amplitudes."
        )
    # A Statevector numbers its own qubits, so the order of labels does not bear on it.
    return amplitude_state(source.data, num_qubits, "right", "amplitudes")


def _circuit_state(circuit: Any, num_qubits: int, description: str) -> State:
    from qss_compiler.problem.readers.circuits import circuit_gates

    _check_size(circuit.num_qubits, num_qubits)
    return State(num_qubits, circuit_gates(circuit), description)


def _check_size(size: int, num_qubits: int) -> None:
    if size != num_qubits:
        raise QssError(
            f"The state has {size} qubits, but the Hamiltonian has {num_qubits}. Give a state of "
            f"that size, or add idle qubits to the Hamiltonian with {option('qubits')}."
        )
