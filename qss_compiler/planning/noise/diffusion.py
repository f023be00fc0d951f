"""Where the energy of an accepted shot lies, when errors move it and later stages filter it.

A Pauli error on one qubit changes the sign of only the terms that it anticommutes with. So it moves
the energy by a few local units, towards that of the fully mixed state: one step of an
Ornstein-Uhlenbeck process, whose rate follows from H's terms. An error that flips the ancilla
inside a block acts on much of the system instead. Most errors also make their stage's flag random.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.model.scattering import scattering
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.spectra.density import SpectralDensity
from qss_compiler.spectra.eigenbasis import eigenbasis

DENSE_QUBITS = 10
"""Up to this size H's own levels are used. Beyond it their density is taken to be Gaussian."""

_CELLS, _WINDOW_CELLS, _SAMPLES = 100, 8, 9
"""The cells across the spectrum, the fewest in the window, and the points averaged in each."""

_DEVIATIONS, _TAIL = 4.5, 1e-6
"""The cells cover this many standard deviations of H, and all but this much of psi."""


class Harm(NamedTuple):
    """What one Pauli error does, on average.

    Attributes:
        local: The one-qubit errors that it leaves on the system.
        wide: The chance that it acts on much of the system.
        flag: The chance that it makes the flag random, if it does not.
    """

    local: float
    wide: float
    flag: float


GATE_HARM, WAITING_HARM = Harm(1.3, 0.45, 0.8), Harm(1.0, 0.05, 0.4)
"""Fitted to exact simulations of routed chains. benchmarks/device.py checks them on others."""

SCATTERING = 6.0
"""The factor on the Trotter model, for states that errors have taken off the tuned path."""

_WIDE_MEMORY = 0.6
"""Half of the wide errors keep this share of the energy, and the rest keep none."""


class StageNoise(NamedTuple):
    """A device's errors up to one flag, from the one before.

    Attributes:
        gates: The mean number of Pauli errors in gates.
        waiting: The same on waiting qubits.
        readout: The chance that the flag is misread.
        luck: The chance that a shot passes once an error has made the flag random.
        borrows: Whether routing borrows a qubit. A wide error leaves that in 1, where nothing
            resets it, so no later stage filters the shot.
    """

    gates: float
    waiting: float
    readout: float
    luck: float = 0.5
    borrows: bool = False


def merged(parts: Sequence[StageNoise]) -> StageNoise:
    """The noise of a stage with several flags. The first error makes all later ones random."""
    gates, waiting, readout, luck, borrows = np.array(parts).T
    firsts = -np.diff(np.exp(-np.cumsum([0, *(gates + waiting)]))) + 1e-300
    passing = firsts @ np.cumprod(luck[::-1])[::-1] / firsts.sum()
    return StageNoise(gates.sum(), waiting.sum(), 1 - np.prod(1 - readout), passing, borrows.any())


class Passing(NamedTuple):
    """What a stage does with no noise, in one circuit or in each of a batch.

    Attributes:
        shares: The share of each cell that passes.
        scattered: The share that its Trotter steps move as an error would, at each of its ends.
    """

    shares: np.ndarray
    scattered: np.ndarray


class Shots(NamedTuple):
    """Accepted shots, of one circuit or of each in a batch.

    Attributes:
        share: Their share of all shots.
        weight: Their weight in the window.
        energy: Their mean energy.
    """

    share: np.ndarray
    weight: np.ndarray
    energy: np.ndarray


