"""The whole request, with no algorithm parameters."""

from __future__ import annotations

from dataclasses import dataclass, field

from qss_compiler.errors import QssError, option
from qss_compiler.problem.given_spectrum import SpectrumChoice
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.problem.state import State
from qss_compiler.problem.window import Window


@dataclass(frozen=True)
class Problem:
    """Prepare the part of ``state`` that lies in ``window``: Pi_A psi, normalised.

    Attributes:
        hamiltonian: H.
        state: psi.
        window: A.
        description: How the user named the Hamiltonian, for summaries.
        qubit_order: The end of a dense label, "right" or "left", that was read as qubit 0.
        notices: What the readers did to the input that the user should hear about. Reports list
            them among their warnings.
        spectrum: psi's spectrum as a table, or "mps" or "moments" to use that source alone.
    """

    hamiltonian: Hamiltonian
    state: State
    window: Window
    description: str = "operator"
    qubit_order: str = "right"
    notices: tuple[str, ...] = field(default=(), compare=False)
    spectrum: SpectrumChoice = None

    def __post_init__(self) -> None:
        if self.state.num_qubits != self.hamiltonian.num_qubits:
            raise QssError(
                f"The state has {self.state.num_qubits} qubits, but the Hamiltonian has "
                f"{self.hamiltonian.num_qubits}. Give a state of that size, or add idle qubits to "
                f"the Hamiltonian with {option('qubits')}."
            )

    @property
    def num_qubits(self) -> int:
        """N, the number of system qubits."""
        return self.hamiltonian.num_qubits
