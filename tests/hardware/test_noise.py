import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ASAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, thermal_relaxation_error

from benchmarks.noisy_simulation import noisy_state, simulated
from qss_compiler import api
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.errors import QssError
from qss_compiler.hardware.attach import stored_routing
from qss_compiler.hardware.forecast import full_forecast
from qss_compiler.hardware.routing import router
from qss_compiler.planning.assemble import assemble
from qss_compiler.planning.model.cost_model import CostModel
from qss_compiler.planning.model.spectral_model import estimate_spectrum
from qss_compiler.planning.noise.chains import Chain, SimulatedChains
from qss_compiler.planning.options import Options
from qss_compiler.planning.plan import Plan
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.window import Window
from qss_compiler.simulation.fast import run_fast
from qss_compiler.storage.folder import load
from tests import oracles
from tests.hardware.programs import device, routing_error, shaped

FORMULAS = tuple(ProductFormula(2, steps, "direction") for steps in (1, 2))
SETTINGS = np.array([[0.2, -2.0], [0.45, -3.0]])


def cosines(problem, settings=SETTINGS, formulas=FORMULAS):
    return assemble(
        problem, Plan(method="chain", stages=Chain(formulas, settings).candidate.stages)
    )


def ising(size):
    return api.make_problem(f"ising:{size},chain", "r", center=-3, width=3)


@pytest.mark.parametrize("seed", range(4))
def test_a_batch_of_chains_is_simulated_as_its_circuits_run(seed):
    rng = np.random.default_rng(seed)
    hamiltonian = oracles.random_hamiltonian(rng, 4, 7)
    window = Window(hamiltonian.constant + 1, 2.5)
    problem = Problem(hamiltonian, oracles.random_state(rng, 4), window)
    formulas = (*FORMULAS, ProductFormula(4, 1, "direction"))
    batch = np.repeat(rng.uniform(0.1, 0.7, (1, 3, 2)), 3, axis=0)
    batch[1, 1, 0], batch[2, 0, 1] = 0.3, -1.0
    model = CostModel.of(estimate_spectrum(problem, p_star=None), Options())
    found = np.transpose(SimulatedChains(model)(formulas, batch))
    for settings, row in zip(batch, found, strict=True):
        outcome = run_fast(cosines(problem, settings, formulas))
        infidelity, leakage = oracles.errors(problem, outcome.state)
        assert row == pytest.approx([outcome.success_probability, leakage, infidelity])


def test_the_noisy_simulation_agrees_with_aer():
    routed = router.route(cosines(ising(2)), device("fake_boston"))
    target, active = routed.device.target, routed.gates.active
    passes = [ASAPScheduleAnalysis(target=target), PadDelay(target=target)]
    scheduled, noisy = PassManager(passes).run(routed.circuit), QuantumCircuit(len(active))
    for item in scheduled.data:
        on = tuple(scheduled.find_bit(qubit).index for qubit in item.qubits)
        if on[0] not in active:
            continue
        wires = [active.index(qubit) for qubit in on]
        if item.name == "delay":
            known, seconds = target.qubit_properties[on[0]], item.params[0] * target.dt
            t2 = min(known.t2, 2 * known.t1)
            noisy.append(thermal_relaxation_error(known.t1, t2, seconds), wires)
        elif item.name == "measure":
            error = target["measure"][on].error
            noisy.append(Kraus([np.diag([1, 0]), np.diag([0, 1])]).to_instruction(), wires)
            noisy.append(
                UnitaryGate(np.diag(np.sqrt([1 - error, error])), check_input=False), wires
            )
        else:
            error, size = target[item.name][on].error, 2 ** len(on)
            noisy.append(item.operation, wires)
            noisy.append(depolarizing_error(error * size / (size - 1), len(on)), wires)
    noisy.save_density_matrix([active.index(qubit) for qubit in routed.system])
    simulator = AerSimulator(method="density_matrix", fusion_enable=False, enable_truncation=False)
    wanted = np.asarray(simulator.run(noisy, shots=1).result().data()["density_matrix"])
    state, accepted = noisy_state(routed)
    assert accepted * state == pytest.approx(wanted, abs=1e-9)
    assert np.trace(state @ state).real < 0.99


