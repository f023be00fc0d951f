"""Which symmetry a molecule's listed integrals have, and so what the unlisted ones are.

Any orbitals have the fourfold symmetry (pq|rs) = (rs|pq) = (qp|sr)*. Real orbitals also make an
integral equal to its *twin* (qp|rs), which gives the eightfold symmetry that most files rely on.
Plane waves and other complex orbitals can have real integrals too, but their twins differ. So an
integral that is listed without its twin means one thing in each kind of file.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from qss_compiler.errors import QssError
from qss_compiler.problem.molecule import Indices, equal_integrals
from qss_compiler.problem.readers.notices import notify

MAX_ORBITALS = 200
MAX_INTEGRALS = 200_000
"""Most distinct integrals. Each makes about a dozen Pauli terms."""

_SAME = 1e-7
"""Two listings of one integral may differ by this much from rounding: in hartree, or as a fraction
of the largest integral if that is below 1."""

Listed = Mapping[Indices, complex]
Refusal = Callable[[Indices, str], QssError]
"""Makes the error that names an integral's place, and then the cause."""

_FOR_REAL = "For real orbitals, write each (ij|kl) with i >= j and k >= l."


def check_count(count: int, listings: int = 1) -> None:
    if count > listings * MAX_INTEGRALS:
        raise QssError(
            f"There are over {MAX_INTEGRALS:,} integrals, the limit. Use fewer orbitals."
        )


def tolerance(values: Iterable[complex]) -> float:
    """How far two listings of one of these integrals may differ."""
    return _SAME * min(1.0, max(map(abs, values), default=1.0))


def written(indices: Indices) -> str:
    """The indices as an FCIDUMP file has them."""
    return " ".join(str(index + 1) for index in (*indices, -1, -1, -1, -1)[:4])


def distinct_integrals(
    listed: Listed, refusal: Refusal, *, is_complex: bool
) -> tuple[dict[Indices, complex], bool]:
    """One integral of each set of equal ones, and whether the symmetry is eightfold.

    ``is_complex`` says that an unlisted twin is known to be 0.
    """
    same = tolerance(value for indices, value in listed.items() if indices)
    fourfold = _merged(listed, refusal, same, eightfold=False)
    pairs: Listed = {key: value for key, value in fourfold.items() if len(key) == 4}
    is_complex = is_complex or any(abs(value.imag) > same for value in pairs.values())
    eightfold = _is_eightfold(pairs, listed, refusal, same, is_complex)
    integrals = _merged(listed, refusal, same, eightfold=True) if eightfold else fourfold
    check_count(len(integrals))
    return integrals, eightfold


def _merged(
    listed: Listed, refusal: Refusal, same: float, *, eightfold: bool
) -> dict[Indices, complex]:
    integrals: dict[Indices, complex] = {}
    for indices, value in listed.items():
        equal = equal_integrals(indices, value, eightfold=eightfold)
        key = min(equal)
        if not eightfold and abs(value.imag) > same and _is_own_conjugate(indices):
            raise refusal(indices, "is complex, so H is not Hermitian. Make it real.")
        if abs(integrals.setdefault(key, equal[key]) - equal[key]) > same * (1 + eightfold):
            other = next(order for order in listed if order in equal)
            raise refusal(
                indices,
                f"disagrees with {listed[other]} for {written(other)}. By symmetry, a Hermitian H "
                "has them equal or conjugate, in any orbitals. Mend one.",
            )
    return integrals


def _is_own_conjugate(indices: Indices) -> bool:
    first, second = indices[:2], indices[2:]
    return (first[::-1], second[::-1]) in ((first, second), (second, first))


def _is_eightfold(
    pairs: Listed, listed: Listed, refusal: Refusal, same: float, is_complex: bool
) -> bool:
    """``pairs`` has the two-electron integrals, merged by the fourfold symmetry."""
    lone, unequal = [], []
    for key, value in pairs.items():
        twin = pairs.get(min(equal_integrals(_twin(key))))
        if twin is None and abs(value) > same:
            lone.append(key)
        elif abs(value - (twin or 0)) > same or abs(value.imag) > same:
            unequal.append(key)
    if not lone and not unequal:
        return True
    is_whole = all(order in listed for key in lone for order in equal_integrals(key))
    # An interaction of one sign has |(pq|pq)| <= |(pq|qp)|, so here the twin was left to symmetry.
    implied = [] if is_whole else [key for key in lone if key[:2] == key[2:]]
    if implied and (unequal or is_complex):
        first = next(order for order in listed if order in equal_integrals(implied[0]))
        raise refusal(
            first,
            f"is listed without {written(_twin(first))}, which relies on the symmetry of real "
            f"orbitals. But {_why_complex(pairs, unequal, same)}, as for complex ones. Mend that, "
            "or list every index order.",
        )
    if implied:
        return True
    if is_complex or unequal or is_whole or _conserves_momentum(pairs, lone, same):
        _check_chemists_order(pairs, same)
        if not is_complex:
            notify(
                "The integrals were read with the fourfold symmetry of complex orbitals, such as "
                f"plane waves, since {_why_complex(pairs, unequal or lone, same)}. Add "
                f"COMPLEX=.TRUE. to the header to confirm that. {_FOR_REAL}"
            )
        return False
    # Programs for real orbitals write both pairs in one direction, which complex ones can't.
    if any((p - q) * (r - s) < 0 for p, q, r, s in lone):
        notify(
            "The file does not say whether its orbitals are real. They were taken to be, so each "
            "(ij|kl) also stands for (ji|kl). For complex orbitals, such as plane waves, add "
            f"COMPLEX=.TRUE. to the header. {_FOR_REAL}"
        )
    return True


def _why_complex(pairs: Listed, keys: list[Indices], same: float) -> str:
    if not keys:
        return "the header marks the orbitals"
    if abs(pairs[keys[0]].imag) > same:
        return f"the integral for {written(keys[0])} has an imaginary part"
    return f"{written(keys[0])} and {written(_twin(keys[0]))} are not listed as equal"


def _conserves_momentum(pairs: Listed, lone: list[Indices], same: float) -> bool:
    """Whether orbitals that exchange in only one order scatter, but no density couples them."""
    apart = {(p, q) for p, q, r, s in lone if (p, q) == (s, r)}
    coupled = {
        pair
        for (p, q, r, s), value in pairs.items()
        if (p == q or r == s) and abs(value) > same
        for pair in ((p, q), (r, s))
    }
    return bool(apart) and apart.isdisjoint(coupled) and any(len({*key}) > 2 for key in lone)


def _check_chemists_order(pairs: Listed, same: float) -> None:
    """Physicists' order has the fourfold symmetry too, but shows in each pair of real orbitals.

    It has the exchange integral at both (pp|qq) and (pq|qp), and the larger Coulomb one at (pq|pq).
    """
    rows = [
        (value, pairs.get((p, p, q, q), 0), pairs.get((p, q, q, p), 0))
        for (p, q, r, s), value in pairs.items()
        if p == r < q == s
    ]
    if all(abs(first - second) <= same for _, first, second in rows) and any(
        same < abs(exchange) < abs(coulomb) - same for coulomb, exchange, _ in rows
    ):
        raise QssError(
            "The integrals seem to be in the wrong order, such as physicists' <ij|kl> in an "
            "FCIDUMP file: Coulomb integrals stand where exchange integrals belong. Reorder the "
            "indices."
        )


def _twin(indices: Indices) -> Indices:
    return indices[1], indices[0], *indices[2:]
