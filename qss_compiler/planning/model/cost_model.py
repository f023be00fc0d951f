"""What candidates for one problem are scored by: its spectrum, prices, aims and Trotter model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.trotter import Evolution, evolution
from qss_compiler.limits import MAX_BLOCK_GATES
from qss_compiler.planning.amplification import AmplificationRule
from qss_compiler.planning.model.probed import ProbedScattering
from qss_compiler.planning.model.scattering import Effect, Scattering, scattering
from qss_compiler.planning.model.spectral_model import SpectralModel
from qss_compiler.planning.nodes import Nodes, nodes_for
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Candidate
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.prices import CxCosts, TCosts
from qss_compiler.planning.series import stand_in_factor
from qss_compiler.planning.simulators import Simulators, simulators
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.window import Window
from qss_compiler.spectra.density import SpectralDensity

SEARCH_NODES, _CHECK_NODES, _NODE_ROUNDS = 1_200, 100_000, 3e7
"""About the most nodes while optimising, and for the figures that are reported. The last is the
most for those times a search's rounds."""

_MODEL_TRUST = 0.7
"""The share of an unreliable p_A that is taken as p_*."""

_SHORTEST_EARLY_TIME = 4
"""Far nodes resolve a total time of at least this over the window's width."""

_RESONANCE, _LONGEST_STEP = 3.0, 2.6
"""A step times V's frequency: where the error is twice its leading term, and the most tried at
first order. That grows as the fourth root of the order."""

_FASTEST_TURN = 3.0
"""A step times the highest frequency in H, past which it nears a resonance that psi may reach
later, and that no light cone of psi shows."""

_ROOMY_BLOCK, _ROOMY_STEPS = 60_000, 4
"""Blocks stay under this many gates or steps if tau can, since longer ones save little."""

_INFLOW = (0.5, 50.0)
"""Bounds on psi's density beside the window over that in it, which scales what is scattered in."""

_BROADENING = 0.3
"""A light cone knows the energy that a step transfers only to this share of it."""

_TAIL_SHARE = 0.01
"""A tail with less than this share of the weight allowed to leak is ignored."""

_ALIAS_MARGIN = 1.1
"""The safe period passes the distance to psi's farthest energy by this factor, for soft edges."""

_SHARP_EDGE = 0.1
"""Below this infidelity, edges are so sharp that mixing across them grows as a log."""

_COHERENCE = {"infidelity": 0.4, "leakage": 0.15}
"""Scattered amplitude also interferes with the filter's own error. That usually adds this multiple
of the root of the two errors' product."""

_PENALTY = 4.0
"""A small miss costs this power of its ratio to the target, more than mending it ever does. A wide
one costs more still, so that it is never a bargain."""

_SHARPNESS = 200
"""Peaks are smoothed over the failure that is allowed, divided by this."""


def check_nodes(stage: Stage) -> int:
    """About the most nodes for the reported figures of a plan that starts with this stage."""
    return min(_CHECK_NODES, round(_NODE_ROUNDS / max(stage.passes, 1)))


class Trust(NamedTuple):
    """How far the Trotter model is relied on.

    Attributes:
        margins: By measure, the factor on its error.
        step: The share of ``_RESONANCE`` and ``_LONGEST_STEP`` up to which its series is used.
    """

    margins: Mapping[str, float]
    step: float


SIMULATED = Trust({"infidelity": 1.0, "leakage": 1.5}, 1.0)
"""Simulations correct it. A search for low leakage finds its blind spots by about that factor."""

LOCAL = Trust({"infidelity": 1.7, "leakage": 1.7}, 0.8)
"""The light cones are the check. The margins were set on benchmarks/checks.py."""

UNCHECKED = Trust({"infidelity": 4.0, "leakage": 4.0}, 0.5)


class Aims(NamedTuple):
    """What candidates are held to: the targets, with whatever margin the checks call for."""

    errors: Mapping[str, float]
    success: float


