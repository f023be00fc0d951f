import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qss_compiler
from benchmarks.mitigation import chain, exact_distributions
from qss_compiler import result_types
from qss_compiler.circuits.program import Block
from qss_compiler.gates import rx
from qss_compiler.hardware.backends import device_of, find_backend
from qss_compiler.hardware.execution.ideal import ideal_outcome, ideal_value
from qss_compiler.hardware.execution.request import prepare
from qss_compiler.hardware.execution.statistics import estimate
from qss_compiler.hardware.mitigation.circuits import folded
from qss_compiler.hardware.mitigation.conserved import bases_and_conserved, conserved_in
from qss_compiler.hardware.mitigation.estimates import extrapolated, mitigated
from qss_compiler.hardware.mitigation.scheme import Mitigation
from qss_compiler.hardware.routing.router import route
from qss_compiler.problem.sources import load_hamiltonian, load_observable
from tests import oracles
from tests.hardware.programs import backend, routing_error
from tests.test_interface import faults

SAMPLE = Path(__file__).parents[1] / "samples" / "job-v1-mitigated.json"


def circuit(model, state, stages=((0.2, 1), (0.4, 1))):
    return chain(qss_compiler.make_problem(model, state, center=-2, width=3), stages)


def conserved(compiled, observable):
    operator = load_observable(observable, compiled.problem.num_qubits)
    bases, found, _ = bases_and_conserved(compiled, [operator])
    return [each.text(basis) for basis, own in zip(bases, found, strict=True) for each in own]


def test_only_what_the_hamiltonian_the_state_and_the_gates_all_keep_is_used():
    kept = circuit("xxz:4,chain", "neel")
    assert conserved(kept, "Z0 Z1") == ["Z0 + Z1 + Z2 + Z3 = 0"]
    assert conserved(circuit("ising:3,chain,h=0", "+"), "X0") == ["X0 X1 X2 = 1"]
    assert not conserved(circuit("ising:3,chain", "+"), "X0")
    assert not conserved(circuit("xxz:3,chain", "0+r"), "Z0")
    steps = (*kept.program.steps, Block("slip", "evolution", (rx(1e-3, 2),)))
    assert not conserved(replace(kept, program=replace(kept.program, steps=steps)), "Z0 Z1")


@pytest.mark.parametrize(
    ("model", "basis", "count"),
    [("hubbard:2", "ZZZZ", 2), ("heisenberg:3", "YYY", 1), ("X0 X1 - Y0 Y1 + Z0", "ZZ", 1)],
)
def test_a_charge_commutes_with_the_dense_hamiltonian(model, basis, count):
    hamiltonian = load_hamiltonian(model)
    state = Statevector.from_label(basis.replace("Z", "0").replace("Y", "r")).data
    found = conserved_in(basis, hamiltonian, lambda: [state])
    assert sum(not each.parity for each in found) == count
    for each in found:
        text, value = each.text(basis).split(" = ")
        operator, dense = map(oracles.dense, (load_observable(text, len(basis)), hamiltonian))
        assert np.allclose(operator @ dense, dense @ operator)
        assert np.allclose(operator @ state, float(value) * state)


@pytest.mark.parametrize(
    ("name", "fractional"), [("fake_manila", False), ("fake_fractional", True)]
)
def test_folding_multiplies_the_pulses_and_keeps_the_state(small, name, fractional):
    routed = route(small.program, device_of(backend(name), fractional=fractional))
    longer = folded(routed, 3)
    assert routing_error(small.program, longer, routed.final) < 1e-11
    for gate in {"sx", "rx", "cx", "rzz"} & set(routed.circuit.count_ops()):
        assert longer.count_ops()[gate] == 3 * routed.circuit.count_ops()[gate]


@pytest.mark.parametrize(
    "curve", [lambda x: 0.3 - 2 * 0.7**x, lambda x: 5 - x, lambda x: 1 - 0.01 * x**2, np.ones_like]
)
def test_extrapolation_is_exact_for_a_decay_and_a_parabola(curve):
    values = curve(np.array([0.0, 1, 3, 5]))
    assert extrapolated(values[1:], np.zeros(3), 2)[0] == pytest.approx(values[0])


