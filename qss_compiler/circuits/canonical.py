"""A numbering of the qubits that depends on a Hamiltonian's terms, and not on its own numbering.

This is colour refinement with individualisation, as in McKay and Piperno, arXiv:1301.1493, with
no backtracking. Qubits of one colour are split by the colours that their terms reach. Where that
stalls, one qubit is given a colour of its own, and refinement goes on.
"""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence

from qss_compiler.problem.hamiltonian import ROUNDING, Hamiltonian, Term

_TRIAL_WORK = 60_000
"""Pauli letters to spend on trying each qubit of a colour: a few tenths of a second. Past that
the first is taken, which is as good wherever the tie is a symmetry, as on a lattice."""

_LONG_TERM = 32
"""Terms on more qubits wait until the others stall, or every round would walk their length."""

_MASK = (1 << 64) - 1


def renumbered(term: Term, numbers: Sequence[int]) -> Term:
    """The term with each qubit q moved to ``numbers[q]``."""
    pairs = sorted(zip((numbers[qubit] for qubit in term.qubits), term.letters, strict=True))
    qubits, letters = zip(*pairs, strict=True)
    return Term("".join(letters), qubits, term.coefficient)


def in_order(hamiltonian: Hamiltonian, order: Sequence[int]) -> Hamiltonian:
    """H with qubit ``order[k]`` numbered k."""
    numbers = sorted(range(len(order)), key=order.__getitem__)
    terms = sorted((renumbered(t, numbers) for t in hamiltonian.terms), key=lambda t: (t[1], t[0]))
    return Hamiltonian(hamiltonian.num_qubits, tuple(terms), hamiltonian.constant)


def num_letters(hamiltonian: Hamiltonian) -> int:
    """The Pauli letters in all terms, which is what work on a Hamiltonian grows with."""
    return sum(len(term.qubits) for term in hamiltonian.terms)


def canonical_order(hamiltonian: Hamiltonian) -> list[int]:
    """An order of the qubits for which :func:`in_order` is the same for every relabelling of H."""
    colouring = _Colouring(hamiltonian)
    size, work_left = num_letters(hamiltonian) + hamiltonian.num_qubits, _TRIAL_WORK
    for colour in range(hamiltonian.num_qubits):
        while len(cell := colouring.cells[colour]) > 1:
            if len(cell) * size > work_left:
                colouring.single_out(next(reversed(cell)))
                continue
            work_left -= len(cell) * size
            trials = (colouring.copy().single_out(qubit) for qubit in cell)
            colouring = min(trials, key=lambda trial: trial.history)
    return [qubit for cell in colouring.cells for qubit in cell]


def _hash(first: int, second: int) -> int:
    """Mixed well enough that sums of hashes stand for multisets."""
    value = (first * 0x9E3779B97F4A7C15 + second + 1) * 0xBF58476D1CE4E5B9 & _MASK
    value = (value ^ value >> 29) * 0x94D049BB133111EB & _MASK
    return value ^ value >> 32


def _coefficient_ranks(terms: Iterable[Term]) -> dict[float, int]:
    """Coefficients that differ only by rounding share a rank."""
    ranks: dict[float, int] = {}
    rank, last = 0, 0.0
    for value in sorted({term.coefficient for term in terms}):
        rank += abs(value - last) > ROUNDING * abs(value)
        ranks[value], last = rank, value
    return ranks


class _Colouring:
    """Colours of the qubits that refinement can split no further.

    Attributes:
        cells: The qubits of each colour.
        history: A hash of every split so far.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        size, terms = hamiltonian.num_qubits, hamiltonian.terms
        self.cells: list[dict[int, None]] = [dict.fromkeys(range(size))]
        self.history = 0
        self._terms = terms
        self._colours = [0] * size
        self._terms_on: list[list[int]] = [[] for _ in range(size)]
        for index, term in enumerate(terms):
            for qubit in term.qubits:
                self._terms_on[qubit].append(index)
        self._ranks = _coefficient_ranks(terms)
        self._refine(range(len(terms)))

    def copy(self) -> _Colouring:
        twin = copy.copy(self)
        twin.cells, twin._colours = [dict(cell) for cell in self.cells], list(self._colours)
        return twin

    def single_out(self, qubit: int) -> _Colouring:
        self._recolour([qubit])
        self._refine(self._terms_on[qubit])
        return self

    def _recolour(self, qubits: list[int]) -> None:
        for qubit in qubits:
            del self.cells[self._colours[qubit]][qubit]
            self._colours[qubit] = len(self.cells)
        self.cells.append(dict.fromkeys(qubits))

    def _refine(self, changed: Iterable[int]) -> None:
        """Only terms with a newly coloured qubit can split a colour, so only they are read."""
        long: set[int] = set()
        while len(self.cells) < len(self._colours):
            short: set[int] = set()
            for index in changed:
                (long if len(self._terms[index].qubits) > _LONG_TERM else short).add(index)
            if not short:
                short, long = long, short
            if not short:
                return
            moved = self._split(self._signatures(short))
            changed = [index for qubit in moved for index in self._terms_on[qubit]]

    def _signatures(self, indices: Iterable[int]) -> dict[int, int]:
        signatures: dict[int, int] = defaultdict(int)
        for index in indices:
            letters, qubits, coefficient = self._terms[index]
            own = [_hash(self._colours[q], ord(p)) for p, q in zip(letters, qubits, strict=True)]
            whole = _hash(sum(own), self._ranks[coefficient])
            for qubit, part in zip(qubits, own, strict=True):
                signatures[qubit] += _hash(whole, part)
        return signatures

    def _split(self, signatures: dict[int, int]) -> list[int]:
        """The largest part keeps its colour, so a qubit is recoloured at most log N times."""
        parts: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for qubit, signature in signatures.items():
            parts[self._colours[qubit]][signature].append(qubit)
        moved = []
        for colour, found in sorted(parts.items()):
            cell = self.cells[colour]
            sizes = {signature: len(found[signature]) for signature in sorted(found)}
            sizes[-1] = len(cell) - sum(sizes.values())
            largest = max(sizes, key=sizes.__getitem__)
            if sizes[-1] and largest != -1:
                found[-1] = [qubit for qubit in cell if qubit not in signatures]
            for signature, count in sizes.items():
                self.history = _hash(self.history, signature + count)
                if count and signature != largest:
                    self._recolour(found[signature])
                    moved += found[signature]
        return moved
