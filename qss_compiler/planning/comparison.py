"""Search the methods for one request, and keep what each found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from qss_compiler.circuits.product_formulas import SYMMETRIC_ORDERS
from qss_compiler.errors import QssError, option
from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.score import Score
from qss_compiler.planning.model.spectral_model import SpectralModel
from qss_compiler.planning.optimise.calibration import calibrate_plan, confirmed, rank
from qss_compiler.planning.optimise.check import Check, checked, is_dear, mean_cost
from qss_compiler.planning.optimise.initial_guesses import InitialGuesses, promise
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.options import OBJECTIVES, Options
from qss_compiler.planning.plan import Alternative
from qss_compiler.planning.prices import CxCosts
from qss_compiler.progress import track

_CONTENDER, _DEAR_CONTENDER = 1.3, 1.02
"""A method is searched in full if its survey is within the first factor of the best, or within the
second where trials or scores are dear."""

_DEAR_SCORE = 2_000
"""The effort from which a score on a smooth spectrum is dear, as for a thousand qubits."""

_CHAIN_GAIN = 1.2
"""A full search adds stages to a chain, and so gains about this factor more than for the rest."""

_LEAST_BOUND = 1e-5
"""Below this p*, a search by energy reflections has hundreds of rounds for a score to follow."""

_NEARLY = 0.05
"""A survey that misses by less than this share still tells what its method would cost."""

_FAR_MISS = 1.0
"""Once a method has been checked, a survey that misses by a factor of e to this power is
dropped."""


@dataclass(frozen=True)
class Comparison:
    """What the methods found.

    Attributes:
        checked: The result of each that was searched in full.
        surveyed: The first result of each that has one.
        failed: By name, why a method's circuit can't be built.
    """

    checked: Mapping[Method, Check]
    surveyed: Mapping[Method, Score]
    failed: Mapping[str, str]

    @property
    def best(self) -> Method | None:
        """The cheapest that meets the targets, or else the closest."""
        return min(self.checked, key=lambda m: (*rank(self.checked[m]), m.preference), default=None)

    def row(self, method: Method, costs: CxCosts) -> Alternative:
        found = self.checked.get(method) or self.surveyed.get(method)
        if found is None:
            note = "can't be built" if method.name in self.failed else "found no circuit"
            return Alternative(method.name, None, None, None, note)
        if isinstance(found, Check) and found.excess > 0:
            return Alternative(method.name, None, None, None, "misses the target")
        # A survey has no margins yet, so it must not pass for cheaper than the plan.
        least = self.checked[self.best].cost if self.best else 0
        if isinstance(found, Score) and (found.excess > _NEARLY or found.cost < least):
            return Alternative(method.name, None, None, None, "not searched in full")
        stages = found.stages if isinstance(found, Check) else found.candidate.stages
        each, restart = (
            mean_cost(stages, found.survival, costs, OBJECTIVES[name])
            for name in ("success", "restart")
        )
        tried = isinstance(found, Check) and found.compare is not None
        return Alternative(
            method.name,
            each,
            restart,
            found.survival[-1],
            "simulated" if tried else "model estimate",
        )


def compare(
    spectral: SpectralModel, options: Options, methods: list[Method], failed: Mapping[str, str]
) -> Comparison:
    """Only the best is worth a matrix-product state, where no simulator could check it."""
    found = _compared(spectral, options, methods, failed)
    if not (best := found.best) or (local := found.checked[best]).compare:
        return found
    if local.excess > 0 and not (local.is_expected_to_meet or options.takes_any_error):
        return found
    check = confirmed(best, local)
    # The same model vouched for the others, so none of them may take its place.
    rest = {m: each for m, each in found.checked.items() if rank(each) > rank(check)}
    return replace(found, checked={**rest, best: check})


def _compared(
    spectral: SpectralModel, options: Options, methods: list[Method], failed: Mapping[str, str]
) -> Comparison:
    """A plan made without a constraint is tried first, so one that it meets changes nothing."""
    model = CostModel.of(spectral, options)
    for looser in _relaxations(model):
        found = _search(CostModel.of(spectral, looser), methods, failed)
        if (best := found.best) and found.checked[best].excess <= 0:
            kept = {
                m: c
                for m, old in found.checked.items()
                if (c := _rechecked(old, options)) and c.excess <= 0
            }
            if best in kept:
                surveyed = {
                    m: s
                    for m, s in found.surveyed.items()
                    if m not in found.checked and s.success >= model.aims.success
                }
                return Comparison(
                    kept, surveyed if looser.targets == options.targets else {}, found.failed
                )
    return _search(model, methods, failed)


def _relaxations(model: CostModel) -> Iterator[Options]:
    """The request with one error target, and none of the constraints that a plan may meet
    anyway."""
    options = looser = model.options
    if options.objective.repeats:
        looser = replace(looser, min_success=None)
    if options.trotter_order in SYMMETRIC_ORDERS:
        looser = replace(looser, trotter_order=None)
    if options.infidelity and options.leakage:
        yield from (replace(looser, leakage=None), replace(looser, infidelity=None))
    elif looser != options:
        yield looser


def _rechecked(check: Check, options: Options) -> Check | None:
    """A looser request's check, against these options. None if it plainly breaks one."""
    model = replace(check.score.model, options=options)
    orders = {stage.polynomial.formula.order for stage in check.stages}
    if options.trotter_order and orders != {options.trotter_order}:
        return None
    if check.least_success < options.least_success(model.rule.window_weight):
        return None
    if options.targets.keys() == check.errors.keys():
        return check
    return checked(model, check.score.candidate)


