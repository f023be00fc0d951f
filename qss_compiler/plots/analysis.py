"""Pictures of rebuilt dynamics and of sweeps. Matplotlib is slow to import, so it waits for one."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_LABEL = 30
_MOST_TICKS = 12
_AXES = {
    "N": "System size N",
    "width": "Window width W",
    "center": "Window centre",
    "infidelity": "Target infidelity",
    "leakage": "Target leakage",
}


def plot_dynamics(result: Mapping[str, Any], path: Path) -> None:
    """One panel for each observable, and one for the purity."""
    from qss_compiler.plots.figures import saved_figure

    curves = [*result["observables"], result["purity"]]
    times = np.array(result["times"])
    with saved_figure(path, (7.0, 1.2 + 2.0 * len(curves))) as figure:
        panels = figure.subplots(len(curves), sharex=True)
        for axes, curve in zip(panels, curves, strict=True):
            _draw_curve(axes, times, curve)
            name = curve["name"]
            name = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 3]}..."
            axes.set_ylabel("Purity" if curve is curves[-1] else f"⟨{name}⟩", parse_math=False)
        panels[-1].set(xlabel="Time", xlim=(0, times[-1]))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        region = ", ".join(map(str, result["region"]))
        figure.suptitle(
            f"W = {result['width']:.4g}, region {region}: {result['basis']['value']}",
            fontsize="medium",
        )


def _draw_curve(axes: Axes, times: np.ndarray, curve: Mapping[str, Any]) -> None:
    value, bound = np.array(curve["value"]), np.array(curve["bound"])
    axes.plot(times, value, color="C0", label="rebuilt")
    if curve["standard_error"]:
        band = 2 * np.array(curve["standard_error"])
        style: dict[str, Any] = {"color": "C0", "alpha": 0.3, "linewidth": 0}
        axes.fill_between(times, value - band, value + band, label="2 standard errors", **style)
    if curve["exact"]:
        axes.plot(times, curve["exact"], "k--", linewidth=1.2, label="exact")
    # The bound soon dwarfs the curves, so they set the scale.
    axes.margins(y=0.25)
    axes.set_ylim(axes.get_ylim())
    axes.fill_between(times, value - bound, value + bound, color="0.92", zorder=0, label="bound")


def plot_sweep(result: Mapping[str, Any], path: Path) -> None:
    """Cost against the parameter, with a mark at each point that could not be met."""
    from qss_compiler.plots.figures import saved_figure

    over, rows = result["over"], sorted(result["rows"], key=lambda row: row["value"])
    values = np.array([row["value"] for row in rows], float)
    with saved_figure(path) as figure:
        axes = figure.subplots()
        series = (
            ("two_qubit_per_success", "o-", "for each success (predicted)"),
            ("two_qubit", "s--", "in one run (exact count)"),
        )
        for key, style, label in series:
            axes.plot(values, np.array([row[key] for row in rows], float), style, label=label)
        if unmet := [row["value"] for row in rows if row["reason"]]:
            floor = axes.get_xaxis_transform()
            axes.plot(unmet, [0.03] * len(unmet), "x", color="C3", transform=floor, label="not met")
        counts = [row["two_qubit"] for row in rows if not row["reason"]]
        axes.set_yscale("log" if counts and min(counts) > 0 else "linear")
        if over in _AXES and over != "center" and values[0] > 0:
            axes.set_xscale("log")
            if len(values) <= _MOST_TICKS:
                axes.set_xticks(values, [f"{value:.4g}" for value in values])
                axes.set_xticks([], minor=True)
        axes.set(xlabel=_AXES.get(over, over), ylabel="CX gates")
        axes.grid(alpha=0.3)
        axes.legend()
