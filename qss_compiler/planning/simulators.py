"""Trials of a plan's real Trotter blocks, on a statevector or in a sector, with no angles solved.

Work is counted in operations, and weighted so that a unit is about a second on one core.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qss_compiler.circuits.product_formulas import schedule
from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.statevector import state_vector
from qss_compiler.planning.options import DEFAULT_CHECK_BUDGET
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.planning.stages.builder import Builder
from qss_compiler.planning.stages.stage import Stage
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.spectra.listing.sector import ListedSector, list_sector
from qss_compiler.spectra.listing.sparse_state import BASES, sparse_amplitudes
from qss_compiler.spectra.reference import TOLERANCE, Reference
from qss_compiler.spectra.reference_limits import reference_within

if TYPE_CHECKING:
    from qss_compiler.simulation.sector_blocks import SectorLayer

_GATE, _PAIR, _CALL, _LEAKAGE = 4e-11, 3e-9, 2e-6, 1.6e-6
"""Work for a gate on an amplitude, a rotation of a pair, a call, and a leakage on an amplitude."""

_DENSE_QUBITS = 10
"""Up to this size a block is applied as a matrix, and costs what one of this size does."""

DEAR_WORK = 0.4
"""The work from which a trial is worth sparing."""

_QUICKER = 10
"""For a dear trial a sector is preferred if it is this many times quicker, which pays for a
reference of its own."""

_STATES = 5_000
"""A sector may have this many states for each unit of the budget."""

_NEGLIGIBLE_SHIFT = 1e-3
"""The share of a window's width by which the elements that a sector drops may move a level."""


class Trial(NamedTuple):
    """The state after some stages, not normalised, and the share that passed each measurement."""

    state: np.ndarray
    survival: tuple[float, ...] = ()
    stages: int = 0


class Simulator:
    """Trials on a statevector. ``tolerance`` is the reference's.

    Attributes:
        name: Its value of ``checked_by``.
    """

    name = "statevector"

    def __init__(self, problem: Problem, tolerance: float = TOLERANCE) -> None:
        self.problem, self._tolerance = problem, tolerance
        self._evolution = evolution(problem.hamiltonian)

    @cached_property
    def reference(self) -> Reference:
        """What its states are compared with."""
        return Reference(self.problem, tolerance=self._tolerance)

    @property
    def start(self) -> np.ndarray:
        return state_vector(self.problem.state)

    @property
    def builder(self) -> Builder:
        return Builder(self.problem)

    @property
    def leakage_work(self) -> float:
        return _LEAKAGE * 2**self.problem.num_qubits

    def work(self, stages: Sequence[Stage]) -> float:
        """That of a :meth:`trial`, or infinity if a block can't be built."""
        if not all(self._evolution.fits(stage.polynomial.formula) for stage in stages):
            return math.inf
        return sum(
            4 * stage.passes * stage.polynomial.degree * self._block_work(stage.polynomial)
            for stage in stages
        )

    def trial(self, stages: Sequence[Stage], begun: Trial | None = None) -> Trial:
        """A filter is not amplified. ``begun`` is a trial of the first few of these stages."""
        builder, (state, survival, done) = self.builder, begun or Trial(self.start)
        for stage in stages[done:]:
            for result in stage.simulate(builder, state):
                passed = max(float(np.vdot(result, result).real), 1e-30)
                state, survival = result, (*survival, passed)
        return Trial(state, survival, len(stages))

    def _block_work(self, polynomial: Polynomial) -> float:
        size = self.problem.num_qubits
        gates = self._evolution.two_qubit(polynomial.formula) + size
        gates = min(gates, 2**size) if size <= _DENSE_QUBITS else gates
        return _GATE * gates * 2 ** max(size, _DENSE_QUBITS)


class _SectorSimulator(Simulator):
    """Trials among the basis states that psi reaches. ``turned`` is the problem in that basis."""

    name = "sector"

    def __init__(
        self,
        problem: Problem,
        tolerance: float,
        turned: Problem,
        sector: ListedSector,
        layers: Sequence[SectorLayer],
    ) -> None:
        super().__init__(problem, tolerance)
        self._turned, self._sector, self._layers = turned, sector, layers

    @cached_property
    def reference(self) -> Reference:
        return Reference(self._turned, tolerance=self._tolerance, sector=self._sector)

    @property
    def start(self) -> np.ndarray:
        return self._sector.start.astype(complex)

    @property
    def builder(self) -> Builder:
        return _SectorBuilder(self.problem, self._layers)

    @property
    def leakage_work(self) -> float:
        return _LEAKAGE * self._sector.matrix.nnz / 2

    def _block_work(self, polynomial: Polynomial) -> float:
        formula = polynomial.formula
        layers = [self._layers[index] for index in self._evolution.order(formula)]
        each = [_CALL + _PAIR * (len(layer.pairs) + len(layer.diagonal)) for layer in layers]
        return formula.steps * sum(each[i] for i, _ in schedule(len(each), formula.order, 1))


