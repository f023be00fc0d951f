"""Lanczos iteration, and what its tridiagonal matrix says about a spectrum."""
