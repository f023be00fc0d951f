"""Programs as nested Qiskit gates, which are spelled out only when something looks inside."""

from __future__ import annotations

from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import QuantumCircuit

from qss_compiler.circuits.program import Measure, Program
from qss_compiler.errors import QssError
from qss_compiler.exporting.definitions import Definition, outline
from qss_compiler.exporting.qiskit_circuit import append_gate, empty_circuit
from qss_compiler.gates import Gate, inverted


class DefinedGate(QiskitGate):
    """A definition or its inverse. Its qubits are the definition's, in ascending order."""

    def __init__(self, source: Definition, *, undo: bool = False) -> None:
        name = source.name
        if undo:
            name = name.removesuffix("_dg") if name.endswith("_dg") else f"{name}_dg"
        super().__init__(name, len(source.qubits), [])
        self._source, self._undo = source, undo

    def inverse(self, annotated: bool = False) -> QiskitGate:
        # Qiskit's own inverse would walk every repeat of every block.
        if annotated:
            return super().inverse(annotated=True)
        return DefinedGate(self._source, undo=not self._undo)

    def _define(self) -> None:
        place = {qubit: index for index, qubit in enumerate(self._source.qubits)}
        circuit = QuantumCircuit(self.num_qubits, name=self.name)
        called: dict[Definition, DefinedGate] = {}
        for item in reversed([*self._source.body]) if self._undo else self._source.body:
            qubits = tuple(place[qubit] for qubit in item.qubits)
            if isinstance(item, Gate):
                gate = item._replace(qubits=qubits)
                append_gate(circuit, inverted([gate])[0] if self._undo else gate)
            else:
                if item not in called:
                    called[item] = DefinedGate(item, undo=self._undo)
                circuit.append(called[item], qubits, copy=False)
        self.definition = circuit


def nested_circuit(program: Program) -> QuantumCircuit:
    """The program as one named gate a step, and measurements into the register ``flags``."""
    circuit = empty_circuit(program)
    definitions, steps = outline(program)
    gates = {definition: DefinedGate(definition) for definition in definitions}
    bits = iter(circuit.clbits)
    for step in steps:
        if isinstance(step, Measure):
            circuit.measure(step.qubit, next(bits))
        else:
            circuit.append(gates[step], step.qubits, copy=False)
    return circuit


def program_gate(program: Program) -> QiskitGate:
    """All of the program before its last measurement, which must be its only one."""
    steps = outline(program).steps
    if steps and isinstance(steps[-1], Measure):
        steps = steps[:-1]
    body = tuple(step for step in steps if isinstance(step, Definition))
    if len(body) < len(steps):
        raise QssError(
            "This circuit measures its ancilla in mid-circuit, so it is not one gate. Compile with "
            'method="filter" or method="measure", which measure only at the end, or use '
            "to_circuit(compiled, flatten=False)."
        )
    return DefinedGate(Definition("qss", tuple(range(program.num_qubits)), body))
