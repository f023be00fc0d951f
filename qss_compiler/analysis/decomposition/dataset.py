"""The decomposition of a state's dynamics in a region, and its two files."""

from __future__ import annotations

import hashlib
import io
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qss_compiler.checks import whole
from qss_compiler.errors import QssError, option
from qss_compiler.problem.problem import Problem
from qss_compiler.result_types import DecompositionSummary
from qss_compiler.storage.atomic import write_file
from qss_compiler.storage.documents import encode, opened, stamped
from qss_compiler.storage.serialise import problem_body, read_problem

FORMAT_VERSION = 2
MAX_REGION = 6
MAX_NUMBERS = 2**25
"""Most complex numbers in a dataset: 512 MB."""

_HEAD, _BLOCKS = "decomposition.json", "blocks.npy"
_SOURCES = {
    "exact": "exact, by diagonalisation",
    "statevector": "simulated circuits",
    "shadows": "sampled: shadows of simulated circuits",
    "jobs": "sampled: shadows from submitted jobs",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """The terms Tr[psi_A psi_A'†] over all but a region, with psi_A = Pi_A psi not normalised.

    Attributes:
        problem: H and psi. Its window is one of the tiles.
        region: The region's qubits, ascending. The first is the lowest bit of a block's index.
        centers: E_A for the K windows that were kept, ascending.
        blocks: Shape (batches, K, K, 2^R, 2^R). Shadows have 32 independent batches, whose mean
            is the estimate. Anything else has one.
        skipped_weight: The squared norm of psi less the sum of the psi_A.
        spectrum: What that rests on: "exact", "lanczos" or "moments".
        source: "exact", "statevector", "shadows" or "jobs".
        resolution: The width of the windows' edges. It is 0 for exact projectors.
        shots: Shots of each circuit, or the fewest if they differ.
    """

    problem: Problem
    region: tuple[int, ...]
    centers: np.ndarray = field(repr=False)
    blocks: np.ndarray = field(repr=False)
    skipped_weight: float
    spectrum: str = "exact"
    source: str = "exact"
    resolution: float = 0.0
    shots: int | None = None

    def summary(self) -> DecompositionSummary:
        """What ``qss decompose --json`` prints."""
        weights = np.einsum("baaii->ba", self.blocks).real
        errors: Sequence[float | None] = [None] * len(self.centers)
        errors = standard_errors(weights) or errors
        rows = zip(self.centers.tolist(), weights.mean(axis=0).tolist(), errors, strict=True)
        model = {"exact": "from the exact spectrum", "lanczos": "from a Lanczos spectrum"}
        return {
            "source": self.source,
            "width": self.problem.window.width,
            "resolution": self.resolution,
            "region": list(self.region),
            "shots": self.shots,
            "skipped_weight": self.skipped_weight,
            "spectrum": self.spectrum,
            "windows": [{"center": c, "weight": w, "standard_error": e} for c, w, e in rows],
            "basis": {
                "blocks": _SOURCES[self.source],
                "skipped_weight": model.get(self.spectrum, "model estimate"),
            },
        }


def standard_errors(batches: np.ndarray) -> list[float] | None:
    """Of the mean over the first axis. One batch has no sampling error."""
    if len(batches) == 1:
        return None
    return (batches.std(axis=0, ddof=1) / math.sqrt(len(batches))).tolist()


def checked_region(region: Sequence[int], num_qubits: int) -> tuple[int, ...]:
    qubits = sorted(whole("region", qubit, 0, num_qubits - 1) for qubit in region)
    if not 1 <= len(qubits) <= MAX_REGION or len(set(qubits)) < len(qubits):
        raise QssError(
            f"{option('region')} is {qubits}. Give from 1 to {MAX_REGION} different qubits."
        )
    return tuple(qubits)


def check_size(batches: int, windows: int, region: Sequence[int]) -> None:
    if (numbers := batches * windows**2 * 4 ** len(region)) > MAX_NUMBERS:
        raise QssError(
            f"{windows:,} windows and a region of {len(region)} qubit(s) make a dataset of "
            f"{numbers:,} numbers, and the limit is {MAX_NUMBERS:,}. Use a larger "
            f"{option('width')} or {option('skip')}, or a smaller {option('region')}."
        )


def save_decomposition(dataset: Decomposition, folder: Path) -> None:
    """The head is written last, and holds the checksum of the blocks."""
    stream = io.BytesIO()
    np.save(stream, dataset.blocks.astype("<c16"))
    write_file(folder / _BLOCKS, stream.getvalue())
    body = {
        **dataset.summary(),
        "blocks_sha256": hashlib.sha256(stream.getvalue()).hexdigest(),
        "problem": problem_body(dataset.problem),
    }
    write_file(folder / _HEAD, encode(stamped("decomposition", FORMAT_VERSION, body), indent=1))


def load_decomposition(path: str | os.PathLike[str]) -> Decomposition:
    """Open the dataset in a folder that ``decompose`` wrote.

    Args:
        path: The folder.

    Returns:
        The dataset, for ``dynamics``.

    Raises:
        QssError: If the folder holds no dataset, or a damaged one.
    """
    folder = Path(path)
    if not (folder / _HEAD).is_file():
        way = "Make one with qss decompose --out."
        if (folder / "circuits").is_dir():
            way = "Submit its circuits, and then run qss decompose --from on it."
        elif (folder / "parts").is_dir():
            way = "If a qss decompose was cut short there, repeat that command to finish it."
        raise QssError(f"{folder} holds no decomposition. {way}")
    with opened(folder / _HEAD, "decomposition", FORMAT_VERSION) as head:
        content = (folder / _BLOCKS).read_bytes() if (folder / _BLOCKS).is_file() else b""
        if hashlib.sha256(content).hexdigest() != head["blocks_sha256"]:
            raise QssError(
                f"{folder} is damaged: {_BLOCKS} is missing or has changed. Restore it from a "
                "copy, or repeat the qss decompose command."
            )
        problem = read_problem(head["problem"])
        dataset = Decomposition(
            problem=problem,
            region=checked_region(head["region"], problem.num_qubits),
            centers=np.array([window["center"] for window in head["windows"]], float),
            blocks=np.load(io.BytesIO(content), allow_pickle=False),
            skipped_weight=float(head["skipped_weight"]),
            **{key: head[key] for key in ("spectrum", "source", "resolution", "shots")},
        )
        count, side = len(dataset.centers), 1 << len(dataset.region)
        if dataset.blocks.shape[1:] != (count, count, side, side) or dataset.source not in _SOURCES:
            raise ValueError("it does not describe its blocks")
        return dataset