def test_lopsided_readout_of_flag_and_system_is_undone():
    flag, system = np.array([[0.98, 0.2], [0.02, 0.8]]), np.array([[0.95, 0.1], [0.05, 0.9]])

    def read(true):
        chances = flag @ np.array(true) @ system.T
        return {f"{f} {s}": 1e6 * chance for (f, s), chance in np.ndenumerate(chances)}

    calibration = [
        {outcome.replace(" ", ""): count for outcome, count in read(true).items()}
        for true in ([[1, 0], [0, 0]], [[0, 0], [0, 1]])
    ]
    counts = [read([[0.15, 0.05], [0.1, 0.7]])] * 3 + calibration
    found = mitigated(
        load_observable("Z0 + 2", 1), ["Z"], Mitigation(((),), ((0, 1), (0, 0))), counts
    )
    assert found.value == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("model", "state", "other"), [("ising:3,chain", "r", "Z0"), ("xxz:3,chain", "neel", "Z0 Z1")]
)
def test_the_bias_falls_and_the_error_bars_cover(model, state, other):
    compiled, shots, runs = circuit(model, state), 4000, 200
    energy = compiled.problem.hamiltonian
    observables = {"H": energy, other: load_observable(other, 3)}
    request = prepare(
        compiled, backend("fake_manila"), shots=shots, observables=observables, mitigate=True
    )
    bases, scheme = request.sampling.bases, request.sampling.mitigation
    assert any(scheme.conserved) == (state == "neel")
    chances = exact_distributions(request)
    expected = [{outcome: 1e9 * p for outcome, p in each.items()} for each in chances]
    ideal = ideal_value(energy, ideal_outcome(compiled.program))
    raw = estimate(energy, bases, expected[: len(bases)]).value
    assert abs(mitigated(energy, bases, scheme, expected).value - ideal) < 0.4 * abs(raw - ideal)

    rng = np.random.default_rng(0)
    for observable in observables.values():
        found = []
        for _ in range(runs):
            drawn = [rng.multinomial(shots, list(each.values())) for each in chances]
            counts = [dict(zip(*pair, strict=True)) for pair in zip(chances, drawn, strict=True)]
            found.append(mitigated(observable, bases, scheme, counts)[:2])
        values, errors = np.array(found).T
        noiseless = ideal_value(observable, ideal_outcome(compiled.program))
        assert np.mean(np.abs(values - noiseless) < 1.96 * errors) >= 0.9
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.2)


@pytest.mark.parametrize("more", [{"decoupling": True}, {"twirling": True}])
def test_a_device_job_carries_the_extra_circuits(qss, server, tmp_path, more):
    qss_compiler.save(circuit("X0 X1 + Y0 Y1 + 0.5 Z0", "01"), tmp_path / "run")
    asked = {"backend": find_backend("ibm_newer"), "shots": 192, "observables": ["Z0"], **more}
    plain = qss_compiler.submit(tmp_path / "run", dry_run=True, **asked)
    found = qss_compiler.submit(tmp_path / "run", mitigate=True, wait=True, **asked)
    assert not faults(found, result_types.JobResult) and found["shots"] == 192
    (row,) = found["observables"]
    assert abs(row["mitigated"]["value"] - row["ideal"]) < 4 * row["mitigated"]["standard_error"]
    circuits = [item.circuit for item in server.program("job1").items]
    assert len(circuits) == found["mitigation"]["circuits"] == 5 + 2 * ("decoupling" in more)
    target = backend("fake_boston").target
    lengths = [each.estimate_duration(target) for each in circuits]
    assert (lengths[2] - lengths[0]) / 4 > 0.6 * plain["hardware"]["duration_seconds"]
    seconds = 192 * sum(length + asked["backend"].default_rep_delay for length in lengths)
    assert found["estimated_qpu_seconds"] - 2 == pytest.approx(seconds, rel=0.05)
    assert "Z0 + Z1 = 0" in qss("results", tmp_path / "run").stdout


def test_the_raw_value_stays_raw(qss, folder):
    flags = ("submit", folder, "--backend", "fake_manila", "--shots", 300, "--json")
    assert "--energy" in qss(*flags, "--mitigate", code=1).stderr
    plain, both = (
        json.loads(qss(*flags, "--observable", "Z0 Z1", *more).stdout)["observables"][0]
        for more in ((), ("--mitigate",))
    )
    assert both.pop("mitigated")["standard_error"] > both["standard_error"]
    assert both == plain


def test_a_stored_mitigated_job_opens_and_damage_is_named(qss, tmp_path):
    (tmp_path / "jobs").mkdir()
    record = shutil.copy(SAMPLE, tmp_path / "jobs" / "1.json")
    found = qss_compiler.results(tmp_path)
    (row,) = found["observables"]
    assert abs(row["mitigated"]["value"] - row["ideal"]) < 3 * row["mitigated"]["standard_error"]
    assert found["options"]["mitigate"] and found["layout"] and found["calibration_date"]
    body = json.loads(SAMPLE.read_text())
    extra = body["mitigation_counts"]
    for damaged in (extra[:-1], extra[::-1], None):
        record.write_text(json.dumps({**body, "mitigation_counts": damaged}))
        assert "damaged" in qss("results", tmp_path, code=1).stderr
    record.write_text(json.dumps({**body, "mitigation_counts": [{"11 01": 9}, *extra[1:]]}))
    found = qss_compiler.results(tmp_path)
    assert found["observables"][0]["mitigated"]["value"] is None and found["warnings"]
