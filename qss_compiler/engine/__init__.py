"""The inside of the fast simulator.

Gates are fused (``fusion``), sorted into layers (``layers``) and run in place on a statevector,
by NumPy (``numpy_passes``) or by compiled kernels (``tiled_passes``, ``kernels``, ``lanes``).
``choice`` picks between those, and ``factors`` prepares a controlled block for repeated use.
"""