class _SectorBuilder(Builder):
    """Applies the same blocks to a sector's coordinates."""

    def __init__(self, problem: Problem, layers: Sequence[SectorLayer]) -> None:
        super().__init__(problem)
        self._hamiltonian, self._layers = problem.hamiltonian, layers

    def applied(self, polynomial: Polynomial, series: np.ndarray, state: np.ndarray) -> np.ndarray:
        degree = len(series) // 2
        total = series[degree] * state.astype(complex)
        for power, (up, down) in enumerate(self._powers(polynomial, degree, state), 1):
            total += series[degree + power] * up + series[degree - power] * down
        return total

    def overlaps(
        self, polynomial: Polynomial, degree: int, state: np.ndarray, other: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        own, crossed, before = [np.vdot(state, state)], [np.vdot(other, state)], state
        for up, down in self._powers(polynomial, degree, state):
            own += [np.vdot(before, up), np.vdot(down, up)]
            crossed, before = [np.vdot(other, down), *crossed, np.vdot(other, up)], down
        return np.array(own), np.array(crossed)

    def branches(self, polynomial: Polynomial, state: np.ndarray) -> np.ndarray:
        block, angle = self._steps(polynomial, 1), self._hamiltonian.constant * polynomial.tau / 2
        return np.array([np.exp(-1j * way * angle) * block(state, way) for way in (1, -1)])

    def _powers(
        self, polynomial: Polynomial, degree: int, state: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """U^k state and U^-k state from k = 1 up, with energies measured from the centre."""
        steps = self._steps(polynomial, 1 if polynomial.formula.control == "plain" else 2)
        offset = polynomial.profile.center - self._hamiltonian.constant
        phase, up, down = np.exp(1j * polynomial.tau * offset), state, state
        for _ in range(degree):
            yield (up := phase * steps(up, 1)), (down := phase.conjugate() * steps(down, -1))

    def _steps(
        self, polynomial: Polynomial, blocks: int
    ) -> Callable[[np.ndarray, int], np.ndarray]:
        from qss_compiler.simulation.sector_blocks import product_formula

        formula = polynomial.formula
        layers = [self._layers[index] for index in evolution(self._hamiltonian).order(formula)]
        time = blocks * formula.block_time(polynomial.tau)
        return product_formula(layers, formula.order, blocks * round(formula.steps), time)


class Simulators:
    """Those that a problem has within a budget, each made when it is first needed."""

    def __init__(self, problem: Problem, tolerance: float, budget: float) -> None:
        self._problem, self._tolerance, self.budget = problem, tolerance, budget

    def __iter__(self) -> Iterator[Simulator]:
        if self.budget and self._statevector:
            yield self._statevector
        if self.budget and self._sector:
            yield self._sector

    def first(self) -> Simulator | None:
        return next(iter(self), None)

    def fitting(self, stages: Sequence[Stage], trials: float = 1) -> Simulator | None:
        """The first on which so many trials of the stages fit the budget, or a far quicker one."""
        found, least = None, math.inf
        for each in self:
            work = trials * each.work(stages)
            if work <= self.budget and _QUICKER * work < least:
                found, least = each, work
            if least <= DEAR_WORK:
                break
        return found

    @cached_property
    def _statevector(self) -> Simulator | None:
        fits = reference_within(self._problem, self.budget / DEFAULT_CHECK_BUDGET)
        return Simulator(self._problem, self._tolerance) if fits else None

    @cached_property
    def _sector(self) -> Simulator | None:
        """In a uniform basis of the working frame where psi and the layers keep one."""
        problem, blocks = self._problem, evolution(self._problem.hamiltonian)
        framed = State(problem.num_qubits, (*problem.state.gates, *blocks.frame))
        sparse = [
            (basis, each) for basis in BASES if (each := sparse_amplitudes(basis.state(framed)))
        ]
        for basis, amplitudes in sorted(sparse, key=lambda pair: len(pair[1])):
            hamiltonian, most = basis.hamiltonian(blocks.working), _STATES * self.budget
            sector = list_sector(hamiltonian, amplitudes, orbits=False, most=most)
            if not sector or sector.dropped > _NEGLIGIBLE_SHIFT * problem.window.width:
                continue
            from qss_compiler.simulation.sector_blocks import sector_layer

            turned = (tuple(tuple(map(basis.term, c)) for c in layer) for layer in blocks.layers)
            layers = list(filter(None, (sector_layer(layer, sector) for layer in turned)))
            if len(layers) == len(blocks.layers):
                within = replace(problem, hamiltonian=hamiltonian, state=basis.state(framed))
                return _SectorSimulator(problem, self._tolerance, within, sector, layers)
        return None


def simulators(problem: Problem, tolerance: float, budget: float) -> Simulators:
    """They are shared, and owe nothing to the source that was chosen for the spectrum."""
    return _shared(replace(problem, spectrum=None), tolerance, budget)


_shared = lru_cache(maxsize=2)(Simulators)
