"""Simulation of a program's gates, and the comparison of its output with the ideal state."""
