"""Whether a run can show anything, judged from the device's calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from qss_compiler.hardware.routing.router import Routed

NO_SIGNAL = 0.03
"""A share of good shots that is lost in the sampling error of some thousands of shots."""

WEAK_SIGNAL = 0.3

_JOB_SECONDS = 2.0
"""A rough allowance for loading a job into the control electronics."""


@dataclass(frozen=True)
class Forecast:
    """A model in which errors are independent, and any one of them makes a shot's bits random.

    Many errors do less harm than that, and crosstalk and drift are left out.

    Attributes:
        error_free: The chance that no gate or readout fails, the system's readout included.
        idle_survival: The chance that no qubit relaxes or dephases while it waits.
        acceptance: The share of shots that pass post-selection.
        signal: The share of those that had no error of either kind.
    """

    error_free: float
    idle_survival: float
    acceptance: float
    signal: float

    @property
    def verdict(self) -> Literal["none", "weak", "good"]:
        return (
            "none" if self.signal < NO_SIGNAL else "weak" if self.signal < WEAK_SIGNAL else "good"
        )


def forecast(routed: Routed, success_probability: float) -> Forecast | None:
    """The forecast, or None for a backend that is noisy but states no error rates."""
    device, gates = routed.device, routed.gates
    if device.noiseless:
        return Forecast(1.0, 1.0, success_probability, 1.0)
    if not device.calibrated:
        return None
    loss = math.fsum(count * device.loss(*key) for key, count in gates.tally.items())
    loss += sum(device.loss("measure", (qubit,)) for qubit in routed.system)
    # Relaxation during a gate or a readout is already part of its error rate.
    last_readouts = [device.duration(*key) for key in gates.tally if key[0] == "measure"]
    span = gates.span[1] - max(last_readouts, default=0.0)
    waiting = dict.fromkeys(gates.active, span)
    for (name, qubits), count in gates.tally.items():
        for qubit in qubits:
            waiting[qubit] -= (count - (name == "measure")) * device.duration(name, qubits)
    idle = sum(max(seconds, 0) * device.idle_rate(qubit) for qubit, seconds in waiting.items())
    clean = math.exp(-loss - idle)
    acceptance = clean * success_probability + (1 - clean) * 0.5**gates.num_flags
    signal = clean * success_probability / acceptance if acceptance else 0.0
    return Forecast(math.exp(-loss), math.exp(-idle), acceptance, signal)


def qpu_seconds(routed: Routed, executions: int, rep_delay: float) -> float | None:
    """Roughly how long a job holds the QPU, or None if the backend states no durations."""
    readout = max(routed.device.duration("measure", (qubit,)) for qubit in routed.system)
    shot = routed.gates.span[1] + readout
    return _JOB_SECONDS + executions * (shot + rep_delay) if shot else None
