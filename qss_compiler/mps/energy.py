"""The mean and variance of any Pauli sum in a matrix-product state."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from qss_compiler.mps.sites import Sites, pauli_matrix
from qss_compiler.mps.state import MatrixProductState
from qss_compiler.problem.hamiltonian import Hamiltonian, Term

MAX_CARRIED = 3e7
"""Most entries in an array on the way along the chain: half a gigabyte."""

_BEFORE, _AFTER = 0, 1
_Transitions = dict[tuple[int, int], np.ndarray]


def energy_moments(
    hamiltonian: Hamiltonian, state: MatrixProductState
) -> tuple[float, float | None]:
    """Without H's constant. The variance is None if too many terms cross one bond."""
    operator, widths = _operator(hamiltonian.terms, state.sites)
    norm = _expectation(state, operator, widths, 0)
    mean = _expectation(state, operator, widths, 1) / norm
    if max(widths) ** 2 * max(tensor.size for tensor in state.tensors) > MAX_CARRIED:
        return mean, None
    # Taking the mean out first keeps the digits of a small variance.
    operator[0][_BEFORE, _AFTER] -= mean * operator[0][_BEFORE, _BEFORE]
    return mean, max(_expectation(state, operator, widths, 2) / norm, 0.0)


def _operator(terms: tuple[Term, ...], sites: Sites) -> tuple[list[_Transitions], list[int]]:
    """A matrix-product operator and its bond dimensions. Terms that begin alike share a channel."""
    operator: list[_Transitions] = []
    for group in sites.groups:
        one = np.eye(1 << len(group), dtype=complex)
        operator.append(
            {(_BEFORE, _BEFORE): one, (_AFTER, _AFTER): one, (_BEFORE, _AFTER): 0 * one}
        )
    channels: dict[int, dict[tuple[int, bytes], int]] = defaultdict(dict)
    for term in terms:
        touched = [sites.of[qubit] for qubit in term.qubits]
        channel, last = _BEFORE, max(touched)
        for site in range(min(touched), last):
            factor = pauli_matrix(term, sites.groups[site])
            onward = channels[site].setdefault((channel, factor.tobytes()), len(channels[site]) + 2)
            operator[site][channel, onward] = factor
            channel = onward
        ending = term.coefficient * pauli_matrix(term, sites.groups[last])
        operator[last][channel, _AFTER] = operator[last].get((channel, _AFTER), 0) + ending
    return operator, [len(channels[site]) + 2 for site in range(len(operator))]


def _expectation(
    state: MatrixProductState, operator: list[_Transitions], widths: list[int], power: int
) -> float:
    """<H^power>, but for the state's scale. The carried axes are the channels, bra and ket."""
    carried = np.ones((1,) * (power + 2), complex)
    for tensor, transitions, width in zip(state.tensors, operator, widths, strict=True):
        carried = np.tensordot(carried, tensor, 1)
        for axis in range(power):
            before = np.moveaxis(carried, axis, 0)
            after = np.zeros((width, *before.shape[1:]), complex)
            for (source, target), factor in transitions.items():
                if source < len(before):
                    after[target] += factor @ before[source]
            carried = np.moveaxis(after, 0, axis)
        rows = carried.reshape(*carried.shape[:power], -1, tensor.shape[2])
        carried = tensor.conj().reshape(-1, tensor.shape[2]).T @ rows
    return float(carried[(_AFTER,) * power].real.item())
