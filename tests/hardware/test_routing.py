import math

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program
from qss_compiler.errors import QssError
from qss_compiler.gates import cx, h, rz, u
from qss_compiler.hardware.device import Device
from qss_compiler.hardware.forecast import forecast
from qss_compiler.hardware.routing import router as routing
from qss_compiler.hardware.routing.router import route
from qss_compiler.problem.sources import load_hamiltonian
from tests import oracles
from tests.hardware.programs import device, routing_error, shaped


def check(program, chip, seed=0):
    routed = route(program, chip, seed=seed)
    circuit = routed.circuit
    validate_isa_circuits([circuit], chip.target)
    assert routing_error(program, circuit, routed.final) < 1e-11
    assert routed.two_qubit == sum(len(item.qubits) == 2 for item in circuit.data)
    assert routed.gates.span[0] == circuit.depth()
    assert circuit.num_clbits == program.num_measurements
    return routed


def line(size, basis=("cx", "rz", "sx", "x")):
    coupling = CouplingMap.from_line(size, bidirectional=False)
    return GenericBackendV2(size, list(basis), coupling_map=coupling, seed=1)


@pytest.mark.parametrize("method", ["measure", "filter", "reflection"])
@pytest.mark.parametrize("name", ["fake_fez", "fake_miami", "fake_brisbane", "aer"])
def test_routing_keeps_the_state(name, method):
    rng = np.random.default_rng([len(name), len(method)])
    hamiltonian = oracles.random_hamiltonian(rng, 4, 6)
    control = "plain" if method == "reflection" else "direction"
    compiled = shaped(rng, hamiltonian, method, control=control, work=name == "fake_miami")
    routed = check(compiled.program, device(name))
    if name != "aer":
        exact = routed.circuit.estimate_duration(device(name).target)
        assert routed.gates.span[1] == pytest.approx(exact)


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_any_blocks_keeps_the_state(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    blocks = [Block("b", "evolution", oracles.random_gates(rng, size, 25)) for _ in range(3)]
    choices = [*blocks, *(block.inverse for block in blocks), Measure(size - 1)]
    for block in (blocks[0], blocks[1].inverse):
        choices.append(GqspSequence("s", block, size - 1, rng.uniform(-3, 3, (3, 3))))
    steps = tuple(choices[index] for index in rng.integers(len(choices), size=12))
    chip = Device.of(line(7)) if seed % 2 else device("fake_nighthawk")
    check(Program(size, size - 1, steps), chip, seed)


def test_a_ring_borrows_spare_qubits_and_gives_them_back():
    ring = GenericBackendV2(11, ["cz", "rz", "sx"], coupling_map=CouplingMap.from_ring(11), seed=0)
    program = shaped(np.random.default_rng(0), load_hamiltonian("ising:9"), "measure").program
    program = Program(10, 9, program.steps[1:])
    assert len(check(program, Device.of(ring)).gates.active) == 11


@pytest.mark.parametrize("angle", [1e-9, -1e-6, 0.4, -0.4, 2.0, math.pi, -4.0, 7.0])
@pytest.mark.parametrize("fractional", [False, True])
def test_every_bond_angle_survives(angle, fractional):
    turn = (u(1, 2, 3, 0), u(2, 1, 0, 1))
    block = Block("b", "evolution", (*turn, cx(0, 1), rz(angle, 1), cx(0, 1), rz(-angle, 1), h(0)))
    routed = check(Program(2, 2, (block,)), device("fake_fractional", fractional))
    assert ("rzz" in routed.circuit.count_ops()) == fractional
    assert routed.two_qubit == (1 if fractional else 2)


def test_a_tiny_term_survives_next_to_a_swap():
    gates = (h(0), u(1, 2, 3, 1), cx(0, 1), rz(1e-7, 1), cx(1, 0), u(1e-7, 0, 0, 0), cx(0, 1))
    block = Block("b", "evolution", (*gates, cx(1, 0), rz(1e-7, 0), cx(0, 1), cx(1, 0)))
    check(Program(2, 2, (block,)), device("fake_fez"))


def test_fractional_gates_shorten_the_circuit_only_when_asked_for():
    program = shaped(np.random.default_rng(0), load_hamiltonian("ising:4"), "measure").program
    plain, short = (check(program, device("fake_fractional", flag)) for flag in (False, True))
    assert not {"rzz", "rx"} & set(plain.circuit.count_ops())
    assert short.two_qubit < plain.two_qubit


@pytest.mark.parametrize("steps", [(), (Block("p", "state_preparation", (h(0),)), Measure(1))])
def test_a_program_with_no_two_qubit_gate(steps):
    assert check(Program(2, 1, steps), device("fake_fez")).two_qubit == 0


def test_the_seed_fixes_the_circuit():
    program = shaped(np.random.default_rng(0), load_hamiltonian("heisenberg:4"), "filter").program
    first, second = (route(program, device("fake_fez"), seed=5) for _ in range(2))
    assert list(first.gates.instructions()) == list(second.gates.instructions())


def test_noisy_and_dead_couplers_are_avoided():
    backend = line(12)
    for pair in list(backend.target["cx"]):
        error = 1.0 if 3 in pair else 0.002 if min(pair) >= 8 else 0.05
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(1e-7, error))
    program = shaped(np.random.default_rng(0), load_hamiltonian("ising:3"), "measure").program
    assert check(program, Device.of(backend)).gates.active == [8, 9, 10, 11]
    with pytest.raises(QssError, match=r"needs 9 connected qubits.* has 8 in service"):
        route(Program(9, 8, ()), Device.of(backend))


def test_the_chance_of_no_error_is_the_product_over_the_circuit():
    program = shaped(np.random.default_rng(0), load_hamiltonian("ising:3"), "reflection").program
    routed = route(program, device("fake_fez"))
    circuit, target = routed.circuit.copy(), routed.device.target
    circuit.measure(routed.system, [0] * 3)
    rates = [
        target[item.name][tuple(circuit.find_bit(qubit).index for qubit in item.qubits)].error
        for item in circuit.data
    ]
    assert forecast(routed, 0.5).error_free == pytest.approx(np.prod(1 - np.array(rates)))


def test_too_many_gates_are_refused_before_any_routing(monkeypatch):
    monkeypatch.delattr(routing, "best_routes")
    block = Block("b", "evolution", (cx(0, 1), h(1)) * 1000)
    program = Program(2, 1, (GqspSequence("s", block, 1, np.zeros((5003, 3))),))
    with pytest.raises(QssError, match=r"5,002,000 two-qubit gates.*limit is 5,000,000"):
        route(program, device("fake_fez"))
