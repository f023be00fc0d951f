"""Compiled loops over basis states. Importing this module imports Numba."""

from __future__ import annotations

import numpy as np

from qss_compiler.jit import cached_kernel
from qss_compiler.spectra.listing.moves import Moves

_kernel = cached_kernel(nogil=True, error_model="numpy")
_inlined = cached_kernel(inline="always")

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_NIBBLES = np.uint64(0x1111111111111111)


@_inlined
def _element(moves: Moves, flip: int, states: np.ndarray, index: int) -> complex:
    """<s ^ mask|H|s> for the state s in row ``index``."""
    total = moves.coefficients[0] * 0
    for term in range(moves.first_terms[flip], moves.first_terms[flip + 1]):
        bits = np.uint64(0)
        for entry in range(moves.first_words[term], moves.first_words[term + np.uint64(1)]):
            bits ^= states[index, moves.words[entry]] & moves.signs[entry]
        bits ^= bits >> np.uint64(1)
        bits ^= bits >> np.uint64(2)
        parity = (bits & _NIBBLES) * _NIBBLES >> np.uint64(60) & np.uint64(1)
        total += moves.coefficients[term] * (1 - 2 * np.int64(parity))
    return total


@_inlined
def _slot(table: np.ndarray, keys: np.ndarray, key: np.uint64) -> int:
    """The slot that holds a key's place plus 1, or else the empty one that would."""
    slot = int(np.int64(key * _GOLDEN >> np.uint64(32))) * len(table) >> 32
    while table[slot] and keys[table[slot] - 1] != key:
        slot = slot + 1 if slot + 1 < len(table) else 0
    return slot


@_kernel
def search(
    moves: Moves, states: np.ndarray, keys: np.ndarray, count: int, table: np.ndarray
) -> tuple[int, int, float]:
    """Add to the first ``count`` states all that H joins to them. ``table`` starts as zeros.

    It returns their number, or 0 if the arrays are too short; the elements off the diagonal; and
    the largest sum over one state of the elements that were too small to count.
    """
    for index in range(count):
        table[_slot(table, keys, keys[index])] = index + 1
    done, elements, dropped = 0, 0, 0.0
    while done < count:
        small = 0.0
        for flip in range(len(moves.keys)):
            if not moves.keys[flip]:
                continue
            size = abs(_element(moves, flip, states, done))
            if size < moves.least:
                small += size
                continue
            elements += 1
            key = keys[done] ^ moves.keys[flip]
            slot = _slot(table, keys, key)
            if not table[slot]:
                if count == len(keys):
                    return 0, elements, dropped
                for word in range(states.shape[1]):
                    states[count, word] = states[done, word] ^ moves.masks[flip, word]
                keys[count] = key
                count += 1
                table[slot] = count
        done, dropped = done + 1, max(dropped, small)
    return count, elements, dropped


@_kernel
def walk(moves: Moves, state: np.ndarray, sweeps: int, keys: np.ndarray) -> None:
    """Fill ``keys`` from a random walk that tends to be uniform over the sector of one state."""
    key, random = np.uint64(0), _GOLDEN
    for sample in range(len(keys)):
        for _ in range(sweeps):
            for flip in range(len(moves.keys)):
                random = random * np.uint64(6364136223846793005) + np.uint64(1)
                if random >> np.uint64(63) and abs(_element(moves, flip, state, 0)) >= moves.least:
                    key ^= moves.keys[flip]
                    for word in range(state.shape[1]):
                        state[0, word] ^= moves.masks[flip, word]
        keys[sample] = key


@_kernel
def matrix_rows(
    moves: Moves,
    states: np.ndarray,
    keys: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill a CSR matrix, which has room for them, with those rows of H. The keys ascend."""
    count = 0
    for row, index in enumerate(rows):
        for flip in range(len(moves.keys)):
            element = _element(moves, flip, states, index)
            if moves.keys[flip] and abs(element) < moves.least:
                continue
            columns[count] = np.searchsorted(keys, keys[index] ^ moves.keys[flip])
            values[count] = np.conj(element)
            count += 1
        starts[row + 1] = count
