"""Why a target can't be met, and what would work."""

from __future__ import annotations

import math

import numpy as np

from qss_compiler.errors import QssError, option
from qss_compiler.planning.model.spectral_model import SpectralModel
from qss_compiler.planning.optimise.check import Check
from qss_compiler.planning.options import MAX_CHECK_BUDGET, Options
from qss_compiler.planning.plan import Prediction
from qss_compiler.spectra.provenance import EXACT

_ON_EDGE = 1e-9
"""A level within this fraction of the one-norm from an edge is on it, for all practical ends."""

_NEAR_EDGE = 1e-3
"""One within this fraction is the likely cause of a missed target."""

_WIDEST = 1.5
"""The most that a suggestion widens the window."""


def check_edges(spectral: SpectralModel, options: Options) -> None:
    """Refuse an infidelity to a state that depends on which way a level's energy rounds."""
    if "infidelity" in options.targets and (advice := _edge_advice(spectral, options, _ON_EDGE)):
        raise QssError(f"The infidelity is not well defined here. {advice}")


def without_margin(check: Check) -> str:
    """The warning for a plan that meets its targets by estimate, but not under every doubt."""
    worst = [f"the {name} may be up to {most:.2g}" for name, (_, most) in check.errors.items()]
    if check.score.model.options.min_success:
        worst.append(f"the success probability as low as {check.least_success:.2g}")
    return (
        "The target may be missed. It is met by the model's estimate, but within the doubts "
        f"about the spectrum and the Trotter steps {' and '.join(worst)}. Verify the circuit, "
        "or loosen the target."
    )


def unchecked(check: Check) -> list[str]:
    """The warning for a plan that nothing checked, which says what would."""
    model = check.score.model
    if check.by:
        return []
    cause = "its terms or its state reach too far for a local model of Trotter error"
    if model.scattering.is_local:
        cause = "its Trotter steps are too long for the local model of their error"
    way = "Run qss verify on it, or on a smaller instance of the same problem"
    if simulator := min(model.simulators, key=lambda s: s.work(check.stages), default=None):
        needed = float(f"{1.5 * simulator.work(check.stages):.2g}")
        if needed <= MAX_CHECK_BUDGET:
            way = f"Run qss verify on it, or plan with {option('check_budget', math.ceil(needed))}"
    return [
        "The plan is unchecked, and its errors may be larger than predicted. It is too large to "
        f"simulate within the budget, and {cause}. {way}."
    ]


def unmet(
    spectral: SpectralModel, options: Options, closest: Prediction | None, *, amplifies: bool
) -> str:
    """The message for targets that no candidate met. ``amplifies`` says whether any method did."""
    wanted = [f"{measure} {target:g}" for measure, target in options.targets.items()]
    if options.min_success:
        wanted.append(f"success probability {options.min_success:g}")
    message = f"No circuit of sane size reaches {' and '.join(wanted)}."
    if closest:
        message += (
            f" The closest has infidelity {closest.infidelity.total:.3g}, leakage "
            f"{closest.leakage.total:.3g} and success probability "
            f"{closest.success_probability:.3g}."
        )
    if not amplifies and options.least_success(spectral.weight) > spectral.weight / 2:
        return (
            f"{message} Without amplification, success can't pass the window's weight, "
            f"{spectral.weight:.3g}. Use {option('method', 'filter')}, or lower "
            f"{option('min_success')}."
        )
    if options.set_by_hand:
        return f"{message} Leave {' and '.join(options.set_by_hand)} to the planner."
    if options.p_star and options.p_star > spectral.weight:
        return f"{message} Lower {option('p_star')} to the window's weight, {spectral.weight:.3g}."
    if options.method != "auto":
        message += f" Another {option('method')} may."
    if advice := _edge_advice(spectral, options, _NEAR_EDGE):
        return f"{message} {advice}"
    cheaper = f", or bound {option('leakage')} alone" if "infidelity" in options.targets else ""
    return f"{message} Loosen the target or widen the window{cheaper}."


def _edge_advice(spectral: SpectralModel, options: Options, closeness: float) -> str | None:
    """Name a level that matters and is close to an edge, with a width whose edges are clear."""
    if spectral.provenance is not EXACT:
        return None
    density, window = spectral.density, spectral.problem.window
    matters = density.weights > options.error * spectral.weight / 2
    radii = np.abs(density.energies - window.center)
    distances = np.where(matters, np.abs(radii - window.width / 2), np.inf)
    level = int(distances.argmin())
    if distances[level] > closeness * spectral.problem.hamiltonian.one_norm:
        return None
    wider = np.sort(np.append(radii[matters & (radii >= radii[level])], _WIDEST * radii[level]))
    wider = wider[wider <= _WIDEST * radii[level]]
    gap = int(np.diff(wider).argmax())
    width = float(f"{wider[gap] + wider[gap + 1]:.6g}")
    return (
        f"A level at {density.energies[level]:.10g}, with weight {density.weights[level]:.3g}, "
        f"lies on the edge of the window {window}. Move the edge into a gap: "
        f"{option('width', width)} takes the level in."
    )
