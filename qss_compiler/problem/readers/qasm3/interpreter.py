"""The statements of an OpenQASM 3 program, run in order to build its circuit.

Qiskit's importer is not used, because it binds a gate's arguments in alphabetical order and
misreads slices. A statement that is not known here is refused, never skipped.
"""

from __future__ import annotations

from collections import ChainMap
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Instruction, QuantumCircuit, Reset

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.circuits import (
    BARRIERS_DROPPED,
    MAX_STATE_GATES,
    measurement_at,
)
from qss_compiler.problem.readers.messages import quoted
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.qasm3.calls import Gates, at_line, line_of, refusal
from qss_compiler.problem.readers.qasm3.expressions import CONSTANTS, Qubits, Scope
from qss_compiler.problem.readers.qasm3.operations import Operation, append
from qss_compiler.problem.readers.qasm_screen import check_qubit_count

MAX_VISITS = 25 * MAX_STATE_GATES
"""Most terms evaluated and qubits selected, over the whole program."""


def program_circuit(program: ast.Program) -> QuantumCircuit:
    """The circuit of a parsed program, up to a global phase."""
    interpreter = _Interpreter()
    interpreter.run(program.statements)
    circuit = QuantumCircuit(interpreter.num_qubits)
    for step in interpreter.program:
        if isinstance(step, Operation):
            append(circuit, step)
        else:
            circuit.append(*step)
    return circuit


class _Interpreter:
    def __init__(self) -> None:
        self.num_qubits = 0
        self.program: list[Operation | tuple[Instruction, list[int]]] = []
        self.bits: set[str] = set()
        self.steps = 0
        self.scope = Scope(ChainMap(dict(CONSTANTS)), self._spend)
        self.gates = Gates(self.scope)

    def run(self, statements: list[Any]) -> None:
        for statement in statements:
            with at_line(statement):
                self._run(statement)

    def _run(self, node: Any) -> None:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self.program += self.gates.applied(node, self.scope)
            case ast.ForInLoop():
                outer = self.scope
                for inner in outer.passes(node, self.gates.spend):
                    self.scope = inner
                    self.run(node.block)
                self.scope = outer
            case ast.Include(filename="stdgates.inc"):
                self.gates.include_standard()
            case ast.Include():
                raise QssError("OpenQASM 3 can include only stdgates.inc. Paste the gates in.")
            case ast.QuantumGateDefinition():
                self.gates.define(node)
            case ast.QubitDeclaration():
                self._declare_qubits(node)
            case ast.AliasStatement() if _root(node.value) in self.bits:
                self.bits.add(node.target.name)
            case ast.AliasStatement():
                self._bind(node.target.name, self.scope.qubits(node.value))
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration():
                self._declare_value(node)
            case ast.IODeclaration(io_identifier=ast.IOKeyword.output, type=ast.BitType()):
                self.bits.add(node.identifier.name)
            case ast.QuantumMeasurementStatement(measure=ast.QuantumMeasurement() as measure):
                if node.target is not None and _root(node.target) in self.scope.names:
                    raise QssError("A measurement's result must go to bits. Declare some.")
                self._on_each(measurement_at(line_of(node)), measure.qubit)
            case ast.QuantumReset():
                self._on_each(Reset(), node.qubits)
            case ast.QuantumBarrier():
                notify(BARRIERS_DROPPED)
            case ast.DelayInstruction():
                pass
            case _:
                raise refusal(node)

    def _declare_qubits(self, node: Any) -> None:
        size = 1 if node.size is None else self.scope.integer(node.size)
        if size < 0:
            raise QssError(f"A register has {size} qubits. Give it a positive size.")
        first = self.num_qubits
        check_qubit_count(first + size)
        self._bind(node.qubit.name, Qubits(range(first, first + size), node.size is not None))
        self.num_qubits += size

    def _declare_value(self, node: Any) -> None:
        value = node.init_expression
        if isinstance(node.type, ast.BitType):
            self.bits.add(node.identifier.name)
            if isinstance(value, ast.QuantumMeasurement):
                self._on_each(measurement_at(line_of(node)), value.qubit)
            elif not isinstance(value, ast.BitstringLiteral | ast.IntegerLiteral | None):
                raise refusal(node)
        elif value is None:
            raise QssError(f"{quoted(node.identifier.name)} has no value. Give it one here.")
        elif not isinstance(node.type, ast.DurationType):
            # Assignments are refused, so a variable keeps its first value.
            self._bind(node.identifier.name, self.scope.typed(node.type, value))

    def _bind(self, name: str, value: float | Qubits) -> None:
        if name in self.scope.names.maps[0]:
            raise QssError(f"{quoted(name)} is declared twice. Rename one.")
        self.scope.names[name] = value

    def _on_each(self, instruction: Instruction, operand: Any) -> None:
        numbers = self.scope.qubits(operand).numbers
        self.gates.spend(len(numbers))
        self.program += [(instruction, [qubit]) for qubit in numbers]

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_VISITS:
            raise QssError(
                f"Expressions and selections of qubits take over {MAX_VISITS:,} steps, which is "
                "the limit. Write their values."
            )


def _root(node: Any) -> str | None:
    """The name that a selection starts from."""
    while node is not None and not isinstance(node, str):
        node = next(
            (getattr(node, f) for f in ("name", "collection", "lhs") if hasattr(node, f)), None
        )
    return node