def test_the_flag_gives_what_was_advised_and_forecast(qss, tmp_path):
    flags = ["--hamiltonian", "ising:4,chain", "--state", "r", "--center", -2.5, "--width", 3]
    flags += ["--backend", "fake_torino"]
    qss("compile", *flags, "--method", "measure", "--leakage", 0.0002, "--out", tmp_path / "plain")
    shown = qss("compile", *flags, "--optimize", "device", "--out", tmp_path / "tuned", "--json")
    plain, tuned = load(tmp_path / "plain"), load(tmp_path / "tuned")
    before, after = plain.report["hardware"], json.loads(shown.stdout)["hardware"]
    assert before["forecast"]["verdict"] == "weak" and after["forecast"]["suggestion"] is None
    assert before["forecast"]["suggestion"]["weight"] == after["forecast"]["weight"]
    assert any("--optimize device" in warning for warning in plain.report["warnings"])
    weights = []
    for compiled in (plain, tuned):
        routed = stored_routing(compiled, device("fake_torino"), 0)
        accepted, weight, energy = simulated(compiled.problem, routed)
        forecast = compiled.report["hardware"]["forecast"]
        assert forecast["weight"] == pytest.approx(weight, abs=0.08)
        assert forecast["energy"] == pytest.approx(energy, abs=0.5)
        assert forecast["acceptance"] == pytest.approx(accepted, rel=0.2)
        weights.append(weight)
    assert accepted >= 0.05 and weights[1] > weights[0] + 0.2
    qss("verify", tmp_path / "tuned")


def test_targets_are_kept():
    problem = ising(3)
    compiled = api.compile(
        problem, backend="fake_manila", optimize="device", leakage=0.02, min_success=0.15
    )
    outcome = run_fast(compiled.program)
    assert oracles.errors(problem, outcome.state)[1] <= 0.02
    assert outcome.success_probability >= 0.15
    assert compiled.report["hardware"]["forecast"]["acceptance"] >= 0.15
    assert compiled.report["target"] == {"leakage": 0.02, "min_success": 0.15, "default": False}


def test_with_no_noise_the_forecast_is_the_prediction():
    compiled = api.compile(ising(3), method="measure", leakage=0.1)
    outlook = full_forecast(compiled, router.route(compiled.program, device("aer")))
    outcome = run_fast(compiled.program)
    assert outlook.weight == pytest.approx(1 - oracles.errors(compiled.problem, outcome.state)[1])
    assert outlook.acceptance == pytest.approx(outcome.success_probability)


def test_it_needs_a_calibrated_backend():
    for call in (api.compile, api.estimate):
        with pytest.raises(QssError, match="only when compiling with a backend"):
            call(ising(3), optimize="device")
    with pytest.raises(QssError, match="optimises nothing"):
        api.compile(ising(3), optimize="device", recipe="paper", backend="aer")
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    with pytest.raises(QssError, match="states no error rates"):
        api.compile(ising(3), optimize="device", backend=AerSimulator(noise_model=noise))


@pytest.mark.parametrize("method", ["chain", "filter"])
def test_a_second_control_keeps_the_state(method):
    problem = ising(4)
    program = cosines(problem)
    if method == "filter":
        program = shaped(np.random.default_rng(0), problem.hamiltonian, method, degree=1).program
    spread = router.with_spread_control(program, router._main_block(program))
    routed = router.route(spread, device("fake_boston"))
    assert spread.num_qubits == program.num_qubits + 1
    assert all(5 in block.qubits for block in spread.blocks() if block.part == "evolution")
    assert routing_error(program, routed.circuit, routed.final[:-1]) < 1e-11
