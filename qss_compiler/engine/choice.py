"""The quickest way to run layers, from rough costs. It never depends on a clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from qss_compiler.engine import numpy_passes
from qss_compiler.engine.layers import Diagonal, Layer
from qss_compiler.engine.machine import two_cores

Way = Literal["numpy", "tiled", "eigenbasis"]
Passes = Callable[[np.ndarray], None]

_MIN_TILED_QUBITS = 5
_MAX_EIGENBASIS_QUBITS = 11

_TABLE_USES = 5
"""Building NumPy's tables takes about as long as using them this often."""


def _start_seconds(num_qubits: int) -> float:
    """What loading Numba is charged: most for small problems, whose processes are brief."""
    return 2.0 if num_qubits <= 8 else 0.5 if num_qubits <= 10 else 0.15


def tiled_seconds(layer: Layer, num_qubits: int) -> float:
    """A rough time for one layer on the compiled kernels."""
    if isinstance(layer, Diagonal):
        passes = 1 + len(layer.angles) / 30
    else:
        passes = sum(1 / 3 if np.isrealobj(gate.matrix) else 1.3 for gate in layer.gates)
    return 6e-10 * passes * (1 << num_qubits)


def costs(layers: Sequence[Layer], num_qubits: int) -> dict[Way, tuple[float, float]]:
    """Seconds to set up and seconds for each use, for the ways that can run at this size."""
    size = 1 << num_qubits
    found: dict[Way, tuple[float, float]] = {}
    if num_qubits <= numpy_passes.MAX_NUMPY_QUBITS:
        each = 5e-6 + sum(numpy_passes.seconds(layer, size) for layer in layers)
        found["numpy"] = _TABLE_USES * each, each
        if num_qubits <= _MAX_EIGENBASIS_QUBITS:
            matrix = sum(numpy_passes.seconds(layer, size**2) for layer in layers)
            schur = 1e-6 * size**2 + 2e-9 * size**3
            found["eigenbasis"] = _TABLE_USES * each + matrix + schur, 1e-6 + 1e-9 * size
    if num_qubits >= _MIN_TILED_QUBITS:
        each = 3e-6 + sum(tiled_seconds(layer, num_qubits) for layer in layers)
        found["tiled"] = _start_seconds(num_qubits), each
    return found


def quickest(options: dict[Way, tuple[float, float]], uses: int) -> Way:
    return min(options, key=lambda way: options[way][0] + uses * options[way][1])


def passes(layers: Sequence[Layer], num_qubits: int, uses: int = 1) -> Passes:
    """A function that applies the layers in place, on two cores if the vector is large."""
    options = costs(layers, num_qubits)
    options.pop("eigenbasis", None)
    if quickest(options, uses) == "numpy":
        return numpy_passes.NumpyPasses(layers, num_qubits)
    from qss_compiler.engine.tiled_passes import TILE_QUBITS, TiledPasses

    tiled = TiledPasses(layers, num_qubits)
    if num_qubits <= TILE_QUBITS:
        return tiled

    def shared(vector: np.ndarray) -> None:
        with two_cores(options["tiled"][1] / 2) as both:
            tiled.run_shared(vector, both)

    return shared
