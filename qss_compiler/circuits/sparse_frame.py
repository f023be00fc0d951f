"""Find axes for each qubit along which a Hamiltonian has few terms.

The terms on one set of qubits form a tensor with an index X, Y or Z for each, and turning a
qubit's axes turns that index. A tensor that is sparse in some frame shows its axes as singular
vectors. Equal singular values, as in a Heisenberg bond, show nothing until a neighbour's axes are
fixed. So the qubits are fixed one at a time, the best determined first.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qss_compiler.circuits.axes import Direction, best_axes, is_parallel, named_axes, singular_axes
from qss_compiler.circuits.frames import AXES
from qss_compiler.problem.hamiltonian import Hamiltonian, Term

_ROUNDING = 1e-12
"""What turning leaves below this share of a tensor's norm is rounding error. That of the axes adds
up along a chain, to about a tenth of this at 10,000 qubits."""

_GIVEN_ROUNDING = 1e-14
"""The same for terms as they are given. A Heisenberg bond that the user has turned has six."""

_MAX_GROWTH = 4
"""The search ends if the terms multiply by more. A bond's can triple until both ends are fixed."""

_SWEEPS = 3
"""Passes that fix each qubit again, given all the others. A third seldom changes anything."""

_FIELD_WEIGHT = 0.1
"""A field is one rotation in any frame, so it only settles what the couplings leave open."""

_READ_TENSORS = 200
_READ_QUBITS = 16
"""A qubit's axes are read from at most this many tensors, of at most this many qubits. Keeps the
search linear in the terms."""

Support = tuple[int, ...]


class Frame(NamedTuple):
    """Turned axes for some qubits, and H along them.

    Attributes:
        axes: For each turned qubit, a rotation whose rows are the new X, Y and Z.
        hamiltonian: H in the new axes, without the terms that are rounding error.
    """

    axes: dict[int, np.ndarray]
    hamiltonian: Hamiltonian


def sparse_frame(hamiltonian: Hamiltonian) -> Frame | None:
    """The sparsest frame that the search finds, or None if it has none but H's own."""
    search = _Search(hamiltonian)
    if not search.fix_all():
        return None
    for _ in range(_SWEEPS):
        if not sum(search.fix(qubit) for qubit in sorted(search.unsettled)):
            break
    search.name_axes()
    axes = {q: a for q, a in search.axes.items() if np.abs(a - np.eye(3)).max() > _ROUNDING}
    if not axes and sum(map(len, search.tensors.values())) == len(hamiltonian.terms):
        return None
    terms = (
        Term(letters, support, value)
        for support, tensor in sorted(search.tensors.items())
        for letters, value in sorted(tensor.items())
    )
    return Frame(axes, Hamiltonian(hamiltonian.num_qubits, tuple(terms), hamiltonian.constant))


