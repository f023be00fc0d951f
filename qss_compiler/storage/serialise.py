"""Problems and programs as JSON documents."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np

from qss_compiler.circuits.program import Block, GqspSequence, Measure, Program, Step
from qss_compiler.gates import Gate
from qss_compiler.problem.given_spectrum import GivenSpectrum
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.problem import Problem
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window


def problem_body(problem: Problem) -> dict[str, Any]:
    """All of a problem, with no reference to the files that it came from."""
    body = {
        "description": problem.description,
        "qubit_order": problem.qubit_order,
        "qubits": problem.num_qubits,
        "constant": problem.hamiltonian.constant,
        "terms": problem.hamiltonian.terms,
        "state": {"description": problem.state.description, "gates": problem.state.gates},
        "center": problem.window.center,
        "width": problem.window.width,
    }
    if choice := problem.spectrum:
        body["spectrum"] = choice if isinstance(choice, str) else dict(vars(choice))
    return body


def read_problem(body: dict[str, Any]) -> Problem:
    terms = [*body["terms"], ("", (), body["constant"])]
    choice = body.get("spectrum")
    if isinstance(choice, dict):
        choice = GivenSpectrum(choice["name"], choice["kind"], tuple(map(tuple, choice["columns"])))
    return Problem(
        Hamiltonian.from_terms(terms, body["qubits"]),
        State(body["qubits"], _gates(body["state"]["gates"]), body["state"]["description"]),
        Window(body["center"], body["width"]),
        body["description"],
        body["qubit_order"],
        spectrum=choice,
    )


def program_body(program: Program) -> dict[str, Any]:
    """Each distinct part once, and the steps as indices into them."""
    parts: list[dict[str, Any]] = []
    index: dict[Step, int] = {}

    def place(step: Step) -> int:
        if step not in index:
            entry: dict[str, Any]
            if isinstance(step, Measure):
                entry = {"kind": "measure", "qubit": step.qubit}
            elif step.inverse_of:
                entry = {"kind": "inverse", "of": place(step.inverse_of)}
            elif isinstance(step, Block):
                entry = {"kind": "block", "name": step.name, "part": step.part}
                entry |= {"toffolis": step.toffolis, "gates": step.gates}
            else:
                packed = base64.b64encode(step.rotations.astype("<f8").tobytes()).decode()
                entry = {"kind": "sequence", "name": step.name, "block": place(step.block)}
                entry |= {"ancilla": step.ancilla, "rotations": packed}
            index[step] = len(parts)
            parts.append(entry)
        return index[step]

    steps = [place(step) for step in program.steps]
    return {
        "qubits": program.num_qubits,
        "system_qubits": program.num_system,
        "parts": parts,
        "steps": steps,
    }


def read_program(body: dict[str, Any]) -> Program:
    parts: list[Any] = []
    for entry in body["parts"]:
        match entry["kind"]:
            case "measure":
                parts.append(Measure(entry["qubit"]))
            case "inverse":
                parts.append(parts[entry["of"]].inverse)
            case "block":
                gates = _gates(entry["gates"])
                parts.append(Block(entry["name"], entry["part"], gates, entry["toffolis"]))
            case "sequence":
                angles = np.frombuffer(base64.b64decode(entry["rotations"]), "<f8").reshape(-1, 3)
                block = parts[entry["block"]]
                parts.append(GqspSequence(entry["name"], block, entry["ancilla"], angles.copy()))
            case unknown:
                raise KeyError(unknown)
    return Program(body["qubits"], body["system_qubits"], tuple(parts[i] for i in body["steps"]))


def _gates(rows: Iterable[list[Any]]) -> tuple[Gate, ...]:
    return tuple(Gate(name, tuple(qubits), tuple(params)) for name, qubits, params in rows)
