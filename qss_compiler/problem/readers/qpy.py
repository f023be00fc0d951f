"""Qiskit's binary QPY files.

Qiskit makes room for as many qubits as a file claims, so one damaged byte can exhaust memory or
abort the process. A file is therefore tried in a child process, under limits, before it is loaded.
"""

from __future__ import annotations

import io
import os
import re
import subprocess
import sys
import warnings

from qiskit import QuantumCircuit, qpy

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.circuits import TOO_DEEP

MAX_LOAD_SECONDS = 60
MAX_LOAD_BYTES = 2_000_000_000

_COUNT = slice(10, 18)
"""Where the header has the number of circuits, after the versions of QPY and Qiskit."""

_UNDONE_PREPARATION = re.compile(rb"StatePreparation[^\x00-\x1f]{1,200} Dg")
"""The gate's class and then its label, which is the only trace of the inversion."""

_TRIAL = f"""
import contextlib, io, sys
from qiskit import qpy
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, ({MAX_LOAD_BYTES}, {MAX_LOAD_BYTES}))
try:
    qpy.load(io.BytesIO(sys.stdin.buffer.read()))
except Exception as error:
    print(ascii(str(error)[:150])[1:-1])
    sys.exit(1)
"""


def qpy_circuit(data: bytes) -> QuantumCircuit:
    """The one circuit in a QPY file."""
    if len(data) < _COUNT.stop:
        raise _damaged("")
    if data[6] > qpy.QPY_VERSION:
        raise QssError(
            f"The file is QPY version {data[6]}, and this Qiskit reads up to {qpy.QPY_VERSION}. "
            f"Upgrade Qiskit, or save it with qpy.dump(..., version={qpy.QPY_VERSION})."
        )
    count = int.from_bytes(data[_COUNT])
    if count > len(data):
        raise _damaged("")
    # Qiskit would read only the first of several dumps to one file.
    count += data.count(data[: _COUNT.start], 1)
    if count != 1:
        raise QssError(f"The QPY file holds {count} circuits. Save the state's circuit alone.")
    if _UNDONE_PREPARATION.search(data):
        raise QssError(
            "The QPY file has an inverted StatePreparation, which Qiskit loads as not inverted. "
            "Save circuit.decompose() instead."
        )
    _try_loading(data)
    with warnings.catch_warnings(action="ignore"):  # Qiskit warns of any file from a later release.
        return qpy.load(io.BytesIO(data))[0]


def _try_loading(data: bytes) -> None:
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    environment |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            input=data,
            capture_output=True,
            timeout=MAX_LOAD_SECONDS,
            env=os.environ | environment,
        )
    except subprocess.TimeoutExpired:
        raise _damaged(f"not loaded after {MAX_LOAD_SECONDS} s") from None
    except OSError as error:
        raise QssError(
            f"No process could be started to check the QPY file ({error}). Load it with "
            "qiskit.qpy.load, and give the circuit."
        ) from None
    if b"recursion" in trial.stdout:
        raise QssError(TOO_DEEP)
    if trial.returncode:
        raise _damaged(trial.stdout.decode(errors="replace").strip())


def _damaged(detail: str) -> QssError:
    detail = f" (Qiskit: {detail})" if detail else ""
    return QssError(
        f"The QPY file is cut short or damaged{detail}. Save it again with qiskit.qpy.dump."
    )
