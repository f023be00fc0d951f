"""``qss spectrum``."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qss_compiler.cli import options
from qss_compiler.cli.command import OUTPUT_FILE, Command
from qss_compiler.cli.output import json_option, print_json, print_table, say, warn

if TYPE_CHECKING:
    from qss_compiler.problem.state import State
    from qss_compiler.spectra.histogram import Histogram

_BAR_WIDTH = 40
_EIGHTHS = " ▏▎▍▌▋▊▉█"


@click.command("spectrum", cls=Command)
@options.problem_options
@click.option(
    "--bins", type=click.IntRange(1, 1000), default=21, metavar="N", help="Bins. Default: 21."
)
@click.option(
    "--plot",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Also draw the histogram, as .png, .pdf or .svg.",
)
@json_option
def command(bins: int, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Show where a state has its weight in energy.

    Use it to choose a window. With --center and --width it also gives that window's weight.
    PROBLEM is a TOML file whose keys are these options. Flags win over it.
    """
    from qss_compiler.analysis.spectrum import spectrum_inputs, spectrum_result
    from qss_compiler.api import description_of
    from qss_compiler.spectra.histogram import histogram

    chosen = options.settings(flags)
    options.require(chosen, "hamiltonian", "state")
    hamiltonian, state, window, choice = spectrum_inputs(**options.inputs_from(chosen))
    found = histogram(hamiltonian, state, bins=bins, window=window, choice=choice)
    if as_json:
        print_json(spectrum_result(found, state))
    else:
        _print_summary(found, state)
        _print_bars(found)
    for warning in found.warnings:
        warn(warning)
    if plot:
        from qss_compiler.plots.histogram import plot_histogram

        name = description_of(chosen["hamiltonian"])
        plot_histogram(found, plot, hamiltonian=name, state=state.description)
        say(f"Wrote {plot}.", err=as_json)


def _print_summary(found: Histogram, state: State) -> None:
    from qss_compiler.spectra.density import energy_text

    density = found.density
    spread = math.sqrt(density.variance)
    rows = [
        ("Qubits", f"{state.num_qubits:,}"),
        ("Mean energy", energy_text(density.mean, spread or 1e-6)),
        ("Spread", f"{spread:.4g} (standard deviation)"),
        ("Basis", density.provenance.label),
    ]
    if found.window and found.window_weight:
        weight, error = found.window_weight
        note = f"estimated error {error:.1g}" if error else density.basis
        note = f"model estimate, {note}" if density.provenance.is_model else note
        rows.append(("Window", str(found.window)))
        rows.append(("Its weight", f"{weight:.4g} ({note})"))
    # On one line however long it is, so that a state chosen by auto can be copied.
    say(f"State: {state.description}", "")
    print_table("Spectrum", rows)


def _print_bars(found: Histogram) -> None:
    edges, window = found.edges.tolist(), found.window
    decimals = max(0, 1 - math.floor(math.log10(edges[1] - edges[0])))
    names = [f"{round(edge, decimals) + 0.0:.{decimals}f}" for edge in edges]
    size = max(4, *map(len, names))
    say(f"  {'from':>{size}}  {'to':>{size}}  weight")
    for index, weight in enumerate(found.weights):
        marked = window and edges[index] < window.high and window.low < edges[index + 1]
        bar = _bar(weight / found.weights.max())
        line = f"  {names[index]:>{size}}  {names[index + 1]:>{size}}  {weight:.4f}  {bar}"
        say(f"{line}  < window" if marked else line.rstrip())


def _bar(fraction: float) -> str:
    whole, eighths = divmod(round(8 * _BAR_WIDTH * fraction), 8)
    if "utf" not in (sys.stdout.encoding or "").lower():
        return ("#" * whole).ljust(_BAR_WIDTH)
    return (_EIGHTHS[8] * whole + _EIGHTHS[eighths].strip()).ljust(_BAR_WIDTH)
