"""The plan options as keywords of the public calls. ``Options`` defines and documents them."""

from __future__ import annotations

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypedDict, TypeVar

from qss_compiler.checks import known_options
from qss_compiler.planning.options import Options

P = ParamSpec("P")
R = TypeVar("R")

_PLACEHOLDER = "    **options: The plan options.\n"


class PlanOptions(TypedDict, total=False):
    """The fields of ``Options``, for editors and type checkers. None is the default."""

    recipe: str | None
    method: str | None
    optimize: str | None
    infidelity: float | None
    leakage: float | None
    min_success: float | None
    p_star: float | None
    delta: float | None
    blur: float | None
    tau: float | None
    degree: int | None
    trotter_order: int | None
    trotter_steps: int | None
    work_qubits: int | None
    solver: str | None
    synthesis_error: float | None
    check_budget: float | None


def with_plan_options(call: Callable[P, R]) -> Callable[P, R]:
    """Spell out a call's ``**options`` in its signature and its Args, and refuse any others."""
    signature = inspect.signature(call)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    signature = signature.replace(
        parameters=[*own, *inspect.signature(Options).parameters.values()]
    )

    @functools.wraps(call)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        known_options(keywords, signature.parameters)
        return call(*arguments, **keywords)

    described = textwrap.dedent((Options.__doc__ or "").partition("Attributes:\n")[2]).strip()
    listed = textwrap.indent(described, "    ") + "\n"
    checked.__doc__ = (inspect.getdoc(call) or "").replace(_PLACEHOLDER, listed)
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked
