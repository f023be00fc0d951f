"""What to measure of a routed circuit, and how often."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit import ClassicalRegister, QuantumCircuit

from qss_compiler.errors import QssError
from qss_compiler.gates import h, matrix, rx
from qss_compiler.hardware.mitigation.scheme import Mitigation
from qss_compiler.hardware.routing.native import IDENTITY, one_qubit_gates
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.hardware.routing.stitching import append_native
from qss_compiler.limits import MAX_FLAT_GATES, MAX_SIMULATED_QUBITS

MAX_LOCAL_WORK = 1e13
"""Amplitude updates in a local run: some hours of one core."""

SYSTEM = "system"
TO_Z = {"X": matrix(h(0)), "Y": matrix(rx(math.pi / 2, 0)), "Z": IDENTITY}
_TWIRLS = 32
_SHOTS_A_TWIRL = 64


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How to sample.

    Attributes:
        bases: One of X, Y, Z for each system qubit, with qubit 0 rightmost.
        shots: Shots in each basis.
        decoupling: Whether idle qubits get dynamical decoupling.
        twirling: Whether to twirl the gates and measurements that allow it.
        mitigation: What else is run, each circuit with as many shots as a basis.
    """

    bases: tuple[str, ...]
    shots: int
    decoupling: bool = False
    twirling: bool = False
    mitigation: Mitigation | None = None

    @property
    def noise_factors(self) -> list[int]:
        """For each circuit of the job, how many times over it runs the routed gates."""
        return self.mitigation.circuit_factors if self.mitigation else [1] * len(self.bases)

    @property
    def twirls(self) -> int:
        """Random circuits for each basis. They share its shots equally, rounded up."""
        most = min(_TWIRLS, math.ceil(self.shots / _SHOTS_A_TWIRL)) if self.twirling else 1
        return next((n for n in range(most, most // 2, -1) if self.shots % n == 0), most)

    @property
    def executions(self) -> int:
        return len(self.noise_factors) * self.twirls * math.ceil(self.shots / self.twirls)


def measured_circuits(
    routed: Routed, bases: Sequence[str], body: QuantumCircuit | None = None
) -> list[QuantumCircuit]:
    """The routed circuit, or ``body`` in its place, with each basis read into ``system``."""
    circuits = []
    for basis in bases:
        if len(basis) != routed.num_system or basis.strip("XYZ"):
            raise QssError(f'The basis "{basis}" is not {routed.num_system} of X, Y and Z.')
        circuit = (routed.circuit if body is None else body).copy()
        register = ClassicalRegister(routed.num_system, SYSTEM)
        circuit.add_register(register)
        for letter, qubit in zip(reversed(basis), routed.system, strict=True):
            for gate in one_qubit_gates(TO_Z[letter], qubit, routed.device):
                append_native(circuit, gate)
        circuit.measure(routed.system, register)
        circuits.append(circuit)
    return circuits


def check_local_size(routed: Routed, sampling: Sampling) -> None:
    """Refuse a simulation that would not fit in memory, or would run for many hours."""
    qubits, gates = len({*routed.gates.active, *routed.system}), routed.gates.tally.total()
    # Noise needs a density matrix or a run for each shot, and a measurement midway needs the runs.
    runs = 1 if routed.device.noiseless else min(sampling.shots, sampling.twirls << qubits)
    runs = sampling.shots if routed.gates.measures_midway else runs
    work = sum(sampling.noise_factors) * runs * gates << qubits
    gates *= max(sampling.noise_factors)
    if qubits > MAX_SIMULATED_QUBITS or gates > MAX_FLAT_GATES or work > MAX_LOCAL_WORK:
        raise QssError(
            f"Sampling {gates:,} gates on {qubits} qubits is too much to simulate on "
            f"{routed.device.name}. Use fewer shots or a smaller circuit, or run qss verify."
        )
