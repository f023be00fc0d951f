"""Quotas, time limits, cancelling, batches, and what a record keeps."""

import json
import shutil
from pathlib import Path

import pytest

import qss_compiler
from qss_compiler import QssError, result_types
from qss_compiler.hardware.attach import for_backend
from qss_compiler.hardware.execution.jobs import job_numbers, load_job
from qss_compiler.storage.documents import digest
from qss_compiler.storage.serialise import program_body
from tests.hardware.stand_in import INSTANCE
from tests.test_interface import faults

pytestmark = pytest.mark.usefixtures("server")

SEND = ("--backend", "ibm_small", "--shots", 50)


def left(seconds):
    return {"usage_limit_seconds": 600, "usage_consumed_seconds": 600 - seconds}


@pytest.fixture
def workflow(small, tmp_path):
    """A folder laid out as a decomposition's, with three circuits."""
    bases = {"bases.txt": b"1 X0\n1 Y0\n"}
    compiled = qss_compiler.Compiled(small.problem, small.program, {}, bases)
    for name in "abc":
        qss_compiler.save(compiled, tmp_path / "flow" / "circuits" / name)
    (tmp_path / "flow" / "run.json").write_text("{}")
    return tmp_path / "flow"


def test_a_job_over_the_quota_is_refused_unless_forced(qss, server, folder):
    server.quota = left(20)
    large = (*SEND, "--shots", 200_000)
    refused = qss("submit", folder, *large, code=1)
    assert refused.stdout.startswith("Instance: lab. Plan: open. Remaining quota: 20 s.")
    assert "--force" in refused.stderr and not server.posts and not job_numbers(folder)
    sent = json.loads(qss("submit", folder, *large, "--force", "--json").stdout)
    assert sent["quota"]["instance"] == INSTANCE
    assert 20 < sent["estimated_qpu_seconds"] < server.jobs["job1"]["cost"]
    server.states = ["Queued"]
    assert "not sent again" in qss("submit", folder, *large).stderr


@pytest.mark.parametrize(
    ("quota", "flags", "limit"),
    [({}, (), 35), (left(20), (), 20), (left(20), ("--max-execution-time", 9), 9)],
)
def test_a_job_carries_a_time_limit(qss, server, folder, quota, flags, limit):
    server.quota = quota
    qss("submit", folder, *SEND, *flags)
    assert server.jobs["job1"]["cost"] == load_job(folder).options["max_execution_time"] == limit


def test_a_spent_plan_and_a_bad_limit_are_refused(qss, server, folder):
    assert "to 10,800" in qss("submit", folder, *SEND, "--max-execution-time", 0, code=1).stderr
    server.quota = {"usage_limit_reached": True}
    assert "0 s left" in qss("submit", folder, *SEND, code=1).stderr


def test_a_record_keeps_what_ran_and_what_it_cost(server, folder):
    server.usage = {"status": "pending", "qpu_charge_time_seconds": 1}
    sent = qss_compiler.submit(folder, backend="ibm_small", shots=50, decoupling=True, wait=True)
    assert not faults(sent, result_types.JobResult) and sent["usage_seconds"] is None
    server.faults = {"GET .*": 500}
    assert qss_compiler.results(folder)["shots"] == 50
    server.faults, server.usage = {}, {"status": "complete", "qpu_charge_time_seconds": 4}
    found = qss_compiler.results(folder)
    assert found["usage_seconds"] == load_job(folder).usage_seconds == 4
    assert found["calibration_date"].startswith("2021-03-15T")
    assert (found["options"]["decoupling"], found["options"]["shots"]) == (True, 50)
    circuit = server.program("job1").items[0].circuit
    read = {s.clbits[0]: circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.clbits}
    assert [read[bit] for bit in circuit.cregs[-1]] == found["layout"]["final"][:3]


