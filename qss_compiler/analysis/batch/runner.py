"""Many independent jobs, on local processes or a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent import futures
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from qss_compiler import progress
from qss_compiler.analysis.batch.runs import Run
from qss_compiler.checks import whole
from qss_compiler.errors import QssError, import_extra, on_command_line, option, wording

MAX_WORKERS = 1024
CONNECT_SECONDS = 10

Result = dict[str, Any]
Work = Callable[[Any], Result]
_Finished = Generator[tuple[str, Result], None, None]

_ALONE = threading.Lock()


def run_jobs(
    work: Work,
    jobs: Mapping[str, Any],
    description: str,
    *,
    run: Run | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> dict[str, Result]:
    """``work(job)`` for each named job, in the order given. Results are JSON values.

    Only this process touches the folder, so a cluster needs no shared disk.

    Args:
        run: Where each result is saved as it arrives, and looked for first.
        workers: Local processes. 1 works in this one, and None uses one a core.
        scheduler: The address of a Dask scheduler to use instead.
    """
    check_workers(workers, scheduler)
    results = {name: found for name in jobs if run and (found := run.finished(name)) is not None}
    waiting = {name: job for name, job in jobs.items() if name not in results}
    count = min(workers or _cores(), len(waiting))
    work = partial(_alone, work, on_command_line.get())
    if scheduler is not None and waiting:
        finished = _on_cluster(work, waiting, scheduler)
    elif count > 1:
        finished = _on_processes(work, waiting, count)
    else:
        finished = ((name, work(job)) for name, job in waiting.items())
    with progress.task(description, len(jobs)) as advance, closing(finished):
        advance(len(results))
        for name, result in finished:
            if run:
                run.save(name, result)
            results[name] = result
            advance(1)
    return {name: results[name] for name in jobs}


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and whole("workers", workers, 1, MAX_WORKERS) > 1 and scheduler:
        raise QssError(
            f"A Dask cluster has its own workers. Leave out {option('workers')} or "
            f"{option('scheduler')}."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise QssError(
            f"{option('scheduler')} is {scheduler!r}. Give an address, such as tcp://HOST:8786."
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _alone(work: Work, as_flags: bool, job: Any) -> Result:
    """Run a job in any process, with options in its messages worded as in the caller's."""
    # The last digits of BLAS depend on its threads, and our caches are not made for threads.
    with _ALONE, threadpool_limits(1), wording(as_flags=as_flags):
        return work(job)


def _on_processes(work: Work, jobs: Mapping[str, Any], count: int) -> _Finished:
    # Forking would copy the locks of BLAS and of the progress display in mid-use.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(count, context, _start_worker, (lifeline,))
    try:
        names = {pool.submit(work, job): name for name, job in jobs.items()}
        for future in futures.as_completed(names):
            yield names[future], future.result()
        pool.shutdown()
    except futures.BrokenExecutor as error:
        raise QssError(
            "A worker process died, perhaps for want of memory. Run the command again with fewer "
            f"{option('workers')}: jobs saved under {option('out')} are not redone. In a script, "
            'put the call under if __name__ == "__main__".'
        ) from error
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    """Tie a worker's life to the pipe's other end, which closes even if its holder is killed."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _on_cluster(work: Work, jobs: Mapping[str, Any], address: str) -> _Finished:
    dask = import_extra("distributed", extra="dask", purpose=option("scheduler"))
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QssError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that dask "
            f"scheduler prints, or leave out {option('scheduler')} to use this machine."
        ) from error
    with client:
        sent = client.map(work, list(jobs.values()), pure=False)
        names = dict(zip(sent, jobs, strict=True))
        try:
            for future in dask.as_completed(sent, loop=client.loop):
                yield names[future], future.result()
        except (dask.KilledWorker, futures.CancelledError, ImportError) as error:
            raise QssError(
                f"The Dask cluster at {address} lost a job ({error}). Check that it is running and "
                "that its workers have this release of qss-compiler, and run the command again: "
                f"jobs saved under {option('out')} are not redone."
            ) from error
