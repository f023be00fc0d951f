"""Measuring a routed circuit in given bases with qiskit-ibm-runtime's Sampler."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qss_compiler.errors import QssError
from qss_compiler.gates import h, matrix, rx
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.ibm import client as ibm
from qss_compiler.hardware.ibm.backends import SubdeviceBackend
from qss_compiler.hardware.routing.native import IDENTITY, one_qubit_gates
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.hardware.routing.stitching import FLAGS, append_native
from qss_compiler.limits import MAX_FLAT_GATES, MAX_SIMULATED_QUBITS
from qss_compiler.progress import track

MAX_LOCAL_WORK = 1e13
"""Amplitude updates in a local run: some hours of one core."""

_SYSTEM = "system"
_TO_Z = {"X": matrix(h(0)), "Y": matrix(rx(math.pi / 2, 0)), "Z": IDENTITY}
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
    """

    bases: tuple[str, ...]
    shots: int
    decoupling: bool = False
    twirling: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.shots, int) or self.shots < 1:
            raise QssError(f"The number of shots is {self.shots}. Give a whole number above 0.")

    @property
    def twirls(self) -> int:
        """Random circuits for each basis. They share its shots equally, rounded up."""
        most = min(_TWIRLS, math.ceil(self.shots / _SHOTS_A_TWIRL)) if self.twirling else 1
        return next((n for n in range(most, most // 2, -1) if self.shots % n == 0), most)

    @property
    def executions(self) -> int:
        return len(self.bases) * self.twirls * math.ceil(self.shots / self.twirls)


def sampler_options(sampling: Sampling, routed: Routed) -> tuple[dict[str, Any], list[str]]:
    """The Sampler's options, and a warning for each thing asked for that the circuit rules out."""
    options: dict[str, Any] = {"default_shots": sampling.shots}
    notes = []
    if sampling.decoupling:
        if routed.gates.span[1] and "delay" in routed.device.target:
            options["dynamical_decoupling"] = {"enable": True, "sequence_type": "XY4"}
        else:
            notes.append(f"No dynamical decoupling: {routed.device.name} has no gate timings.")
    if sampling.twirling:
        gates, measures = not routed.device.fractional, not routed.gates.measures_midway
        if not gates:
            notes.append("Gates are not twirled: fractional gates don't allow it.")
        if not measures:
            notes.append("Measurements are not twirled: mid-circuit measurement doesn't allow it.")
        options["twirling"] = {
            "enable_gates": gates,
            "enable_measure": measures,
            "num_randomizations": sampling.twirls,
        }
    return options, notes


def measured_circuits(routed: Routed, bases: Sequence[str]) -> list[QuantumCircuit]:
    """The routed circuit once for each basis, with the system read into ``system``."""
    circuits = []
    for basis in bases:
        if len(basis) != routed.num_system or basis.strip("XYZ"):
            raise QssError(f'The basis "{basis}" is not {routed.num_system} of X, Y and Z.')
        circuit = routed.circuit.copy()
        register = ClassicalRegister(routed.num_system, _SYSTEM)
        circuit.add_register(register)
        for letter, qubit in zip(reversed(basis), routed.system, strict=True):
            for gate in one_qubit_gates(_TO_Z[letter], qubit, routed.device):
                append_native(circuit, gate)
        circuit.measure(routed.system, register)
        circuits.append(circuit)
    return circuits


def start_job(backend: BackendV2, circuits: list[QuantumCircuit], options: dict[str, Any]) -> Any:
    """The one way to a device, real or simulated."""
    return ibm.runtime().Sampler(mode=backend, options=options).run(circuits)


def read_counts(result: Any) -> list[dict[str, int]]:
    """Each circuit's outcomes, flags first."""
    counts = []
    for item in result:
        columns = [
            item.data[name].get_bitstrings() for name in (FLAGS, _SYSTEM) if name in item.data
        ]
        counts.append(dict(sorted(Counter(map(" ".join, zip(*columns, strict=True))).items())))
    return counts


def sample_locally(
    routed: Routed, backend: BackendV2, sampling: Sampling, *, seed: int = 0
) -> list[dict[str, int]]:
    """Run on Aer or a fake device, and return the counts for each basis."""
    check_local_size(routed, sampling)
    options, _ = sampler_options(sampling, routed)
    if not isinstance(backend, AerSimulator):
        qubits = sorted({*routed.gates.active, *routed.final})
        backend = SubdeviceBackend(routed.device.target, qubits)
        routed = routed.renumbered(qubits, Device.of(backend, fractional=routed.device.fractional))
    # The Sampler gives all its circuits one seed, which would tie the bases' errors together.
    seeds = np.random.default_rng(seed).integers(2**31, size=len(sampling.bases)).tolist()
    counts = []
    for basis, own in track(zip(sampling.bases, seeds, strict=True), "Sampling", len(seeds)):
        seeded = {**options, "simulator": {"seed_simulator": own}}
        counts += read_counts(
            start_job(backend, measured_circuits(routed, [basis]), seeded).result()
        )
    return counts


def check_local_size(routed: Routed, sampling: Sampling) -> None:
    """Refuse a simulation that would not fit in memory, or would run for many hours."""
    qubits, gates = len({*routed.gates.active, *routed.system}), routed.gates.tally.total()
    # Noise needs a density matrix or a run for each shot, and a measurement midway needs the runs.
    runs = 1 if routed.device.noiseless else min(sampling.shots, sampling.twirls << qubits)
    runs = sampling.shots if routed.gates.measures_midway else runs
    work = len(sampling.bases) * runs * gates << qubits
    if qubits > MAX_SIMULATED_QUBITS or gates > MAX_FLAT_GATES or work > MAX_LOCAL_WORK:
        raise QssError(
            f"Sampling {gates:,} gates on {qubits} qubits is too much to simulate on "
            f"{routed.device.name}. Use fewer shots or a smaller circuit, or run qss verify."
        )
