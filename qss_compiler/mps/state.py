"""Matrix-product states in right-canonical form, with their Schmidt values.

In this form a gate on any bond needs no sweep and no division by small values (Hastings,
arXiv:0903.3253). Tensors are plain arrays that are never changed in place, so copies are cheap.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from qss_compiler.mps.sites import Sites

_CANCELLED = 1e-12
"""A sum with less than this share of its terms' norms is rounding error."""

_RELATIVE_SUM = 6
"""quimb's cutoff mode "rsum1": the eigenvalues dropped add up to at most the cutoff's share."""

_CALL, _PRODUCT, _SQUARE, _CUBE = 5e-5, 2.7e-10, 9e-8, 1.1e-9
"""Work for an update's calls, for a multiplication, and for n^2 and n^3 in a decomposition. They
are counts, weighted so that a unit of work is about a second on one core."""


def _split_work(size: int) -> float:
    return _CALL + size**2 * (_SQUARE + _CUBE * size)


def sweep_work(sites: Sites, bond: int) -> float:
    """About the work of a gate on every bond, once the bonds have grown to this dimension."""
    work, before = 0.0, 0
    for left, right in pairwise(map(len, sites.groups)):
        before += left
        ranks = bond << min(left, right), 1 << min(before, len(sites.of) - before)
        work += _split_work(min(ranks))
    return work


