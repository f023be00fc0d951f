"""Figures drawn without a screen, and saved whole."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from qss_compiler.errors import QssError
from qss_compiler.storage.atomic import write_file

_FORMATS = ("png", "pdf", "svg")


def plot_format(path: Path) -> str:
    """The picture format that a file name asks for. Call it early, to fail before long work."""
    ending = path.suffix.lstrip(".").lower()
    if ending not in _FORMATS:
        raise QssError(f"{path}: a plot's name must end in .png, .pdf or .svg.")
    return ending


@contextmanager
def saved_figure(path: Path, size: tuple[float, float] = (7.0, 4.0)) -> Iterator[Figure]:
    """Yield a figure of ``size`` inches, and write it to ``path`` once it is drawn.

    Pass ``parse_math=False`` with any label that holds users' text.
    """
    ending = plot_format(path)
    with matplotlib.rc_context({"axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=size, dpi=130, layout="constrained")
        yield figure
        picture = io.BytesIO()
        figure.savefig(picture, format=ending)
    write_file(path, picture.getvalue())
