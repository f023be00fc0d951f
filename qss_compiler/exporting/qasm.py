"""OpenQASM export, a line at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from qss_compiler.circuits.program import Program
from qss_compiler.exporting.definitions import Definition, outline
from qss_compiler.exporting.early_stop import check_early_stop, stretches
from qss_compiler.gates import Gate
from qss_compiler.progress import track


@dataclass(frozen=True)
class Stopping:
    """How one kind of OpenQASM skips gates after a failed flag.

    Attributes:
        guard: Put before a gate, to run it only if the flag ``bit`` is 0.
        has_braces: Whether one guard can cover several gates.
        measure: The measurement of a qubit into a flag that the guard can read.
        flags: What is declared once, given the number of flags.
        each_flag: What is declared for each flag, given its number.
    """

    guard: str = "if (!flags[{bit}])"
    has_braces: bool = True
    measure: str = "flags[{bit}] = measure {qubit};\n"
    flags: str = "bit[{}] flags;\n"
    each_flag: str = ""

    def declaration(self, count: int) -> str:
        return self.flags.format(count) + "".join(map(self.each_flag.format, range(count)))

    def guarded(self, lines: list[str], bit: int) -> list[str]:
        guard = self.guard.format(bit=bit)
        if self.has_braces and lines:
            return [f"{guard} {{\n", *(f"  {line}" for line in lines), "}\n"]
        return [f"{guard} {line}" for line in lines]


@dataclass(frozen=True)
class Dialect:
    """How one kind of OpenQASM spells a program. The defaults are those of ``circuit.qasm``.

    Attributes:
        header: The version, and whatever brings in ``cx``, ``rz`` and ``u``.
        u: The name of the general one-qubit gate.
        register: The declaration of the register ``q``, or None to declare each qubit alone.
        flags: The declaration of the register ``flags``.
        measure: The measurement of a qubit into a bit.
        stopping: What takes the place of those two in the form that stops early.
        bare_exponent: Whether a real such as 1e-05 may go without a decimal point.
    """

    header: str = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
    u: str = "U"
    register: str | None = "qubit[{}] q;\n"
    flags: str = "bit[{}] flags;\n"
    measure: str = "flags[{bit}] = measure {qubit};\n"
    stopping: Stopping = field(default_factory=Stopping)
    bare_exponent: bool = True

    def real(self, value: float) -> str:
        """The shortest form that reads back exactly."""
        text = repr(value)
        return text if self.bare_exponent or "." in text else text.replace("e", ".0e")


# PennyLane has no U, but takes its own gates for these three names and skips their bodies.
# cnot is Braket's. Its simulator (1.41) silently skips ctrl @ U on some pairs of qubits, and it
# would run that in place of its own cnot if we defined the name.
_STANDALONE_HEADER = """OPENQASM 3.0;

gate u3(p0, p1, p2) a { U(p0, p1, p2) a; }
gate rz(p0) a { U(0, 0, p0) a; }
gate cx a, b { cnot a, b; }
"""

DIALECTS = {
    "qasm2": Dialect(
        header='OPENQASM 2.0;\ninclude "qelib1.inc";\n',
        u="u3",
        register="qreg q[{}];\n",
        flags="creg flags[{}];\n",
        measure="measure {qubit} -> flags[{bit}];\n",
        # It tests only whole registers, and Cirq can't test one that has unwritten bits.
        stopping=Stopping(
            guard="if (flags_{bit} == 0)",
            has_braces=False,
            measure="measure {qubit} -> flags_{bit}[0];\n",
            flags="",
            each_flag="creg flags_{}[1];\n",
        ),
        bare_exponent=False,
    ),
    "qasm3": Dialect(),
    # PennyLane drops the index when an element of a register is passed to a defined gate.
    "qasm3-standalone": Dialect(
        header=_STANDALONE_HEADER,
        u="u3",
        register=None,
        # PennyLane can't test one bit of a register. Braket measures into only one, and has no !.
        stopping=Stopping(
            guard="if (failed == 0)",
            measure="failed = measure {qubit};\nflags[{bit}] = failed;\n",
            flags="bit[{}] flags;\nbit failed;\n",
        ),
    ),
}


def qasm_lines(
    program: Program, dialect: Dialect = DIALECTS["qasm3"], *, early_stop: bool = False
) -> Iterator[str]:
    """The program with each distinct block, sequence and repeated step defined once as a gate."""
    if early_stop:
        check_early_stop(program)
    size = program.num_qubits
    if dialect.register:
        formal, actual, declaration = "q{}", "q[{}]", dialect.register.format(size)
    else:
        formal, actual = "a{}", "q{}"
        declaration = "".join(f"qubit q{qubit};\n" for qubit in range(size))
    yield f"{dialect.header}\n"
    yield f"// The system is the first {program.num_system} of the qubits q, and ancillas follow.\n"
    count, stopping = program.num_measurements, dialect.stopping
    if count:
        declaration += stopping.declaration(count) if early_stop else dialect.flags.format(count)
    measurement = stopping.measure if early_stop else dialect.measure
    flags = "flags_0, flags_1, ..." if early_stop and stopping.each_flag else "flags"
    yield f"// A run has succeeded if every bit of {flags} is 0.\n"
    definitions, steps = outline(program)
    calls: dict[Definition, str] = {}
    for definition in track(definitions, "Writing OpenQASM", len(definitions)):
        calls[definition] = f"{definition.name} {_operands(definition.qubits, formal)}"
        yield f"\ngate {calls[definition]} {{\n"
        for item in definition.body:
            if isinstance(item, Gate):
                name = dialect.u if item.name == "u" else item.name
                angles = f"({', '.join(map(dialect.real, item.params))})" if item.params else ""
                yield f"  {name}{angles} {_operands(item.qubits, formal)};\n"
            else:
                yield f"  {calls[item]};\n"
        yield "}\n"
    yield f"\n{declaration}\n"
    for bit, (gates, measure) in enumerate(stretches(steps)):
        lines = [f"{gate.name} {_operands(gate.qubits, actual)};\n" for gate in gates]
        yield from stopping.guarded(lines, bit - 1) if early_stop and bit else lines
        if measure:
            yield measurement.format(bit=bit, qubit=actual.format(measure.qubit))


def _operands(qubits: tuple[int, ...], pattern: str) -> str:
    return ", ".join(map(pattern.format, qubits))
