"""All that is specific to IBM Quantum."""
