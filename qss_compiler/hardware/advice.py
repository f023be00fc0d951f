"""What planning for the device would give, for a circuit that noise leaves little of."""

from __future__ import annotations

from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option, options
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.tuning import tuned
from qss_compiler.planning.options import Options
from qss_compiler.problem.problem import Problem
from qss_compiler.result_types import Suggestion

_HOPELESS_LOSS = 1.5
"""With this many gate errors in the smallest block before routing, no chain gathers weight."""

_KEPT = 8
_known: dict[tuple[Problem, str, bool, int], Suggestion | None] = {}
"""The latest answers. A folder is often compiled and then submitted by one process."""


def shorter_filter_text() -> str:
    return (
        f"A larger {option('width')}, {option('resolution')} or {option('trotter_error')} makes "
        "the circuit shorter."
    )


def workable_request(problem: Problem, device: Device, seed: int) -> Suggestion | None:
    """What ``optimize="device"`` gives with no other option, unless that shows nothing either."""
    key = problem, device.calibration_digest, device.fractional, seed
    if key not in _known:
        if len(_known) >= _KEPT:
            del _known[next(iter(_known))]
        _known[key] = _tried(problem, device, seed)
    return _known[key]


def advice_text(suggestion: Suggestion | None) -> str:
    if suggestion is None:
        return (
            "No circuit was found that would do better. Use a wider window, a smaller system, or "
            "a device with lower error rates."
        )
    weight = suggestion.get("weight")
    return (
        f"Compiling with {options(suggestion['options'])} and no other target gives "
        f"{suggestion['two_qubit']:,} gates and a share of {suggestion['signal']:.2g}"
        + (f", with a forecast weight of {weight:.2f} in the window." if weight else ".")
    )


def _tried(problem: Problem, device: Device, seed: int) -> Suggestion | None:
    asked = Options(optimize="device")
    losses = sorted(loss for loss, _ in device.couplers.values()) or [0.0]
    gates = evolution(problem.hamiltonian).two_qubit(asked.smallest_formula)
    if gates / (1 + device.fractional) * losses[len(losses) // 4] > _HOPELESS_LOSS:
        return None
    try:
        _, routed, outlook = tuned(problem, asked, device, seed)
    except QssError:
        return None
    if not outlook.gathers:
        return None
    return {
        "options": {"optimize": "device"},
        "two_qubit": routed.two_qubit,
        "signal": outlook.signal,
        "weight": outlook.weight or 0.0,
    }
