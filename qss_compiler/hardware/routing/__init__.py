"""A program fitted to a device's couplers and gates."""
