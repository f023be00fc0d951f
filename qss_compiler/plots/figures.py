"""Figures drawn without a screen, and saved whole."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.messages import printable
from qss_compiler.storage.atomic import write_output

_FORMATS = ("png", "pdf", "svg")

_CHARACTERS_AN_INCH = 11
"""How much of a title fits a figure's width, with room for the wide letters of Pauli strings."""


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
    write_output(path, picture.getvalue())


def figure_title(figure: Figure, *, hamiltonian: str, state: str, detail: str = "") -> None:
    """Title a figure with its Hamiltonian and state, and ``detail`` on a second line.

    Text that is too long for the figure is shortened, and none is read as mathematics.
    """
    room = int(_CHARACTERS_AN_INCH * figure.get_figwidth())
    hamiltonian, joint = shortened(hamiltonian, room), ", state "
    state = shortened(state, max(room // 3, room - len(joint) - len(hamiltonian)))
    first = shortened(hamiltonian, room - len(joint) - len(state)) + joint + state
    title = f"{first}\n{shortened(detail, room)}" if detail else first
    figure.suptitle(title, fontsize="medium", parse_math=False)


def shortened(text: str, length: int) -> str:
    """Users' text on one line of at most ``length`` characters. Its start and its end are kept."""
    line = printable(" ".join(text.split()))
    if len(line) <= length:
        return line
    end = length // 3
    return f"{line[: length - end - 1]}…{line[len(line) - end :]}"