def _is_slow(score: Score) -> bool:
    model, candidate = score.model, score.candidate
    is_large = model.effort(candidate, score.nodes) > _DEAR_SCORE
    return is_dear(model, candidate.stages) or (is_large and model.spectral.provenance.is_smooth)


def _search(model: CostModel, methods: list[Method], given_up: Mapping[str, str]) -> Comparison:
    """Methods share nothing but the bar, so a plan is the same whether it is asked for or
    chosen."""
    spectral, failed = model.spectral, dict(given_up)
    most_passed = spectral.weight / (1 - model.options.error)
    if (bound := model.rule.bound or 1) < _LEAST_BOUND and any(m.is_real for m in methods):
        for name in (m.name for m in methods if not m.is_real):
            failed[name] = (
                f"With p* = {bound:.3g} it has too many rounds to tune in minutes. Give "
                f"{option('method', name)} to wait for it, or a larger {option('p_star')}."
            )
    methods = [
        m
        for m in methods
        if m.name not in failed and (m.amplifies or model.aims.success <= most_passed)
    ]
    if not spectral.is_reliable:
        # A chain passes whatever lies where the spectrum was thought to be empty.
        methods = [method for method in methods if not method.is_chain] or methods
    guesses = InitialGuesses(model)
    optimisers = [Optimiser(method, guesses) for method in methods]
    optimisers = [o for o in track(optimisers, "Guessing", len(optimisers)) if o.first_guesses]
    surveys: list[tuple[list[Score], Optimiser]] = []
    for optimiser in sorted(optimisers, key=lambda each: promise(each.first_guesses[0])):
        bar = min((found[0].merit for found, _ in surveys), default=math.inf)
        surveys.append((optimiser.survey(bar), optimiser))
    surveys.sort(key=lambda pair: pair[0][0].merit)
    dear = any(_is_slow(firsts[0]) for firsts, _ in surveys[:1])
    reach = math.log(_DEAR_CONTENDER if dear else _CONTENDER)

    def prospect(survey: tuple[list[Score], Optimiser]) -> float:
        return survey[0][0].merit - math.log(_CHAIN_GAIN) * (dear and survey[1].method.is_chain)

    surveys.sort(key=prospect)
    done: dict[Method, Check] = {}
    for firsts, optimiser in surveys:
        method = optimiser.method
        if costs := [check.cost for check in done.values() if check.excess <= 0]:
            if prospect((firsts, optimiser)) - prospect(surveys[0]) > reach:
                continue
        elif done and firsts[0].excess > _FAR_MISS:
            continue
        try:
            done[method] = calibrate_plan(optimiser, firsts, min(costs, default=math.inf))
        except QssError as error:
            failed[method.name] = str(error)
    return Comparison(done, {each.method: firsts[0] for firsts, each in surveys[::-1]}, failed)
