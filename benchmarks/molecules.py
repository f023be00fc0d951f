"""Hydrogen chains in the STO-3G basis, as Jordan-Wigner Pauli sums."""

from __future__ import annotations

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import eigh
from scipy.special import hyp1f1

_EXPONENTS = np.array([3.42525091, 0.62391373, 0.16885540])
_CONTRACTION = np.array([0.15432897, 0.53532814, 0.44463454])


def hydrogen_chain(atoms: int, spacing: float, order: np.ndarray | None = None) -> SparsePauliOp:
    """H in hartree for atoms ``spacing`` bohr apart, in the orbitals of its one-body part.

    Qubits 2k and 2k + 1 are the two spins of the k-th lowest orbital, or of orbital ``order[k]``.
    """
    sites = spacing * np.arange(atoms)
    one_body, two_body = _integrals(sites)
    if order is not None:
        one_body, two_body = one_body[np.ix_(order, order)], two_body[np.ix_(*[order] * 4)]
    size = 2 * atoms
    lower = [
        SparsePauliOp.from_sparse_list(
            [("Z" * k + "X", range(k + 1), 0.5), ("Z" * k + "Y", range(k + 1), 0.5j)], size
        )
        for k in range(size)
    ]
    pairs = list(np.ndindex(atoms, atoms))
    hop = {
        (p, q): SparsePauliOp.sum([lower[2 * p + s].adjoint() @ lower[2 * q + s] for s in (0, 1)])
        for p, q in pairs
    }
    reordered = one_body - np.einsum("prrq->pq", two_body) / 2
    repulsion = sum(1 / (sites[q] - sites[p]) for p, q in pairs if p < q)
    parts = [SparsePauliOp("I" * size, repulsion)]
    for left in pairs:
        field = SparsePauliOp.sum(
            [float(two_body[left + right]) / 2 * hop[right] for right in pairs]
        )
        parts += [float(reordered[left]) * hop[left], hop[left] @ field.simplify(1e-12)]
    return SparsePauliOp.sum(parts).simplify(1e-10)


def _integrals(sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h_pq and (pq|rs), from the closed forms for s-type Gaussians."""

    def boys(x: np.ndarray) -> np.ndarray:
        return hyp1f1(0.5, 1.5, -x)

    a, x = np.tile(_EXPONENTS, len(sites)), np.repeat(sites, 3)
    total = a[:, None] + a
    reduced, distance = np.outer(a, a) / total, (x[:, None] - x) ** 2
    middle = ((a * x)[:, None] + a * x) / total
    overlap = (np.pi / total) ** 1.5 * np.exp(-reduced * distance)
    attraction = 2 * np.sqrt(total / np.pi) * sum(boys(total * (middle - s) ** 2) for s in sites)
    core = overlap * (reduced * (3 - 2 * reduced * distance) - attraction)
    joint = np.multiply.outer(total, total) / np.add.outer(total, total)
    coulomb = np.multiply.outer(overlap, overlap) * 2 * np.sqrt(joint / np.pi)
    coulomb *= boys(joint * np.subtract.outer(middle, middle) ** 2)
    basis = np.kron(np.eye(len(sites)), (_CONTRACTION * (2 * _EXPONENTS / np.pi) ** 0.75)[:, None])
    orbitals = basis @ eigh(basis.T @ core @ basis, basis.T @ overlap @ basis)[1]
    orbitals *= np.sign(orbitals[0])
    two_body = np.einsum("abcd,ap,bq,cr,ds->pqrs", coulomb, *[orbitals] * 4, optimize=True)
    return orbitals.T @ core @ orbitals, two_body
