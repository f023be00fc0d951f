"""Measurement bases for observables, and estimates from post-selected counts.

A basis is one of X, Y, Z for each system qubit. An outcome is the flag bits, a space and the
system's bits. In all three, number 0 is rightmost.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qss_compiler.problem.hamiltonian import Hamiltonian, Term

FEW_SHOTS = 30
"""Accepted shots in a basis below which a standard error is itself unreliable."""

Counts = Mapping[str, int]


class SampleMean(NamedTuple):
    """A sample mean and its standard error. Either is None if there are too few shots for it."""

    value: float | None
    standard_error: float | None


def measurement_bases(
    observables: Iterable[Hamiltonian], num_qubits: int, rest: str = "Z"
) -> list[str]:
    """Few bases that measure every term. A qubit that no term needs is read in ``rest``."""
    strings = {(term.qubits, term.letters) for each in observables for term in each.terms}
    bases: list[dict[int, str]] = []
    for qubits, letters in sorted(strings, key=lambda string: (-len(string[0]), *string[::-1])):
        wanted = dict(zip(qubits, letters, strict=True))
        fits = (b for b in bases if all(b.get(q, letter) == letter for q, letter in wanted.items()))
        if (basis := next(fits, None)) is None:
            bases.append(wanted)
        else:
            basis.update(wanted)
    labels = ("".join(b.get(q, rest) for q in reversed(range(num_qubits))) for b in bases or [{}])
    return list(dict.fromkeys(labels))


def accepted(counts: Counts) -> Counter[str]:
    """The system's bits in the shots whose flags are all 0."""
    kept: Counter[str] = Counter()
    for outcome, count in counts.items():
        flags, _, system = outcome.rpartition(" ")
        if "1" not in flags:
            kept[system] += count
    return kept


def estimate(observable: Hamiltonian, bases: Sequence[str], counts: Sequence[Counts]) -> SampleMean:
    """The expectation value in the post-selected state.

    A term is averaged over every accepted shot of every basis that measures it. Terms that are read
    from the same shots are summed shot by shot, so the error includes their covariance.
    """
    kept = [accepted(each) for each in counts]
    totals = [
        sum(shots.total() for basis, shots in zip(bases, kept, strict=True) if measures(basis, t))
        for t in observable.terms
    ]
    if not all(totals) or not any(kept):
        return SampleMean(None, None)
    value, variance = observable.constant, 0.0
    for basis, shots in zip(bases, kept, strict=True):
        terms = [p for p in zip(observable.terms, totals, strict=True) if measures(basis, p[0])]
        if not terms or not shots:
            continue
        bits = np.frombuffer("".join(shots).encode(), np.uint8).reshape(len(shots), -1)[:, ::-1]
        signs = np.where(bits == ord("1"), -1.0, 1.0)
        values = sum(t.coefficient / total * signs[:, t.qubits].prod(axis=1) for t, total in terms)
        weights, size = np.array(list(shots.values())), shots.total()
        mean = float(weights @ values) / size
        value += size * mean
        squares = float(weights @ (np.asarray(values) - mean) ** 2)
        variance += size * squares / (size - 1) if size > 1 else math.nan
    return SampleMean(value, None if math.isnan(variance) else math.sqrt(variance))


def measures(basis: str, term: Term) -> bool:
    return all(basis[-1 - q] == letter for q, letter in zip(term.qubits, term.letters, strict=True))
