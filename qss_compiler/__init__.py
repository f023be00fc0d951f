"""Compile circuits that prepare quasi-stationary states.

The names in ``__all__`` are the public interface. Each is imported when first used.
"""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from qss_compiler._moved import Forwarder

if TYPE_CHECKING:
    from qss_compiler.api import (
        compile,
        estimate,
        export,
        make_problem,
        to_circuit,
        to_gate,
        to_qasm,
    )
    from qss_compiler.errors import QssError
    from qss_compiler.problem.problem import Problem
    from qss_compiler.simulation.verification import verify
    from qss_compiler.storage.compiled import Compiled
    from qss_compiler.storage.folder import load, save

__all__ = [
    "Compiled",
    "Problem",
    "QssError",
    "compile",
    "estimate",
    "export",
    "load",
    "make_problem",
    "save",
    "to_circuit",
    "to_gate",
    "to_qasm",
    "verify",
]

_HOMES = {
    "Compiled": "storage.compiled",
    "Problem": "problem.problem",
    "QssError": "errors",
    "load": "storage.folder",
    "save": "storage.folder",
    "verify": "simulation.verification",
}

sys.meta_path.append(Forwarder())


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