def test_a_job_left_open_by_an_earlier_release_is_not_sent_again(qss, server, small, folder):
    qss("submit", folder, *SEND)
    sampling = {"bases": ["ZZZ"], "shots": 50, "decoupling": False, "twirling": False}
    request = digest([program_body(small.program), "ibm_small", False, sampling, {}])
    record = folder / "jobs" / "1.json"
    keys = json.loads((Path(__file__).parents[1] / "samples" / "job-v1.json").read_text())
    body = json.loads(record.read_text()) | {"request": request, "format_version": 1}
    record.write_text(json.dumps({key: body[key] for key in keys}))
    found = json.loads(qss("submit", folder, *SEND, "--json").stdout)
    assert (found["status"], found["layout"], server.posts) == ("done", None, 1)


def test_cancelling(qss, server, folder):
    server.states = ["Queued"]
    for shots in (50, 60):
        qss("submit", folder, *SEND, "--shots", shots)
    assert "Job 1 is still open" in qss("cancel", folder).stderr
    assert (server.cancelled, load_job(folder).status) == (["job2"], "cancelled")
    assert "not cancelled" in qss("cancel", folder).stderr
    server.faults = {"POST .*/cancel": 400}
    assert "may still run" in qss("cancel", folder, "--job", 1, code=1).stderr
    server.faults, server.states = {}, ["Completed"]
    late = qss_compiler.cancel(folder, job=1)
    assert (late["status"], late["shots"], server.cancelled) == ("done", 50, ["job2"])


def test_cancelling_reaches_both_copies_of_an_unconfirmed_job(qss, server, folder):
    server.faults, server.states = {"POST /jobs": ["late", "late"]}, ["Queued"]
    for _ in range(2):
        qss("submit", folder, *SEND, code=1)
    assert "it is unconfirmed" in qss("cancel", folder).stderr
    server.catch_up()
    qss("cancel", folder)
    assert server.cancelled == ["job1", "job2"]


def test_a_workflow_is_one_batch(qss, server, workflow):
    server.quota = left(5)
    assert "Nothing was sent" in qss("submit", workflow, *SEND, code=1).stderr
    assert not server.posts and not server.batches
    server.quota = left(7)
    server.requests.clear()
    sent = json.loads(qss("submit", workflow, *SEND, "--json").stdout)
    assert not faults(sent, result_types.BatchResult)
    assert [job["session_id"] for job in server.jobs.values()] == ["batch1"] * 3
    assert {"mode": "batch", "accepting_jobs": False}.items() <= server.batches["batch1"].items()
    assert server.requests.count("GET /backends/ibm_small/properties") == 1
    found = qss_compiler.results([workflow], wait=True)["folders"]
    assert [(job["batch_id"], job["shots"]) for job in found.values()] == [("batch1", 100)] * 3


def test_a_broken_batch_is_finished_by_the_same_command(qss, server, workflow):
    folders = sorted(workflow.glob("circuits/*"))
    server.faults = {"POST /jobs": [None, 400], "POST /sessions": [None, 403]}
    assert "1 of 3 jobs were sent" in qss("submit", *folders, *SEND, code=1).stderr
    assert "no job to collect" in qss("results", *folders, code=1).stderr
    assert load_job(folders[0]).status == "done"
    server.states = ["Queued"]
    assert "one by one" in qss("submit", *folders, folders[1], *SEND).stderr
    assert [job_numbers(folder) for folder in folders] == [[1], [1, 2], [1]]
    qss("cancel", workflow)
    assert server.cancelled == ["job2", "job3"]


def test_a_batch_needs_one_backend(small, tmp_path):
    folders = [tmp_path / name for name in ("aer", "fake_manila")]
    for folder in folders:
        qss_compiler.save(for_backend(small, folder.name), folder)
    with pytest.raises(QssError, match="different backends"):
        qss_compiler.submit(folders)
    preview = qss_compiler.submit(folders, backend="aer", shots=10, dry_run=True)
    assert not faults(preview, result_types.BatchDryRun) and preview["shots"] == 20
    shutil.rmtree(folders[1])
    for bad in (folders, [], [small]):
        with pytest.raises(QssError):
            qss_compiler.submit(bad, backend="aer")
    assert not job_numbers(folders[0])
