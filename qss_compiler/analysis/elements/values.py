"""Matrix elements <psi_A|O|psi_A'> between normalised states, from the register's circuit.

With the register's Paulis X, Y and Z, the element is (<X O> + i <Y O>) / sqrt(1 - <Z>^2).
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from qss_compiler.analysis.batch.export import finished_job, operator_file, submit_line
from qss_compiler.analysis.elements.register import branches, prepared_pair
from qss_compiler.analysis.shots import (
    generator,
    sampled_counts,
    simulated,
)
from qss_compiler.checks import MAX_SHOTS, whole
from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import Routing
from qss_compiler.hardware.execution.statistics import (
    FEW_SHOTS,
    Counts,
    accepted,
    estimate,
    measurement_bases,
)
from qss_compiler.keywords import PlanOptions, with_plan_options
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.sources import load_observable
from qss_compiler.result_types import ElementResult
from qss_compiler.simulation.capacity import HOUR, can_simulate, check_simulable
from qss_compiler.spectra.operators import apply_hamiltonian
from qss_compiler.storage import folder as folders
from qss_compiler.storage.compiled import Compiled

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_FILES = ("real.txt", "imaginary.txt")


@with_plan_options
def matrix_element(
    problem: Problem,
    other_center: float,
    observable: Any,
    *,
    shots: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    backend: str | BackendV2 | None = None,
    fractional: bool = False,
    **options: Unpack[PlanOptions],
) -> ElementResult:
    """Find <psi_A|O|psi_A'> from the simulated circuit. Each of the two states meets the target.

    Args:
        problem: Its window is the bra's.
        other_center: The middle of the ket's window, which has the same width.
        observable: A Hermitian operator, in any form that a Hamiltonian takes.
        shots: Shots in each measurement basis. None uses the circuit's statevector.
        seed: Seed of the shots and of the routing.
        out: A folder to write the circuit to. Submit it with three observables: its files
            ``real.txt`` and ``imaginary.txt``, and Z on qubit N.
        overwrite: Whether a folder with anything else in it is kept under another name.
        backend: A device's name or a ``BackendV2``, to route the written circuit for.
        fractional: Whether to route with its fractional gates.
        **options: The plan options.

    Returns:
        The ``value`` as [re, im], and its errors. It is None for a circuit that was written, and
        is too large to simulate.

    Raises:
        QssError: If an option is unknown or out of range, no circuit meets the target, or the
            circuit is too large to simulate and there is no ``out``.
    """
    routing = Routing(backend, fractional, seed)
    if out is None and backend is not None:
        raise QssError(
            f"No circuit is being written, so there is nothing to route. Leave out "
            f"{option('backend')}, or give {option('out')}."
        )
    operator = _observable(observable, problem.num_qubits, problem.qubit_order)
    rng = generator(seed, "element")
    if shots is not None:
        shots = whole("shots", shots, 1, MAX_SHOTS)
    if out is not None:
        folders.check_destination(Path(out), overwrite=overwrite)
    pair = prepared_pair(problem, other_center, options)
    compiled, readings = pair.compiled, _readings(operator)
    notes = []
    if out is not None:
        files = dict(zip(_FILES, map(operator_file, readings), strict=False))
        compiled = routing.applied(replace(compiled, attachments=files))
        notes.append(folders.save(compiled, out, overwrite=overwrite))
    else:
        check_simulable(
            compiled.program, HOUR, f"Write it with {option('out')}, and run it with qss submit."
        )
    result = _described(compiled, operator)
    result["warnings"] += filter(None, notes)
    if pair.references:
        result["reference"] = _between(operator, *(each.target for each in pair.references))
    if not can_simulate(compiled.program, HOUR):
        result["warnings"].append("The circuit is too large to simulate, so there is no value yet.")
        return result
    outcome = simulated(compiled.program)
    if shots is None:
        value = _between(operator, *branches(outcome.state))
        success = outcome.success_probability
        return {**result, "value": value, "kind": "simulated", "success_probability": success}
    bases = measurement_bases(readings, problem.num_qubits + 1)
    counts = [sampled_counts(outcome, basis, shots, rng) for basis in bases]
    return _with_counts(result, operator, bases, counts)


def collect_element(folder: str | os.PathLike[str], observable: Any = None) -> ElementResult:
    """Find the element from the latest job of a circuit that :func:`matrix_element` wrote.

    Args:
        folder: That call's ``out``.
        observable: Another operator that the job's bases measure. Default: the folder's own.

    Returns:
        The same as :func:`matrix_element`.

    Raises:
        QssError: If the folder has no finished job, or the job lacks a basis that is needed.
    """
    folder = Path(folder)
    compiled = folders.load(folder)
    if "element" not in compiled.report:
        raise QssError(f"{folder} has no register. Make such a folder with qss element --out.")
    size = compiled.report["element"]["register"]
    if observable is not None:
        operator = _observable(observable, size, compiled.problem.qubit_order)
    elif _FILES[0] in compiled.attachments:
        real = load_observable(folder / _FILES[0], size + 1)
        terms = ((term.letters[:-1], term.qubits[:-1], term.coefficient) for term in real.terms)
        operator = Hamiltonian.from_terms(terms, size)
    else:
        raise QssError(f"{folder} was saved without an observable. Give {option('observable')}.")
    job = finished_job(folder)
    for reading in _readings(operator):
        ideal = [{"0" * (size + 1): 1}] * len(job.bases)
        if estimate(reading, job.bases, ideal).value is None:
            raise QssError(
                f"Job {job.number} of {folder} did not measure all that this element needs: the "
                f"observable times X{size} and times Y{size}, and Z{size}. For the folder's own "
                f"observable, run: {submit_command(folder, size)}"
            )
    return _with_counts(_described(compiled, operator), operator, job.bases, job.counts or [])


def submit_command(folder: Path, register: int) -> str:
    """The command line that measures what the folder's element needs."""
    return submit_line(folder, *(folder / name for name in _FILES), f"Z{register}")


