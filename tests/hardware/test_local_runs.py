import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qss_compiler.errors import QssError
from qss_compiler.exporting.qiskit_circuit import flat_circuit
from qss_compiler.hardware.attach import for_backend, stored_routing
from qss_compiler.hardware.execution import request as request_module
from qss_compiler.hardware.execution.jobs import job_numbers
from qss_compiler.hardware.execution.request import prepare
from qss_compiler.hardware.execution.results import job_results
from qss_compiler.hardware.execution.sampling import Sampling
from qss_compiler.hardware.execution.submission import submit
from qss_compiler.hardware.ibm.provider import LIMITS
from qss_compiler.hardware.ibm.sampler import sample_locally
from qss_compiler.hardware.routing.router import route
from qss_compiler.storage.folder import load, save
from tests import oracles
from tests.hardware.programs import backend, device, post_selected, routing_error, shaped

SAMPLES = Path(__file__).parents[1] / "samples"


def exact(compiled):
    """The success probability and the energy, from Aer and dense algebra."""
    state = post_selected(flat_circuit(compiled.program), range(compiled.program.num_system))
    success = np.vdot(state, state).real
    return success, np.vdot(
        state, oracles.dense(compiled.problem.hamiltonian) @ state
    ).real / success


def run(compiled, where, folder, **options):
    request = prepare(compiled, where, observables={"H": compiled.problem.hamiltonian}, **options)
    return job_results(submit(request, folder)[0]), request.summary["warnings"]


@pytest.mark.parametrize("twirling", [False, True])
@pytest.mark.parametrize("method", ["measure", "reflection"])
def test_aer_agrees_with_dense_algebra(small, tmp_path, method, twirling):
    compiled = shaped(np.random.default_rng(1), small.problem.hamiltonian, method, degree=1)
    found, warnings = run(compiled, "aer", tmp_path, shots=512, twirling=twirling)
    rows = found["success_probability"], *found["observables"]
    for row, wanted in zip(rows, exact(compiled), strict=True):
        assert row["ideal"] == pytest.approx(wanted)
        assert abs(row["value"] - wanted) < 4 * row["standard_error"] < 0.7
    assert found["shots"] == 512 * len(found["measurements"])
    assert any("mid-circuit" in w for w in warnings) == (twirling and method == "reflection")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fake_fez", {}),
        ("fake_fez", {"decoupling": True, "twirling": True}),
        ("fake_miami", {"decoupling": True}),
        ("fake_fractional", {"fractional": True, "twirling": True}),
    ],
)
def test_a_fake_device_is_near_the_ideal(small, tmp_path, name, options):
    found, warnings = run(small, backend(name), tmp_path, shots=512, **options)
    (energy,) = found["observables"]
    assert abs(energy["value"] - energy["ideal"]) < 4 * energy["standard_error"] + 0.1
    assert any("Gates are not twirled" in w for w in warnings) == ("fractional" in options)


def test_a_fake_device_has_the_noise_of_the_qubits_used(small):
    routed = route(small.program, device("fake_manila"))
    (ours,) = sample_locally(routed, backend("fake_manila"), Sampling(bases=("ZZZ",), shots=40_000))
    whole = AerSimulator.from_backend(backend("fake_manila"))
    theirs, ideal = (
        sample_locally(routed, simulator, Sampling(bases=("ZZZ",), shots=40_000), seed=1)[0]
        for simulator in (whole, AerSimulator())
    )
    apart = [
        sum(abs(ours[k] - other.get(k, 0)) for k in ours) / 80_000 for other in (theirs, ideal)
    ]
    assert apart[0] < 0.02 < 0.06 < apart[1]


def test_aer_with_a_noise_model(small, tmp_path):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.9, 2), "cx")
    found, warnings = run(small, AerSimulator(noise_model=noise), tmp_path, shots=4000)
    (energy,) = found["observables"]
    assert abs(energy["value"] - 2) < 4 * energy["standard_error"] < abs(energy["ideal"] - 2)
    assert any("no forecast" in warning for warning in warnings)


