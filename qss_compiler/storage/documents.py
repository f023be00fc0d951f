"""JSON documents that say what they are and which version of their format they follow."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qss_compiler.errors import QssError


def stamped(kind: str, version: int, body: Mapping[str, Any]) -> dict[str, Any]:
    """``body`` under the keys ``format`` and ``format_version``."""
    return {"format": f"qss-{kind}", "format_version": version, **body}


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
        yield document
    except QssError:
        raise
    except OSError as error:
        raise QssError(f"{path} could not be read: {error.strerror or error}.") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise QssError(
            f"{path} is damaged ({type(error).__name__}: {error}). "
            "Restore it from a copy, or make it again."
        ) from error
