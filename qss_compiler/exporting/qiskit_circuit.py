"""Programs and gate lists as Qiskit circuits."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError
from qss_compiler.exporting.early_stop import check_early_stop, stretches
from qss_compiler.gates import Gate
from qss_compiler.limits import MAX_FLAT_GATES


def append_gate(circuit: QuantumCircuit, gate: Gate) -> None:
    getattr(circuit, gate.name)(*gate.params, *gate.qubits)


def gates_circuit(gates: Iterable[Gate], num_qubits: int) -> QuantumCircuit:
    """A circuit of just these gates."""
    circuit = QuantumCircuit(num_qubits)
    for gate in gates:
        append_gate(circuit, gate)
    return circuit


def check_flat_size(program: Program) -> None:
    """Refuse a program that would not fit in memory as one list of gates."""
    counts = count_gates(program)
    total = counts.two_qubit + counts.one_qubit
    if total > MAX_FLAT_GATES:
        raise QssError(
            f"The circuit has {total:,} gates, too many to flatten (the limit is "
            f"{MAX_FLAT_GATES:,}). The OpenQASM formats, qss verify --engine fast and "
            "to_circuit(compiled, flatten=False) need no flattening. "
            "For a smaller circuit, widen the window or loosen the target."
        )


def empty_circuit(program: Program) -> QuantumCircuit:
    """The program's registers, ``q`` and ``flags``, with no gates."""
    circuit = QuantumCircuit(QuantumRegister(program.num_qubits, "q"))
    if program.num_measurements:
        circuit.add_register(ClassicalRegister(program.num_measurements, "flags"))
    return circuit


def flat_circuit(program: Program, *, early_stop: bool = False) -> QuantumCircuit:
    """The program as ``cx``, ``rz``, ``u`` and measurements into the register ``flags``."""
    check_flat_size(program)
    circuit = empty_circuit(program)
    if early_stop:
        check_early_stop(program)
    for bit, (gates, measure) in enumerate(stretches(program.operations())):
        guarded = early_stop and bit and gates
        with circuit.if_test((bit - 1, False)) if guarded else nullcontext():
            for gate in gates:
                append_gate(circuit, gate)
        if measure:
            circuit.measure(measure.qubit, bit)
    return circuit
