"""The Trotter model, calibrated for one problem on its light cones, which are solved exactly.

Steps of length dt evolve under H + dt^p V. The diagonal of V moves each level, and a stage's centre
follows it. The rest turns the eigenbasis by an angle of order dt^p. So weight is scattered to other
energies wherever the step changes: at the start, between two stages, and at the end. A later stage
filters out most of what an earlier one scattered, so an early stage can take longer steps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.trotter import evolution
from qss_compiler.planning.model.light_cones import LightCones, light_cones
from qss_compiler.planning.model.solved_cone import SHARES, SolvedCone, quantiles
from qss_compiler.planning.model.trotter_model import TrotterModel
from qss_compiler.problem.problem import Problem
from qss_compiler.spectra.sources.moments import moment_spectrum

_PROBE = 0.05
"""The step from which V is read, over the typical rate at which a term precesses."""

_CONE_DOUBT = 0.2
"""The share of the window's shift by which cones may be off, though two sizes of them agree."""

_LEAST_SEEN = 0.4
"""The share of psi's variance that cones must hold. A molecule's may have only filled orbitals."""

_SMALLER = 2 / 3
"""The size of the cones that show the finite size of the others, over that size."""

_BLUR = 0.2
"""Where scattered weight lands is spread by this share of its distance from the window."""

_RUNGS = 4
"""Real steps are tried at this many lengths to an octave."""

_STEEPEST = 6.0
"""The largest tilt of a cone's weights, as an exponent over the spread of its energies."""

_FIGURES = 5


@dataclass(frozen=True)
class Effect:
    """What steps of one order do if their length is ``unit``.

    Attributes:
        order: The power of a step's length that the rest grow with.
        unit: That length.
        mixing: The share of the window's weight that they scatter.
        frequency: The typical energy that V transfers. Steps near its period are not small.
        shift: How far they move the window's centre.
        doubt: How far that may be off.
        landing: Offsets from the window's centre that the scattered weight is spread evenly over.
        levels: Offsets from the window's centre, ascending, and the shift at each.
    """

    order: int
    unit: float = 1.0
    mixing: float = 0.0
    frequency: float = 0.0
    shift: float = 0.0
    doubt: float = 0.0
    landing: tuple[float, ...] = ()
    levels: tuple[np.ndarray, np.ndarray] = (np.zeros(1), np.zeros(1))

    @property
    def reach(self) -> float:
        """The mean distance of the scattered weight from the window's centre."""
        return float(np.abs(self.landing).mean()) if self.landing else 0.0

    def strength(self, step_time: float) -> float:
        return (step_time / self.unit) ** self.order if self.mixing else 0.0


