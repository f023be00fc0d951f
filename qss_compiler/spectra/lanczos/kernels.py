"""Compiled loops for Lanczos runs. Importing this module imports Numba."""

from __future__ import annotations

import numpy as np

from qss_compiler.jit import cached_kernel

TILE = 128
"""Amplitudes that :func:`pauli_product` finishes at a time, so that they stay in cache."""

_kernel = cached_kernel(fastmath=True, nogil=True, error_model="numpy")
# With sums free to be reordered, the compiler gathers scattered amplitudes, at half the speed.
_scattered_kernel = cached_kernel(fastmath={"contract"}, nogil=True)


@_scattered_kernel
def sparse_product(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, vector: np.ndarray, out: np.ndarray
) -> None:
    """out = a CSR matrix times a vector of the same type."""
    for row in range(len(out)):
        total = out.dtype.type(0)
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * vector[columns[entry]]
        out[row] = total


@_scattered_kernel
def pauli_product(
    diagonal: np.ndarray,
    masks: np.ndarray,
    imaginary: np.ndarray,
    starts: np.ndarray,
    signs: np.ndarray,
    coefficients: np.ndarray,
    parities: np.ndarray,
    vector: np.ndarray,
    out: np.ndarray,
) -> None:
    """out = H times a statevector, with no stored matrix.

    Group g holds the terms from ``starts[g]`` to ``starts[g + 1]``. It gives out[s] the amplitude
    vector[s ^ masks[g]] times sum_j coefficients[j] (-1)^|s & signs[j]|, and times i if it is
    ``imaginary``. ``parities[a, b]`` is (-1)^|a & b| within a tile.
    """
    real, imag, factors = np.empty(TILE), np.empty(TILE), np.empty(TILE)
    for base in range(0, len(out), TILE):
        tile, energies = vector[base : base + TILE], diagonal[base : base + TILE]
        for j in range(TILE):
            real[j], imag[j] = energies[j] * tile[j].real, energies[j] * tile[j].imag
        for group in range(len(masks)):
            factors[:] = 0.0
            for term in range(starts[group], starts[group + 1]):
                coefficient, bits = coefficients[term], base & signs[term]
                while bits:
                    coefficient, bits = -coefficient, bits & (bits - 1)
                row = parities[signs[term] & (TILE - 1)]
                for j in range(TILE):
                    factors[j] += coefficient * row[j]
            first = (base ^ masks[group]) & -TILE
            tile, low = vector[first : first + TILE], masks[group] & (TILE - 1)
            if imaginary[group]:
                for j in range(TILE):
                    amplitude = tile[np.uint64(j ^ low)]
                    real[j] -= factors[j] * amplitude.imag
                    imag[j] += factors[j] * amplitude.real
            elif low:
                for j in range(TILE):
                    amplitude = tile[np.uint64(j ^ low)]
                    real[j] += factors[j] * amplitude.real
                    imag[j] += factors[j] * amplitude.imag
            else:
                for j in range(TILE):
                    real[j] += factors[j] * tile[j].real
                    imag[j] += factors[j] * tile[j].imag
        tile = out[base : base + TILE]
        for j in range(TILE):
            tile[j] = complex(real[j], imag[j])


@_kernel
def orthonormalise(
    product: np.ndarray, current: np.ndarray, previous: np.ndarray, coupling: float
) -> tuple[float, float]:
    """Turn H q_k into q_(k+1), and return (alpha_k, beta_k). The arrays are real views."""
    alpha = 0.0
    for j in range(len(product)):
        product[j] -= coupling * previous[j]
        alpha += product[j] * current[j]
    square = 0.0
    for j in range(len(product)):
        product[j] -= alpha * current[j]
        square += product[j] * product[j]
    beta = np.sqrt(square)
    scale = 1 / beta if beta > 0 else 0.0
    for j in range(len(product)):
        product[j] *= scale
    return alpha, beta


@_kernel
def accumulate(totals: np.ndarray, factors: np.ndarray, vector: np.ndarray) -> None:
    """Add ``factors[k] * vector`` to each row k of ``totals``."""
    for k in range(len(factors)):
        total, factor = totals[k], factors[k]
        if factor != 0:
            for j in range(len(vector)):
                total[j] += factor * vector[j]


@_kernel
def continued_fraction(
    alphas: np.ndarray, betas: np.ndarray, points: np.ndarray, tails: np.ndarray
) -> np.ndarray:
    """Re <0|(z - T)^-1|0> at each point z. ``tails`` is the same for the chain beyond the end."""
    x, y = points.real.copy(), points.imag.copy()
    real, imag = tails.real.copy(), tails.imag.copy()
    for k in range(len(alphas) - 1, -1, -1):
        alpha, square = alphas[k], betas[k] ** 2
        for j in range(len(x)):
            a, b = x[j] - alpha - square * real[j], y[j] - square * imag[j]
            scale = 1 / (a * a + b * b)
            real[j], imag[j] = a * scale, -b * scale
    return real


@_kernel
def resolvent_sum(
    alphas: np.ndarray, betas: np.ndarray, points: np.ndarray, tails: np.ndarray, rule: np.ndarray
) -> np.ndarray:
    """sum_j rule[j] Re (points[j] - T)^-1 |0>, with ``tails`` as above."""
    total, ratios = np.zeros(len(alphas)), np.empty(len(alphas), np.complex128)
    for j in range(len(points)):
        ratio = tails[j]
        for k in range(len(alphas) - 1, -1, -1):
            pivot = points[j] - alphas[k] - betas[k] ** 2 * ratio
            ratio = ratios[k] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
        entry = complex(rule[j])
        for k in range(len(alphas)):
            entry *= ratios[k]
            total[k] += entry.real
            entry *= betas[k]
            if abs(entry.real) + abs(entry.imag) < 1e-100:
                break
    return total


@_kernel
def polynomials(alphas: np.ndarray, betas: np.ndarray, point: float) -> np.ndarray:
    """p_k(point), where q_k = p_k(H) q_0. Those after the first above 1e15 are left at 0."""
    values = np.zeros(len(alphas))
    values[0] = 1.0
    for k in range(len(alphas) - 1):
        if abs(values[k]) > 1e15:
            break
        behind = betas[k - 1] * values[k - 1] if k else 0.0
        values[k + 1] = ((point - alphas[k]) * values[k] - behind) / betas[k]
    return values
