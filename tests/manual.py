"""Run the examples on a page of the manual, and compare their output with what the page shows.

In a ``console`` block, the lines after ``$ qss ...`` are that command's output, warnings included.
``$ make TARGET`` stands for the ``qss`` commands of that target, and shows the last one's output.
A ``python`` block's output is the ``text`` block that follows it under the same heading. An example
that shows no output is only run. A ``toml`` block is saved if the text before it says
"Write this as `NAME`".

In an output, a line ``...`` stands for any number of lines, and at the end of a line for the rest
of it. A figure after ``~`` stands for any figure. Mark every one that depends on the planner's
search or on shots, because those differ between processors.
"""

import contextlib
import io
import math
import re
import shlex
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e[-+]?\d+)?)")
SKIP, VARIES = "...", "~"

RELATIVE, ABSOLUTE = 1e-4, 1e-12
"""How far a figure that is printed in full may differ between machines, and what counts as 0."""

LEAST_FIGURES = 3
"""A decimal with this many figures may also round the other way. In a shorter one that is wrong."""


class Example(NamedTuple):
    """A command, a Python block or a file, and the output that the page shows for it."""

    language: str
    source: str
    shown: str = ""
    file: str | None = None


def examples(page):
    found, previous, file = [], None, None
    parts = FENCE.split(page.read_text())
    for prose, language, body in zip(parts[:-1:3], parts[1::3], parts[2::3], strict=True):
        file = next(iter(re.findall(r"Write this as `(.*?)`", prose)), file)
        if language == "console":
            before, *commands = re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)
            assert not before, f"{page.name}: a console block starts with a command"
            for command, _, shown in (each.partition("\n") for each in commands):
                words = shlex.split(command, comments=True)
                *earlier, last = (shlex.join(["qss", *each]) for each in qss_arguments(words))
                found += [Example(language, each) for each in earlier]
                found.append(Example(language, last, shown))
        elif language == "python":
            found.append(Example(language, body))
        elif language == "toml" and file:
            found.append(Example(language, body, file=file))
            file = None
        elif (previous, language) == ("python", "text") and "\n#" not in prose:
            found[-1] = found[-1]._replace(shown=body)
        previous = language
    return found


def same_number(shown, printed):
    """Counts must be equal. Other figures may differ in their last digits."""
    if not set(shown + printed) & set(".e"):
        return shown == printed
    numbers = [Decimal(each.replace(",", "")) for each in (shown, printed)]
    _, digits, exponent = max((n.as_tuple() for n in numbers), key=lambda n: len(n.digits))
    if len(digits) >= LEAST_FIGURES and abs(numbers[0] - numbers[1]) <= Decimal(10) ** exponent:
        return True
    return math.isclose(*numbers, rel_tol=RELATIVE, abs_tol=ABSOLUTE)


def same_line(shown, printed):
    ours, theirs = NUMBER.split(shown.removesuffix(f" {SKIP}")), NUMBER.split(printed)
    if shown.endswith(f" {SKIP}") and len(theirs) >= len(ours):
        theirs = [*theirs[: len(ours) - 1], theirs[len(ours) - 1][: len(ours[-1])]]
    return [words.removesuffix(VARIES) for words in ours[::2]] == theirs[::2] and all(
        words.endswith(VARIES) or same_number(figure, other)
        for words, figure, other in zip(ours[::2], ours[1::2], theirs[1::2], strict=False)
    )


def agrees(shown, printed):
    """Whether a page's output is the real one. Blank lines and the width of spaces don't count."""
    wanted, found = (
        [" ".join(line.split()) for line in text.splitlines() if line.strip()]
        for text in (shown, printed)
    )

    @cache
    def rest_agrees(i, j):
        if i == len(wanted):
            return j == len(found)
        if wanted[i] == SKIP:
            return any(rest_agrees(i + 1, later) for later in range(j, len(found) + 1))
        return j < len(found) and same_line(wanted[i], found[j]) and rest_agrees(i + 1, j + 1)

    return rest_agrees(0, 0)


def qss_arguments(words):
    """The arguments of each ``qss`` command that a console line runs."""
    program, *arguments = words
    if program == "qss":
        return [arguments]
    assert program == "make", f"Only qss and make can be run, not {program}"
    makefile = (ROOT / "Makefile").read_text().replace("\\\n", " ")
    (recipe,) = re.findall(rf"^{arguments[0]}:.*\n((?:\t.*\n)+)", makefile, re.MULTILINE)
    return [
        shlex.split(line) for line in re.findall(r"^\t\$\(BIN\)/qss (.*)", recipe, re.MULTILINE)
    ]


def output_of(example, qss, names):
    """Run it in the current folder. Python blocks share ``names``."""
    if example.file:
        Path(example.file).write_text(example.source)
        return ""
    if example.language == "console":
        return qss(*shlex.split(example.source)[1:]).output
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        exec(compile(example.source, "<manual>", "exec"), names)
    return stream.getvalue()


def run_examples(chosen, qss):
    assert chosen
    names = {}
    for example in chosen:
        printed = output_of(example, qss, names)
        assert not example.shown.strip() or agrees(example.shown, printed), (
            f"{example.source}\nThe page shows:\n{example.shown}\nBut it prints:\n{printed}"
        )
