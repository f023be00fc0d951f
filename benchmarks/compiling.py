"""Time and peak memory of whole commands, each in a new process, and their growth with size."""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import table

RING = "--state r --center 0 --width 1"
PAPER = f"--hamiltonian ising:18 {RING} --recipe paper --p-star 0.020267"
NEEL = "".join("01"[(site + site // 10) % 2] for site in range(100))
COMMANDS = {
    "`qss --help`": "--help",
    "Estimate the paper's circuit": f"estimate {PAPER}",
    "Compile the paper's circuit": f"compile {PAPER} --out run",
    "Estimate `ising:100`": f"estimate --hamiltonian ising:100 {RING}",
    "Estimate `heisenberg:10x10`, Néel state": (
        f"estimate --hamiltonian heisenberg:10x10 --state {NEEL} --center -180 --width 1"
    ),
    "Estimate `ising:1000`": f"estimate --hamiltonian ising:1000 {RING}",
    **{
        f"Plan `ising:18 {target}`": f"estimate --hamiltonian ising:18 {RING} {target}"
        for target in ("--infidelity 0.187", "--infidelity 0.01", "--leakage 1e-3")
    },
}


def run(arguments: str, folder: str, cache: str = "off") -> tuple[float, int]:
    """Wall-clock seconds and peak megabytes of one ``qss`` command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "qss_compiler", *shlex.split(arguments)]
    environment = os.environ | {"QSS_CACHE": cache}
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - start, round(usage.ru_maxrss / unit)


def shared_work(folder: str) -> Iterator[tuple[object, ...]]:
    """Commands on one problem in turn, from an empty cache, each against the one it should beat."""
    cache, problem = str(Path(folder) / "cache"), f"--hamiltonian ising:18 {RING}"
    first, _ = run(f"compile {problem} --leakage 0.01 --out ring", folder, cache)
    yield "First compile, `--leakage 0.01`", round(first, 2), ""
    fast, _ = run("verify ring", folder, cache)
    aer, _ = run("verify ring --engine aer", folder, cache)
    yield "Verify it on Aer", round(aer, 2), ""
    yield "Verify it", round(fast, 2), f"{aer / fast:.1f} times faster than on Aer"
    for number, target in enumerate(("--infidelity 0.187", "--leakage 1e-3")):
        cold, _ = run(f"compile {problem} {target} --out cold{number}", folder, f"{cache}{number}")
        warm, _ = run(f"compile {problem} {target} --out warm{number}", folder, cache)
        yield f"First compile, `{target}`", round(cold, 2), ""
        yield "The same as a later target", round(warm, 2), f"{warm / cold:.2f} of the time"


def write_terms(path: Path, count: int) -> None:
    """Random strings of 2 to 6 Paulis on 40 qubits, with a total variance near 1."""
    rng = np.random.default_rng(count)
    triples = [
        (
            "".join(rng.choice(list("XYZ"), weight)),
            rng.choice(40, weight, replace=False).tolist(),
            rng.normal() / count**0.5,
        )
        for weight in rng.integers(2, 7, count)
    ]
    path.write_text(json.dumps(triples))


def growth(folder: str) -> Iterator[tuple[object, ...]]:
    degree = "--hamiltonian ising:4 --state r --center -3 --width 3 --recipe paper --p-star 0.35"
    for name, sizes in (("Degree", (1_000, 10_000, 100_000)), ("Terms", (1_000, 10_000, 100_000))):
        before = None
        for size in sizes:
            if name == "Degree":
                flags = f"{degree} --degree {size} --blur {32 / size}"
            else:
                write_terms(Path(folder) / "terms.json", size)
                flags = "--hamiltonian terms.json --state + --center 0 --width 0.2 --leakage 0.01"
            seconds, megabytes = now = run(f"compile {flags} --out {name}{size}", folder)
            ratios = (
                [round(a / b, 1) for a, b in zip(now, before, strict=True)] if before else ["", ""]
            )
            yield name, size, round(seconds, 1), megabytes, *ratios
            before = now


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measured = ((name, *run(arguments, folder)) for name, arguments in COMMANDS.items())
        rows = ((name, round(seconds, 2), peak) for name, seconds, peak in measured)
        table("Whole commands", ["Command", "Seconds", "Peak, MB"], rows)
        table("Commands that share a cache", ["Command", "Seconds", "Ratio"], shared_work(folder))
        header = ["Grows", "Size", "Seconds", "Peak, MB", "Time ratio", "Memory ratio"]
        table("qss compile at ten times the size", header, growth(folder))


if __name__ == "__main__":
    main()
