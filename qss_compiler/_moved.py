"""Internal modules that a released manual imported, and where they are now."""

from __future__ import annotations

import importlib
import sys
import warnings
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "qss_compiler.hardware.request": "qss_compiler.hardware.execution.request",
    "qss_compiler.hardware.results": "qss_compiler.hardware.execution.results",
    "qss_compiler.hardware.submission": "qss_compiler.hardware.execution.submission",
    "qss_compiler.simulation.eigenbasis": "qss_compiler.spectra.eigenbasis",
    "qss_compiler.simulation.reference": "qss_compiler.spectra.reference",
}


class Forwarder(MetaPathFinder, Loader):
    """Answers the import of an old path with the module at its new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        warnings.warn(
            f"{old} is internal and has moved to {MOVED[old]}. Prefer the public names of "
            "qss_compiler.",
            DeprecationWarning,
            stacklevel=2,
        )
        sys.modules[old] = importlib.import_module(MOVED[old])
