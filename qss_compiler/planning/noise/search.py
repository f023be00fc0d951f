"""The cosine chains that leave the most weight in the window, under a given noise.

Times and centres are tuned by SLSQP, and stages and steps by a search among neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.noise.chains import Chain, Chains
from qss_compiler.planning.noise.diffusion import EnergyDiffusion, Shots, StageNoise

Noise = Callable[[tuple[ProductFormula, ...]], Sequence[StageNoise]]
"""The errors in each stage of a chain that has these formulas."""

MOST_STAGES = 12

_EFFORT_A_QUBIT, _MOST_EFFORT = 5e5, 8e6
"""The work of a search, as :meth:`Chains.effort` counts it."""

_SHORT, _LONG = 10, 40
"""The iterations of a descent that compares chains, and of one that finishes a good one."""

_DIFFERENCE = 1e-6
_GAIN, _NEAR = 1e-3, 0.015
"""The least gain in weight that is worth a move, and the loss that a longer descent may mend."""

_PRICE, _ROUGH_PRICE = 2.0, 0.15
"""The weight that a miss by a factor of e counts for: in a result, and before any descent."""

_STEP_PRICE = 2e-3
"""The weight that a stage or a step must gain, since the model errs in favour of long chains."""

_INSIDE = 2e-3
"""A descent aims this far inside its bounds, in their logs."""

_FIRST_TIMES, _FIRST_RATIO = (0.35, 0.6, 1.0), 0.6
"""A first guess's longest time, in pi over the width, and each time over the one after it."""

_DRAWS = 16
"""Random settings from which a new stage's are picked."""


class Bounds(NamedTuple):
    """What a chain must keep to.

    Attributes:
        acceptance: The least share of shots accepted under noise.
        success: The least with no noise, or 0.
        errors: The most of each error with no noise, by name.
    """

    acceptance: float
    success: float
    errors: Mapping[str, float]

    def tightened(self, share: float) -> Bounds:
        errors = {name: most * (1 - share) for name, most in self.errors.items()}
        raised = (least * (1 + share * (1 - least)) for least in (self.acceptance, self.success))
        return Bounds(next(raised), next(raised), errors)


class Found(NamedTuple):
    """A chain, its weight under noise, and the log of its worst ratio to a bound."""

    chain: Chain
    weight: float
    excess: float

    @property
    def merit(self) -> float:
        size = sum(formula.steps + 1 for formula in self.chain.formulas)
        return self.weight - _PRICE * max(self.excess, 0.0) - _STEP_PRICE * size


