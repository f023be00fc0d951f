"""The rodeo algorithm and phase estimation with post-selection, tuned to the headline targets.

CX counts are those of transpiled stock blocks. Errors and success probabilities are those of exact
evolution on psi's spectral density, which flatters the rivals. The Trotter step comes from
simulating the product formula on a smaller ring. The shortest circuits are also run on Aer at full
size, to show how much that flatters them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qss_compiler as qss
from benchmarks.harness import table
from benchmarks.rival_circuits import PhaseEstimation, Rival, Rodeo, StockBlocks, Trotter
from benchmarks.rival_steps import SmallRing, errors
from qss_compiler.exporting.qiskit_circuit import gates_circuit
from qss_compiler.spectra.reference import Reference

TARGETS = (("infidelity", 0.187), ("infidelity", 0.01), ("leakage", 1e-3))
SMALL_RING = 10
DRAWS = 100
MAX_CYCLES = 30
TIME_SCALES = np.geomspace(1, 16, 17)
TAUS = np.geomspace(0.1, 0.8, 97)

MAX_TIME = 400
"""The longest estimation. Past that, its outcomes are too narrow for the density's nodes."""

FINALISTS = 8
"""The settings that get a step of their own: the cheapest ones at a step that all share."""

MAX_SIMULATED_CX = 10_000
"""Longer circuits take Aer minutes."""

_SHARED_STEP = Trotter(1, 0.1)


class Setting(NamedTuple):
    """A rival with its errors, and its chance of passing each stage and all before it."""

    rival: Rival
    errors: dict[str, float]
    passed: np.ndarray

    def cost(self, blocks: StockBlocks, trotter: Trotter, *, restart: bool) -> float:
        """CX per success. With restart, a stage is paid for only by the runs that reach it."""
        stages = self.rival.two_qubit(blocks, trotter)
        spent = np.dot(stages, [1, *self.passed[:-1]]) if restart else sum(stages)
        return float(spent / self.passed[-1])


class Tuner:
    """Finds each rival's cheapest setting for a problem."""

    def __init__(self, problem: qss.Problem, small: SmallRing) -> None:
        self._reference = Reference(problem)
        density = self._reference.density
        self._energies = density.energies - problem.window.center
        self._weights, self._inside = density.weights, density.inside(problem.window)
        self._blocks, self._small = StockBlocks(problem), small

    def setting(self, rival: Rival) -> Setting:
        passed, factors = rival.response(self._energies)
        psi = np.sqrt(self._weights)
        return Setting(rival, errors(factors * psi, psi, self._inside), passed @ self._weights)

    def rodeo(self) -> Iterator[Setting]:
        """Seeded uniform times, cut off where they first meet a target and at their best."""
        weights, inside = self._weights, self._inside
        draws = np.random.default_rng(0).random((DRAWS, MAX_CYCLES))
        for draw, scale in product(draws, TIME_SCALES):
            factors = np.cumprod(np.cos(np.outer(scale * draw, self._energies) / 2), axis=0)
            kept, overlaps = factors**2 @ weights, factors @ (weights * inside)
            found = {
                "infidelity": 1 - overlaps**2 / kept / weights[inside].sum(),
                "leakage": factors**2 @ (weights * ~inside) / kept,
            }
            for last in {np.argmin(np.maximum(found[name], target)) for name, target in TARGETS}:
                yield self.setting(Rodeo.balanced(scale * draw[: last + 1]))

    def phase_estimation(self) -> Iterator[Setting]:
        """Accepted outcomes that span from a tenth of the window to twice it."""
        width = float(np.ptp(self._energies[self._inside]))
        for tau in TAUS.tolist():
            for bits in range(1, int(math.log2(MAX_TIME / tau)) + 1):
                yield self.setting(Rodeo.balanced(tau * 2.0 ** np.arange(bits)))
                for unread in range(bits):
                    if 0.1 < math.tau / tau / 2 ** (bits - unread) / width < 2:
                        yield self.setting(PhaseEstimation(tau, bits, unread))

    def rows(self, name: str, settings: Iterable[Setting]) -> Iterator[tuple[object, ...]]:
        tried = list(settings)
        for measure, target in TARGETS:
            label = name, f"{measure} {target:g}"
            good = [setting for setting in tried if setting.errors[measure] <= target]
            if not good:
                least = min(setting.errors[measure] for setting in tried)
                yield *label, None, "not reached", None, f"{least:.3g}", None, None, None, None
                continue
            for restart in (False, True):
                cost, best, trotter = self._cheapest(good, measure, target, restart=restart)
                count, real = sum(best.rival.two_qubit(self._blocks, trotter)), None
                if count <= MAX_SIMULATED_CX:
                    state = self.simulated(best.rival, trotter)[0]
                    real = f"{getattr(self._reference.compare(state), measure):.2g}"
                yield (
                    *label,
                    "yes" if restart else "no",
                    best.rival,
                    f"{trotter.order}, {trotter.step:.2g}",
                    f"{best.errors[measure]:.3g}",
                    count,
                    f"{best.passed[-1]:.2g}",
                    round(cost),
                    real,
                )

    def simulated(self, rival: Rival, trotter: Trotter) -> tuple[np.ndarray, list[float]]:
        """The real circuit's output, and its chance of passing each stage and all before it."""
        stages, size = rival.circuits(self._blocks, trotter), self._blocks.size
        width = stages[0][0].num_qubits
        state = Statevector(gates_circuit(self._reference.problem.state.gates, width)).data
        chances = []
        for gates, measured in stages:
            circuit = QuantumCircuit(width)
            circuit.set_statevector(state)
            circuit.compose(gates, inplace=True)
            circuit.save_statevector()
            state = AerSimulator(method="statevector").run(circuit).result().get_statevector().data
            state = state * (np.arange(2**width) & sum(1 << qubit for qubit in measured) == 0)
            chances.append(np.linalg.norm(state) ** 2)
            state /= np.linalg.norm(state)
        return state[: 2**size], np.cumprod(chances).tolist()

    def _cheapest(
        self, good: list[Setting], measure: str, target: float, *, restart: bool
    ) -> tuple[float, Setting, Trotter]:
        ranked = sorted(good, key=lambda s: s.cost(self._blocks, _SHARED_STEP, restart=restart))
        priced = [
            (setting.cost(self._blocks, trotter, restart=restart), setting, trotter)
            for setting, order in product(ranked[:FINALISTS], (1, 2))
            if (trotter := self._small.longest_step(setting.rival, order, measure, target))
        ]
        return min(priced, key=lambda entry: entry[0])


def main() -> None:
    problem, small = (
        qss.make_problem(f"ising:{size}", "r", center=0, width=1) for size in (18, SMALL_RING)
    )
    tuner = Tuner(problem, SmallRing(small))
    header = ["Rival", "Target", "Restart", "Setting", "Order, step", "Error", "CX", "Success"]
    table(
        "ising:18, state r, centre 0, width 1 (exact counts, and exact evolution's errors)",
        [*header, "CX per success", "Error on Aer"],
        [
            *tuner.rows("Rodeo", tuner.rodeo()),
            *tuner.rows("Phase estimation", tuner.phase_estimation()),
        ],
    )


if __name__ == "__main__":
    main()
