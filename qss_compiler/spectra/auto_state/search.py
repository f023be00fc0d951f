"""A product state with much of its weight in a window."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import optimize, special

from qss_compiler import progress
from qss_compiler.engine.statevector import state_vector
from qss_compiler.errors import QssError, option
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.readers.product_states import product_state
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.spectra.auto_state.model import ProductModel
from qss_compiler.spectra.density import LEVEL_ROUNDING, energy_text
from qss_compiler.spectra.eigenbasis import EXACT_QUBITS, Eigenbasis, eigenbasis
from qss_compiler.spectra.operators import product_cost
from qss_compiler.spectra.sources.choice import best_spectrum, window_weight
from qss_compiler.spectra.sources.statevector import state_spectrum, vectors_fit

SLACK = 0.02
"""A more regular state wins if its weight is within this fraction of the best."""

MODEL_WORK = 4e7
CHECK_WORK = 2e9
"""Factors in all the model's evaluations, and the most work for one Lanczos run on a finalist."""

_BORNE_OUT = 0.8
"""A finalist with this much of the weight that the model gave it needs no rival."""

_STARTS = 8
_FINALISTS = 3
_LABELS = {
    "0,0": "0",
    "pi,0": "1",
    "pi/2,0": "+",
    "pi/2,pi": "-",
    "pi/2,pi/2": "r",
    "pi/2,-pi/2": "l",
}
_QUARTERS = {0: "0", 1: "pi/2", 2: "pi", -1: "-pi/2", -2: "pi"}


def best_product_state(
    hamiltonian: Hamiltonian, window: Window, source: str | None = None
) -> State:
    """The best of many local optima. Its description is text that ``--state`` takes back.

    They maximise a Gaussian model of the weight, with the qubits all alike, in two sublattices, and
    all free. The true weight decides among them: the exact one where it is cheap, and past the
    reach of statevectors that of the best spectral source, or of the ``source`` named.
    """
    size, constant, norm = hamiltonian.num_qubits, hamiltonian.constant, hamiltonian.one_norm
    if abs(window.center - constant) >= norm + window.width / 2:
        raise QssError(
            f"No state has weight in the window {window}: every energy is within {norm:g} of "
            f"{constant:.15g}. Move the window there."
        )
    if not hamiltonian.terms:
        return _state(np.zeros((size, 2)))
    search = _Descents(hamiltonian, window)
    found = list(progress.track(search.optima(), "Choosing a product state"))
    found += [np.round(angles / (np.pi / 2)) * (np.pi / 2) for angles in found]
    logs = {_state(angles): search.log_weight(angles) for angles in found}
    scores = {state: math.exp(value - max(logs.values())) for state, value in logs.items()}
    finalists = [_simplest(scores), *sorted(scores, key=scores.__getitem__)[::-1][:_FINALISTS]]
    if source or not vectors_fit(hamiltonian):
        modelled = {state: math.exp(logs[state]) for state in finalists}
        scores = _sourced_scores(hamiltonian, window, source, modelled)
    elif size <= EXACT_QUBITS:
        scores = _exact_scores(eigenbasis(hamiltonian), window, list(scores))
    elif _run_cost(hamiltonian, window) <= CHECK_WORK:
        scores = {
            state: state_spectrum(hamiltonian, state).weight(window, 0.01, 0).value
            for state in dict.fromkeys(finalists)
        }
    return _simplest(scores)