@dataclass
class ChainSearch:
    """The search for one problem. ``spent`` is its work so far."""

    model: CostModel
    chains: Chains
    diffusion: EnergyDiffusion
    noise: Noise
    bounds: Bounds
    spent: float = 0.0

    def best(self) -> list[Found]:
        """The best chain found for each list of formulas, best first."""
        rng, size = np.random.default_rng(0), self.model.spectral.problem.num_qubits
        effort = min(_EFFORT_A_QUBIT * size**2 / 6, _MOST_EFFORT)
        found: dict[tuple[ProductFormula, ...], Found] = {}

        def tried(chain: Chain, bar: float) -> Found:
            new = self.descend(chain, _SHORT)
            if new.merit > bar - _NEAR:
                new = self.descend(new.chain)
            old = found.get(chain.formulas, new)
            found[chain.formulas] = max(old, new, key=lambda each: each.merit)
            return new

        guesses = sorted(self._first_guesses(), key=lambda chain: -self._promise(chain))
        best = tried(guesses[0], -math.inf)
        for guess in guesses[1:]:
            if self.spent < effort / 4:
                best = max(best, tried(guess, best.merit), key=lambda each: each.merit)
        stalled = 0
        while self.spent < effort and stalled < 2:
            stalled += 1
            for chain in self._neighbours(best.chain, rng):
                if (new := tried(chain, best.merit)).merit > best.merit + _GAIN:
                    best, stalled = new, 0
                if not stalled or self.spent > effort:
                    break
        return sorted(found.values(), key=lambda each: -each.merit)

    def descend(self, start: Chain, iterations: int = _LONG) -> Found:
        """The best times and centres near these."""
        formulas, count = start.formulas, start.settings.size
        # A centre matters through the phase that it gives, so it moves in units of 1 / time.
        times = start.settings[:, 0]
        scale = np.column_stack([0.5 * times, 0.5 / times]).ravel()
        low = np.tile([-1.9, -np.inf], len(times))
        high = np.column_stack([2 * (self._longest(formulas) / times - 1), np.inf * times]).ravel()
        met: list[Found] = []

        @lru_cache(maxsize=1)
        def around(key: bytes) -> np.ndarray:
            points = np.frombuffer(key) + _DIFFERENCE * np.eye(count + 1, count, -1)
            settings = start.settings + (points * scale).reshape(count + 1, -1, 2)
            rows = self._scores(formulas, settings)
            self.spent += self.chains.effort(formulas) + 300 + 100 * len(formulas)
            met.append(Found(Chain(formulas, settings[0]), rows[0, 0], rows[1:, 0].max()))
            return np.column_stack([rows[:, 0], (rows[:, 1:] - rows[:, :1]) / _DIFFERENCE])

        minimize(
            lambda x: -around(x.tobytes())[0, 0],
            np.zeros(count),
            jac=lambda x: -around(x.tobytes())[0, 1:],
            method="SLSQP",
            bounds=np.column_stack([low, np.maximum(high, 0)]),
            constraints={
                "type": "ineq",
                "fun": lambda x: -_INSIDE - around(x.tobytes())[1:, 0],
                "jac": lambda x: -around(x.tobytes())[1:, 1:],
            },
            options={"maxiter": iterations, "ftol": 2e-5},
        )
        return max(met, key=lambda each: each.merit)

    def acceptance(self, chain: Chain, success: float) -> float:
        """The share of shots accepted under noise, if this is the share with none."""
        return float(self._shots(chain.formulas, chain.settings[None], success, 0.0).share[0])

    def _shots(
        self,
        formulas: tuple[ProductFormula, ...],
        settings: np.ndarray,
        success: np.ndarray | float,
        weight: np.ndarray | float,
    ) -> Shots:
        passing = [self.diffusion.cosine(f, *settings[:, i].T) for i, f in enumerate(formulas)]
        return self.diffusion.accepted(passing, self.noise(formulas), (success, weight, 0.0))

    def _scores(self, formulas: tuple[ProductFormula, ...], settings: np.ndarray) -> np.ndarray:
        """For each of a batch: its weight, and below that the log of its ratio to each bound."""
        ideal = self.chains(formulas, settings)
        shots = self._shots(formulas, settings, ideal.success, 1 - ideal.leakage)
        ratios = [self.bounds.acceptance / shots.share]
        ratios += [self.bounds.success / ideal.success] * bool(self.bounds.success)
        ratios += [getattr(ideal, name) / most for name, most in self.bounds.errors.items()]
        return np.vstack([shots.weight, np.log(np.maximum(ratios, 1e-30))])

    def _promises(self, formulas: tuple[ProductFormula, ...], settings: np.ndarray) -> np.ndarray:
        rows = self._scores(formulas, settings)
        self.spent += self.chains.effort(formulas) * len(settings) / (2 * len(formulas) + 1)
        return rows[0] - _ROUGH_PRICE * np.maximum(rows[1:], 0).sum(axis=0)

    def _promise(self, chain: Chain) -> float:
        return float(self._promises(chain.formulas, chain.settings[None])[0])

    def _longest(self, formulas: tuple[ProductFormula, ...]) -> np.ndarray:
        return np.array([self.model.longest_step(f.order) * f.steps for f in formulas])

    def _formula(self, time: float) -> ProductFormula:
        """With the steps that suit this time, unless the user has set them."""
        smallest, options = self.model.options.smallest_formula, self.model.options
        step = self.model.step_for(smallest.order, options.error / 2)
        steps = min(max(round(time / step), 1), self.model.most_steps(smallest))
        return smallest.with_steps(options.trotter_steps or steps)

    def _first_guesses(self) -> Iterator[Chain]:
        """Times that grow by a fixed ratio, all centred on the window."""
        shortest = math.pi / 4 / math.sqrt(self.model.spectral.density.variance + 1e-300)
        shortest = min(shortest, _FIRST_TIMES[0] * math.pi / self.model.width)
        longests = [share * math.pi / self.model.width for share in _FIRST_TIMES]
        # Under heavy noise a short chain is best, however narrow the window.
        longests += [t for t in (shortest, 2 * shortest, 4 * shortest) if t < longests[0]]
        for longest in longests:
            needed = 1 + round(math.log(shortest / longest, _FIRST_RATIO))
            for count in {min(needed + extra, MOST_STAGES) for extra in (0, 1, 2)}:
                times = longest * _FIRST_RATIO ** np.arange(count)[::-1]
                settings = np.column_stack([times, np.full(count, self.model.center)])
                yield Chain(tuple(map(self._formula, times.tolist())), settings)

    def _neighbours(self, chain: Chain, rng: np.random.Generator) -> list[Chain]:
        """One stage added, dropped, redrawn, moved or given other steps. The likeliest first."""
        formulas, settings, count = list(chain.formulas), chain.settings, len(chain.formulas)
        added = [self._with_stage(chain, at, rng) for at in (count, 0) if count < MOST_STAGES]
        stepped, moved, dropped, redrawn = [], [], [], []
        for index, formula in enumerate(formulas):
            for steps in () if self.model.options.trotter_steps else (-1, 1):
                if 0 < (steps := round(formula.steps) + steps) <= self.model.most_steps(formula):
                    changed = [*formulas[:index], formula.with_steps(steps), *formulas[index + 1 :]]
                    stepped.append(Chain(tuple(changed), settings))
            rest = [other for other in range(count) if other != index]
            for order in [[*rest[:at], index, *rest[at:]] for at in {0, count - 1} - {index}]:
                moved.append(Chain(tuple(formulas[i] for i in order), settings[order]))
            if rest:
                dropped.append(Chain(tuple(formulas[i] for i in rest), settings[rest]))
                redrawn.append(self._with_stage(dropped[-1], index, rng))
        kinds = [
            sorted(kind, key=lambda each: -self._promise(each))
            for kind in (added, stepped, moved, dropped, redrawn)
        ]
        return [kind[rank] for rank in range(count) for kind in kinds if rank < len(kind)]

    def _with_stage(self, chain: Chain, at: int, rng: np.random.Generator) -> Chain:
        """With the most promising of some random stages at this place."""
        old = chain.settings[:, 0]
        typical = math.exp(rng.uniform(math.log(old.min() / 1.5), math.log(2 * old.max())))
        formulas = (*chain.formulas[:at], self._formula(typical), *chain.formulas[at:])
        times = typical * rng.uniform(0.6, 1.3, _DRAWS)
        centers = self.model.center + rng.normal(0, 0.25, _DRAWS) / times
        batch = np.repeat(chain.settings[None], _DRAWS, axis=0)
        batch = np.insert(batch, at, np.column_stack([times, centers]), axis=1)
        return Chain(formulas, batch[np.argmax(self._promises(formulas, batch))])
