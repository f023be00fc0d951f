"""The picture of the paper's Figure 2."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from benchmarks.figure2_data import ENTANGLED_MAGNETISATION, IDEAL_WIDTHS, Figure2
from qss_compiler.plots.figures import saved_figure

_LEGEND = {"frameon": False, "fontsize": 8, "labelspacing": 0.25, "handlelength": 1.4}


def draw(data: Figure2, path: Path) -> None:
    with saved_figure(path, (10.0, 7.6)) as figure:
        panels = figure.subplots(2, 2).ravel()
        for axes, panel in zip(panels, (_populations, _errors, _observable, _entropy), strict=True):
            panel(axes, data)


def _populations(axes: Axes, data: Figure2) -> None:
    dots = {"marker": ".", "linestyle": "", "markersize": 2, "markeredgewidth": 0.4}
    axes.semilogy(data.energies, data.initial, color="0.65", label=r"$\psi$", **dots)
    for run in data.windows:
        axes.semilogy(data.energies, run.populations, label=f"{run.window.center:g}", **dots)
    peak = max(run.populations.max() for run in data.windows)
    axes.set(xlim=(-12, 12), ylim=(peak * 1e-6, peak * 20), xlabel="$E$", ylabel="Population")
    axes.set_title(f"(a) Five windows $E_A$ of width 1, $N$ = {data.size}", loc="left")
    axes.legend(ncols=6, loc="upper center", markerscale=4, columnspacing=1, **_LEGEND)


def _errors(axes: Axes, data: Figure2) -> None:
    inset = axes.inset_axes((0.67, 0.11, 0.32, 0.3))
    colours = colormaps["Blues"](np.linspace(1, 0.35, len(data.blurs)))
    for (width, runs), colour in zip(data.blurs.items(), colours, strict=True):
        ratios = [run.stage.polynomial.profile.blur / width for run in runs]
        style = {"color": colour, "marker": "o", "markersize": 3, "linewidth": 1}
        axes.loglog(ratios, [run.infidelity for run in runs], label=f"$W_A$ = {width:g}", **style)
        inset.loglog(ratios, [run.failure for run in runs], **style | {"markersize": 1.5})
    ends = np.array(axes.dataLim.intervalx)
    for plot, power, label in ((axes, 1, r"$\propto B/W_A$"), (inset, 0.5, None)):
        heights = 1.6 * plot.dataLim.y1 * (ends / ends[1]) ** power
        plot.loglog(ends, heights, "k--", linewidth=1, label=label)
    inset.set_title(r"Failure, and $\propto\sqrt{B/W_A}$", fontsize=8, pad=2, loc="right")
    inset.tick_params(labelsize=7)
    axes.set(xlabel="$B/W_A$", ylabel="Infidelity", ylim=(axes.dataLim.y0 / 3, None))
    axes.set_title(f"(b) Errors against blur, $N$ = {data.size}", loc="left")
    axes.legend(loc="upper left", **_LEGEND)


def _observable(axes: Axes, data: Figure2) -> None:
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(data.magnetisations)))
    for values, colour in zip(data.magnetisations.values(), colours, strict=True):
        axes.semilogx(IDEAL_WIDTHS, values, ".-", color=colour, linewidth=1)
    axes.set(xlabel="$W_A$", ylabel=r"$\langle\psi_A|Z|\psi_A\rangle$")
    axes.set_title(f"(c) Product states of zero energy, $N$ = {data.size}", loc="left")


def _entropy(axes: Axes, data: Figure2) -> None:
    inset = axes.inset_axes((0.67, 0.6, 0.32, 0.38))
    colours = colormaps["Reds"](np.linspace(0.3, 1, len(data.entropies)))
    for (size, values), colour in zip(data.entropies.items(), colours, strict=True):
        axes.semilogx(IDEAL_WIDTHS, values / size, ".-", color=colour, label=f"$N$ = {size}")
        inset.semilogx(IDEAL_WIDTHS, values, color=colour, linewidth=1)
    inset.set_ylabel("$S$", fontsize=8, labelpad=1)
    inset.tick_params(labelsize=7)
    axes.set(xlabel="$W_A$", ylabel="$S/N$")
    start = rf"$\langle Z\rangle$ = {ENTANGLED_MAGNETISATION}"
    axes.set_title(f"(d) Half-chain entropy, from {start}", loc="left")
    axes.legend(loc="lower left", **_LEGEND)
