"""A nearby request that a device can run, for one that it can't."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qss_compiler.circuits.counts import count_gates
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import QssError, option, options
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.forecast import forecast
from qss_compiler.hardware.routing.router import route
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import make_plan
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.progress import task
from qss_compiler.result_types import Suggestion

WORKABLE_SIGNAL = 0.06
"""Twice the signal that is refused, so that a suggestion outlasts the next calibration."""

_LEAKAGES = (0.1, 0.3)
_GROWTH = 1.5
_MOST_WIDTHS = 6


def shorter_filter_text() -> str:
    return (
        f"A larger {option('width')}, {option('resolution')} or {option('trotter_error')} makes "
        "the circuit shorter."
    )


def workable_request(problem: Problem, device: Device, seed: int) -> Suggestion | None:
    """Options for the narrowest window found, about the same centre, that leaves a signal.

    Each candidate is planned, built and routed just as ``qss compile`` would. They bound only the
    leakage and use no amplification, which gives the shortest circuits.
    """
    with task("Looking for a circuit that fits the device"):
        try:
            if _signal(_shortest_filter(problem), 1.0, device, seed)[0] < WORKABLE_SIGNAL:
                return None
            density = estimate_spectrum(problem, p_star=None).density
        except QssError:
            return None
        window = problem.window
        widths = [window.width]
        while density.weight(Window(window.center, widths[-1])) < 1 - _LEAKAGES[0]:
            widths.append(float(f"{widths[-1] * _GROWTH:.2g}"))
        for leakage in _LEAKAGES:
            # A filter that does not even halve the leakage shows nothing.
            useful = [
                w for w in widths if density.weight(Window(window.center, w)) < 1 - 2 * leakage
            ]
            found = None
            for width in useful[::-1][:_MOST_WIDTHS]:
                wider = replace(problem, window=Window(window.center, width))
                if (tried := _tried(wider, leakage, device, seed)) is None:
                    continue
                found = tried if tried["signal"] >= WORKABLE_SIGNAL else found
                # The next window is narrower, and so its circuit is longer.
                if tried["signal"] < (1.5 * WORKABLE_SIGNAL if found else WORKABLE_SIGNAL**2):
                    break
            if found:
                return found
    return None


def advice_text(suggestion: Suggestion | None) -> str:
    if suggestion is None:
        return (
            "No wider window or looser target was found that would leave one. Use a smaller "
            "system, or a device with lower error rates."
        )
    flags = options(suggestion["options"])
    return (
        f"Compiling with {flags} and no other target gives {suggestion['two_qubit']:,} gates and "
        f"a share of {suggestion['signal']:.2g}."
    )


def _tried(problem: Problem, leakage: float, device: Device, seed: int) -> Suggestion | None:
    try:
        plan = make_plan(problem, Options(method="measure", leakage=leakage))
        success = plan.predicted.success_probability if plan.predicted else 1.0
        signal, two_qubit = _signal(assemble(problem, plan), success, device, seed)
    except QssError:
        return None
    asked: dict[str, float | str] = {
        "width": problem.window.width,
        "leakage": leakage,
        "method": "measure",
    }
    return {"options": asked, "two_qubit": two_qubit, "signal": signal}


def _signal(program: Program, success: float, device: Device, seed: int) -> tuple[float, int]:
    """The forecast signal and the routed two-qubit gates. A hopeless circuit is not routed."""
    fewest = count_gates(program).two_qubit // (2 if device.fractional else 1)
    least_loss = 0.0 if device.all_to_all else min(loss for loss, _ in device.couplers.values())
    if 2 * np.exp(-fewest * least_loss) < WORKABLE_SIGNAL:
        return 0.0, fewest
    routed = route(program, device, seed=seed)
    outlook = forecast(routed, success)
    return outlook.signal if outlook else 0.0, routed.two_qubit


def _shortest_filter(problem: Problem) -> Program:
    """One pair of one-step blocks. If that leaves no signal, nothing will."""
    size, hamiltonian = problem.num_qubits, problem.hamiltonian
    block = evolution(hamiltonian).block(
        ProductFormula(2, 1, "direction"), 1 / (hamiltonian.one_norm or 1)
    )
    prepare = Block("prepare", "state_preparation", problem.state.gates)
    sequence = GqspSequence("energy_filter", block, size, np.ones((3, 3)))
    return Program(size + 1, size, (prepare, sequence, Measure(size)))