class _Search:
    """H's tensors in the axes chosen so far.

    Attributes:
        unsettled: The qubits with a tensor that has changed since they were fixed.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.tensors: dict[Support, dict[str, float]] = defaultdict(dict)
        for letters, support, coefficient in hamiltonian.terms:
            self.tensors[support][letters] = coefficient
        for support, tensor in self.tensors.items():
            floor = _GIVEN_ROUNDING * math.hypot(*tensor.values())
            self.tensors[support] = {key: c for key, c in tensor.items() if abs(c) > floor}
        self.axes: dict[int, np.ndarray] = {}
        self.unsettled: set[int] = set()
        self._supports: dict[int, list[Support]] = defaultdict(list)
        for support in self.tensors:
            for qubit in support:
                self._supports[qubit].append(support)
        self._read: dict[int, list[Support]] = {}
        for qubit, supports in self._supports.items():
            short = [support for support in supports if len(support) <= _READ_QUBITS]
            short.sort(key=lambda support: (len(support) > 1, len(self.tensors[support])))
            self._read[qubit] = short[:_READ_TENSORS]
        self._fixed: set[int] = set()
        self._room = (_MAX_GROWTH - 1) * len(hamiltonian.terms)

    def fix_all(self) -> bool:
        """Fix every qubit once. False if that makes H much denser."""
        freedom = {qubit: self._freedom(qubit) for qubit in self._supports}
        queue = sorted((value, qubit) for qubit, value in freedom.items())
        while queue and self._room >= 0:
            qubit = heapq.heappop(queue)[1]
            if qubit in self._fixed:
                continue
            self.fix(qubit)
            tied = {q for s in self._read[qubit] if len(self.tensors[s]) > 1 for q in s}
            for other in tied - self._fixed:
                if freedom[other]:
                    freedom[other] = self._freedom(other)
                    heapq.heappush(queue, (freedom[other], other))
        return self._room >= 0

    def fix(self, qubit: int) -> bool:
        """Turn a qubit to its best axes. False if it has them already."""
        self._fixed.add(qubit)
        axes = best_axes(*self._directions(qubit)) if self._room >= 0 else None
        if axes is not None:
            self._turn(qubit, axes)
            self.unsettled.update(q for support in self._read[qubit] for q in support)
        self.unsettled.discard(qubit)
        return axes is not None

    def name_axes(self) -> None:
        """Choose which of each qubit's axes is Z, since strings of Z share the most gates."""
        for qubit, supports in self._supports.items():
            sizes: dict[str, list[float]] = {letter: [] for letter in AXES}
            for support in supports:
                if len(support) > 1:
                    place = support.index(qubit)
                    for letters, value in self.tensors[support].items():
                        sizes[letters[place]].append(value)
            if (axes := named_axes(list(sizes.values()))) is not None:
                self._turn(qubit, axes)

    def _freedom(self, qubit: int) -> int:
        """0 if couplings fix the qubit's axes, 1 if they do with its field, and more if not."""
        couplings, field = self._directions(qubit)
        for freedom, found in enumerate((couplings, couplings + field)):
            if any(not is_parallel(found[0].vector, other.vector) for other in found):
                return freedom
        return 2 if couplings else 3 if field else 4

    def _directions(self, qubit: int) -> tuple[list[Direction], list[Direction]]:
        """The axes that the couplings and the field would like, a slice of a tensor at a time."""
        couplings: list[Direction] = []
        field: list[Direction] = []
        for support in self._read[qubit]:
            place = support.index(qubit)
            fixed = [k for k, q in enumerate(support) if k != place and q in self._fixed]
            slices = defaultdict(list)
            for rest, fibre in self._fibres(support, place).items():
                slices[tuple(rest[k - (k > place)] for k in fixed)].append(fibre)
            found, weight = (couplings, len(support)) if support[1:] else (field, _FIELD_WEIGHT)
            for fibres in slices.values():
                found += singular_axes(fibres, weight)
        return couplings, field

    def _fibres(self, support: Support, place: int) -> dict[str, list[float]]:
        """The coefficients of X, Y and Z at one place, for each string on the other qubits."""
        fibres: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        for letters, value in self.tensors[support].items():
            fibres[letters[:place] + letters[place + 1 :]]["XYZ".index(letters[place])] = value
        return fibres

    def _turn(self, qubit: int, axes: np.ndarray) -> None:
        self.axes[qubit] = axes @ self.axes.get(qubit, np.eye(3))
        rows = list(zip(AXES, axes.tolist(), strict=True))
        for support in self._supports[qubit]:
            place, before = support.index(qubit), self.tensors[support]
            floor = _ROUNDING * math.hypot(*before.values())
            self.tensors[support] = {
                rest[:place] + letter + rest[place:]: value
                for rest, (x, y, z) in self._fibres(support, place).items()
                for letter, (a, b, c) in rows
                if abs(value := a * x + b * y + c * z) > floor
            }
            self._room -= len(self.tensors[support]) - len(before)
