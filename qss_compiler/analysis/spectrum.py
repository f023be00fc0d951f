"""Where a state has its weight in energy, from any of the inputs that state a problem."""

from __future__ import annotations

import os
from typing import Any, cast

from qss_compiler.api import make_problem
from qss_compiler.checks import whole
from qss_compiler.errors import QssError, option
from qss_compiler.problem.given_spectrum import SpectrumChoice
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.readers.notices import collecting, notify
from qss_compiler.problem.readers.spectrum_file import load_spectrum
from qss_compiler.problem.sources import load_state, load_system
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window
from qss_compiler.result_types import SpectrumResult
from qss_compiler.spectra.histogram import Histogram, histogram

MAX_BINS = 1000


def spectrum(
    hamiltonian: Any,
    state: Any = None,
    *,
    center: float | None = None,
    width: float | None = None,
    bins: int = 21,
    qubit_order: str = "right",
    key: str | None = None,
    qubits: int | None = None,
    spectrum: str | os.PathLike[str] | None = None,
) -> SpectrumResult:
    """A histogram of a state's weight in energy, to choose a window by.

    Args:
        hamiltonian: As for ``make_problem``. Or a ``Problem``, which brings its state and window.
        state: As for ``make_problem``.
        center: With ``width``, a window whose weight is wanted too.
        width: That window's full width.
        bins: How many bins there are.
        qubit_order: The end of a dense label, "right" or "left", that is qubit 0.
        key: Which Hamiltonian of an HDF5 file to take.
        qubits: N, if that is more than the Hamiltonian's terms reach.
        spectrum: As for ``make_problem``.

    Returns:
        The bins' ``edges`` and ``weights``, and the ``basis`` that they rest on.

    Raises:
        QssError: If an input can't be read, or the state is beyond every spectral source.
    """
    bins = whole("bins", bins, 1, MAX_BINS)
    with collecting() as notices:
        operator, initial, window, choice = spectrum_inputs(
            hamiltonian, state, center, width, qubit_order, key, qubits, spectrum
        )
    found = histogram(operator, initial, bins=bins, window=window, choice=choice)
    result = spectrum_result(found, initial)
    return {**result, "warnings": notices + result["warnings"]}


def spectrum_inputs(
    hamiltonian: Any,
    state: Any,
    center: float | None = None,
    width: float | None = None,
    qubit_order: str = "right",
    key: str | None = None,
    qubits: int | None = None,
    spectrum: str | os.PathLike[str] | None = None,
) -> tuple[Hamiltonian, State, Window | None, SpectrumChoice]:
    """The inputs of :func:`spectrum`, read."""
    if isinstance(hamiltonian, Problem):
        if any(value is not None for value in (state, center, width, key, qubits, spectrum)):
            raise QssError("A Problem has its own state and window. Give only bins beside it.")
        problem = hamiltonian
    elif state is None:
        raise QssError(f"A spectrum is that of a state. Give {option('state')}, or a Problem.")
    elif center is not None and width is not None:
        problem = make_problem(
            hamiltonian,
            state,
            center=center,
            width=width,
            qubit_order=qubit_order,
            key=key,
            qubits=qubits,
            spectrum=spectrum,
        )
    elif center is not None or width is not None or (isinstance(state, str) and state == "auto"):
        lacking = [option(k) for k, v in (("center", center), ("width", width)) if v is None]
        raise QssError(f"The problem lacks {', '.join(lacking)}. A window needs both.")
    else:
        operator, origin = load_system(
            hamiltonian, qubit_order=qubit_order, key=key, num_qubits=qubits
        )
        size = operator.num_qubits
        initial = load_state(state, size, qubit_order=qubit_order, origin=origin)
        return operator, initial, None, load_spectrum(spectrum)
    for notice in problem.notices:
        notify(notice)
    return problem.hamiltonian, problem.state, problem.window, problem.spectrum


def spectrum_result(found: Histogram, state: State) -> SpectrumResult:
    about = {"num_qubits": state.num_qubits, "state": state.description}
    return cast(SpectrumResult, about | found.document())
