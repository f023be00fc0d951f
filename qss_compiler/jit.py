"""Numba kernels that are compiled once, and kept on disk where that is possible."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _PlainCache(FunctionCache):
    """Loads machine code without first importing all that Numba can compile, SciPy included."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, TypeError, OSError):  # Numba has changed, or the disk has failed.
            return super().load_overload(sig, target_context)


def cached_kernel(*, plain: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` with a cache, which also works from an install that can't be written to.

    A ``plain`` kernel uses only numbers and arrays, and no library, so it loads far sooner.
    """

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            kernel = numba.njit(cache=True, **options)(function)
            if plain and isinstance(getattr(kernel, "_cache", None), FunctionCache):
                kernel._cache = _PlainCache(function)
            return kernel
        except RuntimeError:  # No folder can be written, so each process compiles for itself.
            return numba.njit(**options)(function)

    return compiled
