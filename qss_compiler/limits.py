"""Sizes past which a request is refused, before it can exhaust time or memory."""

from qss_compiler.memory import machine_memory

MAX_QUBITS = 10_000
MAX_TERMS = 1_000_000
MAX_FILE_BYTES = 100_000_000
MAX_NESTING = 50

MAX_COEFFICIENT = 1e100
"""Largest magnitude of a coefficient or an energy. Their squares must stay finite."""

MAX_DEGREE = 1_000_000
"""Largest d' whose angles are solved. The polynomial then has degree 2 d'."""

MAX_ESTIMATED_DEGREE = 10**10
"""Largest d' that is costed without solving angles."""

MAX_ROUNDS = 5_000
"""Most rounds of amplitude amplification."""

MAX_BLOCK_GATES = 5_000_000
"""Most gates in one block."""

MAX_STORED_ROTATIONS = 10_000_000
"""Most ancilla rotations in one compiled program, over its distinct sequences."""

MAX_FLAT_GATES = 3_000_000
"""Most gates in a flat Qiskit circuit. Aer holds about 2 kB for each."""

MEMORY_BYTES = machine_memory()

SIMULATION_BYTES = 36
"""Peak memory of a simulation for each amplitude: two statevectors, and a little for the rest."""

MAX_SIMULATED_QUBITS = max((MEMORY_BYTES // SIMULATION_BYTES).bit_length() - 1, 26)
"""Most qubits in a statevector, ancillas included: 29 with 24 GB, and 26 on the least machine."""
