"""Qiskit circuits as ``cx``, ``rz`` and ``u`` gates.

Each gate is replaced by its definition. The transpiler is not used on the whole circuit, because
it may drop small rotations, or turn swaps into a new numbering of the qubits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, ControlFlowOp, Delay, Instruction, QuantumCircuit, Reset
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import HighLevelSynthesis

from qss_compiler import gates, progress
from qss_compiler.errors import QssError
from qss_compiler.gates import Gate
from qss_compiler.limits import MAX_NESTING
from qss_compiler.problem.preparation import preparation_gates
from qss_compiler.problem.readers import dense_gates
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notices import notify

MAX_STATE_GATES = 200_000
"""Most gates in a state's circuit, once every definition is written out."""

BARRIERS_DROPPED = "The barriers in the state's circuit were dropped. They do not change the state."

_STEPS_PER_GATE = 3
_UNITARY = "The state must come from gates alone, because the circuit also undoes it."


def too_many_gates() -> str:
    return (
        f"The circuit has over {MAX_STATE_GATES:,} gates once written out, which is the limit. "
        "Start from a simpler state."
    )


def measurement_at(line: float) -> Instruction:
    """A measurement from a line of a file. Its result is never used, so it needs no bit."""
    return Instruction("measure", 1, 0, [], label=f"line {line:.0f}")


def circuit_gates(circuit: QuantumCircuit) -> tuple[Gate, ...]:
    """Gates that prepare the same state, up to a global phase, before final measurements."""
    if circuit.parameters:
        names = quoted(", ".join(parameter.name for parameter in circuit.parameters))
        raise QssError(f"The circuit has unbound parameters: {names}. Give each a value first.")
    if circuit.layout is not None:
        places = circuit.layout.final_index_layout()
        if places != list(range(len(places))):
            raise QssError(
                "The circuit was transpiled, which moved its qubits. Give it as it was before."
            )
    lowering = _Lowering()
    try:
        with progress.task("Reading the state"):
            lowering.add(circuit, range(circuit.num_qubits), 0)
    except QssError:
        raise
    except (QiskitError, ArithmeticError, TypeError, ValueError) as error:
        raise QssError(f"A gate can't be written out ({error}). Check its definition.") from error
    if count := len(lowering.measured):
        notify(
            f"The final measurements of {count} qubit{'s' * (count != 1)} were dropped from the "
            "state's circuit. The state is the one before them."
        )
    return tuple(lowering.gates)


class _Lowering:
    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.touched: set[int] = set()
        self.measured: dict[int, str | None] = {}
        self.steps = 0

    def add(self, circuit: QuantumCircuit, qubits: Sequence[int], depth: int) -> None:
        if depth > 2 * MAX_NESTING:  # Qiskit's own definitions add levels to the user's.
            raise QssError(f"Gates are nested over {MAX_NESTING} deep, the limit. Flatten them.")
        places = dict(zip(circuit.qubits, qubits, strict=True))
        for step in circuit.data:
            self.steps += 1
            if len(self.gates) > MAX_STATE_GATES or self.steps > _STEPS_PER_GATE * MAX_STATE_GATES:
                raise QssError(too_many_gates())
            on = tuple(places[qubit] for qubit in step.qubits)
            # A user's own gate may bear a standard name.
            if step.is_standard_gate() and (len(on) < 2 or step.name == "cx"):
                self.add_standard(step, on)
            elif isinstance(step.operation, Reset):
                self.check_unmeasured(on, "reset")
                if on[0] in self.touched:
                    raise QssError(f"The circuit resets qubit {on[0]} after using it. {_UNITARY}")
            elif step.name == "measure" and step.operation.definition is None:
                self.measured.update(dict.fromkeys(on, step.label))
            elif isinstance(step.operation, Barrier):
                notify(BARRIERS_DROPPED)
            elif not isinstance(step.operation, Delay):
                self.add_composite(step.operation, on, depth)

    def add_composite(self, operation: Any, on: tuple[int, ...], depth: int) -> None:
        dense_gates.check_size(operation)
        vector = dense_gates.prepared_vector(operation)
        if vector is None or not self.touched.isdisjoint(on):
            self.add(_definition(operation), on, depth + 1)
            return
        self.check_unmeasured(on, "gate")
        self.touched.update(on)
        self.steps += len(vector)
        for gate in preparation_gates(vector):
            self.gates.append(gate._replace(qubits=tuple(on[place] for place in gate.qubits)))

    def check_unmeasured(self, on: tuple[int, ...], follower: str) -> None:
        for qubit in on:
            if qubit in self.measured:
                label = self.measured[qubit]
                cause = (
                    f"A {follower} follows the measurement of qubit {qubit}. {_UNITARY} Remove "
                    "the measurement."
                )
                raise PlacedError(label, cause) if label else QssError(cause)

    def add_standard(self, step: Any, on: tuple[int, ...]) -> None:
        angles = tuple(map(float, step.params))
        if not all(map(math.isfinite, angles)):
            raise QssError(f"The circuit has {step.name}{angles}. Give finite angles.")
        self.check_unmeasured(on, "gate")
        if not on or step.name == "id":
            return
        self.touched.update(on)
        if step.name in ("cx", "rz", "u"):
            self.gates.append(Gate(step.name, on, angles))
        elif step.name in ("p", "u1"):
            self.gates.append(gates.rz(angles[0], on[0]))
        elif step.name in ("rx", "ry", "h", "x"):
            self.gates.append(getattr(gates, step.name)(*angles, on[0]))
        else:
            theta, phi, lam = gates.u_angles(step.matrix[np.newaxis])[0]
            self.gates.append(gates.u(theta, phi, lam, on[0]))


def _definition(operation: Any) -> QuantumCircuit:
    if isinstance(operation, ControlFlowOp):
        raise QssError(f"The circuit has control flow ({operation.name}). {_UNITARY} Unroll it.")
    definition = dense_gates.dense_definition(operation)
    if definition is None:
        definition = getattr(operation, "definition", None)
    return _synthesised(operation) if definition is None else definition


def _synthesised(operation: Any) -> QuantumCircuit:
    """A circuit for a Clifford, a permutation or an annotated gate, which have no definition."""
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    result = PassManager(HighLevelSynthesis(qubits_initially_zero=False)).run(alone)
    if any(step.name == operation.name and step.operation == operation for step in result.data):
        raise QssError(f"The circuit's {quoted(operation.name)} has no definition. {_UNITARY}")
    return result
