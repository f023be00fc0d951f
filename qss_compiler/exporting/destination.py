"""Where an exported file may go."""

from __future__ import annotations

import json
import os
from pathlib import Path

from qss_compiler.errors import QssError


def export_target(path: Path) -> Path:
    """The file that ``path`` leads to, unless writing there would destroy something else."""
    target = Path(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 (never raise)
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise QssError(f"{path} is {kind}. Give the name of a file to export to.")
    # A folder's file may itself be a link, so the name is checked as well as where it leads.
    for file in (Path(os.path.realpath(path.parent)) / path.name, target):
        for folder in file.parents[:2]:
            if file.relative_to(folder).parts[0].casefold() in _own_names(folder):
                raise QssError(
                    f"{path} belongs to the compiled folder {folder}, which exporting there "
                    "would damage. Export to another name."
                )
    return target


def _own_names(folder: Path) -> set[str]:
    """What a compiled folder keeps for itself, or nothing if this is another kind of folder."""
    try:
        listed = json.loads((folder / "manifest.json").read_bytes())["sha256"].keys()
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()
    return {"manifest.json", "jobs", *map(str.casefold, listed)}
