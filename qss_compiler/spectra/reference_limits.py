"""Which problems can have a reference state: at once for the planner, or in hours to verify."""

from __future__ import annotations

import math

from qss_compiler.errors import QssError
from qss_compiler.limits import MEMORY_BYTES
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.spectra.listing.sector import listed_sector
from qss_compiler.spectra.operators import MAX_RUN_WORK, product_cost
from qss_compiler.spectra.sectors import Subspace
from qss_compiler.spectra.sources.statevector import FEWEST_STEPS, state_sector, vectors_fit
from qss_compiler.spectra.symmetry import symmetries

LONG_RUN_WORK = 4e12
"""Most work in a Lanczos run for a verification, which makes three: about an hour each."""

LISTED_BYTES, SYMMETRIC_BYTES, MATRIX_FREE_BYTES = 80, 160, 360
"""Peak memory of a verification for each of the system's 2^N amplitudes: in a listed sector, in one
with a matrix, and with Lanczos runs on whole statevectors."""

_RUNS, _WORK_AN_HOUR = 3, 4e12

_STEPS_A_WIDTH = 10 * math.pi
"""Steps that put ten Ritz values in a window as wide as the one-norm, at the most."""

_NEGLIGIBLE_SHIFT = 1e-4
"""The share of a window's width by which a listed sector may move a level."""


def reference_fits(problem: Problem) -> bool:
    """Whether a reference can be had in about a minute. The test itself is quick."""
    return vectors_fit(problem.hamiltonian)


def reference_within(problem: Problem, minutes: float) -> bool:
    """Whether one can be had on statevectors with about so many minutes' work, or with one."""
    if reference_fits(problem):
        return True
    hamiltonian = problem.hamiltonian
    if minutes <= 1 or MATRIX_FREE_BYTES << hamiltonian.num_qubits > MEMORY_BYTES:
        return False
    steps = max(_STEPS_A_WIDTH * hamiltonian.one_norm / problem.window.width, FEWEST_STEPS)
    return _RUNS * steps * product_cost(hamiltonian) <= min(minutes * MAX_RUN_WORK, LONG_RUN_WORK)


def reference_sector(problem: Problem) -> Subspace:
    """The sector to work in. It refuses a problem that the machine's memory or hours won't do."""
    hamiltonian, state = problem.hamiltonian, problem.state
    if vectors_fit(hamiltonian):
        return state_sector(hamiltonian, state)
    _check_memory(problem, LISTED_BYTES)
    listed = listed_sector(hamiltonian, state)
    if listed and listed.dropped <= _NEGLIGIBLE_SHIFT * problem.window.width:
        return listed
    _check_memory(problem, SYMMETRIC_BYTES)
    if symmetries(hamiltonian):
        from qss_compiler.spectra.lanczos.iteration import is_matrix_free

        if not is_matrix_free(sector := state_sector(hamiltonian, state)):
            return sector
    _check_memory(problem, MATRIX_FREE_BYTES)
    steps = max(_STEPS_A_WIDTH * hamiltonian.one_norm / problem.window.width, FEWEST_STEPS)
    if (work := steps * product_cost(hamiltonian)) > LONG_RUN_WORK:
        hours = _RUNS * work / _WORK_AN_HOUR
        raise _refusal(problem, f"for this window it would take about {hours:,.0f} hours")
    return state_sector(hamiltonian, state)


def reference_obstacle(problem: Problem) -> str | None:
    """Why a verification can have no reference state, or None if it can."""
    try:
        reference_sector(problem)
    except QssError as error:
        return str(error)
    return None


def run_work(hamiltonian: Hamiltonian) -> float:
    """Most work in one of a reference's Lanczos runs."""
    return MAX_RUN_WORK if vectors_fit(hamiltonian) else LONG_RUN_WORK


def whole_space_work(hamiltonian: Hamiltonian, share: float) -> float:
    """The same for a part of a state, outside psi's sector. It is 0 if no run is worth starting."""
    if vectors_fit(hamiltonian):
        return MAX_RUN_WORK
    fits = MATRIX_FREE_BYTES << hamiltonian.num_qubits <= MEMORY_BYTES
    work = share * LONG_RUN_WORK
    return work if fits and FEWEST_STEPS * product_cost(hamiltonian) <= work else 0.0


def _check_memory(problem: Problem, bytes_each: int) -> None:
    if bytes_each << problem.num_qubits > MEMORY_BYTES:
        most = (MEMORY_BYTES // bytes_each).bit_length() - 1
        cause = f"this machine's {MEMORY_BYTES / 2**30:.0f} GiB hold at most {most} such qubits"
        raise _refusal(problem, cause)


def _refusal(problem: Problem, cause: str) -> QssError:
    return QssError(
        f"{problem.num_qubits} qubits and {len(problem.hamiltonian.terms):,} terms are too many "
        f"for a reference state: {cause}. Check a smaller instance of the problem."
    )
