"""States that have a name, and follow from the Hamiltonian's lattice or electrons."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from qss_compiler.errors import QssError
from qss_compiler.gates import Gate, cx, h, x
from qss_compiler.problem.lattice import Lattice
from qss_compiler.problem.origin import Origin
from qss_compiler.problem.readers.notices import notify
from qss_compiler.problem.state import State

_SPELLINGS = {"hf": "hartree-fock", "néel": "neel", "dimer": "dimers"}


def state_name(text: str) -> str | None:
    """The key of :data:`NAMED_STATES` that ``text`` spells, bare or as a ket, if any."""
    name = re.sub(r"\A\|(.*)[>⟩]\Z", r"\1", text.strip().lower())
    name = re.sub("[ _–]", "-", name)
    name = _SPELLINGS.get(name, name)
    return name if name in NAMED_STATES else None


def named_state(name: str, num_qubits: int, origin: Origin, qubit_order: str) -> State:
    """The state of that name. Idle qubits above a model's own stay 0."""
    return State(num_qubits, tuple(NAMED_STATES[name](num_qubits, origin, qubit_order)), name)


def _lattice(name: str, num_qubits: int, origin: Origin) -> Lattice:
    if origin.particles == "modes":
        raise QssError(
            f"The state {name} needs the site and the spin of each fermionic mode, which this "
            "Hamiltonian does not give. Give a label with 1 for each occupied mode."
        )
    if origin.lattice is None:
        notify(
            f"The Hamiltonian names no lattice, so {name} takes its qubits, in order, as a chain."
        )
    return origin.lattice or Lattice((num_qubits,))


def _neel(num_qubits: int, origin: Origin, _: str) -> Iterable[Gate]:
    """A checkerboard, with spin up on site 0."""
    lattice = _lattice("neel", num_qubits, origin)
    if lattice.periodic and any(side % 2 and side > 1 for side in lattice.shape):
        notify("A periodic side has odd length, so neel has equal neighbours where it wraps.")
    down = [sum(lattice.position(site)) % 2 for site in lattice.sites]
    if origin.particles == "electrons":
        return map(x, sorted(site + len(down) * down[site] for site in lattice.sites))
    return (x(site) for site in lattice.sites if down[site])


def _dimers(num_qubits: int, origin: Origin, _: str) -> Iterable[Gate]:
    """Singlets on neighbouring sites, paired along the last side of even length."""
    lattice = _lattice("dimers", num_qubits, origin)
    size = len(lattice.sites)
    if size % 2:
        raise QssError(
            f"The state dimers pairs up the sites, but there are {size}. Give an even size."
        )
    axis = max(axis for axis, side in enumerate(lattice.shape) if side % 2 == 0)
    for i in (site for site in lattice.sites if lattice.position(site)[axis] % 2 == 0):
        j = i + lattice.stride(axis)
        if origin.particles == "electrons":
            # The singlet is c†_i↑ c†_j↓ + c†_j↑ c†_i↓. The stride is odd, so an even number of
            # other pairs cross this one, and their Jordan-Wigner signs cancel.
            yield from (h(i), x(j), cx(i, j), cx(i, size + j), cx(j, size + i))
        else:
            yield from (x(i), h(i), x(j), cx(i, j))


def _ghz(num_qubits: int, origin: Origin, _: str) -> Iterable[Gate]:
    """(|0...0> + |1...1>) / sqrt 2."""
    if origin.lattice:
        num_qubits = len(origin.lattice.sites) * (2 if origin.particles == "electrons" else 1)
    return [h(0), *(cx(qubit, qubit + 1) for qubit in range(num_qubits - 1))]


def _hartree_fock(_: int, origin: Origin, qubit_order: str) -> Iterable[Gate]:
    if origin.hartree_fock is None:
        raise QssError(
            "The state hartree-fock needs the electrons, which this Hamiltonian does not give. Use "
            'an FCIDUMP or MolecularData file, JSON with "hf_array", or a label with 1 for each '
            "occupied mode."
        )
    return map(x, origin.hartree_fock(qubit_order))


NAMED_STATES: Mapping[str, Callable[[int, Origin, str], Iterable[Gate]]] = {
    "neel": _neel,
    "dimers": _dimers,
    "ghz": _ghz,
    "hartree-fock": _hartree_fock,
}
