"""Backends by name, and the part of a fake device that a circuit uses."""

from __future__ import annotations

import difflib
import importlib
from typing import Any

from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator

from qss_compiler.errors import QssError
from qss_compiler.hardware.ibm import client as ibm

_SIMULATED = ("rz", "sx", "x", "rx", "id", "cz", "ecr", "cx", "rzz", "delay", "measure")


def named_backend(name: str, *, fractional: bool, account: str | None) -> BackendV2:
    """``aer``, a fake device, or a real one."""
    given, name = name, name.strip().lower()
    if name in ("aer", "aer_simulator"):
        return AerSimulator()
    if not name.startswith("fake"):
        return ibm.find_device(name, fractional=fractional, account=account)
    provider = importlib.import_module(f"{ibm.runtime().__name__}.fake_provider")
    fakes = {getattr(kind, "backend_name", ""): kind for kind in vars(provider).values()}
    if name not in fakes:
        near = ", ".join(difflib.get_close_matches(name, fakes)) or "fake_fez"
        raise QssError(f'There is no fake device "{given}". The nearest names are: {near}.')
    return _with_fractional_gates(fakes[name]()) if fractional else fakes[name]()


def _with_fractional_gates(fake: Any) -> BackendV2:
    """A Heron's snapshot holds the calibration of ``rzz`` and ``rx``, which its target lacks."""
    if "rzz" in fake.target or not getattr(fake, "props_filename", None):
        return fake
    snapshot = fake.properties()
    stated = {
        kind: {
            tuple(gate.qubits): InstructionProperties(
                duration=snapshot.gate_length(gate.gate, gate.qubits),
                error=snapshot.gate_error(gate.gate, gate.qubits),
            )
            for gate in snapshot.gates
            if gate.gate == name
        }
        for name, kind in (("rzz", RZZGate), ("rx", RXGate))
    }
    if all(stated.values()):
        for kind, properties in stated.items():
            fake.target.add_instruction(kind(Parameter("angle")), properties)
    return fake


class SubdeviceBackend(BackendV2):
    """Some of a device's qubits, renumbered from 0, with their calibration.

    Aer takes seconds to build a whole device's noise model, and would simulate every qubit that
    dynamical decoupling pads with a delay.
    """

    def __init__(self, whole: Target, qubits: list[int]) -> None:
        super().__init__(name="patch")
        index = {qubit: position for position, qubit in enumerate(qubits)}
        known = whole.qubit_properties
        self._target = Target(
            num_qubits=len(qubits),
            dt=whole.dt,
            qubit_properties=[known[qubit] for qubit in qubits] if known else None,
            **vars(whole.timing_constraints()),
        )
        for name in filter(whole.__contains__, _SIMULATED):
            kept = {
                tuple(index[qubit] for qubit in on): properties
                for on, properties in whole[name].items()
                if on is not None and all(qubit in index for qubit in on)
            }
            if kept:
                self._target.add_instruction(whole.operation_from_name(name), kept)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        return AerSimulator.from_backend(self).run(run_input, **options)
