"""The device that a user chose to route for, if any. Qiskit is imported only if there is one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qss_compiler.checks import whole
from qss_compiler.errors import QssError, option
from qss_compiler.planning.options import Options
from qss_compiler.problem.problem import Problem
from qss_compiler.result_types import HardwareSection
from qss_compiler.storage.compiled import Compiled

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


@dataclass(frozen=True)
class Routing:
    """The keywords ``backend``, ``fractional`` and ``seed`` of the calls that write circuits."""

    backend: str | BackendV2 | None = None
    fractional: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.fractional and self.backend is None:
            raise QssError(
                f"{option('fractional')} is about a device's gates. Name one with "
                f"{option('backend')}."
            )

    @property
    def name(self) -> str:
        return str(getattr(self.backend, "name", self.backend))

    @property
    def request(self) -> list[Any] | None:
        """What a folder's record keeps of it."""
        return None if self.backend is None else [self.name, self.fractional, self.seed]

    def applied(self, compiled: Compiled) -> Compiled:
        if self.backend is None:
            return compiled
        from qss_compiler.hardware.attach import for_backend

        seed = whole("seed", self.seed, 0)
        return for_backend(compiled, self.backend, fractional=self.fractional, seed=seed)

    def planned(self, problem: Problem, options: Options) -> Compiled:
        """The circuit with the most weight in the window under the device's noise, routed."""
        from qss_compiler.hardware.attach import planned_for_backend

        assert self.backend is not None
        seed = whole("seed", self.seed, 0)
        return planned_for_backend(
            problem, options, self.backend, fractional=self.fractional, seed=seed
        )


def is_hopeless(section: HardwareSection | None) -> bool:
    """Whether the forecast is that noise leaves no signal."""
    return bool(section and section["forecast"] and section["forecast"]["verdict"] == "none")
