"""JSON documents that say what they are and which version of their format they follow."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError

_CHECKSUM_SINCE = {"run": 2, "part": 2, "decomposition": 2, "job": 2}
"""The documents that no manifest covers, and the version from which each holds its own checksum."""


def stamped(kind: str, version: int, body: Mapping[str, Any]) -> dict[str, Any]:
    """``body`` under the keys ``format`` and ``format_version``, and any ``checksum``."""
    document = {"format": f"qss-{kind}", "format_version": version, **body}
    if kind in _CHECKSUM_SINCE:
        # Keys that are numbers sort differently once they are read back as text.
        document["checksum"] = digest(json.loads(json.dumps(document)))
    return document


def encode(document: Mapping[str, Any], *, indent: int | None = 2) -> str:
    """Strict JSON: a NaN is a fault of ours, and is not written."""
    return json.dumps(document, indent=indent, allow_nan=False) + "\n"


def digest(value: object) -> str:
    """A fingerprint of JSON values."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@contextmanager
def opened(path: Path, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """Yield a stored document. A missing key or wrong type met in the body is called damage."""
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != f"qss-{kind}":
            raise QssError(f"{path} holds a {document['format']}, not a qss-{kind}.")
        if document["format_version"] > version:
            raise QssError(
                f"{path} has format version {document['format_version']}, and this release reads "
                f"up to {version}. Upgrade qss-compiler to open it."
            )
        if "checksum" in document or document["format_version"] >= _CHECKSUM_SINCE.get(kind, inf):
            _verify(path, document)
        yield document
    except QssError:
        raise
    except OSError as error:
        raise QssError(f"{path} could not be read: {error.strerror or error}.") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        deep = isinstance(error, RecursionError)
        cause = "it is nested too deeply" if deep else f"{type(error).__name__}: {error}"
        raise QssError(
            f"{path} is damaged ({cause}). Restore it from a copy, or make it again."
        ) from error


def _verify(path: Path, document: dict[str, Any]) -> None:
    if document.pop("checksum", None) != digest(document):
        raise QssError(
            f"{path} is damaged: it has changed since it was written. Restore it from a copy, or "
            "remove it and repeat the command that made it."
        )
