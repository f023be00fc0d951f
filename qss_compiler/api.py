"""The few calls that do the main job."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qss_compiler.checks import one_of
from qss_compiler.errors import QssError, option
from qss_compiler.exporting.formats import FORMATS, write_program
from qss_compiler.exporting.qasm import DIALECTS, qasm_lines
from qss_compiler.hardware.choice import Routing
from qss_compiler.keywords import PlanOptions, with_plan_options
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import planned_program
from qss_compiler.planning.report import make_report
from qss_compiler.problem.given_spectrum import GivenSpectrum
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.problem.readers.spectrum_file import load_spectrum
from qss_compiler.problem.sources import checked_order, load_state, load_system
from qss_compiler.problem.window import Window
from qss_compiler.progress import task
from qss_compiler.result_types import Report
from qss_compiler.storage.atomic import flush, staged
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.destination import check_output

if TYPE_CHECKING:
    import numpy as np
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate
    from qiskit.providers import BackendV2


@task("Reading the problem")
def make_problem(
    hamiltonian: Any,
    state: Any,
    *,
    center: float,
    width: float,
    qubit_order: str = "right",
    key: str | None = None,
    qubits: int | None = None,
    spectrum: str | os.PathLike[str] | None = None,
) -> Problem:
    """The problem of preparing the part of ``state`` within ``width / 2`` of ``center``.

    Args:
        hamiltonian: A ``SparsePauliOp``, an OpenFermion, PennyLane or Cirq operator, a file, a
            model such as ``"ising:18"``, or a sum such as ``"Z0 Z1 + 0.5 X0"``.
        state: A ``QuantumCircuit``, amplitudes, a label, Bloch angles, a file, a name such as
            ``"neel"``, or ``"auto"``.
        center: E_A.
        width: W_A, the full width.
        qubit_order: The end of a dense label, "right" or "left", that is qubit 0.
        key: Which Hamiltonian of an HDF5 file to take.
        qubits: N, if that is more than the Hamiltonian's terms reach.
        spectrum: A CSV file of the state's density, levels or return amplitudes, to use in place
            of every built-in source. Or ``"mps"`` or ``"moments"``, to use that source alone.

    Returns:
        The problem, with its ``hamiltonian``, ``state`` and ``window``.

    Raises:
        QssError: If an input can't be read, or the state and the Hamiltonian differ in size.
    """
    window = Window(float(center), float(width))
    qubit_order = checked_order(qubit_order)
    with collecting() as notices:
        operator, origin = load_system(
            hamiltonian, qubit_order=qubit_order, key=key, num_qubits=qubits
        )
        choice = load_spectrum(spectrum)
        if isinstance(state, str) and state == "auto":
            if isinstance(choice, GivenSpectrum):
                raise QssError(
                    f"{choice.name} is the spectrum of one state, so {option('state', 'auto')} "
                    f"can't choose another. Give that state, or leave out {option('spectrum')}."
                )
            from qss_compiler.spectra.auto_state.search import best_product_state

            initial = best_product_state(operator, window, choice)
        else:
            initial = load_state(state, operator.num_qubits, qubit_order=qubit_order, origin=origin)
    description = description_of(hamiltonian)
    return Problem(operator, initial, window, description, qubit_order, tuple(notices), choice)


def description_of(source: Any) -> str:
    """A file goes by its name alone, so that what is saved doesn't depend on where it lay."""
    if not isinstance(source, str | os.PathLike):
        return "operator"
    text = os.fspath(source)
    text = os.path.basename(text) if os.path.isfile(text) else text  # noqa: PTH113, PTH119
    return text if len(text) <= 200 else f"{text[:197]}..."


@with_plan_options
def estimate(problem: Problem, **options: Unpack[PlanOptions]) -> Report:
    """Plan the circuit and count its gates, with no angles solved. None is an option's default.

    Args:
        problem: What :func:`make_problem` returned.
        **options: The plan options.

    Returns:
        The report that :func:`compile` would give.

    Raises:
        QssError: If an option is unknown or out of range, or no circuit meets the target.
    """
    return make_report(problem, *planned_program(problem, Options.parse(options), solve=False))


@with_plan_options
def compile(
    problem: Problem,
    *,
    backend: str | BackendV2 | None = None,
    fractional: bool | None = False,
    seed: int | None = 0,
    **options: Unpack[PlanOptions],
) -> Compiled:
    """Plan and build the circuit, and route it if there is a backend. None is an option's default.

    Args:
        problem: What :func:`make_problem` returned.
        backend: A device's name, a fake one's such as "fake_fez", "aer" or a ``BackendV2``.
        fractional: Whether to route with its ``rzz`` and ``rx``, if it offers them.
        seed: Seed of the routing.
        **options: The plan options.

    Returns:
        The circuit and its ``report``, which with a backend has a section ``hardware``.

    Raises:
        QssError: If an option is unknown or out of range, no circuit meets the target, or the
            circuit does not fit the backend.
    """
    routing = Routing(backend, bool(fractional), 0 if seed is None else seed)
    chosen = Options.parse(options)
    if chosen.optimize == "device" and backend is not None:
        return routing.planned(problem, chosen)
    plan, program = planned_program(problem, chosen, solve=True)
    return routing.applied(Compiled(problem, program, make_report(problem, plan, program)))


