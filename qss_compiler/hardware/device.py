"""What routing needs to know of a backend: its working qubits, couplers and calibration."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rustworkx as rx
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from qss_compiler.errors import QssError
from qss_compiler.hardware.limits import Limits
from qss_compiler.storage.documents import digest

BROKEN = 0.4
"""An error rate from which a gate or readout is out of service. IBM marks dead couplers with 1."""

ENTANGLERS = ("cz", "ecr", "cx")

_NO_LIMITS = Limits()


@dataclass(frozen=True, eq=False)
class Device:
    """A backend's target, as seen with or without fractional gates.

    Attributes:
        name: The backend's name.
        target: Its gates and calibration.
        fractional: Whether ``rzz`` and ``rx`` are used: only if asked for and offered.
        noiseless: Whether it is a simulator with no noise model.
        limits: What its provider accepts.
        family: Its kind of processor, such as Heron, if it says.
    """

    name: str
    target: Target
    fractional: bool = False
    noiseless: bool = False
    limits: Limits = _NO_LIMITS
    family: str | None = None

    @classmethod
    def of(
        cls, backend: BackendV2, *, fractional: bool = False, limits: Limits = _NO_LIMITS
    ) -> Device:
        target = backend.target
        names = set(target.operation_names)
        if not ({"rz", "sx", "measure"} <= names and names.intersection(ENTANGLERS)):
            raise QssError(
                f"{backend.name} lacks the gates that routing writes: rz, sx and one of cz, ecr "
                "and cx. Choose a current device, such as fake_fez."
            )
        simulator = isinstance(backend, AerSimulator)
        noiseless = simulator and backend.options.noise_model is None
        name = "aer" if backend.name == "aer_simulator" else backend.name
        family = (getattr(backend, "processor_type", None) or {}).get("family")
        return cls(name, target, fractional and "rzz" in names, noiseless, limits, family)

    @cached_property
    def all_to_all(self) -> bool:
        return any(None in self.target[name] for name in ENTANGLERS if name in self.target)

    @cached_property
    def calibrated(self) -> bool:
        """Whether the backend states any error rate."""
        names = (*self._entanglers, "sx", "measure")
        return any(self.error(name, qubits) for name in names for qubits in self.target[name])

    @cached_property
    def calibration_digest(self) -> str:
        """It changes with any error rate, duration or lifetime."""
        stated = sorted(
            (name, qubits, self.error(name, qubits), self.duration(name, qubits))
            for name in self.target
            for qubits in self.target[name]
            if qubits is not None
        )
        return digest([stated, [self.idle_rate(q) for q in range(self.target.num_qubits or 0)]])

    def offers(self, name: str, qubits: tuple[int, ...]) -> bool:
        """Whether the instruction exists on these qubits, in this order, and is in service."""
        supported = self.target.instruction_supported(name, qubits)
        return supported and self.error(name, qubits) < BROKEN

    def error(self, name: str, qubits: tuple[int, ...]) -> float:
        return getattr(self.target[name].get(qubits), "error", None) or 0.0

    def loss(self, name: str, qubits: tuple[int, ...]) -> float:
        """-log of the chance that the instruction works, so that losses add."""
        return -math.log1p(-min(self.error(name, qubits), BROKEN))

    def duration(self, name: str, qubits: tuple[int, ...]) -> float:
        return getattr(self.target[name].get(qubits), "duration", None) or 0.0

    def idle_rate(self, qubit: int) -> float:
        """Pauli errors a second on a waiting qubit: 1 / (4 T1) + 1 / (2 T2)."""
        known = self.target.qubit_properties
        times = [getattr(known[qubit], name, None) if known else None for name in ("t1", "t2")]
        return sum(share / time for share, time in zip((0.25, 0.5), times, strict=True) if time)

    def entangler(self, first: int, second: int) -> tuple[str, tuple[int, int]] | None:
        """The working gate of the CX class on a coupler, and the order that it takes."""
        choices = (
            (name, pair)
            for name in self._entanglers
            for pair in ((first, second), (second, first))
            if self.offers(name, pair)
        )
        return next(choices, None)

    @cached_property
    def _entanglers(self) -> tuple[str, ...]:
        # A simulator offers them all, and cx needs no change of basis.
        order = ENTANGLERS[::-1] if self.all_to_all else ENTANGLERS
        return tuple(name for name in order if name in self.target)

    @cached_property
    def couplers(self) -> dict[tuple[int, int], tuple[float, float]]:
        """The loss and duration of each working coupler, under both orders of its qubits."""
        found = {}
        for pair in sorted({pair for name in self._entanglers for pair in self.target[name]}):
            gate = self.entangler(*pair)
            if gate and all(self.offers(name, (q,)) for name in ("sx", "measure") for q in pair):
                found[pair] = found[pair[::-1]] = self.loss(*gate), self.duration(*gate)
        return found

    @cached_property
    def graph(self) -> rx.PyGraph:
        """The working couplers. A node's index is its qubit."""
        graph = rx.PyGraph(multigraph=False)
        graph.add_nodes_from(range(self.target.num_qubits))
        graph.add_edges_from_no_data(list(self.couplers))
        return graph

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [sorted(self.graph.neighbors(qubit)) for qubit in self.graph.node_indices()]

    @cached_property
    def distance(self) -> np.ndarray:
        return distances(self.target.num_qubits, self.couplers)

    @cached_property
    def usable(self) -> list[int]:
        """The largest connected set of working qubits."""
        if self.all_to_all:
            return list(range(self.target.num_qubits))
        return max((sorted(part) for part in rx.connected_components(self.graph)), key=len)


def distances(size: int, edges: Iterable[tuple[int, int]]) -> np.ndarray:
    """The fewest edges between any two nodes, or ``size`` if there is no path."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(edges))
    return rx.distance_matrix(graph, null_value=size).astype(np.int32)
