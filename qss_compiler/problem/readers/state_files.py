"""State files: OpenQASM 2 or 3, or one line with a label or Bloch angles."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.messages import PlacedError, printable, quoted
from qss_compiler.problem.readers.product_states import names_product_state, product_state
from qss_compiler.problem.readers.text import content_lines, decoded, plain, read_bytes
from qss_compiler.problem.state import State

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_STATE_BYTES = 20_000_000
MAX_QASM3_BYTES = 2_000_000

_IS_QASM = re.compile(r"(?m)^[ \t]*+(?:OPENQASM\s|(?:qreg|qubit)\b[^\n;]{0,200};)")
_COMMENT = re.compile(r"(?://|#)[^\n]*+|/\*(?s:.*?)(?:\*/|(?P<open>\Z))")
_VERSION = re.compile(r"(?m)^[ \t]*+OPENQASM\s++([0-9]{1,9})")
_PLACE = re.compile(r"""["']?(?:<input>:|L|line )?([0-9]+)[,:]C?[0-9]+:? (.*)""", re.DOTALL)


def explicit_state(source: Any, num_qubits: int, qubit_order: str) -> State:
    """The state in the file at a Path, or in an object such as a QuantumCircuit."""
    if isinstance(source, State):
        _check_size(source.num_qubits, num_qubits)
        return source
    if not isinstance(source, Path):
        return _circuit_state(source, num_qubits, "circuit")
    content = _file_content(source)
    if isinstance(content, str):
        return product_state(content, num_qubits, qubit_order)
    return _circuit_state(content, num_qubits, printable(source.name))


def _circuit_state(circuit: Any, num_qubits: int, description: str) -> State:
    from qiskit import QuantumCircuit

    from qss_compiler.problem.readers.circuits import circuit_gates

    if not isinstance(circuit, QuantumCircuit):
        raise QssError(
            f"A {type(circuit).__name__} can't be the state. Give a label or Bloch angles as a "
            "string, a path or a QuantumCircuit. For amplitudes, use its prepare_state."
        )
    _check_size(circuit.num_qubits, num_qubits)
    return State(num_qubits, circuit_gates(circuit), description)


def _check_size(size: int, num_qubits: int) -> None:
    if size != num_qubits:
        raise QssError(
            f"The state has {size} qubits, but the Hamiltonian has {num_qubits}. Give a state of "
            "that size, or add idle qubits to the Hamiltonian with --qubits."
        )


def _file_content(path: Path) -> QuantumCircuit | str:
    """The circuit in a file, or its label or Bloch angles."""
    text = plain(decoded(read_bytes(path, MAX_STATE_BYTES)))
    if _IS_QASM.search(text):
        return _circuit(text)
    lines = list(itertools.islice(content_lines(text), 3))
    if len(lines) == 2 and re.match(r"[^\W\d]{3}", lines[0].text):
        lines = lines if names_product_state(lines[0].text) else lines[1:]
    if len(lines) == 1 and names_product_state(lines[0].text):
        return lines[0].text
    raise QssError(
        'This is not a state. The file should start with "OPENQASM 2.0;" or "OPENQASM 3.0;", or '
        "hold one line with a label or Bloch angles."
    )


def _circuit(text: str) -> QuantumCircuit:
    from qss_compiler.problem.readers.qasm_screen import Screen

    text = _COMMENT.sub(_blanked, text)
    header = _VERSION.search(text)
    if header and ";" not in (title := text[: header.start()]):
        text = "\n" * title.count("\n") + text[header.start() :]
    version = int(header[1]) if header else 2 if "qelib1.inc" in text else 3
    if version not in (2, 3):
        raise QssError(f"The file is OpenQASM {version}. Save it as version 2 or 3.")
    if version == 3 and len(text) > MAX_QASM3_BYTES:
        raise QssError(
            f"The file is over {MAX_QASM3_BYTES:,} bytes, which is the limit for OpenQASM 3. "
            "Save it as OpenQASM 2."
        )
    screen = Screen(version)
    text = screen.passed(text)
    try:
        return _version_2(text, set(screen.definitions)) if version == 2 else _version_3(text)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except (
        BaseException
    ) as error:  # The parsers raise many types, and a panic in Rust is no Exception.
        raise _explained(error, version) from None


def _blanked(comment: re.Match[str]) -> str:
    if comment["open"] is not None:
        line = comment.string.count("\n", 0, comment.start()) + 1
        raise PlacedError(line, "A comment starts with /* and never ends. Close it with */.")
    return " " + "\n" * comment[0].count("\n")


def _version_2(text: str, defined: set[str]) -> QuantumCircuit:
    from qiskit import qasm2
    from qiskit.circuit.library import IGate

    # Qiskit writes gates that the standard qelib1.inc lacks. A file's own definition comes first.
    known = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin}
    # Qiskit's u0(n) is n idle gates, however large n is.
    known["u0"] = qasm2.CustomInstruction("u0", 1, 1, lambda _: IGate(), builtin=True)
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=[gate for name, gate in known.items() if name not in defined],
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _version_3(text: str) -> QuantumCircuit:
    from qiskit import qasm3

    # The parser prints its complaints as well as raising them. A progress display would share
    # the stream, so none is shown.
    with contextlib.redirect_stderr(io.StringIO()):
        return qasm3.loads(text)


def _explained(error: BaseException, version: int) -> QssError:
    way_out = f"Mend it as OpenQASM {version}."
    message = str(getattr(error, "message", None) or error)
    if placed := _PLACE.match(message):
        return PlacedError(int(placed[1]), f"{placed[2][:200].rstrip('.')}. {way_out}")
    cause = error.__cause__
    token = getattr(cause.args[0], "offendingToken", None) if cause and cause.args else None
    if token is not None:
        return PlacedError(token.line, f"{quoted(token.text)} is not expected here. {way_out}")
    return QssError(f"The circuit can't be read ({message[:200]}). {way_out}")
