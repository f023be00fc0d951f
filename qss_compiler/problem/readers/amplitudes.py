"""States given by their amplitudes: an array, a list or a ``.npy`` file."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.preparation import preparation_gates
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.state import State

MAX_AMPLITUDE_QUBITS = 16
"""The largest size at which every state's circuit stays within the limit on gates."""

NORM_TOLERANCE = 1e-5
"""Largest error in the norm that is taken for rounding, as of amplitudes with six digits."""

_SILENT_RESCALING = 1e-12
_NUMBER_KINDS = "iufc"


def npy_array(data: bytes) -> np.ndarray:
    """The array in a ``.npy`` file. Nothing is unpickled, and the header's size is checked."""
    stream, npy = io.BytesIO(data), np.lib.format
    damaged = QssError("The .npy file is cut short or damaged. Save it again with numpy.save.")
    try:
        is_first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran, dtype = read_header(stream)
    except Exception:  # The header is Python source, and its parser raises many types.
        raise damaged from None
    if dtype.kind not in _NUMBER_KINDS:
        raise QssError(
            "The .npy file holds objects or text, and is not unpickled. Save the amplitudes with "
            "numpy.save(path, numpy.asarray(psi, dtype=complex))."
        )
    body = stream.read()
    if not body or min(shape, default=1) < 1 or math.prod(shape) * dtype.itemsize != len(body):
        raise damaged
    try:
        return np.frombuffer(body, dtype).reshape(shape, order="F" if is_fortran else "C")
    except ValueError:
        raise damaged from None


def amplitude_state(values: Any, num_qubits: int, qubit_order: str, description: str) -> State:
    """The state whose amplitude j belongs to the label that is j in binary."""
    vector = _vector(values, num_qubits)
    if not np.isfinite(vector).all():
        place = np.flatnonzero(~np.isfinite(vector))[0]
        raise QssError(f"Amplitude {place} is {vector[place]}. Give finite amplitudes.")
    norm = math.hypot(*vector.real, *vector.imag)
    if abs(norm - 1) > NORM_TOLERANCE:
        way_out = "Divide them by it." if norm else "Give a state that is not zero."
        raise QssError(f"The amplitudes have norm {norm:.9g}, not 1. {way_out}")
    if abs(norm - 1) > _SILENT_RESCALING:
        notify(f"The state's amplitudes had norm {norm:.13g}, and were divided by it.")
    if qubit_order == "left":
        vector = vector.reshape((2,) * num_qubits).transpose().ravel()
    return State(num_qubits, preparation_gates(vector / norm), description)


def _vector(values: Any, num_qubits: int) -> np.ndarray:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        array = None
    if array is None or array.dtype.kind not in _NUMBER_KINDS:
        raise QssError("The amplitudes are not all numbers. Give one flat list of numbers.")
    if array.size not in array.shape:
        raise QssError(
            f"The amplitudes have the shape {array.shape}. Give one row or column: a pure state."
        )
    if num_qubits > MAX_AMPLITUDE_QUBITS:
        raise QssError(
            f"Amplitudes can give a state of at most {MAX_AMPLITUDE_QUBITS} qubits, and the "
            f"Hamiltonian has {num_qubits}. Give a label or a circuit."
        )
    if array.size != 2**num_qubits:
        raise QssError(
            f"The state has {array.size:,} amplitudes, but the Hamiltonian's {num_qubits} qubits "
            f"need {2**num_qubits:,}. Give one for each basis state."
        )
    return array.astype(complex).ravel()
