"""What a Hamiltonian's source says beyond its terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from qss_compiler.problem.lattice import Lattice

Particles = Literal["spins", "electrons", "modes"]


@dataclass(frozen=True)
class Origin:
    """The facts that named states need. They travel beside a Hamiltonian, and are never stored.

    Attributes:
        lattice: The sites, if the source has any.
        particles: "spins" have a qubit on each site. "electrons" have two: spin up on qubits 0 to
            L - 1, then spin down. "modes" are fermions whose sites and spins are unknown.
        hartree_fock: Finds the qubits that are 1 in the Hartree-Fock state, if the source gives
            the electrons. It takes the qubit order that dense labels were read in.
    """

    lattice: Lattice | None = None
    particles: Particles = "spins"
    hartree_fock: Callable[[str], Sequence[int]] | None = None
