"""OpenQASM 3 gate definitions, and calls of gates with their modifiers."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import openqasm3
from openqasm3 import ast

from qss_compiler.errors import QssError
from qss_compiler.problem.readers import braket_gates
from qss_compiler.problem.readers.circuits import BARRIERS_DROPPED, MAX_STATE_GATES, too_many_gates
from qss_compiler.problem.readers.messages import PlacedError, quoted, suggestion
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.qasm3 import operations
from qss_compiler.problem.readers.qasm3.expressions import Qubits, Scope
from qss_compiler.problem.readers.qasm3.operations import Operation
from qss_compiler.problem.readers.qasm_screen import check_definitions

_U_CONVENTION = (
    "The state's file has U, u2 or u3 under a control or a fractional power, which exposes the "
    "gate's global phase. It was read in Qiskit's convention, where the top left entry is "
    "cos(theta/2). The OpenQASM 3 specification multiplies U by exp(i theta/2), and u2 and u3 by "
    "exp(-i (phi + lambda)/2), which can give another state. Write cu, or rz and ry, to be sure."
)
_REFUSED = (
    (
        ast.BranchingStatement | ast.WhileLoop | ast.BreakStatement | ast.ContinueStatement,
        "control flow",
    ),
    (ast.SwitchStatement | ast.Box | ast.EndStatement, "control flow"),
    (ast.SubroutineDefinition | ast.ExternDeclaration | ast.CalibrationDefinition, "a subroutine"),
    (ast.IODeclaration, "an unbound parameter or an output"),
    (ast.ClassicalAssignment, "an assignment"),
    (ast.Pragma, "a pragma"),
)


class _Gate(NamedTuple):
    """A gate that can be called. ``size`` counts the calls that one call of it leads to.

    A loop in a definition is held as a gate with no name, whose body is that of one pass.
    """

    name: str
    num_angles: int
    num_qubits: int
    definition: Any = None
    body: tuple[tuple[Any, _Gate], ...] = ()
    size: int = 1
    depth: int = -1


def line_of(node: Any) -> int:
    return node.span.start_line


@contextmanager
def at_line(node: Any) -> Iterator[None]:
    """Give an error from the body this statement's line, unless it has one."""
    try:
        yield
    except PlacedError:
        raise
    except QssError as error:
        raise PlacedError(line_of(node), str(error)) from None


def refusal(node: Any) -> PlacedError:
    """The error for a statement that has no place in a state's file."""
    what = next((what for kind, what in _REFUSED if isinstance(node, kind)), "no gate")
    return PlacedError(line_of(node), f"This is {what}. A state file holds only gates: remove it.")


