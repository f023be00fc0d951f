"""Keeping jobs within the QPU time that an account has left."""

from __future__ import annotations

import math

from qss_compiler.errors import QssError, option
from qss_compiler.result_types import Quota

_MARGIN, _SPARE_SECONDS = 2, 30
"""A job that is stopped is paid for and gives nothing, so the rough estimate gets ample room."""


def time_limit(seconds: float | None, quota: Quota | None, longest: float) -> int | None:
    """After how many seconds on the QPU the service is to stop a job with this estimate."""
    limit = longest if seconds is None else min(_MARGIN * seconds + _SPARE_SECONDS, longest)
    left = quota["remaining_seconds"] if quota else None
    # A job over its quota is sent only by force, and then is meant to run to its end.
    if left and not shortfall(seconds, quota):
        limit = min(limit, left)
    return math.ceil(limit) if math.isfinite(limit) else None


def shortfall(seconds: float | None, quota: Quota | None) -> str | None:
    """A sentence that says so, if the quota does not cover the estimate."""
    if quota is None or (left := quota["remaining_seconds"]) is None or (seconds or 0) < left:
        return None
    needed = "QPU time" if seconds is None else f"about {seconds:,.1f} s of QPU time"
    return f"This needs {needed}, and the instance {quota['name']} has {left:,.6g} s left."


def check_quota(seconds: float | None, quota: Quota | None) -> None:
    if text := shortfall(seconds, quota):
        raise QssError(
            f"Nothing was sent. {text} Ask for fewer {option('shots')}, use another "
            f"{option('account')}, or pass {option('force', True)} to send it anyway."
        )
