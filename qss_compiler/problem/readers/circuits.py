"""Qiskit circuits as ``cx``, ``rz`` and ``u`` gates.

Each gate is replaced by its definition, unless that differs from its matrix. The transpiler is not
used on the whole circuit, because it may drop small rotations, or turn swaps into a new numbering
of the qubits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    Instruction,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import HighLevelSynthesis

from qss_compiler import gates, progress
from qss_compiler.errors import QssError
from qss_compiler.gates import Gate
from qss_compiler.limits import MAX_NESTING
from qss_compiler.problem.preparation import preparation_gates
from qss_compiler.problem.readers import dense_gates, evolutions
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notices import notify

MAX_STATE_GATES = 200_000
"""Most gates in a state's circuit, once every definition is written out."""

BARRIERS_DROPPED = "The barriers in the state's circuit were dropped. They do not change the state."

TOO_DEEP = "Gates, blocks or expressions are nested too deep. Flatten them, or write their values."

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
    if unbound := circuit.parameters and {*circuit.parameters} - _counters(circuit, 0):
        names = quoted(", ".join(sorted(parameter.name for parameter in unbound)))
        raise QssError(f"The circuit has unbound parameters: {names}. Give each a value first.")
    if circuit.layout is not None:
        places = circuit.layout.final_index_layout()
        if places != list(range(len(places))):
            raise QssError(
                "The circuit was transpiled, which moved its qubits. Give it as it was before."
            )
    lowering = _Lowering(circuit.num_qubits)
    try:
        with progress.task("Reading the state"):
            lowering.add(circuit, range(circuit.num_qubits), 0)
    except QssError:
        raise
    except RecursionError:
        raise QssError(TOO_DEEP) from None
    except (QiskitError, ArithmeticError, TypeError, ValueError) as error:
        raise QssError(f"A gate can't be written out ({error}). Check its definition.") from error
    if count := len(lowering.measured):
        notify(
            f"The final measurements of {count} qubit{'s' * (count != 1)} were dropped from the "
            "state's circuit. The state is the one before them."
        )
    if lowering.error:
        notify(evolutions.approximated(lowering.error))
    start = () if lowering.vector is None else preparation_gates(lowering.vector)
    return (*start, *lowering.gates)


def _counters(circuit: QuantumCircuit, depth: int) -> set[Any]:
    """The parameters that the circuit's loops set."""
    loops = [step.operation for step in circuit.data if step.name == "for_loop"]
    inner = (_counters(loop.blocks[0], depth + 1) for loop in loops if depth < MAX_NESTING)
    return {loop.params[1] for loop in loops}.union(*inner)


class _Lowering:
    """``gates`` act on ``vector`` if there is one, and make a state within ``error`` in norm."""

    def __init__(self, num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.vector: np.ndarray | None = None
        self.error = 0.0
        self.gates: list[Gate] = []
        self.touched: set[int] = set()
        self.measured: dict[int, str | None] = {}
        self.steps = 0

    def add(self, circuit: QuantumCircuit, qubits: Sequence[int], depth: int) -> None:
        if depth > 2 * MAX_NESTING:  # Qiskit's own definitions add levels to the user's.
            raise QssError(f"Gates are nested over {MAX_NESTING} deep, the limit. Flatten them.")
        places = dict(zip(circuit.qubits, qubits, strict=True))
        for step in circuit.data:
            self.count_step()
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
            elif isinstance(step.operation, ForLoopOp):
                self.add_loop(step.operation, on, depth)
            elif isinstance(step.operation, PauliEvolutionGate):
                self.add_evolution(step.operation, on, depth)
            elif not isinstance(step.operation, Delay):
                self.add_composite(step.operation, on, depth)

    def count_step(self) -> None:
        self.steps += 1
        if len(self.gates) > MAX_STATE_GATES or self.steps > _STEPS_PER_GATE * MAX_STATE_GATES:
            raise QssError(too_many_gates())

    def add_loop(self, loop: ForLoopOp, on: tuple[int, ...], depth: int) -> None:
        values, counter, body = loop.params
        for value in values:
            self.count_step()
            bound = {counter: value} if counter in body.parameters else {}
            self.add(body.assign_parameters(bound) if bound else body, on, depth + 1)

    def add_evolution(self, gate: PauliEvolutionGate, on: tuple[int, ...], depth: int) -> None:
        evolution = evolutions.Evolution(gate)
        if evolution.commutes:
            self.add(evolution.rotations(), on, depth + 1)
        elif evolution.suits_amplitudes(self.num_qubits):
            self.check_unmeasured(on, "gate")
            self.touched.update(on)
            before = evolutions.simulated(self.gates, self.vector, self.num_qubits)
            self.vector, self.gates = evolution.applied(before, on), []
            notify(evolutions.EXACT)
        elif gate.num_qubits <= evolutions.MAX_MATRIX_QUBITS:
            self.add(dense_gates.matrix_circuit(evolution.matrix()), on, depth + 1)
            notify(evolutions.EXACT)
        else:
            step, count, error = evolution.trotter_steps()
            start = len(self.gates)
            self.add(step, on, depth + 1)
            if start + count * (len(self.gates) - start) > MAX_STATE_GATES:
                raise QssError(evolutions.too_long(MAX_STATE_GATES))
            self.gates += self.gates[start:] * (count - 1)
            self.error += error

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
    if (definition := dense_gates.dense_definition(operation)) is not None:
        return definition
    if isinstance(operation, AnnotatedOperation) and operation.num_qubits > dense_gates.MAX_CHECKED:
        evolutions.check_not_hidden(operation)
    definition = getattr(operation, "definition", None)
    if definition is None:
        definition = _synthesised(operation)
    if (definition := dense_gates.true_to_matrix(operation, definition)) is None:
        raise QssError(f"The circuit's {quoted(operation.name)} has no definition. {_UNITARY}")
    return definition


def _synthesised(operation: Any) -> QuantumCircuit | None:
    """A circuit for a Clifford, a permutation or an annotated gate, which have no definition."""
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    result = PassManager(HighLevelSynthesis(qubits_initially_zero=False)).run(alone)
    if any(step.name == operation.name and step.operation == operation for step in result.data):
        return None
    return result