class Gates:
    """The gates that a program has defined so far, and how many it has applied."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._known = {name: _built_in(name) for name in ("U", "gphase")}
        self._definitions = 0
        self._spent = 0

    def include_standard(self) -> None:
        for name in operations.STANDARD_GATES:
            self._add(_built_in(name))

    def define(self, node: Any) -> None:
        names = [item.name for item in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise QssError(f"{quoted(node.name.name)} has two arguments of one name. Rename one.")
        gate = self._defined(node)
        self._definitions += 1
        check_definitions(self._definitions, gate.depth)
        self._add(gate)

    def applied(self, node: Any, scope: Scope) -> Iterator[Operation]:
        """The operations of a call outside any definition."""
        gate = self._called(node)
        for qubits in _broadcast([scope.qubits(operand) for operand in node.qubits]):
            self.spend(gate.size)
            for operation in self._call(node, gate, qubits, scope, exposed=False):
                self.spend(operations.control_cost(operation))
                yield operation

    def spend(self, gates: int) -> None:
        """Count gates against the limit, before they are made."""
        self._spent += gates
        if self._spent > MAX_STATE_GATES:
            raise QssError(too_many_gates())

    def _add(self, gate: _Gate) -> None:
        if gate.name in self._known:
            raise QssError(f"The gate {quoted(gate.name)} is defined twice. Rename one.")
        self._known[gate.name] = gate

    def _defined(self, node: Any) -> _Gate:
        return self._block(node.body)._replace(
            name=node.name.name,
            num_angles=len(node.arguments),
            num_qubits=len(node.qubits),
            definition=node,
        )

    def _block(self, statements: list[Any]) -> _Gate:
        body: list[tuple[Any, _Gate]] = []
        for statement in statements:
            if isinstance(statement, ast.QuantumGate | ast.QuantumPhase):
                body.append((statement, self._called(statement)))
            elif isinstance(statement, ast.ForInLoop):
                body.append((statement, self._block(statement.block)))
            elif isinstance(statement, ast.QuantumBarrier):
                notify(BARRIERS_DROPPED)
            elif not isinstance(statement, ast.DelayInstruction):
                raise refusal(statement)
        size = 1 + sum(gate.size for _, gate in body)
        depth = 1 + max((gate.depth for _, gate in body), default=-1)
        return _Gate("", 0, 0, None, tuple(body), size, depth)

    def _called(self, node: Any) -> _Gate:
        name = "gphase" if isinstance(node, ast.QuantumPhase) else node.name.name
        if getattr(node, "duration", None) is not None:
            raise PlacedError(line_of(node), f"{quoted(name)} has a duration. Remove it.")
        if name in self._known:
            return self._known[name]
        # Braket includes no file of gates, and Cirq writes sxdg without defining it.
        if name in (*operations.STANDARD_GATES, "sxdg"):
            return _built_in(name)
        if name in braket_gates.DEFINITIONS:
            # Its body must not see the program's own gates.
            return Gates(self._scope)._defined(_parsed(braket_gates.definition(name)))
        hint = suggestion(name, [*self._known, *operations.STANDARD_GATES])
        cause = f"The gate {quoted(name)} is not defined.{hint}"
        raise PlacedError(line_of(node), f"{cause} Define it before its first use.")

    def _call(
        self, node: Any, gate: _Gate, qubits: tuple[int, ...], scope: Scope, *, exposed: bool
    ) -> list[Operation]:
        """``exposed`` says that an outer modifier makes the call's global phase matter."""
        scope.spend(len(qubits))
        if len(set(qubits)) < len(qubits):
            raise QssError(f"{quoted(gate.name)} is given the same qubit twice. List each once.")
        modifiers: list[tuple[str, Any]] = []
        for modifier in node.modifiers:
            kind, argument = modifier.modifier.name, modifier.argument
            if kind in ("ctrl", "negctrl"):
                count = 1 if argument is None else scope.integer(argument)
                if not 1 <= count <= len(qubits):
                    raise QssError(f"The gate has no qubits for {count} controls. List them.")
                modifiers.append((kind, tuple((q, kind == "ctrl") for q in qubits[:count])))
                qubits, exposed = qubits[count:], True
            else:
                exponent = -1.0 if kind == "inv" else scope.real(argument)
                modifiers.append(("pow", exponent))
                exposed = exposed or not exponent.is_integer()
        is_phase = isinstance(node, ast.QuantumPhase)
        angles = tuple(map(scope.real, [node.argument] if is_phase else node.arguments))
        result = self._unmodified(gate, angles, () if is_phase else qubits, exposed)
        for kind, value in reversed(modifiers):
            scope.spend(len(result) * (1 if kind == "pow" else len(value)))
            if kind != "pow":
                result = operations.controlled(result, value)
            elif value == -1:
                result = operations.inverse(result)
            else:
                result = operations.power(result, value, self.spend)
        return result

    def _unmodified(
        self, gate: _Gate, angles: tuple[float, ...], qubits: tuple[int, ...], exposed: bool
    ) -> list[Operation]:
        for what, wanted, given in (
            ("angle", gate.num_angles, len(angles)),
            ("qubit", gate.num_qubits, len(qubits)),
        ):
            if wanted != given:
                raise QssError(
                    f"{quoted(gate.name)} takes {wanted} {what}{'s' * (wanted != 1)}, and is "
                    f"given {given}. Mend the call."
                )
        if gate.definition is None:
            if exposed and operations.phase_is_disputed(gate.name, angles):
                notify(_U_CONVENTION)
            return operations.built_in(gate.name, angles, qubits)
        own: dict[str, float | Qubits] = {
            name.name: Qubits((qubit,), False)
            for name, qubit in zip(gate.definition.qubits, qubits, strict=True)
        }
        own.update(zip((name.name for name in gate.definition.arguments), angles, strict=True))
        inner = Scope(self._scope.names.new_child(own), self._scope.spend)
        return self._body(gate, inner, Scope(ChainMap(own), self._scope.spend), exposed)

    def _body(self, gate: _Gate, scope: Scope, operands: Scope, exposed: bool) -> list[Operation]:
        result = []
        for node, called in gate.body:
            with at_line(node):
                if isinstance(node, ast.ForInLoop):
                    for inner in scope.passes(node, self.spend):
                        self.spend(called.size - 1)
                        result += self._body(called, inner, operands, exposed)
                else:
                    on = tuple(operands.qubits(operand).numbers[0] for operand in node.qubits)
                    result += self._call(node, called, on, scope, exposed=exposed)
        return result


@cache
def _parsed(definition: str) -> Any:
    return openqasm3.parse(definition).statements[0]


def _built_in(name: str) -> _Gate:
    return _Gate(name, *operations.signature(name))


def _broadcast(operands: list[Qubits]) -> Iterator[tuple[int, ...]]:
    """The qubits of each application: registers run in step, and a lone qubit is repeated."""
    sizes = {len(operand.numbers) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise QssError(
            f"A gate is given registers of {min(sizes)} and {max(sizes)} qubits. Make them equal."
        )
    for place in range(max(sizes, default=1)):
        yield tuple(operand.numbers[place if operand.is_register else 0] for operand in operands)
