"""The example that fits today's hardware, under a fake Heron's noise. Draws docs/hardware.png."""

from __future__ import annotations

import tomllib
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator

from benchmarks.harness import table
from qss_compiler import api
from qss_compiler.engine.statevector import state_vector
from qss_compiler.hardware.backends import find_backend
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.ibm.backends import SubdeviceBackend
from qss_compiler.hardware.routing.router import Routed, route
from qss_compiler.plots.figures import saved_figure
from qss_compiler.simulation.fast import run_fast
from qss_compiler.storage.compiled import Compiled

ROOT = Path(__file__).resolve().parents[1]
BINS_IN_WINDOW = 2


def example() -> tuple[Compiled, Routed]:
    settings = tomllib.loads((ROOT / "circuits" / "hardware.toml").read_text())
    device = Device.of(find_backend(settings.pop("backend")))
    keys = ("hamiltonian", "state", "center", "width")
    compiled = api.compile(api.make_problem(**{key: settings.pop(key) for key in keys}), **settings)
    return compiled, route(compiled.program, device)


def noisy_state(routed: Routed, *, idling: bool) -> tuple[np.ndarray, float]:
    """The system's density matrix in the accepted shots, and their share. Nothing is sampled.

    The noise is Aer's model of the gates and of the flag's readout. With ``idling``, qubits also
    relax while they wait, which a plain run on a fake device leaves out.
    """
    qubits = routed.gates.active
    patch = SubdeviceBackend(routed.device.target, qubits)
    small = routed.renumbered(qubits, Device.of(patch))
    assert small.gates.num_flags == 1, "The example has one measurement, at the end."
    flag = small.final[small.num_system]
    circuit = QuantumCircuit(len(qubits))
    for item in small.circuit.data:
        if item.name != "measure":
            circuit.append(item.operation, [small.circuit.find_bit(q).index for q in item.qubits])
    if idling:
        passes = [ALAPScheduleAnalysis(target=patch.target), PadDelay(target=patch.target)]
        circuit = PassManager(passes).run(circuit)
    circuit.save_density_matrix([*small.system, flag])
    simulator = AerSimulator.from_backend(patch, method="density_matrix")
    both = np.asarray(simulator.run(circuit, shots=1).result().data()["density_matrix"])
    size, misread = 1 << small.num_system, small.device.error("measure", (flag,))
    kept = (1 - misread) * both[:size, :size] + misread * both[size:, size:]
    return kept / np.trace(kept).real, float(np.trace(kept).real)


def distributions(
    compiled: Compiled, routed: Routed
) -> tuple[np.ndarray, dict[str, tuple[np.ndarray, float]]]:
    """The energy levels and, for each case, their weights and the share of shots accepted."""
    hamiltonian, name = compiled.problem.hamiltonian, routed.device.name
    terms = [*hamiltonian.terms, ("", (), hamiltonian.constant)]
    matrix = SparsePauliOp.from_sparse_list(terms, hamiltonian.num_qubits).to_matrix()
    energies, vectors = np.linalg.eigh(matrix)
    start, ideal = state_vector(compiled.problem.state), run_fast(compiled.program)
    states = {
        "Initial state": (np.outer(start, start.conj()), 1.0),
        "No noise": (np.outer(ideal.state, ideal.state.conj()), ideal.success_probability),
        f"{name}: gate and readout noise": noisy_state(routed, idling=False),
        f"{name}: idle relaxation too": noisy_state(routed, idling=True),
        "Pure noise": (np.eye(len(start)) / len(start), 0.5),
    }
    return energies, {
        label: (np.diag(vectors.conj().T @ state @ vectors).real, accepted)
        for label, (state, accepted) in states.items()
    }


def main() -> None:
    compiled, routed = example()
    window = compiled.problem.window
    energies, cases = distributions(compiled, routed)
    inside = window.contains(energies)
    table(
        f"circuits/hardware.toml: {routed.two_qubit} two-qubit gates (simulated, exactly)",
        ["Case", "Weight in the window", "Mean energy", "Shots accepted"],
        [
            (k, float(w[inside].sum()), round(float(w @ energies), 3), p)
            for k, (w, p) in cases.items()
        ],
    )
    step = window.width / BINS_IN_WINDOW
    bins = np.floor((energies - window.low) / step).astype(int)
    centres = window.low + step * (np.arange(bins.min(), bins.max() + 1) + 0.5)
    colours = ("0.6", "#56b4e9", "#e69f00", "#d55e00")
    with saved_figure(ROOT / "docs" / "hardware.png", (7.5, 3.8)) as figure:
        axes = figure.subplots()
        axes.axvspan(window.low, window.high, color="#009e73", alpha=0.12, lw=0)
        axes.text(window.center, 0.97, "window", ha="center", transform=axes.get_xaxis_transform())
        for index, (colour, (label, (weights, _))) in enumerate(
            zip(colours, cases.items(), strict=False)
        ):
            heights = np.bincount(bins - bins.min(), weights)
            label = f"{label} ({weights[inside].sum():.0%})"
            axes.bar(
                centres + (index - 1.5) * step / 5, heights, step / 5, color=colour, label=label
            )
        axes.margins(y=0.1)
        axes.set(xlabel=f"Energy, in bins of {step:g}", ylabel="Weight after post-selection")
        axes.legend(title="Simulated (weight in the window)", frameon=False, alignment="left")


if __name__ == "__main__":
    main()
