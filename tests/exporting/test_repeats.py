import numpy as np
import pytest

import qss_compiler as qss
from qss_compiler.circuits.program import Block, Program
from qss_compiler.circuits.trotter import ProductFormula, evolution
from qss_compiler.exporting.definitions import Definition, outline
from qss_compiler.exporting.qasm import DIALECTS
from qss_compiler.gates import rz
from tests import oracles, reloading


def unrolled(definition):
    for item in definition.body:
        assert set(item.qubits) <= set(definition.qubits)
        yield from unrolled(item) if isinstance(item, Definition) else [item]


def lines_for(block):
    """How many lines define the block, once they are seen to unroll to exactly its gates."""
    definitions, (whole,) = outline(Program(9, 8, (block,)))
    assert tuple(unrolled(whole)) == block.gates
    assert len({each.name for each in definitions}) == len(definitions)
    return sum(len(each.body) for each in definitions)


@pytest.mark.parametrize("seed", range(12))
def test_a_block_and_its_inverse_cost_a_few_steps(seed):
    rng = np.random.default_rng(seed)
    order, control = [(1, "plain"), (2, "plain"), (2, "direction"), (4, "direction")][seed % 4]
    builder = evolution(oracles.random_hamiltonian(rng, 2 + seed % 3, 6))
    block = builder.block(ProductFormula(order, int(rng.integers(30, 70)), control), 0.7)
    two_steps = len(builder.block(ProductFormula(order, 2, control), 0.7).gates)
    for each in (block, block.inverse):
        assert lines_for(each) < two_steps + 20 < len(block.gates) / 4


@pytest.mark.parametrize("seed", range(40))
def test_any_list_unrolls_to_itself(seed):
    rng = np.random.default_rng(seed)
    pool = oracles.random_gates(rng, 3, int(rng.integers(2, 30)))
    before, step, after = (
        [pool[k] for k in rng.integers(len(pool), size=rng.integers(1, 60))] for _ in range(3)
    )
    gates = before + step * int(rng.integers(1, 70)) + after
    if seed % 2:
        gates[rng.integers(len(gates))] = rz(0.1, 3)
    lines_for(Block("evolve", "evolution", tuple(gates)))


def test_an_angle_that_differs_in_its_last_bit_is_kept():
    gates = [rz(0.1, 0), rz(0.2, 1)] * 500
    gates[900] = rz(np.nextafter(0.1, 1), 0)
    assert lines_for(Block("evolve", "evolution", tuple(gates))) < 130


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_thousand_steps_take_a_few_kilobytes(order, tmp_path):
    problem = qss.make_problem("ising:2,chain", "r", center=0, width=3)
    options = {"recipe": "paper", "p_star": 0.6, "delta": 0.3, "degree": 1}
    qss.save(qss.compile(problem, trotter_order=order, trotter_steps=1024, **options), tmp_path)
    stored = qss.load(tmp_path)
    assert (tmp_path / "circuit.qasm").stat().st_size < 12_000
    assert all(len(qss.to_qasm(stored, format=name)) < 12_000 for name in DIALECTS)


def test_the_report_counts_a_reloaded_circuit_that_repeats():
    problem = qss.make_problem("ising:2,chain", "r", center=0, width=3)
    compiled = qss.compile(problem, method="measure", degree=1, trotter_order=2, trotter_steps=45)
    text, gates = qss.to_qasm(compiled), compiled.report["gates"]
    assert "gate evolve_steps_32 " in text
    circuit = reloading.unrolled(text)
    assert circuit == qss.to_circuit(compiled)
    assert (circuit.count_ops()["cx"], circuit.depth()) == (gates["two_qubit"], gates["depth"])
