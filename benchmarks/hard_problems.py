"""Seeded problems whose Trotter error lies in one place, or in many, with their exact levels.

The levels come from dense diagonalisation among the basis states that psi reaches. Nothing here
uses the product's spectral sources.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qss_compiler as qss
from benchmarks.molecules import hydrogen_chain
from qss_compiler.spectra.listing.sparse_state import sparse_amplitudes

Terms = list[tuple[str, list[int], float]]
System = tuple[Any, str]

TARGETS = (
    {"leakage": 0.05},
    {"infidelity": 0.1},
    {"leakage": 0.01},
    {"leakage": 0.02, "min_success": 0.3},
    {"infidelity": 0.03},
    {"leakage": 0.2, "optimize": "run"},
    {"leakage": 0.1, "trotter_steps": 1},
)
"""The last two call for long steps."""

PLACES = ("bulk", "bulk", "edge", "tail")


class Levels(NamedTuple):
    """H's eigenvectors among some basis states, and psi's amplitude on each."""

    states: list[int]
    energies: np.ndarray
    vectors: np.ndarray
    amplitudes: np.ndarray


class Case(NamedTuple):
    family: str
    place: str
    problem: qss.Problem
    target: dict[str, Any]
    levels: Levels


def _site(rng: np.random.Generator, size: int) -> int:
    """Near either end, or in the middle."""
    return int(rng.choice([0, size // 2 - 1, size - 3]) + rng.integers(2))


def _chain(rng: np.random.Generator, size: int, bond: dict, field: dict, flaw: str) -> Any:
    site, terms = _site(rng, size), Terms()
    for left in range(size - 1):
        factor = rng.choice([0.3, 2.5, 4]) if (flaw, left) == ("defect", site) else 1
        terms += [(letters, [left, left + 1], factor * c) for letters, c in bond.items()]
    terms += [(letter, [qubit], c) for letter, c in field.items() for qubit in range(size)]
    terms += [("Z", [site], rng.uniform(2, 8))] * (flaw == "impurity")
    return SparsePauliOp.from_sparse_list(terms, size)


def _xxz(rng: np.random.Generator) -> dict[str, float]:
    return {"XX": 1, "YY": 1, "ZZ": rng.choice([0, 0.5, 1, 2])}


def _flawed(flaw: str) -> Callable[[np.random.Generator], System]:
    def system(rng: np.random.Generator) -> System:
        if rng.random() < 0.5:
            return _chain(rng, 12, _xxz(rng), {}, flaw), "01" * 6
        field = {"X": rng.uniform(0.7, 2), "Z": 0.5}
        return _chain(rng, 11, {"ZZ": -1}, field, flaw), rng.choice(list("0+r")) * 11

    return system


def _wall(rng: np.random.Generator) -> System:
    ones = int(rng.choice([2, 3, 6, 10, 11]))
    flaw = rng.choice(["", "defect", "impurity"])
    return _chain(rng, 13, _xxz(rng), {}, flaw), "0" * (13 - ones) + "1" * ones


def _particles(rng: np.random.Generator) -> System:
    size = int(rng.integers(24, 41))
    held = {_site(rng, size), int(rng.integers(size))} if rng.random() < 0.5 else {_site(rng, size)}
    label = "".join("01"[qubit in held] for qubit in reversed(range(size)))
    return _chain(rng, size, _xxz(rng), {}, rng.choice(["", "defect", "impurity"])), label


def _molecule(rng: np.random.Generator) -> System:
    order = rng.permutation(atoms := int(rng.choice([4, 6])))
    label = "".join("11" if orbital < atoms // 2 else "00" for orbital in order[::-1])
    return hydrogen_chain(atoms, rng.uniform(1.6, 3.2), order), label


def _named(*systems: System) -> Callable[[np.random.Generator], System]:
    def system(rng: np.random.Generator) -> System:
        model, state = systems[rng.integers(len(systems))]
        return model.format(x=round(rng.uniform(1, 3), 2), seed=rng.integers(1000)), state

    return system


FAMILIES = {
    "uniform": _named(
        ("ising:11,g={x}", "r"),
        ("ising:11,chain,g={x}", "+"),
        ("xxz:12,delta={x}", "neel"),
        ("pxp:16,chain", "neel"),
        ("hubbard:6,chain,U={x}", "neel"),
        ("xxz:12,chain,disorder={x},seed={seed}", "dimers"),
    ),
    "defect": _flawed("defect"),
    "impurity": _flawed("impurity"),
    "domain wall": _wall,
    "few particles": _particles,
    "grid": _named(
        ("xxz:3x4,delta={x}", "neel"),
        ("heisenberg:2x6,disorder={x},seed={seed}", "neel"),
        ("xy:3x4,disorder={x},seed={seed}", "000000000111"),
        ("hubbard:2x3,U={x}", "neel"),
    ),
    "long range": _named(
        ("ising:11,chain,alpha={x}", "r"),
        ("ising:11,chain,alpha={x}", "0"),
        ("xy:12,chain,alpha={x}", "neel"),
        ("schwinger:12,w={x}", "neel"),
    ),
    "few particles, again": _particles,
    "molecule": _molecule,
}


def case(seed: int) -> Case:
    """The window is 0.3 to 1 spread wide, around a level of the state."""
    rng = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    hamiltonian, state = FAMILIES[family](rng)
    levels = exact_levels(qss.make_problem(hamiltonian, state, center=0, width=1))
    energies, weights = levels.energies, np.abs(levels.amplitudes) ** 2
    spread = math.sqrt(weights @ (energies - weights @ energies) ** 2)
    place, width = PLACES[rng.integers(len(PLACES))], spread * rng.uniform(0.3, 1)
    share = {"bulk": rng.uniform(0.1, 0.9), "edge": 2e-3, "tail": rng.uniform(0.01, 0.04)}[place]
    level = energies[np.searchsorted(np.cumsum(weights), rng.choice([share, 1 - share]))]
    center = level + width * rng.uniform(-0.3, 0.3)
    problem = qss.make_problem(hamiltonian, state, center=round(center, 4), width=round(width, 4))
    return Case(family.partition(",")[0], place, problem, TARGETS[seed % len(TARGETS)], levels)


def exact_levels(problem: qss.Problem) -> Levels:
    start = sparse_amplitudes(problem.state)
    places = {state: place for place, state in enumerate(start)}
    states, elements = list(start), defaultdict[tuple[int, int], complex](complex)
    terms = [
        (*t.masks, t.coefficient * 1j ** t.letters.count("Y")) for t in problem.hamiltonian.terms
    ]
    for column in itertools.count():
        if column == len(states):
            break
        images = defaultdict[int, complex](complex)
        for flips, signs, value in terms:
            images[states[column] ^ flips] += value * (-1) ** (states[column] & signs).bit_count()
        for image, value in images.items():
            if abs(value) > 1e-9:
                if places.setdefault(image, len(states)) == len(states):
                    states.append(image)
                elements[places[image], column] = value
    matrix = np.zeros((len(states),) * 2, complex)
    matrix[tuple(np.array(list(elements)).T)] = list(elements.values())
    energies, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    amplitudes = vectors[: len(start)].conj().T @ np.array(list(start.values()))
    return Levels(states, energies + problem.hamiltonian.constant, vectors, amplitudes)
