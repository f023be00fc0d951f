"""Close the loop: simulate the best candidate, correct its Trotter error, and optimise again."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qss_compiler.planning.methods.method import Method
from qss_compiler.planning.model.cost_model import CostModel, Score
from qss_compiler.planning.optimise.optimiser import Optimiser
from qss_compiler.planning.optimise.trial import Trial, trial_work
from qss_compiler.planning.plan import MEASURES, Candidate, Prediction
from qss_compiler.progress import track
from qss_compiler.spectra.provenance import EXACT

_MOST_TRIALS, _MOST_WORK = 14, 1.5e12
"""The most trials, and the most work in one as :func:`trial_work` counts it: about a minute."""

_TRIALS_TO_IMPROVE, _WORK_TO_IMPROVE, _WORTHWHILE = 8, 1.5e11, 0.98
"""Once the targets are met, trials stop at this count or total work, or promise of less gain."""

_FIRST_MARGIN, _MOST_MARGIN, _SLOWLY, _QUICKLY = 0.004, 0.5, 1.5, 3
"""The share of a target that is held back, and the factors by which a miss raises it."""

_PATIENCE = 3
"""After this many misses and no hit, margins grow quickly and the search starts afresh."""

_CAUTION, _MOST_HOPE = 2, 8
"""Then, too, errors are overstated by the first factor. An error can be tiny or negative by luck,
so one trial lowers the model by no more than the second."""

_SPARE_USED, _LOWEST_AIM = 0.8, 0.1
"""The share of the model's remaining excess that the aim takes back, and the aim's floor."""

_LARGE_SHORTFALL, _SUCCESS_MARGIN, _MOST_RAISE = 0.1, 1e-4, 0.75
"""As shares of the failures allowed: a shortfall that only shorter steps mend, and the most that
the aim for success is raised. Between them is what is added to each shortfall."""


@dataclass(frozen=True)
class Result:
    """A method's best candidate, its prediction, its CX per success, and whether it is enough."""

    method: Method
    candidate: Candidate
    predicted: Prediction
    cost: float
    met: bool

    @property
    def rank(self) -> tuple[bool, float, int]:
        worth = self.cost if self.met else self.predicted.infidelity.total
        return not self.met, worth, self.method.preference


def modelled(model: CostModel, method: Method, score: Score, trial: Trial | None = None) -> Result:
    """A candidate as its trial found it, or with none as the model predicts it."""
    ideal, coarsest = score.ideal, score.candidate.coarsest
    passed = trial.passed if trial else ideal.passed
    candidate, success = model.amplified(score.candidate, passed, assured=False)
    if trial:
        added = [getattr(trial.comparison, m) - getattr(ideal, m) for m in MEASURES]
    else:
        added = [min(1, model.trotter_error(m, coarsest)) for m in MEASURES]
    predicted = Prediction.of(ideal, added, success, model.spectral.provenance)
    if trial:
        predicted = replace(predicted, simulated=True, reference_error=trial.comparison.error)
    met = trial.met if trial else score.excess <= 0
    return Result(method, candidate, predicted, model.cost(candidate, success), met)


def calibrate_plan(model: CostModel, method: Method, score: Score) -> Result:
    """The cheapest candidate that simulation shows to meet the targets, or the last that missed."""
    margin, misses, spent = _FIRST_MARGIN, 0, 0.0
    best: Trial | None = None
    tried: set[Candidate] = set()
    for count in track(range(1, _MOST_TRIALS + 1), f"Tuning the {method.name} method"):
        work = trial_work(model.spectral.problem, score.candidate.settled(model.options.tau))
        spent += work
        if work > _MOST_WORK:
            return modelled(model, method, best.score if best else score, best)
        trial = Trial(model, score)
        tried.add(score.candidate)
        if trial.met and (best is None or trial.cost < best.cost):
            best = trial
        if best and (count >= _TRIALS_TO_IMPROVE or spent > _WORK_TO_IMPROVE):
            break
        if not trial.met:
            misses += 1
            margin = min(
                _MOST_MARGIN, margin * (_SLOWLY if best or misses < _PATIENCE else _QUICKLY)
            )
        stuck = best is None and misses > _PATIENCE
        model = update_cost_model(model, trial, margin, cautious=stuck)
        score = _next(model, method, score.candidate, rescan=count == 1 or stuck)
        hopeless = score.excess > 0 and (best is not None or misses >= _PATIENCE)
        if hopeless or score.candidate in tried or (best and score.cost > _WORTHWHILE * best.cost):
            break
    trial = best or trial
    return modelled(model, method, trial.score, trial)


def update_cost_model(
    model: CostModel, trial: Trial, margin: float, *, cautious: bool
) -> CostModel:
    """The model that would have predicted this trial."""
    options, coarsest, aims = model.options, trial.score.candidate.coarsest, {}
    shortfall, failures = options.least_success - trial.success, 1 - options.least_success
    for measure, target in options.targets.items():
        value, doubt = trial.found[measure]
        added = value - getattr(trial.score.ideal, measure)
        expected = model.trotter_error(measure, coarsest)
        learnt = _CAUTION * max(added, expected) if cautious else max(added, expected / _MOST_HOPE)
        if shortfall > _LARGE_SHORTFALL * failures:
            learnt = max(learnt, target)
        model = model.corrected(measure, coarsest, learnt)
        spare = _SPARE_USED * trial.met * (model.trotter_error(measure, coarsest) - added)
        aims[measure] = max(target * (1 - margin) - doubt + spare, _LOWEST_AIM * target)
    least = model.least_success
    if shortfall > 0:
        least += shortfall + _SUCCESS_MARGIN
        least = min(least, options.least_success + _MOST_RAISE * failures)
    return replace(model, aims=aims, least_success=least)


def _next(model: CostModel, method: Method, start: Candidate, *, rescan: bool) -> Score:
    optimiser = Optimiser(model, method)
    found = [optimiser.best(start)]
    if rescan or (found[0] and found[0].excess > 0):
        # Separate levels make the cost rugged, so that the best start is a poor guide.
        found.append(optimiser.best(descents=2 if model.spectral.provenance is EXACT else 1))
    return min((score for score in found if score), key=lambda score: score.rank)
