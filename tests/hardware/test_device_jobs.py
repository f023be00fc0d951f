"""What reaches the device is what was forecast, and a busy service loses nothing."""

import json

import pytest

import qss_compiler
from benchmarks.mitigation import chain
from qss_compiler.hardware.attach import for_backend
from qss_compiler.hardware.backends import find_backend
from qss_compiler.hardware.execution.jobs import job_numbers, load_job
from qss_compiler.hardware.execution.request import prepare
from qss_compiler.hardware.ibm.as_run import with_fast_flags
from qss_compiler.hardware.routing.router import route
from tests.hardware.programs import backend, device

pytestmark = pytest.mark.usefixtures("server")

SEND = ("--backend", "ibm_small", "--shots", 50)


@pytest.fixture(scope="module")
def stages():
    problem = qss_compiler.make_problem("ising:3,chain", "r", center=-2, width=2)
    return chain(problem, [(0.2, 1), (0.3, 1), (0.4, 1)])


def qubits_of(circuit, name):
    steps = (step for step in circuit.data if step.name == name)
    return [tuple(circuit.find_bit(qubit).index for qubit in step.qubits) for step in steps]


def test_a_circuit_leaves_couplers_that_have_worsened(server, small, tmp_path):
    earlier = find_backend("ibm_heron")
    compiled = for_backend(small, earlier)
    qss_compiler.save(compiled, tmp_path / "run")
    assert not prepare(compiled, earlier, shots=1000).summary["warnings"]
    couplers = {q for _, q in prepare(compiled, "fake_fez", shots=1).routed.gates.tally if q[1:]}
    server.errors = {("cz", pair[::way]): 0.03 for pair in couplers for way in (1, -1)}
    # The backend object still holds the calibration from before.
    sent = qss_compiler.submit(tmp_path / "run", backend=earlier, shots=1000)
    assert not {*qubits_of(server.program("job1").items[0].circuit, "cz")} & {
        pair for _, pair in server.errors
    }
    assert "placed again" in sent["warnings"][0]
    before = compiled.report["hardware"]["error_free_probability"]
    assert sent["hardware"]["error_free_probability"] > 0.9 * before


def test_fast_flags_and_decoupling_touch_only_what_they_should(server, stages, tmp_path):
    qss_compiler.save(stages, tmp_path / "run")
    asked = {"backend": "ibm_newer", "shots": 200, "decoupling": True, "energy": True}
    found = qss_compiler.submit(tmp_path / "run", wait=True, **asked)
    circuit = server.program("job1").items[0].circuit
    used = {qubit for pair in qubits_of(circuit, "cz") for qubit in pair}
    assert set() < {qubit for (qubit,) in qubits_of(circuit, "x")} <= used
    assert (circuit.count_ops()["measure_2"], circuit.count_ops()["measure"]) == (2, 1 + 3)
    for row in (found["success_probability"], *found["observables"]):
        assert abs(row["value"] - row["ideal"]) < 4 * row["standard_error"]


def test_a_fast_flag_is_used_only_where_it_is_better(stages, monkeypatch):
    gates = route(stages.program, device("fake_boston")).gates
    assert with_fast_flags(gates).span[1] < gates.span[1]
    for flag in gates.flags:
        monkeypatch.setattr(gates.device.target["measure_2"][flag.qubits], "error", 0.1)
    assert with_fast_flags(gates).items == gates.items


