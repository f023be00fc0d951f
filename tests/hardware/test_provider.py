"""Jobs reach a vendor only through the provider interface."""

import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import qss_compiler
from qss_compiler.hardware import backends
from qss_compiler.hardware.limits import Limits
from qss_compiler.hardware.provider import JobState


class Vendor:
    """A provider that is its own service, and holds its jobs in memory."""

    limits, instance, batch_id = Limits("Acme", executions=100), "lab", None

    def __init__(self):
        self.sent, self.state = {}, JobState("queued")

    def claims(self, backend):
        return getattr(backend, "name", backend) == "acme"

    def backend(self, name, *, fractional, account):
        device = GenericBackendV2(3, seed=0)
        device.name = name
        return device

    def rest_seconds(self, backend):
        return 1e-3

    def calibration_date(self, backend):
        return None

    def quota(self, backend):
        return {"instance": "lab", "name": "lab", "plan": None, "remaining_seconds": None}

    def usage(self, job):
        return 1.0

    def as_run(self, routed, sampling):
        return routed

    def unmet(self, routed, sampling):
        return []

    def service(self, backend):
        return self

    def connect(self, account, instance):
        assert instance == self.instance
        return self

    def sender(self, job, backend, routed, sampling):
        return lambda: self.sent.setdefault(job.tag, f"id-{len(self.sent)}")

    def find(self, job):
        return [self.sent[job.tag]] if job.tag in self.sent else []

    def poll(self, job):
        return self.state


def test_another_vendors_job_is_limited_sent_once_and_collected(tmp_path, monkeypatch):
    vendor = Vendor()
    monkeypatch.setattr(backends, "PROVIDERS", (vendor, *backends.PROVIDERS))
    problem = qss_compiler.make_problem("Z0", "+", center=1, width=1)
    compiled = qss_compiler.compile(problem, method="measure", backend="acme")
    qss_compiler.save(compiled, tmp_path)
    with pytest.raises(qss_compiler.QssError, match="Acme's limit is 100"):
        qss_compiler.submit(tmp_path, shots=101)
    with pytest.raises(qss_compiler.QssError, match="recorded in a folder"):
        qss_compiler.submit(compiled, shots=100)
    first, again = (qss_compiler.submit(tmp_path, shots=100, energy=True) for _ in range(2))
    assert (first["status"], again["job_id"], len(vendor.sent)) == ("queued", "id-0", 1)
    assert any("not sent again" in warning for warning in again["warnings"])
    vendor.state = JobState("done", [{"0 0": 30, "0 1": 10, "1 1": 60}])
    found = qss_compiler.results(tmp_path)
    assert (found["accepted"], found["observables"][0]["value"]) == (40, pytest.approx(0.5))
