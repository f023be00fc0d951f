"""Plans that may leave the most weight in the window under noise, for a device to compare."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import Program
from qss_compiler.errors import QssError, option
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.noise.chains import Chain, ModelledChains, SimulatedChains
from qss_compiler.planning.noise.diffusion import DENSE_QUBITS, EnergyDiffusion, StageNoise, merged
from qss_compiler.planning.noise.search import Bounds, ChainSearch, Found, Noise
from qss_compiler.planning.obstacles import check_edges, unchecked
from qss_compiler.planning.optimise.calibration import update_cost_model
from qss_compiler.planning.optimise.check import Check, checked
from qss_compiler.planning.options import Options, Target
from qss_compiler.planning.plan import Plan
from qss_compiler.planning.planner import make_plan, methods_for
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem

DEFAULT_ACCEPTANCE = 0.05

ACCEPTANCE_MARGIN = 1.08
"""The odds of acceptance are forecast this far above the least, for the forecast's own error."""

_TYPICAL_LEAKAGE = 0.1
"""With no target, spectra and first guesses are made as for this one."""

_LEAKAGES = (0.5, 0.3, 0.15, 0.05)
"""With no target, the ordinary planner is asked for each of these."""

_MOSTLY_INSIDE = 0.75
"""From this weight, it may be best to filter nothing."""

_FINALISTS, _CLOSE = 2, 0.01
"""The most chains that are routed, and how far their weight may be behind the best."""

_NEAR_MISS = 0.1
"""A chain that misses a bound by this share may still keep it, once a check corrects the model."""

_MOST_CHECKS, _MARGIN, _SURPRISE = 5, 0.01, 0.03
"""The most checks of a chain, the share of a target that each holds back, and the error in the
model's leakage that is worth another search."""


