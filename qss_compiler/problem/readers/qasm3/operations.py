"""OpenQASM 3's standard gates and modifiers, as controlled one-qubit operations.

A list of operations keeps its global phase, because a control or a power can expose it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qss_compiler import gates
from qss_compiler.errors import QssError
from qss_compiler.problem.readers.circuits import circuit_gates
from qss_compiler.problem.readers.dense_gates import matrix_circuit

MAX_POWER_QUBITS = 6
"""Most qubits in a power that is worked out from the gate's matrix."""

MAX_EXPONENT = 1e6
"""Largest power of a matrix. Its rounding error grows in proportion."""

_ROUNDING = 1e-12
"""Phases closer than this are equal."""

_GATES_PER_CONTROL = 6
"""Below what Qiskit's synthesis takes, so that only a circuit that is too large is refused."""

_QISKIT = get_standard_gate_name_mapping()
_ALIASES = {"CX": "cx", "phase": "p", "cphase": "cp", "u1": "p", "U": "u", "u3": "u"}
_ROTATIONS = {"p": math.pi, "gphase": math.pi, "rx": math.tau, "ry": math.tau, "rz": math.tau}
"""The angle at which each rotation first has the eigenvalue -1."""
_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t", "sx": "sxdg", "sxdg": "sx"}
_PHASES = {"s": math.pi / 2, "sdg": -math.pi / 2, "t": math.pi / 4, "tdg": -math.pi / 4}
STANDARD_GATES = (
    *("p", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "id", "swap"),
    *("cx", "cy", "cz", "cp", "crx", "cry", "crz", "ch", "ccx", "cswap", "cu"),
    *("CX", "phase", "cphase", "u1", "u2", "u3"),
)
"""The gates of stdgates.inc."""

Controls = tuple[tuple[int, bool], ...]


class Operation(NamedTuple):
    """One of Qiskit's one-qubit gates, or ``gphase``, which has no target.

    It acts where each qubit in ``controls`` has the value beside it. ``is_undone`` marks a gate
    that a later one undoes, as in a swap, and which therefore needs no further controls.
    """

    name: str
    angles: tuple[float, ...]
    target: tuple[int, ...] = ()
    controls: Controls = ()
    is_undone: bool = False


def signature(name: str) -> tuple[int, int]:
    """How many angles and qubits a built-in gate takes."""
    gate = _QISKIT["global_phase" if name == "gphase" else _ALIASES.get(name, name)]
    return len(gate.params), gate.num_qubits


def built_in(name: str, angles: tuple[float, ...], qubits: tuple[int, ...]) -> list[Operation]:
    name = _ALIASES.get(name, name)
    if name == "u2":
        name, angles = "u", (math.pi / 2, *angles)
    if name in ("swap", "cswap"):
        outer = Operation("x", (), (qubits[-2],), ((qubits[-1], True),), is_undone=True)
        return [outer, *built_in("cx" if name == "swap" else "ccx", (), qubits), outer]
    controls = tuple((qubit, True) for qubit in qubits[:-1])
    if name == "cu":
        phase = Operation("gphase", angles[3:], (), controls)
        return [phase, Operation("u", angles[:3], qubits[-1:], controls)]
    return [Operation(name[len(controls) :], angles, qubits[-1:], controls)]


def phase_is_disputed(name: str, angles: tuple[float, ...]) -> bool:
    """Whether the specification gives this gate another global phase than Qiskit does."""
    if name not in ("U", "u2", "u3"):
        return False
    twice = angles[0] if name == "U" else angles[-2] + angles[-1]
    return abs(cmath.exp(0.5j * twice) - 1) > _ROUNDING


def controlled(operations: list[Operation], controls: Controls) -> list[Operation]:
    return [
        item if item.is_undone else item._replace(controls=controls + item.controls)
        for item in operations
    ]


def inverse(operations: list[Operation]) -> list[Operation]:
    return [
        item._replace(
            name=_INVERSES.get(item.name, item.name),
            angles=tuple(-angle for angle in item.angles[:1] + item.angles[:0:-1]),
        )
        for item in reversed(operations)
    ]


