"""Whether a run can show anything, judged from the device's calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.routing.native import NativeGates
from qss_compiler.hardware.routing.router import Routed
from qss_compiler.hardware.routing.stitching import READOUTS
from qss_compiler.planning.noise.diffusion import StageNoise
from qss_compiler.planning.noise.reported import accepted_shots, diffusion_for
from qss_compiler.storage.compiled import Compiled

NO_SIGNAL = 0.03
"""A share of good shots that is lost in the sampling error of some thousands of shots."""

WEAK_SIGNAL = 0.3

CLEAR_GAIN = 0.1
"""A rise of the weight in the window that is well beyond the forecast's error."""

_SIMULATED_QUBITS = 14
"""Up to this size the energy with no noise is simulated, and beyond it taken from the spectrum."""

_JOB_SECONDS = 2.0
"""A rough allowance for loading a job into the control electronics."""


@dataclass(frozen=True)
class Forecast:
    """A model in which errors are independent. Crosstalk and drift are left out.

    Attributes:
        error_free: The chance that no gate or readout fails, the system's readout included.
        idle_survival: The chance that no qubit relaxes or dephases while it waits.
        acceptance: The share of shots that pass post-selection.
        signal: The share of those that had no error of either kind.
        weight: Their weight in the window, where psi's spectrum is known.
        energy: Their mean energy, likewise.
        baseline: The weight that psi or pure noise has there, whichever is more.
    """

    error_free: float
    idle_survival: float
    acceptance: float
    signal: float
    weight: float | None = None
    energy: float | None = None
    baseline: float = 0.0

    @property
    def gathers(self) -> bool:
        """Whether the weight clearly rises. It can even if few shots are free of errors."""
        gain = CLEAR_GAIN * min(1.0, 2 * (1 - self.baseline))
        return self.weight is not None and self.weight >= self.baseline + gain

    @property
    def verdict(self) -> Literal["none", "weak", "good"]:
        if self.signal < NO_SIGNAL and not self.gathers:
            return "none"
        return "weak" if self.signal < WEAK_SIGNAL else "good"


def forecast(routed: Routed, success_probability: float) -> Forecast | None:
    """From error counts alone: any error makes all flags random.

    It is None for a backend that is noisy but states no error rates.
    """
    device, gates = routed.device, routed.gates
    if device.noiseless:
        return Forecast(1.0, 1.0, success_probability, 1.0)
    if not device.calibrated:
        return None
    loss = gates.loss + sum(device.loss("measure", (qubit,)) for qubit in routed.system)
    idle = gates.idle_loss
    clean = math.exp(-loss - idle)
    acceptance = clean * success_probability + (1 - clean) * 0.5**gates.num_flags
    signal = clean * success_probability / acceptance if acceptance else 0.0
    return Forecast(math.exp(-loss), math.exp(-idle), acceptance, signal)


def full_forecast(compiled: Compiled, routed: Routed) -> Forecast | None:
    """With the weight and the energy, where the circuit's stages and psi's spectrum are known."""
    predicted = compiled.report.get("predicted")
    small = compiled.problem.num_qubits <= _SIMULATED_QUBITS
    outcome = ideal_outcome(compiled.program) if small or not predicted else None
    success = outcome.success_probability if outcome else 1.0
    success = predicted["success_probability"] if predicted else success
    counted = forecast(routed, success)
    if counted is None or not routed.gates.num_flags or not (model := diffusion_for(compiled)):
        return counted
    energy = ideal_value(compiled.problem.hamiltonian, outcome) if outcome else None
    shots = accepted_shots(model, compiled.report, stage_noise(routed), energy)
    clean = counted.error_free * counted.idle_survival * success
    return replace(
        counted,
        acceptance=float(shots.share),
        signal=min(clean / float(shots.share), 1.0),
        weight=float(shots.weight),
        energy=float(shots.energy),
        baseline=max(model.mixed_weight, float(model.start @ model.inside)),
    )


def stage_noise(routed: Routed) -> list[StageNoise]:
    """The errors up to each flag, and then after the last."""
    device, gates = routed.device, routed.gates
    # An error rate is an average infidelity, which is d / (d + 1) of the chance of a Pauli error.
    errors = sum(
        count * device.loss(name, qubits) * (1 + 0.5 ** len(qubits))
        for (name, qubits), count in gates.tally.items()
        if name not in READOUTS
    )
    sizes = [0]
    for item in gates.items:
        if isinstance(item, NativeGates):
            sizes[-1] += len(item.body)
        elif item.name in READOUTS:
            sizes.append(0)
        else:
            sizes[-1] += 1
    # The system also waits for the last flag to be read.
    last = max((device.duration(*flag[:2]) for flag in gates.flags[-1:]), default=0.0)
    waiting = gates.idle_loss + last * sum(map(device.idle_rate, routed.system))
    ends = np.maximum.accumulate([0.0, *gates.milestones])
    shares = np.array(sizes) / max(sum(sizes), 1), np.diff(ends) / (ends[-1] or 1)
    flags = [*((device.error(*flag[:2]), 0.5) for flag in gates.flags), (0.0, 1.0)]
    rows = zip((errors * shares[0]).tolist(), (waiting * shares[1]).tolist(), flags, strict=True)
    borrows = not set(gates.active) <= set(routed.final)
    return [StageNoise(in_gates, idle, *flag, borrows) for in_gates, idle, flag in rows]


def qpu_seconds(routed: Routed, executions: int, rep_delay: float) -> float | None:
    """Roughly how long a job holds the QPU, or None if the backend states no durations."""
    readout = max(routed.device.duration("measure", (qubit,)) for qubit in routed.system)
    shot = routed.gates.span[1] + readout
    return _JOB_SECONDS + executions * (shot + rep_delay) if shot else None
