"""Simulation of a program's flattened gates on Qiskit Aer.

The gates go to Aer as they are, since transpiling would drop tiny angles. They go in stretches,
and the state is projected between those: a projector inside the circuit makes Aer's matrix product
states silently wrong, and one long run could be neither followed nor interrupted.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator

from qss_compiler import progress
from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.program import Measure, Program
from qss_compiler.errors import QssError, option
from qss_compiler.exporting.qiskit_circuit import append_gate, check_flat_size
from qss_compiler.gates import Gate
from qss_compiler.limits import MAX_SIMULATED_QUBITS
from qss_compiler.simulation.capacity import check_simulable
from qss_compiler.simulation.outcome import LEAST_SUCCESS, Outcome

METHODS = ("statevector", "density_matrix", "matrix_product_state", "tensor_network", "automatic")
"""Aer's methods that can run any gate and give the state back."""

_LEAST_ROUGH_SUCCESS = 1e-9
"""What rounding can leave of a probability of zero, in single precision or a density matrix."""

_STRETCH_WORK = 1 << 30
_STRETCH_GATES = (2_000, 50_000)

_DEFAULTS = {
    "method": "statevector",
    "seed_simulator": 0,
    # These two make matrix product states as exact as Aer allows.
    "matrix_product_state_truncation_threshold": 0.0,
    "mps_lapack": True,
}


@dataclass
class Clock:
    """Seconds spent in Aer, without those spent building its circuits.

    Attributes:
        run: From the call of ``AerSimulator.run`` to its result.
        core: The part of that which Aer counts as simulation, after it has read the circuit.
    """

    run: float = 0.0
    core: float = 0.0


def check_aer(program: Program, options: Mapping[str, Any] | None = None) -> None:
    """Refuse at once a program that is too large for Aer, or options that it can't run with."""
    check_flat_size(program)
    check_simulable(program)
    simulator = _simulator(options or {})
    if _is_mixed(simulator) and 2 * program.num_qubits > MAX_SIMULATED_QUBITS:
        raise QssError(
            f"{program.num_qubits} qubits are too many for a density matrix (the limit is "
            f"{MAX_SIMULATED_QUBITS // 2}). Use "
            + option("aer_method", "statevector", python='aer_options={"method": "statevector"}')
            + "."
        )
    _run(simulator, [], np.array([1, 0], dtype=complex), Clock())


def run_aer(
    program: Program, options: Mapping[str, Any] | None = None, *, clock: Clock | None = None
) -> Outcome:
    """Simulate the program's gates, with exact post-selection after each measurement.

    ``options`` are those of ``AerSimulator``, such as ``method`` and ``max_parallel_threads``.
    """
    check_aer(program, options)
    simulator = _simulator(options or {})
    vector = np.zeros(1 << program.num_qubits, dtype=complex)
    vector[0] = 1
    length = int(np.clip(_STRETCH_WORK >> program.num_qubits, *_STRETCH_GATES))
    with progress.task("Simulating on Aer", sum(count_gates(program))) as advance:
        for stretch in _stretches(program.operations(), length):
            if isinstance(stretch, Measure):
                vector.reshape(-1, 2, 1 << stretch.qubit)[:, 1] = 0
                continue
            norm = float(np.linalg.norm(vector))
            if norm**2 <= LEAST_SUCCESS:
                break
            vector /= norm
            vector = _run(simulator, stretch, vector, clock or Clock())
            vector *= norm
            advance(len(stretch))
    rough = simulator.options.precision == "single" or _is_mixed(simulator)
    least = _LEAST_ROUGH_SUCCESS if rough else LEAST_SUCCESS
    return Outcome.of(vector, program.num_system, least=least)


def _stretches(operations: Iterable[Gate | Measure], length: int) -> Iterator[list[Gate] | Measure]:
    gates: list[Gate] = []
    for operation in operations:
        if gates and (isinstance(operation, Measure) or len(gates) == length):
            yield gates
            gates = []
        if isinstance(operation, Measure):
            yield operation
        else:
            gates.append(operation)
    if gates:
        yield gates


def _simulator(options: Mapping[str, Any]) -> AerSimulator:
    # Truncation would renumber the qubits of a stretch that leaves some of them idle.
    settings = {**_DEFAULTS, **options, "enable_truncation": False}
    if settings["method"] not in METHODS:
        raise QssError(
            f"Aer's method {settings['method']!r} can't give this circuit's state. "
            f"Use one of {', '.join(METHODS)}."
        )
    if settings.get("noise_model") is not None:
        raise QssError("Verification is of the ideal gates. Leave out Aer's option noise_model.")
    try:
        return AerSimulator(**settings)
    except (QiskitError, TypeError, ValueError, AttributeError) as error:
        raise _refusal(error) from error


def _is_mixed(simulator: AerSimulator) -> bool:
    return simulator.options.method == "density_matrix"


def _run(simulator: AerSimulator, gates: list[Gate], start: np.ndarray, clock: Clock) -> np.ndarray:
    """The unit vector ``start`` after the gates."""
    circuit = QuantumCircuit(len(start).bit_length() - 1)
    mixed = _is_mixed(simulator)
    if mixed:
        circuit.set_density_matrix(np.outer(start, start.conj()))
    else:
        circuit.set_statevector(start)
    for gate in gates:
        append_gate(circuit, gate)
    if mixed:
        circuit.save_density_matrix(label="state")
    else:
        circuit.save_statevector(label="state")
    began = time.perf_counter()
    try:
        result = simulator.run(circuit, shots=1).result()
        state = np.asarray(result.data()["state"], dtype=complex)
    except (QiskitError, RuntimeError, TypeError, ValueError, AttributeError) as error:
        raise _refusal(error) from error
    clock.run += time.perf_counter() - began
    clock.core += result.results[0].time_taken
    if mixed:
        # The state is pure, so each column is a multiple of its vector.
        largest = state.diagonal().real.argmax()
        state = state[:, largest] / np.sqrt(state[largest, largest].real)
    return np.require(state, requirements=["C", "W"])


def _refusal(error: Exception) -> QssError:
    reason = str(getattr(error, "message", error)).strip().split("\n")[0].rstrip(". ")
    return QssError(
        f"Aer refused to run: {reason}. Check the Aer options (they are those of AerSimulator), or "
        f"leave them out and use {option('engine', 'fast')}."
    )
