"""The cost of a circuit against the system's size, a coupling, the window or the target."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack, cast

from qss_compiler import api
from qss_compiler.analysis.batch.runner import check_workers, run_jobs
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.checks import between
from qss_compiler.errors import QssError, option
from qss_compiler.keywords import PlanOptions, with_plan_options
from qss_compiler.limits import MAX_COEFFICIENT
from qss_compiler.planning.options import Options
from qss_compiler.planning.planner import methods_for, planned_program
from qss_compiler.planning.report import make_report
from qss_compiler.problem.models import model_parameters, names_model
from qss_compiler.problem.problem import Problem
from qss_compiler.progress import track
from qss_compiler.result_types import SweepResult, SweepRow
from qss_compiler.storage.documents import digest
from qss_compiler.storage.serialise import problem_body

SETTINGS = ("width", "center", "infidelity", "leakage")
MAX_POINTS = 10_000

_PROBLEM = ("hamiltonian", "state", "center", "width", "qubit_order", "key", "qubits", "spectrum")
_TEMPLATES = ("hamiltonian", "state", "key")
_PREDICTED = (
    "success_probability",
    "two_qubit_per_success",
    "infidelity",
    "leakage",
    "two_qubit_with_restart",
)
_COLUMNS = (
    "method",
    "qubits",
    "two_qubit",
    "depth",
    "t_count",
    *_PREDICTED,
    "kind",
    "reason",
    "checked_by",
)
_BASIS = {
    "two_qubit": "exact count",
    "depth": "exact count",
    "t_count": "model estimate",
    **dict.fromkeys(_PREDICTED, "as the row's kind says"),
}


@dataclass(frozen=True)
class _Point:
    problem: Problem
    options: Options


@with_plan_options
def sweep(
    over: str,
    values: Iterable[float],
    *,
    hamiltonian: Any = None,
    state: Any = None,
    center: float | None = None,
    width: float | None = None,
    qubit_order: str | None = None,
    key: str | None = None,
    qubits: int | None = None,
    spectrum: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    **options: Unpack[PlanOptions],
) -> SweepResult:
    """Run ``estimate`` at each value of one setting, with the others fixed.

    Args:
        over: "width", "center", "infidelity", "leakage", "N", or a parameter of the model, such
            as "U". N fills ``{N}`` in the ``hamiltonian``, the ``state`` and the ``key``.
        values: Its values.
        hamiltonian: As for ``make_problem``.
        state: As for ``make_problem``.
        center: E_A, unless it is swept.
        width: W_A, unless it is swept.
        qubit_order: The end of a dense label, "right" or "left", that is qubit 0.
        key: Which Hamiltonian of an HDF5 file to take.
        qubits: N, if that is more than the Hamiltonian's terms reach.
        spectrum: As for ``make_problem``.
        out: A folder for finished points. A run that was cut short there is resumed.
        workers: Local processes. 1 works in this one, and None uses one a core.
        scheduler: The address of a Dask scheduler to use instead.
        **options: The plan options.

    Returns:
        The ``rows``, one for each value. A point that can't be met has a ``reason``.

    Raises:
        QssError: If a setting is unknown, lacking or swept as well, or no problem can be read.
    """
    check_workers(workers, scheduler)
    inputs = (hamiltonian, state, center, width, qubit_order, key, qubits, spectrum)
    given = {**dict(zip(_PROBLEM, inputs, strict=True)), **options}
    settings = _with_placeholder(over, {k: v for k, v in given.items() if v is not None})
    numbers = _checked(over, values, settings)
    chosen = Options.parse(options)
    methods_for(chosen)
    stated = {name: value for name, value in settings.items() if name in _PROBLEM}
    points, rows = {}, {}
    for index, value in track(enumerate(numbers), "Reading problems", len(numbers)):
        try:
            points[str(index)] = _point(over, value, stated, chosen)
        except QssError as error:
            rows[str(index)] = _unmet(error)
    if not points:
        raise QssError(f"{over} = {numbers[0]:g}: {rows['0']['reason']}")
    run = None
    if out is not None:
        request = {
            "over": over,
            "values": numbers,
            "problems": {name: digest(problem_body(p.problem)) for name, p in points.items()},
            # A folder from before there was a choice of cost must still be recognised.
            "options": {
                k: v for k, v in asdict(chosen).items() if (k, v) != ("optimize", "success")
            },
        }
        run = Run(out, "sweep", request)
    rows |= run_jobs(_estimated, points, "Sweeping", run=run, workers=workers, scheduler=scheduler)
    listed = [
        {"value": value, **dict.fromkeys(_COLUMNS), **rows[str(index)]}
        for index, value in enumerate(numbers)
    ]
    problems = [point.problem for point in points.values()]
    return {
        "hamiltonian": _name(stated["hamiltonian"], {each.description for each in problems}),
        "state": _name(stated["state"], {each.state.description for each in problems}),
        "over": over,
        "rows": cast(list[SweepRow], listed),
        "basis": dict(_BASIS),
    }


def table(result: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The columns of the CSV file."""
    rows = result["rows"]
    return {
        result["over"]: [row["value"] for row in rows],
        **{key: [row[key] for row in rows] for key in _COLUMNS},
        "warnings": [" ".join(row["warnings"]) for row in rows],
    }


