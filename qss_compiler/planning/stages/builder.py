"""The parts that stages are built from, for one problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from qss_compiler.circuits.program import Block, GqspSequence, Step
from qss_compiler.circuits.reflections import zero_reflection
from qss_compiler.circuits.trotter import evolution
from qss_compiler.engine.choice import passes
from qss_compiler.engine.fusion import fuse
from qss_compiler.engine.layers import layered
from qss_compiler.engine.machine import aligned_zeros
from qss_compiler.gates import h, u_angles
from qss_compiler.planning.polynomials import Polynomial
from qss_compiler.problem.problem import Problem
from qss_compiler.qsp.angles import gqsp_rotations
from qss_compiler.qsp.pyqsp_solver import pyqsp_rotations
from qss_compiler.simulation.fast import apply_polynomial, power_overlaps

SOLVERS = {"builtin": gqsp_rotations, "pyqsp": pyqsp_rotations}


class Builder:
    """Makes sequences with one of ``SOLVERS``, or with None leaves their angles at zero."""

    def __init__(self, problem: Problem, solver: str | None = None) -> None:
        self.ancilla, self.solver = problem.num_qubits, solver
        self.prepare = Block("prepare", "state_preparation", problem.state.gates)
        self.hadamard = Block("superpose", "ancilla_rotation", (h(self.ancilla),))
        self._block = cache(evolution(problem.hamiltonian).block)

    def block(self, polynomial: Polynomial) -> Block:
        """Its controlled evolution. Stages with the same one share it."""
        return self._block(polynomial.formula, polynomial.tau)

    def sequence(
        self, name: str, polynomial: Polynomial, series: Callable[[], np.ndarray]
    ) -> GqspSequence:
        """Solve for the signal diag(z, 1), then fit the rotations to blocks B and B† in turn.

        The phase that moves the polynomial to its centre joins each rotation. X B† X is the signal
        up to a power of U on both branches, which centres the powers at 0; its X gates join too.
        """
        block = self.block(polynomial)
        if self.solver is None:
            zeros = np.broadcast_to(0.0, (2 * round(polynomial.degree) + 1, 3))
            return GqspSequence(name, block, self.ancilla, zeros)
        rotations = SOLVERS[self.solver](series()).astype(complex, copy=False)
        rotations[1:, :, 0] *= np.exp(1j * polynomial.tau * polynomial.profile.center)
        rotations[1::2] = rotations[1::2, ::-1, :].copy()
        rotations[2::2] = rotations[2::2, :, ::-1].copy()
        return GqspSequence(name, block, self.ancilla, u_angles(rotations))

    def about_start(
        self, phases: Iterable[float], qubits: int, clean: int | None
    ) -> dict[float, list[Step]]:
        """For each phase, the reflection about psi and any ancilla among the first ``qubits``."""
        undo, redo = self.prepare.inverse, self.prepare
        return {
            phase: [undo, *zero_reflection(range(qubits), phase, clean=clean), redo]
            for phase in dict.fromkeys(phases)
        }

    def applied(self, polynomial: Polynomial, series: np.ndarray, state: np.ndarray) -> np.ndarray:
        """A series in the real Trotter block times a statevector, with no angles solved."""
        powers = np.arange(len(series)) - len(series) // 2
        moved = series * np.exp(1j * powers * (polynomial.tau * polynomial.profile.center))
        block = self.block(polynomial)
        return apply_polynomial(block, self.ancilla, moved, state)

    def overlaps(
        self, polynomial: Polynomial, degree: int, state: np.ndarray, other: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """:func:`power_overlaps` for the powers that :meth:`applied` takes a series in."""
        own, crossed = power_overlaps(self.block(polynomial), self.ancilla, degree, state, other)
        angles = np.arange(2 * degree + 1) * (turn := polynomial.tau * polynomial.profile.center)
        return own * np.exp(1j * angles), crossed * np.exp(1j * (angles - degree * turn))

    def branches(self, polynomial: Polynomial, state: np.ndarray) -> np.ndarray:
        """What one real block makes of a statevector, for an ancilla of 0 and of 1."""
        pair = aligned_zeros(2, len(state))
        pair[:] = state
        passes(layered(fuse(self.block(polynomial).gates)), self.ancilla + 1)(pair.reshape(-1))
        return pair
