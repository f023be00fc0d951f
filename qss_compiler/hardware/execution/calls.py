"""The public call that runs compiled circuits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, cast, overload

from qss_compiler.errors import QssError
from qss_compiler.hardware.execution.folders import Folder, Folders, several
from qss_compiler.problem.readers.notices import collecting
from qss_compiler.result_types import BatchDryRun, BatchResult, DryRun, JobResult
from qss_compiler.storage.compiled import Compiled
from qss_compiler.storage.folder import load

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_Circuit = Folder | Compiled


class _JobOptions(TypedDict, total=False):
    backend: str | BackendV2 | None
    shots: int
    observables: Iterable[Any] | Mapping[str, Any]
    energy: bool
    decoupling: bool
    twirling: bool
    mitigate: bool
    fractional: bool | None
    seed: int | None
    account: str | None
    max_execution_time: int | None
    force: bool
    wait: bool


@overload
def submit(
    folder: _Circuit, *, dry_run: Literal[False] = False, **options: Unpack[_JobOptions]
) -> JobResult: ...
@overload
def submit(
    folder: _Circuit, *, dry_run: Literal[True], **options: Unpack[_JobOptions]
) -> DryRun: ...
@overload
def submit(
    folder: Folders, *, dry_run: Literal[False] = False, **options: Unpack[_JobOptions]
) -> BatchResult: ...
@overload
def submit(
    folder: Folders, *, dry_run: Literal[True], **options: Unpack[_JobOptions]
) -> BatchDryRun: ...
def submit(
    folder: _Circuit | Folders,
    *,
    backend: str | BackendV2 | None = None,
    shots: int = 4096,
    observables: Iterable[Any] | Mapping[str, Any] = (),
    energy: bool = False,
    decoupling: bool = False,
    twirling: bool = False,
    mitigate: bool = False,
    fractional: bool | None = None,
    seed: int | None = None,
    account: str | None = None,
    max_execution_time: int | None = None,
    dry_run: bool = False,
    force: bool = False,
    wait: bool = False,
) -> JobResult | DryRun | BatchResult | BatchDryRun:
    """Run a compiled circuit on a device or a simulator, and record the job in its folder.

    Args:
        folder: What ``save`` wrote. For a local run it may be a ``Compiled``, and no record stays.
            A list of folders, or a workflow's folder, is sent as one batch.
        backend: A device's name, a fake one's, "aer" or a ``BackendV2``. Default: as compiled.
        shots: Shots in each measurement basis.
        observables: Operators in any form that a Hamiltonian takes, as a list or a dict by name.
        energy: Whether to measure the Hamiltonian too.
        decoupling: Whether idle qubits get dynamical decoupling.
        twirling: Whether to twirl the gates and measurements that allow it.
        mitigate: Whether to run the extra circuits that give each observable a ``mitigated`` value.
        fractional: Whether to use ``rzz`` and ``rx`` if offered. Default: as compiled.
        seed: Seed of the routing and of local sampling. Default: as compiled.
        account: A saved account other than the default.
        max_execution_time: Seconds on the QPU after which the service stops a job. Default: twice
            the estimate and 30 more, within the remaining quota.
        dry_run: Whether to stop at the forecast and the QPU time, and send nothing.
        force: Whether to send it even if noise will leave no signal, or it exceeds the quota.
        wait: Whether to wait for a device's job. A local one is always done on return.

    Returns:
        The job's ``status`` and, once that is "done", its post-selected estimates. A request that
        is still open in the folder is not sent twice. A dry run returns the forecast alone.
        For a batch, ``folders`` holds one such result for each.

    Raises:
        QssError: If the job breaks a limit, exceeds the quota, would show no signal, or the
            service refuses it.
    """
    from qss_compiler.hardware.execution import batches, submission
    from qss_compiler.hardware.execution.request import named_observables, prepare

    options: dict[str, Any] = {
        "backend": backend,
        "shots": shots,
        "decoupling": decoupling,
        "twirling": twirling,
        "mitigate": mitigate,
        "fractional": fractional,
        "seed": seed,
        "account": account,
        "max_execution_time": max_execution_time,
    }
    found: JobResult | DryRun | BatchResult | BatchDryRun
    if not isinstance(folder, Compiled) and (folders := several(folder)):
        with collecting() as notices:
            requests = batches.prepare_all(folders, observables, energy=energy, **options)
        if dry_run:
            found = batches.batch_summary(requests)
        else:
            found = batches.submit_all(requests, force=force, wait=wait)
    else:
        compiled = folder if isinstance(folder, Compiled) else load(cast(Folder, folder))
        with collecting() as notices:
            operators = named_observables(compiled.problem, observables, energy=energy)
        request = prepare(compiled, observables=operators, **options)
        if dry_run:
            found = request.summary
        else:
            with _record_folder(folder, local=request.summary["local"]) as place:
                job, sent = submission.submit(request, Path(place), force=force)
                found = submission.followed(request, Path(place), job, sent=sent, wait=wait)
    found["warnings"][:0] = notices
    return found


def _record_folder(folder: Any, *, local: bool) -> AbstractContextManager[Any]:
    if not isinstance(folder, Compiled):
        return nullcontext(folder)
    if local:
        return TemporaryDirectory()
    raise QssError(
        "A device's job is recorded in a folder, so that it can't be lost. Write one with save, "
        "and submit that."
    )
