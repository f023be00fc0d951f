"""A candidate's cost and errors, and their gradients, without building it."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from qss_compiler.planning.model.cost_model import SIMULATED, CostModel
from qss_compiler.planning.nodes import Nodes
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import DEGREE, STEPS, TAU
from qss_compiler.planning.series import shift_gradient

_ALIKE = 0.95
"""The overlap of the directions in which two blocks of one order turn the eigenbasis."""

_LATE_INFLOW = 0.2
"""After the first stage, this much is left of the weight that could be scattered into the
window."""

_TOLERATED_SHIFT, _SHIFT_PER_INFIDELITY = 0.08, 4
"""An unknown shift of this share of the width, or of this many infidelities, costs a factor e."""

_TOLERATED_WEIGHT = 0.3
"""An unknown change of this share of the window's weight costs a factor of 2."""

_TINY = 1e-30


class Score:
    """One candidate under one cost model.

    Attributes:
        weights: The weight that passes each number of stages from 0 up, under exact evolution.
        ideal: By measure, the error under exact evolution.
        trotter: By measure, what Trotter steps add.
        passed: The weight that passes them all, less what steps scatter.
        success: The success probability that can be counted on.
        cost: What is being minimised.
        excesses: The log of each ratio to an aim. The candidate meets them if none is above 0.
    """

    def __init__(
        self,
        model: CostModel,
        candidate: Candidate,
        nodes: Nodes | None = None,
        *,
        exact: bool = False,
        doubts: float | np.ndarray = 0.0,
    ) -> None:
        """``exact`` leaves peaks unsmoothed.

        ``doubts`` moves every node, or each one, by so many times the doubt in a stage's shift.
        """
        self.model, self.candidate = model, candidate
        self.nodes = nodes = nodes or model.nodes(candidate)
        stages = candidate.stages
        sharpness = math.inf if exact else model.sharpness(stages[-1])
        self._shifts = [model.shifts(nodes, stage.polynomial) for stage in stages]
        moves = [doubts * model.shift(s.polynomial)[1] if exact else 0.0 for s in stages]
        self.responses = [
            stage.response(
                nodes,
                nodes.offsets + shifts + (model.center - stage.polynomial.profile.center + move),
                sharpness,
            )
            for stage, shifts, move in zip(stages, self._shifts, moves, strict=True)
        ]
        ones = np.ones(len(nodes.offsets))
        powers = np.array([ones, *(response.power for response in self.responses), ones])
        self.before = np.cumprod(powers[:-1], axis=0)
        self._after = np.cumprod(powers[:0:-1], axis=0)[::-1]
        self._inside, self._outside = self.before @ nodes.inside, self.before @ nodes.outside
        self.weights = np.maximum(self._inside + self._outside, _TINY)
        self._scatter()
        total = self.weights[-1]
        self.passed = float(total) * math.exp(-self._lost)
        self.success = max(stages[-1].success(self.passed, model.rule), _TINY)
        self._costs = np.array([stage.cost(model.costs) for stage in stages])
        objective = model.options.objective
        self._reached = self.weights[:-1] if objective.restarts else np.ones(len(stages))
        self._spent = model.costs.prepare + float(self._reached @ self._costs[:, 0]) + 1e-9
        self.cost = self._spent / (self.success if objective.repeats else 1)
        self.excesses = [
            math.log((self.ideal(measure) + self.trotter(measure) + _TINY) / aim)
            + self._drift(measure)
            + self._reweighting
            for measure, aim in model.aims.errors.items()
        ]
        if model.aims.success:
            self.excesses.append(_odds(model.aims.success) - _odds(self.success))
        self.excess = max(self.excesses)
        self.merit = math.log(self.cost) + model.penalty(max(self.excess, 0.0))[0]

    def ideal(self, measure: str) -> float:
        """An error under exact evolution."""
        leaked = self._outside[-1]
        if measure == "infidelity":
            leaked += max(
                self._inside[-1] - abs(self._overlap) ** 2 / max(self._inside[0], _TINY), 0
            )
        return float(leaked / self.weights[-1])

    def trotter(self, measure: str) -> float:
        """What Trotter steps add to it."""
        added = self._scattered(measure)
        crossed = self.model.coherence(measure) * math.sqrt(added * self.ideal(measure))
        return self.model.mixing[measure] * (added + crossed)

    def _scattered(self, measure: str) -> float:
        added = self._background / self.weights[-1]
        if measure == "infidelity":
            added += self.model.inflow * (self._shares[0] + _LATE_INFLOW * self._lost)
        return float(added)

    @property
    def survival(self) -> tuple[float, ...]:
        """The share of runs that pass each measurement."""
        pairs = zip(self.responses, self.weights[1:].tolist(), strict=True)
        shares = [share for response, weight in pairs for share in (*response.survival, weight)]
        return (*shares[:-1], self.success)

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """The factor that the whole circuit puts on each node's amplitude."""
        return math.prod(
            (response.amplitude for response in self.responses[1:]),
            start=self.responses[0].amplitude,
        )

    @cached_property
    def _overlap(self) -> complex:
        return complex((self.nodes.inside * self.amplitudes).sum())

    def _scatter(self) -> None:
        """The share that each change of step scatters, and how much of it later stages let pass."""
        polynomials = self.candidate.polynomials
        self._turns, self._powers = np.array([self.model.turn(p) for p in polynomials]).T
        orders = [p.formula.order for p in polynomials]
        self._alike = np.array([0, *(_ALIKE * (a == b) for a, b in pairwise(orders)), 0])
        self._ends = ends = np.concatenate([[0], self._turns, [0]])
        self._shares = ends[:-1] ** 2 + ends[1:] ** 2 - 2 * self._alike * ends[:-1] * ends[1:]
        self._lost = min(float(self._shares[1:-1].sum()), 50.0)
        self._escapes = self._after @ self.nodes.scattered, self._after @ self.nodes.outside
        self._sources = self._inside * self._escapes[0] + self._outside * self._escapes[1]
        self._sources[0] = 0
        self._background = float(self._shares @ self._sources)

    def _drift(self, measure: str) -> float:
        """The log of the factor on an error that an unknown shift of the window is allowed."""
        model, longest = self.model, self.candidate.polynomials[self.candidate.longest]
        doubt = model.shift(longest)[1]
        share = _SHIFT_PER_INFIDELITY * model.options.error if measure == "infidelity" else 1
        share = min(share, _TOLERATED_SHIFT) * (3 if model.trust is SIMULATED else 1)
        return math.log1p((doubt / share / model.width) ** 2)

    @cached_property
    def _reweighting(self) -> float:
        """The same for a change in the window's weight, where no simulation will find it."""
        if self.model.trust is SIMULATED:
            return 0.0
        share = self.model.reweighting(self.candidate.polynomials[0])
        return math.log1p((share / _TOLERATED_WEIGHT) ** 2)

    def gradients(self) -> list[np.ndarray]:
        """For each stage, the gradient by its parameters of log(cost), then of each excess."""
        model, stages, nodes = self.model, self.candidate.stages, self.nodes
        count, rows, total = len(stages), 1 + len(self.excesses), self.weights[-1]
        # By each of: the weights inside and outside, the scattered shares, and the stages' costs.
        inside, outside, shares = np.zeros((3, rows, count + 1))
        background, costs = np.zeros(rows), np.zeros((rows, count))
        overlap, drifts = np.zeros(rows, complex), np.zeros(rows)
        nearby = stages[-1].success(self.passed * (1 - 1e-6), model.rule)
        by_success = np.zeros(rows)
        by_success[0] = -model.options.objective.repeats
        costs[0] = self._reached / self._spent
        if model.options.objective.restarts:
            inside[0, :-1] = outside[0, :-1] = self._costs[:, 0] / self._spent
        for row, measure in enumerate(model.aims.errors, 1):
            ideal, added = self.ideal(measure) + _TINY, self._scattered(measure) + _TINY
            error, crossing = ideal + self.trotter(measure), model.coherence(measure) / 2
            mixing = model.mixing[measure] * (1 + crossing * math.sqrt(ideal / added)) / error
            direct = (1 + model.mixing[measure] * crossing * math.sqrt(added / ideal)) / error
            background[row] = mixing / total
            own = ideal * direct + mixing * self._background / total
            inside[row, -1], outside[row, -1] = -own / total, (direct - own) / total
            if measure == "infidelity":
                inside[row, -1] += direct / total
                overlap[row] = -2 * self._overlap.conjugate() / self._inside[0] * direct / total
                shares[row, :-1] = mixing * model.inflow * _LATE_INFLOW
                shares[row, 0] = mixing * model.inflow
            drifts[row] = -2 * math.expm1(-self._drift(measure))
        if model.aims.success:
            by_success[-1] = -1 / max(1 - self.success, _ODDS_FLOOR)
        by_passed = by_success * (1 - nearby / self.success) / 1e-6
        inside[:, -1] += by_passed / total
        outside[:, -1] += by_passed / total
        shares[:, 1:-1] -= by_passed[:, None]
        shares += np.outer(background, self._sources)
        sources = np.outer(background, self._shares * (np.arange(count + 1) > 0))
        inside += sources * self._escapes[0]
        outside += sources * self._escapes[1]
        ends = self._ends
        turns = shares[:, :-1] * 2 * (ends[1:-1] - self._alike[:-1] * ends[:-2])
        turns += shares[:, 1:] * 2 * (ends[1:-1] - self._alike[1:] * ends[2:])
        steps = turns * (self._turns * self._powers)
        errors = slice(1, 1 + len(model.aims.errors))
        steps[errors, 0] -= 2 * math.expm1(-self._reweighting) * self._powers[0]
        longest = self.candidate.longest
        steps[:, longest] += drifts * stages[longest].polynomial.formula.order

        # A stage's power enters the products before each later boundary, and after each earlier
        # one.
        powers = [response.power for response in self.responses]
        early = np.stack([inside, outside], axis=2).swapaxes(0, 1) @ np.array(
            [nodes.inside, nodes.outside]
        )
        late = np.stack([sources * self._inside, sources * self._outside], axis=2).swapaxes(
            0, 1
        ) @ np.array([nodes.scattered, nodes.outside])
        for index in range(count - 1, 0, -1):
            early[index] += early[index + 1] * powers[index]
        for index in range(1, count):
            late[index] += late[index - 1] * powers[index - 1]
        by_power = early[1:] * self.before[:-1, None] + late[:-1] * self._after[1:, None]
        result = []
        for index, response in enumerate(self.responses):
            by_amplitude = None
            if overlap.any():
                others = (r.amplitude for r in self.responses if r is not response)
                by_amplitude = np.outer(overlap, math.prod(others, start=nodes.inside))
            gradient, by_offset = response.pull(by_amplitude, by_power[index])
            shift_gradient(
                gradient, by_offset, self._shifts[index], stages[index].polynomial.formula.order
            )
            gradient[:, TAU] += steps[:, index]
            gradient[:, STEPS] += costs[:, index] * self._costs[index, 1] - steps[:, index]
            gradient[:, DEGREE] += costs[:, index] * self._costs[index, 2]
            result.append(gradient)
        return result


_ODDS_FLOOR = 1e-9


def _odds(success: float) -> float:
    """The log of the odds, in which a success near 1 is as well scaled as one near 0."""
    return math.log(success / max(1 - success, _ODDS_FLOOR))
