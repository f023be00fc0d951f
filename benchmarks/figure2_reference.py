"""The reference values of Figure 2, by dense algebra that shares no code with the compiler.

Run "python -m benchmarks.figure2_reference N" for the rows of ``figure2.REFERENCE`` at that size.
"""

import math
import sys

import numpy as np
from scipy import linalg, sparse

FIELD, TRANSVERSE_FIELD = 0.5, -1.05
WIDTH, DELTA, WIDENING = 1.0, math.sqrt(1e-3), 8
CASES = {12: [(0, 1), (3, 1), (-6, 1)], 18: [(0, 1), (0, 0.1), (0, 0.05)]}
"""For each N, the pairs of E_A and b."""


def levels(size):
    """The ring's levels that translation and reflection leave alone, and psi's amplitudes."""
    states = np.arange(1 << size)
    bits = states[:, None] >> np.arange(size) & 1
    images = [
        np.roll(b, s, 1) @ (1 << np.arange(size))
        for b in (bits, bits[:, ::-1])
        for s in range(size)
    ]
    _, orbit, members = np.unique(np.min(images, 0), return_inverse=True, return_counts=True)
    sector = sparse.csr_array((members[orbit] ** -0.5, (states, orbit)))
    spins = 1.0 - 2 * bits
    ring = sparse.diags_array(-(spins * (np.roll(spins, 1, 1) + FIELD)).sum(1))
    for site in range(size):
        flip = sparse.csr_array((np.ones(len(states)), (states, states ^ 1 << site)))
        ring = ring - TRANSVERSE_FIELD * flip
    energies, vectors = linalg.eigh((sector.T @ ring @ sector).toarray(), driver="evd")
    psi = sector.T @ (1j ** bits.sum(1) / 2 ** (size / 2))
    return energies, psi.real @ vectors + 1j * (psi.imag @ vectors)


def search(size, energies, psi, center, blur_factor):
    """d, d', p_A, the infidelity and the failure probability."""
    p_star = 0.1 * WIDTH / math.sqrt(size * (FIELD**2 + TRANSVERSE_FIELD**2))
    tau = math.pi / (2 * size * (1 + abs(FIELD) + abs(TRANSVERSE_FIELD)))
    d = 2 * math.ceil(math.log(2 / DELTA) / (2 * math.sqrt(p_star))) + 1
    blur, degree = blur_factor / (d * d * tau), round(5 * d * d / blur_factor)
    # The Fourier series of a box, blurred by a Gaussian.
    powers, half = np.arange(1, degree + 1), (WIDTH + WIDENING * blur) * tau / 2
    series = 2 * np.sin(powers * half) / powers * np.exp(-((powers * blur * tau) ** 2) / 2)
    box = np.array([half + series @ np.cos(powers * tau * (e - center)) for e in energies]) / np.pi
    state = psi
    for k in range(d - 1):
        phase = (-1) ** k * math.atan2(1, math.sqrt(p_star) * math.tan((k + 1) * math.pi / d))
        projected = psi * np.vdot(psi, state) if k % 2 else box * state
        state = state + (np.exp(2j * phase) - 1) * projected
    target = psi * (np.abs(energies - center) < WIDTH / 2)
    weight, success = np.vdot(target, target).real, np.vdot(state, state).real
    return d, degree, weight, 1 - abs(np.vdot(target, state)) ** 2 / weight / success, 1 - success


def rows(size):
    found = levels(size)
    return {(size, *case): search(size, *found, *case) for case in CASES[size]}


if __name__ == "__main__":
    for key, (d, degree, *figures) in rows(int(sys.argv[1])).items():
        print(f"{key}: ({d}, {degree}, {', '.join(f'{figure:.4f}' for figure in figures)}),")
