"""Waiting out a service that says "not now"."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from http import HTTPStatus
from typing import TypeVar

from qss_compiler.hardware.provider import ServiceError
from qss_compiler.progress import task

T = TypeVar("T")

BUSY = (HTTPStatus.TOO_MANY_REQUESTS,)
BUSY_OR_FORBIDDEN = (*BUSY, HTTPStatus.FORBIDDEN)
"""For a job that the service has accepted, a 403 is more likely a passing block than a verdict."""

_PAUSES = (0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0)
"""Seconds before each new try. They add up to a minute, the usual span of a rate limit."""

_LONGEST_PAUSE = 120.0
"""The most that a service's own Retry-After is obeyed for."""


def patiently(call: Callable[[], T], statuses: Collection[int] = BUSY) -> T:
    """``call()``, tried again after a pause while it fails with one of these HTTP statuses."""
    for pause in _PAUSES:
        try:
            return call()
        except ServiceError as error:
            if error.status not in statuses:
                raise
            with task("Waiting, because the service is busy"):
                time.sleep(max(pause, min(error.retry_after, _LONGEST_PAUSE)))
    return call()
