"""What many cosine chains give with no noise: by their real Trotter blocks, or by the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from qss_compiler.circuits.grouping import Layer
from qss_compiler.circuits.product_formulas import ProductFormula, schedule
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.layer_exponential import LayerExponential
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.stages.cosine import Cosine
from qss_compiler.problem.state import State
from qss_compiler.spectra.operators import dense_matrix

_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Chain:
    """Cosines in time order.

    Attributes:
        formulas: Each one's product formula.
        settings: Each one's time and centre, shape (stages, 2).
    """

    formulas: tuple[ProductFormula, ...]
    settings: np.ndarray

    @classmethod
    def of(cls, candidate: Candidate) -> Chain:
        settings = [(each.time, each.profile.center) for each in candidate.polynomials]
        return cls(tuple(each.formula for each in candidate.polynomials), np.array(settings))

    @property
    def candidate(self) -> Candidate:
        rows = zip(self.formulas, self.settings.tolist(), strict=True)
        return Candidate(tuple(Cosine.of(formula, *row) for formula, row in rows))


class Ideal(NamedTuple):
    """For each chain of a batch, its success probability and its errors."""

    success: np.ndarray
    leakage: np.ndarray
    infidelity: np.ndarray


class Chains(Protocol):
    """Tries a batch of settings, shape (chains, stages, 2), with the same formulas."""

    def __call__(self, formulas: tuple[ProductFormula, ...], settings: np.ndarray) -> Ideal: ...

    def effort(self, formulas: tuple[ProductFormula, ...]) -> float:
        """About how many microseconds a chain and its slopes take."""

    def built(self, chain: Chain) -> Candidate:
        """The candidate that the cost model settles into the chain that was tried."""


class ModelledChains:
    """By the planner's own model, at any size."""

    def __init__(self, model: CostModel) -> None:
        self.model = model

    def __call__(self, formulas: tuple[ProductFormula, ...], settings: np.ndarray) -> Ideal:
        candidates = [Chain(formulas, each).candidate for each in settings]
        nodes = self.model.nodes(candidates[0], room=2)
        rows = []
        for score in (Score(self.model, candidate, nodes) for candidate in candidates):
            errors = (score.ideal(m) + score.trotter(m) for m in ("leakage", "infidelity"))
            rows.append((score.passed, *errors))
        return Ideal(*np.array(rows).T)

    def effort(self, formulas: tuple[ProductFormula, ...]) -> float:
        return (2 * len(formulas) + 1) * (150.0 + 50 * len(formulas))

    def built(self, chain: Chain) -> Candidate:
        return chain.candidate


class SimulatedChains:
    """By statevectors, on a few qubits. Long steps are then used for all that they are worth."""

    def __init__(self, model: CostModel) -> None:
        problem, self.model = model.spectral.problem, model
        blocks, self._size = model.evolution, problem.num_qubits
        self._start = state_vector(State(self._size, (*problem.state.gates, *blocks.frame)))
        self._constant = problem.hamiltonian.constant
        levels, vectors = np.linalg.eigh(dense_matrix(blocks.working))
        self._window = vectors[:, problem.window.contains(levels + self._constant)].conj().T.copy()
        target = self._window @ self._start
        self._target = target.conj() / max(np.linalg.norm(target), _TINY)
        self._layers: dict[Layer, LayerExponential] = {}
        self._sweeps: dict[ProductFormula, list[tuple[LayerExponential, float]]] = {}

    def __call__(self, formulas: tuple[ProductFormula, ...], settings: np.ndarray) -> Ideal:
        states, source = self._start[:, None], np.zeros(len(settings), int)
        for formula, (times, centers) in zip(formulas, settings.transpose(1, 2, 0), strict=True):
            # Chains that agree so far share a state, and those of one time share its evolution.
            runs, run = np.unique(source + 1j * times, return_inverse=True)
            pair = np.tile(states[:, runs.real.astype(int)], 2)
            for layer, share in self._sweep(formula):
                pair = layer.applied(pair, share * np.concatenate([runs.imag, -runs.imag]))
            kept, source = np.unique(run + 1j * centers, return_inverse=True)
            run = kept.real.astype(int)
            phases = np.exp(1j * runs.imag[run] * (kept.imag - self._constant)) / 2
            states = pair[:, run] * phases + pair[:, run + len(runs)] * phases.conj()
        success = np.maximum((np.abs(states) ** 2).sum(axis=0), _TINY)
        inside = self._window @ states.real + 1j * (self._window @ states.imag)
        shares = (np.abs(inside) ** 2).sum(axis=0), np.abs(self._target @ inside) ** 2
        return Ideal(success[source], *(1 - (share / success)[source] for share in shares))

    def effort(self, formulas: tuple[ProductFormula, ...]) -> float:
        rotations = sum(len(layer.turns) + 1 for f in formulas for layer, _ in self._sweep(f))
        return 150 * len(formulas) + rotations * (20 + (len(formulas) + 1) * 2**self._size / 60)

    def built(self, chain: Chain) -> Candidate:
        shifts = [[0, self.model.shift(each)[0]] for each in chain.candidate.polynomials]
        return Chain(chain.formulas, chain.settings - shifts).candidate

    def _sweep(self, formula: ProductFormula) -> list[tuple[LayerExponential, float]]:
        """Each layer in time order, with its share of the block's time."""
        if formula not in self._sweeps:
            layers = self.model.evolution.ordered_layers(formula)
            for layer in set(layers) - set(self._layers):
                self._layers[layer] = LayerExponential(layer, self._size)
            runs = schedule(len(layers), formula.order, round(formula.steps))
            self._sweeps[formula] = [(self._layers[layers[i]], s / formula.steps) for i, s in runs]
        return self._sweeps[formula]
