"""A compiled circuit, simulated and compared with the state that it should prepare."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from qss_compiler.errors import QssError, option
from qss_compiler.result_types import VerifyResult
from qss_compiler.simulation.capacity import check_simulable
from qss_compiler.simulation.fast import run_fast
from qss_compiler.simulation.outcome import Outcome
from qss_compiler.spectra.density import empty_window_error
from qss_compiler.spectra.reference import TOLERANCE, Reference
from qss_compiler.storage.compiled import Compiled

ENGINES = ("auto", "fast", "aer")

_MEASURES = ("infidelity", "leakage", "success_probability")
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Verification:
    """What :func:`verify` returns as ``result``, with the states behind it."""

    result: dict[str, Any]
    outcome: Outcome
    reference: Reference


def verify(
    compiled: Compiled, *, engine: str = "auto", aer_options: Mapping[str, Any] | None = None
) -> VerifyResult:
    """Simulate the compiled gates with exact post-selection, and compare with Pi_A psi.

    Args:
        compiled: The result of ``compile`` or ``load``.
        engine: "fast", "aer", or "auto": Aer if it is given options, else the fast engine.
        aer_options: Options of Qiskit's ``AerSimulator``, such as ``method`` or ``device``.

    Returns:
        What ``qss verify --json`` prints, with ``infidelity``, ``leakage`` and
        ``success_probability`` among its keys.

    Raises:
        QssError: If the circuit is too large for the engine, or the window holds no weight.
    """
    return cast(VerifyResult, verification(compiled, engine=engine, aer_options=aer_options).result)


def verification(
    compiled: Compiled, *, engine: str = "auto", aer_options: Mapping[str, Any] | None = None
) -> Verification:
    engine = _chosen(engine, aer_options)
    program, problem = compiled.program, compiled.problem
    if engine == "aer":
        from qss_compiler.simulation import aer

        aer.check_aer(program, aer_options)
    else:
        check_simulable(program)
    target = _numbers(compiled.report.get("target"), ("infidelity", "leakage", "min_success"))
    reference = Reference(problem, tolerance=_tolerance(target))
    if not reference.weight:
        raise empty_window_error(reference.density, problem.window)

    outcome = aer.run_aer(program, aer_options) if engine == "aer" else run_fast(program)
    comparison = reference.compare(outcome.state)
    values = {
        "infidelity": max(float(comparison.infidelity), 0.0),
        "leakage": max(float(comparison.leakage), 0.0),
        "success_probability": outcome.success_probability,
    }
    errors = {
        "infidelity": float(comparison.infidelity_error),
        "leakage": float(comparison.leakage_error),
    }
    met, warnings = _judged(target, values, errors)
    result = {
        **values,
        "kind": "simulated",
        "engine": engine,
        "reference": {
            "basis": comparison.basis,
            "window_weight": float(reference.weight),
            **{f"{measure}_error": error for measure, error in errors.items()},
        },
        "predicted": _numbers(compiled.report.get("predicted"), _MEASURES) or None,
        "target": {**target, "met": met} if target else None,
        "warnings": warnings,
    }
    return Verification(result, outcome, reference)


def _chosen(engine: str, aer_options: Mapping[str, Any] | None) -> str:
    if engine not in ENGINES:
        raise QssError(f"The engine is {engine!r}. Choose one of {', '.join(ENGINES)}.")
    if engine == "fast" and aer_options:
        raise QssError(
            "Aer's options have no effect on the fast engine. Leave them out, or use "
            f"{option('engine', 'aer')}."
        )
    if engine == "auto":
        return "aer" if aer_options else "fast"
    return engine


def _numbers(section: Mapping[str, Any] | None, keys: tuple[str, ...]) -> dict[str, float]:
    return {key: section[key] for key in keys if section and section.get(key) is not None}


def _tolerance(target: Mapping[str, float]) -> float:
    """The reference's error to aim at: well below the target, at up to ten times the usual work."""
    least = min(target.get("infidelity", 1.0), target.get("leakage", 1.0))
    return min(TOLERANCE, max(least / 20, TOLERANCE / 10))


def _judged(
    target: Mapping[str, float], values: Mapping[str, float], errors: Mapping[str, float]
) -> tuple[bool, list[str]]:
    """Whether the values meet the target, and a warning for each miss or close call."""
    met, warnings = True, []
    for key, limit in target.items():
        measure, sign = ("success_probability", -1) if key == "min_success" else (key, 1)
        excess, error = sign * (values[measure] - limit), errors.get(measure, 0.0)
        found = f"The {measure.replace('_', ' ')} is {values[measure]:.6g}"
        if excess > _ROUNDING:
            met = False
            warnings.append(f"{found}, which misses the target of {limit:g}.")
        if abs(excess) < error:
            warnings.append(
                f"{found}, within the reference's own error ({error:.2g}) of the target of "
                f"{limit:g}, so the verdict could go either way."
            )
    return met, warnings