class Scattering:
    """The effects of each order on one problem, found when first asked for.

    ``qubits`` fixes the size of the cones, which are then compared with no others.
    """

    def __init__(self, problem: Problem, qubits: int = 0) -> None:
        self._qubits = qubits
        self._problem, self._evolution = problem, evolution(problem.hamiltonian)
        self._effects: dict[int, Effect] = {}
        self._from_start: dict[int, Effect] = {}
        self._real: dict[tuple[tuple[int, ...], int, int], Effect] = {}

    @property
    def is_local(self) -> bool:
        """Whether the effects rest on all of H and psi. If not, they are those of a typical H."""
        return self._evolution.is_exact or self._cones is not None

    @cached_property
    def fastest(self) -> float:
        """The highest frequency at which a term is known to turn."""
        return 0.0 if self._evolution.is_exact or not self._cones else self._cones.fastest

    def effect(self, order: int) -> Effect:
        """The leading term of the series in the step's length."""
        if order not in self._effects:
            self._effects[order] = Effect(order) if self._evolution.is_exact else self._found(order)
        return self._effects[order]

    def real(self, formula: ProductFormula, step: float) -> Effect:
        """The effect of this formula's own steps at about this length, with no series."""
        series = self.effect(formula.order)
        if not series.mixing or not self._cones or step < _PROBE * series.unit:
            return series
        layers, rung = self._evolution.order(formula), math.ceil(_RUNGS * math.log2(step))
        if (key := (layers, formula.order, rung)) not in self._real:
            step = 2 ** (rung / _RUNGS)
            self._real[key] = self._extrapolated(layers, formula.order, step, step)
        return self._real[key]

    def from_start(self, order: int) -> Effect:
        """The effect on all of psi. Its ``landing`` holds the energies that are transferred."""
        if order not in self._from_start:
            layers, unit = (
                self._evolution.order(ProductFormula.cheapest(order)),
                self.effect(order).unit,
            )
            untilted = [each.untilted() for each in self._solved]
            self._from_start[order] = self._summed(untilted, layers, order, _PROBE * unit, unit)
        return self._from_start[order]

    @cached_property
    def _model(self) -> TrotterModel:
        return TrotterModel(self._problem)

    @cached_property
    def _cones(self) -> LightCones | None:
        """None if they miss most of what H does to psi, as its exact variance shows."""
        found = light_cones(self._evolution, self._problem.state, self._qubits)
        if not found or found.size == self._problem.num_qubits:
            return found
        variances = np.array([cone.variance for cone in found.cones])
        seen = max(found.copies(2)[0] @ variances, variances.max()) + 1e-9 * found.scale**2
        return found if seen >= _LEAST_SEEN * (self._variance - found.idle) else None

    @cached_property
    def _variance(self) -> float:
        """psi's, or 0 if it is not known."""
        known = moment_spectrum(self._problem.hamiltonian, self._problem.state)
        return known.cumulants.variance if known else 0.0

    @cached_property
    def _smaller(self) -> Scattering | None:
        if self._qubits or not self._cones or self._is_whole:
            return None
        smaller = Scattering(self._problem, round(_SMALLER * self._cones.size))
        return smaller if smaller._cones else None

    @cached_property
    def _solved(self) -> list[SolvedCone]:
        """Each with its weights tilted, all alike, to where the whole has the window's energy."""
        assert self._cones
        problem, window = self._problem, self._problem.window
        solved = [SolvedCone(cone, window.width) for cone in self._cones.cones]
        center = window.center - problem.hamiltonian.constant
        if self._is_whole:
            solved[0].choose(center)
            return solved
        counts = np.array([len(cone.cores) / cone.size for cone in self._cones.cones])

        def totals(tilt: float) -> np.ndarray:
            return counts @ np.array([each.moments(tilt) for each in solved])

        (mean, variance), known = totals(0), moment_spectrum(problem.hamiltonian, problem.state)
        tilt, copies = 0.0, 1.0
        if known and known.cumulants.variance and variance > 1e-12 * self._cones.scale**2:
            whole = known.cumulants.variance
            copies = whole / variance
            wanted = (center - known.cumulants.mean) * whole / (whole + window.width**2 / 12)
            change = _STEEPEST / math.sqrt(max(each.moments(0)[1] for each in solved))
            for _ in range(20):
                change /= 2
                tilt += math.copysign(change, wanted - copies * (totals(tilt)[0] - mean))
        variance = copies * totals(tilt)[1]
        for each in solved:
            each.choose_tilted(tilt, variance)
        return solved

    @property
    def _is_whole(self) -> bool:
        return self._cones is not None and self._cones.size == self._problem.num_qubits

    def _found(self, order: int) -> Effect:
        model = self._model
        unit = _tidy(1 / model.rate)
        if self._cones:
            layers = self._evolution.order(ProductFormula.cheapest(order))
            return self._extrapolated(layers, order, _PROBE * unit, unit)
        # A term that precesses at this rate transfers twice as much, with a long tail.
        beyond = -2 / unit * np.log(SHARES) + self._problem.window.width / 2
        landing = tuple((beyond * (-1) ** np.arange(len(beyond))).tolist())
        return Effect(order, unit, model.mixing(order), 4 / unit, 0, model.shift(order), landing)

    def _extrapolated(self, layers: Sequence[int], order: int, step: float, unit: float) -> Effect:
        """A cone remembers psi, and so errs in the shift by about 1 / its size.

        Smaller cones tell by how much. Half of that is taken off, and all of it is doubted.
        """
        effect = self._summed(self._solved, layers, order, step, unit)
        if not (self._cones and self._smaller):
            return effect if self._is_whole else replace(effect, doubt=_tidy(2 * effect.doubt))
        other = self._smaller._summed(self._smaller._solved, layers, order, step, unit)
        beyond = (1 - self._cones.size / self._problem.num_qubits) / (1 / _SMALLER - 1)
        bias = (other.shift - effect.shift) * beyond
        shift, doubt = effect.shift - bias / 2, math.hypot(effect.doubt, bias)
        return replace(effect, shift=_tidy(shift), doubt=_tidy(doubt))

    def _uncounted(self, copies: np.ndarray) -> float:
        """The share by which psi's exact variance exceeds that of the cones, counted so often.

        A particle near an end is in few cones, but spreads over all of each.
        """
        assert self._cones
        counted = float(copies @ [cone.variance for cone in self._cones.cones])
        whole = self._variance - self._cones.idle
        return whole / counted - 1 if counted > 1e-6 * whole > 0 else 0.0

    def _summed(
        self,
        solved: Sequence[SolvedCone],
        layers: Sequence[int],
        order: int,
        step: float,
        unit: float,
    ) -> Effect:
        """What the cones give at one step, scaled by the series to steps of length ``unit``."""
        assert self._cones
        parts = [each.stepped(layers, order, step, unit) for each in solved]
        copies, spread = (np.ones(1),) * 2 if self._is_whole else self._cones.copies(order)
        mixings, squares, transfers, shifts = np.array([part[:4] for part in parts]).T
        # What moves may reach any part of H, and no cone's error is less in the whole.
        mixing = max(copies @ mixings, spread @ mixings, mixings.max())
        frequency = math.sqrt(copies @ transfers / max(copies @ squares, 1e-300))
        places = np.array([part.landing for part in parts])
        landing = quantiles(places, (copies * mixings)[:, None] + 0 * places)
        shift, doubt = float(copies @ shifts), 0.0
        offsets, moves = parts[0].levels
        if not self._is_whole:
            # The whole's shift at an energy is that of each cone at its share of the energy.
            middles, variances, covariances, squared = np.array([part.fit for part in parts]).T
            slope = copies @ covariances / (copies @ variances + self._problem.window.width**2 / 4)
            shifts = shifts - slope * middles
            shift = float(copies @ shifts)
            scatter = squared - 2 * slope * covariances + slope**2 * variances
            doubt = _CONE_DOUBT * (abs(shift) + abs(spread @ shifts - shift))
            doubt += math.sqrt(max(copies @ scatter, scatter.max(), 0))
            missing = self._uncounted(copies) * shift / 2
            shift, doubt = shift + missing, doubt + abs(missing)
            offsets = np.array([-1, 1]) * self._problem.hamiltonian.one_norm
            moves = shift + slope * offsets
            # A search would put a filter's zeros on the cones' own levels, which the whole lacks.
            edge = np.sign(landing) * self._problem.window.width / 2
            landing = edge + (landing - edge) * (1 + _BLUR * np.cos(2.4 * np.arange(len(landing))))
        scale = max(float(np.abs(moves).max()), 1e-300)
        residual = np.round((moves - shift) / scale, _FIGURES) * _tidy(scale)
        mixing, frequency, shift, doubt = map(_tidy, (mixing, frequency, shift, doubt))
        nodes = tuple(map(_tidy, landing))
        return Effect(order, unit, mixing, frequency, shift, doubt, nodes, (offsets, residual))


def scattering(problem: Problem) -> Scattering:
    """A problem's own, which all that plan for it share."""
    return _shared(replace(problem, spectrum=None))


_shared = lru_cache(maxsize=2)(Scattering)


def _tidy(value: float) -> float:
    return float(f"{value:.{_FIGURES}g}")
