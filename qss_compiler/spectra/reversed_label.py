"""A check for the commonest slip in a problem: a state's label written from the wrong end."""

from __future__ import annotations

import re

from qss_compiler.errors import option
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.spectra.density import level_rounding
from qss_compiler.spectra.sources.choice import required_spectrum, window_weight
from qss_compiler.spectra.sources.moments import moment_spectrum

_FAR_MORE = 10
"""The factor by which the reversed label's weight must pass that of the label as given."""

_LEAST_WEIGHT = 0.01
"""Below this, the reversed label is no better a guess at what the user meant."""


def reversal_advice(problem: Problem, weight: float) -> str | None:
    """What to tell a user whose label has ``weight`` in the window, if its reverse has far more."""
    hamiltonian, state, window = problem.hamiltonian, problem.state, problem.window
    label = re.match(r"[-+01rl]{2,}(?![\w.])", state.description)
    needed = max(_FAR_MORE * weight, _LEAST_WEIGHT)
    if not label or label[0] == label[0][::-1] or needed > 1 or state.spinors() is None:
        return None
    last = state.num_qubits - 1
    gates = tuple(gate._replace(qubits=(last - gate.qubits[0],)) for gate in state.gates)
    mirrored = State(state.num_qubits, gates)
    given, turned = (moment_spectrum(hamiltonian, each) for each in (state, mirrored))
    if given is None or turned is None:
        return None
    # Two moments rule out most problems, the symmetric among them, before any spectrum is needed.
    (mean, variance, _), before = turned.cumulants, given.cumulants
    distance = max(abs(mean + hamiltonian.constant - window.center) - window.width / 2, 0)
    unlike = abs(mean - before.mean) + abs(variance**0.5 - before.variance**0.5)
    if unlike <= level_rounding(hamiltonian) or variance < needed * (variance + distance**2):
        return None
    # A file holds the spectrum of the label as given, and says nothing of its reverse.
    choice = problem.spectrum if isinstance(problem.spectrum, str) else None
    spectrum = required_spectrum(hamiltonian, mirrored, window, choice)
    found, error = window_weight(spectrum, window)
    kind = " (model estimate)" * spectrum.density(window.width, window).provenance.is_model
    if found < max(needed, 2 * error):
        return None
    other = "left" if problem.qubit_order == "right" else "right"
    return (
        f"The reversed label, {label[0][::-1]}, has weight {found:.3g}{kind} there. If your label "
        f"has qubit 0 {other}most, write it reversed, or give {option('qubit_order', other)}, "
        "which also turns any dense labels in the Hamiltonian."
    )
