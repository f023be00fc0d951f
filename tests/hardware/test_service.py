"""The real client, against the stand-in."""

import json
import shutil
import subprocess
import sys

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

from qss_compiler.hardware.attach import for_backend
from qss_compiler.hardware.execution.jobs import job_numbers, load_job
from qss_compiler.hardware.ibm import provider
from tests.hardware.stand_in import KEY

SEND = ("--backend", "ibm_small", "--shots", 2000, "--observable", "Z0 Z1", "--force")


pytestmark = pytest.mark.usefixtures("server")


def results(qss, folder, *flags, code=0):
    return json.loads(qss("results", folder, "--json", *flags, code=code).stdout)


def assert_no_token(server, folder, *texts):
    stored = [path.read_text("latin-1") for path in folder.rglob("*") if path.is_file()]
    for text in (*texts, *stored):
        assert KEY not in text and server.access_token not in text


def test_a_job_is_collected_by_another_process_from_a_moved_folder(qss, server, folder):
    sent = qss("submit", folder, *SEND, "--energy")
    assert sent.stdout.index("Estimated QPU time") < sent.stdout.index("queued")
    moved = shutil.move(folder, folder.with_name("moved"))
    command = [sys.executable, "-m", "qss_compiler", "results", moved, "--json"]
    child = subprocess.run(command, capture_output=True, text=True, check=True)
    found = json.loads(child.stdout)
    assert (found["status"], found["job_id"], server.posts) == ("done", "job1", 1)
    assert found["shots"] == 2000 * len(found["measurements"]) > found["accepted"] > 0
    for row in [found["success_probability"], *found["observables"]]:
        assert abs(row["value"] - row["ideal"]) < 4 * row["standard_error"] < 0.3
    assert_no_token(server, moved, sent.output, child.stdout, child.stderr)
    server.requests.clear()
    assert results(qss, moved) == found
    assert not server.requests


def test_a_queued_job_is_reported_and_then_waited_for(qss, server, folder):
    server.states = ["Queued", "Queued", "Running", "Running", "Running", "Completed"]
    qss("submit", folder, *SEND)
    waiting = results(qss, folder)
    assert (waiting["status"], waiting["shots"]) == ("queued", None)
    assert results(qss, folder, "--wait")["shots"] == 2000


@pytest.mark.parametrize(("state", "words"), [("Failed", "Calibration"), ("Cancelled", "cancel")])
def test_a_failed_job_gives_its_reason_and_can_be_sent_anew(qss, server, folder, state, words):
    server.states = [state]
    failed = qss("submit", folder, *SEND, "--wait", code=1)
    assert words in failed.stderr
    assert results(qss, folder, code=1)["status"] == state.lower()
    assert "u001b" not in (folder / "jobs" / "1.json").read_text()
    assert_no_token(server, folder, failed.output)
    qss("submit", folder, *SEND)
    assert (job_numbers(folder), server.posts) == ([1, 2], 2)


@pytest.mark.parametrize("skip_search", ["", "1"])
def test_a_rejected_token_is_named_as_such(qss, server, folder, monkeypatch, recwarn, skip_search):
    monkeypatch.setenv("QISKIT_IBM_TOKEN", "wrong-made-up-key")
    monkeypatch.setenv("QISKIT_FUNCTIONS_EXPERIMENTAL", skip_search)
    refused = qss("submit", folder, *SEND, code=1)
    assert "token was rejected" in refused.stderr
    assert "wrong-made-up-key" not in refused.output + str([w.message for w in recwarn])
    assert not job_numbers(folder) and not server.posts


