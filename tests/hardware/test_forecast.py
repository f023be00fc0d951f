import json

import numpy as np
import pytest
from qiskit import transpile

from qss_compiler import api
from qss_compiler.circuits.product_formulas import ProductFormula
from qss_compiler.circuits.program import GqspSequence, Program
from qss_compiler.circuits.trotter import evolution
from qss_compiler.errors import wording
from qss_compiler.hardware.advice import advice_text, workable_request
from qss_compiler.hardware.execution.jobs import job_numbers
from qss_compiler.hardware.routing.router import route
from qss_compiler.problem.sources import load_hamiltonian
from tests.hardware.programs import backend, device

PROBLEM = ("--hamiltonian", "ising:4", "--state", "r", "--center", -3, "--backend", "fake_manila")


def test_a_hopeless_run_is_refused_with_a_request_that_works(qss, tmp_path):
    long, short = tmp_path / "long", tmp_path / "short"
    flags = ("--width", 3, "--recipe", "paper", "--p-star", 0.35, "--degree", 5)
    assert "no signal" in qss("compile", *PROBLEM, *flags, "--out", long).output
    section = json.loads((long / "report.json").read_text())["hardware"]
    suggestion = section["forecast"]["suggestion"]
    refused = qss("submit", long, "--shots", 4, code=1)
    with wording(as_flags=True):
        assert advice_text(suggestion) in refused.stderr and "--force" in refused.stderr
    assert not job_numbers(long)
    qss("submit", long, "--shots", 4, "--force")
    assert job_numbers(long) == [1]

    flags = [word for name, value in suggestion["options"].items() for word in (f"--{name}", value)]
    qss("compile", *PROBLEM, "--width", 3, *flags, "--out", short)
    found = json.loads(qss("submit", short, "--energy", "--json").stdout)
    assert found["hardware"]["two_qubit"] == suggestion["two_qubit"]
    assert suggestion["options"] == {"optimize": "device"}
    assert found["hardware"]["forecast"]["weight"] == pytest.approx(suggestion["weight"])
    (energy,) = found["observables"]
    assert energy["value"] < -5 * energy["standard_error"]  # psi and pure noise both give 0.


def test_it_says_so_when_nothing_would_work():
    problem = api.make_problem("ising:14", "r", center=0, width=1)
    assert workable_request(problem, device("fake_melbourne"), 0) is None
    assert "smaller system" in advice_text(None)


def test_the_planned_ring_takes_far_fewer_gates_than_qiskit_gives_it():
    problem = api.make_problem("ising:8", "r", center=0, width=1)
    compiled = api.compile(problem, infidelity=0.187)
    stock = transpile(
        api.to_circuit(compiled), backend("fake_fez"), optimization_level=2, seed_transpiler=0
    )
    assert route(compiled.program, device("fake_fez")).two_qubit < 0.7 * stock.count_ops()["cz"]


def test_the_ancilla_walks_round_a_long_ring_at_one_gate_a_site():
    block = evolution(load_hamiltonian("ising:18")).block(ProductFormula(2, 1, "direction"), 0.3)
    program = Program(19, 18, (GqspSequence("s", block, 18, np.ones((21, 3))),))
    assert route(program, device("fake_fez")).two_qubit <= 20 * (block.two_qubit + 2 * 18 + 4)