def test_bases_are_sampled_independently_and_repeatably(small):
    routed, twice = route(small.program, device("aer")), Sampling(bases=("XYZ", "XYZ"), shots=500)
    first, second = sample_locally(routed, backend("aer"), twice)
    assert first != second
    assert sample_locally(routed, backend("aer"), twice) == [first, second]


def test_the_stored_circuit_is_the_one_that_runs(small, tmp_path, monkeypatch):
    save(for_backend(small, backend("fake_fez"), seed=4), tmp_path / "routed")
    compiled = load(tmp_path / "routed")
    section = compiled.report["hardware"]
    (circuit,) = qpy.load(io.BytesIO(compiled.attachments["routed.qpy"]))
    assert routing_error(small.program, circuit, section["layout"]["final"]) < 1e-11
    assert (section["two_qubit"], section["depth"]) == (circuit.count_ops()["cz"], circuit.depth())
    assert prepare(compiled, "aer", shots=1).summary["hardware"]["backend"] == "aer"
    monkeypatch.delattr(request_module, "route_compiled")
    again = prepare(compiled, backend("fake_fez"), shots=1)
    assert again.routed.circuit == circuit
    assert again.summary["hardware"]["forecast"] == pytest.approx(section["forecast"])


def test_the_commands_agree_and_keep_each_job(qss, folder):
    flags = ("--backend", "aer", "--observable", "Z0 Z1", "--observable", "Y2", "--json")
    sent = json.loads(qss("submit", folder, *flags, "--shots", 300).stdout)
    assert "standard error" in qss("submit", folder, "--backend", "aer", "--energy").stdout
    found = json.loads(qss("results", folder, "--job", 1, "--json").stdout)
    assert found.pop("jobs") == [1, 2]
    assert found == {key: sent[key] for key in found}
    assert sum(found["measurements"][0]["counts"].values()) == found["shots"] == 300


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "Give --backend"),
        (("--backend", "fake_fezz"), "nearest names are: fake_fez"),
        (("--backend", "fake_armonk"), "lacks the gates"),
        (("--backend", "aer", "--shots", 0), "from 1 up"),
        (("--backend", "aer", "--seed", -1), "from 0 up"),
        (("--backend", "aer", "--observable", "Z7"), "qubit 7"),
        (("--backend", "aer", "--shots", 6_000_000, "--energy", "--force"), "limit is 10,000,000"),
    ],
)
def test_a_bad_request_is_refused(qss, folder, flags, words):
    assert words in qss("submit", folder, *flags, code=1).stderr
    assert not job_numbers(folder)


def test_each_hard_limit():
    LIMITS.check_job(10_000_000, 3 * 3600)
    with pytest.raises(QssError, match="hours of QPU time"):
        LIMITS.check_job(1, 3 * 3600 + 1)
    for name, count in (("rz", 30_000_001), ("sx", 20_000_001)):
        with pytest.raises(QssError, match=f"{count:,} {name} gates"):
            LIMITS.check_tally({(name, (0,)): count - 5, (name, (1,)): 5})


def test_the_first_format_of_a_job_still_opens(qss, tmp_path):
    (tmp_path / "jobs").mkdir()
    shutil.copy(SAMPLES / "job-v1.json", tmp_path / "jobs" / "1.json")
    found = json.loads(qss("results", tmp_path, "--json").stdout)
    assert (found["shots"], found["accepted"], found["observables"][0]["value"]) == (100, 80, 0.5)


def test_the_first_format_of_a_routed_folder_still_opens():
    compiled = load(SAMPLES / "routed-v1")
    routed = stored_routing(compiled, prepare(compiled, shots=1).routed.device, 0)
    assert routing_error(compiled.program, routed.circuit, routed.final) < 1e-11


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 99', "Upgrade"),
        ('"0 00"', '"0 0"', "damaged"),
        ('"done"', '"lost"', "damaged"),
        ("}", "", "damaged"),
    ],
)
def test_an_unreadable_job_is_named(qss, tmp_path, old, new, words):
    assert "has no jobs" in qss("results", tmp_path, code=1).stderr
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs" / "1.json").write_text(
        (SAMPLES / "job-v1.json").read_text().replace(old, new)
    )
    refused = qss("results", tmp_path, code=1).stderr
    assert "1.json" in refused and words in refused
