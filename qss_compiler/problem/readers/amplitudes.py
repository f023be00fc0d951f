"""States given by their amplitudes: an array, a list, or a ``.npy`` or ``.npz`` file."""

from __future__ import annotations

import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.preparation import preparation_gates
from qss_compiler.problem.readers.cells import column_role
from qss_compiler.problem.readers.messages import quoted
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


def npz_arrays(data: bytes, limit: int) -> dict[str, np.ndarray]:
    """The arrays of numbers in a ``.npz`` file, which may unpack to ``limit`` bytes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > limit:
                raise QssError(f"The .npz file unpacks to over {limit:,} bytes, the limit.")
            contents = {each.filename[:-4]: archive.open(each).read(limit) for each in members}
    except QssError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise QssError("The .npz file is cut short or damaged. Save it again.") from None
    if not contents:
        raise QssError("This archive is not from numpy.savez. Unpack it, or export it as text.")
    arrays, faults = {}, []
    for name, content in contents.items():
        try:
            arrays[name] = npy_array(content)
        except QssError as error:  # A title or a dictionary may be saved beside the state.
            faults.append(error)
    if not arrays:
        raise faults[0]
    return arrays


def has_unit_norm(values: Any) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(np.linalg.norm(values) - 1) <= NORM_TOLERANCE)


def only_state(arrays: Mapping[str, np.ndarray], num_qubits: int) -> np.ndarray:
    """The one array that can be the state. Its real and imaginary parts may be saved apart."""
    arrays = dict(arrays)
    for name in [name for name in arrays if column_role(name) == "imaginary"]:
        others = [key for key in arrays if key != name and arrays[key].shape == arrays[name].shape]
        if reals := [key for key in others if column_role(key) == "coefficient"] or others:
            arrays[f"{reals[0]} and {name}"] = arrays.pop(reals[0]) + 1j * arrays.pop(name)
    names = [name for name in arrays if arrays[name].size == 2**num_qubits] or list(arrays)
    names = [name for name in names if has_unit_norm(arrays[name])] or names
    if len(names) != 1:
        raise QssError(
            f"It is unclear which of {quoted(', '.join(names))} is the state. Save one array of "
            f"2^{num_qubits} amplitudes alone."
        )
    if len(arrays) > 1:
        notify(f"The state was read from {quoted(names[0])}, and the other arrays were skipped.")
    return arrays[names[0]]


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


def check_qubits(num_qubits: int) -> None:
    if num_qubits > MAX_AMPLITUDE_QUBITS:
        raise QssError(
            f"Amplitudes can give a state of at most {MAX_AMPLITUDE_QUBITS} qubits, and the "
            f"Hamiltonian has {num_qubits}. Give a label or a circuit."
        )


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
    check_qubits(num_qubits)
    if array.size != 2**num_qubits:
        raise QssError(
            f"The state has {array.size:,} amplitudes, but the Hamiltonian's {num_qubits} qubits "
            f"need {2**num_qubits:,}. Give one for each basis state."
        )
    return array.astype(complex).ravel()
