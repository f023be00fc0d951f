"""Where a state has its weight in energy, and the part of it inside a window."""
