"""Pictures of an observable: against energy beside its thermal values, and between windows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = Sequence[Mapping[str, Any]]

_LONGEST_LABEL = 30
_THERMAL: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("gibbs", "Gibbs", {"color": "0.55", "linestyle": ":"}),
    ("microcanonical", "microcanonical", {"color": "0.2", "linestyle": "--"}),
    ("microcanonical_sector", "microcanonical, in ψ's sector", {"color": "C1"}),
)


def plot_observations(result: Mapping[str, Any], path: Path) -> None:
    """A panel for each observable, and the entropy below them."""
    from qss_compiler.analysis.thermalization.rows import each_observable
    from qss_compiler.plots.figures import figure_title, saved_figure

    parts = each_observable(result)
    with saved_figure(path, (7.0, 2.8 + 2.8 * len(parts))) as figure:
        heights = [2] * len(parts) + [1]
        *panels, lower = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        for upper, part in zip(panels, parts, strict=True):
            draw_observations(upper, lower, part)
        figure.legend(*upper.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        seeds = f", mean over {len(result['seeds'])} seeds" if result["seeds"] else ""
        detail = f"Windows of width {result['width']:.4g}{seeds}"
        figure_title(
            figure, hamiltonian=result["hamiltonian"], state=result["state"], detail=detail
        )


def draw_observations(upper: Axes, lower: Axes, result: Mapping[str, Any]) -> None:
    """Bars and bands are a figure's own error and one standard error."""
    from qss_compiler.plots.figures import shortened

    rows = sorted(result["rows"], key=lambda row: row["center"])
    centers = _column(rows, "center")
    for key, label, style in _THERMAL:
        values, spread = _column(rows, key), _errors(rows, f"{key}_standard_error")
        if not np.isnan(values).all():
            upper.plot(centers, values, marker="." if key != "gibbs" else "_", label=label, **style)
            band = values - spread, values + spread
            upper.fill_between(centers, *band, color=style["color"], alpha=0.15, linewidth=0)
    sampled = any("sampled" in row["basis"].get("value", "") for row in rows)
    label = f"circuit's output ({'sampled' if sampled else 'simulated'})"
    bars = _errors(rows, "error", "standard_error")
    upper.errorbar(centers, _column(rows, "value"), bars, fmt="o", color="C0", label=label)
    if not np.isnan(values := _column(rows, "mitigated")).all():
        bars = _errors(rows, "error", "mitigated_standard_error")
        upper.errorbar(centers, values, bars, fmt="s", color="C2", label="mitigated")
    if skipped := [row["center"] for row in rows if row["reason"]]:
        floor = upper.get_xaxis_transform()
        upper.plot(
            skipped, [0.03] * len(skipped), "x", color="C3", transform=floor, label="skipped"
        )
    upper.set_ylabel(f"⟨{shortened(result['observable'], _LONGEST_LABEL)}⟩", parse_math=False)
    bars = _errors(rows, "entropy_error", "entropy_standard_error")
    lower.errorbar(centers, _column(rows, "entropy"), bars, fmt="o", color="C0")
    qubits = len(result["region"])
    lower.set(xlabel="Energy", ylabel=f"Entropy of {qubits}\nqubit{'s' * (qubits > 1)} (nats)")
    lower.set_ylim(0, max(1.1 * lower.get_ylim()[1], 0.1))


def plot_elements(result: Mapping[str, Any], path: Path) -> None:
    """|O|^2 against the energy difference, on a logarithmic scale unless all are zero."""
    from qss_compiler.plots.figures import figure_title, saved_figure, shortened

    rows = sorted(result["rows"], key=lambda row: row["omega"])
    omega, squared = _column(rows, "omega"), _column(rows, "squared")
    kinds = " or ".join(dict.fromkeys(row["kind"] for row in rows if row["kind"])) or "not run"
    with saved_figure(path) as figure:
        axes = figure.subplots()
        bars = _errors(rows, "squared_error")
        axes.errorbar(omega, squared, bars, fmt="o", label=f"circuits ({kinds})")
        ideal = [abs(complex(*row["reference"])) ** 2 if row["reference"] else None for row in rows]
        if any(ideal):
            axes.plot(omega, np.array(ideal, float), "k_", markersize=14, label="from the spectrum")
        if skipped := [row["omega"] for row in rows if row["reason"]]:
            floor = axes.get_xaxis_transform()
            axes.plot(skipped, [0.03] * len(skipped), "C3x", transform=floor, label="skipped")
        if (squared > 0).any():
            axes.set_yscale("log")
        name = shortened(result["observable"], _LONGEST_LABEL)
        axes.set_ylabel(f"|⟨ψ_A| {name} |ψ_A'⟩|²", parse_math=False)
        axes.set_xlabel("Energy difference E' − E")
        axes.legend()
        detail = f"E = {result['center']:.6g}, windows of width {result['width']:.4g}"
        figure_title(
            figure, hamiltonian=result["hamiltonian"], state=result["state"], detail=detail
        )


def _column(rows: Rows, key: str) -> np.ndarray:
    return np.array([row[key] for row in rows], float)


def _errors(rows: Rows, *keys: str) -> np.ndarray:
    return np.nansum([_column(rows, key) for key in keys], axis=0)
