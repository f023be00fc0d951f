"""The integrals that OpenFermion's ``MolecularData`` saves.

The modes are numbered as by its ``get_molecular_hamiltonian``: orbital p is mode 2p with spin up,
and mode 2p + 1 with spin down. Its ``two_body_integrals[p, q, r, s]`` is the chemists' (ps|qr).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qss_compiler.errors import QssError
from qss_compiler.problem.molecule import Indices, Molecule, equal_integrals
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.fermion_terms import mapped_entries
from qss_compiler.problem.readers.integrals import check_count, distinct_integrals
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.readers.terms import Reading

INTEGRALS = ("one_body_integrals", "two_body_integrals")
FIELDS = (*INTEGRALS, "nuclear_repulsion", "n_electrons", "multiplicity")

_ZERO = 1e-13
"""Whole arrays are saved, so an integral that symmetry forbids is there as rounding error. It is
below this fraction of the largest in its array."""


def read_molecular_data(fields: Mapping[str, np.ndarray]) -> Reading:
    """The molecule that these :data:`FIELDS` describe."""
    # What was never computed is saved as False.
    known = {name: value for name, value in fields.items() if value.dtype.kind != "b"}
    for name, value in known.items():
        if value.dtype.kind not in "iufc" or not np.isfinite(value).all():
            raise QssError(f'"{name}" holds something other than finite numbers. Save it again.')
    if missing := [name for name in INTEGRALS if name not in known]:
        raise QssError(
            f'This MolecularData file has no "{missing[0]}". Compute the integrals, as with '
            "run_pyscf, and save it again."
        )
    one, two = (known[name] for name in INTEGRALS)
    size = len(one) if one.ndim else 0
    if not size or (one.shape, two.shape) != ((size,) * 2, (size,) * 4):
        raise QssError(
            f"The integrals have the shapes {one.shape} and {two.shape}. Save (n, n) and "
            "(n, n, n, n) for n orbitals."
        )
    core, electrons, multiplicity = (_number(known, name) for name in FIELDS[2:])
    if core is None:
        notify('The file has no "nuclear_repulsion", so it was taken as 0.')
    listed = {(): core or 0.0, **_listed(one), **_listed(two.transpose(0, 3, 1, 2))}
    electrons = None if electrons is None else round(electrons)
    spin = (electrons or 0) % 2 if multiplicity is None else round(multiplicity) - 1
    found = distinct_integrals(listed, _refusal, is_complex=True)
    molecule = Molecule(size, *found, electrons, spin)
    modes = [*range(0, 2 * size, 2), *range(1, 2 * size, 2)]
    products = (
        ([(modes[mode], action) for mode, action in factors], value)
        for factors, value in molecule.products()
    )
    origin = Origin(None, "modes", lambda _: sorted(modes[m] for m in molecule.hartree_fock()))
    return Reading(mapped_entries(products), origin)


def _number(known: Mapping[str, np.ndarray], name: str) -> float | None:
    if name not in known:
        return None
    if known[name].size != 1 or known[name].imag.any():
        raise QssError(f'"{name}" is not one real number. Save it again.')
    return float(known[name].real.item())


def _listed(array: np.ndarray) -> dict[Indices, complex]:
    """The integrals that are not zero, and all that symmetry ties to those."""
    array = array.astype(complex) if array.imag.any() else array.real.astype(float)
    places = np.argwhere(np.abs(array) > _ZERO * np.abs(array).max())
    check_count(len(places), listings=8)
    orders = {order for place in places.tolist() for order in equal_integrals(tuple(place))}
    return {order: array[order].item() for order in sorted(orders)}


def _refusal(indices: Indices, _: str) -> QssError:
    place = [indices[j] for j in (0, 2, 3, 1)] if len(indices) == 4 else list(indices)
    return QssError(
        f"{INTEGRALS[len(indices) == 4]}{place} lacks the symmetry of a Hermitian H's integrals. "
        "Check the order of the indices: [p, q, r, s] holds the chemists' (ps|qr)."
    )
