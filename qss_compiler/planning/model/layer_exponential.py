"""The exact exponential of a layer on a few qubits, applied to many statevectors at once."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from qss_compiler.circuits.grouping import Layer, is_diagonal
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.spectra.operators import flips


class LayerExponential:
    """exp(-i t layer), as one phase and some rotations about operators whose square is 1."""

    def __init__(self, layer: Layer, size: int) -> None:
        states, diagonal, self.turns = np.arange(1 << size), np.zeros(1 << size), []
        for cluster in layer:
            # The fields on one qubit anticommute, so they are one rotation. Other terms commute.
            for terms in [cluster] if len(cluster[0].qubits) == 1 else [(t,) for t in cluster]:
                parts = flips.__wrapped__(Hamiltonian(size, terms))
                if is_diagonal(terms):
                    diagonal += parts[0].elements(states)
                elif strength := math.hypot(*(term.coefficient for term in terms)):
                    columns = np.column_stack([states ^ part.mask for part in parts])
                    rows = np.column_stack([part.elements(states).conj() for part in parts])
                    starts = np.arange(len(states) + 1) * len(parts)
                    entries = rows.ravel() * (-1j / strength), columns.ravel(), starts
                    self.turns.append((strength, sparse.csr_array(entries)))
        self._levels, self._which = np.unique(diagonal, return_inverse=True)

    def applied(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Each column, evolved for its own time."""
        states = states * np.exp(-1j * np.outer(self._levels, times))[self._which]
        for strength, generator in self.turns:
            turned = generator @ states
            turned *= np.sin(strength * times) + 0j
            states *= np.cos(strength * times) + 0j
            states += turned
        return states
