"""The formats that a program can be exported in."""

from __future__ import annotations

from typing import BinaryIO

from qss_compiler.checks import one_of
from qss_compiler.circuits.program import Program
from qss_compiler.exporting.qasm import DIALECTS, qasm_lines

FORMATS = (*DIALECTS, "qpy")


def write_program(
    program: Program, name: str, stream: BinaryIO, *, early_stop: bool = False
) -> None:
    """Write the program in the format of this name."""
    if one_of("format", name, FORMATS) in DIALECTS:
        lines = qasm_lines(program, DIALECTS[name], early_stop=early_stop)
        stream.writelines(line.encode() for line in lines)
        return
    from qiskit import qpy

    from qss_compiler.exporting.qiskit_circuit import flat_circuit

    qpy.dump(flat_circuit(program, early_stop=early_stop), stream)