@pytest.mark.parametrize("midway", [False, True])
def test_the_forecast_counts_what_twirling_adds(server, small, stages, tmp_path, midway):
    compiled = stages if midway else small
    qss_compiler.save(compiled, tmp_path / "run")
    plain = prepare(compiled, backend("fake_fez"), shots=64).summary["hardware"]
    request = prepare(compiled, backend("fake_fez"), shots=64, twirling=True)
    found = qss_compiler.submit(tmp_path / "run", backend="ibm_heron", shots=64, twirling=True)
    assert found["hardware"]["forecast"]["signal"] < plain["forecast"]["signal"]

    circuit, target = server.program("job1").items[0].circuit, backend("fake_fez").target
    pulses = sum(n for (name, _), n in request.routed.gates.tally.items() if name == "sx")
    assert pulses == pytest.approx(circuit.count_ops()["sx"], rel=0.05)
    # The duration leaves out the system's readout, which may or may not overlap the last flag's.
    whole, readout = circuit.estimate_duration(target), target["measure"][0,].duration
    assert 0.99 * (whole - readout) < found["hardware"]["duration_seconds"] < 1.01 * whole
    assert plain["duration_seconds"] < 0.95 * found["hardware"]["duration_seconds"]


@pytest.mark.parametrize(
    ("route", "faults", "posts"),
    [
        ("POST /jobs", [429, 429], 3),
        ("POST /jobs", [("after", 429)], 1),
        ("GET /backends", [429] * 3, 1),
        ("GET .*/configuration", [429], 1),
        ("GET /jobs/job1", [429, 403, 429], 1),
        ("GET .*/results", [403], 1),
    ],
)
def test_a_busy_service_is_waited_for(qss, server, folder, route, faults, posts):
    server.faults = {route: list(faults)}
    qss("submit", folder, *SEND, "--wait")
    assert (load_job(folder).status, list(server.jobs), server.posts) == ("done", ["job1"], posts)
    assert 0 < len(server.pauses) <= len(faults)
    assert (server.pauses[0] == 7) == route.startswith("POST")


def test_a_service_that_stays_busy_costs_no_record(qss, server, folder):
    server.faults = {"POST /jobs": 429}
    assert "busy" in qss("submit", folder, *SEND, code=1).stderr
    server.faults = {}
    qss("submit", folder, *SEND)
    for code in (429, 403):
        server.faults = {"GET /jobs/job1": code}
        failed = qss("results", folder, code=1).stderr
        assert "still on record" in failed and "delete" not in failed
    assert (job_numbers(folder), list(server.jobs)) == ([1], ["job1"])


def test_a_request_that_arrives_late_is_reported_and_kept(qss, server, folder):
    server.faults = {"POST /jobs": ["late"]}
    qss("submit", folder, *SEND, code=1)
    qss("submit", folder, *SEND)
    server.catch_up()
    shown = qss("results", folder, "--json")
    assert "job1 and job2" in shown.stderr and "--job 2" in shown.stderr
    assert json.loads(shown.stdout)["duplicates"] == [{"job": 2, "job_id": "job2"}]
    other = qss_compiler.results(folder, job=2)
    assert (other["job_id"], other["shots"], other["jobs"]) == ("job2", 50, [1, 2])
    assert load_job(folder).number == 1


def test_a_nighthawk_warns_of_mid_circuit_flags(small, stages):
    def warns(compiled, where):
        return any("Nighthawk" in w for w in prepare(compiled, where, shots=1).summary["warnings"])

    assert warns(stages, "ibm_square") and warns(stages, backend("fake_miami"))
    assert not warns(small, backend("fake_miami")) and not warns(stages, backend("fake_fez"))


def test_the_circuits_go_in_a_version_of_qpy_that_the_service_reads(qss, server, folder):
    qss("submit", folder, *SEND)
    assert server.jobs["job1"]["params"]["quantum_program"]["circuits"]["qpy_version"] <= 17


def test_fractional_gates_are_rehearsed_on_a_fake_heron(small):
    asked = {"backend": "fake_boston", "shots": 100, "energy": True}
    found = qss_compiler.submit(small, fractional=True, **asked)
    assert found["hardware"]["fractional"]
    request = prepare(small, "fake_boston", shots=1, fractional=True)
    assert {"rzz", "rx"} <= set(request.routed.circuit.count_ops())
    assert all(
        request.routed.device.error(*key) for key in request.routed.gates.tally if key[1][1:]
    )
    (energy,) = found["observables"]
    assert abs(energy["value"] - energy["ideal"]) < 4 * energy["standard_error"]
