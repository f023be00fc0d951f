"""The state of a few qubits of a circuit's output, at any number of qubits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.gates import matrix
from qss_compiler.problem.state import State

_VECTOR_QUBITS = 18
"""A state of this size is written out whole, and a larger one is followed on as many amplitudes."""

_MOST_GATES = 150_000
"""The gates that are followed for all the parts together: a few seconds."""

_NO_WEIGHT = 1e-12
_CX = np.eye(4)[[0, 1, 3, 2]].reshape(2, 2, 2, 2)


class ReducedStates:
    """Gives matrices M whose M M† is a reduced density matrix, from the gates that reach it."""

    def __init__(self, state: State) -> None:
        self._state, self._spinors, self._followed = state, state.spinors(), 0
        self._last: dict[int, int] = {}
        self._parents = []
        for index, gate in enumerate(state.gates):
            self._parents.append([self._last[q] for q in gate.qubits if q in self._last])
            self._last.update(dict.fromkeys(gate.qubits, index))

    def of(self, qubits: Sequence[int]) -> np.ndarray | None:
        """The first qubit is the least significant bit of a row. None if it takes too much work."""
        if self._spinors is not None:
            return reduce(np.multiply.outer, self._spinors[list(qubits[::-1])]).reshape(-1, 1)
        if self._state.num_qubits <= _VECTOR_QUBITS:
            tensor = np.moveaxis(self._tensor, qubits[::-1], range(len(qubits)))
            return _compressed(tensor.reshape(1 << len(qubits), -1))
        return self._followed_to(qubits)

    @cached_property
    def _tensor(self) -> np.ndarray:
        return state_vector(self._state).reshape((2,) * self._state.num_qubits).T

    def _followed_to(self, qubits: Sequence[int]) -> np.ndarray | None:
        """Each other qubit is traced out after its last gate, into the tensor's last axis."""
        indices, waiting = set(), [self._last[q] for q in qubits if q in self._last]
        while waiting and self._followed <= _MOST_GATES:
            if (index := waiting.pop()) not in indices:
                indices.add(index)
                waiting += self._parents[index]
                self._followed += 1
        gates = [self._state.gates[index] for index in sorted(indices)]
        last = {qubit: place for place, gate in enumerate(gates) for qubit in gate.qubits}
        tensor, axes = np.ones(1, complex), list[int]()

        def lead_with(leading: Sequence[int]) -> np.ndarray:
            wider = tensor
            for qubit in (qubit for qubit in leading if qubit not in axes):
                wider = np.stack([wider, 0 * wider])
                axes.insert(0, qubit)
            wider = np.moveaxis(wider, [axes.index(q) for q in leading], range(len(leading)))
            axes[:] = [*leading, *(qubit for qubit in axes if qubit not in leading)]
            return wider

        for place, gate in enumerate(gates):
            if waiting or tensor.size > 1 << _VECTOR_QUBITS:
                return None
            unitary = _CX if gate.name == "cx" else matrix(gate)
            tensor = np.tensordot(unitary, lead_with(gate.qubits), len(gate.qubits))
            for qubit in (q for q in gate.qubits if last[q] == place and q not in qubits):
                tensor = np.moveaxis(tensor, axes.index(qubit), -1)
                axes.remove(qubit)
                tensor = _compressed(tensor.reshape(1 << len(axes), -1))
                tensor = tensor.reshape(*(2,) * len(axes), -1)
        return None if waiting else lead_with(qubits[::-1]).reshape(1 << len(qubits), -1)


def _compressed(columns: np.ndarray) -> np.ndarray:
    """As few columns as give the same M M†."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return (vectors * values)[:, values**2 > _NO_WEIGHT]
