"""``qss observe``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli import analysis_options as shared
from qss_compiler.cli import options
from qss_compiler.cli.command import Command
from qss_compiler.cli.output import json_option, number, print_result, print_table
from qss_compiler.errors import QssError

_CIRCUIT = {
    "weight": "weight",
    "two_qubit": "CX gates",
    "success_probability": "success",
    "value": "value",
    "error": "error",
    "mitigated": "mitigated",
    "entropy": "entropy",
}
_THERMAL = {
    "microcanonical": "microcanonical",
    "microcanonical_sector": "in the sector",
    "beta": "beta",
    "gibbs": "Gibbs",
}


@click.command("observe", cls=Command)
@options.problem_options
@click.option(
    "--centers",
    metavar="E,E",
    help="The windows' centres, or a range FIRST:LAST:STEP. Default: from the state's spectrum.",
)
@click.option(
    "--observable",
    "observables",
    multiple=True,
    metavar="OPERATOR",
    help='A Pauli string such as "Z0", or a sum. May be repeated.',
)
@shared.tolerance_option
@click.option("--region", metavar="Q,Q", help="The entropy's qubits. Default: the lower half.")
@click.option(
    "--seeds", metavar="N|S,S", help="Average over N realisations of the disorder, or these seeds."
)
@options.plan_options
@click.option("--out", type=shared.FOLDER, metavar="DIR", help="Write the circuits, and resume.")
@shared.run_options
@shared.file_options
@shared.job_options
@json_option
def command(
    centers: str | None,
    observables: tuple[str, ...],
    tolerance: float | None,
    region: str | None,
    seeds: str | None,
    out: Path | None,
    source: Path | None,
    csv: Path | None,
    plot: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Compare observables in each window's state with their thermal values.

    PROBLEM is a TOML file whose keys state the problem and the target. Flags win over it.
    """
    from qss_compiler import analysis
    from qss_compiler.analysis.thermalization.rows import table
    from qss_compiler.plots.observables import plot_observations

    asked: dict[str, Any] = {"centers": centers, "region": region, "seeds": seeds}
    asked |= {"tolerance": tolerance, "out": out, "workers": workers, "scheduler": scheduler}
    if source:
        shared.refuse(shared.FROM_FOLDER, **flags, **asked, observable=observables or None)
        result = analysis.collect_observations(source)
    else:
        if not observables:
            raise QssError('Give the operator, as in --observable "Z0".')
        chosen = options.settings(flags)
        asked |= _parsed(centers, region, seeds, flags["center"], chosen.get("state") == "auto")
        asked |= shared.device(chosen, flags, writes=out is not None)
        # Only the state "auto" depends on the problem's own centre.
        stand_in = {} if chosen.get("state") == "auto" else {"center": 0.0}
        problem = options.problem_from(stand_in | chosen)
        asked |= options.plan_options_from(chosen)
        result = analysis.observe(problem, observables[0], *observables[1:], **asked)
    print_result(result, _print_result, as_json=as_json)
    draw = partial(plot_observations, result)
    shared.write_files(table(result), draw, csv=csv, plot=plot, as_json=as_json)
    if out and any(row["method"] for row in result["rows"]):
        shared.say_how_to_submit("observe", out, as_json=as_json)


def _parsed(
    centers: str | None, region: str | None, seeds: str | None, center: float | None, auto: bool
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if centers is not None:
        shared.refuse("--centers gives the windows.", center=None if auto else center)
        found["centers"] = shared.energies("centers", centers)
    elif center is not None:
        found["centers"] = [center]
    if region is not None:
        found["region"] = shared.listed("region", region, int, "qubits, such as 0,1")
    if seeds is not None:
        listed = shared.listed("seeds", seeds, int, "a count such as 20, or seeds such as 1,2,3")
        found["seeds"] = listed if listed[1:] else listed[0]
    return found


def _print_result(result: Mapping[str, Any]) -> None:
    from qss_compiler.analysis.thermalization.rows import each_observable

    for part in each_observable(result):
        _print_observable(part)
    _print_notes(result["rows"])


def _print_observable(result: Mapping[str, Any]) -> None:
    rows, seeds = result["rows"], result["seeds"]
    mean = f", over {len(seeds)} seeds" if seeds else ""
    title = f"{result['observable']} in windows of width {result['width']:g}{mean}"
    for heading, columns in ((title, _CIRCUIT), ("Thermal values", _THERMAL)):
        keys = [key for key in columns if key != "mitigated" or any(row[key] for row in rows)]
        cells = [[f"{row['center']:.10g}", *(_cell(row, key) for key in keys)] for row in rows]
        print_table(heading, cells, ["center", *(columns[key] for key in keys)])


def _print_notes(rows: Sequence[Mapping[str, Any]]) -> None:
    notes: dict[str, dict[str, None]] = {}
    for key, name in (_CIRCUIT | _THERMAL).items():
        for row in rows:
            if note := row["unknown"].get(key) or (row[key] is not None and row["basis"].get(key)):
                notes.setdefault(note, {})[name] = None
    print_table("What the figures are", [(", ".join(names), note) for note, names in notes.items()])


def _cell(row: Mapping[str, Any], key: str) -> str:
    spread = row.get("standard_error" if key == "value" else f"{key}_standard_error")
    value = row[key]
    # A zero that rounding has moved is shown as 0.
    text = number(round(value, 12) + 0.0 if isinstance(value, float) else value)
    return f"{text} ± {spread:.2g}" if spread and value is not None else text
