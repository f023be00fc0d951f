"""The values of OpenQASM 3 expressions: numbers, and selections of qubits."""

from __future__ import annotations

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from openqasm3 import ast

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.messages import quoted

CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "log": lambda x: math.log(x),
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_INTEGER_BITS = 64
_WRITE_IT = "Write its value."


class _Angle(float):
    """A value of type ``angle``. The specification wraps it at 2 pi, and most toolkits do not."""


@dataclass(frozen=True)
class Qubits:
    """The qubits that a name or a selection stands for. A lone qubit is no register of one."""

    numbers: Sequence[int]
    is_register: bool


@dataclass(frozen=True)
class Scope:
    """The names that an expression can see, and a function that counts the work done."""

    names: ChainMap[str, float | Qubits]
    spend: Callable[[int], None]

    def real(self, node: Any) -> float:
        return float(self._number(node, rounds=False))

    def integer(self, node: Any) -> int:
        value = self._number(node, rounds=True)
        if not isinstance(value, int):
            raise QssError(f"{value} stands where a whole number must. Write it without a point.")
        return value

    def typed(self, kind: Any, node: Any) -> float:
        """The value of ``node`` in a declaration of, or a cast to, the type ``kind``."""
        bits = self.integer(kind.size) if getattr(kind, "size", None) else None
        if isinstance(kind, ast.IntType | ast.UintType):
            value, signed = int(self._number(node, rounds=True)), isinstance(kind, ast.IntType)
            length = (~value if value < 0 else value).bit_length() + signed
            if length > (_INTEGER_BITS if bits is None else bits) or (value < 0 and not signed):
                raise QssError(f"{value} does not fit its type. Declare it as int.")
            return value
        if isinstance(kind, ast.FloatType) and bits in (None, 32, 64):
            with np.errstate(over="ignore"):
                return _checked(float((np.float32 if bits == 32 else float)(self.real(node))))
        if isinstance(kind, ast.AngleType):
            angle = _checked(_Angle(self.real(node)))
            if bits is None or (bits > 0 and (angle / math.tau * 2 ** min(bits, 64)).is_integer()):
                return angle
            raise QssError(f"An angle of {bits} bits can't hold {angle}. Declare it as float.")
        raise QssError("This type is not read. Use int, uint, float, float[32] or angle.")

    def passes(self, loop: Any, spend: Callable[[int], None]) -> Iterator[Scope]:
        """The scope of each pass through a ``for`` loop. A range includes both its ends.

        ``spend`` is told of the number of passes, before the first.
        """
        given = loop.set_declaration
        if isinstance(given, ast.DiscreteSet):
            spend(len(given.values))
            values = iter(given.values)
        elif isinstance(given, ast.RangeDefinition) and given.start and given.end:
            step = 1 if given.step is None else self.integer(given.step)
            if step == 0:
                raise QssError("A loop has a step of 0. Write its range as [start:step:end].")
            end = self.integer(given.end) + (1 if step > 0 else -1)
            start = self.integer(given.start)
            spend(max(0, -((start - end) // step)))
            values = map(ast.IntegerLiteral, range(start, end, step))
        else:
            raise QssError("A loop needs fixed values. Write them as [0:3] or {0, 2}.")
        for value in values:
            own: dict[str, float | Qubits] = {loop.identifier.name: self.typed(loop.type, value)}
            yield Scope(self.names.new_child(own), self.spend)

    def qubits(self, node: Any) -> Qubits:
        if isinstance(node, ast.Concatenation):
            return self._register([*self.qubits(node.lhs).numbers, *self.qubits(node.rhs).numbers])
        if isinstance(node, ast.IndexExpression):
            return self._selected(self.qubits(node.collection), node.index)
        if isinstance(node, ast.IndexedIdentifier):
            chosen = self.qubits(node.name)
            for index in node.indices:
                chosen = self._selected(chosen, index)
            return chosen
        if not isinstance(node, ast.Identifier):
            raise QssError("An expression stands where qubits must. Name the qubits.")
        value = self.names.get(node.name)
        if not isinstance(value, Qubits):
            raise QssError(f"{quoted(node.name)} names no qubits here. Declare them first.")
        return value

    def _selected(self, whole: Qubits, index: Any) -> Qubits:
        size = len(whole.numbers)
        if not whole.is_register:
            raise QssError("A lone qubit has an index. Remove it.")
        if isinstance(index, ast.DiscreteSet):
            places: Sequence[int] = [_place(self.integer(item), size) for item in index.values]
        elif len(index) != 1:
            raise QssError("A register takes one index. For several qubits, write q[{0, 1}].")
        elif isinstance(index[0], ast.RangeDefinition):
            places = self._slice(index[0], size)
        else:
            return Qubits((whole.numbers[_place(self.integer(index[0]), size)],), False)
        return self._register([whole.numbers[place] for place in places])

    def _slice(self, node: Any, size: int) -> range:
        step = 1 if node.step is None else self.integer(node.step)
        if step == 0:
            raise QssError("A slice has a step of 0. Write it as start:step:end.")
        first, last = (0, -1) if step > 0 else (-1, 0)
        start = _place(first if node.start is None else self.integer(node.start), size)
        end = last if node.end is None else self.integer(node.end)
        end = _place(end, size) if end < 0 else end
        places = range(start, end + (1 if step > 0 else -1), step)
        if not places:
            raise QssError("A slice holds no qubits. Write it as start:end or start:step:end.")
        if places[-1] >= size:
            raise QssError(
                f"A slice runs to {end}, past the end of a register of {size}. A slice includes "
                f"its end, so stop at {size - 1}."
            )
        return places

    def _register(self, numbers: list[int]) -> Qubits:
        self.spend(len(numbers))
        if len(set(numbers)) < len(numbers):
            raise QssError("A selection holds the same qubit twice. List each once.")
        return Qubits(numbers, True)

    def _number(self, node: Any, *, rounds: bool) -> float:
        """``rounds`` says that a whole number is wanted, so that 5 / 2 can only mean 2."""
        self.spend(1)
        try:
            return _checked(self._evaluated(node, rounds))
        except QssError:
            raise
        except (ArithmeticError, ValueError, TypeError):
            raise QssError("An expression has no finite real value. Check it.") from None

    def _evaluated(self, node: Any, rounds: bool) -> float:
        if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral | ast.BitstringLiteral):
            return node.value
        if isinstance(node, ast.Identifier):
            value = self.names.get(node.name)
            if value is None or isinstance(value, Qubits):
                raise QssError(f"{quoted(node.name)} names no number here. Declare it with const.")
            return value
        if isinstance(node, ast.Cast):
            return self.typed(node.type, node.argument)
        if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
            value = self._number(node.expression, rounds=rounds)
            return type(value)(-value)
        if isinstance(node, ast.BinaryExpression):
            left, right = (self._number(side, rounds=rounds) for side in (node.lhs, node.rhs))
            return _combined(node.op.name, left, right, rounds)
        if not isinstance(node, ast.FunctionCall):
            raise QssError(f"This kind of expression is not read. {_WRITE_IT}")
        name = node.name.name
        values = [self._number(item, rounds=rounds and name == "mod") for item in node.arguments]
        if name == "mod" and len(values) == 2:
            return _combined("%", values[0], values[1], rounds)
        if name not in _FUNCTIONS or len(values) != 1:
            raise QssError(
                f"{quoted(name)} is no function of these arguments. Use mod(a, b), or one of "
                f"{', '.join(_FUNCTIONS)}."
            )
        return _FUNCTIONS[name](values[0])


def _combined(sign: str, left: float, right: float, rounds: bool) -> float:
    whole = isinstance(left, int) and isinstance(right, int)
    if sign == "/" and whole and (left % right == 0 or (rounds and left * right > 0)):
        return left // right
    if whole and (sign == "/" or (sign == "**" and right < 0)):
        raise QssError(
            f'OpenQASM 3 rounds "{left}{sign}{right}" to a whole number, and some toolkits do '
            "not. Write one side with a decimal point."
        )
    if sign == "**":
        power = math.pow(left, right)  # This overflows before a whole number can grow huge.
        return left**right if whole else power
    if sign == "%":
        if left < 0 or right < 0:
            raise QssError(f"Toolkits differ on the remainder of a negative number. {_WRITE_IT}")
        return left % right
    if sign not in _ARITHMETIC:
        hint = "For a power, write **." if sign == "^" else _WRITE_IT
        raise QssError(f"The operator {quoted(sign)} is not read. {hint}")
    if sign == "/" and isinstance(left, _Angle) and isinstance(right, _Angle):
        raise QssError("OpenQASM 3 rounds a ratio of angles. Declare them as float.")
    value = _ARITHMETIC[sign](left, right)
    return _Angle(value) if isinstance(left, _Angle) or isinstance(right, _Angle) else value


def _checked(value: float) -> float:
    if isinstance(value, int) and value.bit_length() > _INTEGER_BITS:
        raise QssError(f"A whole number has over {_INTEGER_BITS} bits. Write it like 1e20.")
    if not math.isfinite(value):
        raise QssError("An expression has no finite value. Give finite angles.")
    if isinstance(value, _Angle) and not 0 <= value < math.tau:
        raise QssError(
            f"An angle of {value:.6g} is wrapped into [0, 2 pi) by OpenQASM 3, and not by some "
            "toolkits. Declare it as float."
        )
    return value


def _place(index: int, size: int) -> int:
    if not -size <= index < size:
        raise QssError(f"A register of {size} has no qubit {index}. Count them from 0.")
    return index % size
