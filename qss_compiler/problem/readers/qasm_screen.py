"""A look at OpenQASM text before it is parsed, in time linear in the text.

Both parsers recurse on nested expressions. Qiskit's, for version 2, also builds registers and
broadcasts gates while it parses, so a file of a few lines could exhaust memory.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_NESTING, MAX_QUBITS
from qss_compiler.problem.readers.circuits import BARRIERS_DROPPED, MAX_STATE_GATES, too_many_gates
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notices import notify

MAX_DEFINITIONS = 2_000
MAX_QASM3_STATEMENTS = 20_000
MAX_OPERATORS = 200
"""Most operators in one statement. An index of an index counts as one."""

MEASURE = "qss_measure_on_line"
"""What a measurement is renamed in version 2, where it would need its classical register."""

_CALL_COST = 2
"""How many gates a use of a defined gate counts as. Qiskit holds a circuit for each."""

_STATEMENT = re.compile(r"\s*+([^;{}]*+)([;{}]|\Z)")
_NAME = re.compile(r"[^\W\d]\w*+")
_REGISTER = re.compile(r"qreg\s++(\w++)\s*+\[\s*+([0-9]{1,30})\s*+\]")
_SIGN = re.compile(r"[-+*/^@!~%&|<>=]|\]\s*+\[")
_OPERAND = r"\w++\s*+(?:\[[^\]]*+\]\s*+)?"
_MEASUREMENT = re.compile(rf"measure\s++({_OPERAND})->\s*+{_OPERAND}")
_DROPPED = re.compile(rf"\w++\s*+(?:\[\w*+\]\s*+)?(?>{_OPERAND}(?:,\s*+|$))*+")
_PHASE = re.compile(rf"gphase\s*+#\s*+(?>{_OPERAND}(?:,\s*+|$))*+")


def check_qubit_count(count: int) -> None:
    if count > MAX_QUBITS:
        raise QssError(f"There are over {MAX_QUBITS:,} qubits, the limit. Declare fewer.")


def check_definitions(count: int, depth: int) -> None:
    if count > MAX_DEFINITIONS:
        raise QssError(f"Over {MAX_DEFINITIONS:,} gates are defined, the limit. Flatten them.")
    if depth > MAX_NESTING:
        raise QssError(f"Gates are nested over {MAX_NESTING} deep, the limit. Flatten them.")


def check_version_3(text: str) -> None:
    """Refuse text, which has no comments, that the reference parser would take too long over."""
    if text.count(";") > MAX_QASM3_STATEMENTS:
        raise QssError(
            f"The file has over {MAX_QASM3_STATEMENTS:,} statements, which is the limit for "
            "OpenQASM 3. Save it as OpenQASM 2."
        )
    if text.count("{") > MAX_QASM3_STATEMENTS:
        raise QssError(f"The file has over {MAX_QASM3_STATEMENTS:,} braces, the limit. Flatten it.")
    depth = 0

    def read(statement: str, end: str, line: int) -> str:
        nonlocal depth
        depth += (end == "{") - (end == "}")
        if depth + len(re.findall(r"\bfor\b", statement)) - (end == "{") > MAX_NESTING:
            raise QssError(f"Blocks are nested over {MAX_NESTING} deep, the limit. Flatten them.")
        return statement

    # The braces of a set do not end a statement.
    for _ in _screened(re.sub(r"(\[|\bin)(\s*+)\{([^{};]*+)\}", r"\1\2 \3 ", text), read):
        pass


def _screened(text: str, read: Callable[[str, str, int], str | None]) -> Iterator[str]:
    """Each statement, checked, as ``read`` rewrites it. Lines keep their numbers."""
    line = 1
    for match in _STATEMENT.finditer(text):
        statement, end = match[1].rstrip(), match[2]
        before = text.count("\n", match.start(), match.start(1))
        try:
            _check_statement(statement, end)
            kept = read(statement, end, line + before)
        except QssError as error:
            raise PlacedError(line + before, str(error)) from None
        written = "\n" * before + ("" if kept is None else kept + end)
        line += match[0].count("\n")
        yield written + "\n" * (match[0].count("\n") - written.count("\n"))


def _check_statement(statement: str, end: str) -> None:
    if len(statement) > 20 * MAX_QUBITS:
        raise QssError("This statement is too long. Check for a missing semicolon.")
    if statement and end in ("}", ""):
        raise QssError(f"{quoted(statement)} has no semicolon after it. Is the file whole?")
    if re.search(r"(?<![\w.])[0-9]{19,}+(?![.eE])", statement) or re.match(
        r"OPENQASM[\s0-9.]{19}", statement
    ):
        raise QssError("A whole number has over 18 digits. Write it like 1e20.")
    if "$" in statement:
        raise QssError('Physical qubits have no fixed count. Declare "qubit[N] q;" instead.')
    brackets = itertools.accumulate(1 if b == "[" else -1 for b in re.findall(r"[][]", statement))
    if statement.count("[") > MAX_NESTING and max(brackets) > MAX_NESTING:
        raise QssError(f"Brackets are nested over {MAX_NESTING} deep, the limit. Write the index.")
    if len(_SIGN.findall(statement)) > MAX_OPERATORS or statement.count("(") > MAX_NESTING:
        raise QssError(
            f"An expression has over {MAX_OPERATORS} signs or {MAX_NESTING} parentheses, which "
            "is the limit. Write its value."
        )


def _without_arguments(statement: str) -> str:
    """``statement`` with a # for each outermost pair of parentheses."""
    for _ in range(statement.count("(")):
        statement = re.sub(r"\([^()]++\)", "#", statement)
    return statement