def _observable(source: Any, num_qubits: int, qubit_order: str) -> Hamiltonian:
    operator = load_observable(source, num_qubits, qubit_order=qubit_order)
    if not operator.terms and not operator.constant:
        raise QssError('The observable is zero. Give one such as "Z0".')
    return operator


def _readings(operator: Hamiltonian) -> list[Hamiltonian]:
    """X O, Y O and Z, with X, Y and Z on the register."""
    size, terms = operator.num_qubits, [*operator.terms, ("", (), operator.constant)]
    sums = [[(letters + p, (*on, size), c) for letters, on, c in terms] for p in "XY"]
    sums.append([("Z", (size,), 1.0)])
    return [Hamiltonian.from_terms(each, size + 1) for each in sums]


def _between(operator: Hamiltonian, bra: np.ndarray, ket: np.ndarray) -> list[float]:
    value = complex(np.vdot(bra, apply_hamiltonian(operator, ket) + operator.constant * ket))
    return [value.real, value.imag]


def _described(compiled: Compiled, operator: Hamiltonian) -> ElementResult:
    """A result with all that is known before the circuit is run."""
    report, section = compiled.report, compiled.report["element"]
    bound = None
    if section["infidelity"]:
        distances = (math.sqrt(2 - 2 * math.sqrt(1 - error)) for error in section["infidelity"])
        bound = (operator.one_norm + abs(operator.constant)) * sum(distances)
    return {
        "value": None,
        "kind": None,
        "standard_error": None,
        "reference": None,
        "infidelity": section["infidelity"],
        "error_bound": bound,
        "qubits": report["qubits"],
        "register": section["register"],
        "two_qubit": report["gates"]["two_qubit"],
        "success_probability": None,
        "shots": None,
        "warnings": list(report["warnings"]),
    }


def _with_counts(
    result: ElementResult, operator: Hamiltonian, bases: Sequence[str], counts: Sequence[Counts]
) -> ElementResult:
    x, y, z = (estimate(reading, bases, counts) for reading in _readings(operator))
    if x.value is None or y.value is None or z.value is None or abs(z.value) > 1 - 1e-12:
        raise QssError(
            f"Too few shots passed post-selection to see both states. Use more {option('shots')}, "
            f"or a higher {option('min_success')}."
        )
    norm = math.sqrt(1 - z.value**2)
    value, errors = [x.value / norm, y.value / norm], None
    if not (x.standard_error is None or y.standard_error is None or z.standard_error is None):
        # The register's three bases share no shots, so their errors are independent.
        relative = z.value * z.standard_error / norm**2
        pairs = zip((x.standard_error, y.standard_error), value, strict=True)
        errors = [math.hypot(error / norm, part * relative) for error, part in pairs]
    shots, kept = sum(sum(c.values()) for c in counts), [accepted(c).total() for c in counts]
    few = f"A basis has only {min(kept)} accepted shots, so the standard errors are unreliable."
    return {
        **result,
        "value": value,
        "kind": "sampled",
        "standard_error": errors,
        "success_probability": sum(kept) / shots,
        "shots": shots,
        "warnings": result["warnings"] + [few] * (min(kept) < FEW_SHOTS),
    }
