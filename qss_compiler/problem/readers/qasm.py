"""OpenQASM 2 or 3 text as a circuit."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Iterator

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import IGate

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.braket_gates import with_braket_gates
from qss_compiler.problem.readers.circuits import TOO_DEEP, measurement_at
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.qasm_screen import MEASURE, Version2Screen, check_version_3

MAX_QASM3_BYTES = 2_000_000

_COMMENT = re.compile(r"(?://|#)[^\n]*+|/\*(?s:.*?)(?:\*/|(?P<open>\Z))")
_VERSION = re.compile(r"(?m)^[ \t]*+OPENQASM\s++([0-9]{1,9})")
_UNTYPED_LOOP = re.compile(r"\bfor +(?=\w++\s++in\b)")
"""How drafts of version 3 started a loop."""

_PLACE = re.compile(r"""["']?(?:<input>:|L|line )?([0-9]+)[,:]C?[0-9]+:? (.*)""", re.DOTALL)


def qasm_circuit(text: str) -> QuantumCircuit:
    """The circuit of a program, in the version that it declares or else implies."""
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
    return _version_2(text) if version == 2 else _version_3(text)


def _blanked(comment: re.Match[str]) -> str:
    if comment["open"] is not None:
        cause = "A comment starts with /* and never ends. Close it with */."
    elif re.match(r"#\s*+pragma\s++braket\s++(?:unitary|noise)\b", comment[0]):
        cause = "This pragma acts on the state, and is not read. Write it as gates."
    else:
        return " " + "\n" * comment[0].count("\n")
    raise PlacedError(comment.string.count("\n", 0, comment.start()) + 1, cause)


def _version_2(text: str) -> QuantumCircuit:
    screen = Version2Screen()
    text = screen.passed(with_braket_gates(text))
    # Qiskit writes gates that the standard qelib1.inc lacks. A file's own definition comes first.
    known = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin}
    # Qiskit's u0(n) is n idle gates, however large n is.
    known["u0"] = qasm2.CustomInstruction("u0", 1, 1, lambda _: IGate(), builtin=True)
    known[MEASURE] = qasm2.CustomInstruction(MEASURE, 1, 1, measurement_at, builtin=True)
    with _parsing(2):
        return qasm2.loads(
            text,
            include_path=(),
            custom_instructions=[known[name] for name in known if name not in screen.definitions],
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )


def _version_3(text: str) -> QuantumCircuit:
    import openqasm3

    from qss_compiler.problem.readers.qasm3.interpreter import program_circuit

    text = _UNTYPED_LOOP.sub(r"for int ", text)
    check_version_3(text)
    # The parser prints its complaints as well as raising them. A progress display would share
    # the stream, so none is shown.
    with _parsing(3), contextlib.redirect_stderr(io.StringIO()):
        program = openqasm3.parse(text)
    try:
        return program_circuit(program)
    except RecursionError:
        raise QssError(TOO_DEEP) from None


@contextlib.contextmanager
def _parsing(version: int) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # The parsers raise many types, and a panic in Rust is no Exception.
    except BaseException as error:
        raise _explained(error, version) from None


def _explained(error: BaseException, version: int) -> QssError:
    if any(isinstance(each, RecursionError) for each in (error, error.__cause__)):
        return QssError(TOO_DEEP)
    way_out = f"Mend it as OpenQASM {version}."
    message = str(getattr(error, "message", None) or error)
    if placed := _PLACE.match(message):
        return PlacedError(int(placed[1]), f"{placed[2][:200].rstrip('.')}. {way_out}")
    cause = error.__cause__
    token = getattr(cause.args[0], "offendingToken", None) if cause and cause.args else None
    if token is not None:
        return PlacedError(token.line, f"{quoted(token.text)} is not expected here. {way_out}")
    return QssError(f"The circuit can't be read ({message[:200]}). {way_out}")
