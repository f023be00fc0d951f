"""What the simulator asks of the machine: aligned memory and a second core."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

Both = Callable[[Callable[[int], None]], None]

_LINE = 64
_WORTH_A_THREAD = 2e-4
"""Seconds. Handing over a shorter job takes about as long as doing it."""


def aligned_zeros(*shape: int) -> np.ndarray:
    """Complex zeros that start on a cache line, so that no vector load straddles two."""
    size = 16 * math.prod(shape)
    raw = np.zeros(size + _LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(complex).reshape(shape)


def threads() -> int:
    """Two, unless the process has one core or ``OMP_NUM_THREADS`` is 1."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return 1 if cores == 1 or os.environ.get("OMP_NUM_THREADS", "").strip() == "1" else 2


@contextmanager
def two_cores(seconds: float) -> Iterator[Both]:
    """Yield a function that runs job(0) and job(1), at once if jobs this long gain by it."""
    if seconds < _WORTH_A_THREAD or threads() == 1:
        yield _in_turn
        return
    # A thread that outlived the call would be missing from any process forked later.
    with ThreadPoolExecutor(1) as pool:

        def at_once(job: Callable[[int], None]) -> None:
            other = pool.submit(job, 1)
            job(0)
            other.result()

        yield at_once


def _in_turn(job: Callable[[int], None]) -> None:
    job(0)
    job(1)