class _Descents:
    """Descents on the model, in units of the one-norm."""

    def __init__(self, hamiltonian: Hamiltonian, window: Window) -> None:
        norm, size = hamiltonian.one_norm, hamiltonian.num_qubits
        self._model = ProductModel(hamiltonian, norm)
        offset = window.center - hamiltonian.constant
        low, high = max(offset - window.width / 2, -norm), min(offset + window.width / 2, norm)
        self._center, self._radius = (low + high) / 2 / norm, window.width / 2 / norm
        self._offset = offset / norm
        # A Gaussian of this variance has the window's area and height.
        self._softness = max((high - low) / norm, 1e-9) ** 2 / (2 * math.pi)
        self._families = np.zeros(size, int), _sublattices(hamiltonian), np.arange(size)

    def loss(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log of the model's weight between soft edges, and its gradient."""
        mean, variance, gradient = self._model.evaluate(angles)
        total, miss = variance + self._softness, mean - self._center
        value = (math.log(total / self._softness) + miss**2 / total) / 2
        return value, gradient(miss / total, (1 - miss**2 / total) / total / 2)

    def log_weight(self, angles: np.ndarray) -> float:
        """The log of the model's weight between sharp edges, which is right for an eigenstate."""
        mean, variance, _ = self._model.evaluate(angles)
        radius = max(self._radius - 10 * LEVEL_ROUNDING, self._radius / 2)
        reach = np.array([radius, -radius]) - abs(mean - self._offset)
        near, far = special.log_ndtr(reach / (math.sqrt(variance) + LEVEL_ROUNDING))
        return float(near + math.log(max(-math.expm1(far - near), 1e-300)))

    def optima(self) -> Iterator[np.ndarray]:
        """Angles for every qubit. Each family also starts near the best of the one before."""
        generator = np.random.default_rng(0)
        evaluations = MODEL_WORK / self._model.cost / len(self._families)
        count = int(np.clip(evaluations / 40, 2, _STARTS))
        steps = int(np.clip(evaluations / count, 15, 150))
        best = None
        for family in self._families:
            _, firsts = np.unique(family, return_index=True)
            heights, turns = generator.uniform(-1, 1, (2, count, len(firsts)))
            starts = np.stack([np.arccos(heights), np.pi * turns], axis=2)
            if best is not None:
                starts[0] = best[firsts] + generator.normal(0, 0.05, starts[0].shape)
            results = [self._descended(start, family, steps) for start in starts]
            best = min(results, key=lambda angles: self.loss(angles)[0])
            yield from results

    def _descended(self, start: np.ndarray, family: np.ndarray, steps: int) -> np.ndarray:
        def tied(flat: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = self.loss(flat.reshape(-1, 2)[family])
            return value, np.stack([np.bincount(family, s) for s in slopes.T], axis=1).ravel()

        result = optimize.minimize(
            tied, start.ravel(), jac=True, method="L-BFGS-B", options={"maxfun": steps}
        )
        return result.x.reshape(-1, 2)[family]


def _sublattices(hamiltonian: Hamiltonian) -> np.ndarray:
    """Two colours, with each qubit unlike the first one before it that it shares a term with."""
    partners: dict[int, int] = {}
    for term in sorted(hamiltonian.terms, key=lambda term: len(term.qubits)):
        for before, qubit in zip(term.qubits, term.qubits[1:], strict=False):
            partners.setdefault(qubit, before)
    colours = np.zeros(hamiltonian.num_qubits, int)
    for qubit in range(1, len(colours)):
        colours[qubit] = 1 - colours[partners.get(qubit, qubit - 1)]
    return colours


def _run_cost(hamiltonian: Hamiltonian, window: Window) -> float:
    return product_cost(hamiltonian) * 25 * hamiltonian.one_norm / window.width


def _sourced_scores(
    hamiltonian: Hamiltonian, window: Window, source: str | None, modelled: dict[State, float]
) -> dict[State, float]:
    """The finalists' weights. A spectrum is dear, so it stops at one that bears the model out."""
    scores = {}
    for state, expected in modelled.items():
        spectrum = len(modelled) > 1 and best_spectrum(hamiltonian, state, window, source)
        scores[state] = window_weight(spectrum, window).value if spectrum else expected
        if scores[state] >= _BORNE_OUT * expected:
            break
    return scores


def _exact_scores(basis: Eigenbasis, window: Window, states: list[State]) -> dict[State, float]:
    inside = basis.inside(window)
    if not inside.any():
        nearest = basis.energies[np.argmin(np.abs(basis.energies - window.center))]
        raise QssError(
            f"No state has weight in the window {window}, which holds no level. Try "
            f"{option('center', float(energy_text(float(nearest), window.width)))}, the nearest "
            f"level, or a larger {option('width')}."
        )

    def weight(state: State) -> float:
        return float(np.sum(np.abs(basis.amplitudes(state_vector(state))[inside]) ** 2))

    scores = {state: weight(state) for state in states}
    for state in sorted(scores, key=scores.__getitem__)[-_FINALISTS:]:
        better = _polished(basis, window, state)
        scores[better] = weight(better)
    return scores


def _polished(basis: Eigenbasis, window: Window, state: State) -> State:
    """Project, then turn each qubit towards the result. Neither step lowers the true weight."""
    spinors, weight = state.spinors(), 0.0
    assert spinors is not None
    for _ in range(25):
        target = basis.project(reduce(np.kron, spinors[::-1]), window)
        before, weight = weight, float(np.vdot(target, target).real)
        if weight <= max(before * (1 + 1e-3), 1e-20):
            break
        for qubit in range(len(spinors)):
            above = reduce(np.kron, [np.ones(1), *spinors[:qubit:-1]])
            pull = above.conj() @ target.reshape(-1, 2)
            spinors[qubit] = pull / np.linalg.norm(pull)
            target = target.reshape(-1, 2) @ spinors[qubit].conj()
    zero, one = spinors.T
    return _state(np.stack([2 * np.arctan2(abs(one), abs(zero)), np.angle(one * zero.conj())], 1))


def _simplest(scores: dict[State, float]) -> State:
    def rank(state: State) -> tuple[int, bool, float]:
        kinds = set(state.description.removeprefix("bloch:").split(";"))
        return min(len(kinds), 3), "." in state.description, -scores[state]

    least = (1 - SLACK) * max(scores.values())
    return min((state for state, score in scores.items() if score >= least), key=rank)


def _state(angles: np.ndarray) -> State:
    """The state that the angles' text names. Longer labels would depend on --qubit-order."""
    pairs = [_pair_text(theta, phi) for theta, phi in angles.tolist()]
    if len(set(pairs)) == 1:
        text = _LABELS.get(pairs[0], f"bloch:{pairs[0]}")
    else:
        text = f"bloch:{';'.join(pairs)}"
    return product_state(text, len(angles), "right")


def _pair_text(theta: float, phi: float) -> str:
    theta = math.remainder(theta, math.tau)
    polar = _angle_text(abs(theta))
    turn = math.remainder(phi + (math.pi if theta < 0 else 0), math.tau)
    return f"{polar},{'0' if polar in ('0', 'pi') else _angle_text(turn)}"


def _angle_text(angle: float) -> str:
    quarters = round(angle / (math.pi / 2))
    return _QUARTERS[quarters] if abs(angle - quarters * math.pi / 2) < 1e-4 else f"{angle:.4f}"