def statevector(compiled: Compiled) -> np.ndarray:
    """The state that the circuit leaves on the system when it succeeds, by simulating its gates.

    Args:
        compiled: What :func:`compile` or :func:`load` returned.

    Returns:
        The 2^N amplitudes, normalised, with an arbitrary global phase. Qubit 0 is the least
        significant bit, as in Qiskit. The ancillas are left out.

    Raises:
        QssError: If the circuit is too large to simulate, or never succeeds.
    """
    from qss_compiler.simulation.capacity import check_simulable
    from qss_compiler.simulation.fast import run_fast

    check_simulable(compiled.program)
    return run_fast(compiled.program).state


def to_circuit(compiled: Compiled, *, flatten: bool = True) -> QuantumCircuit:
    """The circuit for Qiskit. A run succeeds if every bit of its register ``flags`` is 0.

    Args:
        compiled: What :func:`compile` or :func:`load` returned.
        flatten: Whether to spell out every ``cx``, ``rz`` and ``u``. If not, blocks and sequences
            stay named gates, as in ``circuit.qasm``, so the circuit draws legibly and is small at
            any length. Transpile such a circuit before giving it to Aer.

    Returns:
        A circuit whose register ``q`` has the system first and the ancillas after it.

    Raises:
        QssError: If the circuit is to be flattened and has too many gates to fit in memory.
    """
    from qss_compiler.exporting.qiskit_circuit import flat_circuit
    from qss_compiler.exporting.qiskit_gate import nested_circuit

    return flat_circuit(compiled.program) if flatten else nested_circuit(compiled.program)


def to_gate(compiled: Compiled) -> Gate:
    """The circuit without its final measurement, as a Qiskit gate to use in a larger circuit.

    Apply it to qubits that are all in |0>. The system is its first N qubits, and holds the
    prepared state if the ancilla, qubit N, is then measured as 0. Any work qubit follows.

    Its global phase is unspecified. Under a control that becomes a relative phase between the
    control's branches, so don't rely on its value. ``inverse()`` undoes the gate, phase included.

    Args:
        compiled: A circuit whose only measurement is its last step, as the methods "filter" and
            "measure" give.

    Returns:
        A gate on all of the circuit's qubits, made of the named gates of ``circuit.qasm``.

    Raises:
        QssError: If the circuit measures in mid-circuit.
    """
    from qss_compiler.exporting.qiskit_gate import program_gate

    return program_gate(compiled.program)


def to_qasm(compiled: Compiled, *, format: str = "qasm3", early_stop: bool = False) -> str:
    """The circuit as OpenQASM. A run succeeds if every bit of its register ``flags`` is 0.

    Args:
        compiled: What :func:`compile` or :func:`load` returned.
        format: "qasm3", which is the text of ``circuit.qasm``; "qasm2", for Cirq and pytket; or
            "qasm3-standalone", which has no include, for PennyLane and Braket.
        early_stop: Whether to skip all gates after a flag that has failed. That takes a
            toolkit and a device that run conditions.

    Returns:
        The text, with each block, sequence and repeated Trotter step defined once.

    Raises:
        QssError: If the format is none of these.
    """
    dialect = DIALECTS[one_of("format", format, DIALECTS)]
    early_stop = one_of("early_stop", early_stop, (False, True))
    return "".join(qasm_lines(compiled.program, dialect, early_stop=early_stop))


@task("Exporting the circuit")
def export(
    compiled: Compiled,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    early_stop: bool = False,
) -> None:
    """Write the logical circuit to one file, whole or not at all.

    Args:
        compiled: What :func:`compile` or :func:`load` returned.
        path: The file to write or replace.
        format: One of :func:`to_qasm`'s, or "qpy", Qiskit's binary format. By default it is "qpy"
            for a name that ends in ``.qpy``, and otherwise "qasm3".
        early_stop: As for :func:`to_qasm`.

    Raises:
        QssError: If the format is unknown, the file belongs to a compiled folder or can't be
            written, or the circuit has too many gates for "qpy", which holds each one.
    """
    if format is None:
        format = "qpy" if Path(path).suffix.lower() == ".qpy" else "qasm3"
    one_of("format", format, FORMATS)
    early_stop = one_of("early_stop", early_stop, (False, True))
    target = check_output(Path(path))
    with staged(target) as scratch:
        with scratch.open("wb") as stream:
            write_program(compiled.program, format, stream, early_stop=early_stop)
        flush(scratch)
        scratch.replace(target)
