"""Layers run by NumPy. It needs no compiling, but holds tables as long as the statevector."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qss_compiler.engine.fusion import Dense
from qss_compiler.engine.layers import Diagonal, Layer, Matrices, phase_table, tensor

MAX_NUMPY_QUBITS = 12

_GROUP_QUBITS = 4
"""Matrices are joined up to this size. Larger products would wake BLAS's threads, at a loss."""


class NumpyPasses:
    """Applies layers in place to a vector, or to each column of a matrix.

    Each product needs its qubits to be the highest, so the amplitudes are reordered before it.
    They go back to their own order only at the end.
    """

    def __init__(self, layers: Sequence[Layer], num_qubits: int) -> None:
        self._passes: list[tuple[np.ndarray | None, np.ndarray]] = []
        order, self._back = _orders((), num_qubits)
        for layer in layers:
            if isinstance(layer, Diagonal):
                self._passes.append((None, phase_table(layer.angles, num_qubits)[order]))
                continue
            for group in _groups(layer):
                qubits, matrix = tensor(group)
                order, back = _orders(qubits, num_qubits)
                self._passes.append((self._back[order], matrix.astype(complex)))
                self._back = back

    def __call__(self, vector: np.ndarray) -> None:
        work = vector
        for gather, factor in self._passes:
            if gather is None:
                work = work * (factor if work.ndim == 1 else factor[:, None])
            else:
                work = factor.dot(work[gather].reshape(len(factor), -1)).reshape(vector.shape)
        vector[:] = work[self._back]


def seconds(layer: Layer, size: int) -> float:
    """A rough time for one layer on ``size`` amplitudes."""
    if isinstance(layer, Diagonal):
        return 1e-6 + 1.5e-9 * size
    return sum(2.5e-6 + 8e-9 * size for _ in _groups(layer))


def _groups(layer: Matrices) -> Iterator[list[Dense]]:
    group: list[Dense] = []
    for gate in layer.gates:
        if sum(len(member.qubits) for member in (*group, gate)) > _GROUP_QUBITS:
            yield group
            group = []
        group.append(gate)
    yield group


@lru_cache(maxsize=256)
def _orders(qubits: tuple[int, ...], num_qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of amplitudes in which these qubits are the highest, and its inverse."""
    ranking = [*(qubit for qubit in range(num_qubits) if qubit not in qubits), *qubits]
    index = np.arange(1 << num_qubits)
    order = index.reshape((2,) * num_qubits).T.transpose(ranking).T.ravel()
    back = np.empty_like(order)
    back[order] = index
    return order, back


def mix(pair: np.ndarray, matrix: np.ndarray) -> None:
    """Multiply two rows by a 2 x 2 matrix, in place."""
    pair[:] = matrix.dot(pair)


def add_scaled(total: np.ndarray, factor: complex, vector: np.ndarray) -> None:
    total += factor * vector
