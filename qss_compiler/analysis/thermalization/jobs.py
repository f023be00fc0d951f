"""The two kinds of job in a scan: one window's circuit, and one Hamiltonian's thermal values.

Each gives its part of a row, as JSON values.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

from qss_compiler import api
from qss_compiler.analysis.accuracy import ROUNDING, within_tolerance
from qss_compiler.analysis.batch.bundles import circuit_body
from qss_compiler.analysis.thermalization.outputs import entropy, expectation, simulated_output
from qss_compiler.errors import QssError, option
from qss_compiler.hardware.choice import Routing
from qss_compiler.planning.model.spectral_model import EmptyWindowError, estimate_spectrum
from qss_compiler.planning.options import Options
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.spectra.reference import Reference
from qss_compiler.spectra.thermal.ensembles import thermal_values
from qss_compiler.storage.compiled import Compiled

THERMAL = ("microcanonical", "microcanonical_sector", "beta", "gibbs")

_TRUNCATION_SHARE = 0.2
"""The share of the error that is left to a matrix-product state's truncation."""

_ENGINES = {"fast": "simulated", "mps": "simulated, by a matrix-product state"}
_FROM_REFERENCE = "simulated: the distance from the reference, and the reference's own error"
_FROM_MODEL = "bound, from the plan's predicted infidelity and any truncation"
_UNGATHERED = "The region is too entangled with the rest for a matrix-product state."


@dataclass(frozen=True)
class WindowJob:
    """Plan one window's circuit, and simulate it.

    Attributes:
        options: The plan options, as given.
        routing: The device, which only ``optimize="device"`` plans for.
        keeps_circuit: Whether the result holds the circuit, to be written.
        others: Further observables in the same circuit, whose figures go under "others".
    """

    problem: Problem
    observable: Hamiltonian
    region: tuple[int, ...]
    tolerance: float | None
    options: Mapping[str, Any]
    routing: Routing
    keeps_circuit: bool
    others: tuple[Hamiltonian, ...] = ()

    def __call__(self) -> dict[str, Any]:
        options, row = Options.parse(self.options), dict[str, Any]()
        try:
            spectral = estimate_spectrum(
                self.problem, p_star=options.p_star, tolerance=options.tolerance
            )
            row = _weight(*spectral.assessment.weight, spectral.provenance.name)
            # The truncation's share is held back from a circuit that has no reference.
            checkable = spectral.reference is not None
            share = 1 if checkable else 1 - _TRUNCATION_SHARE
            compiled, found = within_tolerance(
                partial(self._attempt, spectral.reference),
                self.options,
                self.tolerance,
                max(each.one_norm for each in (self.observable, *self.others)) / share,
                checkable=checkable,
            )
        except QssError as error:
            if isinstance(error, EmptyWindowError):
                row = _weight(*error.weight, error.basis)
            advice = str(error).replace(f"Try {option('center')}", f"Try {option('centers')}")
            return {**row, "reason": advice}
        for each in (found, *found["others"]):
            if self.tolerance and (each.get("error") or 0) > self.tolerance:
                each["warnings"].append(
                    f"The error, {each['error']:.2g}, misses {option('tolerance', self.tolerance)}."
                )
            each["basis"] = row["basis"] | each["basis"]
        return row | found | ({"circuit": circuit_body(compiled)} if self.keeps_circuit else {})

    def _attempt(
        self, reference: Reference | None, options: Mapping[str, Any]
    ) -> tuple[tuple[Compiled, dict[str, Any]], float | None]:
        chosen = Options.parse(options)
        if chosen.optimize == "device":
            compiled = self.routing.planned(self.problem, chosen)
        else:
            compiled = api.compile(self.problem, **options)
        row = self._figures(compiled, reference)
        others = [replace(self, observable=o)._figures(compiled, reference) for o in self.others]
        errors = [each.get("error") for each in (row, *others)]
        worst = max(cast(list[float], errors)) if reference and None not in errors else None
        return (compiled, row | {"others": others}), worst

    def _figures(self, compiled: Compiled, reference: Reference | None) -> dict[str, Any]:
        report, norm = compiled.report, self.observable.one_norm
        predicted: Mapping[str, Any] = report["predicted"] or {}
        infidelity = predicted.get("infidelity")
        # Two pure states' expectation values differ by at most 2 |O| times their trace distance.
        bound = None if infidelity is None else 2 * norm * math.sqrt(min(infidelity, 1.0))
        basis = {"two_qubit": "exact count", "success_probability": "model estimate"}
        row: dict[str, Any] = {
            "method": report["method"],
            "two_qubit": report["gates"]["two_qubit"],
            "success_probability": predicted.get("success_probability"),
            "basis": basis,
            "warnings": list(report["warnings"]),
        }
        aim = _TRUNCATION_SHARE * (self.tolerance or bound or norm) / (2 * norm)
        try:
            output = simulated_output(
                compiled.program, self.problem.hamiltonian, self.observable, self.region, aim
            )
        except QssError as failure:
            unknown = dict.fromkeys(("value", "entropy"), str(failure))
            return row | {"unknown": unknown, "circuit_error": bound}
        row |= {"value": output.value, "entropy": output.entropy, "circuit_error": bound}
        row["success_probability"] = output.success
        basis |= dict.fromkeys(("value", "entropy", "success_probability"), _ENGINES[output.engine])
        if output.entropy is None:
            row["unknown"] = {"entropy": _UNGATHERED}
        truncation = 2 * norm * output.distance
        if reference is None:
            basis["error"] = _FROM_MODEL
            return row | {"error": None if bound is None else bound + truncation}
        ideal, doubt = reference.figure(partial(expectation, self.observable), 2 * norm)
        error = abs(output.value - ideal) + doubt + truncation + ROUNDING * norm
        row |= {"reference": ideal, "error": error, "circuit_error": error}
        basis |= {"reference": "simulated, from the spectrum", "error": _FROM_REFERENCE}
        if output.entropy is not None:
            ideal, doubt = reference.figure(partial(entropy, region=self.region))
            row["entropy_error"] = abs(output.entropy - ideal) + doubt + ROUNDING
            basis["entropy_error"] = _FROM_REFERENCE
        return row


def _weight(weight: float, error: float, basis: str) -> dict[str, Any]:
    return {"weight": float(weight), "weight_error": float(error), "basis": {"weight": basis}}


@dataclass(frozen=True)
class ThermalJob:
    """The thermal values of one Hamiltonian in all the windows, which share the work."""

    problem: Problem
    observable: Hamiltonian
    windows: tuple[Window, ...]
    seed: int

    def __call__(self) -> dict[str, Any]:
        problem, rows = self.problem, []
        for found in thermal_values(
            problem.hamiltonian, problem.state, self.observable, self.windows, seed=self.seed
        ):
            row: dict[str, Any] = {"basis": {}, "unknown": {}}
            values = found.microcanonical, found.sector, found.beta, found.gibbs
            for key, each in zip(THERMAL, values, strict=True):
                row |= {key: each.value, f"{key}_standard_error": each.standard_error}
                if each.value is None:
                    row["unknown"][key] = each.reason
                else:
                    row["basis"][key] = each.kind
            rows.append(row | {"levels": found.levels, "sector_levels": found.sector_levels})
        return {"rows": rows}
