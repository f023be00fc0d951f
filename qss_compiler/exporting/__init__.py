"""Export of a program as OpenQASM or as a Qiskit circuit."""
