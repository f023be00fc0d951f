"""A Hamiltonian's flips as arrays, for basis states of any number of 64-bit words."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.spectra.operators import flips

NEGLIGIBLE_ELEMENT = 1e-8
"""A matrix element below this fraction of the one-norm joins no states. Chemistry codes cut terms
near that size, which leaves a conserved number broken by as much."""


class Moves(NamedTuple):
    """The :func:`flips` of a Hamiltonian.

    Attributes:
        masks: The words that each flip changes a state by.
        keys: What it changes the state's key by.
        first_terms: Where each flip's terms start, with an end.
        coefficients: Each term's.
        first_words: Where each term's entries of ``words`` and ``signs`` start, with an end.
        words: The words in which a term has a Z or a Y.
        signs: Its bits in each.
        least: The smallest element that counts.
    """

    masks: np.ndarray
    keys: np.ndarray
    first_terms: np.ndarray
    coefficients: np.ndarray
    first_words: np.ndarray
    words: np.ndarray
    signs: np.ndarray
    least: float

    @classmethod
    def of(cls, hamiltonian: Hamiltonian) -> Moves:
        groups, size = flips(hamiltonian), hamiltonian.num_qubits
        masks = as_words([flip.mask for flip in groups], size)
        signs = as_words([sign for flip in groups for sign in flip.signs.tolist()], size)
        terms, words = np.nonzero(signs)
        return cls(
            masks,
            keys_of(masks),
            np.cumsum([0, *(len(flip.signs) for flip in groups)], dtype=np.uint64),
            np.concatenate([np.zeros(0), *(flip.coefficients for flip in groups)]),
            np.searchsorted(terms, np.arange(len(signs) + 1)).astype(np.uint64),
            words.astype(np.uint64),
            signs[terms, words],
            NEGLIGIBLE_ELEMENT * hamiltonian.one_norm,
        )


def as_words(basis_states: Iterable[int], num_qubits: int) -> np.ndarray:
    """One row of words for each, from the lowest qubits up."""
    count = -(-num_qubits // 64)
    data = b"".join(each.to_bytes(8 * count, "little") for each in basis_states)
    return np.frombuffer(data, "<u8").reshape(-1, count).astype(np.uint64)


def keys_of(states: np.ndarray) -> np.ndarray:
    """One word for each state: itself up to 64 qubits, and beyond that a hash that is linear.

    Two of four million states share a hash with a probability of 4e-7.
    """
    keys = states[:, 0].copy()
    generator = np.random.default_rng(0)
    for column, bit in itertools.product(states.T[1:], range(64)):
        mark = generator.integers(1 << 64, dtype=np.uint64)
        keys ^= (column >> np.uint64(bit) & np.uint64(1)) * mark
    return keys


def independent_flips(hamiltonian: Hamiltonian, basis_state: int) -> int:
    """A number k of flips that can be made in any combination, and so reach 2^k states."""
    count = changed = watched = 0
    for flip in sorted(flips(hamiltonian), key=lambda flip: flip.mask.bit_count()):
        signs = flip.signs.tolist()
        deciding = reduce(operator.or_, (sign ^ signs[0] for sign in signs))
        if not flip.mask or flip.mask & (changed | watched) or deciding & changed:
            continue
        element = flip.coefficients @ [(-1) ** (basis_state & s).bit_count() for s in signs]
        if abs(element) >= NEGLIGIBLE_ELEMENT * hamiltonian.one_norm:
            count, changed, watched = count + 1, changed | flip.mask, watched | deciding
    return count
