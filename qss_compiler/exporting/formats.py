"""The formats that a program can be exported in."""

from __future__ import annotations

from collections.abc import Collection
from typing import BinaryIO

from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError
from qss_compiler.exporting.qasm import DIALECTS, qasm_lines

FORMATS = (*DIALECTS, "qpy")


def check_format(name: object, choices: Collection[str] = FORMATS) -> None:
    if not isinstance(name, str) or name not in choices:
        raise QssError(f"format can't be {name!r} here. Choose from {', '.join(choices)}.")


def write_program(program: Program, name: str, stream: BinaryIO) -> None:
    """Write the program in the format of this name."""
    if name in DIALECTS:
        stream.writelines(line.encode() for line in qasm_lines(program, DIALECTS[name]))
        return
    from qiskit import qpy

    from qss_compiler.exporting.qiskit_circuit import flat_circuit

    qpy.dump(flat_circuit(program), stream)
