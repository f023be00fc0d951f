"""Window weights on long chains, against answers that are known by other means."""

from __future__ import annotations

import argparse
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

from benchmarks.free_fermions import FineDensity, blurred_density, exact_density
from benchmarks.harness import table
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_hamiltonian, load_state
from qss_compiler.problem.window import Window
from qss_compiler.spectra.sources.assessment import allowed_error
from qss_compiler.spectra.sources.choice import assess

CHAINS = 48
BLUR = 0.008
PLACES = ("band", "gap", "tail")

ORACLE_ERROR = 1e-4
"""Windows are drawn again until the oracle's own blur moves their weight by less than this."""


class Chain(NamedTuple):
    name: str
    hamiltonian: Hamiltonian
    label: str
    truth: FineDensity


def free_chain(rng: np.random.Generator) -> Chain:
    size = 2 * int(rng.integers(12, 51))
    shape = "" if rng.random() < 0.25 else ",chain"
    if rng.random() < 0.6:
        name = f"ising:{size}{shape},h=0,g={np.exp(rng.uniform(-1.2, 1.5)):.2f}"
        label = str(rng.choice(["+", "+", "0", "+-"]))
    else:
        name = f"xy:{size}{shape},gamma={rng.uniform(0, 1):.2f},h={rng.uniform(0, 4):.2f}"
        name += f",disorder={rng.uniform(0.5, 3):.2f}" * (rng.random() < 0.5)
        label = str(rng.choice(["0", "01", "+"]))
    return _solved_as_fermions(name, label * (size // len(label)))


def _solved_as_fermions(name: str, label: str) -> Chain:
    hamiltonian = load_hamiltonian(name)
    truth = exact_density(hamiltonian, load_state(label, len(label)), BLUR)
    return Chain(name, hamiltonian, label, truth)


def decoupled_chain(rng: np.random.Generator) -> Chain:
    """Mixed-field Ising clusters, all alike or all different."""
    length, alike = int(rng.integers(1, 9)), rng.random() < 0.4
    count = int(rng.integers(-(-24 // length), 100 // length + 1))
    label = "".join(rng.choice(list("01+r"), length))
    terms, levels = [], []
    for part in range(count):
        if not (alike and part):
            own = [("ZZ", [j, j + 1], rng.uniform(0.2, 1)) for j in range(length - 1)]
            own += [(p, [j], rng.normal(0, 1)) for j in range(length) for p in "XZ"]
        terms += [(p, [q + part * length for q in qubits], c) for p, qubits, c in own]
        matrix = SparsePauliOp.from_sparse_list(own, length).to_matrix()
        levels.append(_levels(matrix, Statevector.from_label(label).data))
    name = f"{count} {'equal' if alike else 'random'} clusters of {length}"
    return Chain(name, Hamiltonian.from_terms(terms), label * count, _convolved(levels))


def dilute_chain(rng: np.random.Generator) -> Chain:
    """Three or four free particles, or two or three that interact."""
    is_free = rng.random() < 0.5
    count = int(rng.integers(2, 4)) + is_free
    size = int(rng.integers(24, {(2, 0): 64, (3, 0): 28, (3, 1): 101, (4, 1): 61}[count, is_free]))
    first = int(rng.integers(size - 2 * count))
    sites = sorted((first + rng.choice(2 * count, count, replace=False)).tolist())
    label = "".join("1" if site in sites else "0" for site in range(size))[::-1]
    disorder = f"disorder={rng.choice([0, 0.3, 2])}"
    if is_free:
        return _solved_as_fermions(f"xy:{size},chain,{disorder}", label)
    name = f"xxz:{size},chain,delta={rng.uniform(0.5, 4):.2f},{disorder}"
    hamiltonian = load_hamiltonian(name)
    places = {
        s: k for k, s in enumerate(map(frozenset, itertools.combinations(range(size), count)))
    }
    matrix = np.zeros((len(places),) * 2)
    for (held, k), (letters, qubits, c) in itertools.product(places.items(), hamiltonian.terms):
        inside = len(held.intersection(qubits))
        if "Z" in letters:
            matrix[k, k] += c * (-1) ** inside
        elif inside == 1:
            matrix[places[held.symmetric_difference(qubits)], k] += c
    start = np.arange(len(places)) == places[frozenset(sites)]
    return Chain(name, hamiltonian, label, _convolved([_levels(matrix, start)]))


def _levels(matrix: np.ndarray, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    energies, vectors = np.linalg.eigh(matrix)
    return energies, np.abs(vector.conj() @ vectors) ** 2


def _convolved(parts: list[tuple[np.ndarray, np.ndarray]]) -> FineDensity:
    def amplitude(times: np.ndarray) -> np.ndarray:
        # An even grid of times is the sum of a coarse one and a fine one.
        fine, coarse = times[:128], times[::128]
        total = np.ones(len(times), complex)
        for energies, weights in parts:
            left, right = (np.exp(-1j * np.outer(t, energies)) for t in (coarse, fine))
            total *= ((left * weights) @ right.T).ravel()[: len(times)]
        return total

    low, high = (sum(energies[end] for energies, _ in parts) for end in (0, -1))
    return blurred_density(amplitude, low, high, BLUR / 8)


FAMILIES: tuple[Callable[[np.random.Generator], Chain], ...] = (
    free_chain,
    decoupled_chain,
    free_chain,
    dilute_chain,
)


def drawn_window(truth: FineDensity, place: str, rng: np.random.Generator) -> Window:
    """A band is a typical energy, a gap the least of 12 within the bulk, and a tail the last 1%."""
    totals = np.cumsum(truth.weights)
    while True:
        width = float(np.exp(rng.uniform(np.log(0.5), np.log(3))))
        share = rng.choice([0.0, 0.99]) + rng.uniform(0.001, 0.009)
        centers = np.interp([rng.random() if place == "band" else share], totals, truth.energies)
        centers += rng.uniform(-0.3, 0.3) * width
        if place == "gap":
            centers = rng.uniform(*np.interp([0.05, 0.95], totals, truth.energies), 12)
        window = min((Window(float(center), width) for center in centers), key=truth.weight)
        narrower, wider = (
            truth.weight(Window(window.center, width + way * 2 * truth.blur)) for way in (-1, 1)
        )
        if abs(narrower + wider - 2 * truth.weight(window)) < ORACLE_ERROR:
            return window


def rows(seeds: range, source: str | None, tally: Counter[str]) -> Iterator[list[object]]:
    for seed in seeds:
        rng = np.random.default_rng(seed)
        chain, place = FAMILIES[seed % len(FAMILIES)](rng), PLACES[seed % len(PLACES)]
        window, size = drawn_window(chain.truth, place, rng), len(chain.label)
        problem = Problem(chain.hamiltonian, load_state(chain.label, size), window)
        start = time.process_time()
        found = assess(replace(problem, spectrum=source), window.width / 20)
        assert found is not None
        seconds, true = time.process_time() - start, chain.truth.weight(window)
        miss = abs(found.weight.value - true)
        marks = {
            "within 5% or 0.003": miss <= allowed_error(true),
            "inside the stated error": miss <= found.weight.error + ORACLE_ERROR,
            "reliable": found.reliable,
        }
        tally.update([*(mark for mark, met in marks.items() if met), found.density.basis])
        faults = "; ".join(f"not {mark}" for mark, met in marks.items() if not met)
        case = [seed, chain.name, size, place, window.center, window.width]
        yield [*case, true, *found.weight, found.density.basis, seconds, faults]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="The first seed.")
    parser.add_argument("--count", type=int, default=CHAINS, help="How many chains.")
    parser.add_argument("--spectrum", choices=["mps", "moments"], help="Use this source alone.")
    chosen = parser.parse_args()
    tally: Counter[str] = Counter()
    header = ["Seed", "Chain", "N", "Place", "Centre", "Width", "True", "Found", "Error", "Source"]
    seeds = range(chosen.first, chosen.first + chosen.count)
    table("Window weights", [*header, "CPU s", "Faults"], rows(seeds, chosen.spectrum, tally))
    table(f"Of {chosen.count} chains", ["", "Count"], tally.most_common())


if __name__ == "__main__":
    main()
