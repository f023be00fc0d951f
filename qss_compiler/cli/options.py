"""The flags that commands share. A problem file takes the same names as keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from qss_compiler.cli.command import protect_inputs
from qss_compiler.errors import QssError
from qss_compiler.problem.readers.notices import notify

if TYPE_CHECKING:
    from qss_compiler.problem.problem import Problem

F = TypeVar("F", bound=Callable[..., Any])


class _Flag(NamedTuple):
    kind: type
    metavar: str
    help: str


_PROBLEM = {
    "hamiltonian": _Flag(str, "H", 'A file, a model such as ising:18, or a sum: "Z0 Z1 + 0.5 X0".'),
    "state": _Flag(
        str,
        "PSI",
        "A label or pattern in 0 1 + - r l, neel, dimers, ghz, hartree-fock, bloch:THETA,PHI, "
        "a circuit or amplitude file, or auto.",
    ),
    "center": _Flag(float, "E", "The energy at the middle of the window."),
    "width": _Flag(float, "W", "The window's full width."),
    "qubit_order": _Flag(str, "right|left", "The end of a label that is qubit 0. Default: right."),
    "key": _Flag(str, "KEY", "Which Hamiltonian or molecule of an HDF5 file to take."),
    "qubits": _Flag(int, "N", "System qubits, if more than the terms reach."),
    "spectrum": _Flag(
        str,
        "FILE",
        "A CSV of the state's density, levels or return amplitudes. Or mps or moments, to use "
        "that source alone.",
    ),
}
_PLAN = {
    "infidelity": _Flag(float, "X", "Target infidelity. Default, with no target: 0.01."),
    "leakage": _Flag(float, "X", "Target weight outside the window."),
    "min_success": _Flag(float, "P", "Least success probability."),
    "method": _Flag(str, "NAME", "auto (default), measure, filter, reflection, chain or mixed."),
    "optimize": _Flag(str, "COST", "Minimise: success (default), restart, run, t-count or device."),
    "recipe": _Flag(str, "NAME", "optimal (default), or paper for the paper's parameters."),
    "work_qubits": _Flag(int, "0|1", "1 spends one more qubit on cheaper reflections."),
    "solver": _Flag(str, "NAME", "Angle solver: builtin (default) or pyqsp."),
    "p_star": _Flag(float, "P", "Lower bound on the window's weight, for fixed-point search."),
    "delta": _Flag(float, "X", "Amplitude that fixed-point search may leave unmarked."),
    "blur": _Flag(float, "B", "Gaussian blur of the window's edges, as an energy."),
    "tau": _Flag(float, "T", "Time of U = exp(-i H tau)."),
    "degree": _Flag(int, "D", "Highest power of U. A sequence has twice as many blocks."),
    "trotter_order": _Flag(int, "1|2|4", "Order of the product formula."),
    "trotter_steps": _Flag(int, "R", "Trotter steps in each block."),
    "synthesis_error": _Flag(float, "X", "Total rotation error for the T count. Default: 0.001."),
    "check_budget": _Flag(float, "S", "Work for a check by simulation, in seconds. Default: 60."),
}
_DEVICE = {
    "backend": _Flag(str, "NAME", "Also route for this IBM device, or a fake such as fake_fez."),
    "fractional": _Flag(bool, "", "Route with the device's fractional gates."),
    "seed": _Flag(int, "N", "Seed of the routing. Default: 0."),
}

overwrite_option = click.option(
    "--overwrite", is_flag=True, help="If DIR holds other files, keep them as DIR.old1."
)


def _decorated(function: F, flags: Mapping[str, _Flag]) -> F:
    for name, flag in reversed(list(flags.items())):
        form: dict[str, Any] = {"type": flag.kind, "metavar": flag.metavar}
        if flag.kind is bool:
            form = {"is_flag": True, "default": None}
        function = click.option(f"--{name.replace('_', '-')}", help=flag.help, **form)(function)
    return function


def problem_options(function: F) -> F:
    """The optional PROBLEM file, and the flags that state a problem."""
    argument = click.argument(
        "problem_file", metavar="[PROBLEM]", required=False, type=click.Path(path_type=Path)
    )
    return argument(_decorated(function, _PROBLEM))


def plan_options(function: F) -> F:
    return _decorated(function, _PLAN)


def device_options(function: F) -> F:
    return _decorated(function, _DEVICE)


def settings(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The problem file's keys with the flags that were given on top."""
    given = {name: value for name, value in flags.items() if value is not None}
    if "problem_file" not in given:
        return given
    from qss_compiler.problem.problem_file import read_problem_file

    keys = {name: flag.kind for name, flag in (_PROBLEM | _PLAN | _DEVICE).items()}
    stored = read_problem_file(given.pop("problem_file"), keys)
    protect_inputs([stored])
    # A target on the command line replaces the file's, of either kind.
    if given.keys() & {"infidelity", "leakage"}:
        stored = {name: stored[name] for name in stored if name not in ("infidelity", "leakage")}
    return stored | given


def require(chosen: Mapping[str, Any], *names: str) -> None:
    if missing := [f"--{name}" for name in names if name not in chosen]:
        raise QssError(
            f"The problem lacks {', '.join(missing)}. Give each as a flag, or as a key of a "
            "problem file."
        )


def inputs_from(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for ``make_problem``."""
    return {name: chosen[name] for name in _PROBLEM if name in chosen}


def problem_from(chosen: Mapping[str, Any]) -> Problem:
    require(chosen, "hamiltonian", "state", "center", "width")
    from qss_compiler.api import make_problem

    problem = make_problem(**inputs_from(chosen))
    for notice in problem.notices:
        notify(notice)
    return problem


def plan_options_from(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for ``compile`` and ``estimate``."""
    return {name: chosen[name] for name in _PLAN if name in chosen}


def device_options_from(chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {name: chosen[name] for name in _DEVICE if name in chosen}