def test_no_account(qss, server, folder, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "save_account" in qss("submit", folder, *SEND, code=1).stderr
    assert not server.requests


def test_a_named_saved_account_is_used_again_to_collect(qss, server, folder, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    QiskitRuntimeService.save_account(
        token="other-made-up-key", url=server.url, set_as_default=True
    )
    QiskitRuntimeService.save_account(token=KEY, url=server.url, name="lab")
    server.states = ["Failed"]
    qss("submit", folder, *SEND, "--account", "lab")
    failed = qss("results", folder, code=1)
    assert "Calibration lost" in failed.stderr
    assert_no_token(server, folder, failed.output)


def test_an_unknown_backend_lists_the_known_ones(qss, folder):
    refused = qss("submit", folder, "--backend", "ibm_nowhere", code=1)
    assert "ibm_nowhere" in refused.stderr and "ibm_heron, ibm_newer, ibm_small" in refused.stderr


@pytest.mark.parametrize("fault", [500, 503, "drop"])
def test_a_job_whose_reply_is_lost_is_found_and_not_sent_again(qss, server, folder, fault):
    server.faults = {"POST /jobs": ("after", fault)}
    qss("submit", folder, *SEND)
    assert (load_job(folder).job_id, server.posts) == ("job1", 1)


@pytest.mark.parametrize("command", ["results", "submit"])
def test_it_is_found_later_if_the_service_is_down_for_a_while(qss, server, folder, command):
    server.faults = {"POST /jobs": ("after", 504), "GET /jobs": 502}
    failed = qss("submit", folder, *SEND, code=1)
    assert "not certain" in failed.stderr and load_job(folder).status == "unconfirmed"
    assert_no_token(server, folder, failed.output)
    qss("submit", folder, *SEND, code=1)
    server.faults = {}
    qss(command, folder, *(SEND if command == "submit" else ()))
    assert (load_job(folder).status, job_numbers(folder), server.posts) == ("done", [1], 1)


def test_a_job_that_never_arrived_is_sent_only_by_submit(qss, server, folder):
    server.faults = {"POST /jobs": 500}
    qss("submit", folder, *SEND, code=1)
    server.faults = {}
    assert (results(qss, folder, "--wait")["status"], server.posts) == ("unconfirmed", 1)
    qss("submit", folder, *SEND)
    assert (job_numbers(folder), list(server.jobs)) == ([1], ["job1"])


def test_a_refused_job_is_closed(qss, server, folder):
    server.faults = {"POST /jobs": 400}
    assert "400" in qss("submit", folder, *SEND, code=1).stderr
    assert load_job(folder).status == "failed"


def test_an_interrupt_just_after_sending_loses_nothing(qss, server, folder, monkeypatch):
    def interrupted(*arguments, start=provider.start_job):
        start(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(provider, "start_job", interrupted)
        qss("submit", folder, *SEND, code=1)
    assert (results(qss, folder)["status"], server.posts) == ("done", 1)


@pytest.mark.parametrize("faults", [{"GET /jobs/job1": "drop"}, {"GET .*/results": 500}])
def test_a_broken_wait_is_resumed_by_the_same_command(qss, server, folder, faults):
    server.faults = faults
    assert "still on record" in qss("submit", folder, *SEND, "--wait", code=1).stderr
    server.faults = {}
    assert "not sent again" in qss("submit", folder, *SEND, "--wait").stderr
    assert (load_job(folder).status, server.posts) == ("done", 1)


def test_a_job_that_the_service_has_lost_says_how_to_move_on(qss, server, folder):
    qss("submit", folder, *SEND)
    server.jobs.clear()
    assert "1.json" in qss("results", folder, code=1).stderr


def test_a_different_request_is_a_job_of_its_own(qss, server, folder):
    qss("submit", folder, *SEND)
    qss("submit", folder, *SEND, "--shots", 100)
    assert [results(qss, folder, "--job", number)["shots"] for number in (1, 2)] == [2000, 100]


def test_zero_accepted_shots(qss, server, folder):
    server.fail_post_selection = True
    assert "No shot passed" in qss("submit", folder, *SEND, "--wait").stderr
    found = results(qss, folder)
    assert (found["shots"], found["accepted"], found["observables"][0]["value"]) == (2000, 0, None)


def test_a_dry_run_and_a_hard_limit_send_nothing(qss, server, folder):
    plan = json.loads(qss("submit", folder, *SEND, "--dry-run", "--json").stdout)
    assert 2 + 2000 * plan["hardware"]["duration_seconds"] < plan["estimated_qpu_seconds"] < 4
    assert "10,000,000" in qss("submit", folder, *SEND, "--shots", 10**7 + 1, code=1).stderr
    assert not server.posts and not (folder / "jobs").exists()


def test_decoupling_and_twirling_reach_a_heron_and_leave_the_answer(qss, server, folder):
    flags = ("--backend", "ibm_heron", "--shots", 256, "--decoupling", "--twirling")
    qss("submit", folder, *SEND, *flags)
    (item,) = server.program("job1").items
    assert item.shape == (4,) and "delay" in item.circuit.count_ops()
    (row,) = results(qss, folder)["observables"]
    assert abs(row["value"] - row["ideal"]) < 4 * row["standard_error"]


def test_fractional_gates_are_used_where_a_device_offers_them(small):
    for name, offered in (("ibm_small", True), ("ibm_heron", False)):
        report = for_backend(small, name, fractional=True).report
        assert report["hardware"]["fractional"] == offered
        assert any("no fractional" in warning for warning in report["warnings"]) != offered