@dataclass(frozen=True, eq=False)
class CostModel:
    """All that candidates for one problem are scored by. Get one from :meth:`of`.

    Attributes:
        costs: The prices of what is minimised.
        edges: The window's, as offsets from its centre, less any part far outside psi's energies.
        safe_tau: The longest time at which no alias of the window falls on psi.
        mixing: By measure, the factor on the modelled Trotter error that simulations call for.
        trust: What will check a candidate. Its margin is in those factors.
        real: Whether each polynomial's own steps are tried on the light cones, in place of the
            series. That is for a check, and has no gradient.
        bias: By order, what simulations add to the window's shift under steps of unit length.
    """

    spectral: SpectralModel
    options: Options
    evolution: Evolution
    scattering: Scattering
    rule: AmplificationRule
    costs: CxCosts
    edges: tuple[float, float]
    safe_tau: float
    aims: Aims
    mixing: Mapping[str, float]
    trust: Trust = SIMULATED
    real: bool = False
    bias: Mapping[int, float] = field(default_factory=dict)
    _gates: dict[int, list[int]] = field(default_factory=dict)
    _nodes: dict[tuple[float, float, int, SpectralDensity], Nodes] = field(default_factory=dict)

    @classmethod
    def of(cls, spectral: SpectralModel, options: Options) -> CostModel:
        problem, weight = spectral.problem, float(f"{spectral.weight:.9g}")
        bound = options.delta and weight if spectral.is_reliable else _MODEL_TRUST * weight
        window, least = problem.window, options.least_success(weight)
        ends = spectral.span(_TAIL_SHARE * options.error * weight)
        low, high = (float(f"{end - window.center:.9g}") for end in ends)
        span = high - low or window.width
        edges = max(-window.width / 2, low - span / 4), min(window.width / 2, high + span / 4)
        reach = max(high - edges[0], edges[1] - low)
        trials = simulators(problem, options.tolerance, options.check_budget)
        local = scattering(problem)
        model = cls(
            spectral,
            options,
            evolution(problem.hamiltonian),
            local if local.is_local else ProbedScattering(problem, trials),
            AmplificationRule(weight, options.p_star or bound, options),
            (TCosts if options.objective.counts_t else CxCosts)(problem),
            edges,
            2 * math.pi / (_ALIAS_MARGIN * reach + (edges[1] - edges[0]) / 2),
            Aims(options.targets, least),
            {
                "infidelity": 1
                + math.log1p(_SHARP_EDGE / (options.infidelity or options.error)) / 2,
                "leakage": SIMULATED.margins["leakage"],
            },
        )
        return model if model.simulators.first() else model.unsimulated()

    @cached_property
    def simulators(self) -> Simulators:
        return simulators(self.spectral.problem, self.options.tolerance, self.options.check_budget)

    @property
    def width(self) -> float:
        return self.edges[1] - self.edges[0]

    @property
    def center(self) -> float:
        return self.spectral.problem.window.center

    def sharpness(self, last: Stage) -> float:
        """For smoothing peaks. Their height sets the success, and a last search's error too."""
        exacting = _SHARPNESS / 10 / math.sqrt(self.options.error) if last.has_phase else 0
        return max(_SHARPNESS / (1 - self.aims.success), exacting)

    def penalty(self, excess: float) -> tuple[float, float]:
        """What a miss adds to the log of the cost, and the slope of that."""
        if self.options.takes_any_error:
            return excess, 1.0
        return _PENALTY * excess * (1 + excess), _PENALTY * (1 + 2 * excess)

    def coherence(self, measure: str) -> float:
        """That multiple, before the factor ``mixing``.

        What leaks and what is scattered lie at the same energies, and can be in phase. So with no
        simulation a leakage takes the most that the Cauchy-Schwarz inequality allows.
        """
        if measure == "leakage" and self.trust is not SIMULATED:
            return 2 / math.sqrt(self.mixing[measure])
        return _COHERENCE[measure]

    def unsimulated(self) -> CostModel:
        """With a margin on the Trotter error, for circuits that can't be simulated."""
        trust = LOCAL if self.scattering.is_local else UNCHECKED
        mixing = {
            m: old * trust.margins[m] / self.trust.margins[m] for m, old in self.mixing.items()
        }
        return replace(self, mixing=mixing, trust=trust)

    def nodes(
        self,
        candidate: Candidate,
        most: int = SEARCH_NODES,
        *,
        room: float = 1,
        density: SpectralDensity | None = None,
    ) -> Nodes:
        """Nodes that resolve a candidate, even if it becomes ``room`` times longer.

        ``density`` takes the place of the spectral model's.
        """
        times = [stage.polynomial.time * min(stage.passes, 2) for stage in candidate.stages]
        early = max(sum(times) - max(times), _SHORTEST_EARLY_TIME / self.width)
        whole, early = (
            2.0 ** math.ceil(math.log2(room * t * self.width)) / self.width
            for t in (max(sum(times), early), early)
        )
        if (key := (whole, early, most, density or self.spectral.density)) not in self._nodes:
            landing = np.array(self.scattering.effect(self.options.smallest_formula.order).landing)
            negligible = _TAIL_SHARE**2 * self.options.error * self.rule.window_weight
            self._nodes[key] = nodes_for(
                key[-1], self.spectral.problem.window, (whole, early), landing, most, negligible
            )
        return self._nodes[key]

    def shifts(self, nodes: Nodes, polynomial: Polynomial) -> np.ndarray:
        """How far its steps move each node, beyond what they move the window's centre."""
        order = polynomial.formula.order
        if order not in nodes.shifts:
            nodes.shifts[order] = np.interp(nodes.offsets, *self.scattering.effect(order).levels)
        return nodes.shifts[order] * self.scattering.effect(order).strength(polynomial.step_time)

    def turn(self, polynomial: Polynomial) -> tuple[float, float]:
        """The angle by which its steps turn the eigenbasis, and the power of their length in it."""
        order, step = polynomial.formula.order, polynomial.step_time
        effect = self._effect(polynomial)
        excess = 0 if self.real else (step * effect.frequency / _RESONANCE / self.trust.step) ** 2
        # This grows so steeply that no step goes far past that turn.
        fast = min(step * self._fastest / _FASTEST_TURN, 100) ** 8
        angle = math.sqrt(effect.mixing * (1 + excess + fast)) * effect.strength(step)
        return angle, order + (excess + 4 * fast) / (1 + excess + fast)

    def holds(self, polynomial: Polynomial) -> bool:
        """Whether its steps are short enough for the light cones to speak for the whole."""
        short = polynomial.step_time * self._fastest <= 2 * _FASTEST_TURN
        return self.trust is LOCAL and short and self.turn(polynomial)[0] <= 1

    @property
    def _fastest(self) -> float:
        return 0.0 if self.trust is SIMULATED else self.scattering.fastest

    def _effect(self, polynomial: Polynomial) -> Effect:
        if self.real:
            return self.scattering.real(polynomial.formula, polynomial.step_time)
        return self.scattering.effect(polynomial.formula.order)

    def step_for(self, order: int, error: float) -> float:
        """About the longest step whose Trotter error is no more than ``error``."""
        effect = self.scattering.effect(order)
        if not effect.mixing:
            return math.inf
        strength = math.sqrt(error / effect.mixing / max(self.mixing[m] for m in self.aims.errors))
        if self.trust is LOCAL and effect.doubt and "infidelity" in self.aims.errors:
            # An edge that is moved costs infidelity in proportion.
            strength = min(strength, 2 * error * self.width / effect.doubt)
        return min(effect.unit * strength ** (1 / order), self.longest_step(order))

    def longest_step(self, order: int) -> float:
        longest = _LONGEST_STEP * order**0.25 * self.trust.step
        frequency = self.scattering.effect(order).frequency
        return 1 / max(frequency / longest, self._fastest / _FASTEST_TURN, 1e-300)

    def most_steps(self, formula: ProductFormula) -> int:
        """The most steps that a block should have."""
        if formula.order not in self._gates:
            self._gates[formula.order] = [
                self.evolution.gates(formula.with_steps(r)) for r in (1, 2)
            ]
        one, two = self._gates[formula.order]
        if two == one:
            return 1
        hard = 1 + (MAX_BLOCK_GATES - one) // (two - one)
        return hard if self.options.tau else min(hard, max(_ROOMY_STEPS, _ROOMY_BLOCK // one))

    @cached_property
    def inflow(self) -> float:
        """What steps scatter into the window from psi, over what they scatter out of it."""
        order = self.options.smallest_formula.order
        reach = self.width + 4 * self.scattering.effect(order).reach
        wide = self.spectral.density.weight(replace(self.spectral.problem.window, width=reach))
        ratio = wide / reach * self.width / self.rule.window_weight
        ratio = min(max(ratio, _INFLOW[0]), _INFLOW[1])
        if self.trust is LOCAL and (own := self.scattering.effect(order)).mixing:
            # A heavy level far from the window can send it more than all its own weight.
            sent, density = self.scattering.from_start(order), self.spectral.density
            sources = (
                Window(self.center - transfer, max(self.width, _BROADENING * abs(transfer)))
                for transfer in sent.landing
            )
            arriving = fmean(density.weight(each) * self.width / each.width for each in sources)
            ratio = max(ratio, arriving * sent.mixing / own.mixing / self.rule.window_weight)
        return round(ratio, 3)

    def reweighting(self, first: Polynomial) -> float:
        """About the share by which the first stage's steps may change the window's weight."""
        return 2 * self.turn(first)[0] * math.sqrt(max(self.inflow, 1))

    def effort(self, candidate: Candidate, nodes: Nodes) -> float:
        """About how many microseconds a score and its gradient take."""
        size, total = len(nodes.offsets), 150.0
        for stage in candidate.stages:
            total += 60 + size / 20 + stage.has_phase * stage.passes * (40 + size / 25)
            if stage.has_profile:
                grid = stage.polynomial.degree / stand_in_factor(stage.polynomial)
                total += 300 + size / 8 + 5 * grid + len(stage.polynomial.profile.free) ** 2 / 2
        return total

    def settled(self, candidate: Candidate) -> tuple[Stage, ...]:
        """The stages as they will be built, each centred where its steps move the window."""
        return tuple(
            stage.settled(self.options.tau, self.shift(stage.polynomial)[0])
            for stage in candidate.stages
        )

    def shift(self, polynomial: Polynomial) -> tuple[float, float]:
        """How far its steps move the window, and how far that may be off."""
        effect, step = self._effect(polynomial), polynomial.step_time
        bias = self.bias.get(effect.order, 0) * self.scattering.effect(effect.order).strength(step)
        return effect.shift * effect.strength(step) + bias, effect.doubt * effect.strength(step)
