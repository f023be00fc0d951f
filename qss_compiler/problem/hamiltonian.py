"""Hamiltonians as real sums of Pauli strings."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qss_compiler.errors import QssError
from qss_compiler.limits import MAX_COEFFICIENT, MAX_QUBITS, MAX_TERMS
from qss_compiler.problem.readers.notices import notify

ROUNDING = 1e-10
"""Imaginary parts up to this fraction of the largest coefficient are rounding error."""

NOISE = 1e-6
"""Up to this fraction they are dropped with a notice. Chemistry codes cut terms near 1e-8, often
without their conjugates, and single precision rounds at 1e-7."""


class Term(NamedTuple):
    """``coefficient`` times the Pauli ``letters[k]`` on ``qubits[k]``, with qubits ascending."""

    letters: str
    qubits: tuple[int, ...]
    coefficient: float

    @property
    def masks(self) -> tuple[int, int]:
        """Bit masks (x, z): x has the qubits under X or Y, and z those under Z or Y."""
        pairs = list(zip(self.letters, self.qubits, strict=True))
        return (
            sum(1 << qubit for letter, qubit in pairs if letter != "Z"),
            sum(1 << qubit for letter, qubit in pairs if letter != "X"),
        )


def pauli_text(letters: str, qubits: Sequence[int]) -> str:
    """A Pauli string as people write it: ``X0 Y3``, or ``I``."""
    return " ".join(f"{p}{qubit}" for p, qubit in zip(letters, qubits, strict=True)) or "I"


@dataclass(frozen=True)
class Hamiltonian:
    """H = constant + sum_j c_j P_j. Build one with :meth:`from_terms`, which checks it.

    Attributes:
        num_qubits: N.
        terms: The c_j P_j: distinct, sorted, none zero and none the identity.
        constant: The coefficient of the identity.
    """

    num_qubits: int
    terms: tuple[Term, ...]
    constant: float = 0.0

    @classmethod
    def from_terms(
        cls,
        terms: Iterable[tuple[str, Sequence[int], complex]],
        num_qubits: int | None = None,
        *,
        noun: str = "Hamiltonian",
    ) -> Hamiltonian:
        """Add up (letters, qubits, coefficient) triples.

        N defaults to the highest qubit plus 1. ``noun`` is what errors call the operator.
        """
        sums: dict[tuple[tuple[int, ...], str], complex] = {}
        highest = -1
        for letters, qubits, coefficient in terms:
            key = _sorted_pauli(letters, qubits)
            if not cmath.isfinite(coefficient) or _size(coefficient) > MAX_COEFFICIENT:
                raise QssError(
                    f'The coefficient of "{pauli_text(letters, qubits)}" is {coefficient}. '
                    f"Give a finite number below {MAX_COEFFICIENT:g}."
                )
            sums[key] = sums.get(key, 0) + coefficient
            highest = max([highest, *qubits])
            if len(sums) > MAX_TERMS:
                raise QssError(f"The {noun} has over {MAX_TERMS:,} terms, which is the limit.")
        size = _checked_size(int(highest), num_qubits)
        _check_hermitian(sums, noun)
        constant = float(sums.pop(((), ""), 0).real)
        kept = (Term(p, q, float(c.real)) for (q, p), c in sorted(sums.items()) if c.real != 0)
        return cls(size, tuple(kept), constant)

    @cached_property
    def one_norm(self) -> float:
        """sum_j |c_j|. Every energy is within this of ``constant``."""
        return math.fsum(abs(term.coefficient) for term in self.terms)


def _size(value: complex) -> float:
    return max(abs(value.real), abs(value.imag))


def _sorted_pauli(letters: str, qubits: Sequence[int]) -> tuple[tuple[int, ...], str]:
    if len(letters) != len(qubits) or letters.strip("IXYZ"):
        raise QssError(f'"{letters}" on qubits {list(qubits)} is not one of I, X, Y, Z a qubit.')
    if len(set(qubits)) < len(qubits):
        twice = next(qubit for qubit in qubits if qubits.count(qubit) > 1)
        raise QssError(
            f'"{pauli_text(letters, qubits)}" acts twice on qubit {twice}. '
            "Give each qubit one Pauli."
        )
    if min(qubits, default=0) < 0:
        raise QssError(f'"{pauli_text(letters, qubits)}" has a negative qubit. Count from 0.')
    pairs = sorted((int(q), p) for q, p in zip(qubits, letters, strict=True) if p != "I")
    return tuple(qubit for qubit, _ in pairs), "".join(letter for _, letter in pairs)


def _checked_size(highest: int, num_qubits: int | None) -> int:
    size = highest + 1 if num_qubits is None else num_qubits
    if size > MAX_QUBITS:
        raise QssError(
            f"The Hamiltonian has {size:,} qubits, and the limit is {MAX_QUBITS:,}. "
            "Number the qubits from 0 without gaps."
        )
    if highest >= size:
        raise QssError(f"A term acts on qubit {highest}, but there are only {size} qubits.")
    if size < 1:
        raise QssError("The Hamiltonian acts on no qubit. Give it at least one Pauli term.")
    return size


def _check_hermitian(sums: dict[tuple[tuple[int, ...], str], complex], noun: str) -> None:
    # A large constant must not excuse a real fault in a small term.
    scale = max((abs(value) for (qubits, _), value in sums.items() if qubits), default=0.0)
    noise = 0.0
    for (qubits, letters), value in sums.items():
        if abs(value.imag) > NOISE * max(scale, abs(value)):
            raise QssError(
                f'The {noun} is not Hermitian: "{pauli_text(letters, qubits)}" has the '
                f"coefficient {value}. Make every coefficient real, or take the Hermitian part."
            )
        if abs(value.imag) > ROUNDING * max(scale, abs(value)):
            noise = max(noise, abs(value.imag))
    if noise:
        notify(f"Imaginary parts of up to {noise:.2g} were taken for rounding error, and dropped.")
