"""Run the examples on a page of the manual."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    return FENCE.findall(page.read_text())


def run_examples(page, qss):
    """Run them in the current folder."""
    names, ran = {}, 0
    for language, body in examples(page):
        if language == "toml":
            for name in re.findall(r"Write this as `(.*)`", page.read_text()):
                Path(name).write_text(body)
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
            ran += 1
        else:
            for line in re.findall(r"^\$ qss (.*)", body.replace("\\\n", " "), re.MULTILINE):
                qss(*shlex.split(line, comments=True))
                ran += 1
    assert ran
