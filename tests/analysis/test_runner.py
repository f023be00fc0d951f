import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

import qss_compiler
from qss_compiler import QssError, progress
from qss_compiler.analysis import decompose, load_decomposition
from qss_compiler.analysis.batch import runner
from qss_compiler.analysis.batch.runner import run_jobs
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.errors import option, wording

SAMPLES = Path(__file__).parents[1] / "samples"
FLAGS = ("--hamiltonian", "ising:4", "--state", "r", "--width", 1.5, "--shots", 640, "--seed", 7)
PATIENCE = 180


@pytest.fixture(scope="module")
def alone():
    """The blocks from one process and no folder."""
    problem = qss_compiler.make_problem("ising:4", "r", center=0, width=1.5)
    return decompose(problem, shots=640, seed=7).blocks


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stamps(folder):
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in folder.glob("parts/*.json")}


def test_a_killed_run_resumes_and_leaves_no_workers(qss, tmp_path, alone):
    psutil = pytest.importorskip("psutil")

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with started("qss_compiler", "decompose", *FLAGS, "--workers", 2, "--out", tmp_path) as process:
        wait_for(lambda: len(stamps(tmp_path)) >= 3 or process.poll() is not None)
        process.send_signal(signal.SIGSTOP)
        children = psutil.Process(process.pid).children()
    assert len(children) >= 2
    wait_for(lambda: not any(map(alive, children)))
    before = stamps(tmp_path)
    assert "repeat that command" in qss("dynamics", tmp_path, code=1).output
    qss("decompose", *FLAGS, "--workers", 1, "--out", tmp_path)
    assert before.items() < stamps(tmp_path).items()
    assert np.array_equal(load_decomposition(tmp_path).blocks, alone)


def test_the_number_of_workers_changes_nothing(qss, tmp_path, alone):
    qss("decompose", *FLAGS, "--workers", 3, "--out", tmp_path)
    assert np.array_equal(load_decomposition(tmp_path).blocks, alone)


@pytest.mark.parametrize(("as_flags", "named"), [(True, "--p-star"), (False, "p_star")])
def test_a_worker_names_options_as_its_caller_does(as_flags, named):
    with wording(as_flags=as_flags):
        assert run_jobs(option, {"a": "p_star", "b": "p_star"}, "", workers=2)["a"] == named


def test_a_dask_cluster_gives_the_same(qss, tmp_path, alone):
    distributed = pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        own = ("--port", 0, "--scheduler-file", file)
        stack.enter_context(started("distributed.cli.dask_scheduler", *local, *own))
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            own = ("--no-nanny", "--nthreads", 2, "--local-directory", tmp_path / "scratch")
            stack.enter_context(started("distributed.cli.dask_worker", address, *local, *own))
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE)
        qss("decompose", *FLAGS, "--scheduler", address, "--out", tmp_path / "out")
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        with wording(as_flags=True):
            assert run_jobs(option, {"a": "p_star"}, "", scheduler=address) == {"a": "--p-star"}
    assert np.array_equal(load_decomposition(tmp_path / "out").blocks, alone)
    assert len(done) == 2 and min(done.values()) > 0


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(QssError, match="No Dask scheduler answers"):
            run_jobs(dict, {"a": {}}, "", scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")


def test_a_worker_that_dies_is_reported():
    with pytest.raises(QssError, match="worker process died"):
        run_jobs(os._exit, {"a": 1, "b": 1}, "", workers=2)


def test_work_before_a_failure_is_kept_and_progress_counts_it(tmp_path):
    calls, shown = [], []

    def work(job):
        calls.append(job)
        return {"inverse": 1 / job}

    @contextmanager
    def display(description, total):
        yield shown.append

    with pytest.raises(ZeroDivisionError):
        run_jobs(work, {"a": 1, "b": 0}, "", run=Run(tmp_path, "sweep", {}))
    token = progress.display.set(display)
    results = run_jobs(work, {"b": 2, "a": 1}, "", run=Run(tmp_path, "sweep", {}))
    progress.display.reset(token)
    assert list(results.items()) == [("b", {"inverse": 0.5}), ("a", {"inverse": 1})]
    assert calls == [1, 0, 2] and sum(shown) == 2


def test_other_peoples_files_and_other_runs_are_refused(qss, tmp_path):
    small = ("--hamiltonian", "Z0", "--state", "+", "--width", 2, "--shots", 64, "--workers", 1)
    (tmp_path / "blocks.npy").write_text("mine")
    assert "holds other files" in qss("decompose", *small, "--out", tmp_path, code=1).output
    assert "is a file" in qss("decompose", *small, "--out", tmp_path / "blocks.npy", code=1).output
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]

    first, second = tmp_path / "first", tmp_path / "second"
    qss("decompose", *small, "--out", first)
    before = {path: path.read_bytes() for path in first.rglob("*.*")}
    for change, key in ((("--state", "r"), "problem"), (("--seed", 1), "seed")):
        output = qss("decompose", *small, *change, "--out", first, code=1).output
        assert f"differs in: {key}" in output
    assert before == {path: path.read_bytes() for path in first.rglob("*.*")}

    qss("decompose", *small, "--seed", 1, "--out", second)
    assert not np.array_equal(*(load_decomposition(each).blocks for each in (first, second)))
    shutil.copy(second / "parts/0-1.json", first / "parts")
    assert "another job" in qss("decompose", *small, "--out", first, code=1).output


def test_a_kill_during_the_first_write_leaves_a_usable_folder(tmp_path):
    (tmp_path / ".run.json.0123abcd.partial").write_text("{")
    Run(tmp_path, "sweep", {}).save("a", {"x": 1})
    assert Run(tmp_path, "sweep", {}).finished("a") == {"x": 1}


def test_the_first_format_still_opens():
    folder = SAMPLES / "decomposition-v1"
    request = json.loads((folder / "run.json").read_text())["request"]
    assert np.shape(Run(folder, "decompose", request).finished("0-1")["real"]) == (1, 2, 2)
