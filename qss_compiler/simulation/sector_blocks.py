"""Trotter blocks inside a listed sector, at any number of qubits.

The terms of a layer that flip the same qubits join the basis states in pairs. So the layer's exact
exponential is a phase on each state and a rotation of each pair. Importing this imports Numba.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.grouping import Layer
from qss_compiler.circuits.product_formulas import schedule
from qss_compiler.jit import cached_kernel
from qss_compiler.problem.hamiltonian import Term
from qss_compiler.spectra.listing.moves import NEGLIGIBLE_ELEMENT, as_words, keys_of
from qss_compiler.spectra.listing.sector import ListedSector


@cached_kernel(plain=True, nogil=True)
def _advance(vector: np.ndarray, phases: np.ndarray, pairs: np.ndarray, turns: np.ndarray) -> None:
    for index in range(len(phases)):
        vector[index] *= phases[index]
    for index in range(len(pairs)):
        first, second, kind = pairs[index, 0], pairs[index, 1], pairs[index, 2]
        stay, move, a, b = turns[kind, 0], turns[kind, 1], vector[first], vector[second]
        vector[first] = stay * a - move.conjugate() * b
        vector[second] = move * a + stay.conjugate() * b


class SectorLayer(NamedTuple):
    """One layer's matrix in a sector.

    Attributes:
        diagonal: That of its terms that commute with all the rest. It is empty if there are none.
        pairs: Rows of two states' places and a row of ``generators``.
        generators: Rows (z, h) that stand for [[z, h*], [h, -z]].
    """

    diagonal: np.ndarray
    pairs: np.ndarray
    generators: np.ndarray

    def exponential(self, time: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (z, h), rates = self.generators.T, np.linalg.norm(self.generators, axis=1)
        sines = -1j * np.sin(time * rates) / rates
        turns = np.column_stack([np.cos(time * rates) + sines * z, sines * h])
        return np.exp(-1j * time * self.diagonal), self.pairs, turns


def sector_layer(layer: Layer, sector: ListedSector) -> SectorLayer | None:
    """None if the layer leads out of the sector."""
    size, least = sector.hamiltonian.num_qubits, NEGLIGIBLE_ELEMENT * sector.hamiltonian.one_norm
    groups: dict[int, list[Term]] = defaultdict(list)
    tilts: dict[int, Term] = {}
    for cluster in layer:
        for term in cluster:
            if term.letters == "Z" and cluster[1:] and len(cluster[0].qubits) == 1:
                tilts[term.masks[1]] = term
            else:
                groups[term.masks[0]].append(term)
    diagonal = _elements(groups.pop(0), sector.states, size).real if 0 in groups else np.zeros(0)
    pairs, generators, count = [np.zeros((0, 3), np.int32)], [np.zeros((0, 2), complex)], 0
    keys = keys_of(as_words(groups, size))
    for (mask, terms), key in zip(groups.items(), keys, strict=True):
        elements = _elements(terms, sector.states, size)
        # A field's Z turns with its X and Y, from the side on which the qubit is 0.
        lowest = (mask & -mask).bit_length() - 1
        is_first = ~sector.states[:, lowest // 64] >> np.uint64(lowest % 64) & np.uint64(1) > 0
        moved = np.flatnonzero((np.abs(elements) >= least) | (mask in tilts))
        wanted = sector.keys[moved] ^ key
        partners = np.searchsorted(sector.keys, wanted) % len(sector.keys)
        if (sector.keys[partners] != wanted).any():
            return None
        moved, partners = moved[is_first[moved]], partners[is_first[moved]]
        values, kinds = np.unique(elements[moved], return_inverse=True)
        tilt = tilts[mask].coefficient if mask in tilts else 0.0
        pairs.append(np.column_stack([moved, partners, count + kinds]).astype(np.int32))
        generators.append(np.column_stack([np.full(len(values), tilt), values]))
        count += len(values)
    return SectorLayer(diagonal, np.concatenate(pairs), np.concatenate(generators))


def _elements(terms: Sequence[Term], states: np.ndarray, size: int) -> np.ndarray:
    """<s ^ flips|terms|s> for each row s of words."""
    total = np.zeros(len(states), complex)
    for term, signs in zip(terms, as_words((t.masks[1] for t in terms), size), strict=True):
        words = np.flatnonzero(signs)
        parity = np.bitwise_count(states[:, words] & signs[words]).sum(axis=1) & 1
        total += np.array([1, -1])[parity] * (term.coefficient * 1j ** term.letters.count("Y"))
    return total


def product_formula(
    layers: Sequence[SectorLayer], order: int, steps: int, time: float
) -> Callable[[np.ndarray, int], np.ndarray]:
    """The steps for this time, on a vector. Its second argument is 1, or -1 for the inverse."""
    runs = schedule(len(layers), order, steps)
    exponential = cache(lambda layer, share: layers[layer].exponential(share * time / steps))

    def applied(vector: np.ndarray, way: int) -> np.ndarray:
        vector = vector.astype(complex)
        for layer, share in runs[::way]:
            _advance(vector, *exponential(layer, way * share))
        return vector

    return applied
