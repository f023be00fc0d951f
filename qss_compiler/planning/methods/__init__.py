"""One file for each way to arrange stages into a circuit."""
