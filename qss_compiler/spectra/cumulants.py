"""Exact energy cumulants, from the few excitations that each term makes of the state.

With psi = U|0>, a term gives U† P U |0> = sum_S a_S |S>, where S runs over sets of flipped qubits
inside the term's light cone. The mean is the total a_S of the empty set, and the variance is the
sum of |a_S|^2 over the others, so no pair of terms is ever visited.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qss_compiler.engine.statevector import state_vector
from qss_compiler.gates import Gate, inverted, u
from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State
from qss_compiler.spectra.eigenbasis import MAX_VECTOR_QUBITS
from qss_compiler.spectra.operators import apply_hamiltonian

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
LETTERS = {"X": 1, "Y": 2, "Z": 3}

MAX_EXCITATIONS = 2_000_000
MAX_THIRD_STEPS = 400_000
MAX_PAIR_LOOKUPS = 700_000_000
MAX_VECTOR_WORK = 300_000_000
MAX_CONE_GATES = 300_000
"""Limits that keep each way to the cumulants within a few seconds."""

MAX_CONE_QUBITS = 14
_ZERO = 1e-14
_PAULI_ANGLES = {
    "X": (math.pi, 0, math.pi),
    "Y": (math.pi, math.pi / 2, math.pi / 2),
    "Z": (0, 0, math.pi),
}


class Cumulants(NamedTuple):
    """The cumulants of H - constant. The third is None where it would cost too much."""

    mean: float
    variance: float
    third: float | None = None


def cumulants(hamiltonian: Hamiltonian, state: State) -> Cumulants | None:
    """The exact cumulants, or None if every way to them costs too much."""
    size, spinors = hamiltonian.num_qubits, state.spinors()
    vector_work = (2 * len(hamiltonian.terms) + len(state.gates)) << size
    fits = size <= MAX_VECTOR_QUBITS and vector_work <= MAX_VECTOR_WORK
    if spinors is not None:
        found = product_cumulants(hamiltonian, spinors)
    else:
        found = None if fits else _from_light_cones(hamiltonian, state)
    return _from_vector(hamiltonian, state) if found is None and fits else found


def product_cumulants(hamiltonian: Hamiltonian, spinors: np.ndarray) -> Cumulants | None:
    """The cumulants of the product state with these spinors, shape (N, 2)."""
    opposite = np.stack([-spinors[:, 1], spinors[:, 0]], axis=1).conj()
    frames = np.stack([spinors, opposite], axis=2)
    turned = np.einsum("qai,pab,qbj->qpij", frames.conj(), PAULIS, frames)
    turned[np.abs(turned) < _ZERO] = 0
    paulis = turned.tolist()
    branches = np.count_nonzero(turned[..., 0], axis=2).tolist()
    counts = [
        math.prod(branches[q][LETTERS[p]] for p, q in zip(t.letters, t.qubits, strict=True))
        for t in hamiltonian.terms
    ]
    if sum(counts) > MAX_EXCITATIONS:
        return _from_pairs(hamiltonian, turned[..., 0])
    amplitudes: dict[int, complex] = defaultdict(complex)
    for term in hamiltonian.terms:
        for flipped, amplitude in _action(term, paulis, 0):
            amplitudes[flipped] += amplitude
    mean, variance = _mean_and_variance(amplitudes)
    return Cumulants(mean, variance, _third(hamiltonian, paulis, amplitudes, counts))


def _action(term: Term, paulis: list, start: int) -> list[tuple[int, complex]]:
    """The term times |start>, in the frame where psi is |0>. Sets of qubits are bit masks."""
    result: list[tuple[int, complex]] = [(0, 1)]
    moved, factor = start, complex(term.coefficient)
    for letter, qubit in zip(term.letters, term.qubits, strict=True):
        pauli, bit = paulis[qubit][LETTERS[letter]], start >> qubit & 1
        stay, flip = pauli[bit][bit], pauli[1 - bit][bit]
        if stay and flip:
            result = [(s, a * stay) for s, a in result] + [
                (s | 1 << qubit, a * flip) for s, a in result
            ]
        else:
            moved ^= bool(flip) << qubit
            factor *= stay or flip
    return [(moved ^ s, factor * a) for s, a in result]


def _mean_and_variance(amplitudes: dict[int, complex]) -> tuple[float, float]:
    variance = math.fsum(abs(a) ** 2 for flipped, a in amplitudes.items() if flipped)
    return amplitudes.get(0, 0j).real, variance


def _third(
    hamiltonian: Hamiltonian, paulis: list, amplitudes: dict[int, complex], counts: list[int]
) -> float | None:
    """<phi|H - mean|phi> for phi = (H - mean) psi. A term meets only the sets that touch it."""
    excited = {flipped: a for flipped, a in amplitudes.items() if flipped and a}
    if sum(flipped.bit_count() for flipped in excited) > MAX_THIRD_STEPS:
        return None
    touching: list[list[int]] = [[] for _ in paulis]
    for flipped in excited:
        rest = flipped
        while rest:
            qubit = rest.bit_length() - 1
            touching[qubit].append(flipped)
            rest ^= 1 << qubit
    visits = (sum(len(touching[q]) for q in term.qubits) for term in hamiltonian.terms)
    if sum(n * count for n, count in zip(visits, counts, strict=True)) > MAX_THIRD_STEPS:
        return None
    total = 0.0
    for term in hamiltonian.terms:
        support = sum(1 << qubit for qubit in term.qubits)
        mean = dict(_action(term, paulis, 0)).get(0, 0j).real
        for flipped in {s for qubit in term.qubits for s in touching[qubit]}:
            total -= mean * abs(excited[flipped]) ** 2
            for image, element in _action(term, paulis, flipped):
                overlap = excited.get(image, 0j).conjugate() * element * excited[flipped]
                # The way back from a set that misses the term is not visited, and is the conjugate.
                total += overlap.real * (1 if image & support else 2)
    return total


def _from_pairs(hamiltonian: Hamiltonian, columns: np.ndarray) -> Cumulants | None:
    """For long strings, which excite too many sets: every <P_i P_j>, four qubits a look-up."""
    count, chunks = len(hamiltonian.terms), -(-hamiltonian.num_qubits // 4)
    if (count**2 / 2 + 4**8 * 10) * chunks > MAX_PAIR_LOOKUPS:
        return None
    codes = np.zeros((chunks, count), np.intp)
    for index, term in enumerate(hamiltonian.terms):
        for letter, qubit in zip(term.letters, term.qubits, strict=True):
            codes[qubit // 4, index] += LETTERS[letter] << 2 * (3 - qubit % 4)
    overlaps = np.ones((4 * chunks, 4, 4), complex)
    overlaps[: len(columns)] = columns.conj() @ columns.mT
    tables = [np.kron(np.kron(a, b), np.kron(c, d)) for a, b, c, d in overlaps.reshape(-1, 4, 4, 4)]
    coefficients = np.array([term.coefficient for term in hamiltonian.terms])
    means = np.prod([table[0, code].real for table, code in zip(tables, codes, strict=True)], 0)
    variance = float(coefficients**2 @ (1 - means**2))
    for index in range(1, count):
        products = tables[0][codes[0, index]].take(codes[0, :index])
        for table, code in zip(tables[1:], codes[1:], strict=True):
            products *= table[code[index]].take(code[:index])
        covariances = products.real - means[index] * means[:index]
        variance += 2 * coefficients[index] * float(coefficients[:index] @ covariances)
    return Cumulants(float(coefficients @ means), max(float(variance), 0.0))


def _from_vector(hamiltonian: Hamiltonian, state: State) -> Cumulants:
    vector = state_vector(state)
    product = apply_hamiltonian(hamiltonian, vector)
    mean = float(np.vdot(vector, product).real)
    product -= mean * vector
    variance = float(np.vdot(product, product).real)
    third = np.vdot(product, apply_hamiltonian(hamiltonian, product)).real - mean * variance
    return Cumulants(mean, variance, float(third))


def _from_light_cones(hamiltonian: Hamiltonian, state: State) -> Cumulants | None:
    last: dict[int, int] = {}
    parents = []
    for index, gate in enumerate(state.gates):
        parents.append([last[qubit] for qubit in gate.qubits if qubit in last])
        last.update(dict.fromkeys(gate.qubits, index))
    cones, gate_count, excitations = [], 0, 0
    for term in hamiltonian.terms:
        qubits, indices = set(term.qubits), set()
        waiting = [last[qubit] for qubit in term.qubits if qubit in last]
        while waiting and len(qubits) <= MAX_CONE_QUBITS:
            if (index := waiting.pop()) not in indices:
                indices.add(index)
                qubits.update(state.gates[index].qubits)
                waiting += parents[index]
        gate_count += 2 * len(indices)
        excitations += 1 << len(qubits)
        too_many = gate_count > MAX_CONE_GATES or excitations > MAX_EXCITATIONS
        if too_many or len(qubits) > MAX_CONE_QUBITS:
            return None
        cones.append((term, sorted(qubits), [state.gates[i] for i in sorted(indices)]))
    amplitudes: dict[int, complex] = defaultdict(complex)
    for term, cone, gates in cones:
        sets = [0]
        for qubit in cone:
            sets += [flipped | 1 << qubit for flipped in sets]
        for flipped, amplitude in zip(sets, _cone_action(term, cone, gates).tolist(), strict=True):
            amplitudes[flipped] += amplitude
    return Cumulants(*_mean_and_variance(amplitudes))


def _cone_action(term: Term, cone: list[int], gates: list[Gate]) -> np.ndarray:
    """U† P U |0> on the cone's qubits."""
    pauli = [
        u(*_PAULI_ANGLES[letter], qubit)
        for letter, qubit in zip(term.letters, term.qubits, strict=True)
    ]
    place = {qubit: index for index, qubit in enumerate(cone)}
    circuit = tuple(
        gate._replace(qubits=tuple(place[qubit] for qubit in gate.qubits))
        for gate in (*gates, *pauli, *inverted(gates))
    )
    return term.coefficient * state_vector(State(len(cone), circuit))