class EnergyDiffusion:
    """Follows the distribution of energy through a circuit's stages, on a grid of cells.

    Attributes:
        energies: The middle of each cell.
        start: psi's weight in each.
        inside: Which lie in the window.
        mixed_weight: The fully mixed state's weight in the window.
    """

    def __init__(self, problem: Problem, density: SpectralDensity) -> None:
        hamiltonian, window = problem.hamiltonian, problem.window
        squares = np.array([term.coefficient for term in hamiltonian.terms]) ** 2
        sizes = np.array([len(term.qubits) for term in hamiltonian.terms])
        spread, middle = math.sqrt(squares.sum()) or window.width, hamiltonian.constant
        dense = problem.num_qubits <= DENSE_QUBITS
        reach = min(_DEVIATIONS * spread, hamiltonian.one_norm) or spread
        levels = eigenbasis(hamiltonian).energies if dense else middle + np.array([-reach, reach])
        ends = [*levels, *density.span(_TAIL)]
        low, high = min(ends) - spread / _CELLS, max(ends) + spread / _CELLS
        corners = np.clip([low, window.low, window.high, high], low, high)
        counts = np.ceil(np.diff(corners) / (high - low) * _CELLS).astype(int)
        counts[1] = max(counts[1], _WINDOW_CELLS)
        runs = zip(corners[:-1], corners[1:], counts + 1, strict=True)
        edges = np.unique(np.concatenate([np.linspace(*run) for run in runs]))
        self.energies, self._widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        self.inside = window.contains(self.energies)
        self.start = np.histogram(density.energies, edges, weights=density.weights)[0]
        self._scaled = (self.energies - middle) / spread
        # The density of levels over a Gaussian, as a log, so that far tails keep their digits.
        self._lumps = np.log(self._widths)
        if dense:
            self._lumps = np.log(np.histogram(levels, edges)[0] + 1e-300) + self._scaled**2 / 2
        # A random Pauli on one of a term's qubits changes its sign two times in three.
        changed = 2 / 3 * float(squares @ sizes) / spread**2 / problem.num_qubits
        self._memory = max(1 - 2 * changed, 0.0)
        self._local = self._step(self._memory)
        self._wide = (self._step(_WIDE_MEMORY) + (mixed := self._step(0.0))) / 2
        self.mixed_weight = float(mixed[0] @ self.inside)
        self._scattering = scattering(problem)
        self._channels: dict[StageNoise, tuple[np.ndarray, np.ndarray]] = {}

    def cosine(self, formula: ProductFormula, times: np.ndarray, centers: np.ndarray) -> Passing:
        """For a batch of cosines."""
        angles = 2 * times[:, None] * (self.energies - centers[:, None])
        shares = (1 + np.cos(angles) * np.sinc(times[:, None] * self._widths / np.pi)) / 2
        return Passing(shares, self._scattered(formula, times[:, None] / formula.steps))

    def filter(self, polynomial: Polynomial) -> Passing:
        """For one polynomial, scaled to pass all at its peak."""
        points = self.energies + np.outer(np.linspace(-0.45, 0.45, _SAMPLES), self._widths)
        half = polynomial.half_series()
        phases = np.exp(-1j * polynomial.tau * (points - polynomial.profile.center))
        power = (2 * np.polyval(half[::-1], phases).real - half[0].real) ** 2
        scattered = self._scattered(polynomial.formula, np.array([polynomial.step_time]))
        return Passing(power.mean(axis=0) / max(power.max(), 1e-300), scattered)

    def accepted(
        self,
        passing: Sequence[Passing],
        noise: Sequence[StageNoise],
        ideal: tuple[np.ndarray | float, np.ndarray | float, float | None],
    ) -> Shots:
        """The shots that pass all the stages.

        ``ideal`` is the success probability, the weight and any known energy with no noise. They
        stand in for the grid's own figures in the shots that had no error.
        """
        # A misread flag leaves the ancilla in 1, so that the next stage passes what it should stop.
        true, misread, clean, survival = self.start, 0 * self.start, self.start, 1.0
        lost = 0 * self.start
        for (shares, scattered), stage in zip(passing, noise, strict=True):
            wide = stage.gates * GATE_HARM.wide + stage.waiting * WAITING_HARM.wide
            lost = lost - math.expm1(-wide * stage.borrows) * (true + misread)
            lost = stage.luck * lost @ self._wide
            half, random = self._channel(stage)
            true, clean = (self._moved(each, scattered) for each in (true, clean))
            capped, read = np.minimum(shares, 1), 1 - stage.readout
            lucky = math.exp(-stage.gates - stage.waiting) * read
            # A search gathers weight in the window only if nothing disturbs it.
            gathered, guessed = lucky * true * (shares - capped), (true + misread) @ random
            true, misread = true @ half, misread @ half
            zero = true * capped + misread * (1 - capped)
            misread = stage.readout * ((true + misread - zero) @ half + guessed)
            true = self._moved(read * (zero @ half + guessed) + gathered, scattered)
            clean, survival = self._moved(clean * shares * lucky, scattered), survival * lucky
        spoilt = np.maximum(true + misread + lost - clean, 0)
        success, weight, energy = ideal
        if energy is None:
            energy = clean @ self.energies / np.maximum(clean.sum(axis=-1), 1e-300)
        good = survival * success
        share = np.maximum(good + spoilt.sum(axis=-1), 1e-300)
        return Shots(
            share,
            (good * weight + spoilt @ self.inside) / share,
            (good * energy + spoilt @ self.energies) / share,
        )

    def _scattered(self, formula: ProductFormula, step_times: np.ndarray) -> np.ndarray:
        effect = self._scattering.effect(formula.order)
        strengths = np.vectorize(effect.strength, otypes=[float])(step_times)
        return -np.expm1(-SCATTERING * effect.mixing * strengths**2)

    def _moved(self, weights: np.ndarray, share: np.ndarray) -> np.ndarray:
        return weights + share * (weights @ self._local - weights)

    def _step(self, memory: float) -> np.ndarray:
        """From each cell, the chance of each other, if this share of the energy is kept."""
        moves = self._scaled - memory * self._scaled[:, None]
        logs = self._lumps - moves**2 / (2 * max(1 - memory**2, 1e-12))
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True)

    def _channel(self, stage: StageNoise) -> tuple[np.ndarray, np.ndarray]:
        """Half of a stage in which the flag stays true, and all of one in which it does not."""
        if stage not in self._channels:
            identity = np.eye(len(self.energies))
            true, every = np.zeros((2, *identity.shape))
            for errors, harm in ((stage.gates, GATE_HARM), (stage.waiting, WAITING_HARM)):
                moved = self._step(self._memory**harm.local)
                true += errors * ((1 - harm.wide) * (1 - harm.flag) * moved - identity)
                wide = harm.wide * self._wide * (not stage.borrows)
                every += errors * ((1 - harm.wide) * moved + wide - identity)
            half = expm(true / 2)
            self._channels[stage] = half, (expm(every) - half @ half) * stage.luck
        return self._channels[stage]
