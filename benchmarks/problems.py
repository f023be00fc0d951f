"""Seeded problems of 4 to 12 qubits, with windows placed by the state's own mean and spread."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qss_compiler as qss
from benchmarks.molecules import hydrogen_chain
from qss_compiler.spectra.sources.choice import spectral_density

_TARGETS = ({"infidelity": 0.1}, {"infidelity": 0.01}, {"leakage": 1e-2}, {"leakage": 1e-3})
_FAMILIES = {
    "ising": (4, 5, 6, 7, 8, 9, 10, 12),
    "heisenberg": (4, 6, 7, 8, 9, 10, 12),
    "ising grid": (4, 6, 9),
    "heisenberg grid": (6, 8, 12),
    "random": (4, 5, 6, 7, 8, 9, 10),
    "molecule": (4, 4, 6, 8),
}


class Case(NamedTuple):
    family: str
    size: int
    seed: int

    def __str__(self) -> str:
        return f"{self.family} {self.size}"

    @property
    def target(self) -> dict[str, float]:
        return _TARGETS[self.seed % len(_TARGETS)]

    def problem(self) -> qss.Problem:
        """The window is about half the spread wide, around an energy drawn from the state."""
        rng = np.random.default_rng(self.seed)
        hamiltonian, state = self._system(rng)
        draft = qss.make_problem(hamiltonian, state, center=0, width=1)
        density = spectral_density(draft.hamiltonian, draft.state, resolution=0.1)
        width = math.sqrt(density.variance) * rng.uniform(0.3, 0.8)
        center = rng.choice(density.energies, p=density.weights) + width * rng.uniform(-0.3, 0.3)
        return qss.make_problem(hamiltonian, state, center=round(center, 3), width=round(width, 3))

    def _system(self, rng: np.random.Generator) -> tuple[Any, str]:
        size = self.size
        if self.family == "molecule":
            atoms = size // 2
            return hydrogen_chain(atoms, rng.uniform(1.4, 3)), "0" * atoms + "+" * atoms
        if self.family == "random":
            return random_sum(rng, size, 4 * size), "".join(rng.choice(list("01+-rl"), size))
        name, _, grid = self.family.partition(" ")
        rows = 3 if size % 3 == 0 else 2
        shape = f"{rows}x{size // rows}" if grid else size
        state = "r" if name == "ising" else ("01" * size)[:size]
        return f"{name}:{shape},disorder=1,seed={self.seed}", state


def random_sum(rng: np.random.Generator, size: int, terms: int, weight: int = 3) -> SparsePauliOp:
    """Pauli strings on 1 to ``weight`` random qubits, with normal coefficients."""
    triples = []
    for count in rng.integers(1, weight + 1, terms):
        letters = "".join(rng.choice(list("XYZ"), count))
        triples.append((letters, rng.choice(size, count, replace=False), rng.normal()))
    return SparsePauliOp.from_sparse_list(triples, size)


_SYSTEMS = [(family, size) for family, sizes in _FAMILIES.items() for size in sizes]
CASES = [Case(family, size, seed) for seed, (family, size) in enumerate(_SYSTEMS)]
