"""``qss verify``."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from qss_compiler.cli.command import OUTPUT_FILE, Command
from qss_compiler.cli.output import (
    json_option,
    number,
    print_json,
    print_table,
    say,
    warn,
    warn_now,
)

_ENGINES = {"fast": "the fast engine", "aer": "Aer", "mps": "matrix-product states"}
_BASES = {
    "exact": "exact diagonalisation",
    "lanczos": "Lanczos iteration",
    "mps": "return amplitudes",
}
_VERDICTS = {
    True: "The target is met.",
    False: "The target is NOT met.",
    None: "It is not known whether the target is met.",
}
_ROWS = (
    ("infidelity", "infidelity", "<="),
    ("leakage", "leakage", "<="),
    ("success_probability", "min_success", ">="),
)


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in given:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE, as in precision=single.")
        if key in options:
            warn_now(f"--aer-option sets {key} more than once. Only the last value is used.")
        try:
            options[key] = json.loads(text.lower() if text in ("True", "False") else text)
        except (ValueError, RecursionError):
            options[key] = text
    return options


@click.command("verify", cls=Command)
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--engine",
    type=click.Choice(["auto", "fast", "aer", "mps"]),
    default="auto",
    help="The simulator. auto, the default, is aer if an Aer option is given, else fast if a "
    "statevector fits, else mps (matrix-product states).",
)
@click.option("--aer-method", metavar="NAME", help="Aer's method. [default: statevector]")
@click.option("--aer-device", metavar="NAME", help="Aer's device, such as GPU. [default: CPU]")
@click.option(
    "--aer-threads",
    type=click.IntRange(0, 1 << 16),
    metavar="N",
    help="Most threads for Aer. [default: 0, for all cores]",
)
@click.option(
    "--aer-option",
    "aer_options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_pairs,
    help="Any other option of AerSimulator. Can be repeated.",
)
@click.option(
    "--plot",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Draw the energy populations before and after, as .png, .pdf or .svg.",
)
@json_option
def command(
    folder: Path,
    engine: str,
    aer_method: str | None,
    aer_device: str | None,
    aer_threads: int | None,
    aer_options: dict[str, Any],
    plot: Path | None,
    as_json: bool,
) -> None:
    """Simulate a compiled circuit and measure its errors.

    DIR is a folder from qss compile, and is left as it is. The gates are simulated with exact
    post-selection, and the output is compared with the part of the state inside the window.
    """
    from qss_compiler.simulation.verification import verification
    from qss_compiler.storage.folder import load

    named = {
        "method": aer_method,
        "device": aer_device,
        "max_parallel_threads": aer_threads,
    }
    aer_options |= {key: value for key, value in named.items() if value is not None}
    done = verification(load(folder), engine=engine, aer_options=aer_options)
    if as_json:
        print_json(done.result)
    else:
        _print_result(done.result)
    for warning in done.result["warnings"]:
        warn(warning)
    if plot:
        from qss_compiler.plots.populations import plot_populations

        plot_populations(done, plot)
        say(f"Wrote {plot}.", err=as_json)


def _print_result(result: Mapping[str, Any]) -> None:
    predicted, target, reference = result["predicted"], result["target"], result["reference"]
    columns = {
        "": [measure.replace("_", " ").capitalize() for measure, _, _ in _ROWS],
        "simulated": [result[measure] for measure, _, _ in _ROWS],
    }
    if result["engine"] == "mps":
        ranges = (result["bounds"][measure] for measure, _, _ in _ROWS)
        columns["range (estimate)"] = [f"{number(low)} to {number(high)}" for low, high in ranges]
    if predicted:
        columns["predicted"] = [predicted.get(measure) for measure, _, _ in _ROWS]
    if target:
        columns["target"] = [
            f"{sign} {target[key]:g}" if key in target else "" for _, key, sign in _ROWS
        ]
    title = f"The circuit on {_ENGINES[result['engine']]}, with exact post-selection"
    print_table(title, zip(*columns.values(), strict=True), list(columns))

    rows = [("Energy", result["energy"]), ("Energy variance", result["energy_variance"])]
    if result["engine"] == "mps":
        rows += [
            ("Bond dimension", result["bond_dimension"]),
            ("Truncation error", f"{result['truncation_error']:.2g} (weight discarded)"),
            ("Converged", "yes" if result["converged"] else "NO"),
        ]
    print_table("Output (simulated)", rows)

    if reference["window_weight"] is not None:
        rows = [("Weight in the window", reference["window_weight"])]
        if reference["basis"] != "exact":
            rows += [
                (f"Error in the {measure}", f"{error:.2g} (estimate)")
                for measure in ("infidelity", "leakage")
                if (error := reference[f"{measure}_error"]) is not None
            ]
        print_table(f"Reference ({_BASES[reference['basis']]})", rows)
    for measure, reason in result["unknown"].items():
        say(f"The {measure} is not known. {reason}")
    if target:
        say(_VERDICTS[target["met"]])