class NoisyPlanner:
    """``errors`` gives the noise of stages' program as routed: up to each flag, and then after."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        errors: Callable[[Program, Sequence[Stage]], Sequence[StageNoise]],
    ) -> None:
        if options.recipe == "paper":
            raise QssError(
                f"The paper's recipe optimises nothing. Leave out {option('recipe', 'paper')} or "
                f"{option('optimize', 'device')}."
            )
        self.problem, self.options, self.errors = problem, options, errors
        self.least = options.min_success or DEFAULT_ACCEPTANCE
        self._methods = methods_for(options)
        self._spectral = estimate_spectrum(
            problem, p_star=options.p_star, tolerance=options.tolerance
        )
        if self._spectral.is_assumed:
            raise QssError(
                f"{option('optimize', 'device')} needs the state's spectrum, which is out of "
                f"reach. Give it with {option('spectrum', 'FILE')}, or optimise something else."
            )
        if options.has_target:
            check_edges(self._spectral, options)
        odds = ACCEPTANCE_MARGIN * self.least / (1 - self.least)
        self._aim = odds / (1 + odds)
        self._target = Target(
            options.targets if options.has_target else {}, options.min_success, False
        )

    def plans(self) -> Iterator[Plan]:
        """A chain made for the noise, and the planner's own short runs where they may win."""
        options, spectral, chain = self.options, self._spectral, None
        fixed = options.p_star or options.tau
        allowed = any(method.name == "chain" for method in self._methods) and not fixed
        if allowed and (spectral.is_reliable or options.method == "chain"):
            chain = self._chain()
        if chain:
            yield chain
        small = self.problem.num_qubits <= DENSE_QUBITS
        amplifying = options.min_success and options.min_success > spectral.weight
        if not chain or amplifying or (options.has_target and small):
            yield from self._ordinary(_LEAKAGES, needed=not chain)
        elif spectral.weight > _MOSTLY_INSIDE:
            yield from self._ordinary(_LEAKAGES[:1], needed=False)

    def _ordinary(self, leakages: Sequence[float], *, needed: bool) -> Iterator[Plan]:
        shortest = replace(self.options, optimize="run", min_success=self._aim)
        requests = [replace(shortest, leakage=leakage) for leakage in leakages]
        failures = []
        for request in (requests := [shortest] if self.options.has_target else requests):
            try:
                plan = make_plan(self.problem, request)
                yield replace(plan, optimize="device", target=self._target, comparison=())
            except QssError as error:
                failures.append(error)
        if needed and len(failures) == len(requests):
            raise failures[0]

    def _chain(self) -> Plan | None:
        """The best chain that is shown to keep the targets, if any is."""
        options, spectral = self.options, self._spectral
        stand_in = {} if options.has_target else {"leakage": _TYPICAL_LEAKAGE}
        model = CostModel.of(spectral, replace(options, **stand_in))  # type: ignore[arg-type]
        model.evolution.check_fits(options.smallest_formula)
        exact = self.problem.num_qubits <= DENSE_QUBITS and spectral.reference
        search = ChainSearch(
            model,
            (SimulatedChains if exact else ModelledChains)(model),
            EnergyDiffusion(self.problem, spectral.density),
            self._probed(),
            Bounds(self._aim, options.min_success or 0.0, self._target.errors),
        )
        best, routed = self._routed_best(search)
        if best.excess > _NEAR_MISS:
            return None
        for count in range(_MOST_CHECKS):
            built = routed.chains.built(best.chain)
            check = checked(routed.model, built)
            found = check.errors.get("leakage", (0.0,))[0]
            expected = check.score.ideal("leakage") + check.score.trotter("leakage")
            surprised = not (exact or count) and found and abs(found - expected) > _SURPRISE
            # Other angles can be routed another way, so the noise is that of these very stages.
            routed = replace(routed, noise=self._routed(check.stages))
            accepted = routed.acceptance(best.chain, check.survival[-1])
            if self._keeps(check, accepted) and not surprised:
                return self._plan(check)
            margin = _MARGIN * (1 + count)
            if exact:
                search, chain = replace(search, bounds=search.bounds.tightened(margin)), best.chain
            else:
                chain = Chain.of(built)
                search = self._corrected(search, check, margin)
                success = search.chains(chain.formulas, chain.settings[None]).success[0]
                aim = self._aim * routed.acceptance(chain, success) / accepted
                search.bounds = search.bounds._replace(acceptance=aim)
            routed = replace(search, noise=routed.noise)
            best = routed.descend(chain)
            if surprised or best.excess > 0:
                best, routed = self._routed_best(search)
        return None

    def _keeps(self, check: Check, accepted: float) -> bool:
        return (
            all(check.errors[name][1] <= most for name, most in self._target.errors.items())
            and check.least_success >= (self.options.min_success or 0)
            and accepted >= (self.least + self._aim) / 2
        )

    def _routed_best(self, search: ChainSearch) -> tuple[Found, ChainSearch]:
        """The best chain once each finalist is tuned for its noise as routed, and that search."""
        ranked, finals = search.best(), []
        for each in ranked[:_FINALISTS]:
            if each.merit > ranked[0].merit - _CLOSE:
                routed = replace(search, noise=self._routed(each.chain.candidate.stages))
                finals.append((routed.descend(each.chain), routed))
        return max(finals, key=lambda pair: pair[0].merit)

    def _corrected(self, search: ChainSearch, check: Check, margin: float) -> ChainSearch:
        """With the model that would have predicted this check."""
        model = update_cost_model(search.model, check, margin)
        bounds = search.bounds._replace(
            success=search.bounds.success and model.aims.success,
            errors={name: model.aims.errors[name] for name in self._target.errors},
        )
        return replace(search, model=model, chains=ModelledChains(model), bounds=bounds, spent=0.0)

    def _routed(self, stages: tuple[Stage, ...]) -> Noise:
        """The noise of these cosines as routed, whatever times and centres they are then given."""
        parts = self.errors(assemble(self.problem, Plan(method="chain", stages=stages)), stages)
        noise = [*parts[:-2], merged(parts[-2:])]
        return lambda _: noise

    def _probed(self) -> Noise:
        """Any chain's noise, from one that is routed: it grows in line with a stage's steps."""
        smallest = self.options.smallest_formula
        longer = smallest.with_steps(smallest.steps + 1)
        # Angles with nothing special about them, so that no gate drops out.
        times = np.sqrt([0.3, 0.5, 0.7]) / (self.problem.hamiltonian.one_norm or 1)
        probe = Chain((smallest, smallest, longer), np.column_stack([times, 1 / times]))
        probed = self._routed(probe.candidate.stages)(probe.formulas)
        first, short, long = np.array([each[:2] for each in probed])
        typical = probed[0]._replace(readout=float(np.mean([each.readout for each in probed])))
        step, start = np.maximum(long - short, 0), np.maximum(first - short, 0)

        def noise(formulas: Sequence[ProductFormula]) -> list[StageNoise]:
            rows = np.array([short + (each.steps - smallest.steps) * step for each in formulas])
            rows[0] += start
            return [typical._replace(gates=each[0], waiting=each[1]) for each in rows.tolist()]

        return cache(noise)

    def _plan(self, check: Check) -> Plan:
        return Plan(
            method="chain",
            stages=check.stages,
            optimize="device",
            target=self._target,
            synthesis_error=self.options.synthesis_error,
            solver=self.options.solver,
            window_weight=self._spectral.weight,
            window_weight_error=self._spectral.assessment.weight.error,
            predicted=check.prediction(),
            warnings=(*self._spectral.warnings, *unchecked(check)),
        )
