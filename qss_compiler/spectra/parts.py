"""The parts of a problem that neither a term nor a gate joins."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qss_compiler.gates import Gate
from qss_compiler.problem.hamiltonian import Hamiltonian, Term
from qss_compiler.problem.state import State


def independent_parts(hamiltonian: Hamiltonian, state: State) -> Counter[tuple[Hamiltonian, State]]:
    """Each part that has a term, renumbered from 0 and without a constant, and how often it occurs.

    psi is a product over the parts, so its energy is a sum of independent random variables.
    """
    size = hamiltonian.num_qubits
    supports = [term.qubits for term in hamiltonian.terms] + [gate.qubits for gate in state.gates]
    links = {pair for qubits in supports for pair in itertools.pairwise(qubits)}
    ends = np.array(list(links), int).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(links)), tuple(ends)), shape=(size, size))
    labels = connected_components(graph, directed=False)[1].tolist()
    sizes: Counter[int] = Counter()
    places = []
    for label in labels:
        places.append(sizes[label])
        sizes[label] += 1
    terms: dict[int, list[Term]] = defaultdict(list)
    gates: dict[int, list[Gate]] = defaultdict(list)
    for term in hamiltonian.terms:
        moved = tuple(places[qubit] for qubit in term.qubits)
        terms[labels[term.qubits[0]]].append(term._replace(qubits=moved))
    for gate in state.gates:
        moved = tuple(places[qubit] for qubit in gate.qubits)
        gates[labels[gate.qubits[0]]].append(gate._replace(qubits=moved))
    return Counter(
        (Hamiltonian(sizes[label], tuple(own)), State(sizes[label], tuple(gates[label])))
        for label, own in terms.items()
    )
