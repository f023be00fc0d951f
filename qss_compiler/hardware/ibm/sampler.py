"""Measuring a routed circuit in given bases with qiskit-ibm-runtime's Sampler."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Measure, Parameter
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qss_compiler.hardware.execution.sampling import SYSTEM, Sampling
from qss_compiler.hardware.ibm import client as ibm
from qss_compiler.hardware.ibm.backends import SubdeviceBackend
from qss_compiler.hardware.mitigation.circuits import job_circuits
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.hardware.routing.stitching import FLAGS, READOUTS
from qss_compiler.progress import track


def sampler_options(sampling: Sampling, routed: Routed) -> tuple[dict[str, Any], list[str]]:
    """The Sampler's options, and a warning for each thing asked for that the circuit rules out."""
    options: dict[str, Any] = {"default_shots": sampling.shots}
    notes = []
    if sampling.decoupling:
        if routed.gates.span[1] and "delay" in routed.device.target:
            options["dynamical_decoupling"] = {
                "enable": True,
                "sequence_type": "XY4",
                # Otherwise every unused qubit of the device is pulsed too.
                "skip_reset_qubits": True,
            }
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


def start_job(mode: Any, circuits: list[QuantumCircuit], options: dict[str, Any]) -> Any:
    """The one way to a device, real or simulated. ``mode`` is its backend, or a batch on it."""
    pubs = [_with_an_angle(each) for each in circuits] if "twirling" in options else circuits
    return ibm.runtime().Sampler(mode=mode, options=options).run(pubs)


def _with_an_angle(circuit: QuantumCircuit) -> Any:
    """A circuit with nothing to twirl, such as a calibration, gains rz(0) as a free angle.

    Without one, the client runs its first randomization only, and fills the other shots with 0.
    """
    if any(len(item.qubits) == 2 for item in circuit.data):
        return circuit
    padded = circuit.copy_empty_like()
    padded.rz(Parameter("nothing"), circuit.data[0].qubits[0])
    return padded.compose(circuit), [0.0]


def read_counts(result: Any) -> list[dict[str, int]]:
    """Each circuit's outcomes, flags first."""
    counts = []
    for item in result:
        columns = [
            item.data[name].get_bitstrings() for name in (FLAGS, SYSTEM) if name in item.data
        ]
        counts.append(dict(sorted(Counter(map(" ".join, zip(*columns, strict=True))).items())))
    return counts


def sample_locally(
    routed: Routed, backend: BackendV2, sampling: Sampling, *, seed: int = 0
) -> list[dict[str, int]]:
    """Run on Aer or a fake device, and return the counts of each circuit."""
    options, _ = sampler_options(sampling, routed)
    circuits = job_circuits(routed, sampling)
    qubits = list(range(routed.circuit.num_qubits))
    if not isinstance(backend, AerSimulator):
        qubits = sorted({*routed.gates.active, *routed.final})
        backend = SubdeviceBackend(routed.device.target, qubits)
    # The Sampler gives all its circuits one seed, which would tie the bases' errors together.
    seeds = np.random.default_rng(seed).integers(2**31, size=len(circuits)).tolist()
    counts = []
    for circuit, own in track(zip(circuits, seeds, strict=True), "Sampling", len(seeds)):
        seeded = {**options, "simulator": {"seed_simulator": own}}
        counts += read_counts(start_job(backend, [for_aer(circuit, qubits)], seeded).result())
    return counts


def for_aer(circuit: QuantumCircuit, qubits: list[int]) -> QuantumCircuit:
    """The circuit on these qubits alone, and with ``measure``, the only readout that Aer has."""
    small = QuantumCircuit(QuantumRegister(len(qubits), "q"), *circuit.cregs)
    moved = {circuit.qubits[old]: new for old, new in zip(qubits, small.qubits, strict=True)}
    for item in circuit.data:
        operation = Measure() if item.name in READOUTS else item.operation
        small.append(operation, [moved[qubit] for qubit in item.qubits], item.clbits, copy=False)
    return small