@dataclass(eq=False)
class Truncation:
    """How bonds are cut, and a tally of what that has cost.

    Attributes:
        bond: The largest bond dimension.
        cutoff: The share of the weight that one cut may drop, even below that dimension.
        discarded: The weight dropped so far.
        work: The operations done so far.
    """

    bond: int
    cutoff: float
    discarded: float = 0.0
    work: float = 0.0

    def split(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The singular values kept, normalised; their right vectors; and their share of weight."""
        from quimb.tensor.decomp import eigh_truncated

        rows, columns = matrix.shape
        adjoint, size = matrix.conj().T, min(rows, columns)
        gram = matrix @ adjoint if rows < columns else adjoint @ matrix
        vectors, weights, _ = eigh_truncated(
            gram, self.cutoff, _RELATIVE_SUM, self.bond, absorb=None, positive=1
        )
        values, kept = np.sqrt(weights), weights.sum()
        if rows < columns:
            vectors = adjoint @ (vectors / values)
        self.work += _split_work(size) + 2 * _PRODUCT * matrix.size * size
        return values / math.sqrt(kept), vectors, min(float(kept / gram.trace().real), 1.0)


@dataclass(eq=False)
class MatrixProductState:
    """``scale`` times the product of the tensors, whose axes are (left bond, site, right bond).

    Attributes:
        values: The Schmidt values on the left of each site.
    """

    sites: Sites
    truncation: Truncation
    tensors: list[np.ndarray] = field(repr=False)
    values: list[np.ndarray] = field(repr=False)
    scale: complex = 1.0

    @classmethod
    def zeros(cls, sites: Sites, truncation: Truncation) -> MatrixProductState:
        """|0...0>."""
        tensors = [np.eye(1, 1 << len(group), dtype=complex)[..., None] for group in sites.groups]
        return cls(sites, truncation, tensors, [np.ones(1)] * len(tensors))

    @property
    def bond(self) -> int:
        return max(map(len, self.values))

    def copy(self, truncation: Truncation | None = None) -> MatrixProductState:
        truncation = truncation or self.truncation
        return replace(self, truncation=truncation, tensors=[*self.tensors], values=[*self.values])

    def turn(self, site: int, matrix: np.ndarray) -> None:
        """Apply a matrix to one site. After one that is not unitary, use :func:`combined`."""
        self.tensors[site] = matrix @ self.tensors[site]

    def apply(self, site: int, unitary: np.ndarray) -> None:
        """Apply a unitary to this site and the next."""
        first, second = self.tensors[site : site + 2]
        left, own, middle = first.shape
        _, other, right = second.shape
        pair = first.reshape(-1, middle) @ second.reshape(middle, -1)
        pair = unitary @ pair.reshape(left, -1, right).transpose(1, 0, 2).reshape(len(unitary), -1)
        pair = np.ascontiguousarray(pair.reshape(-1, left, right).transpose(1, 0, 2))
        weighted = (self.values[site][:, None, None] * pair).reshape(left * own, -1)
        self.values[site + 1], vectors, kept = self.truncation.split(weighted)
        self.tensors[site + 1] = vectors.conj().T.reshape(-1, other, right)
        first = pair.reshape(left * own, -1) @ vectors
        self.tensors[site] = first.reshape(left, own, -1) / math.sqrt(kept)
        self.truncation.discarded += (1 - kept) * abs(self.scale) ** 2
        self.truncation.work += _PRODUCT * pair.size * (2 * middle + len(unitary))
        self.scale *= math.sqrt(kept)

    def apply_apart(self, factors: dict[int, Sequence[np.ndarray]]) -> None:
        """Apply a unitary, the sum over k of the products of two sites' ``factors[site][k]``."""
        first, last = sorted(factors)
        terms = []
        for early, late in zip(factors[first], factors[last], strict=True):
            tensors = self.tensors[first : last + 1]
            terms.append([early @ tensors[0], *tensors[1:-1], late @ tensors[-1]])
        self._compress(first, _stacked(terms))

    def overlap(self, other: MatrixProductState, *, conjugate: bool = True) -> complex:
        """<self|other>, or without ``conjugate`` the plain sum of their amplitudes' products."""
        carried = np.ones((1, 1))
        for own, theirs in zip(self.tensors, other.tensors, strict=True):
            carried = (carried @ theirs.reshape(len(theirs), -1)).reshape(-1, theirs.shape[2])
            self.truncation.work += _CALL / 8 + 2 * _PRODUCT * own.size * len(theirs)
            carried = (own.conj() if conjugate else own).reshape(len(carried), -1).T @ carried
        return complex(
            carried[0, 0] * other.scale * (np.conj(self.scale) if conjugate else self.scale)
        )

    def vector(self) -> np.ndarray:
        """All the amplitudes, with qubit 0 as the least significant bit."""
        vector = np.full((1, 1), self.scale)
        for tensor in self.tensors:
            vector = vector.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
        order = [qubit for group in self.sites.groups for qubit in group]
        return vector.reshape((2,) * len(order)).transpose(np.argsort(order)[::-1]).ravel()

    def _compress(self, first: int, tensors: list[np.ndarray], floor: float = 0.0) -> bool:
        """Put these in place from site ``first``, cut and canonical. False if they cancel."""
        roots = [np.diag(self.values[first])]
        for tensor in tensors:
            rows = (roots[-1] @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
            roots.append(np.asarray(np.linalg.qr(rows, mode="r")))
            self.truncation.work += _CALL + 8 * _PRODUCT * rows.size * tensor.shape[2]
        norm = float(np.linalg.norm(roots.pop()))
        if norm <= floor:
            return False
        self.scale *= norm
        tensor = tensors[-1] / norm
        for offset in range(len(tensors) - 1, 0, -1):
            matrix = tensor.reshape(len(tensor), -1)
            self.values[first + offset], vectors, kept = self.truncation.split(
                roots[offset] @ matrix
            )
            self.tensors[first + offset] = vectors.conj().T.reshape(-1, *tensor.shape[1:])
            self.truncation.discarded += (1 - kept) * abs(self.scale) ** 2
            self.scale *= math.sqrt(kept)
            tensor = tensors[offset - 1] @ (matrix @ vectors / math.sqrt(kept))
        self.tensors[first] = tensor
        return True


def combined(terms: Sequence[tuple[complex, MatrixProductState]]) -> MatrixProductState | None:
    """The sum of multiples of states, cut as the first one is. None if it is zero."""
    factors = [factor * state.scale for factor, state in terms]
    rows = [
        [factor * state.tensors[0], *state.tensors[1:]]
        for factor, (_, state) in zip(factors, terms, strict=True)
    ]
    total = replace(terms[0][1].copy(), scale=1.0)
    return (
        total if total._compress(0, _stacked(rows), _CANCELLED * sum(map(abs, factors))) else None
    )


def _stacked(terms: list[list[np.ndarray]]) -> list[np.ndarray]:
    """The tensors of a sum of runs of tensors that share their outer bonds."""
    first, *middle, last = zip(*terms, strict=True)
    tensors = [np.concatenate(first, axis=2)]
    for parts in middle:
        left, size, right = np.sum([part.shape for part in parts], axis=0)
        tensor = np.zeros((left, size // len(parts), right), complex)
        row = column = 0
        for part in parts:
            tensor[row : row + part.shape[0], :, column : column + part.shape[2]] = part
            row, column = row + part.shape[0], column + part.shape[2]
        tensors.append(tensor)
    return [*tensors, np.concatenate(last, axis=0)]