class _Cost(NamedTuple):
    gates: int
    depth: int


@dataclass
class Version2Screen:
    """What an OpenQASM 2 program declares, and what writing it out would cost."""

    registers: dict[str, int] = field(default_factory=dict)
    definitions: dict[str, _Cost] = field(default_factory=dict)
    gates: int = 0
    _open: str | None = None

    def passed(self, text: str) -> str:
        """``text``, which has no comments, without barriers and classical registers."""
        if text.count(";") + text.count("}") > 2 * MAX_STATE_GATES:
            raise QssError(too_many_gates())
        return "".join(_screened(text, self._read))

    def _read(self, statement: str, end: str, line: int) -> str | None:
        """Check one statement, and give what Qiskit should see of it."""
        names = _NAME.findall(statement)
        word = names[0] if names else ""
        if word in ("if", "for", "while") and word not in self.definitions:
            way_out = "Write it as OpenQASM 3." if word == "for" else "Remove it."
            raise QssError(f"This is control flow, which is not read in OpenQASM 2. {way_out}")
        if word == "gphase" and word not in self.definitions and end == ";":
            # Version 2 has no controls, which alone could expose a global phase.
            if not _PHASE.fullmatch(_without_arguments(statement)):
                raise QssError(f"{quoted(statement)} is not like gphase(0.1); Mend it.")
            return None
        if word in ("creg", "bit", "barrier") and end == ";":
            # Dropping it unread would also drop a gate that a missing semicolon joined to it.
            if not _DROPPED.fullmatch(statement):
                raise QssError(f"{quoted(statement)} is not one statement. Add the semicolon.")
            if word == "barrier":
                notify(BARRIERS_DROPPED)
            return None
        if "measure" in names:
            match = _MEASUREMENT.fullmatch(statement)
            if match is None or self._open:
                raise QssError(
                    "A measurement is written measure q[0] -> c[0]; with its semicolon, outside "
                    "any gate. Mend it."
                )
            statement = f"{MEASURE}({line}) {match[1]}"
        if word == "include":
            if not re.fullmatch(r"""include\s*+["']qelib1\.inc["']""", statement):
                raise QssError("OpenQASM 2 can include only qelib1.inc. Paste the gates in.")
        elif word == "qreg":
            self._declare(statement)
        elif end == "{":
            self._define(statement, names)
        elif end == "}":
            self._open = None
        elif statement:
            self._call(statement, names)
        return statement

    def _declare(self, statement: str) -> None:
        match = _REGISTER.fullmatch(statement)
        if match is None:
            raise QssError(f"{quoted(statement)} is no register of a plain size, like qreg q[4];")
        if match[1] in self.registers:
            raise QssError(f"The register {quoted(match[1])} is declared twice. Keep one.")
        self.registers[match[1]] = int(match[2])
        check_qubit_count(max(sum(self.registers.values()), len(self.registers)))

    def _define(self, statement: str, names: list[str]) -> None:
        if self._open or len(names) < 2 or names[0] != "gate":
            raise QssError(
                f"{quoted(statement)} opens a block that is no gate definition. Remove it."
            )
        self.definitions[names[1]] = _Cost(_CALL_COST, 0)
        self._open = names[1]
        check_definitions(len(self.definitions), 0)

    def _call(self, statement: str, names: list[str]) -> None:
        called = [self.definitions[name] for name in names if name in self.definitions]
        gates = max(called).gates if called else 1
        if self._open:
            before = self.definitions[self._open]
            depth = max([before.depth, *(cost.depth + 1 for cost in called)])
            check_definitions(len(self.definitions), depth)
            total = min(before.gates + gates, MAX_STATE_GATES + 1)
            self.definitions[self._open] = _Cost(total, depth)
            self.gates += 1
        else:
            operands = statement.rpartition(")")[2]
            for name, index in re.findall(r"\b(\w++)\s*+\[\s*+([0-9]{1,30})\s*+\]", operands):
                if int(index) >= self.registers.get(name, MAX_QUBITS):
                    raise QssError(f"{quoted(name)} has no qubit {index}. Count them from 0.")
            whole = re.findall(r"(\w++)(?!\s*+\[\s*+[0-9]++\s*+\])", operands)
            self.gates += gates * max([1, *(self.registers.get(name, 1) for name in whole)])
        if self.gates > MAX_STATE_GATES:
            raise QssError(too_many_gates())