def _name(source: Any, descriptions: set[str]) -> str:
    """What every point calls an input, or else the text that they were all made from."""
    return next(iter(descriptions)) if len(descriptions) == 1 else str(source)


def _with_placeholder(over: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with a model's parameter written as U={U} if the sweep is over it."""
    if over in (*SETTINGS, "N"):
        return settings
    model = settings.get("hamiltonian")
    known = model_parameters(model) if isinstance(model, str) and names_model(model) else []
    if over.lower() not in map(str.lower, known):
        raise QssError(
            f"{option('over')} is {over!r}. Choose one of {', '.join(['N', *SETTINGS, *known])}."
        )
    if f"{{{over}}}" in str(model):
        return settings
    if re.search(rf"(?i),\s*{over}\s*=", str(model)):
        raise QssError(f"A sweep over {over} takes it from the values. Leave it out of the model.")
    return settings | {"hamiltonian": f"{model},{over}={{{over}}}"}


def _checked(over: str, values: Iterable[float], settings: Mapping[str, Any]) -> list[float]:
    if over in SETTINGS and over in settings:
        raise QssError(f"A sweep over {over} takes it from the values. Leave out {over}.")
    if missing := [key for key in _PROBLEM[:4] if key != over and key not in settings]:
        raise QssError(f"The sweep lacks {', '.join(missing)}. Give each as a keyword.")
    numbers = [between("values", value, -MAX_COEFFICIENT, MAX_COEFFICIENT) for value in values]
    if not 1 <= len(numbers) <= MAX_POINTS:
        raise QssError(
            f"There are {len(numbers):,} {option('values')}. Give from 1 to {MAX_POINTS:,}."
        )
    if over != "N":
        return numbers
    if not any("{N}" in str(settings.get(key)) for key in _TEMPLATES):
        example = option("hamiltonian", "ising:{N}")
        raise QssError(f"Nothing depends on N. Write {{N}} where it goes: {example}.")
    if odd := [value for value in numbers if value != round(value)]:
        raise QssError(
            f"{option('values')} holds {odd[0]:g}, which is no size. Give whole numbers for N."
        )
    return [round(value) for value in numbers]


def filled(over: str, value: float, stated: Mapping[str, Any]) -> dict[str, str]:
    """The settings that may hold a placeholder such as {N}, with this value in its place."""
    written = str(int(value) if float(value).is_integer() else value)
    texts = {k: stated[k] for k in _TEMPLATES if isinstance(stated.get(k), str | os.PathLike)}
    return {key: os.fspath(text).replace(f"{{{over}}}", written) for key, text in texts.items()}


def _point(over: str, value: float, stated: dict[str, Any], options: Options) -> _Point:
    change: dict[str, Any] = {over: value}
    if over not in SETTINGS:
        change = filled(over, value, stated)
    elif over not in _PROBLEM:
        options, change = replace(options, **change), {}
    return _Point(api.make_problem(**(stated | change)), options)


def _estimated(point: _Point) -> dict[str, Any]:
    try:
        plan, program = planned_program(point.problem, point.options, solve=False)
    except QssError as error:
        return _unmet(error) | {"warnings": list(point.problem.notices)}
    report = make_report(point.problem, plan, program)
    predicted: Mapping[str, object] = report["predicted"] or {}
    return {
        "method": report["method"],
        "qubits": report["qubits"],
        "two_qubit": report["gates"]["two_qubit"],
        "depth": report["gates"]["depth"],
        "t_count": report["fault_tolerant"]["t_count"],
        **{key: predicted.get(key) for key in _PREDICTED},
        "kind": plan.predicted and plan.predicted.kind,
        "checked_by": predicted.get("checked_by"),
        "reason": None,
        "warnings": report["warnings"],
    }


def _unmet(error: QssError) -> dict[str, Any]:
    return dict.fromkeys(_COLUMNS) | {"reason": str(error), "warnings": []}
