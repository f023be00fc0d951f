"""A controlled block, made ready to be run many times.

Write the block as B = |0><0| B_0 + |1><1| B_1, and U = B_1† B_0 as F† W_1 W_0 F. A gate V on the
ancilla commutes with whatever acts alike on both branches, so B† V B = F† C† V C F with
C = |0><0| W_0 + |1><1| W_1†, whatever the gates are. In a sequence, all but the outermost F cancel.
Choosing F to merge the two ends of U, and W_0 and W_1 to be its halves, leaves the least work and
shares it evenly between the branches.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from qss_compiler.circuits.program import Block
from qss_compiler.engine import choice, numpy_passes
from qss_compiler.engine.choice import Passes, Way
from qss_compiler.engine.fusion import Phase, fuse
from qss_compiler.engine.layers import inverse, looped
from qss_compiler.errors import QssError, option
from qss_compiler.gates import Gate, inverted, x


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors of U, each as a function that works in place.

    Attributes:
        enter: F.
        leave: F†.
        forward: The branches of C: W_0 and W_1†.
        backward: The branches of C†: W_0† and W_1.
        mix: Multiplies the two rows of an array by a 2 x 2 matrix.
        add_scaled: Adds a multiple of a vector to a total.
        seconds: A rough time for one branch.
        eigenphases: Those of U, if F leads to its eigenbasis.
    """

    enter: Passes
    leave: Passes
    forward: tuple[Passes, Passes]
    backward: tuple[Passes, Passes]
    mix: Callable[[np.ndarray, np.ndarray], None] = numpy_passes.mix
    add_scaled: Callable[[np.ndarray, complex, np.ndarray], None] = numpy_passes.add_scaled
    seconds: float = 0.0
    eigenphases: np.ndarray | None = None


_known: WeakKeyDictionary[Block, dict[tuple[int, tuple[int, ...]], _Ways]] = WeakKeyDictionary()


def factorised(block: Block, ancilla: int, qubits: tuple[int, ...], uses: int) -> Factors:
    """The block's U on a vector of just ``qubits``, to be applied about ``uses`` times in all."""
    layouts = _known.setdefault(block, {})
    if (ancilla, qubits) not in layouts:
        layouts[ancilla, qubits] = _Ways(block, ancilla, qubits)
    return layouts[ancilla, qubits].best(uses)


class _Ways:
    """One block's layers, and what has been built from them. It must not refer to the block."""

    def __init__(self, block: Block, ancilla: int, qubits: tuple[int, ...]) -> None:
        places = {qubit: place for place, qubit in enumerate(qubits)}
        zero, one = (tuple(_branch(block, ancilla, places, bit)) for bit in (0, 1))
        turn = sum(g.params[0] for g in block.gates if g.name == "rz" and g.qubits == (ancilla,))
        self._frame, self._loop = looped([Phase((), -turn), *fuse(zero + inverted(one))])
        self._num_qubits = len(qubits)
        self._costs = choice.costs(self._loop, len(qubits))
        self._built: dict[Way, Factors] = {}

    def best(self, uses: int) -> Factors:
        # What is already built has no say, or the last digits would depend on earlier calls.
        way = choice.quickest(self._costs, uses)
        if way not in self._built:
            self._built[way] = self._diagonalised() if way == "eigenbasis" else self._halved(way)
        return self._built[way]

    def _halved(self, way: Way) -> Factors:
        work = np.cumsum([0, *(choice.tiled_seconds(layer, 0) for layer in self._loop)])
        middle = int(np.abs(work - work[-1] / 2).argmin())
        first, second = self._loop[:middle], self._loop[middle:]
        factors = self._frame, inverse(self._frame), first, inverse(second), inverse(first), second
        if way == "numpy":
            made: list[Passes] = [numpy_passes.NumpyPasses(f, self._num_qubits) for f in factors]
            return Factors(made[0], made[1], (made[2], made[3]), (made[4], made[5]))
        from qss_compiler.engine.kernels import add_scaled, mix
        from qss_compiler.engine.tiled_passes import TiledPasses

        # Planning never mixes, so the first verification after an install would have to compile it.
        mix(np.zeros((2, 4), complex), np.eye(2, dtype=complex))
        made = [TiledPasses(factor, self._num_qubits) for factor in factors]
        branches = (made[2], made[3]), (made[4], made[5])
        return Factors(made[0], made[1], *branches, mix, add_scaled, self._costs[way][1] / 2)

    def _diagonalised(self) -> Factors:
        matrix = np.eye(1 << self._num_qubits, dtype=complex)
        layers = [*self._frame, *self._loop, *inverse(self._frame)]
        numpy_passes.NumpyPasses(layers, self._num_qubits)(matrix)
        phases, basis = _unitary_eigenbasis(matrix)
        return Factors(
            enter=lambda vector: np.copyto(vector, (vector.conj() @ basis).conj()),
            leave=lambda vector: np.copyto(vector, basis @ vector),
            forward=(_scaling(np.exp(1j * phases)), _nothing),
            backward=(_scaling(np.exp(-1j * phases)), _nothing),
            eigenphases=phases,
        )


def _unitary_eigenbasis(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenphases, and eigenvectors that unlike eig's stay orthonormal where those coincide."""
    middle = np.angle(matrix.trace())
    turned, one = matrix * np.exp(-1j * middle), np.eye(len(matrix))
    if np.linalg.eigvalsh(turned + turned.conj().T)[0] < -1.9:
        from scipy.linalg import schur

        triangle, basis = schur(matrix, output="complex", overwrite_a=True, check_finite=False)
        return np.angle(triangle.diagonal()), basis
    # With no eigenvalue near -1, the Cayley transform is well conditioned. It is Hermitian, so it
    # is several times quicker to diagonalise.
    tangents, basis = np.linalg.eigh(1j * np.linalg.solve(one + turned, one - turned))
    return middle + 2 * np.arctan(tangents), basis


def _scaling(factors: np.ndarray) -> Passes:
    def scale(vector: np.ndarray) -> None:
        vector *= factors

    return scale


def _nothing(vector: np.ndarray) -> None:
    """The identity."""


def _branch(block: Block, ancilla: int, places: dict[int, int], bit: int) -> Iterator[Gate]:
    """The block's gates on the other qubits, renumbered, when the ancilla holds ``bit``."""
    for name, qubits, params in block.gates:
        if ancilla not in qubits:
            yield Gate(name, tuple(places[qubit] for qubit in qubits), params)
        elif name == "cx" and qubits[0] == ancilla:
            if bit:
                yield x(places[qubits[1]])
        elif name != "rz":
            raise QssError(
                f"The block {block.name!r} turns its ancilla, qubit {ancilla}, so it is not a "
                f"controlled evolution. Simulate it with {option('engine', 'aer')}."
            )
