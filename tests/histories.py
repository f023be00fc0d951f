"""Which examples of a released manual need a run of their own, because no later one makes it.

An example's history is the earlier examples on its page that can affect it, and then itself. Two
examples with the same history do the same work, whatever page they are on.
"""

import re

KEPT = "circuits"
"""The one folder that examples find in place. Each release has its own."""

WRITES = re.compile(r"save|export|write|submit|open\(|out=|Path")
"""Python with any of these may leave a file behind."""


def paths(example):
    """The first component of everything in it that may be a path."""
    if example.file:
        words = [example.file]
    elif example.language == "python":
        words = re.findall(r"(?<=[\"'])[\w./-]+", example.source)
    else:
        words = re.findall(r"[\w./-]+", example.source)[2:]
    return {word.removeprefix("./").partition("/")[0] for word in words}


def affects(earlier, later, written):
    if earlier.language == "python":
        return later.language == "python" or bool(WRITES.search(earlier.source))
    return bool(paths(earlier) & paths(later) & written)


def histories(examples):
    """For each example, the positions of its history, in order."""
    written = {example.file for example in examples if example.file}
    for example in examples:
        written |= set(re.findall(r"--(?:out|csv|plot)[ =]([\w.-]+)", example.source))
    found = []
    for index, example in enumerate(examples):
        needed = {index}
        for earlier, history in zip(examples, found, strict=False):
            if affects(earlier, example, written):
                needed |= set(history)
        found.append(sorted(needed))
    return found


def kept_content(example, home):
    """The content of the kept files that it names. A folder's manifest stands for the folder."""
    named = (home / name for name in re.findall(rf"(?<![\w/]){KEPT}/[\w.-]+", example.source))
    return tuple((p / "manifest.json" if p.is_dir() else p).read_bytes() for p in named)


def work(examples, history, home):
    chosen = (examples[index] for index in history)
    return tuple((each._replace(shown=""), kept_content(each, home)) for each in chosen)


def work_of(pages, home):
    """All that running a manual's pages does, with the kept folder in ``home``."""
    return {work(page, history, home) for page in pages for history in histories(page)}


def not_yet_run(released, home, done):
    """The examples of one released page whose work is not in ``done``, with their histories."""
    left = [each for each in histories(released) if work(released, each, home) not in done]
    return [released[index] for index in sorted(set().union(*left))]