def power(
    operations: list[Operation], exponent: float, spend: Callable[[int], None]
) -> list[Operation]:
    """The principal power, whose eigenphases are ``exponent`` times ones in (-pi, pi].

    ``spend`` is told of the gates that the power takes, before they are made.
    """
    if not operations:
        return []
    first, whole = operations[0], exponent.is_integer()
    if len(operations) == 1:
        if first.name in _ROTATIONS and (whole or abs(first.angles[0]) < _ROTATIONS[first.name]):
            return [first._replace(angles=(first.angles[0] * exponent,))]
        if first.name in ("x", "y", "z", "h") and whole:
            return operations * int(exponent % 2)
        if first.controls:
            bare = power([first._replace(controls=())], exponent, spend)
            return controlled(bare, first.controls)
    qubits = sorted({q for item in operations for q in (*item.target, *dict(item.controls))})
    repeated = len(operations) * abs(exponent)
    is_wide = len(qubits) > MAX_POWER_QUBITS
    if whole and (is_wide or repeated <= 4 ** (len(qubits) - 1)):
        spend(int(min(repeated, 1e18)))
        return (operations if exponent > 0 else inverse(operations)) * int(abs(exponent))
    if is_wide:
        raise QssError(
            f"A fractional pow acts on over {MAX_POWER_QUBITS} qubits, the limit. Write it out."
        )
    if abs(exponent) > MAX_EXPONENT:
        raise QssError(f"pow has an exponent over {MAX_EXPONENT:,.0f}, the limit. Reduce it.")
    spend(len(operations) + 4 ** len(qubits) * (len(qubits) > 1))
    triangle, basis = scipy.linalg.schur(_matrix(operations, qubits), output="complex")
    phases = np.angle(triangle.diagonal())
    phases[phases < _ROUNDING - math.pi] += math.tau
    return _synthesised(basis * np.exp(1j * exponent * phases) @ basis.conj().T, qubits)


def control_cost(operation: Operation) -> int:
    """About the fewest gates that controls add. Only for a rotation is that linear."""
    extra = max(0, len(operation.controls) - 1)
    return _GATES_PER_CONTROL * extra * (1 if operation.name in ("rx", "ry", "rz") else extra)


def append(circuit: QuantumCircuit, operation: Operation) -> None:
    """Add an operation to a circuit whose global phase does not matter."""
    name, angles, target, controls, _ = operation
    on = [qubit for qubit, _ in controls]
    flipped = [qubit for qubit, value in controls if not value]
    if name == "gphase" and not on:
        return
    if name == "u" and len(on) > 1:
        for part in controlled(_diagonalised(operation), controls):
            append(circuit, part)
        return
    if name == "gphase":
        name, target = "p", (on.pop(),)
    elif name in _PHASES and on:
        name, angles = "p", (_PHASES[name],)
    gate = _gate(name, angles)
    for qubit in flipped:
        circuit.x(qubit)
    if name == "id":
        for qubit in (*on, *target):
            circuit.id(qubit)
    else:
        circuit.append(gate.control(len(on), annotated=False) if on else gate, [*on, *target])
    for qubit in flipped:
        circuit.x(qubit)


def _diagonalised(operation: Operation) -> list[Operation]:
    """A one-qubit gate as a rotation in its eigenbasis, which is far cheaper to control."""
    matrix = _gate(operation.name, operation.angles).to_matrix()
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    low, high = np.angle(triangle.diagonal()).tolist()
    turn = Operation("u", _gates(basis)[0].params, operation.target, is_undone=True)
    rotation = Operation("rz", (high - low,), operation.target)
    return [*inverse([turn]), rotation, Operation("gphase", ((low + high) / 2,)), turn]


def _gate(name: str, angles: tuple[float, ...]) -> Any:
    return _QISKIT["global_phase" if name == "gphase" else name].base_class(*angles)


def _matrix(operations: list[Operation], qubits: Sequence[int]) -> np.ndarray:
    """The operations' product, with ``qubits[0]`` as the least significant bit."""
    bits = {qubit: 1 << place for place, qubit in enumerate(qubits)}
    rows = np.arange(2 ** len(qubits))
    product = np.eye(len(rows), dtype=complex)
    for name, angles, target, controls, _ in operations:
        mask = sum(bits[qubit] for qubit in (*dict(controls), *target))
        low = rows[rows & mask == sum(bits[qubit] for qubit, value in controls if value)]
        pairs = np.stack([low, low + bits[target[0]]] if target else [low])
        product[pairs] = np.tensordot(_gate(name, angles).to_matrix(), product[pairs], 1)
    return product


def _synthesised(matrix: np.ndarray, qubits: Sequence[int]) -> list[Operation]:
    operations = []
    if np.abs(matrix - matrix[0, 0] * np.eye(len(matrix))).max() > np.finfo(float).eps * 4:
        operations = [
            operation
            for name, on, angles in _gates(matrix)
            for operation in built_in(name, angles, tuple(qubits[place] for place in on))
        ]
    phase = cmath.phase(np.vdot(_matrix(operations, qubits), matrix))
    return [*operations, Operation("gphase", (phase,))] if phase else operations


def _gates(matrix: np.ndarray) -> tuple[gates.Gate, ...]:
    if len(matrix) == 2:
        theta, phi, lam = gates.u_angles(matrix[np.newaxis])[0]
        return (gates.u(theta, phi, lam, 0),)
    return circuit_gates(matrix_circuit(matrix))
