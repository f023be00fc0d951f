"""Operators from Qiskit, OpenFermion, PennyLane and Cirq, known without importing those."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qss_compiler.errors import QssError
from qss_compiler.problem.fermions import Product
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.readers.fermion_terms import read_products
from qss_compiler.problem.readers.json_terms import read_listed
from qss_compiler.problem.readers.messages import PlacedError, quoted
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.terms import Entry, Layout, Reading, check_amount


def read_operator(operator: Any, layout: Layout) -> Reading:
    """The terms of a Python object."""
    if _is_a(operator, "openfermion", "FermionOperator"):
        return read_products(_fermion_products(operator))
    if _is_a(operator, "cirq", "PauliSum"):
        return Reading(_cirq_entries(list(operator), layout))
    if _is_a(operator, "cirq", "PauliString"):
        return Reading(_cirq_entries([operator], layout))
    if _is_a(operator, "openfermion", "PolynomialTensor"):
        raise QssError("This holds tensors. Convert it with OpenFermion's get_fermion_operator.")
    if isinstance(operator, Mapping | list | tuple) and not hasattr(operator, "pauli_rep"):
        return read_listed(operator)
    return Reading(_pauli_entries(operator))


def _is_a(value: Any, package: str, name: str) -> bool:
    kinds = type(value).__mro__
    return any((k.__module__.partition(".")[0], k.__name__) == (package, name) for k in kinds)


def _pauli_entries(operator: Any) -> Iterator[Entry]:
    if isinstance(operator, Hamiltonian):
        return _entries([*operator.terms, ("", (), operator.constant)], [operator.num_qubits - 1])
    if hasattr(operator, "to_sparse_list"):
        return _qiskit_entries(operator)
    if hasattr(operator, "to_label") and hasattr(operator, "phase"):
        from qiskit.quantum_info import SparsePauliOp

        return _qiskit_entries(SparsePauliOp(operator))
    if hasattr(operator, "pauli_rep"):
        return _pennylane_entries(operator)
    if isinstance(getattr(operator, "terms", None), Mapping):
        return _openfermion_entries(operator)
    raise QssError(
        f"A {type(operator).__name__} is not a sum of Pauli strings. Give a model such as "
        '"ising:8", a path, a typed sum, a SparsePauliOp (from_operator makes one from a matrix), '
        "or an OpenFermion, PennyLane or Cirq operator."
    )


def _qiskit_entries(operator: Any) -> Iterator[Entry]:
    check_amount(len(operator))
    terms = operator.to_sparse_list()
    if any(letters.strip("XYZ") for letters, _, _ in terms):
        raise QssError("The observable has projectors. Expand them with its as_paulis().")
    return _entries(terms, range(operator.num_qubits)[-1:])


def _pennylane_entries(operator: Any) -> Iterator[Entry]:
    sentence = operator.pauli_rep
    if sentence is None:
        raise QssError(
            "The PennyLane operator is not a sum of Pauli strings. Expand it with pauli_decompose."
        )
    for wire in operator.wires:
        if not isinstance(wire, numbers.Integral) or wire < 0:
            raise QssError(
                f"The PennyLane operator has the wire {quoted(wire)}. Number the wires from 0 "
                "with map_wires."
            )
    terms = [("".join(word.values()), tuple(word), value) for word, value in sentence.items()]
    return _entries(terms, operator.wires)


def _openfermion_entries(operator: Any) -> Iterator[Entry]:
    terms = []
    for word, value in operator.terms.items():
        if not isinstance(word, tuple) or not all(map(_is_qubit_action, word)):
            raise QssError(
                f"A {type(operator).__name__} is not an operator on qubits. Map it first, as with "
                "OpenFermion's jordan_wigner."
            )
        terms.append(("".join(p for _, p in word), tuple(qubit for qubit, _ in word), value))
    return _entries(terms, ())


def _fermion_products(operator: Any) -> Iterator[Product]:
    check_amount(len(operator.terms))
    for index, (word, value) in enumerate(operator.terms.items(), 1):
        yield [(int(mode), int(action)) for mode, action in word], _number(value, index)


def _cirq_entries(strings: list[Any], layout: Layout) -> Iterator[Entry]:
    """LineQubit(j) is qubit j. Other qubits are numbered in Cirq's own, sorted order."""
    qubits = sorted({qubit for string in strings for qubit in string.qubits})
    if all(_is_a(qubit, "cirq", "LineQubit") and qubit.x >= 0 for qubit in qubits):
        index = {qubit: qubit.x for qubit in qubits}
    elif not layout.pad_labels and len(qubits) != layout.num_qubits:
        raise QssError(
            "It is unclear which of the system's qubits the Cirq operator acts on. Put it on "
            "LineQubits, numbered from 0, with its with_qubits."
        )
    else:
        index = {qubit: place for place, qubit in enumerate(qubits)}
        notify(
            f"Cirq's qubits were numbered in sorted order, from {quoted(qubits[0])} as qubit 0 to "
            f"{quoted(qubits[-1])} as qubit {len(qubits) - 1}."
        )
    terms = [
        ("".join(map(str, string.values())), [index[q] for q in string], string.coefficient)
        for string in strings
    ]
    return _entries(terms, ())


def _is_qubit_action(factor: Any) -> bool:
    return isinstance(factor, tuple) and len(factor) == 2 and factor[1] in ("X", "Y", "Z")


def _entries(terms: list[Any], idle: Iterable[int]) -> Iterator[Entry]:
    """The terms as entries. The qubits in ``idle`` count even if no term acts on them."""
    check_amount(len(terms), sum(len(letters) for letters, _, _ in terms))
    for index, (letters, qubits, value) in enumerate(terms, 1):
        yield Entry(letters, tuple(qubits), _number(value, index), f"term {index}")
    for qubit in sorted(idle)[-1:]:
        yield Entry("I", (qubit,), 0, "its last qubit")


def _number(value: Any, index: int) -> complex:
    try:
        return complex(value)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        cause = f"The coefficient {quoted(value)} is not a number. Give each symbol a value."
        raise PlacedError(f"term {index}", cause) from None
