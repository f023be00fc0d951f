"""Electrons in orbitals that both spins share."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.fermions import ANNIHILATE, CREATE, Product
from qss_compiler.problem.readers.notices import notify

_DEGENERATE = 1e-7
"""Determinants whose energies are this near, in hartree, are equally good."""

_STATIONARY = 1e-3
"""Largest orbital gradient, in hartree, that a loosely converged Hartree-Fock run leaves."""

Indices = tuple[int, ...]


def equal_integrals(
    indices: Indices, value: complex = 0.0, *, eightfold: bool = False
) -> dict[Indices, complex]:
    """The integrals that follow from one h_pq or (pq|rs).

    Always h_qp = h_pq* and (pq|rs) = (rs|pq) = (qp|sr)*. The ``eightfold`` symmetry of real
    orbitals adds (pq|rs) = (qp|rs).
    """
    first, second = indices[:2], indices[2:]
    pairs = [(first[::-1], second[::-1], value.conjugate()), (first, second, value)]
    if eightfold and second:
        pairs += [(first[::-1], second, value), (first, second[::-1], value)]
    return {order: each for a, b, each in pairs for order in (a + b, b + a)}


@dataclass(frozen=True)
class Molecule:
    """H = E + sum h_pq c†_pa c_qa + (1/2) sum (pq|rs) c†_pa c†_rb c_sb c_qa, over spins a and b.

    Orbital p is mode p with spin up, and mode ``orbitals + p`` with spin down.

    Attributes:
        orbitals: How many spatial orbitals there are.
        integrals: E under (), h_pq under (p, q) and (pq|rs) under (p, q, r, s), counting from 0.
            Each stands for all of its :func:`equal_integrals`.
        eightfold: Whether the two-electron integrals have the symmetry of real orbitals.
        electrons: How many there are, if known.
        spin: How many more of them are up than down.
    """

    orbitals: int
    integrals: Mapping[Indices, complex]
    eightfold: bool
    electrons: int | None
    spin: int

    def _expanded(self, rank: int) -> Iterator[tuple[Indices, complex]]:
        # Sorted, so that rounding doesn't depend on the order of a file's lines.
        for indices, value in sorted(self.integrals.items()):
            if len(indices) == rank and value:
                yield from sorted(equal_integrals(indices, value, eightfold=self.eightfold).items())

    def products(self) -> Iterator[Product]:
        """H's terms. Those that differ only in their factors' order are merged, to save work."""
        spins = (0, self.orbitals)
        yield (), self.integrals.get((), 0.0)
        yield ((2 * self.orbitals - 1, CREATE),), 0.0  # An orbital with no integral still counts.
        for (p, q), value in self._expanded(2):
            yield from ((((p + a, CREATE), (q + a, ANNIHILATE)), value) for a in spins)
        merged: dict[Indices, complex] = defaultdict(float)
        for (p, q, r, s), value in self._expanded(4):
            for a, b in itertools.product(spins, spins):
                # The term with the two electrons exchanged is equal, which cancels the 1/2.
                if p + a < r + b and s + b != q + a:
                    low, high = sorted((s + b, q + a))
                    merged[p + a, r + b, low, high] += value if low == s + b else -value
        for modes, value in merged.items():
            yield tuple(zip(modes, (CREATE, CREATE, ANNIHILATE, ANNIHILATE), strict=True)), value

    def hartree_fock(self) -> list[int]:
        """The occupied modes. Programs that sort orbitals by symmetry don't list these first."""
        first = self._first_orbitals()
        filled = self._lowest_determinant(first)
        if not np.array_equal(filled, first):
            up, down = ((np.flatnonzero(row) + 1).tolist() for row in filled)
            notify(
                "The first orbitals are not the lowest in energy, so hartree-fock fills orbitals "
                f"{up} with spin up and {down} with spin down, counting from 1."
            )
        if (gradient := self._gradient(filled)) > _STATIONARY:
            notify(
                f"These are not Hartree-Fock orbitals (their energy gradient is {gradient:.2g}), "
                "so hartree-fock is only a determinant of low energy in them."
            )
        return np.flatnonzero(filled).tolist()

    def _first_orbitals(self) -> np.ndarray:
        """Occupations, in a row for each spin."""
        if self.electrons is None:
            raise QssError("The state hartree-fock needs the electrons. Add NELEC to the header.")
        up, odd = divmod(self.electrons + self.spin, 2)
        counts = (up, self.electrons - up)
        if odd or min(counts) < 0 or max(counts) > self.orbitals:
            raise QssError(
                f"No state of {self.orbitals} orbitals has NELEC={self.electrons} and "
                f"MS2={self.spin}, so there is no Hartree-Fock state. Mend the header: MS2 is the "
                "number of up electrons minus that of down electrons."
            )
        return np.array([np.arange(self.orbitals) < count for count in counts], dtype=float)

    def _lowest_determinant(self, filled: np.ndarray) -> np.ndarray:
        """Exchange two orbitals' occupations for as long as that lowers the energy."""
        size = self.orbitals
        core = np.array([self.integrals.get((p, p), 0.0).real for p in range(size)])
        coulomb, exchange = np.zeros((2, size, size))
        for (p, q, r, s), value in self._expanded(4):
            if (p, r) == (q, s):
                coulomb[p, r] = value.real
            if (p, q) == (s, r):
                exchange[p, q] = value.real

        def energy(rows: np.ndarray) -> float:
            both = rows.sum(axis=0)
            return core @ both + (both @ coulomb @ both - np.sum(rows @ exchange * rows)) / 2

        def exchanged(rows: np.ndarray) -> Iterator[np.ndarray]:
            for p, q in itertools.combinations(range(size), 2):
                if (rows[:, p] != rows[:, q]).any():
                    trial = rows.copy()
                    trial[:, [p, q]] = rows[:, [q, p]]
                    yield trial

        while True:
            best = min(exchanged(filled), key=energy, default=filled)
            if energy(best) >= energy(filled) - _DEGENERATE:
                return filled
            filled = best

    def _gradient(self, filled: np.ndarray) -> float:
        """The largest Fock element between unequally filled orbitals: 0, by Brillouin's theorem."""
        fock = np.zeros((2, self.orbitals, self.orbitals), complex)
        for (p, q), value in self._expanded(2):
            fock[:, p, q] += value
        for (p, q, r, s), value in self._expanded(4):
            if r == s:
                fock[:, p, q] += value * filled[:, r].sum()
            if q == r:
                fock[:, p, s] -= value * filled[:, q]
        return float(np.abs((fock * (filled[:, :, None] - filled[:, None, :])).sum(axis=0)).max())
