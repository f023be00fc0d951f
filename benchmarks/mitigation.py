"""How much of the energy's bias mitigation removes, on three fake Herons."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

from benchmarks.harness import table
from qss_compiler import api
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block, Measure, Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.gates import h, rz
from qss_compiler.hardware.backends import find_backend
from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.execution.request import Request, prepare
from qss_compiler.hardware.execution.statistics import estimate
from qss_compiler.hardware.ibm.backends import SubdeviceBackend
from qss_compiler.hardware.ibm.sampler import for_aer
from qss_compiler.hardware.mitigation.circuits import job_circuits
from qss_compiler.hardware.mitigation.estimates import mitigated
from qss_compiler.problem.problem import Problem
from qss_compiler.storage.compiled import Compiled

DEVICES = ("fake_boston", "fake_fez", "fake_torino")
SHOTS = 100_000
CASES = (
    ("ising:4", "r", -3, [(0.2, 1), (0.4, 2)]),
    ("xxz:4,chain", "neel", -5, [(0.15, 1), (0.3, 2)]),
    ("ising:5,chain", "r", -3, [(0.2, 1), (0.4, 2)]),
)


def chain(problem: Problem, stages: list[tuple[float, int]]) -> Compiled:
    """Multiply by cos((E - center) t) for each (t, Trotter steps), with a flag for each."""
    size = problem.num_qubits
    steps: list[Block | Measure] = [Block("prepare", "state_preparation", problem.state.gates)]
    for time, count in stages:
        closing = rz(-2 * time * problem.window.center, size), h(size)
        steps += [
            Block("open", "ancilla_rotation", (h(size),)),
            evolution(problem.hamiltonian).block(ProductFormula(2, count, "direction"), 2 * time),
            Block("close", "ancilla_rotation", closing),
            Measure(size),
        ]
    return Compiled(problem, Program(size + 1, size, tuple(steps)), {})


def exact_distributions(request: Request) -> list[dict[str, float]]:
    """The chance of each outcome of each of a job's circuits, under Aer's model of the device."""
    routed = request.routed
    qubits = sorted({*routed.gates.active, *routed.final})
    patch = SubdeviceBackend(routed.device.target, qubits)
    simulator = AerSimulator.from_backend(patch, method="density_matrix")
    misread = [patch.target["measure"][(qubit,)].error for qubit in range(len(qubits))]
    return [
        _distribution(for_aer(circuit, qubits), simulator, misread)
        for circuit in job_circuits(routed, request.sampling)
    ]


def _distribution(
    circuit: QuantumCircuit, simulator: AerSimulator, misread: list[float]
) -> dict[str, float]:
    """One density matrix for each outcome of the mid-circuit flags, which become projectors."""
    last = {qubit: index for index, step in enumerate(circuit.data) for qubit in step.qubits}
    read, midway = {}, []
    for index, step in enumerate(circuit.data):
        if step.name == "measure":
            bit = circuit.find_bit(step.clbits[0]).index
            read[bit] = circuit.find_bit(step.qubits[0]).index
            midway += [bit] * (last[step.qubits[0]] > index)
    outcomes = np.zeros((2,) * len(read))
    states = np.arange(1 << circuit.num_qubits)
    branches = []
    settings = [
        dict(zip(midway, v, strict=True)) for v in itertools.product((0, 1), repeat=len(midway))
    ]
    for fixed in settings:
        branches.append(branch := QuantumCircuit(*circuit.qregs))
        for step in circuit.data:
            if step.name != "measure":
                branch.append(step, copy=False)
            elif (bit := circuit.find_bit(step.clbits[0]).index) in fixed:
                projector = np.diag(np.arange(2) == fixed[bit]).astype(float)
                branch.append(UnitaryGate(projector, check_input=False), step.qubits)
        branch.save_density_matrix()
    result = simulator.run(branches, shots=1).result()
    for number, fixed in enumerate(settings):
        chances = np.asarray(result.data(number)["density_matrix"]).diagonal().real
        place = tuple(fixed.get(bit, states >> read[bit] & 1) for bit in range(len(read)))
        np.add.at(outcomes, place, chances)
    for bit, qubit in read.items():
        outcomes = (1 - misread[qubit]) * outcomes + misread[qubit] * np.flip(outcomes, bit)
    ends = np.cumsum([register.size for register in circuit.cregs])[:-1]
    return {
        " ".join("".join(map(str, part[::-1])) for part in np.split(np.array(bits), ends)): chance
        for bits, chance in np.ndenumerate(outcomes.clip(0))
    }


def rows() -> Iterator[tuple]:
    backends = [find_backend(name) for name in DEVICES]
    for model, state, center, stages in CASES:
        compiled = chain(api.make_problem(model, state, center=center, width=3), stages)
        energy = compiled.problem.hamiltonian
        ideal = ideal_value(energy, ideal_outcome(compiled.program))
        for backend in backends:
            request = prepare(
                compiled, backend, shots=SHOTS, observables={"H": energy}, mitigate=True
            )
            bases, scheme = request.sampling.bases, request.sampling.mitigation
            counts = [
                {outcome: SHOTS * chance for outcome, chance in each.items()}
                for each in exact_distributions(request)
            ]
            raw = estimate(energy, bases, counts[: len(bases)])
            found = mitigated(energy, bases, scheme, counts)
            before, after = raw.value - ideal, found.value - ideal
            figures = ideal, before, after, raw.standard_error, found.standard_error
            yield (
                model,
                backend.name,
                request.routed.two_qubit,
                *(round(figure, 3) for figure in figures),
                f"{1 - abs(after / before):.0%}",
            )


def main() -> None:
    table(
        f"The energy's bias (simulated, exactly), and standard errors at {SHOTS:,} shots",
        [
            "Model",
            "Device",
            "CZ",
            "Ideal",
            "Raw bias",
            "Mitigated bias",
            "Raw error",
            "Mitigated error",
            "Bias removed",
        ],
        rows(),
    )


if __name__ == "__main__":
    main()
